"""Kernels that keep the loop's masks and counters. A flat index is episode·N + plant."""

import numpy as np

from netcartpole.numerics.arrays import Array, Ints, Mask
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.indices import true_at


@kernel
def plants_in(rows: Ints, count: int) -> Ints:
    """The flat indices of the plants in these rows."""
    plants = np.empty(rows.size * count, np.int64)
    for j, row in enumerate(rows):
        for plant in range(count):
            plants[j * count + plant] = row * count + plant
    return plants


@kernel
def fill_at(plants: Ints, value: int, arrays: tuple[Array, ...]) -> None:
    for array in arrays:
        flat = array.ravel()
        for i in plants:
            flat[i] = value


@kernel
def end_games(failed: Mask, retire: bool, active: Mask, game: Ints, standing: Ints) -> Ints:
    """End the games of the plants that `failed` marks, and return their flat indices."""
    count, failed, active, game = game.shape[1], failed.ravel(), active.ravel(), game.ravel()
    fallen = true_at(failed)
    for i in fallen:
        standing[i // count] -= game[i] == 0
        game[i] += 1
        active[i] = not retire
    return fallen


@kernel
def tick(wait: Ints, sent: Mask, active: Mask) -> bool:
    """Count the slot in each plant's wait, and return whether any plant is still active."""
    wait, sent, active = wait.ravel(), sent.ravel(), active.ravel()
    running = False
    for i in range(wait.size):
        wait[i] = 1 if sent[i] else wait[i] + 1
        running |= active[i]
    return running
