"""What the remote controller believes: an estimate of each plant, its age, and the packets on their way."""

from abc import ABC, abstractmethod

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask, aligned_zeros
from netcartpole.numerics.compiled import kernel
from netcartpole.plants.base import Dynamics


@kernel
def _adopt(packets: Floats, arrived: Mask, packet_age: int, estimate: Floats, age: Ints) -> None:
    arrived, age = arrived.ravel(), age.ravel()
    for d in range(len(packets)):
        source, target = packets[d].ravel(), estimate[d].ravel()
        for i in range(arrived.size):
            new, old = source[i], target[i]
            target[i] = new if arrived[i] else old
    for i in range(arrived.size):
        age[i] = packet_age if arrived[i] else age[i]


@kernel
def _grow(age: Ints, active: Mask) -> None:
    age, active = age.ravel(), active.ravel()
    for i in range(age.size):
        age[i] += active[i]


@kernel
def _know(plants: Ints, states: Floats, copies: tuple[Floats, ...], age: Ints, in_flight: Mask) -> None:
    for copy in copies:
        for d in range(len(copy)):
            target = copy[d].ravel()
            for j, i in enumerate(plants):
                target[i] = states[d, j]
    age = age.ravel()
    for i in plants:
        age[i] = 0
    for turn in range(len(in_flight)):
        in_flight[turn].ravel()[plants] = False


class Estimator(ABC):
    """Estimates (D, E, N) and their ages (E, N). A subclass says how an estimate moves between packets."""

    def __init__(self, plant: Dynamics, shape: tuple[int, int], delay: int) -> None:
        self._plant = plant
        self._delay = delay
        self.estimate = aligned_zeros((plant.dimensions, *shape))
        self.age = aligned_zeros(shape, np.int64)
        # A ring with one entry per slot of delay. `_turn` is filled in this slot, and lands when its turn comes again.
        self._packets = aligned_zeros((delay, plant.dimensions, *shape))
        self._in_flight = aligned_zeros((delay, *shape), np.bool_)
        self._turn = 0

    @abstractmethod
    def roll(self, states: Floats, commands: Array, moving: Mask) -> None:
        """Carry the estimates, or packets on their way, one slot forward in place."""

    def adopt(self, packets: Floats, arrived: Mask) -> None:
        _adopt(packets, arrived, self._delay, self.estimate, self.age)

    def recentre(self, *others: Floats) -> None:  # noqa: B027 (most do nothing)
        """Move the origin of the estimates and of `others`, if the plant needs that and it changes no error."""

    def start(self, plants: Ints, states: Floats, *others: Floats) -> None:
        """Put the plants at these flat indices in known states, here and in `others`. Their packets are dropped."""
        _know(plants, states, (self.estimate, *others), self.age, self._in_flight)

    def receive(self, sensed: Floats, delivered: Mask) -> None:
        if self._delay:
            self._packets[self._turn] = sensed
            self._in_flight[self._turn] = delivered
        else:
            self.adopt(sensed, delivered)

    def predict(self, commands: Array, active: Mask) -> None:
        self.roll(self.estimate, commands, active)
        for packets, in_flight in zip(self._packets, self._in_flight, strict=True):
            self.roll(packets, commands, in_flight & active)
        _grow(self.age, active)

    def land(self, active: Mask) -> None:
        """Take in the packets that are due at the start of the next slot."""
        if self._delay:
            self._turn = (self._turn + 1) % self._delay
            self.adopt(self._packets[self._turn], self._in_flight[self._turn] & active)
