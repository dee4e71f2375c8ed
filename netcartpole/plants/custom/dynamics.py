"""A user's plant, made to meet the loop's contract."""

import numpy as np

from netcartpole.numerics.arrays import Array, Floats, Ints, Mask, covariance_factor
from netcartpole.numerics.randomness import Luck
from netcartpole.plants.base import Dynamics, Units
from netcartpole.plants.commands import Commands
from netcartpole.plants.custom import draws
from netcartpole.plants.custom.calls import Calls
from netcartpole.plants.custom.plant import Plant
from netcartpole.plants.limits import RUNAWAY, mark_outside
from netcartpole.plants.sensors import Sensor, noisy_sensor
from netcartpole.support.errors import InputError

_SAMPLES = 4096
_NUDGE = 1e-5
_TRIAL_ROWS = 64


class CustomDynamics(Dynamics):
    controllers = ("own",)
    per_plant = ("_sensor_noise",)
    commands: Commands

    def __init__(self, plant: Plant, sensor_noise: Floats, calm_weight: Floats, urgent_weight: Floats) -> None:
        self._calls = calls = Calls(plant)
        self.name, self.dimensions, self.commands = calls.name, len(calls.rest), calls.commands()
        self._sensor_noise = sensor_noise
        self.scale = calls.numbers("scale", plant.scale, self.dimensions)
        if not ((self.scale > 0) & np.isfinite(self.scale)).all():
            raise calls.refusal("scale", "give positive numbers")
        self.falls, self.may_diverge = plant.limits is not None, plant.limits is None
        self.metrics = (*("steps", "first_fall") * self.falls, *("cost",) * hasattr(plant, "cost"), "lapse", "age")
        self._bound = RUNAWAY * np.maximum(1, np.maximum(self.scale, np.abs(calls.rest)))
        low, high = calls.bounds("limits", self.dimensions)
        if ((calls.rest < low) | (calls.rest > high)).any():
            raise calls.refusal("limits", f"its mean start, {calls.rest.tolist()}, lies outside them")
        self.limits = (low, high) if self.falls else None
        inside = np.nextafter(self._bound, 0)
        self._edges = np.maximum(low, -inside), np.minimum(high, inside)
        if plant.labels is not None:
            self.labels = tuple(map(str, np.atleast_1d(plant.labels)))
            if len(self.labels) != self.dimensions:
                raise calls.refusal("labels", f"give {self.dimensions}, one per dimension")
        self.mean_weight = np.ones(len(sensor_noise))
        if hasattr(plant, "urgent"):
            self.weights, self.mean_weight = (calm_weight, urgent_weight), (calm_weight + urgent_weight) / 2
        self._motion, self._effect = self._near_rest()
        self._refuse_mixed_rows()

    def _near_rest(self) -> tuple[Floats, Floats]:
        """The motion by central differences, and the disturbance by sampling, at the mean start and its command."""
        rest, size = self._calls.rest, self.dimensions
        command = self.control(rest.reshape(size, 1, 1), np.ones((1, 1), np.bool_)).ravel()

        def moved(states: Floats, random: draws.Draws) -> Floats:
            return self._calls.step(states.copy(), np.tile(command, (len(states), 1)), random).clip(
                -self._bound, self._bound
            )

        nudges = _NUDGE * np.diag(self.scale)
        states, means = np.vstack([rest + nudges, rest - nudges, rest]), draws.at_their_means(2 * size + 1)
        ahead = moved(states, means)
        if not np.array_equal(ahead, moved(states, draws.at_their_means(len(states)))):
            raise InputError(
                f"step of plant '{self.name}' answers the same input in two ways. Take every draw from its `random` "
                "argument, and keep nothing on self: the estimator runs the same step, without the disturbance."
            )
        motion = ((ahead[:size] - ahead[size:-1]) / self.scale).T / (2 * _NUDGE)
        sample = draws.evenly_spread(_SAMPLES, *means.taken.values())
        shaken = (moved(np.tile(rest, (_SAMPLES, 1)), sample) - ahead[-1]) / self.scale
        return motion, covariance_factor(shaken.T @ shaken / _SAMPLES)

    def _refuse_mixed_rows(self) -> None:
        """A sum or a norm without an axis makes each plant depend on the batch that it happens to be in."""
        units = self.units
        spread = np.random.RandomState(0).uniform(-1, 1, (self.dimensions, 1, _TRIAL_ROWS))
        states = units.rest[:, None, None] + spread * np.minimum(units.state / 2, units.error)[:, None, None]

        def answers(count: int) -> dict[str, Array]:
            some, active = states[..., :count].copy(), np.ones((1, count), np.bool_)
            found = {"controller": (commands := self.control(some, active))}
            if "cost" in self.metrics:
                found["cost"] = self.cost(some, some, commands, active)
            if self.weights:
                self._mark_urgent(some, urgent := np.zeros(some.shape, np.bool_))
                found["urgent"] = urgent
            self.move(some, commands, None, active)
            return found | {"step": some}

        many, few = answers(_TRIAL_ROWS), answers(3)
        for method, answer in few.items():
            if not np.allclose(answer, many[method][..., :3], rtol=1e-5, atol=1e-6 * np.abs(answer).max()):
                raise InputError(
                    f"{method} of plant '{self.name}' mixes its rows: its answer for one plant depends on the others. "
                    "Give sums, norms and maxima an axis, as in np.linalg.norm(state, axis=1)."
                )

    def linearised(self) -> tuple[Floats, Floats]:
        count = len(self.mean_weight)
        return np.broadcast_to(self._motion, (count, *self._motion.shape)), np.broadcast_to(
            self._effect, (count, *self._effect.shape)
        )

    @property
    def units(self) -> Units:
        usual = super().units
        low, high = self.limits or (-np.inf, np.inf)
        room = np.maximum(self._calls.rest - low, high - self._calls.rest)
        weight = 9.0 if self.weights else 1.0
        return Units(self._calls.rest, np.where(np.isfinite(room), room, usual.state), usual.error, weight)

    def rows(self, states: Floats, chosen: Mask) -> Floats:
        return super().rows(states, chosen).reshape(-1, *self._calls.state_shape)

    def start(self, luck: Luck, plants: Ints, game: Ints) -> Floats:
        random = draws.for_start(luck, plants, game)
        states = self._calls.call("start", len(plants), [self._calls.state_shape], len(plants), random)
        return np.ascontiguousarray(states.clip(-self._bound, self._bound).T)

    def move(self, states: Floats, commands: Array, luck: Luck | None, moving: Mask) -> None:
        if count := int(moving.sum()):
            random = draws.at_their_means(count) if luck is None else draws.for_step(luck, moving, count)
            ahead = self._calls.step(states[:, moving].T, commands[:, moving].T, random)
            states[:, moving] = ahead.clip(-self._bound, self._bound).T

    def mark_failed(self, state: Floats, estimate: Floats, urgent: Mask, active: Mask, failed: Mask) -> int:
        return mark_outside(state, *self._edges, active, failed)

    def sensor(self, shape: tuple[int, int]) -> Sensor | None:
        return noisy_sensor(self._sensor_noise, self.scale, shape)

    def mark_urgent(self, state: Floats, luck: Luck, urgent: Mask) -> None:
        self._mark_urgent(state, urgent)

    def _mark_urgent(self, state: Floats, urgent: Mask) -> None:
        rows = self.rows(state, np.ones(state.shape[1:], np.bool_))
        answer = self._calls.call("urgent", len(rows), [(), self._calls.state_shape], rows)
        urgent[:] = answer.T.reshape(-1, *state.shape[1:]) != 0

    def control(self, estimates: Floats, active: Mask) -> Array:
        return self.commands.asked(
            f"controller of plant '{self.name}'", self._calls.plant.controller, self.rows(estimates, active), active
        )

    def cost(self, state: Floats, estimate: Floats, commands: Array, active: Mask) -> Floats:
        costs = np.zeros(active.shape)
        if count := int(active.sum()):
            given = self.rows(state, active), commands[:, active].T.reshape(-1, *self._calls.command_shape)
            costs[active] = self._calls.call("cost", count, [(), (1,)], *given)[:, 0].clip(max=1e100)
        if (costs < 0).any():
            raise InputError(f"cost of plant '{self.name}' returned {costs.min():g}: a cost is 0 or more.")
        return costs
