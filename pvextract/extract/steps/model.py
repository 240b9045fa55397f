"""A device with weak groups of cells behind bypass diodes: its variables and its diode.

With H(I) the voltage of the healthy device's junctions, W(I) that of the same diode with less
photocurrent and a shunt of its own, and voltages in units of Voc,

    V(I) = H - I Rs - Σ f min(m (H - W), b + β (H - I Rs) + 1 - β)

f is a group's share of the voltage, and m the share of its cells that are weak. The second term of
min() is the most that a group can lose. With β = 1 that is all its own voltage and b more, across
its bypass diodes. With β = 0 it is a constant, as when a shaded cell breaks down first.

A diode with the nNsVth a, the shunt conductance G and the current c at its knee has the voltage

    U + a (ln σ + w((c - I) / σ)),    where σ = G a and w(z) solves w + exp(w) = z
"""

import math

import numpy as np

from pvextract.compiled import Vector, in_place, inlined
from pvextract.physics.exponential import log

# The variables: c, U, Rs, ln σ, a and β of the device, and then four for each weak group.
KNEE, VOLTAGE, SERIES, LOG_SHUNT, NNSVTH, BYPASSED, SHARED = range(7)
# A group's c, f, m and ln(σ / m). The last sets the tilt of its plateau, whatever m is.
GROUP_KNEE, GROUP_SHARE, GROUP_WEAK, GROUP_LOG_TILT, PER_GROUP = range(5)
MOST_GROUPS = 3
MOST_VARIABLES = SHARED + PER_GROUP * MOST_GROUPS

BYPASS_VOLTAGE = 0.04  # b: 0.5 V across 20 cells

# A row for each variable, in units of Voc and Isc: its lowest, usual and highest value, and how
# far from the usual a device may well be. That is a weak prior, for what the curve leaves open.
LOWEST, USUAL, HIGHEST, SPREAD = range(4)
_DEVICE = (
    (0.2, 1.0, 1.2, math.inf),  # c
    (0.5, 1.0, 2.0, math.inf),  # U
    (0.0, 0.04, 0.8, 0.2),  # Rs
    (-12.0, -7.5, -2.5, 6.0),  # ln σ
    (0.004, 1 / 24, 0.2, 0.008),  # a
    (0.0, 0.8, 1.0, 0.7),  # β
)
_GROUP = (
    (0.03, 0.5, 1.0, math.inf),  # c
    (0.002, 0.3, 0.98, math.inf),  # f
    (0.02, 0.5, 1.0, 0.7),  # m
    (-13.0, -8.0, -2.5, 6.0),  # ln(σ / m)
)
RANGES = np.array(_DEVICE + MOST_GROUPS * _GROUP).T.copy()

_BLEND = 2.6  # makes the closed form of w(z) right to 0.15 for every z


@inlined
def _junction(
    knee: float, log_sigma: float, per_sigma: float, current: float
) -> tuple[float, float]:
    """A diode's voltage above U, in units of a, and how fast that falls with the current.

    w(z) tends to ln z on one side and to z on the other, and a hyperbola blends the two.
    """
    z = (knee - current) * per_sigma
    root = np.sqrt(z * z + 4.0 * _BLEND)
    forward, reverse = 1.0 + 0.5 * (root + z), 0.5 * (root - z)
    return log_sigma + log(forward) - reverse, per_sigma * (root + _BLEND) / (forward * root)


@in_place
def junctions(knee: float, log_sigma: float, current: Vector, level: Vector, fall: Vector) -> None:
    """`_junction` at each current: the hot loop of the fit."""
    per_sigma = np.exp(-log_sigma)
    for k in range(current.size):
        level[k], fall[k] = _junction(knee, log_sigma, per_sigma, current[k])


@in_place
def healthy_power(variables: Vector) -> float:
    """The maximum power with every group as good as the best, by bisection on dP/dI."""
    knee, log_sigma, nNsVth = variables[KNEE], variables[LOG_SHUNT], variables[NNSVTH]
    low, high, power = 0.0, knee, 0.0
    for _ in range(10):
        current = 0.5 * (low + high)
        level, fall = _junction(knee, log_sigma, np.exp(-log_sigma), current)
        voltage = variables[VOLTAGE] + nNsVth * level - variables[SERIES] * current
        rising = voltage > current * (nNsVth * fall + variables[SERIES])
        low, high = (current, high) if rising else (low, current)
        power = max(power, voltage * current)
    return power
