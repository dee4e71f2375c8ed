"""Flat float32 observations: each plant's features in turn."""

from typing import Any

import numpy as np
from numba import literal_unroll

from netcartpole.numerics.arrays import Array
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.elementary import within

SATURATION = 1e9


@kernel
def _interleave(sources: tuple[Array, ...], episodes: int, plants: int, width: tuple[int, ...]) -> Array:
    """F comes as the length of a tuple, so that it is known when compiling and the transposition is vectorised."""
    count, filled = episodes * plants, 0
    columns = np.empty(len(width) * count, np.float32)
    for source in literal_unroll(sources):
        target = columns[filled:]
        for i in range(source.size):
            value: Any = np.float64(source.flat[np.uint64(i)])
            target[i] = within(value, SATURATION)
        filled += source.size
    rows = np.empty(columns.size, np.float32)
    for i in range(count):
        for feature in range(len(width)):
            rows[np.uint64(i * len(width) + feature)] = columns[np.uint64(feature * count + i)]
    return rows.reshape(episodes, -1)


def interleave(*sources: Array) -> Array:
    """(E, N·F) within ±`SATURATION`, from sources that are each (E, N) or (C, E, N)."""
    episodes, plants = sources[0].shape[-2:]
    return _interleave(sources, episodes, plants, (0,) * (sum([s.size for s in sources]) // (episodes * plants)))
