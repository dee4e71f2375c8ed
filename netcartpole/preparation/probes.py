"""Trying a user's scheduler and controller on a few slots, for mistakes that a run would not show."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from netcartpole.controllers import make_controller
from netcartpole.controllers.base import Controller
from netcartpole.links import Bernoulli
from netcartpole.loop import Loop
from netcartpole.numerics.arrays import Array, Mask, as_numbers
from netcartpole.scenario import Scenario, users_parts
from netcartpole.schedulers import BUILT_IN
from netcartpole.schedulers.base import Rule, Scheduler, Setup
from netcartpole.schedulers.custom import CustomRule
from netcartpole.schedulers.view import View, by_dimension
from netcartpole.support.agents import as_function
from netcartpole.support.errors import InputError, UnsuitedError
from netcartpole.support.plugins import name_of
from netcartpole.support.sandbox import leaving_no_trace, private_copy

_PLANTS = 512
_SLOTS = 8
_PRIVATE = ("age", "wait", "error", "weight", "state", "estimate", "random", "collided", "active")


def vet(scenario: Scenario, setup: Setup, schedulers: Sequence[Scheduler]) -> None:
    """Warn of code that answers one input in two ways, and under contention refuse code that reads other plants.

    Code that fails here is left to fail in the run.
    """
    users = [scheduler for scheduler in schedulers if scheduler.plugin is not None]
    controller = setup.controller if setup.controller and setup.controller.plugin is not None else None
    estimator = users_parts(scenario).get("estimator")
    if not users and not controller and estimator is None:
        return
    with leaving_no_trace():
        views: list[View] = []
        with contextlib.suppress(InputError):
            views = _views(scenario, setup)
        doubts = [_doubt_of(controller, views[-1])] if controller and views else []
        doubts += [_doubt_of_scheduler(scheduler, views) for scheduler in users if views]
        doubts += [_doubt_of_estimator(private_copy(estimator), scenario, setup)] if estimator is not None else []
        for scheduler in (schedulers if controller else users) if views and setup.window else ():
            _refuse_unless_local(scheduler, setup, views)
    for doubt in filter(None, doubts):
        warnings.warn(doubt, stacklevel=3)


def _views(scenario: Scenario, setup: Setup, estimator: Any = "dead-reckoning") -> list[View]:
    """The first slots of a few episodes, under parts that are not on trial."""
    own = setup.controller and make_controller(setup.plant.controllers[0]).bound(setup.plant)
    plain = scenario.model_copy(update={"link": Bernoulli(), "estimator": estimator, "delay": 0})
    episodes = max(2, math.ceil(_PLANTS / scenario.plants))
    by_lot = BUILT_IN["aloha" if setup.window else "random"].build(setup)
    loop = Loop(plain, dataclasses.replace(setup, controller=own), by_lot, episodes)
    loop.start(0, np.arange(episodes))
    views = []
    for _ in range(_SLOTS):
        views.append(loop.view().frozen_in_time())
        loop.step()
    if setup.plant.falls and setup.window:  # few plants fall so soon, so the last slot pretends that some have
        standing = np.arange(episodes * scenario.plants).reshape(loop.shape) % 7 % 3 > 0
        views[-1] = dataclasses.replace(views[-1], active=views[-1].active & standing)
    return views


def _two_ways(culprit: str, answer: Callable[[], Array], advice: str) -> str | None:
    with contextlib.suppress(InputError):
        if not np.allclose(answer(), answer(), rtol=1e-5, atol=0, equal_nan=True):
            return f"{culprit} answers the same input in two ways, so its episodes cannot be replayed. {advice}"
    return None


def _doubt_of(controller: Controller, view: View) -> str | None:
    plant, culprit = controller.plant, f"controller '{controller.source['name']}'"
    function, rows = as_function(private_copy(controller.plugin)), plant.rows(by_dimension(view.state), view.active)

    def answer() -> Any:
        try:
            found = as_numbers(function(rows.copy()))
        except Exception:  # an agent that reads whole observations, or a fault that the run will name
            found = None
        return np.zeros(0) if found is None else found

    doubt = plant.commands.doubt(answer()) if plant.commands else None
    advice = "Take the best action rather than a sample, and call eval() on a torch module."
    return _two_ways(culprit, answer, advice) or (doubt and f"{culprit} {doubt}")


def _doubt_of_estimator(estimator: Any, scenario: Scenario, setup: Setup) -> str | None:
    advice = "Draw nothing, and keep what it remembers in view.memory."
    return _two_ways(
        f"estimator '{name_of(estimator)}'", lambda: _views(scenario, setup, estimator)[-1].estimate, advice
    )


def _replayed(rule: Rule, views: Sequence[View]) -> Array:
    """(slots, E, N) Its priorities over these slots, from a fresh memory."""
    rule = rule.for_one_batch()
    rule.start(np.arange(len(views[0].age)), views[0].age.shape)
    return np.array([np.where(view.active, rule(view), 0) for view in views])


def _doubt_of_scheduler(scheduler: Scheduler, views: Sequence[View]) -> str | None:
    rule = CustomRule(private_copy(scheduler.plugin), scheduler.name)
    advice = "Draw from view.random, take the best action rather than a sample, and call eval() on a torch module."
    return _two_ways(f"scheduler '{scheduler.name}'", lambda: _replayed(rule, views), advice)


def _refuse_unless_local(scheduler: Scheduler, setup: Setup, views: Sequence[View]) -> None:
    """Change some plants' private data, and see whether the others' answers move. Every pair is split once each way."""
    rule, plants = scheduler.build(setup), np.arange(views[0].age.shape[1])
    if rule is None:
        return

    def answers(shown: Sequence[View]) -> Array:
        with leaving_no_trace():  # so that code which draws by itself draws alike each time
            return _replayed(rule.of(private_copy(rule.plugin)) if isinstance(rule, CustomRule) else rule, shown)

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
