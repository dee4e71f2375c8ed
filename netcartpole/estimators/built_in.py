"""Dead reckoning, and holding the last packet."""

from netcartpole.estimators.base import Estimator
from netcartpole.numerics.arrays import Array, Floats, Mask


class DeadReckoning(Estimator):
    """The last packet, rolled forward by the plant's own motion with the commands applied since."""

    def roll(self, states: Floats, commands: Array, moving: Mask) -> None:
        self._plant.move(states, commands, None, moving)

    def recentre(self, *others: Floats) -> None:
        if (origin := self._plant.far_origin(self.estimate)) is not None:
            for states in (self.estimate, self._packets, *others):
                states -= origin


class Hold(Estimator):
    """The last packet, unchanged."""

    def roll(self, states: Floats, commands: Array, moving: Mask) -> None:
        pass
