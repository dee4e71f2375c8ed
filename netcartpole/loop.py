"""The slot, written once for a batch of episodes. Envs, evaluation and rendering all run this."""

import copy
from typing import Any, Self

import numpy as np

from netcartpole.estimators import make_estimator
from netcartpole.links import LinkView
from netcartpole.links.downlink import Downlink
from netcartpole.metrics.counters import end_games, fill_at, plants_in, tick
from netcartpole.metrics.lapse import Context, fill_error, fill_lapse
from netcartpole.metrics.tally import Tally
from netcartpole.numerics.arrays import Array, Floats, Ints, aligned_zeros, read_only, unrolled
from netcartpole.numerics.randomness import Luck
from netcartpole.scenario import Scenario
from netcartpole.schedulers.base import Rule, Setup
from netcartpole.schedulers.view import View
from netcartpole.support.errors import InputError
from netcartpole.support.settings import spread
from netcartpole.uplink import make_access

MAX_BATCH_STATES = 20_000_000  # of up to four dimensions


class Loop:
    """E episodes of N plants. Masks and counters are (E, N), states (D, E, N) and commands (U, E, N)."""

    def __init__(
        self,
        scenario: Scenario,
        setup: Setup,
        scheduler: Rule | None,
        episodes: int,
        *,
        staggered: bool = False,
        plants: Ints | None = None,
    ) -> None:
        """In a `staggered` batch, episodes start and end one by one. `plants` (E, M) leaves all others out."""
        limit = MAX_BATCH_STATES * 4 // max(4, setup.plant.dimensions)
        if (size := episodes * scenario.plants * (1 + scenario.delay)) > limit:
            raise InputError(f"envs × plants × (1 + delay) is {size:,}; the limit is {limit:,}.")
        self.scenario, self.setup = scenario, setup
        self.plants = np.tile(np.arange(scenario.plants), (episodes, 1)) if plants is None else plants
        self.shape = shape = (episodes, self.plants.shape[1])
        self._own = slice(None) if plants is None else plants  # picks each cell's entry of an (N,) array
        self.luck, self.tally = Luck(shape, with_normal=setup.plant.takes_normal), Tally(shape)

        self.plant = plant = setup.plant.select(self.plants.ravel())
        self._sensor = plant.sensor(shape)
        self.scheduler = scheduler and scheduler.for_one_batch(staggered=staggered)
        self.access = make_access(shape, setup.channels, setup.window, scheduler.ladder if scheduler else None)
        self._link = scenario.link.stepper(setup.success)
        self.estimator = make_estimator(scenario.estimator, plant, shape, scenario.delay)
        self._controller = setup.controller and setup.controller.bound(plant)
        self._downlink = None
        if plant.commands and scenario.downlink != 1:
            self._downlink = Downlink(
                spread("downlink", scenario.downlink, scenario.plants)[self._own], plant.commands.idle
            )

        self.state, self._error = (aligned_zeros((plant.dimensions, *shape)) for _ in range(2))
        self._states = (self.state, self._sensor.reading) if self._sensor else (self.state,)
        self.sensed = self._states[-1]  # schedulers and packets have this; metrics have the truth
        self._contexts = [Context(plant, states, self.plants) for states in self._states]
        self.urgent = self._contexts[0].urgent
        self.commands = np.zeros((plant.commands.size if plant.commands else 0, *shape))  # as last applied
        self.active, self.sent, self.delivered, self.failed = (aligned_zeros(shape, np.bool_) for _ in range(4))
        self.game, self._wait = (aligned_zeros(shape, np.int64) for _ in range(2))  # game: falls so far
        self.standing = np.zeros(episodes, np.int64)  # (E,) plants still in their first game
        self.lapse, self.cost, self._link_memory = (aligned_zeros(shape) for _ in range(3))
        self._scale, self._has_cost = unrolled(plant.scale), "cost" in plant.metrics
        self._failures, self.running = 0, False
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
        fill_at(plants, 0, (self.lapse, self.cost, self._link_memory))
        self.standing[rows] = self.shape[1]
        self._start_games(plants)
        self.tally.clear(rows)
        self.access.start(rows)
        if self.scheduler:
            self.scheduler.start(rows, self.shape)
        self._slot_is_open = False

    def step(self) -> None:
        """One slot. An env's agent stands in for the scheduler or for the controller."""
        self.deliver(self.schedule())
        self.advance(self.control())

    def schedule(self) -> Floats | None:
        return None if self.scheduler is None else self.scheduler(self.view())

    def deliver(self, bids: Floats | None) -> None:
        """Transmit by these priorities or back-offs. Without any, every state arrives."""
        self._open_slot()
        if bids is None:
            self.sent[:] = self.delivered[:] = self.active
        else:
            alone = self.access.grant(bids, self.active, self.luck, self.sent)
            np.logical_and(alone, self._link(self._link_view), out=self.delivered)
        self.estimator.receive(self.sensed, self.delivered)

    def control(self) -> Array:
        if self._controller is None:
            return self.commands
        return self._controller.command(self.estimator.estimate, self.estimator.age, self.active)

    def advance(self, commands: Array) -> None:
        """The rest of the slot, once the commands are chosen."""
        self.move(commands)
        self.estimator.predict(self.commands, self.active)
        self.measure()
        self.end_slot()

    def move(self, commands: Array) -> None:
        self.luck.draw()
        self.commands = self._downlink.carry(commands, self.luck) if self._downlink else commands
        if self._has_cost:
            self.cost = self.plant.cost(self.state, self.estimator.estimate, self.commands, self.active)
            self.tally.add_cost(self.cost)
        self.plant.move(self.state, self.commands, self.luck, self.active)
        if self._sensor:
            self._sensor.read(self.state, self.commands, self.luck)
        self._failures = self.plant.mark_failed(
            self.state, self.estimator.estimate, self.urgent, self.active, self.failed
        )

    def measure(self) -> None:
        fill_lapse(self.state, self.estimator.estimate, self._scale, self._contexts[0].weight, self.active, self.lapse)
        self.tally.add(self.game, self.active, self.lapse, self.estimator.age, self.failed)
        if self.access.collisions is not None:
            self.tally.add_collisions(self.access.collisions)
        self.estimator.recentre(*self._states)

    def end_slot(self) -> None:
        if self._failures and self.plant.falls:
            self._apply_falls()
        self.estimator.land(self.active)
        self.luck.next_slot()
        self.running = tick(self._wait, self.sent, self.active)
        self._slot_is_open = False

    def warm_up(self) -> None:
        for _ in range(self.scenario.warmup):
            self.step()
        self.tally.clear(np.arange(self.shape[0]))

    def view(self) -> View:
        """The coming slot as a scheduler sees it. Its arrays change when the loop moves on."""
        self._open_slot()
        return self._view

    def arrays(self) -> list[Array]:
        """All that it carries from slot to slot about each plant, as arrays (…, E, N)."""
        own = [*self._states, self.active, self.game, self._wait, self._link_memory, self.tally.totals]
        return [*own, *self.luck.arrays(), *self.estimator.arrays(), *self.access.arrays()]

    def fork(self) -> Self:
        """A loop that goes on from here by itself. What never changes is shared."""
        shared = self.scenario, self.scenario.estimator, self.setup, self.plant, self._controller, self._link
        copies = {id(part): part for part in shared}
        copies[id(self.scheduler)] = self.scheduler and self.scheduler.for_one_batch()
        return copy.deepcopy(self, copies)

    def _open_slot(self) -> None:
        if self._slot_is_open:
            return
        self.luck.draw()
        fill_error(self.sensed, self.estimator.estimate, self._scale, self._error)
        for context in self._contexts:
            context.update(self.luck)
        self._slot_is_open = True

    def _start_games(self, plants: Ints) -> None:
        self.estimator.start(plants, self.plant.start(self.luck, plants, self.game), *self._states)

    def _apply_falls(self) -> None:
        on_fall = self.scenario.on_fall
        fallen = end_games(self.failed, on_fall == "retire", self.active, self.game, self.standing)
        if on_fall == "restart":
            self._start_games(fallen)
        elif on_fall == "end":
            rows = fallen // self.shape[1]
            self.active[rows] = self.standing[rows] = 0

    def _make_views(self) -> None:
        setup, slot = self.setup, self.luck.slot[:, 0]
        by_plant = {"error": self._error, "weight": self._contexts[-1].weight, "state": self.sensed}
        by_plant["estimate"] = self.estimator.estimate
        arrays = {name: array.transpose(1, 2, 0) for name, array in by_plant.items()} | {
            "age": self.estimator.age,
            "wait": self._wait,
            "active": self.active,
            "random": self.luck.for_scheduler,
            "slot": slot,
            "success": setup.success[self._own],
            "share": setup.share,
            "mean_weight": setup.mean_weight,
            "variance": setup.plant.variance,
        }
        windows: Any = {name: read_only(array) for name, array in (arrays | self.access.feedback()).items()}
        self._view = View(**windows, channels=setup.channels, window=setup.window)
        self._link_view = LinkView(
            read_only(self.luck.for_link), self._view.slot, self._view.success, self._link_memory
        )

    # A copied window no longer follows its array, so views are made again rather than copied.
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in {"_view", "_link_view"}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()
