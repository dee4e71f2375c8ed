"""Context-aware information lapse, ω·Q², and its two factors. States, errors and weights are (D, E, N)."""

from netcartpole.numerics.arrays import Floats, Mask
from netcartpole.numerics.compiled import kernel

Scale = tuple[float, ...]  # a tuple's length is known when compiling, so a loop over it is unrolled


@kernel
def fill_error_and_weight(
    state: Floats,
    estimate: Floats,
    scale: Scale,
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
def fill_lapse(state: Floats, estimate: Floats, scale: Scale, weight: Floats, active: Mask, lapse: Floats) -> None:
    """Fill `lapse` (E, N) with each active plant's lapse, summed over its dimensions."""
    rows = len(scale), lapse.size
    true, believed, omega = state.reshape(rows), estimate.reshape(rows), weight.reshape(rows)
    active, lapse = active.ravel(), lapse.ravel()
    for i in range(lapse.size):
        total = 0.0
        for d in range(len(scale)):
            gap = (true[d, i] - believed[d, i]) * (1 / scale[d])
            total += omega[d, i] * gap * gap
        lapse[i] = total if active[i] else 0.0
