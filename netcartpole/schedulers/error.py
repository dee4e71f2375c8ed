"""Schedulers that rank by the size of the estimation error."""

import copy
import math
from typing import Self

import numpy as np

from netcartpole.numerics.arrays import CHUNK, Floats, Ints, repeated, unrolled
from netcartpole.numerics.compiled import kernel
from netcartpole.schedulers.base import Rule, Setup
from netcartpole.schedulers.view import View, by_dimension


@kernel
def _weighted_squares(error: Floats, weight: Floats, dimensions: tuple[int, ...], base: Floats, gain: Floats) -> Floats:
    """Σ (base + gain·ω)·Q². `base` and `gain` cover a whole number of episodes, and are used over and over."""
    priorities = np.empty(error[0].shape)
    flat = priorities.ravel()
    gaps, omegas = error.reshape(len(dimensions), -1), weight.reshape(len(dimensions), -1)
    for first in range(0, flat.size, base.size):
        for j in range(min(base.size, flat.size - first)):
            i, total = np.uint64(first + j), 0.0
            for d in range(len(dimensions)):
                total += (base[j] + gain[j] * omegas[d, i]) * gaps[d, i] * gaps[d, i]
            flat[i] = total
    return priorities


class WeightedError(Rule):
    """The sum of (base + gain·ω)·Q² over a plant's dimensions."""

    def __init__(self, setup: Setup, base: Floats, gain: Floats) -> None:
        episodes = 8 * math.ceil(CHUNK / 8 / len(base))  # runs long enough to vectorise
        self._dimensions = unrolled(np.arange(setup.plant.dimensions))
        self._factors = repeated(base, episodes), repeated(gain, episodes)
        self._base, self._gain = base, gain

    def for_plants(self, plants: Ints) -> Self:
        twin = copy.copy(self)
        twin._factors = self._base[plants.ravel()], self._gain[plants.ravel()]
        return twin

    def __call__(self, view: View) -> Floats:
        return _weighted_squares(by_dimension(view.error), by_dimension(view.weight), self._dimensions, *self._factors)


def lapse(setup: Setup) -> Rule:
    return WeightedError(setup, setup.weight_per_share, np.zeros_like(setup.success))


def context_lapse(setup: Setup) -> Rule:
    return WeightedError(setup, setup.future_weight, setup.success)


def max_error(setup: Setup) -> Rule:
    return WeightedError(setup, np.ones_like(setup.success), np.zeros_like(setup.success))
