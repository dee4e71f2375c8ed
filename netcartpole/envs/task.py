"""A task is the loop with an agent in one of its roles. It is batched; the adapters make envs of it."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from netcartpole.loop import Loop
from netcartpole.numerics.arrays import Array, Floats, Mask
from netcartpole.scenario import Scenario, as_scenario, changed
from netcartpole.support.errors import InputError, shown


class Task(ABC):
    fixed: ClassVar[dict[str, Any]]  # scenario settings that the id decides
    defaults: ClassVar[dict[str, Any]] = {}

    watched = False  # whether it is being rendered
    title: str
    loop: Loop
    observation_space: spaces.Box
    action_space: spaces.Space[Any]

    def __init__(self, settings: dict[str, Any]) -> None:
        """`settings` are a scenario's fields, on top of those of `settings["scenario"]` if that is given."""
        base = as_scenario(settings.pop("scenario", None))
        self.scenario = Scenario(**changed(self.fixed | self.defaults | base.given(), settings))
        for name, value in self.fixed.items():
            if (found := getattr(self.scenario, name)) != value:
                raise InputError(f"{name}={shown(found)} is not allowed: in this env it is always {value!r}.")

    @abstractmethod
    def checked(self, actions: Array) -> Array | None:
        """Numeric actions of the right shape as the loop takes them, (E, N); None if a value is not allowed."""

    @property
    @abstractmethod
    def action_rule(self) -> str:
        """What one env's action must be."""

    @abstractmethod
    def act(self, actions: Array) -> None:
        """Play the rest of the slot."""

    @abstractmethod
    def observe(self) -> Array:
        """Play the next slot up to the agent's turn, and return what the agent sees."""

    def step(self, actions: Array) -> tuple[Floats, Mask, Mask]:
        """Returns rewards, terminations and truncations."""
        loop, scenario = self.loop, self.scenario
        rewards = loop.standing / scenario.plants
        self.act(actions)
        slot = loop.luck.slot[:, 0]
        if not loop.plant.falls:
            rewards = np.where(slot > scenario.warmup, -loop.lapse.sum(axis=1), 0.0)
        terminated = np.zeros(len(slot), np.bool_) if scenario.on_fall == "restart" else loop.standing == 0
        return rewards, terminated, slot >= scenario.warmup + scenario.max_steps

    def info(self) -> dict[str, Array]:
        """Arrays (E, N), none of them shared with the loop."""
        loop = self.loop
        return {
            "sent": loop.sent.copy(),
            "delivered": loop.delivered.copy(),
            "active": loop.active.copy(),
            "lapse": loop.lapse.copy(),
        }
