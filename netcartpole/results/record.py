"""The fields of a result, as its file holds them."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from netcartpole.results.statistics import Interval

FORMAT = 2  # the newest. A result with no divergence or caution to record is still written as format 1.


class SchedulerResult(BaseModel):
    model_config = ConfigDict(frozen=True)

    scheduler: str
    looks_at: list[str] | None
    source: dict[str, Any]
    metrics: dict[str, Interval]
    difference_from_best: Interval | None  # paired, in the headline metric; None for the best, or if diverged
    above_bound: Interval | None  # the lapse minus the result's lower bound
    diverged: str | None = Field(None, exclude_if=lambda words: words is None)  # why it has no finite mean
    caution: str | None = Field(None, exclude_if=lambda words: words is None)  # why its interval may mislead


class Record(BaseModel):
    format: int = 1
    version: str
    seed: int
    episodes: int
    scenario: dict[str, Any]
    controller: dict[str, Any] | None
    metric: str  # the headline metric
    best: str
    lower_bound: float | None  # on any scheduler's lapse, where one is known
    results: list[SchedulerResult]
