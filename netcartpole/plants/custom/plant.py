"""The base of a user's plant."""

from abc import ABC, abstractmethod
from typing import Any


class Plant(ABC):
    """Write `start`, `step` and `controller`; all else is optional.

    Each method gets M plants at once, one per row, and keeps nothing between calls. States have the shape that `start`
    returns, (M,) or (M, D), and commands the shape that `controller` returns. `random` has `normal`, `standard_normal`,
    `uniform` and `random`, as NumPy's generator does. Its draws belong to the episode, and the estimator runs `step`
    with each draw at its mean.

    Two more methods may be added. `urgent(state)` is true where errors matter more, per plant or per dimension.
    `cost(state, command)` gives each plant's cost in this slot, and adds the metric `cost`.
    """

    limits: Any = None  # (low, high), each a number or one per dimension: a plant that leaves them falls
    scale: Any = 1.0  # what the error is divided by: a number, or one per dimension
    choices: Any = None  # the commands, if there are only a few
    command_limits: Any = None  # (low, high) for other commands, which are clipped to them
    idle: Any = 0.0  # the command that the plant gets when the downlink loses one
    labels: Any = None  # a name per dimension, for pictures

    @abstractmethod
    def start(self, count: int, random: Any) -> Any:
        """`count` starting states."""

    @abstractmethod
    def step(self, state: Any, command: Any, random: Any) -> Any:
        """The states one slot later."""

    @abstractmethod
    def controller(self, estimate: Any) -> Any:
        """The commands for these estimates."""
