"""The fields of a result, as its file holds them."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from netcartpole.results.statistics import Interval

FORMAT = 1


class SchedulerResult(BaseModel):
    model_config = ConfigDict(frozen=True)

    scheduler: str
    looks_at: list[str] | None
    source: dict[str, Any]
    metrics: dict[str, Interval]
    difference_from_best: Interval | None  # paired, in the headline metric; None for the best itself
    above_bound: Interval | None  # the lapse minus the result's lower bound


class Record(BaseModel):
    format: int = FORMAT
    version: str
    seed: int
    episodes: int
    scenario: dict[str, Any]
    controller: dict[str, Any] | None
    metric: str  # the headline metric
    best: str
    lower_bound: float | None  # on any scheduler's lapse, where one is known
    results: list[SchedulerResult]
