"""Schedulers that rank by the size of the estimation error."""

import functools

import numpy as np

from netcartpole.arrays import Floats
from netcartpole.compiled import kernel
from netcartpole.schedulers.base import Priorities, Setup
from netcartpole.schedulers.view import View, by_dimension


@kernel
def _weighted_squares(error: Floats, weight: Floats | None, base: Floats, gain: Floats) -> Floats:
    """Σ (base + gain·ω)·Q² over the dimensions."""
    plain, weighted = np.zeros(error[0].shape), np.zeros(error[0].shape)
    flat_plain, flat_weighted = plain.ravel(), weighted.ravel()
    for d in range(len(error)):
        gap = error[d].ravel()
        if weight is not None:
            omega = weight[d].ravel()
        for i in range(gap.size):
            square = gap[i] * gap[i]
            flat_plain[i] += square
            if weight is not None:
                flat_weighted[i] += omega[i] * square
    for episode in range(len(plain)):
        for plant in range(base.size):
            plain[episode, plant] = base[plant] * plain[episode, plant] + gain[plant] * weighted[episode, plant]
    return plain


def _squared_error(base: Floats, view: View) -> Floats:
    return _weighted_squares(by_dimension(view.error), None, base, base)


def lapse(setup: Setup) -> Priorities:
    return functools.partial(_squared_error, setup.weight_per_share)


def _context_lapse(base: Floats, success: Floats, view: View) -> Floats:
    return _weighted_squares(by_dimension(view.error), by_dimension(view.weight), base, success)


def context_lapse(setup: Setup) -> Priorities:
    return functools.partial(_context_lapse, setup.future_weight, setup.success)
