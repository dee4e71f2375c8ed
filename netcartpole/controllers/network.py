"""A trained MLP that pushes a cart right where its score is positive, run without torch."""

import numpy as np

from netcartpole.controllers.base import Controller
from netcartpole.controllers.weights import Weights
from netcartpole.numerics.arrays import CHUNK, Array, Floats, Ints, Mask
from netcartpole.numerics.compiled import fma, inlined, kernel
from netcartpole.plants.cartpole.pushes import pushes_by

_UNITS_PER_PASS = 4  # their weights stay in registers


@inlined
def _unit_at(units: Array, u: int) -> tuple[float, ...]:
    return units[u, 0], units[u, 1], units[u, 2], units[u, 3], units[u, 4], units[u, 5]


@inlined
def _add_unit(total: float, unit: tuple[float, ...], inputs: tuple[float, ...]) -> float:
    level = fma(unit[3], inputs[3], fma(unit[2], inputs[2], fma(unit[1], inputs[1], fma(unit[0], inputs[0], unit[4]))))
    return fma(unit[5], level if level > 0 else np.float32(0), total)


@kernel
def _network_scores(states: Floats, units: Array, bias: float) -> Array:
    scores = np.full(states[0].shape, bias, np.float32)
    flat = scores.ravel()
    inputs = np.empty((4, CHUNK), np.float32)
    for first in range(0, flat.size, CHUNK):
        sums = flat[first : first + CHUNK]
        for d in range(4):
            source = states[d].ravel()[first:]
            for i in range(sums.size):
                inputs[d, i] = source[i]
        for u in range(0, len(units), _UNITS_PER_PASS):
            a, b, c, e = _unit_at(units, u), _unit_at(units, u + 1), _unit_at(units, u + 2), _unit_at(units, u + 3)
            for i in range(sums.size):
                x = inputs[0, i], inputs[1, i], inputs[2, i], inputs[3, i]
                sums[i] = _add_unit(_add_unit(_add_unit(_add_unit(sums[i], a, x), b, x), c, x), e, x)
    return scores


class NetworkController(Controller):
    family = "mlp"

    def __init__(self, weights: Weights, name: str) -> None:
        units = weights.units()
        self._units = np.pad(units, ((0, -len(units) % _UNITS_PER_PASS), (0, 0)))
        self._bias = weights.output_bias
        self.source = {"name": name, "sha256": weights.digest}

    def score(self, states: Floats) -> Array:
        return _network_scores(states, self._units, self._bias)

    def command(self, estimates: Floats, age: Ints, active: Mask) -> Array:
        return pushes_by(self.score(estimates))
