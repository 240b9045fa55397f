"""Evidence from steps in the curve, which a passing shadow makes as well as damage does."""

import numpy as np

from pvextract.assess.detect.episodes import ENOUGH, ONE_OF_THREE, Evidence
from pvextract.assess.detect.signals import stands_alone, timeline_of
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Mask, where
from pvextract.settings.trends import Alerts

_LEAST_COST = 0.01  # of the power
_ALL_DAY_SHARE, _ALL_DAY_SWEEPS, _ALL_DAY_HOURS = 0.75, 3, 2
_FEW_CELLS = 0.5  # of a group's cells; a crack or a leaf weakens a tenth, and a broad shadow all
_SAME_DEPTH = 0.05  # of the current


def step_evidence(periods: Periods, limits: Alerts) -> Evidence:
    """Steps that take `power_pct` of a day's energy, or show in `stepped_pct` of its sweeps."""
    share, energy = periods["n_stepped"] / periods["n_bright_curves"], periods["energy_mismatch"]
    unpriced = np.isnan(periods["step_current_share"])
    often = share * 100 / limits.stepped_pct
    often = np.minimum(often, np.where(unpriced, np.inf, energy / _LEAST_COST))
    bright = ~np.isnan(periods.curves.suns)
    level = where(bright, np.maximum(often, energy * 100 / limits.power_pct))

    all_day, few_cells = stepped_all_day(periods), periods["step_weak_cell_share"] < _FEW_CELLS
    weight = timeline_of(periods).weight
    # A broad shadow must be seen in three scans, and be alike in all.
    broad = np.minimum(weight, ONE_OF_THREE) * _recurs(periods, level > 1)
    first, campaign = stands_alone(periods)
    at_once = ((first | campaign) & all_day) | (campaign & few_cells)
    return Evidence(
        level, weight=np.select([at_once, all_day | few_cells], [ENOUGH, weight], broad)
    )


def stepped_all_day(periods: Periods) -> Mask:
    stepped, hours = periods["n_stepped"], periods["stepped_hours"].astype(np.int64)
    often = stepped >= np.maximum(_ALL_DAY_SWEEPS, _ALL_DAY_SHARE * periods["n_bright_curves"])
    lasting = np.any([hours & hours >> apart for apart in range(_ALL_DAY_HOURS, 12)], axis=0)
    return often & lasting


def _recurs(periods: Periods, stepped: Mask) -> Mask:
    """Whether a day's steps are like those of the stepped day before; the first of a run counts.

    A passing shadow has another hour and another depth each time.
    """
    hours, depth = periods["stepped_hours"].astype(np.int64), periods["step_current_share"]
    last = periods.segments.previous_row(stepped)
    bright = periods.segments.running_count(~np.isnan(periods.curves.suns))
    is_first = (last < 0) | (bright - bright[last] > np.where(periods.scanned, 2, 2 * ENOUGH))
    same_depth = ~(np.abs(depth - depth[last]) > _SAME_DEPTH)
    same_hour = hours & hours[last] > 0
    has_several = periods["n_stepped"] > 1
    return is_first | np.where(periods.scanned, same_depth, same_hour & (same_depth | has_several))
