"""Vector logarithm, exponential, sine and cosine: numba's own would make a loop scalar.

The polynomials interpolate at Chebyshev nodes and are good to a few float32 roundings.
"""

import math

from capoptix_dist.kernels.compiling import inlined
from capoptix_dist.kernels.simd import bits_of, fma, from_bits, maximum, minimum, splat, to_float
from capoptix_dist.kernels.vector import Lanes

# Highest power first.
_MINUS_LOG1P_OVER_X = (
    0.0989535074,
    -0.161262479,
    0.172782061,
    -0.199133479,
    0.24968907,
    -0.33334606,
    0.500003751,
    -0.999999968,
)
_QUARTER_SINE_OVER_X = (0.000151671704, -0.00467414384, 0.0796899183, -0.64596376, 1.57079632)
_QUARTER_COSINE = (0.000858134467, -0.0208105152, 0.253650674, -1.2336982, 0.999999953)
_POWER_OF_TWO = (0.00133908634, 0.00967603192, 0.0555035711, 0.240221075, 0.693147188, 1.00000008)

_SQRT_HALF_BITS = 0x3F3504F3
_EXPONENT_BITS = 0xFF800000
_MANTISSA_WIDTH = 23
# Adding it leaves a small float's nearest integer in the low bits of the sum.
_ROUNDER = 1.5 * 2**_MANTISSA_WIDTH
_LOG_TWO = math.log(2)


@inlined
def _horner(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    value = splat(coefficients[0])
    for power in range(1, len(coefficients)):
        value = fma(value, x, coefficients[power])
    return value


@inlined
def minus_log(x: Lanes) -> Lanes:
    """−ln x, for positive x."""
    exponent = (bits_of(x) - _SQRT_HALF_BITS) & _EXPONENT_BITS
    rest = from_bits(bits_of(x) - exponent) - 1.0
    return fma(to_float(exponent), -_LOG_TWO / 2**_MANTISSA_WIDTH, rest * _horner(_MINUS_LOG1P_OVER_X, rest))


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the x, with x held within ±80."""
    power = minimum(maximum(x, -80.0), 80.0) * (1 / _LOG_TWO)
    rounded = power + _ROUNDER
    fraction = _horner(_POWER_OF_TWO, power - (rounded - _ROUNDER))
    return from_bits(bits_of(fraction) + (bits_of(rounded) << _MANTISSA_WIDTH))


@inlined
def sine_cosine(quarter_turns: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and cosine of an angle between −1 and 1 quarter turns."""
    square = quarter_turns * quarter_turns
    return quarter_turns * _horner(_QUARTER_SINE_OVER_X, square), _horner(_QUARTER_COSINE, square)
