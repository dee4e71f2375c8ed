"""Envs in which the agent decides who transmits."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from netcartpole.envs.adapters import SingleEnv, VectorEnv
from netcartpole.envs.observations import DEFAULT_SIGHTS, scheduling_observation, scheduling_space
from netcartpole.envs.task import Task
from netcartpole.loop import Loop
from netcartpole.numerics.arrays import Array
from netcartpole.scenario import make_setup
from netcartpole.schedulers.custom import checked_sights


class Scheduling(Task):
    title = "agent"
    action_rule = "a priority for each plant, not NaN"

    def __init__(
        self, episodes: int, /, controller: Any = None, observe: Any = DEFAULT_SIGHTS, **settings: Any
    ) -> None:
        super().__init__(settings)
        self._sights = checked_sights(observe, "observe")
        self.loop = Loop(self.scenario, make_setup(self.scenario, controller), None, episodes)
        self.observation_space = scheduling_space(self._sights, self.scenario.plants, self.loop.plant.dimensions)
        self.action_space = spaces.Box(-1, 1, (self.scenario.plants,), np.float32)

    def checked(self, actions: Array) -> Array | None:
        priorities = np.array(actions, np.float64, order="C").reshape(self.loop.shape)
        return None if np.isnan(priorities).any() else priorities

    def act(self, actions: Array) -> None:
        self.loop.deliver(actions)
        self.loop.advance(self.loop.control())

    def observe(self) -> Array:
        return scheduling_observation(self.loop.view(), self._sights)


class CartPoleScheduling(Scheduling):
    fixed: ClassVar[dict[str, Any]] = {"plant": "cartpole"}


class RandomWalkScheduling(Scheduling):
    fixed: ClassVar[dict[str, Any]] = {"plant": "random-walk"}
    defaults: ClassVar[dict[str, Any]] = {"warmup": 0}  # an agent should be paid for every step


class CartPoleSchedulingEnv(SingleEnv):
    """Schedule N poles that a fixed controller balances.

    Observation: per pole, those of age (1), context (4 weights), error (4) and state (4) that `observe` names, in
        that order, and then 1 if active.
    Action: Box(N) of priorities; the K largest among the active poles transmit. Only their order matters.
    Reward: the share of poles still in their first game, so that the return is the episode's `steps`.
    Start: every state uniform in ±0.05, and known.
    End: terminated when `on_fall` leaves no pole active; truncated after `max_steps`.
    Info: per pole, `sent`, `delivered`, `active` and `lapse`.
    Arguments: `controller`, `observe` (age, context and error by default), and `Scenario`'s settings.
    """

    task_type = CartPoleScheduling


class CartPoleSchedulingVectorEnv(VectorEnv):
    """`CartPoleSchedulingEnv`, batched."""

    task_type = CartPoleScheduling


class RandomWalkSchedulingEnv(SingleEnv):
    """Schedule the N random walks of the paper's first experiment.

    Observation: per plant, those of age, context, error and state that `observe` names, in that order, and then 1.
    Action: Box(N) of priorities; the K largest transmit. Only their order matters.
    Reward: minus the slot's lapse, summed over the plants; 0 during `warmup`, which here defaults to no slots.
    Start: no error.
    End: truncated after `warmup + max_steps`.
    Info: per plant, `sent`, `delivered`, `active` and `lapse`.
    Arguments: `observe` (age, context and error by default), and `Scenario`'s settings.
    """

    task_type = RandomWalkScheduling


class RandomWalkSchedulingVectorEnv(VectorEnv):
    """`RandomWalkSchedulingEnv`, batched."""

    task_type = RandomWalkScheduling
