"""Plants as a user would write them."""

import numpy as np

import netcartpole

LIMITS = np.array([2.4, np.inf, np.radians(12), np.inf])


class Pole(netcartpole.Plant):
    limits = -LIMITS, LIMITS
    scale = LIMITS[[0, 0, 2, 2]]
    choices = (-10, 10)

    def start(self, count, random):
        return random.uniform(-0.05, 0.05, (count, 4))

    def step(self, state, command, random):
        _, speed, angle, spin = state.T
        drive = (command + random.normal(0, 10) + 0.05 * spin**2 * np.sin(angle)) / 1.1
        spin_rate = (9.8 * np.sin(angle) - np.cos(angle) * drive) / (0.5 * (4 / 3 - np.cos(angle) ** 2 / 11))
        return state + 0.02 * np.column_stack([speed, drive - 0.05 * spin_rate * np.cos(angle) / 1.1, spin, spin_rate])

    def controller(self, estimate):
        return np.where(estimate @ [0.012, 0.06, 1, 0.27] > 0, 10, -10)

    def urgent(self, state):
        return (state[:, ::2] * state[:, 1::2] > 0).repeat(2, axis=1)


class Drifter(netcartpole.Plant):
    """A scalar linear plant under its LQR gain."""

    def __init__(self, growth=1.1):
        self.growth = growth

    def start(self, count, random):
        return np.zeros(count)

    def step(self, state, command, random):
        return self.growth * state + command + random.standard_normal(state.shape)

    def controller(self, estimate):
        return -0.70343 * estimate

    def cost(self, state, command):
        return state**2 + command**2
