"""What a controller is: a rule from estimates to commands, with no memory."""

import copy
from abc import ABC, abstractmethod
from typing import Any, Self

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.plants.base import Dynamics
from netcartpole.support.errors import UnsuitedError


class Controller(ABC):
    source: dict[str, Any]  # how a result records it, so that it can be run again
    family: str | None = None  # the name under which a plant lists it; None if it serves any plant
    plugin: Any = None  # a user's own function or model
    plant: Dynamics

    def bound(self, plant: Dynamics) -> Self:
        """This controller, for these plants."""
        if plant.commands is None:
            raise UnsuitedError(
                f"a controller was given, but nothing controls plant='{plant.name}': remove one of them."
            )
        if self.family not in {None, *plant.controllers}:
            raise UnsuitedError(
                f"controller '{self.source['name']}' is not for plant='{plant.name}': "
                f"give {' or '.join(plant.controllers)}, or your own."
            )
        twin = copy.copy(self)
        twin.plant = plant
        return twin

    @abstractmethod
    def command(self, estimates: Floats, age: Ints, active: Mask) -> Array:
        """Commands (U, E, N) for estimates (D, E, N). Those of inactive plants mean nothing."""


class PlantsOwn(Controller):
    """The controller that a kind of plant brings along."""

    def __init__(self, name: str) -> None:
        self.family, self.source = name, {"name": name}

    def command(self, estimates: Floats, age: Ints, active: Mask) -> Array:
        return self.plant.control(estimates, active)
