"""Elementary functions as branch-free polynomials, because a call to the C library stops a loop from vectorising."""

import math
from typing import Any

import numpy as np

from engine.numerics.jit import inlined

_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_EXP = tuple(1.0 / math.factorial(n) for n in range(12, -1, -1))
_ATANH = tuple(2.0 / n for n in range(19, 0, -2))
_SIN = tuple((-1.0) ** (n // 2) / math.factorial(n) for n in range(13, 0, -2))
_QUANTILE_ABOVE, _QUANTILE_BELOW = (0.010328, 0.802853, 2.515517), (0.001308, 0.189269, 1.432788, 1.0)
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def horner(coefficients: Any, x: float) -> float:
    """The polynomial with `coefficients`, highest power first."""
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def exp(x: float) -> float:
    """exp(x) = 2^k exp(r) with |r| <= ln(2)/2, to 1e-15. The argument is clipped to +-700; NaN stays NaN."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = x * (1.0 / math.log(2.0)) + _ROUNDER
    k = shifted - _ROUNDER
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return horner(_EXP, x - k * _LN2_HIGH - k * _LN2_LOW) * power


@inlined
def log(x: float) -> float:
    """log(x) = k ln 2 + 2 atanh((m - 1)/(m + 1)) for a positive normal x = 2^k m, to 1e-15."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    return np.float64(np.int32(k)) * math.log(2.0) + s * horner(_ATANH, s * s)


@inlined
def cos_sin(angle: float) -> tuple[float, float]:
    """cos and sin on [-pi/2, pi/2], to 1e-13, by doubling the half angle."""
    half = 0.5 * angle
    s = half * horner(_SIN, half * half)
    return 1.0 - 2.0 * s * s, 2.0 * s * math.sqrt(1.0 - s * s)


def _scaled_erfc(z: float) -> float:
    """exp(z^2) erfc(z), by Laplace's continued fraction where the product would lose digits or overflow."""
    if z < 3.0:
        return math.exp(z * z) * math.erfc(z)
    fraction = z
    for k in range(60, 0, -1):
        fraction = z + 0.5 * k / fraction
    return 1.0 / (math.sqrt(math.pi) * fraction)


def _mills_coefficients() -> tuple[float, ...]:
    """Of the polynomial p with N(-x) = exp(-x^2/2) t p(2 t - 1), where t = 4/(4 + x), by Chebyshev interpolation."""

    def scaled_tail(s: Any) -> Any:
        t = 0.5 * (s + 1.0)
        return 0.5 * np.vectorize(_scaled_erfc)((4.0 / t - 4.0) / math.sqrt(2.0)) / t

    return tuple(np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(scaled_tail, 18))[::-1])


_MILLS = _mills_coefficients()
_MILLS_EVEN, _MILLS_ODD = _MILLS[::2], _MILLS[1::2]  # a longer loop would not be unrolled


@inlined
def normal_cdf(x: float) -> float:
    """N(x), with a relative error of 1e-12 in the lower tail."""
    t = 4.0 / (4.0 + abs(x))
    s = 2.0 * t - 1.0
    tail = exp(-0.5 * x * x) * t * (horner(_MILLS_EVEN, s * s) + s * horner(_MILLS_ODD, s * s))
    return tail if x < 0.0 else 1.0 - tail


@inlined
def normal_quantile(u: float) -> float:
    """x with N(x) = u, to 1e-11 for u between 1e-12 and 1 - 1e-12.

    The start is within 4.5e-4 (Abramowitz and Stegun, 26.2.23). With r = (u - N(x)) / N'(x), the inverse's
    Taylor series then adds r + x r^2 / 2 + (1 + 2 x^2) r^3 / 6.
    """
    tail = min(u, 1.0 - u)
    t = math.sqrt(-2.0 * log(tail))
    x = horner(_QUANTILE_ABOVE, t) / horner(_QUANTILE_BELOW, t) - t
    r = (tail - normal_cdf(x)) * math.sqrt(2.0 * math.pi) * exp(0.5 * x * x)
    x += r * (1.0 + r * (0.5 * x + r * (1.0 + 2.0 * x * x) * (1.0 / 6.0)))
    return x if u < 0.5 else -x
