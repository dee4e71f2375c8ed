"""The slot, written once for a batch of episodes. Envs, evaluation and rendering all run this."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netcartpole.estimators import DeadReckoning
from netcartpole.links import LinkView
from netcartpole.metrics.counters import end_games, fill_at, plants_in, tick
from netcartpole.metrics.lapse import fill_error_and_weight, fill_lapse
from netcartpole.metrics.tally import Tally
from netcartpole.numerics.arrays import Floats, Ints, Mask, aligned_zeros, read_only
from netcartpole.numerics.randomness import Luck
from netcartpole.scenario import Scenario
from netcartpole.schedulers.base import Priorities, Setup
from netcartpole.schedulers.custom import CheckedPriorities
from netcartpole.schedulers.view import View
from netcartpole.support.errors import InputError
from netcartpole.uplink.central import grant_channels

MAX_BATCH_STATES = 20_000_000


class Loop:
    """E episodes of N plants. Masks and counters are (E, N); states are (D, E, N)."""

    def __init__(self, scenario: Scenario, setup: Setup, scheduler: Priorities | None, episodes: int) -> None:
        if (size := episodes * scenario.plants * (1 + scenario.delay)) > MAX_BATCH_STATES:
            raise InputError(f"envs × plants × (1 + delay) is {size:,}; the limit is {MAX_BATCH_STATES:,}.")
        self.scenario, self.setup = scenario, setup
        self.scheduler = scheduler.for_one_batch() if isinstance(scheduler, CheckedPriorities) else scheduler
        self.shape = shape = (episodes, scenario.plants)
        self.plant = setup.plant.tiled(episodes)
        self.luck = Luck(shape)
        self.estimator = DeadReckoning(self.plant, shape, scenario.delay)
        self.tally = Tally(shape)
        self.state, self._error, self._weight = (aligned_zeros((self.plant.dimensions, *shape)) for _ in range(3))
        self.urgent = aligned_zeros(self.state.shape, np.bool_)
        self.active, self.sent, self.delivered, self.failed = (aligned_zeros(shape, np.bool_) for _ in range(4))
        self.push_right = aligned_zeros(shape, np.bool_)
        self.game, self._wait = (aligned_zeros(shape, np.int64) for _ in range(2))  # game: falls so far
        self.standing = np.zeros(episodes, np.int64)  # (E,) plants still in their first game
        self.lapse, self._link_memory = (aligned_zeros(shape) for _ in range(2))
        self._link = scenario.link.stepper(setup.success)
        self._scale = tuple(self.plant.scale.tolist())
        self._failures, self._running = 0, False
        self._slot_is_open = False
        self._make_views()

    def start(self, seed: int, episodes: Ints, rows: Ints | None = None) -> None:
        """Begin the numbered episodes, in all rows of the batch or in the given ones."""
        rows = np.arange(self.shape[0]) if rows is None else rows
        self.luck.assign(seed, rows, episodes)
        plants = plants_in(rows, self.shape[1])
        fill_at(plants, 1, (self.active,))
        fill_at(plants, 0, (self.sent, self.delivered, self.failed))
        fill_at(plants, 0, (self.game,))
        fill_at(plants, 1, (self._wait,))  # so that a plant never scheduled has waited longer than any other
        fill_at(plants, 0, (self.lapse, self._link_memory))
        self.standing[rows] = self.shape[1]
        self._start_games(plants)
        self.tally.clear(rows)
        if isinstance(self.scheduler, CheckedPriorities):
            self.scheduler.reset(rows, self.shape)
        self._slot_is_open = False

    def step(self) -> None:
        """One slot. An env's agent stands in for the scheduler or for the controller."""
        self.deliver(self.schedule())
        self.advance(self.control())

    def schedule(self) -> Floats | None:
        return None if self.scheduler is None else self.scheduler(self.view())

    def deliver(self, priorities: Floats | None) -> None:
        """Transmit by these priorities. Without any, every state arrives."""
        self._open_slot()
        if priorities is None:
            self.sent[:] = self.delivered[:] = self.active
        else:
            grant_channels(priorities, self.active, self.scenario.channels, self.sent)
            np.logical_and(self.sent, self._link(self._link_view), out=self.delivered)
        self.estimator.receive(self.state, self.delivered)

    def control(self) -> Mask:
        """Where to push right. The random walk has no controller, and ignores the answer."""
        controller = self.setup.controller
        return self.active if controller is None else controller.score(self.estimator.estimate, self.active) > 0

    def advance(self, push_right: Mask) -> None:
        """The rest of the slot, once the pushes are chosen."""
        self.move(push_right)
        self.estimator.predict(push_right, self.active)
        self.measure()
        self.end_slot()

    def move(self, push_right: Mask) -> None:
        self.luck.draw()
        self.push_right = push_right
        self.plant.move(self.state, push_right, self.luck.normal, self.active)
        self._failures = self.plant.mark_failed(
            self.state, self.estimator.estimate, self.urgent, self.active, self.failed
        )

    def measure(self) -> None:
        fill_lapse(self.state, self.estimator.estimate, self._scale, self._weight, self.active, self.lapse)
        self.tally.add(self.game, self.active, self.lapse, self.estimator.age, self.failed)

    def end_slot(self) -> None:
        if self._failures and self.plant.falls:
            self._apply_falls()
        self.estimator.land(self.active)
        self.luck.next_slot()
        self._running = tick(self._wait, self.sent, self.active)
        self._slot_is_open = False

    def play(self, after_slot: Callable[[], None] | None = None) -> dict[str, Floats]:
        """Run episodes that were started together to their ends, and return their metrics."""
        for _ in range(self.scenario.warmup):
            self.step()
        self.tally.clear(np.arange(self.shape[0]))
        for _ in range(self.scenario.max_steps):
            self.step()
            if after_slot:
                after_slot()
            if not self._running:
                break
        return self.tally.metrics(self.plant.metrics)

    def view(self) -> View:
        """The coming slot as a scheduler sees it. Its arrays change when the loop moves on."""
        self._open_slot()
        return self._view

    def _open_slot(self) -> None:
        if self._slot_is_open:
            return
        plant = self.plant
        self.luck.draw()
        plant.mark_urgent(self.state, self.luck, self.urgent)
        fill_error_and_weight(
            self.state, self.estimator.estimate, self._scale, self.urgent,
            plant.calm_weight, plant.urgent_weight, self._error, self._weight,
        )  # fmt: skip
        self._slot_is_open = True

    def _start_games(self, plants: Ints) -> None:
        self.estimator.start(plants, self.plant.start(self.luck.for_starts(plants, self.game)), self.state)

    def _apply_falls(self) -> None:
        on_fall = self.scenario.on_fall
        fallen = end_games(self.failed, self._failures, on_fall == "retire", self.active, self.game, self.standing)
        if on_fall == "restart":
            self._start_games(fallen)
        elif on_fall == "end":
            rows = fallen // self.scenario.plants
            self.active[rows] = self.standing[rows] = 0

    def _make_views(self) -> None:
        setup, slot = self.setup, self.luck.slot[:, 0]
        by_plant = {"error": self._error, "weight": self._weight, "state": self.state}
        by_plant["estimate"] = self.estimator.estimate
        arrays = {name: array.transpose(1, 2, 0) for name, array in by_plant.items()} | {
            "age": self.estimator.age,
            "wait": self._wait,
            "active": self.active,
            "random": self.luck.for_scheduler,
            "slot": slot,
            "success": setup.success,
            "share": setup.share,
            "mean_weight": setup.mean_weight,
            "variance": setup.plant.variance,
        }
        self._view = View(**{name: read_only(array) for name, array in arrays.items()}, channels=setup.channels)
        self._link_view = LinkView(
            read_only(self.luck.for_link), self._view.slot, self._view.success, self._link_memory
        )

    # A copied window no longer follows its array, so views are made again rather than copied.
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in {"_view", "_link_view"}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()
