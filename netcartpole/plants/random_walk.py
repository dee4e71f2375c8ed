"""The paper's first experiment: a Gaussian random walk whose weight is urgent now and then."""

import dataclasses

import numpy as np

from netcartpole.numerics.arrays import Floats, Mask
from netcartpole.numerics.compiled import kernel
from netcartpole.numerics.randomness import Luck
from netcartpole.plants.base import Plant


@kernel
def _walk(states: Floats, normal: Floats, noise: Floats) -> None:
    states, normal = states.ravel(), normal.ravel()
    for i in range(states.size):
        states[i] += noise[i] * normal[i]


@kernel
def _mark_violations(
    state: Floats, estimate: Floats, urgent: Mask, calm_threshold: Floats, urgent_threshold: Floats, violated: Mask
) -> int:
    state, estimate, urgent, violated = state.ravel(), estimate.ravel(), urgent.ravel(), violated.ravel()
    count = 0
    for i in range(state.size):
        loose, tight = calm_threshold[i], urgent_threshold[i]
        beyond = abs(state[i] - estimate[i]) > (tight if urgent[i] else loose)
        violated[i] = beyond
        count += beyond
    return count


@dataclasses.dataclass(frozen=True)
class RandomWalk(Plant):
    """Nothing controls it and it never falls. It fails a slot by violating that slot's error threshold."""

    dimensions = 1
    metrics = ("lapse", "violation", "age")
    falls = False

    urgent_probability: Floats
    calm_threshold: Floats
    urgent_threshold: Floats

    @property
    def scale(self) -> Floats:
        return np.ones(1)

    @property
    def mean_weight(self) -> Floats:
        return self.calm_weight + self.urgent_probability * (self.urgent_weight - self.calm_weight)

    def linearised(self) -> tuple[Floats, Floats]:
        return np.ones((len(self.noise), 1, 1)), self.noise[:, None]

    def start(self, uniforms: Floats) -> Floats:
        return np.zeros((1, uniforms.shape[1]))

    def move(self, states: Floats, push_right: Mask, normal: Floats | None, moving: Mask) -> None:
        if normal is not None:
            _walk(states, normal, self.noise)

    def mark_urgent(self, state: Floats, luck: Luck, urgent: Mask) -> None:
        np.less(luck.for_context(), self.urgent_probability, out=urgent.ravel())

    def mark_failed(self, state: Floats, estimate: Floats, urgent: Mask, active: Mask, failed: Mask) -> int:
        return _mark_violations(state, estimate, urgent, self.calm_threshold, self.urgent_threshold, failed)
