"""Controllers. Each scores a state (x, ẋ, α, α̇); the cart is pushed right where the score is positive."""

import os
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from netcartpole.controllers.weights import SHIPPED, Weights, load_weights
from netcartpole.numerics.arrays import CHUNK, Array, Floats, Mask, as_numbers
from netcartpole.numerics.compiled import fma, inlined, kernel
from netcartpole.support.errors import InputError, raised_by, unknown
from netcartpole.support.plugins import instance_of, load_object, name_of, names_code, names_file

BUILT_IN = {
    "mlp": "the shipped 4-100-1 network, trained on one fully observed pole",
    "linear": "push right if 0.012·x + 0.06·ẋ + α + 0.27·α̇ > 0",
}
LINEAR_GAINS = (0.012, 0.06, 1.0, 0.27)
_ROWS_TO_SUSPECT = 30  # so many scores do not all lie between 0 and 1 by chance
_UNITS_PER_PASS = 4  # their weights stay in registers


class Controller(ABC):
    source: dict[str, Any]  # how a result records it, so that it can be run again

    @abstractmethod
    def score(self, states: Floats, active: Mask) -> Array:
        """Scores (E, N) for states (4, E, N). Those of inactive poles mean nothing."""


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
    """A trained MLP, run without torch."""

    def __init__(self, weights: Weights, name: str) -> None:
        units = weights.units()
        self._units = np.pad(units, ((0, -len(units) % _UNITS_PER_PASS), (0, 0)))
        self._bias = weights.output_bias
        self.source = {"name": name, "sha256": weights.digest}

    def score(self, states: Floats, active: Mask) -> Array:
        return _network_scores(states, self._units, self._bias)


class LinearController(Controller):
    def __init__(self) -> None:
        self.source = {"name": "linear"}

    def score(self, states: Floats, active: Mask) -> Array:
        a, b, c, d = LINEAR_GAINS
        return a * states[0] + b * states[1] + c * states[2] + d * states[3]


class CustomController(Controller):
    """A user's callable or torch module, from states (M, 4) to M scores or actions, or to (M, 2) logits."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function
        self.source = {"name": name_of(function), "custom": True}
        if hasattr(getattr(function, "__self__", function), "reset"):
            raise InputError(
                f"controller '{name_of(function)}' has a reset, but a controller cannot have memory: the rows that it "
                "is given change from call to call. Run it as the agent of NetworkedCartPole-v0 instead."
            )

    def score(self, states: Floats, active: Mask) -> Array:
        scores = np.zeros(active.shape)
        if active.any():
            scores[active] = self._checked(np.moveaxis(states, 0, -1)[active])
        return scores

    def _checked(self, rows: Floats) -> Array:
        culprit, count = f"controller '{self.source['name']}'", len(rows)
        try:
            answer = as_numbers(self._call(rows))
        except Exception as error:
            raise raised_by(f"{culprit}, given states of shape {rows.shape},", error) from error
        if answer is None or answer.shape not in {(count,), (count, 1), (count, 2)}:
            found = "something other than numbers" if answer is None else f"shape {answer.shape}"
            raise InputError(
                f"{culprit} returned {found} for states of shape {rows.shape}: return one score or action per row "
                "(positive pushes right), or two logits per row. Index the states as states[:, 2], not states[2]."
            )
        if np.isnan(answer).any():
            raise InputError(f"{culprit} returned NaN.")
        if answer.size == count >= _ROWS_TO_SUSPECT and ((answer > 0) & (answer <= 1)).all() and (answer < 1).any():
            warnings.warn(f"{culprit} seems to return probabilities, which all push right: subtract 0.5.", stacklevel=1)
        return answer[:, 1] - answer[:, 0].astype(float) if answer.shape == (count, 2) else answer.reshape(count)

    def _call(self, rows: Floats) -> Any:
        torch = sys.modules.get("torch")  # whoever passes a torch module has imported torch
        if torch is None or not isinstance(self.function, torch.nn.Module):
            return self.function(rows)
        like = next(self.function.parameters(), torch.zeros(0))
        with torch.no_grad():
            return self.function(torch.as_tensor(rows, dtype=like.dtype, device=like.device))


def make_controller(choice: Any = None) -> Controller:
    """From None or a built-in name, a weights file, `file.py:name`, a callable or a torch module."""
    if isinstance(choice, Controller):
        return choice
    choice = "mlp" if choice is None else choice
    if not isinstance(choice, str | os.PathLike):
        return CustomController(instance_of(choice, "controller"))
    text = os.fspath(choice)
    if text.lower() == "mlp":
        return NetworkController(load_weights(SHIPPED / "controller.safetensors", "controller", 4), "mlp")
    if text.lower() == "linear":
        return LinearController()
    if names_code(choice):
        return CustomController(instance_of(load_object(text, "controller"), "controller"))
    path = Path(text).expanduser()
    if not names_file(choice):
        raise unknown("controller", text, [*BUILT_IN, "a weights file", "file.py:name"])
    return NetworkController(load_weights(path, "controller", 4), str(path.resolve()))
