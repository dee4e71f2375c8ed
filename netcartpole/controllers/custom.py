"""A user's own controller."""

import sys
from collections.abc import Callable
from typing import Any

from netcartpole.controllers.base import Controller
from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.support.errors import InputError
from netcartpole.support.plugins import name_of, record_of


class CustomController(Controller):
    """A callable or torch module, from M estimates to M commands."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.plugin, self.source = function, record_of(function)
        if hasattr(getattr(function, "__self__", function), "reset"):
            raise InputError(
                f"controller '{name_of(function)}' has a reset, but a controller cannot have memory: the rows that it "
                "is given change from call to call. Run it as the agent of a Networked env instead."
            )

    def command(self, estimates: Floats, age: Ints, active: Mask) -> Array:
        assert self.plant.commands is not None
        culprit = f"controller '{self.source['name']}'"
        return self.plant.commands.asked(culprit, self._call, self.plant.rows(estimates, active), active)

    def _call(self, rows: Floats) -> Any:
        torch = sys.modules.get("torch")  # whoever passes a torch module has imported torch
        if torch is None or not isinstance(self.plugin, torch.nn.Module):
            return self.plugin(rows)
        like = next(self.plugin.parameters(), torch.zeros(0))
        with torch.no_grad():
            return self.plugin(torch.as_tensor(rows, dtype=like.dtype, device=like.device))
