"""Gymnasium's single and vector interfaces, written once for every task."""

from collections.abc import Callable
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.vector.utils import batch_space

from netcartpole.envs.screen import FRAMES_PER_SECOND, Screen
from netcartpole.envs.specs import requested_time_limit
from netcartpole.envs.task import Task
from netcartpole.loop import MAX_BATCH_STATES
from netcartpole.numerics.arrays import Array, as_numbers
from netcartpole.numerics.randomness import MAX_EPISODE, MAX_SEED
from netcartpole.plants.features import Features
from netcartpole.scenario import MAX_STEPS, Scenario
from netcartpole.support.errors import InputError, shown, unknown, whole_number


class _Adapter:
    """What the two interfaces share. Row j of a batch of E plays episodes j, j + E, j + 2E, … of the seed."""

    task_type: ClassVar[Callable[..., Task]]
    raw: ClassVar[bool] = False  # whether it keeps the rules of the first four ids: unscaled, with bounds of ±1e9
    np_random: np.random.Generator

    def _open(
        self, count: int, render_mode: str | None, modes: list[str], limit: Any, settings: dict[str, Any]
    ) -> None:
        """`limit` is Gymnasium's `max_episode_steps`, where −1 means none."""
        if render_mode is not None and render_mode not in modes:
            raise unknown("render_mode", render_mode, modes)
        limit = None if limit is None or (self.raw and limit == -1) else MAX_STEPS if limit == -1 else limit
        if limit is not None:
            limit = whole_number("max_episode_steps", limit, 1, MAX_STEPS)
            if not (self.raw and "scenario" in settings):
                settings.setdefault("max_steps", limit)
        self._task = type(self).task_type(count, self.raw, **settings)
        self._task.time_limit = min(self._task.time_limit, limit or self._task.time_limit)
        self._screen = Screen(self._task, render_mode)
        self._seed: int | None = None
        self._episodes = np.arange(count) - count

    @property
    def scenario(self) -> Scenario:
        return self._task.scenario

    @property
    def features(self) -> Features | None:
        """The `centre` and `unit` of each of a plant's features; None if observations are not scaled."""
        return self._task.features

    def _begin(self, seed: int | None, options: dict[str, Any] | None) -> None:
        count = len(self._episodes)
        for key in (options or {}).keys() - {"episode"}:
            raise unknown("reset option", key, ["episode"])
        if options:
            self._episodes = whole_number("episode", options["episode"], 0, MAX_EPISODE - count) + np.arange(count)
        else:
            self._episodes = self._episodes + count if seed is None else np.arange(count)
        if seed is not None:
            self._seed = seed
        elif self._seed is None:
            self._seed = int(self.np_random.integers(MAX_SEED, dtype=np.uint64))
        self._task.loop.start(self._seed, self._episodes)
        self._screen.record()

    def _checked(self, action: Any, shape: tuple[int, ...] | None) -> Array:
        numbers = as_numbers(action)
        fits = numbers is not None and numbers.shape == shape
        checked = self._task.actions.read(numbers, self._task.loop.shape) if fits else None  # type: ignore[arg-type]
        if checked is None:
            raise InputError(f"invalid action {shown(action)}: give {self._task.actions.rule}, in shape {shape}.")
        return checked


def _checked_seed(seed: Any) -> int | None:
    return None if seed is None else whole_number("seed", seed, 0, MAX_SEED)


class SingleEnv(_Adapter, gymnasium.Env[Array, Any]):
    """A batch of one."""

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": FRAMES_PER_SECOND}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **settings: Any) -> None:
        limit = None if self.raw else requested_time_limit(type(self))
        self._open(1, render_mode, self.metadata["render_modes"], limit, settings)
        self.render_mode = render_mode
        self.observation_space, self.action_space = self._task.observation_space, self._task.actions.space
        self._running = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=(seed := _checked_seed(seed)))
        self._begin(seed, options)
        self._running = True
        return self._task.observe()[0], self._info()

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset() before step().")
        rewards, terminations, truncations = self._task.step(self._checked(action, self.action_space.shape))
        self._screen.record()
        terminated, truncated = terminations.item(), truncations.item()
        self._running = not (terminated or truncated)
        return self._task.observe()[0], rewards.item(), terminated, truncated, self._info()

    def _info(self) -> dict[str, Any]:
        return {name: values[0] for name, values in self._task.info().items()}

    def render(self) -> Any:
        return self._screen.frames()[0] if self.render_mode == "rgb_array" else None

    def close(self) -> None:
        self._screen.close()


class VectorEnv(_Adapter, gymnasium.vector.VectorEnv):
    """A batch whose finished rows start their next episode on the following step."""

    metadata = {  # noqa: RUF012
        "render_modes": ["human", "rgb_array"],
        "render_fps": FRAMES_PER_SECOND,
        "autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self, num_envs: int = 1, max_episode_steps: int | None = None, render_mode: str | None = None, **settings: Any
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_BATCH_STATES)
        self._open(self.num_envs, render_mode, self.metadata["render_modes"], max_episode_steps, settings)
        self.render_mode = render_mode
        self.single_observation_space, self.single_action_space = self._task.observation_space, self._task.actions.space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._finished = np.arange(0)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=(seed := _checked_seed(seed)))
        self._begin(seed, options)
        self._finished = np.arange(0)
        return self._task.observe(), self._info()

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        if self._seed is None:
            raise gymnasium.error.ResetNeeded("no episode is running: call reset() before step().")
        rewards, terminated, truncated = self._task.step(self._checked(actions, self.action_space.shape))
        if (rows := self._finished).size:
            self._episodes[rows] += self.num_envs
            self._task.loop.start(self._seed, self._episodes[rows], rows)
            rewards[rows] = terminated[rows] = truncated[rows] = 0
        self._finished = (terminated | truncated).nonzero()[0]
        self._screen.record()
        return self._task.observe(), rewards, terminated, truncated, self._info()

    def _info(self) -> dict[str, Any]:
        info = self._task.info()
        return info | {f"_{name}": np.ones(self.num_envs, np.bool_) for name in info}

    def render(self) -> Any:
        return self._screen.frames() if self.render_mode == "rgb_array" else None

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_screen"):  # a constructor that refused its settings is closed too
            self._screen.close()
