"""Gymnasium adapters onto the loop. Create them by id, with `gymnasium.make` or `gymnasium.make_vec`."""
