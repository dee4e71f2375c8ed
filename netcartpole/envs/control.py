"""Envs in which the agent pushes the carts."""

from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from netcartpole.envs.adapters import SingleEnv, VectorEnv
from netcartpole.envs.observations import FLAG, POSITIVE, SIGNED, box, interleave
from netcartpole.envs.task import Task
from netcartpole.loop import Loop
from netcartpole.numerics.arrays import Array
from netcartpole.scenario import make_setup
from netcartpole.schedulers import make_scheduler
from netcartpole.support.errors import InputError


class NetworkedControl(Task):
    fixed: ClassVar[dict[str, Any]] = {"plant": "cartpole"}
    action_rule = "0 (left) or 1 (right) for each cart"

    def __init__(
        self, episodes: int, /, scheduler: Any = "context-lapse", controller: Any = None, **settings: Any
    ) -> None:
        super().__init__(settings)
        chosen, setup = make_scheduler(scheduler), make_setup(self.scenario, controller)
        self.title = chosen.name
        self.loop = Loop(self.scenario, setup, chosen.build(setup), episodes)
        self.observation_space = box([*[SIGNED] * 4, POSITIVE, FLAG], self.scenario.plants)
        self.action_space = spaces.MultiBinary(self.scenario.plants)

    def checked(self, actions: Array) -> Array | None:
        right = actions.reshape(self.loop.shape) == 1
        return np.ascontiguousarray(right) if np.count_nonzero(right) == np.count_nonzero(actions) else None

    def act(self, actions: Array) -> None:
        self.loop.advance(actions)

    def observe(self) -> Array:
        loop = self.loop
        loop.deliver(loop.schedule())
        return interleave(loop.estimator.estimate, loop.estimator.age, loop.active)


class FullyObservedControl(NetworkedControl):
    fixed: ClassVar[dict[str, Any]] = {"plant": "cartpole", "plants": 1, "delay": 0, "success": 1.0}

    def __init__(self, episodes: int, /, **settings: Any) -> None:
        for name in settings.keys() & {"scheduler", "controller", "link", "trace"}:
            raise InputError(f"NoisyCartPole is fully observed and has no {name}: use NetworkedCartPole.")
        super().__init__(episodes, "perfect", "linear", **settings)
        self.title = "fully observed"
        self.observation_space = box([SIGNED] * 4, 1)
        self.action_space = spaces.Discrete(2)

    def act(self, actions: Array) -> None:
        if self.watched:
            self.loop.deliver(None)
            self.loop.advance(actions)
        else:  # the network's stages change nothing that this agent sees
            self.loop.move(actions)
            self.loop.end_slot()

    def observe(self) -> Array:
        return interleave(self.loop.state)

    def info(self) -> dict[str, Array]:
        return {}


class NoisyCartPoleEnv(SingleEnv):
    """Control one fully observed CartPole whose push is disturbed by a Gaussian force.

    Observation: x, ẋ, α, α̇.
    Action: Discrete(2); 1 pushes right.
    Reward: 1 per step, the falling step included.
    Start: each of the four uniform in ±0.05.
    End: terminated past 12° or 2.4 m; truncated after `max_steps`.
    Arguments: `noise`, `max_steps`, and `Scenario`'s other settings for a pole.
    """

    task_type = FullyObservedControl


class NoisyCartPoleVectorEnv(VectorEnv):
    """`NoisyCartPoleEnv`, batched."""

    task_type = FullyObservedControl


class NetworkedCartPoleEnv(SingleEnv):
    """Control N poles from what reaches you over the uplink.

    Observation: per pole, the estimated x, ẋ, α, α̇, the age and 1 if active, after this slot's deliveries.
    Action: MultiBinary(N); 1 pushes right.
    Reward: the share of poles still in their first game, so that the return is the episode's `steps`.
    Start: every state uniform in ±0.05, and known.
    End: terminated when `on_fall` leaves no pole active; truncated after `max_steps`.
    Info: per pole, `sent`, `delivered`, `active` and `lapse`.
    Arguments: `scheduler` ("context-lapse" by default), and `Scenario`'s settings. `controller` pushes nothing
        here: it tells the control-aware schedulers how to expect the agent to push.
    """

    task_type = NetworkedControl


class NetworkedCartPoleVectorEnv(VectorEnv):
    """`NetworkedCartPoleEnv`, batched."""

    task_type = NetworkedControl
