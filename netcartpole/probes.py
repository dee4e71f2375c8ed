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
from netcartpole.numerics.arrays import Array, as_numbers
from netcartpole.scenario import Scenario
from netcartpole.schedulers import BUILT_IN
from netcartpole.schedulers.base import Rule, Scheduler, Setup
from netcartpole.schedulers.custom import CustomRule
from netcartpole.schedulers.view import View, by_dimension
from netcartpole.support.agents import as_function
from netcartpole.support.errors import InputError
from netcartpole.support.sandbox import leaving_no_trace, private_copy

_PLANTS = 512
_SLOTS = 6


def vet(scenario: Scenario, setup: Setup, schedulers: Sequence[Scheduler]) -> None:
    """Warn of code that answers one input in two ways. Code that fails here is left to fail in the run."""
    users = [scheduler for scheduler in schedulers if scheduler.plugin is not None]
    controller = setup.controller if setup.controller and setup.controller.plugin is not None else None
    if not users and not controller:
        return
    with leaving_no_trace():
        views: list[View] = []
        with contextlib.suppress(InputError):
            views = _views(scenario, setup)
        doubts = [_doubt_of(controller, views[-1])] if controller and views else []
        doubts += [_doubt_of_scheduler(scheduler, views) for scheduler in users if views]
    for doubt in filter(None, doubts):
        warnings.warn(doubt, stacklevel=3)


def _views(scenario: Scenario, setup: Setup) -> list[View]:
    """The first slots of a few episodes, under parts that are not on trial."""
    own = setup.controller and make_controller(setup.plant.controllers[0]).bound(setup.plant)
    plain = scenario.model_copy(update={"link": Bernoulli(), "estimator": "dead-reckoning", "delay": 0})
    episodes = max(2, math.ceil(_PLANTS / scenario.plants))
    loop = Loop(plain, dataclasses.replace(setup, controller=own), BUILT_IN["random"].build(setup), episodes)
    loop.start(0, np.arange(episodes))
    views = []
    for _ in range(_SLOTS):
        views.append(loop.view().frozen_in_time())
        loop.step()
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


def replayed(rule: Rule, views: Sequence[View]) -> Array:
    """(slots, E, N) Its priorities over these slots, from a fresh memory."""
    rule = rule.for_one_batch()
    rule.start(np.arange(len(views[0].age)), views[0].age.shape)
    return np.array([np.where(view.active, rule(view), 0) for view in views])


def _doubt_of_scheduler(scheduler: Scheduler, views: Sequence[View]) -> str | None:
    rule = CustomRule(private_copy(scheduler.plugin), scheduler.name)
    advice = "Draw from view.random, take the best action rather than a sample, and call eval() on a torch module."
    return _two_ways(f"scheduler '{scheduler.name}'", lambda: replayed(rule, views), advice)
