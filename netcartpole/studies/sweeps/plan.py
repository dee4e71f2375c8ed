"""What a sweep consists of. A plan holds everything that its cells need, so it can travel to another machine."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from netcartpole.controllers import Controller, CustomController, make_controller
from netcartpole.evaluation.compare import check_size, compare
from netcartpole.links.custom import CustomLink
from netcartpole.numerics.randomness import MAX_SEED
from netcartpole.results.result import Result
from netcartpole.scenario import Scenario, changed, make_setup
from netcartpole.schedulers import make_schedulers
from netcartpole.schedulers.base import Scheduler
from netcartpole.studies.sweeps.fingerprints import fingerprint
from netcartpole.support.errors import InputError, shown, whole_number
from netcartpole.support.progress import Progress

MAX_CELLS = 100_000


class Cell(NamedTuple):
    point: int
    scheduler: int
    plants: int | None = None  # replaces the point's own, in a search for capacity


@dataclasses.dataclass(frozen=True)
class Plan:
    points: list[dict[str, Any]]  # the varied settings, as plain data
    scenarios: list[Scenario]  # one per point
    schedulers: list[Scheduler]
    controller: Controller | None
    episodes: int
    seed: int

    def cells(self) -> list[Cell]:
        return [Cell(*pair) for pair in itertools.product(range(len(self.points)), range(len(self.schedulers)))]

    def run(self, cell: Cell, meter: Progress) -> Result:
        scenario = self.scenarios[cell.point]
        scenario = scenario if cell.plants is None else scenario.replace(plants=cell.plants)
        controller = self.controller if scenario.plant == "cartpole" else None
        return compare(scenario, [self.schedulers[cell.scheduler]], self.episodes, self.seed, controller, 1, meter)

    def identity(self) -> dict[str, Any]:
        """What must be the same for cells to belong together. Files count by their content, not by where they lie."""
        essentials = json.dumps([_essentials(scenario) for scenario in self.scenarios], sort_keys=True)
        return {
            "seed": self.seed,
            "episodes": self.episodes,
            "schedulers": [[scheduler.name, _scheduler_mark(scheduler)] for scheduler in self.schedulers],
            "controller": _controller_mark(self.controller),
            "settings": hashlib.sha256(essentials.encode()).hexdigest(),
        }


def _essentials(scenario: Scenario) -> dict[str, Any]:
    """Defaults are left out, so that a setting added in a later release does not make an old sweep foreign."""
    defaults = Scenario(plant=scenario.plant).to_dict() | {"plant": None, "link": None}
    settings = {name: value for name, value in scenario.to_dict().items() if value != defaults[name]}
    link, fields = settings["link"], type(scenario.link).model_fields
    if isinstance(scenario.link, CustomLink):
        return settings | {"link": fingerprint(scenario.link.function)}
    unused = {"file", "data", "header", "columns"} | {name for name in fields if link.get(name) == fields[name].default}
    return settings | {"link": {name: value for name, value in link.items() if name not in unused}}


def _scheduler_mark(scheduler: Scheduler) -> str:
    if scheduler.plugin is not None:
        return fingerprint(scheduler.plugin)
    return scheduler.source.get("sha256", scheduler.source["name"])


def _controller_mark(controller: Controller | None) -> str | None:
    if isinstance(controller, CustomController):
        return fingerprint(controller.function)
    return None if controller is None else controller.source.get("sha256", controller.source["name"])


def _axis(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray) or (isinstance(values, range) and len(values) <= MAX_CELLS):
        values = np.asarray(values).tolist()
    if not isinstance(values, list | tuple) or not values:
        raise InputError(f"sweep over {name}={shown(values)} is not allowed: give a list of 1 to {MAX_CELLS:,} values.")
    return list(values)


def _as_recorded(name: str, scenario: Scenario) -> Any:
    """A varied setting as the scenario understood it."""
    recorded = scenario.to_dict()
    if name == "trace":
        return recorded["link"]["file"]
    if name == "link":
        return {
            key: value for key, value in recorded["link"].items() if key in {"model", "name", *scenario.link.given()}
        }
    return recorded["link"].get(name.removeprefix("link.")) if name.startswith("link.") else recorded[name]


def make_plan(
    settings: Mapping[str, Any], grid: Mapping[str, Any], schedulers: Any, controller: Any, episodes: int, seed: int
) -> Plan:
    """Checks every point, so that a bad one stops the sweep before any work is done."""
    chosen = make_schedulers(schedulers)
    axes = {name: _axis(name, values) for name, values in grid.items()}
    if (size := len(chosen) * math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise InputError(f"the sweep has {size:,} cells (grid points × schedulers); the limit is {MAX_CELLS:,}.")
    combinations = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    scenarios = [Scenario(**changed(settings, combination)) for combination in combinations]
    points = [{name: _as_recorded(name, scenario) for name in axes} for scenario in scenarios]
    if len({json.dumps(point) for point in points}) < len(points):
        raise InputError("the sweep lists one value twice.")
    for scenario in scenarios:
        episodes = check_size(scenario, episodes, 1)
    controlled = controller is not None or any(scenario.plant == "cartpole" for scenario in scenarios)
    pusher = make_controller(controller) if controlled else None
    for scenario in {scenario.plant: scenario for scenario in scenarios}.values():
        setup = make_setup(scenario, None if scenario.plant != "cartpole" and "plant" in axes else pusher)
        for scheduler in chosen:
            scheduler.build(setup)  # some serve one kind of plant only
    return Plan(points, scenarios, chosen, pusher, episodes, whole_number("seed", seed, 0, MAX_SEED))
