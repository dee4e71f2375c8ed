"""A user's own estimator: a function that predicts, or an object with `predict`, `correct` or both."""

import dataclasses
from typing import Any

import numpy as np

from netcartpole.estimators.base import Estimator
from netcartpole.numerics.arrays import Array, Floats, Ints, Mask, as_numbers
from netcartpole.plants.base import Dynamics
from netcartpole.plants.commands import LARGEST
from netcartpole.support.errors import InputError, called, whole_number
from netcartpole.support.plugins import name_of

MAX_MEMORY = 10_000


@dataclasses.dataclass(frozen=True, slots=True)
class Prediction:
    """What `predict` is given, for M plants. It returns their next estimates."""

    estimate: Floats  # (M, D)
    command: Array  # (M, U) as applied in this slot
    modelled: Floats  # (M, D) what dead reckoning would answer
    age: Ints  # (M,)
    memory: Floats  # (M, memory_size) the estimator's own, to write in; zero when a game begins


@dataclasses.dataclass(frozen=True, slots=True)
class Correction:
    """What `correct` is given, for the M plants whose packets have just landed. It returns their new estimates."""

    estimate: Floats  # (M, D)
    packet: Floats  # (M, D) already carried through any delay by `predict`
    age: Ints  # (M,) of the estimate that it corrects
    memory: Floats


class CustomEstimator(Estimator):
    def __init__(self, plugin: Any, plant: Dynamics, shape: tuple[int, int], delay: int) -> None:
        super().__init__(plant, shape, delay)
        self._name, self._correct = name_of(plugin), getattr(plugin, "correct", None)
        self._predict = getattr(plugin, "predict", plugin if callable(plugin) else None)
        size = whole_number("memory_size", getattr(plugin, "memory_size", 1), 0, MAX_MEMORY)
        self._memory = np.zeros((*shape, size))

    def start(self, plants: Ints, states: Floats, *others: Floats) -> None:
        super().start(plants, states, *others)
        self._memory[np.unravel_index(plants, self.age.shape)] = 0

    def roll(self, plant: Dynamics, states: Floats, commands: Array, moving: Mask, owners: Ints | None) -> None:
        before = plant.rows(states, moving)
        plant.move(states, commands, None, moving)
        if self._predict and len(before):
            who = moving if owners is None else np.unravel_index(owners, self.age.shape)
            view = Prediction(
                before, commands[:, moving].T, plant.rows(states, moving), self.age[who], self._memory[who]
            )
            states[:, moving] = self._answer(self._predict, view)
            if owners is None:  # a packet on its way leaves no trace
                self._memory[who] = view.memory

    def adopt(self, packets: Floats, arrived: Mask) -> None:
        rows = self._plant.rows
        view = Correction(
            rows(self.estimate, arrived), rows(packets, arrived), self.age[arrived], self._memory[arrived]
        )
        super().adopt(packets, arrived)
        if self._correct and len(view.age):
            self.estimate[:, arrived] = self._answer(self._correct, view)
            self._memory[arrived] = view.memory

    def _answer(self, method: Any, view: Prediction | Correction) -> Floats:
        culprit, shape = f"estimator '{self._name}'", view.estimate.shape
        answer = as_numbers(called(culprit, method, view))
        if answer is None or answer.shape != shape:
            found = "something other than numbers" if answer is None else f"shape {answer.shape}"
            raise InputError(f"{culprit} returned {found}: return one estimate per row, shape {shape}.")
        if np.isnan(answer).any():
            raise InputError(f"{culprit} returned NaN.")
        return answer.reshape(shape[0], -1).astype(np.float64).clip(-LARGEST, LARGEST).T
