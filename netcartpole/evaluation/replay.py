"""One episode of an evaluation, played again and recorded."""

from typing import Any

import numpy as np

from netcartpole.loop import Loop
from netcartpole.numerics.randomness import MAX_EPISODE, MAX_SEED
from netcartpole.scenario import Scenario, make_setup
from netcartpole.schedulers.base import Scheduler
from netcartpole.support.errors import InputError, whole_number
from netcartpole.viewer.snapshots import Recording, take_snapshot

MAX_SLOTS_RECORDED = 10_000


def record_episode(
    scenario: Scenario, scheduler: Scheduler, seed: int, episode: int, controller: Any = None
) -> tuple[Recording, dict[str, float]]:
    """Replay one episode of an evaluation. Returns it with its metrics."""
    seed, episode = whole_number("seed", seed, 0, MAX_SEED), whole_number("episode", episode, 0, MAX_EPISODE)
    if scenario.max_steps > MAX_SLOTS_RECORDED:
        raise InputError(f"max_steps={scenario.max_steps} is too long to render: give at most {MAX_SLOTS_RECORDED:,}.")
    setup = make_setup(scenario, controller)
    loop = Loop(scenario, setup, scheduler.build(setup), 1)
    loop.start(seed, np.array([episode]))
    recording = Recording(scheduler.name, scenario, setup.plant, [] if scenario.warmup else [take_snapshot(loop, 0)])
    values = loop.play(lambda: recording.snapshots.append(take_snapshot(loop, 0)))
    return recording, {metric: float(column[0]) for metric, column in values.items()}
