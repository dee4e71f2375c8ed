"""Who gets the K channels: the active plants with the largest priorities, ties to the lower index."""

import numpy as np

from netcartpole.arrays import Floats, Mask
from netcartpole.compiled import inlined, kernel

# Up to here, one scan per channel beats selecting the K-th largest.
_FEW_CHANNELS = 3
_LOWEST = float(np.finfo(np.float64).min)


@inlined
def _grant_by_scans(keys: Floats, first: int, plants: int, channels: int, sent: Mask) -> None:
    row = range(np.uint64(first), np.uint64(first + plants))  # unsigned indices skip the check for wrap-around
    for _ in range(channels):
        best, winner = -np.inf, np.uint64(first)
        for i in row:
            better = keys[i] > best
            winner = i if better else winner
            best = keys[i] if better else best
        sent[winner] |= best > -np.inf
        keys[winner] = -np.inf


@inlined
def _kth_largest(keys: Floats, k: int, larger: Floats, smaller: Floats) -> tuple[float, int]:
    """Quickselect without branches. Returns the k-th largest key, and how many of its equals are among the k."""
    size = keys.size
    for i in range(size):
        larger[i] = keys[i]
    while True:
        a, b, c = larger[size // 4], larger[size // 2], larger[3 * size // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        above = below = np.uint64(0)
        for i in range(size):
            key = larger[i]
            larger[above] = smaller[below] = key
            above += np.uint64(key > pivot)
            below += np.uint64(key < pivot)
        if k <= int(above):
            size = np.int64(above)
        elif k <= size - np.int64(below):
            return pivot, k - np.int64(above)
        else:
            k -= size - np.int64(below)
            size = np.int64(below)
            larger, smaller = smaller, larger


@inlined
def _grant_by_selection(keys: Floats, channels: int, sent: Mask, larger: Floats, smaller: Floats) -> None:
    cut, ties = _kth_largest(keys, channels, larger, smaller)
    if cut == -np.inf:
        ties = 0
    for i in range(keys.size):
        tied = (keys[i] == cut) & (ties > 0)
        ties -= tied
        sent[i] = (keys[i] > cut) | tied


@kernel
def grant_channels(priorities: Floats, active: Mask, channels: int, sent: Mask) -> None:
    """Fill `sent`. All arrays are (E, N)."""
    episodes, plants = priorities.shape
    priorities, active, sent = priorities.ravel(), active.ravel(), sent.ravel()
    keys = np.empty(priorities.size)
    for i in range(keys.size):
        # −∞ is kept for inactive plants, so that an active one with that priority still gets a free channel.
        key = priorities[i] if priorities[i] > _LOWEST else _LOWEST
        keys[i] = key if active[i] else -np.inf
        sent[i] = active[i] & (channels >= plants)
    if channels >= plants:
        return
    if channels <= _FEW_CHANNELS:
        for episode in range(episodes):
            _grant_by_scans(keys, episode * plants, plants, channels, sent)
        return
    larger, smaller = np.empty(plants), np.empty(plants)
    for episode in range(episodes):
        row = slice(episode * plants, (episode + 1) * plants)
        _grant_by_selection(keys[row], channels, sent[row], larger, smaller)
