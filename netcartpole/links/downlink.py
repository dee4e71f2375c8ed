"""The way back: a command that is lost leaves the plant idle for that slot."""

import numpy as np

from netcartpole.numerics.arrays import Array, Floats
from netcartpole.numerics.randomness import Luck, Stream


class Downlink:
    def __init__(self, success: Floats, idle: Array) -> None:
        self._success, self._idle = success, idle[:, None, None]

    def carry(self, commands: Array, luck: Luck) -> Array:
        """The commands (U, E, N) as they reach the plants."""
        return np.where(luck.uniforms(Stream.DOWNLINK) < self._success, commands, self._idle)
