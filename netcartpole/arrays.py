"""Array types and helpers.

Shapes use E for episodes, N for plants and D for a plant's dimensions. States are stored as (D, E, N), so that a
kernel runs down one long row at a time and compiles to vector instructions.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def read_only(array: Array) -> Array:
    """A window on `array` that follows its changes and refuses writes."""
    window = array.view()
    window.flags.writeable = False
    return window


def as_numbers(answer: Any) -> Array | None:
    """What a plug-in or an agent gave, as an array of real numbers; None if it is anything else."""
    if hasattr(answer, "detach"):
        answer = answer.detach().cpu().numpy()
    try:
        array = np.asarray(answer)
    except (TypeError, ValueError):
        return None
    return array if array.dtype.kind in "biuf" else None
