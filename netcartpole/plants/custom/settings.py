"""The settings that go with a user's plant."""

import inspect
from typing import Any, ClassVar

from netcartpole.numerics.arrays import Floats
from netcartpole.plants.base import GAME, LONG_RUN, Kind, Span
from netcartpole.plants.custom.dynamics import CustomDynamics
from netcartpole.plants.custom.plant import Plant
from netcartpole.support.errors import InputError, called, shown
from netcartpole.support.settings import Positive, Spread, spread


def checked_plant(choice: Any) -> Plant:
    """From an instance, or a class that needs no arguments."""
    if inspect.isclass(choice) and issubclass(choice, Plant):
        return called(f"creating plant '{choice.__name__}'", choice)
    if not isinstance(choice, Plant):
        raise InputError(
            f"plant={shown(choice)} is not allowed: give a name from `netcartpole list`, or a subclass of "
            "netcartpole.Plant. For matrices or a state-space object, give plant='linear' and system=."
        )
    return choice


class CustomKind(Kind):
    summary = "your own, in plain NumPy"
    controllers: ClassVar[dict[str, str]] = {"own": "the controller method of your own plant"}

    sensor_noise: Spread = 0.0
    calm_weight: Positive = 1.0
    urgent_weight: Positive = 9.0

    @classmethod
    def span(cls, plant: Any) -> Span:
        return LONG_RUN if plant.limits is None else GAME

    def build(self, plant: Any, count: int, downlink: Floats) -> CustomDynamics:
        dynamics = CustomDynamics(plant, **{name: spread(name, value, count) for name, value in self})
        if dynamics.weights is None and (self.calm_weight, self.urgent_weight) != (1, 9):
            raise InputError(f"plant '{dynamics.name}' has no urgent method, so its weight is always 1.")
        return dynamics
