"""Workspaces of measured sweeps, with a known fault added to their points."""

import datetime

import numpy as np
import polars as pl

VOLTAGE, CURRENT = pl.col("Voltage_V"), pl.col("Current_A")
SCAN = ["Serial_Number", "Test_Time"]
BRIGHT_AMPERES = 6  # a scan's median Isc; about 400 W/m² for these strings
CRACK_ONSET = datetime.date(2019, 3, 28)


def write_inbox(folder, sweeps, settings='timezone = "UTC"\n'):
    (folder / "inbox").mkdir(parents=True)
    sweeps.write_parquet(folder / "inbox" / "sweeps.parquet")
    (folder / "fleet.toml").write_text(settings, encoding="utf-8")


def inverter_scans(data, half="all"):
    """The operator's rows. Odd inverters are the `tuning` half, even ones the `held-out` half."""
    points = pl.read_parquet(data / "inverter-scans" / "scans.parquet")
    odd = pl.col("Serial_Number").str.strip_prefix("INV").cast(int) % 2 == 1
    return points.filter({"all": True, "tuning": odd, "held-out": ~odd}[half])


def series_resistor(ohms):
    return VOLTAGE - CURRENT * ohms


def lost_voltage(share):
    return VOLTAGE * (1 - share)


def bright_sweeps(points):
    """A row per sweep with current in a bright scan, with the number of `strings` in that scan."""
    return (
        points.group_by(*SCAN, "PV_Input")
        .agg(i_sc=CURRENT.max())
        .filter(pl.col("i_sc") > 0)
        .filter(pl.col("i_sc").median().over(SCAN) >= BRIGHT_AMPERES)
        .with_columns(strings=pl.len().over(SCAN))
        .sort(*SCAN, "PV_Input")
    )


def in_one_scan(points, voltage, seed):
    """One bright scan of each inverter with six strings or more, with one string's voltage changed.

    Returns the rows, and the names of the changed strings.
    """
    chosen = _one_per_inverter(bright_sweeps(points).filter(pl.col("strings") >= 6), seed)
    return _planted(points.join(chosen, on=SCAN, how="semi"), chosen, voltage)


def in_last_scans(points, voltage, seed):
    """All scans, with one string of each inverter changed from its last three bright scans on.

    Only a string with five bright scans or more is chosen. Returns as `in_one_scan` does.
    """
    strings = (
        bright_sweeps(points)
        .group_by("Serial_Number", "PV_Input", maintain_order=True)
        .agg(pl.col("Test_Time").tail(3).first(), scans=pl.len())
        .filter(pl.col("scans") >= 5)
    )
    return _planted(points, _one_per_inverter(strings, seed), voltage)


def _one_per_inverter(rows, seed):
    shuffled = rows[np.random.default_rng(seed).permutation(rows.height)]
    return shuffled.unique("Serial_Number", keep="first", maintain_order=True)


def _planted(points, chosen, voltage):
    onsets = chosen.select("Serial_Number", "PV_Input", onset="Test_Time")
    faulty = pl.col("Test_Time") >= pl.col("onset")
    changed = (
        points.join(onsets, on=["Serial_Number", "PV_Input"], how="left", maintain_order="left")
        .with_columns(Voltage_V=pl.when(faulty).then(voltage.round(1)).otherwise(VOLTAGE))
        .filter(VOLTAGE >= 0)  # an inverter cannot drive a string into reverse
        .drop("onset")
    )
    return changed, sorted(chosen["Serial_Number"] + "/" + chosen["PV_Input"])


def write_cracked_module(folder, data, onset=CRACK_ONSET):
    """The outdoor module, cracked from `onset`. Returns the true loss of power in bright light (%).

    At each fraction of Voc, its current is multiplied by the ratio that was measured between a
    cracked mini-module and the same one when new.
    """
    fraction = np.linspace(0, 0.98, 99)  # at Voc itself the ratio is 0 / 0
    new, cracked = (
        _current_at(fraction, data / "cracked-module" / name)
        for name in ("initial.csv", "cracked-2.csv")
    )
    sweeps = pl.read_parquet(data / "cwru-outdoor" / "sweeps.parquet")
    currents, losses = [], []
    for row in sweeps.iter_rows(named=True):
        voltage, current = np.array(row["voltage"]), np.array(row["current"])
        if row["timestamp"].date() >= onset and voltage.max() > 0:
            power = (voltage * current).max()
            current = current * np.interp(voltage / voltage.max(), fraction, cracked / new)
            if row["poa_global"] > 700:
                losses.append(100 * (1 - (voltage * current).max() / power))
        currents.append(current)
    settings = 'timezone = "America/New_York"\n[devices.cwru-1]\ncells_in_series = 60\n'
    write_inbox(folder, sweeps.with_columns(current=pl.Series(currents)), settings)
    return float(np.median(losses))


def _current_at(fraction_of_v_oc, path):
    voltage, current = pl.read_csv(path).sort("voltage").to_numpy().T
    return np.interp(fraction_of_v_oc, voltage / voltage.max(), current)
