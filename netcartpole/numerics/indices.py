"""Flat indices into (E, N) arrays: episode·N + plant."""

import numpy as np

from netcartpole.numerics.arrays import Ints, Mask
from netcartpole.numerics.compiled import kernel


@kernel
def true_at(mask: Mask) -> Ints:
    """Like `np.flatnonzero`, but it skips eight at a time where few are true."""
    flat = mask.ravel()
    found, count, whole = np.empty(flat.size + 1, np.int64), np.uint64(0), flat.size // 8
    words = flat[: 8 * whole].view(np.uint64)
    for word in range(whole + 1):
        if word == whole or words[word]:
            for i in range(np.uint64(8 * word), np.uint64(min(flat.size, 8 * word + 8))):
                found[count] = i
                count += np.uint64(flat[i])
    return found[:count]
