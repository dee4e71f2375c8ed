"""Flat float32 observations: each plant's features in turn."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numba import literal_unroll

from netcartpole.numerics.arrays import Array
from netcartpole.numerics.compiled import kernel
from netcartpole.plants.cartpole import SATURATION
from netcartpole.schedulers.custom import checked_sights
from netcartpole.schedulers.view import View, by_dimension

DEFAULT_SIGHTS = ("age", "context", "error")

SIGNED, POSITIVE, FLAG = (-SATURATION, SATURATION), (0.0, SATURATION), (0.0, 1.0)


@kernel
def _interleave(sources: tuple[Array, ...], episodes: int, plants: int, width: tuple[int, ...]) -> Array:
    """F comes as the length of a tuple, so that it is known when compiling and the transposition is vectorised."""
    count, filled = episodes * plants, 0
    columns = np.empty(len(width) * count, np.float32)
    for source in literal_unroll(sources):
        target = columns[filled:]
        for i in range(source.size):
            value: Any = np.float64(source.flat[np.uint64(i)])
            value = value if value < SATURATION else SATURATION
            target[i] = value if value > -SATURATION else -SATURATION
        filled += source.size
    rows = np.empty(columns.size, np.float32)
    for i in range(count):
        for feature in range(len(width)):
            rows[np.uint64(i * len(width) + feature)] = columns[np.uint64(feature * count + i)]
    return rows.reshape(episodes, -1)


def interleave(*sources: Array) -> Array:
    """(E, N·F) within the observation space, from sources that are each (E, N) or (C, E, N)."""
    episodes, plants = sources[0].shape[-2:]
    return _interleave(sources, episodes, plants, (0,) * (sum([s.size for s in sources]) // (episodes * plants)))


def box(feature_ranges: Sequence[tuple[float, float]], plants: int) -> spaces.Box:
    low, high = np.tile(np.array(feature_ranges, np.float32).T, plants)
    return spaces.Box(low, high)


def scheduling_observation(view: View, sights: tuple[str, ...]) -> Array:
    seen = {"context": view.weight, "error": view.error, "state": view.state}
    return interleave(*(view.age if sight == "age" else by_dimension(seen[sight]) for sight in sights), view.active)


def scheduling_space(sights: tuple[str, ...], plants: int, dimensions: int) -> spaces.Box:
    ranges = {"age": [POSITIVE], "context": [POSITIVE] * dimensions}
    return box([*(span for sight in sights for span in ranges.get(sight, [SIGNED] * dimensions)), FLAG], plants)


def policy_scheduler(
    policy: Callable[[Array], Any], observe: str | Sequence[str] = DEFAULT_SIGHTS, name: str = "policy"
) -> Callable[[View], Any]:
    """Make a scheduler of a policy that was trained on a scheduling env with the same `observe`.

    `policy` maps a batch of that env's observations to a batch of its actions.
    """
    sights = checked_sights(observe, "observe")

    def scheduler(view: View) -> Any:
        return policy(scheduling_observation(view, sights))

    vars(scheduler).update(name=name, looks_at=sights)
    return scheduler
