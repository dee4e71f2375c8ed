"""The paper's randomised stationary policy π, and Theorem 1's bound."""

import numpy as np
from numpy.typing import ArrayLike

from netcartpole.numerics.arrays import Floats, as_numbers
from netcartpole.support.errors import InputError, shown, whole_number


def _per_user(success: ArrayLike, mean_weight: ArrayLike, variance: ArrayLike) -> tuple[Floats, Floats]:
    """Each user's p and E[ω]·E[A²]."""
    arrays = []
    for name, value, high in (
        ("success", success, 1),
        ("mean_weight", mean_weight, 1e100),
        ("variance", variance, 1e100),
    ):
        array = as_numbers(value)
        if array is None or array.ndim > 1 or not array.size or not ((array >= 0) & (array <= float(high))).all():
            allowed = "from 0 to 1" if high == 1 else "of 0 or more"
            raise InputError(f"{name}={shown(value)} is not allowed: give a number {allowed}, or one per user.")
        arrays.append(np.atleast_1d(array).astype(np.float64))
    if len({len(array) for array in arrays} - {1}) > 1:
        raise InputError(f"success, mean_weight and variance have unlike lengths: {[len(array) for array in arrays]}.")
    p, weight, spread = np.broadcast_arrays(*arrays)
    return p, weight * spread


def _fill(widths: Floats, volume: float) -> Floats:
    """Pour `volume` into bars of these widths that each hold at most 1."""
    if volume >= len(widths):
        return np.ones(len(widths))
    widest_first = np.sort(widths)[::-1]
    # levels[j] is the water level if exactly the j widest bars are full; the first that overflows no other is right.
    levels = (volume - np.arange(len(widths))) / np.cumsum(widest_first[::-1])[::-1]
    return np.minimum(1, widths * levels[np.argmax(levels * widest_first <= 1 + 1e-12)])


def water_filling(success: ArrayLike, channels: int, mean_weight: ArrayLike = 1, variance: ArrayLike = 1) -> Floats:
    """The shares π that minimise Σ E[ω]·E[A²]/(p·π), with Σπ = min(K, N) and each π ≤ 1.

    Users with no disturbance, and after them users with a dead link, get only what the others cannot take.
    """
    p, cost = _per_user(success, mean_weight, variance)
    left = whole_number("channels", channels, 1, 10**9)
    shares = np.zeros(len(p))
    widths = np.sqrt(np.where(cost > 0, cost, 1)) / np.sqrt(np.where(p > 0, p, 1))
    for group in ((p > 0) & (cost > 0), (p > 0) & (cost == 0), p == 0):
        shares[group] = _fill(widths[group], left)
        left = max(0, left - int(group.sum()))
    return shares


def theorem1_bound(success: ArrayLike, channels: int, mean_weight: ArrayLike = 1, variance: ArrayLike = 1) -> float:
    """Σ E[ω]·E[A²]/(p·π): the most that `context-lapse` can average, and what `stationary` averages exactly."""
    p, cost = _per_user(success, mean_weight, variance)
    rates = p * water_filling(success, channels, mean_weight, variance)
    with np.errstate(divide="ignore"):
        return float(np.sum(cost[cost > 0] / rates[cost > 0]))
