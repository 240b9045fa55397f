"""Evidence of an open circuit: a device that gave current, and gives none while its peers do."""

import numpy as np
import polars as pl

from pvextract.assess.detect.episodes import ENOUGH, SCAN_WEIGHT, Evidence
from pvextract.assess.detect.signals import stands_alone
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices, Segments, first_known, sort_key, where
from pvextract.compiled import Vector

_OPEN_SHARE = 0.01  # of the peers' current
_ONSET_ONLY = 0.01  # a weight that dates the onset, and adds up to nothing
_LONGEST_MISS = 2  # scans in a row that an inverter may skip an input for


def open_circuit_evidence(periods: Periods) -> Evidence:
    """Two empty days suffice. An input that has missed scans before must miss more than it did."""
    has_curve, peak, devices = periods["n_usable"] > 0, periods["peak_i_sc"], periods.by_device
    lit = where(~np.isnan(periods.curves.suns), peak / periods.each_day("strings_in_parallel"))
    of_peers = _highest_in_group(periods, lit)
    none = (periods["n_without_current"] > 0) & ~has_curve & ~(peak > _OPEN_SHARE * of_peers)
    is_empty = none & (of_peers > 0)
    is_open = is_empty & (devices.running_count(has_curve) > 0)

    count, last_curve = devices.running_count(is_open), devices.latest_row(has_curve)
    run = np.where(is_open, count - count[last_curve], 0)
    # Empty scans before its first curve count as one miss: it may have been connected late.
    longest = np.maximum(devices.running_max(run), devices.running_count(is_empty) > 0)
    missed_before = np.minimum(longest[last_curve], _LONGEST_MISS)
    needed = np.where(stands_alone(periods)[1], 1, 2) + missed_before
    weight = np.where(periods.scanned, np.where(run >= needed, ENOUGH, _ONSET_ONLY), SCAN_WEIGHT)
    return Evidence(where(is_open | has_curve, 2.0 * is_open), weight=weight, ends_at_once=True)


def _highest_in_group(periods: Periods, values: Vector) -> Vector:
    """On each day, the highest value of the device's inverter or, if it has none, of its site."""
    shared = pl.col("inverter").is_not_null() & (
        pl.col("device").n_unique().over("site", "inverter") > 1
    )
    on_inverter = periods.each_day(shared) == 1
    in_reference = periods.each_day("in_reference_group") == 1
    found = []
    for columns, counted in (
        (["site", "inverter"], values),
        (["site"], where(in_reference, values)),
    ):
        group = periods.each_day(pl.struct(columns).rank("dense")).astype(np.int64)
        key = sort_key(group, periods.day)
        order: Indices = np.argsort(key, kind="stable")
        days, highest = Segments.of(key[order]), np.empty(len(key))
        highest[order] = days.spread(days.max(counted[order]))
        found.append(highest)
    return first_known(np.where(on_inverter, *found), 0)
