"""A user's own controller."""

from collections.abc import Callable
from typing import Any

from netcartpole.controllers.base import Controller
from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.support.agents import as_function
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
        return self.plant.commands.asked(culprit, as_function(self.plugin), self.plant.rows(estimates, active), active)
