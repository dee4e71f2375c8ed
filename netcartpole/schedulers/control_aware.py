"""Rank poles by what their error does to the control, not by its size."""

import math
from typing import NamedTuple

import numpy as np

from netcartpole.controllers import LINEAR_GAINS, Controller
from netcartpole.numerics.arrays import Floats, Mask
from netcartpole.numerics.compiled import inlined, kernel
from netcartpole.numerics.randomness import Luck
from netcartpole.plants.cartpole import PUSH, SLOT_SECONDS, CartPole
from netcartpole.schedulers.base import Setup
from netcartpole.schedulers.view import View, by_dimension
from netcartpole.support.errors import InputError

_TYPICAL_SPREAD = np.array([0.3, 0.5, 0.05, 0.5])  # of x, ẋ, α and α̇ on a standing pole
_PROBES = 20_000
_ERROR_GAIN = 0.75
_HOPELESS_FACTOR = 0.1  # for a pole that even a full push would not stop in time
_ON_ITS_WAY_FACTOR = 1e-6


def switching_gains(controller: Controller) -> Floats:
    """Gains whose product with the state, z, best predicts the controller's push, scaled so that z has unit spread.

    Only decisions are used, so a network's logit, a linear rule and a bare yes or no are all put on one scale.
    """
    luck = Luck((4, _PROBES))
    luck.assign(0, np.arange(4), np.arange(4))
    luck.draw()
    states = (luck.normal * _TYPICAL_SPREAD[:, None])[:, None]
    right = controller.score(states, np.ones((1, _PROBES), np.bool_))[0] > 0
    # For Gaussian inputs, least squares on the sign recovers a linear rule's direction.
    direction = np.linalg.lstsq(luck.normal.T, right - right.mean())[0].round(9)
    if not direction.any():  # it always pushes one way
        direction = LINEAR_GAINS * _TYPICAL_SPREAD
    return direction / np.linalg.norm(direction) / _TYPICAL_SPREAD


class Stakes(NamedTuple):
    """What a packet would change, per pole. Each is (E, N)."""

    z: Floats  # the switching function at the true state
    gap: Floats  # z − ẑ
    wrong: Mask  # whether the estimate makes the controller push the other way than the state would
    swing: Floats  # how far the pole would still swing against a full push, in falling limits
    worth: Floats  # the control-aware priority


@inlined
def _dot(gains: tuple[float, ...], states: Floats, i: int) -> float:
    return gains[0] * states[0, i] + gains[1] * states[1, i] + gains[2] * states[2, i] + gains[3] * states[3, i]


@kernel
def _assess(
    state: Floats, estimate: Floats, wrong: Mask, gains: tuple[float, ...], braking: Floats, limit: float
) -> Floats:
    found = np.empty((4, *wrong.shape))
    z, gap, swing, worth = found[0].ravel(), found[1].ravel(), found[2].ravel(), found[3].ravel()
    true, believed, wrong = state.reshape(4, -1), estimate.reshape(4, -1), wrong.ravel()
    for i in range(z.size):
        z[i] = _dot(gains, true, i)
        gap[i] = z[i] - _dot(gains, believed, i)
    for episode in range(state.shape[1]):
        found[2, episode] = braking  # `swing` holds it until the next loop, which can then run flat
    for i in range(z.size):
        angle, spin = true[2, i], true[3, i]
        swing[i] = abs(angle + spin * (SLOT_SECONDS + abs(spin) / swing[i]) / 2) / limit
        value = _ERROR_GAIN * gap[i] * gap[i] + (abs(z[i]) if wrong[i] else 0.0)
        worth[i] = value * _HOPELESS_FACTOR if swing[i] > 1 else value
    return found


class ControlAware:
    def __init__(self, setup: Setup) -> None:
        if not isinstance(setup.plant, CartPole) or setup.controller is None:
            raise InputError("control-aware and learned schedulers are for plant='cartpole'; try 'lapse-whittle'.")
        self._controller, self._delay = setup.controller, setup.delay
        self.gains = switching_gains(setup.controller)
        self._limit = math.radians(setup.plant.angle_limit)
        self._braking = PUSH * np.abs(setup.plant.rates_per_newton()[:, 3])

    def stakes(self, view: View) -> Stakes:
        state, estimate = by_dimension(view.state), by_dimension(view.estimate)
        wrong = (self._controller.score(state, view.active) > 0) != (self._controller.score(estimate, view.active) > 0)
        z, gap, swing, worth = _assess(state, estimate, wrong, tuple(self.gains), self._braking, self._limit)
        worth *= view.success
        if self._delay > 1:
            worth[(view.wait < self._delay) & (view.wait <= view.slot[:, None])] *= _ON_ITS_WAY_FACTOR
        return Stakes(z, gap, wrong, swing, worth)

    def __call__(self, view: View) -> Floats:
        return self.stakes(view).worth
