"""Schedulers that look at nothing about the plants."""

import numpy as np

from netcartpole.numerics.arrays import Floats
from netcartpole.schedulers.base import Formula, PerPlant, Rule, Setup
from netcartpole.schedulers.view import View
from netcartpole.support.errors import UnsuitedError


def _longest_wait(view: View) -> Floats:
    return view.wait.astype(np.float64)


def round_robin(setup: Setup) -> Rule:
    return PerPlant(_longest_wait)


def _lottery(view: View) -> Floats:
    return view.random.copy()


def random(setup: Setup) -> Rule:
    return PerPlant(_lottery)


def _systematic_sample(edges: Floats, view: View) -> Floats:
    # Lay the shares end to end and drop a comb with teeth 1 apart: share i is hit with probability exactly π_i.
    hit = np.diff(np.floor(edges + view.random[:, :1]), axis=1)
    return hit + view.random / 2  # the draws pass on the channel of a plant that has retired


def stationary(setup: Setup) -> Rule:
    if setup.window is not None:
        raise UnsuitedError(
            "scheduler 'stationary' cannot contend: it picks the K plants from one draw that all share. Try 'aloha'."
        )
    return Formula(_systematic_sample, np.concatenate([[0], np.cumsum(setup.share)]))


def perfect(setup: Setup) -> None:
    return None
