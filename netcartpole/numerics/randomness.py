"""Randomness that belongs to the episode.

Every draw is Philox4x32-10 (Salmon et al., SC 2011) with the seed as its key and (slot, purpose, plant, episode) as its
counter. Nothing is carried from draw to draw, so no scheduler, batch or worker can change what an episode meets.
"""

import math

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, aligned_zeros
from netcartpole.numerics.compiled import inlined, kernel
from netcartpole.numerics.elementary import log, sin_cos

MAX_SEED = 2**64 - 1
MAX_EPISODE = 2**40 - 1
_PLANT_BITS = 24
_SLOT, _START, _CONTEXT = range(3)

_LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)

Word = np.uint64


@inlined
def philox(c0: Word, c1: Word, c2: Word, c3: Word, key: Word) -> tuple[Word, Word, Word, Word]:
    """Four 32-bit words from four counter words and a 64-bit key."""
    k0, k1 = key & _LOW, key >> _HALF
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (c0 & _LOW), _MULTIPLIERS[1] * (c2 & _LOW)
        c0, c1, c2, c3 = (second >> _HALF) ^ c1 ^ k0, second, (first >> _HALF) ^ c3 ^ k1, first
        k0, k1 = k0 + _KEY_STEPS[0], k1 + _KEY_STEPS[1]
    return c0 & _LOW, c1 & _LOW, c2 & _LOW, c3 & _LOW


@inlined
def _unit(word: Word) -> float:
    return (np.float64(np.uint32(word)) + 0.5) * 2.0**-32


@inlined
def _uniforms(key: Word, identity: Word, count: int, purpose: int) -> tuple[float, float, float, float]:
    a, b, c, d = philox(np.uint64(count), np.uint64(purpose), identity, identity >> _HALF, key)
    return _unit(a), _unit(b), _unit(c), _unit(d)


@kernel
def _draw_slot(key: Array, identity: Array, slot: Ints, normal: Floats, link: Floats, scheduler: Floats) -> None:
    seed, identity, slot = key[0], identity.ravel(), slot.ravel()
    normal, link, scheduler = normal.ravel(), link.ravel(), scheduler.ravel()
    turns = np.empty(identity.size)
    # Box–Muller. Three short loops run faster than one long one, whose steps would all wait for each other.
    for i in range(identity.size):
        normal[i], turns[i], link[i], scheduler[i] = _uniforms(seed, identity[i], slot[i], _SLOT)
    for i in range(identity.size):
        normal[i] = math.sqrt(-2 * log(normal[i]))
    for i in range(identity.size):
        normal[i] *= sin_cos(2 * math.pi * turns[i])[1]


@kernel
def _draw_context(key: Array, identity: Array, slot: Ints) -> Floats:
    seed, identity, slot = key[0], identity.ravel(), slot.ravel()
    draws = np.empty(identity.size)
    for i in range(identity.size):
        draws[i] = _uniforms(seed, identity[i], slot[i], _CONTEXT)[0]
    return draws


@kernel
def _draw_starts(key: Array, identity: Array, game: Ints, plants: Ints) -> Floats:
    identity, game = identity.ravel(), game.ravel()
    draws = np.empty((4, plants.size))
    for j, i in enumerate(plants):
        draws[0, j], draws[1, j], draws[2, j], draws[3, j] = _uniforms(key[0], identity[i], game[i], _START)
    return draws


@kernel
def _assign(rows: Ints, episodes: Ints, identity: Array, slot: Ints) -> None:
    for j, row in enumerate(rows):
        for plant in range(identity.shape[1]):
            identity[row, plant] = (np.uint64(episodes[j]) << np.uint64(_PLANT_BITS)) | np.uint64(plant)
            slot[row, plant] = 0


class Luck:
    """The draws of a batch of episodes in their current slots. Each array is (E, N)."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self._key = np.zeros(1, np.uint64)
        self._identity = aligned_zeros(shape, np.uint64)
        self.slot = aligned_zeros(shape, np.int64)
        self.normal = aligned_zeros(shape)
        self.for_link = aligned_zeros(shape)
        self.for_scheduler = aligned_zeros(shape)
        self._drawn = False

    def assign(self, seed: int, rows: Ints, episodes: Ints) -> None:
        """Put the given episodes, at slot 0, into the given rows of the batch."""
        self._key[0] = seed
        _assign(rows, episodes, self._identity, self.slot)
        self._drawn = False

    def next_slot(self) -> None:
        self.slot += 1
        self._drawn = False

    def draw(self) -> None:
        """Make this slot's draws, unless they are made."""
        if not self._drawn:
            _draw_slot(self._key, self._identity, self.slot, self.normal, self.for_link, self.for_scheduler)
            self._drawn = True

    def for_context(self) -> Floats:
        """One more uniform per plant for this slot, flat."""
        return _draw_context(self._key, self._identity, self.slot)

    def for_starts(self, plants: Ints, game: Ints) -> Floats:
        """Uniforms (4, len(plants)) for the plants at these flat indices. `game` counts each plant's restarts."""
        return _draw_starts(self._key, self._identity, game, plants)
