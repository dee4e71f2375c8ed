"""Dead reckoning, and holding the last packet."""

from netcartpole.estimators.base import Estimator
from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.plants.base import Dynamics


class DeadReckoning(Estimator):
    """The last packet, rolled forward by the plant's own motion with the commands applied since."""

    def roll(self, plant: Dynamics, states: Floats, commands: Array, moving: Mask, owners: Ints | None) -> None:
        plant.move(states, commands, None, moving)

    def far_origin(self) -> Floats | None:
        return self._plant.far_origin(self.estimate)


class Hold(Estimator):
    """The last packet, unchanged."""

    def roll(self, plant: Dynamics, states: Floats, commands: Array, moving: Mask, owners: Ints | None) -> None:
        pass
