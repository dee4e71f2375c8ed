"""What the remote controller believes: an estimate of each plant, its age, and the packets on their way."""

from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask, aligned_zeros
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.indices import true_at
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
def _put(states: Floats, plants: Ints, target: Floats) -> None:
    source, flat = states.reshape(len(target), -1), target.reshape(len(target), -1)
    for d in range(len(flat)):
        for j, i in enumerate(plants):
            flat[d, i] = source[d, j]


@kernel
def _know(plants: Ints, states: Floats, copies: tuple[Floats, ...], age: Ints) -> None:
    for copy in copies:
        _put(states, plants, copy)
    age = age.ravel()
    for i in plants:
        age[i] = 0


@kernel
def _post(sensed: Floats, delivered: Mask, packets: Floats, in_flight: Mask) -> None:
    source, target = sensed.reshape(len(sensed), -1), packets.reshape(len(sensed), -1)
    in_flight[:] = delivered
    for i in true_at(delivered):
        for d in range(len(source)):
            target[d, i] = source[d, i]


class Estimator(ABC):
    """Estimates (D, E, N) and their ages (E, N). A subclass says how an estimate moves between packets."""

    def __init__(self, plant: Dynamics, shape: tuple[int, int], delay: int) -> None:
        self._plant = plant
        self._delay = delay
        self.estimate = aligned_zeros((plant.dimensions, *shape))
        self.age = aligned_zeros(shape, np.int64)
        # Rings with one entry per slot of delay, the oldest first. A packet is rolled forward only as it lands.
        self._packets = deque(aligned_zeros((delay, plant.dimensions, *shape)))
        self._in_flight = deque(aligned_zeros((delay, *shape), np.bool_))
        commands = plant.commands.idle if plant.commands else np.zeros(0)
        self._commands = deque(np.zeros((delay, len(commands), *shape), commands.dtype), delay)
        self._origins: deque[Floats | None] = deque([None] * delay, delay)

    @abstractmethod
    def roll(self, plant: Dynamics, states: Floats, commands: Array, moving: Mask, owners: Ints | None) -> None:
        """Carry the estimates one slot forward in place; or packets (D, 1, M) of the plants at the indices `owners`."""

    def far_origin(self) -> Floats | None:
        """A shift of origin that the plant needs, if this estimator's errors would not change by it."""
        return None

    def adopt(self, packets: Floats, arrived: Mask) -> None:
        _adopt(packets, arrived, self._delay, self.estimate, self.age)

    def arrays(self) -> list[Array]:
        return [self.estimate, self.age, *self._packets, *self._in_flight, *self._commands]

    def start(self, plants: Ints, states: Floats, *others: Floats) -> None:
        """Put the plants at these flat indices in known states, here and in `others`. Their packets are dropped."""
        _know(plants, states, (self.estimate, *others), self.age)
        for in_flight in self._in_flight:
            in_flight.ravel()[plants] = False

    def receive(self, sensed: Floats, delivered: Mask) -> None:
        if self._delay:
            _post(sensed, delivered, self._packets[-1], self._in_flight[-1])
        else:
            self.adopt(sensed, delivered)

    def predict(self, commands: Array, active: Mask) -> None:
        self.roll(self._plant, self.estimate, commands, active, None)
        self._commands.append(commands)
        _grow(self.age, active)

    def recentre(self, *others: Floats) -> None:
        """Move the origin of the estimates and of `others`, where that is needed."""
        self._origins.append(origin := self.far_origin())
        if origin is not None:
            for states in (self.estimate, *others):
                states -= origin

    def land(self, active: Mask) -> None:
        """Take in the packets that are due at the start of the next slot."""
        if not self._delay:
            return
        packets, due = self._packets[0], self._in_flight[0] & active
        self._packets.rotate(-1)
        self._in_flight.rotate(-1)
        if len(owners := true_at(due)):
            plant, states, moving = (
                self._plant.select(owners),
                _at(packets, owners),
                np.ones((1, len(owners)), np.bool_),
            )
            for commands, origin in zip(self._commands, self._origins, strict=True):
                self.roll(plant, states, _at(commands, owners), moving, owners)
                if origin is not None:
                    states -= _at(origin, owners)
            _put(states, owners, packets)
            self.adopt(packets, due)


def _at(array: Array, plants: Ints) -> Array:
    """(C, 1, M) from (C, E, N) and M flat indices."""
    return array.reshape(len(array), 1, array.shape[1] * array.shape[2]).take(plants, axis=2)
