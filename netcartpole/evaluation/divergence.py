"""Telling that a loop has no finite long-run mean, though a finite run of it always gives a number."""

import math

import numpy as np
from scipy import special

from netcartpole.numerics.arrays import Floats
from netcartpole.plants.offers import Growth
from netcartpole.scenario import Scenario
from netcartpole.schedulers.base import Setup

_SLOTS_TO_SETTLE = 200  # in a shorter episode, growth may be only the start wearing off
_GROWTH = 1.5
_EXPLOSION, _SLOTS_TO_EXPLODE = 200, 20  # more than any start wearing off would give
_OUTLIER = 4  # times the median, among too few episodes to judge a tail
_CHANCE = 1e-3  # that a settled loop is taken for a growing one
_EPISODES_FOR_A_TAIL = 100


def halfway(metric: str) -> str:
    """The name of a column beside the metrics: that one's mean up to the middle of the episode."""
    return f"{metric}, first half"


def outgrown_link(scenario: Scenario, setup: Setup) -> str | None:
    """Whether some plant's error grows faster in an outage than outages become rare. No scheduler can help that."""
    if (growth := setup.plant.offer(Growth)) is None:
        return None
    product = growth.factor * scenario.link.outage_decay(setup.success)
    if product[worst := product.argmax()] < 1 - 1e-9:
        return None
    return (
        f"plant {worst}'s squared error grows {growth.factor[worst]:.4g}-fold in each slot of an outage, which goes on "
        f"with probability {product[worst] / growth.factor[worst]:.4g}; a finite mean needs a product below 1"
    )


def _grew(values: Floats, first_half: Floats, factor: float) -> int:
    """In how many episodes the second half was this many times the first, if in a clear majority; else 0."""
    count = int(np.count_nonzero(2 * values - first_half > factor * first_half))
    clear = count and special.bdtrc(count - 1, len(values), 0.5) < _CHANCE
    return count if clear or (factor == _EXPLOSION and count == len(values)) else 0


def _must_settle(scenario: Scenario, setup: Setup, columns: dict[str, Floats]) -> bool:
    """Under a linear plant's own controller and dead reckoning, the cost is bounded if the error is."""
    growth, controller = setup.plant.offer(Growth), setup.controller
    if growth is None or scenario.estimator != "dead-reckoning" or (controller and controller.plugin is not None):
        return False
    return growth.factor.max() < 1 or not _grew(columns["lapse"], columns[halfway("lapse")], _GROWTH)


def diagnosis(scenario: Scenario, setup: Setup, columns: dict[str, Floats]) -> dict[str, str]:
    """Why these episodes show no finite mean, under `diverged`; or why theirs may mislead, under `caution`."""
    values, first_half = (columns[name] for name in (setup.metrics[0], halfway(setup.metrics[0])))
    among = f"of {len(values):,} episodes"
    if ran_away := np.count_nonzero(np.isinf(values)):
        unheld = setup.controller is None and scenario.estimator != "dead-reckoning"
        why = "; an unstable plant without control is kept in range by dead-reckoning only" * unheld
        return {"diverged": f"a state ran away in {ran_away:,} {among}{why}"}
    if (index := tail_index(values)) <= 1:
        return {"diverged": f"its episodes have a tail too heavy for a finite mean (index {index:.2g})"}
    exploded = _grew(values, first_half, _EXPLOSION) if scenario.max_steps >= _SLOTS_TO_EXPLODE else 0
    if growing := exploded or (_grew(values, first_half, _GROWTH) if scenario.max_steps > 1 else 0):
        words = f"it was still growing at the end of {growing:,} {among}. If it is only slow, raise warmup"
        had_time = exploded or scenario.warmup + scenario.max_steps >= _SLOTS_TO_SETTLE
        return {"diverged" if had_time and not _must_settle(scenario, setup, columns) else "caution": words}
    if index < 2 or (len(values) < _EPISODES_FOR_A_TAIL and values.max() > _OUTLIER * np.median(values) > 0):
        return {"caution": "rare episodes weigh so much that the true mean may lie far above the interval"}
    return {}


def tail_index(values: Floats) -> float:
    """Hill's estimate of α in P(value > x) ~ x^−α. The mean is finite only above 1, and the variance above 2."""
    if len(values) < _EPISODES_FOR_A_TAIL:
        return math.inf
    top = np.sort(values - np.median(values))[-round(2 * math.sqrt(len(values))) :]
    return 1 / np.log(top[1:] / top[0]).mean() if 0 < top[0] < top[-1] else math.inf
