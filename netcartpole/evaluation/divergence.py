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
_CHANCE = 1e-3  # that a settled loop is taken for a growing one
_EPISODES_FOR_A_TAIL = 100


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


def divergence(scenario: Scenario, values: Floats, first_half: Floats) -> str | None:
    """Why these episodes show no finite mean, if they do not. `first_half` is each one's mean up to its middle."""
    if ran_away := np.count_nonzero(np.isinf(values)):
        return f"a state ran away in {ran_away:,} of {len(values):,} episodes"
    growing = np.count_nonzero(2 * values - first_half > _GROWTH * first_half)
    long_enough = scenario.warmup + scenario.max_steps >= _SLOTS_TO_SETTLE and scenario.max_steps > 1
    if long_enough and growing and special.bdtrc(growing - 1, len(values), 0.5) < _CHANCE:
        return f"it was still growing at the end of {growing:,} of {len(values):,} episodes"
    if (index := tail_index(values)) <= 1:
        return f"its episodes have a tail too heavy for a finite mean (index {index:.2g})"
    return None


def tail_index(values: Floats) -> float:
    """Hill's estimate of α in P(value > x) ~ x^−α. The mean is finite only above 1, and the variance above 2."""
    if len(values) < _EPISODES_FOR_A_TAIL:
        return math.inf
    top = np.sort(values - np.median(values))[-round(2 * math.sqrt(len(values))) :]
    return 1 / np.log(top[1:] / top[0]).mean() if 0 < top[0] < top[-1] else math.inf
