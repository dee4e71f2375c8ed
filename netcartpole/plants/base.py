"""What the loop needs from a kind of plant."""

import dataclasses
from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from netcartpole.numerics.arrays import Floats, Mask, repeated
from netcartpole.numerics.randomness import Luck


@dataclasses.dataclass(frozen=True)
class Plant(ABC):
    """N plants of one kind. An array field holds one value per plant; states are (D, E, N) and masks (E, N)."""

    dimensions: ClassVar[int]
    metrics: ClassVar[tuple[str, ...]]  # the headline metric first
    falls: ClassVar[bool]  # whether failing ends the plant's game

    noise: Floats
    calm_weight: Floats
    urgent_weight: Floats

    def tiled(self, episodes: int) -> Self:
        """The same plants once per episode, end to end, as the methods that take a batch need them."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return dataclasses.replace(self, **{name: repeated(value, episodes) for name, value in arrays.items()})

    @property
    @abstractmethod
    def scale(self) -> Floats:
        """(D,) What each dimension of the error is divided by."""

    @property
    @abstractmethod
    def mean_weight(self) -> Floats:
        """(N,) The paper's E[ω], where the scenario does not state it."""

    @abstractmethod
    def linearised(self) -> tuple[Floats, Floats]:
        """The error's one-slot motion near rest, scaled: a matrix (N, D, D), and the effect (N, D) of a 1σ draw."""

    @property
    def variance(self) -> Floats:
        """(N, D) The paper's E[A²]."""
        return self.linearised()[1] ** 2

    @abstractmethod
    def start(self, uniforms: Floats) -> Floats:
        """(D, M) Starting states from (4, M) uniform draws."""

    @abstractmethod
    def move(self, states: Floats, push_right: Mask, normal: Floats | None, moving: Mask) -> None:
        """Advance `states` one slot in place. Without `normal` there is no disturbance: that is dead reckoning."""

    @abstractmethod
    def mark_urgent(self, state: Floats, luck: Luck, urgent: Mask) -> None:
        """Fill `urgent` (D, E, N) with where the next slot's weight is the urgent one."""

    @abstractmethod
    def mark_failed(self, state: Floats, estimate: Floats, urgent: Mask, active: Mask, failed: Mask) -> int:
        """Fill `failed` with the active plants that are past their limits, and count them."""
