"""The native batch as a Stable-Baselines3 `VecEnv`."""

from typing import Any, cast

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from netcartpole.envs.vector import VectorEnv
from netcartpole.numerics.arrays import Array
from netcartpole.support.errors import InputError
from netcartpole_agents.network import TRAINING_SEEDS


def make_vec_env(env_id: str, n_envs: int, *, seed: int | None = None, **settings: Any) -> VecEnv:
    """`n_envs` episodes side by side, with `settings` as for `gymnasium.make`, and episode statistics recorded.

    A seed s, given here or to the algorithm, plays the episodes of seed 2³² + s: never those of a default evaluation.
    """
    if "netcartpole/" not in env_id:
        raise InputError(f"'{env_id}' is not one of netcartpole's envs, whose ids begin with netcartpole/.")
    batch = NativeVecEnv(cast(VectorEnv, gymnasium.make_vec(env_id, n_envs, autoreset_mode="SameStep", **settings)))
    if seed is not None:
        batch.seed(seed)
    return VecMonitor(batch)


def _by_row(info: dict[str, Any], count: int) -> list[dict[str, Any]]:
    columns = {name: values for name, values in info.items() if not name.startswith(("_", "final_"))}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)] or [
        {} for _ in range(count)
    ]


class NativeVecEnv(VecEnv):
    """A finished row starts anew within the step; its info has `terminal_observation` and `TimeLimit.truncated`."""

    def __init__(self, env: VectorEnv) -> None:
        self.env = env
        self._actions: Array = np.zeros(0)
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self.metadata.update(render_fps=cast(Any, env.metadata["render_fps"]))

    def reset(self) -> Array:
        seed = None if self._seeds[0] is None else TRAINING_SEEDS + self._seeds[0]
        observations, info = self.env.reset(seed=seed, options=self._options[0])
        self.reset_infos = _by_row(info, self.num_envs)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Array, Array, Array, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, info = self.env.step(self._actions)
        dones, infos = terminated | truncated, _by_row(info, self.num_envs)
        for row in dones.nonzero()[0]:
            last = {name: info["final_info"][name][row] for name in infos[row]}
            self.reset_infos[row], infos[row] = infos[row], last | {"terminal_observation": info["final_obs"][row]}
        for entry, timed_out in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            entry["TimeLimit.truncated"] = timed_out
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> list[Array | None]:
        return list(self.env.call("render"))

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        single = f"single_{attr_name}" if attr_name.endswith("_space") else attr_name
        return [getattr(self.env, single) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(f"{attr_name} cannot be set for some rows only: they are one batch.")
        setattr(self.env, attr_name, value)

    def env_method(
        self, method_name: str, *arguments: Any, indices: VecEnvIndices = None, **keywords: Any
    ) -> list[Any]:
        answers = self.env.call(method_name, *arguments, **keywords)
        return [answers[row] for row in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
