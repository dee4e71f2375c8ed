"""The paper's link."""

import numpy as np

from netcartpole.links.base import Link, LinkView, Step
from netcartpole.numerics.arrays import Floats, Mask
from netcartpole.numerics.compiled import kernel


@kernel
def _below(random: Floats, success: Floats) -> Mask:
    good = np.empty(random.shape, np.bool_)
    for episode in range(len(random)):
        for plant in range(success.size):
            good[episode, plant] = random[episode, plant] < success[plant]
    return good


def independent_losses(view: LinkView) -> Mask:
    return _below(view.random, view.success)


class Bernoulli(Link):
    """Link i is good with probability `success[i]`, independently in each slot."""

    model = "bernoulli"

    @property
    def memoryless(self) -> bool:
        return True

    def stepper(self, success: Floats) -> Step:
        return independent_losses
