"""A Stable-Baselines3 agent as the controller. Its observation space tells which env it was trained on."""

from typing import Self

import numpy as np

from netcartpole.controllers.base import Controller
from netcartpole.numerics.arrays import Array, Floats, Ints, Mask
from netcartpole.numerics.interleave import interleave
from netcartpole.plants.base import Dynamics
from netcartpole.plants.commands import Choices
from netcartpole.plants.features import CONTROL, Features
from netcartpole.support.agents import Deterministic
from netcartpole.support.errors import InputError
from netcartpole.support.plugins import record_of


class AgentController(Controller):
    """It sees one plant's state, as in NoisyCartPole or CartPole-v1; or all plants, as in a Networked env."""

    def __init__(self, agent: Deterministic) -> None:
        self.plugin, self.source = agent, record_of(agent)
        self._features: Features | None = None

    def bound(self, plant: Dynamics) -> Self:
        twin, policy = super().bound(plant), self.plugin.policy
        space, plants = policy.observation_space, len(plant.mean_weight)
        if space.shape == (plant.dimensions,):
            return twin
        features = Features(plant, CONTROL)
        count = getattr(policy, "plants", plants)  # one that is shared by all plants serves any number
        if space.shape != (count * len(features.unit),) or (space.low[: plant.dimensions] >= 0).any():
            raise InputError(
                f"controller '{self.source['name']}' takes observations of shape {space.shape}, which is neither one "
                f"{plant.name}'s state nor a Networked env of {plants} plants. If it schedules, use policy_scheduler."
            )
        twin._features = features if np.isinf(space.high).any() else None
        return twin

    def command(self, estimates: Floats, age: Ints, active: Mask) -> Array:
        commands, policy = self.plant.commands, self.plugin.policy
        assert commands is not None
        width = policy.observation_space.shape[0]

        def ask(rows: Floats) -> Array:
            if width == len(estimates):
                actions = self.plugin(rows.reshape(len(rows), width)).reshape(len(rows), -1)
            else:
                seen = interleave(estimates, age, active)
                seen = self._features.scale(seen) if self._features else seen
                whole = np.resize(seen, (-(-seen.size // width), width))  # as many plants a row as it was trained on
                actions = self.plugin(whole).reshape(-1, commands.size)[: active.size][active.ravel()]
            by_index = isinstance(commands, Choices) and not hasattr(policy.action_space, "low")
            return commands.values[actions.astype(np.intp)] if by_index else actions  # type: ignore[attr-defined]

        return commands.asked(f"controller '{self.source['name']}'", ask, self.plant.rows(estimates, active), active)
