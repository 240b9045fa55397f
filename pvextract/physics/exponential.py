"""An exponential and a logarithm that the compiler can vectorise, unlike the C library's."""

import math

import numpy as np

from pvextract.compiled import inlined

_LIMIT = 700.0
_LOG2_E = 1 / math.log(2)
# ln 2 in two parts, so that an integer times the first is exact (Cody and Waite 1980).
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
# Adding this rounds to an integer, and leaves that, with the exponent's bias, in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def exp(x: float) -> float:
    """e^x to a few units in the last place, with x held within ±700 so that nothing overflows.

    With x = k ln 2 + r and |r| ≤ ln 2 / 2, it is 2^k times a Taylor series in r, summed by
    Estrin's scheme, whose terms do not wait for one another.
    """
    x = _LIMIT if x > _LIMIT else x
    x = -_LIMIT if x < -_LIMIT else x
    rounded = x * _LOG2_E + _ROUNDER
    k = rounded - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    c = _TAYLOR
    r2 = r * r
    r4 = r2 * r2
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2 + (c[12] + c[13] * r) * r4
    power_of_two = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return (low + (middle + high * r4) * r4) * power_of_two


@inlined
def log(x: float) -> float:
    """ln x of a positive number, to 3e-8: enough for a model that only approximates.

    With x = 2^k m and m between 1/√2 and √2, it is k ln 2 and a series in (m - 1) / (m + 1).
    """
    bits = np.float64(x).view(np.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    m = np.int64(bits - (k << 52)).view(np.float64)
    t = (m - 1.0) / (m + 1.0)
    t2 = t * t
    return np.int32(k) * math.log(2) + t * (2.0 + t2 * (2 / 3 + t2 * (2 / 5 + t2 * (2 / 7))))
