"""A study: a scenario with the schedulers, controller, episodes and seed to run it with."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, Self

from netcartpole.errors import unknown
from netcartpole.experiments.evaluation import evaluate
from netcartpole.experiments.results import Result
from netcartpole.files import PathLike
from netcartpole.presets import PRESETS
from netcartpole.scenario import Scenario, changed
from netcartpole.settings import normalised


@dataclasses.dataclass(frozen=True)
class Study:
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)  # checked once flags have had their say
    schedulers: Any = None
    controller: Any = None
    episodes: int = 1000
    seed: int = 0

    def overridden(self, changes: Mapping[str, Any], **choices: Any) -> Self:
        """With these scenario settings, and those of the study's own fields that are not None."""
        stated = {name: value for name, value in choices.items() if value is not None}
        return dataclasses.replace(self, settings=changed(self.settings, changes), **stated)

    def scenario(self) -> Scenario:
        return Scenario(**self.settings)

    def evaluate(self, *, workers: int | None = 1, progress: bool = False) -> Result:
        run = self.scenario(), self.schedulers, self.episodes, self.seed
        return evaluate(*run, controller=self.controller, workers=workers, progress=progress)


def load_study(source: PathLike) -> Study:
    name = normalised(os.fspath(source))
    if name not in PRESETS:
        raise unknown("scenario", source, PRESETS)
    return Study(dict(PRESETS[name].settings))
