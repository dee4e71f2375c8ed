"""The Whittle index for a cost of the age."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from netcartpole.numerics.arrays import Floats
from netcartpole.support.errors import InputError, shown, whole_number

_MAX_TERMS = 10**7


def whittle_index(age: int, success: float, cost: Callable[[Floats], ArrayLike] = np.asarray) -> float:
    """p²h·Σ_{k≥1} f(h+k)(1−p)^(k−1) − p·Σ_{j≤h} f(j), for age h, success p and a rising cost f of an array of ages."""
    age = whole_number("age", age, 0, _MAX_TERMS)
    if not 1e-4 <= success <= 1:
        raise InputError(f"success={shown(success)} is not allowed: give a number from 0.0001 to 1.")
    past = np.sum(cost(np.arange(1.0, age + 1)))
    count = math.ceil(32 / success)
    while count <= _MAX_TERMS:
        later = np.arange(float(count))
        with np.errstate(all="ignore"):
            terms = np.asarray(cost(age + 1 + later), np.float64) * (1 - success) ** later
        if not np.isfinite(terms).all():
            break
        if abs(terms[-1]) <= 1e-15 * abs(terms.sum()):
            return float(success**2 * age * terms.sum() - success * past)
        count *= 2
    raise InputError(f"the index does not converge: the cost grows too fast for success={success:g}.")
