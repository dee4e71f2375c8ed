"""The shared rule from a priority to a back-off. It is this project's own.

A plant looks its priority up in a table of how rare that is, and so estimates how many plants per channel outrank it:
its crowd. The smaller the crowd, the earlier it starts; past a limit it stays silent. Only the order of priorities
enters, so their scale cannot matter. A common level scales the crowd, and follows the channels' feedback.
"""

import copy
import math
from typing import NamedTuple, Self

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.numerics.compiled import inlined, kernel

IDLE, SINGLE, COLLISION = range(3)

_RUNGS = 512
_RAREST = 5e-5  # the share of priorities above the top rung
_STEP = math.log(_RAREST) / _RUNGS  # rung j has a share exp((j + 1)·_STEP) above it
_LOWEST_LEVEL, _HIGHEST_LEVEL = -4.0, 14.0
_WIDEST_TUNED = 64


class Constants(NamedTuple):
    """For one window. All but the last three are logarithms."""

    reach: float  # the crowd past which a plant is silent
    curve: float  # back-off / W is (crowd / reach) to this power
    blur: float  # how far a draw moves a back-off, in windows; it parts plants that would collide again and again
    gain: float  # of the level, on how early the channels were taken
    rise: float  # of the level, on the share of channels with a collision
    leak: float  # the share of the level that fades in each slot
    aim: float  # the mean start of the channels, in windows, at which the level rests
    first_level: float
    retry: float  # what a plant adds to the level after its own collision

    @classmethod
    def for_window(cls, tuned: Array, window: int) -> Self:
        """`tuned` is (3, fields): each constant is a + b·log(W/8) + c·(1/W − 1/8)."""
        window = min(window, _WIDEST_TUNED)
        a, b, c = tuned.astype(np.float64)
        return cls(*(a + b * math.log(window / 8) + c * (1 / window - 1 / 8)).tolist())


@inlined
def _rungs_below(rungs: Floats, priority: float, or_equal: bool) -> np.uint64:
    count, half = np.uint64(0), np.uint64(_RUNGS // 2)
    while half:
        rung = rungs[count + half - np.uint64(1)]
        count += half if (rung <= priority if or_equal else rung < priority) else np.uint64(0)
        half >>= np.uint64(1)
    return count


@kernel
def _backoffs(
    priorities: Floats,
    active: Mask,
    collided: Mask,
    level: Floats,
    draws: Floats,
    channels: int,
    rungs: Floats,
    shares: Floats,
    window: int,
    constants: Constants,
) -> Floats:
    backoffs = np.full(priorities.shape, float(window))
    curve, blur, retry = math.exp(constants.curve), math.exp(constants.blur), math.exp(constants.retry)
    found = np.empty(priorities.shape[1] + 1, np.uint64)
    for episode in range(len(priorities)):
        standing = 0
        for plant in range(priorities.shape[1]):
            standing += active[episode, plant]
        load = max(1, standing) / channels * math.exp(level[episode] - constants.reach)
        # Most plants are silent whatever they draw, and one comparison tells which.
        lowest = int(-math.log(load * min(1.0, retry)) / _STEP) - 1
        floor, count = rungs[min(lowest, _RUNGS - 2)] if lowest >= 0 else -np.inf, np.uint64(0)
        for plant in range(priorities.shape[1]):
            found[count] = plant
            count += np.uint64(active[episode, plant] & (priorities[episode, plant] >= floor))
        for j in range(count):
            plant = found[j]
            priority = priorities[episode, plant]
            below = _rungs_below(rungs, priority, False)
            beyond = _rungs_below(rungs, priority, True) if rungs[below] == priority else below
            # Equal priorities share a stretch of the table, and a draw places each within it.
            share = shares[beyond + np.uint64(1)] + draws[0, episode, plant] * (
                shares[below] - shares[beyond + np.uint64(1)]
            )
            crowd = share * load * (retry if collided[episode, plant] else 1.0)
            if crowd < 1:
                late = crowd**curve
                late += blur * (1 - late) * draws[1, episode, plant]
                backoffs[episode, plant] = min(window - 1, int(window * late))
    return backoffs


@kernel
def _adapt(level: Floats, heard: Ints, taken: Ints, window: int, constants: Constants) -> None:
    gain, rise, kept = math.exp(constants.gain), math.exp(constants.rise), 1 - min(1.0, math.exp(constants.leak))
    for episode in range(len(level)):
        starts = collisions = 0
        for channel in range(heard.shape[1]):
            starts += taken[episode, channel]
            collisions += heard[episode, channel] == COLLISION
        step = gain * (constants.aim - starts / (window * heard.shape[1])) + rise * collisions / heard.shape[1]
        level[episode] = min(_HIGHEST_LEVEL, max(_LOWEST_LEVEL, kept * level[episode] + step))


class Ladder:
    """The rule for one scheduler and window. `sample` holds its priorities in this scenario."""

    def __init__(self, sample: Floats, tuned: Array, window: int) -> None:
        self._window, self._constants = window, Constants.for_window(tuned, window)
        self._shares = np.append(np.exp(_STEP * np.arange(_RUNGS)), 0)  # of priorities above j rungs
        places = np.minimum(len(sample) - 1, (len(sample) * (1 - self._shares[1:-1])).astype(np.int64))
        self._rungs = np.append(np.sort(sample)[places], np.nan)

    @property
    def first_level(self) -> float:
        return self._constants.first_level

    def retuned(self, tuned: Array) -> Self:
        twin = copy.copy(self)
        twin._constants = Constants.for_window(tuned, self._window)
        return twin

    def backoffs(
        self, priorities: Floats, active: Mask, collided: Mask, level: Floats, draws: Floats, channels: int
    ) -> Floats:
        """(E, N), from each plant's own priority, collision and two draws (2, E, N)."""
        return _backoffs(
            priorities,
            active,
            collided,
            level,
            draws,
            channels,
            self._rungs,
            self._shares,
            self._window,
            self._constants,
        )

    def adapt(self, level: Floats, heard: Ints, taken: Ints) -> None:
        _adapt(level, heard, taken, self._window, self._constants)
