"""Plants contend for the channels: each waits some mini-slots, and then starts on a channel that is still idle."""

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask, aligned_zeros
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.randomness import Luck, Stream
from netcartpole.uplink.backoff import COLLISION, IDLE, Ladder
from netcartpole.uplink.base import Access

MAX_WINDOW = 1024


@kernel
def _contend(
    backoffs: Floats, active: Mask, draws: Floats, window: int, sent: Mask, collided: Mask, heard: Ints, taken: Ints
) -> Floats:
    """Fill the last four, and return each episode's collisions. A back-off of `window` or more is silence."""
    (episodes, plants), channels = backoffs.shape, heard.shape[1]
    collisions = np.zeros(episodes)
    first, behind = np.full(window + 1, -1), np.empty(plants, np.int64)  # a linked list of plants per mini-slot
    idle, place, choice = np.empty(channels, np.int64), np.empty(channels, np.int64), np.empty(plants, np.int64)
    sent.ravel()[:] = False
    collided.ravel()[:] = False
    for episode in range(episodes):
        for plant in range(plants):
            wait = backoffs[episode, plant]
            due = np.uint64(wait if active[episode, plant] & (wait < window) else window)
            behind[plant], first[due] = first[due], plant
        for channel in range(channels):
            idle[channel] = place[channel] = channel
            heard[episode, channel], taken[episode, channel] = IDLE, window
        free = channels
        for turn in range(window):
            head, first[turn] = first[turn], -1
            plant = head if free else -1
            while plant >= 0:
                channel = choice[plant] = idle[int(draws[episode, plant] * free)]
                heard[episode, channel] = min(heard[episode, channel] + 1, COLLISION)
                sent[episode, plant], plant = True, behind[plant]
            plant = head if free else -1
            while plant >= 0:
                channel = choice[plant]
                collided[episode, plant] = heard[episode, channel] == COLLISION
                if taken[episode, channel] == window:
                    taken[episode, channel], free = turn, free - 1
                    collisions[episode] += heard[episode, channel] == COLLISION
                    idle[place[channel]], place[idle[free]] = idle[free], place[channel]
                plant = behind[plant]
    return collisions


class Contention(Access):
    """With a `ladder`, bids are priorities; without, they are the back-offs themselves."""

    collided: Mask

    def __init__(self, shape: tuple[int, int], channels: int, window: int, ladder: Ladder | None) -> None:
        self._window, self._ladder = window, ladder
        self.collided, self.collisions = aligned_zeros(shape, np.bool_), np.zeros(shape[0])
        self._heard, self._taken = (np.zeros((shape[0], channels), np.int64) for _ in range(2))
        self._level = np.zeros(shape[0])  # every plant works out the same one, from the feedback

    def start(self, rows: Ints) -> None:
        self.collided[rows], self._heard[rows], self._taken[rows] = False, IDLE, self._window
        self._level[rows] = self._ladder.first_level if self._ladder else 0

    def backoffs(self, bids: Floats, active: Mask, draws: Floats) -> Floats:
        if self._ladder is None:
            return bids
        return self._ladder.backoffs(bids, active, self.collided, self._level, draws, self._heard.shape[1])

    def grant(self, bids: Floats, active: Mask, luck: Luck, sent: Mask) -> Mask:
        draws = luck.uniforms(Stream.ACCESS, 3)
        backoffs = self.backoffs(bids, active, draws[1:])
        self.collisions = _contend(
            backoffs, active, draws[0], self._window, sent, self.collided, self._heard, self._taken
        )
        if self._ladder:
            self._ladder.adapt(self._level, self._heard, self._taken)
        return sent ^ self.collided

    def arrays(self) -> list[Array]:
        return [self.collided]

    def episode_arrays(self) -> list[Array]:
        return [self._heard, self._taken, self._level]

    def feedback(self) -> dict[str, Array]:
        return {"heard": self._heard, "taken": self._taken, "collided": self.collided}
