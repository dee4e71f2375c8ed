"""Sine, cosine, logarithm and clipping without branches or calls, so that kernels which use them are vectorised."""

import math
from typing import Any

import numpy as np

from netcartpole.numerics.compiled import fma, inlined

# Taylor coefficients, highest power first. Each has an even number of terms, enough for float64 on the reduced ranges.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(9, -1, -1))
_TWICE_ARTANH = tuple(2 / (2 * k + 1) for k in range(9, -1, -1))

_HALF_PI = math.pi / 2
_HALF_PI_REMAINDER = math.cos(_HALF_PI)  # what float64 drops from π/2
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_2 = math.log(2)


@inlined
def within(value: float, bound: float) -> float:
    """Clipped to ±`bound`; NaN becomes `bound`."""
    value = value if value < bound else bound
    return value if value > -bound else -bound


@inlined
def _polynomial(x: Any, coefficients: tuple[Any, ...]) -> Any:
    """Horner's rule on the odd and the even powers apart, which halves the chain of steps that wait for each other."""
    odd, even = coefficients[0], coefficients[1]
    for k in range(2, len(coefficients), 2):
        odd, even = fma(odd, x * x, coefficients[k]), fma(even, x * x, coefficients[k + 1])
    return fma(odd, x, even)


@inlined
def sin_cos(angle: float) -> tuple[float, float]:
    """Within 1e-15 for angles up to 1e9 radians, where plants saturate."""
    quarters = np.rint(angle * (1 / _HALF_PI))
    rest = fma(-quarters, _HALF_PI_REMAINDER, fma(-quarters, _HALF_PI, angle))
    sine = rest * _polynomial(rest * rest, _SINE)
    cosine = _polynomial(rest * rest, _COSINE)
    quadrant = np.int32(quarters)
    if quadrant & 1:
        sine, cosine = cosine, -sine
    if quadrant & 2:
        sine, cosine = -sine, -cosine
    return sine, cosine


@inlined
def log(x: float) -> float:
    """For positive normal numbers: split off a power of two, then sum the series of 2·artanh((m − 1)/(m + 1))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    ratio = (mantissa - 1) / (mantissa + 1)
    return fma(np.float64(np.int32(exponent)), _LOG_2, ratio * _polynomial(ratio * ratio, _TWICE_ARTANH))


# In single precision, for draws that need no more: twice as many fit in a vector, and the series are half as long.
_SINE_32, _COSINE_32, _TWICE_ARTANH_32 = (tuple(map(np.float32, c[-4:])) for c in (_SINE, _COSINE, _TWICE_ARTANH))
_ROOT_HALF_BITS_32 = np.float32(math.sqrt(0.5)).view(np.int32)


@inlined
def log_32(x: Any) -> Any:
    """Like `log`, within 1e-6."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _ROOT_HALF_BITS_32) >> np.int32(23))
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(np.float32)
    ratio = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    return fma(np.float32(exponent), np.float32(_LOG_2), ratio * _polynomial(ratio * ratio, _TWICE_ARTANH_32))


@inlined
def point_on_circle(word: np.uint32) -> tuple[Any, Any]:
    """A uniform point of the unit circle from 32 random bits, within 1e-5: an angle within ±45°, then reflections."""
    angle = (np.float32(np.int32(word << np.uint32(2))) + np.float32(2)) * np.float32(math.pi / 2**33)
    sine, cosine = angle * _polynomial(angle * angle, _SINE_32), _polynomial(angle * angle, _COSINE_32)
    if np.uint32(word) & np.uint32(1 << 31):
        cosine = -cosine
    return (sine, cosine) if np.uint32(word) & np.uint32(1 << 30) else (cosine, sine)
