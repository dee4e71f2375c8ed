"""Under contention, a plant's answer may depend on nothing that is private to another."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from netcartpole.numerics.arrays import Array, Mask
from netcartpole.schedulers.base import Rule, Scheduler, Setup
from netcartpole.schedulers.view import View
from netcartpole.support.errors import InputError, UnsuitedError
from netcartpole.support.sandbox import leaving_no_trace

_PRIVATE = ("age", "wait", "error", "weight", "state", "estimate", "random", "collided", "active")


def replayed(rule: Rule, views: Sequence[View]) -> Array:
    """(slots, E, N) Its priorities over these slots, from a fresh memory."""
    rule = rule.for_one_batch()
    rule.start(np.arange(len(views[0].age)), views[0].age.shape)
    return np.array([np.where(view.active, rule(view), 0) for view in views])


def refuse_unless_local(scheduler: Scheduler, setup: Setup, views: Sequence[View]) -> None:
    """Change some plants' private data, and see whether the others' answers move. Every pair is split once each way."""
    rule, plants = scheduler.build(setup), np.arange(views[0].age.shape[1])
    if rule is None:
        return

    def answers(shown: Sequence[View]) -> Array:
        with leaving_no_trace():  # so that code which draws by itself draws alike each time
            return replayed(rule.on_trial(), shown)

    def moves(before: Array, kept: Mask, fields: Sequence[str]) -> bool:
        after = answers([_disguised(view, ~kept, fields) for view in views])[..., kept]
        usual = np.median(np.abs(before[np.isfinite(before)])) if np.isfinite(before).any() else 0
        return not np.allclose(before[..., kept], after, rtol=1e-4, atol=1e-5 * usual)

    try:
        before = answers(views)
        halves = [(plants >> bit & 1) == side for bit in range((len(plants) - 1).bit_length()) for side in (0, 1)]
        kept = next((half for half in halves if moves(before, half, _PRIVATE)), None)
        read = [] if kept is None else [field for field in _PRIVATE if moves(before, kept, [field])]
    except InputError:
        return
    if kept is not None:
        raise UnsuitedError(
            f"scheduler '{scheduler.name}' cannot contend: its answer for one plant depends on other plants' "
            f"{', '.join(read) or 'data'}, which that plant cannot know. Use only its own column of the view, the "
            "feedback and the number of active plants."
        )


def _disguised(view: View, others: Mask, fields: Sequence[str]) -> View:
    """With these plants' fields taken from another episode, and enlarged so that maxima and means move too."""
    changes: dict[str, Any] = {}
    for name in fields:
        values = getattr(view, name).copy("K")
        foreign = np.roll(values[:, others], 1, axis=int(name == "active"))  # the number of active plants is public
        values[:, others] = (
            foreign**2 if name == "random" else foreign + 2 if values.dtype.kind == "i" else foreign * 1.7
        )
        changes[name] = values
    return dataclasses.replace(view, **changes)
