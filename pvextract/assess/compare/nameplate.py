"""Compare each day with the datasheet, where there are sensors and a module type."""

import numpy as np

from pvextract.assess.compare.comparison import NAMEPLATE, Comparison, deviation
from pvextract.assess.periods import Periods
from pvextract.assess.segments import where
from pvextract.assess.stc import SERIES_COST, V_OC_PER_LOG_IRRADIANCE
from pvextract.physics.diode import Circuit, key_points

_LEAST_SUNS = 0.4  # tracers' manuals ask for 400 W/m² or more
# Of each logarithm: the sensors' errors and the maker's tolerance, as standard deviations.
_NOISE = {"current": 0.03, "voltage": 0.012, "fill_factor": 0.015}
_SERIES_NOISE = 0.3  # of the datasheet's Rs, which four key points fix only roughly


def against_nameplate(periods: Periods) -> Comparison:
    """Isc and Voc are brought to STC. The fill factor hardly changes above 400 W/m²."""
    suns, spread = periods.sensor_suns, periods.segments.spread
    sensed = (suns >= _LEAST_SUNS) & ~np.isnan(periods["curve_temp_cell"])
    sensed &= ~periods.is_straight
    i_sc, v_oc, p_mp = (periods.described(f"nameplate_{name}") for name in ("i_sc", "v_oc", "p_mp"))
    circuit = Circuit(*(periods.described(f"nameplate_{name}") for name in Circuit._fields[:5]))
    expected = {
        "current": i_sc,
        "voltage": v_oc,
        "fill_factor": p_mp / (i_sc * v_oc),
        "i_mp_share": key_points(circuit).i_mp / i_sc,
    }
    logs = {
        "current": periods["curve_log_i_sc_stc"],
        "voltage": periods["curve_log_v_oc"] - np.log1p(V_OC_PER_LOG_IRRADIANCE * np.log(suns)),
        "fill_factor": periods["curve_log_fill_factor"],
        "i_mp_share": periods["curve_log_i_mp_share"],
    }
    found = {
        name: deviation(
            NAMEPLATE,
            where(sensed, spread(np.log(level)) - logs[name]),
            spread(level),
            _NOISE.get(name, 0),
        )
        for name, level in expected.items()
    }
    ohms, missing = spread(circuit.resistance_series), np.full(len(suns), np.nan)
    added = where(sensed, periods["resistance_series"] / ohms - 1)
    return Comparison(
        **found,
        series=deviation(NAMEPLATE, added, ohms, _SERIES_NOISE),
        shunt=deviation(NAMEPLATE, missing, np.nan),
        series_unit=ohms,
        series_cost=SERIES_COST * ohms * suns * spread(i_sc / v_oc),
        shunt_unit=missing,
        unalike=np.zeros(len(suns), bool),
    )
