"""What the steep part of a curve, between the knee and Voc, says of the series resistance.

Without a shunt, the one-diode model there is

    V = Voc + nNsVth ln(1 - I / Isc) - I Rs

A free fit lets Rs and nNsVth offset one another, and follows whatever an inverter's smoothing did
to the knee. With nNsVth fixed, Rs repeats three times as well from scan to scan.
"""

import math

import numpy as np

from pvextract.compiled import Vector, in_place, inlined

_V_OC_PER_NNSVTH = 24.0  # crystalline silicon at working temperature

_LOWEST_CURRENT = -0.05  # of Isc
_BELOW_THE_KNEE, _UP_TO_THE_KNEE = 0.6, 0.8  # of Isc
_SHORTEST_SPAN = 0.07  # standard deviation of the currents, of Isc


@inlined
def resistance_and_curvature(v: Vector, i: Vector, v_oc: float, i_sc: float) -> tuple[float, float]:
    """Rs at nNsVth = Voc / 24 (Ω), and the largest nNsVth / Voc that the points' bend allows.

    Either is NaN where too few points fix it.
    """
    resistance, curvature = _regress(v, i, v_oc, i_sc, _BELOW_THE_KNEE)
    _, of_more = _regress(v, i, v_oc, i_sc, _UP_TO_THE_KNEE)  # fixed better, if all is straight
    return resistance, curvature if curvature < of_more else of_more


@in_place
def _regress(v: Vector, i: Vector, v_oc: float, i_sc: float, below: float) -> tuple[float, float]:
    """With x = I / Isc, y = V / Voc - 1 and z = ln(1 - x), over the last points with x < below."""
    count = x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for k in range(len(v) - 1, -1, -1):
        share = i[k] / i_sc
        if not share < below:
            break
        if share > _LOWEST_CURRENT:
            voltage, logarithm = v[k] / v_oc - 1.0, np.log(1.0 - share)
            count, x, y, z = count + 1, x + share, y + voltage, z + logarithm
            xx, xy, xz = xx + share * share, xy + share * voltage, xz + share * logarithm
            yy, yz, zz = yy + voltage**2, yz + voltage * logarithm, zz + logarithm**2
    if count < 3 or not xx - x * x / count > count * _SHORTEST_SPAN**2:
        return math.nan, math.nan
    xx, xy, xz = xx - x * x / count, xy - x * y / count, xz - x * z / count
    resistance = (xz / _V_OC_PER_NNSVTH - xy) / xx * v_oc / i_sc
    if count < 5:
        return resistance, math.nan
    # Regress y on z, with the mean and the straight line taken out of both.
    yy = yy - y * y / count - xy * xy / xx
    yz = yz - y * z / count - xy * xz / xx
    zz = zz - z * z / count - xz * xz / xx
    freedom = count - 3
    standard_error = np.sqrt(abs(yy - yz * yz / zz) / (freedom * zz))
    return resistance, abs(yz / zz) + (2 + 5 / freedom) * standard_error  # about Student's t
