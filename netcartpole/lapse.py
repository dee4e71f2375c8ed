"""Context-aware information lapse, ω·Q², and its two factors. States, errors and weights are (D, E, N)."""

from netcartpole.arrays import Floats, Mask
from netcartpole.compiled import kernel


@kernel
def fill_error_and_weight(
    state: Floats,
    estimate: Floats,
    scale: Floats,
    urgent: Mask,
    calm_weight: Floats,
    urgent_weight: Floats,
    error: Floats,
    weight: Floats,
) -> None:
    for d in range(len(state)):
        true, believed, gap, shrink = state[d].ravel(), estimate[d].ravel(), error[d].ravel(), 1 / scale[d]
        for i in range(true.size):
            gap[i] = (true[i] - believed[i]) * shrink
        pressing, omega = urgent[d].ravel(), weight[d].ravel()
        for i in range(true.size):
            low, high = calm_weight[i], urgent_weight[i]
            omega[i] = high if pressing[i] else low


@kernel
def fill_lapse(state: Floats, estimate: Floats, scale: Floats, weight: Floats, active: Mask, lapse: Floats) -> None:
    """Fill `lapse` (E, N) with each active plant's lapse, summed over its dimensions."""
    active, lapse = active.ravel(), lapse.ravel()
    lapse[:] = 0
    for d in range(len(state)):
        true, believed, omega, shrink = state[d].ravel(), estimate[d].ravel(), weight[d].ravel(), 1 / scale[d]
        for i in range(true.size):
            gap = (true[i] - believed[i]) * shrink
            term = omega[i] * gap * gap
            lapse[i] += term if active[i] else 0.0
