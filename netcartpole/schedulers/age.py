"""Schedulers that rank by age of information, and cannot see the error."""

import functools

import numpy as np

from netcartpole.arrays import Floats, Ints
from netcartpole.compiled import kernel
from netcartpole.schedulers.base import Priorities, Setup
from netcartpole.schedulers.view import View, by_dimension


@kernel
def _quadratic_in_age(age: Ints, square: Floats, linear: Floats) -> Floats:
    priorities = np.empty(age.shape)
    for episode in range(len(age)):
        for plant in range(square.size):
            h = age[episode, plant]
            priorities[episode, plant] = (square[plant] * h + linear[plant]) * h
    return priorities


def _quadratic(square: Floats, linear: Floats, view: View) -> Floats:
    return _quadratic_in_age(view.age, square, linear)


def aoi(setup: Setup) -> Priorities:
    return functools.partial(_quadratic, setup.success, setup.success)


@kernel
def _weighted_age(age: Ints, weight: Floats, base: Floats, gain: Floats) -> Floats:
    priorities = np.empty(age.shape)
    for episode in range(len(age)):
        for plant in range(base.size):
            total = base[plant]
            for d in range(len(weight)):
                total += gain[plant, d] * weight[d, episode, plant]
            priorities[episode, plant] = total * age[episode, plant]
    return priorities


def _context_aoi(base: Floats, gain: Floats, view: View) -> Floats:
    return _weighted_age(view.age, by_dimension(view.weight), base, gain)


def context_aoi(setup: Setup) -> Priorities:
    variance = setup.plant.variance
    return functools.partial(
        _context_aoi, setup.future_weight * variance.sum(axis=1), setup.success[:, None] * variance
    )
