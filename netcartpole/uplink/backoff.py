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
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.elementary import log

IDLE, SINGLE, COLLISION = range(3)

_RUNGS = 512
_RAREST = 5e-5  # the share of priorities above the top rung
_STEP = math.log(_RAREST) / _RUNGS  # rung j has a share exp((j + 1)·_STEP) above it
_LOWEST_LEVEL, _HIGHEST_LEVEL = -4.0, 14.0
_WIDEST_TUNED = 64
_LATENESS_STEPS = 4096  # the curve is tabulated over the root of the crowd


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


@kernel
def _contenders(
    priorities: Floats, active: Mask, level: Floats, channels: int, rungs: Floats, constants: Constants
) -> tuple[Array, Floats]:
    """The flat indices of the plants that may get to send, and the crowd that each would have if all outranked it."""
    episodes, plants = priorities.shape
    found, loads, count = np.empty(priorities.size + 1, np.uint64), np.empty(priorities.size + 1), np.uint64(0)
    for episode in range(episodes):
        standing = 0
        for plant in range(plants):
            standing += active[episode, plant]
        log_load = log(max(1, standing) / channels) - constants.reach + level[episode]
        lowest, load = int(-(log_load + min(0.0, constants.retry)) / _STEP) - 1, math.exp(log_load)
        floor = rungs[min(lowest, _RUNGS - 2)] if lowest >= 0 else -np.inf  # below it, no draw would help
        for plant in range(plants):
            found[count], loads[count] = episode * plants + plant, load
            count += np.uint64(active[episode, plant] & (priorities[episode, plant] >= floor))
    return found[:count], loads[:count]


@kernel
def _rungs_below(rungs: Floats, values: Floats) -> Array:
    """Binary searches, a step of all at a time, so that none waits for its own last comparison."""
    counts, half = np.zeros(values.size, np.uint64), np.uint64(_RUNGS // 2)
    while half:
        for j in range(values.size):
            counts[j] += half * np.uint64(rungs[counts[j] + half - np.uint64(1)] < values[j])
        half >>= np.uint64(1)
    return counts


@kernel
def _backoffs(
    priorities: Floats,
    found: Array,
    loads: Floats,
    collided: Mask,
    draws: Floats,
    rungs: Floats,
    shares: Floats,
    lateness: Floats,
    window: int,
    constants: Constants,
) -> Floats:
    backoffs, values = np.full(priorities.shape, float(window)), priorities.ravel()[found]
    flat, collided, ties, blurs = backoffs.ravel(), collided.ravel(), draws[0].ravel(), draws[1].ravel()
    below, blur, retry = _rungs_below(rungs, values), math.exp(constants.blur), math.exp(constants.retry)
    for j, i in enumerate(found):
        # Equal priorities share a stretch of the table, and a draw places each within it.
        most, least = shares[0, below[j]], shares[1 + (rungs[below[j]] == values[j]), below[j]]
        crowd = (least + ties[i] * (most - least)) * loads[j] * (retry if collided[i] else 1.0)
        late = lateness[np.uint64(math.sqrt(min(1.0, crowd)) * _LATENESS_STEPS)]
        flat[i] = window if crowd >= 1 else min(window - 1, int(window * (late + blur * (1 - late) * blurs[i])))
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
        above = np.append(np.exp(_STEP * np.arange(_RUNGS)), 0)  # the share of priorities above j rungs
        places = np.minimum(len(sample) - 1, (len(sample) * (1 - above[1:-1])).astype(np.int64))
        rungs = np.sort(sample)[places]
        past_equals = np.append(np.searchsorted(rungs, rungs, "right"), _RUNGS - 1)
        self._rungs, self._shares = np.append(rungs, np.nan), np.array([above[:-1], above[1:], above[past_equals + 1]])
        self._window = window
        self._tune(tuned)

    def _tune(self, tuned: Array) -> None:
        self._constants = Constants.for_window(tuned, self._window)
        self._lateness = ((np.arange(_LATENESS_STEPS + 1) + 0.5) / _LATENESS_STEPS) ** (
            2 * math.exp(self._constants.curve)
        )

    @property
    def first_level(self) -> float:
        return self._constants.first_level

    def retuned(self, tuned: Array) -> Self:
        twin = copy.copy(self)
        twin._tune(tuned)
        return twin

    def backoffs(
        self, priorities: Floats, active: Mask, collided: Mask, level: Floats, draws: Floats, channels: int
    ) -> Floats:
        """(E, N), from each plant's own priority, collision and two draws (2, E, N)."""
        found, loads = _contenders(priorities, active, level, channels, self._rungs, self._constants)
        tables = self._rungs, self._shares, self._lateness
        return _backoffs(priorities, found, loads, collided, draws, *tables, self._window, self._constants)

    def adapt(self, level: Floats, heard: Ints, taken: Ints) -> None:
        _adapt(level, heard, taken, self._window, self._constants)
