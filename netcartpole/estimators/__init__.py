"""What the remote controller believes: the last state received, rolled forward with the pushes applied since."""

import numpy as np

from netcartpole.numerics.arrays import Floats, Ints, Mask, aligned_zeros
from netcartpole.numerics.compiled import kernel
from netcartpole.plants import Plant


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
def _know(plants: Ints, states: Floats, state: Floats, estimate: Floats, age: Ints, in_flight: Mask) -> None:
    for d in range(len(state)):
        true, believed = state[d].ravel(), estimate[d].ravel()
        for j, i in enumerate(plants):
            true[i] = believed[i] = states[d, j]
    age = age.ravel()
    for i in plants:
        age[i] = 0
    for turn in range(len(in_flight)):
        in_flight[turn].ravel()[plants] = False


class DeadReckoning:
    """Estimates (D, E, N) and their ages (E, N), with the packets still on their way when there is a delay."""

    def __init__(self, plant: Plant, shape: tuple[int, int], delay: int) -> None:
        self._plant = plant
        self._delay = delay
        self.estimate = aligned_zeros((plant.dimensions, *shape))
        self.age = aligned_zeros(shape, np.int64)
        # A ring with one entry per slot of delay. `_turn` is filled in this slot, and lands when its turn comes again.
        self._packets = aligned_zeros((delay, plant.dimensions, *shape))
        self._in_flight = aligned_zeros((delay, *shape), np.bool_)
        self._turn = 0

    def start(self, plants: Ints, states: Floats, state: Floats) -> None:
        """Put the plants at these flat indices in known states, and drop the packets of their earlier game."""
        _know(plants, states, state, self.estimate, self.age, self._in_flight)

    def receive(self, state: Floats, delivered: Mask) -> None:
        if self._delay:
            self._packets[self._turn] = state
            self._in_flight[self._turn] = delivered
        else:
            _adopt(state, delivered, 0, self.estimate, self.age)

    def predict(self, push_right: Mask, active: Mask) -> None:
        self._plant.move(self.estimate, push_right, None, active)
        for packets in self._packets:
            self._plant.move(packets, push_right, None, active)
        _grow(self.age, active)

    def land(self, active: Mask) -> None:
        """Take in the packets that are due at the start of the next slot."""
        if self._delay:
            self._turn = (self._turn + 1) % self._delay
            due = self._in_flight[self._turn] & active
            _adopt(self._packets[self._turn], due, self._delay, self.estimate, self.age)
