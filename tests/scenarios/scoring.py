"""Hold the public tables of a simulated workspace against its truth."""

from dataclasses import replace

import polars as pl

from pvextract.simulate import sweep_frames, true_days, true_rates
from tests.scenarios.field import SENSORS
from tests.scenarios.verdicts import is_priced, table

BRIGHT_AMPERES = 3.7  # the Isc of one string at 400 W/m²
CRITICAL_LOSS = 10  # %; a fault that costs more is no mere warning
LOSSES_POINTS = 3
RATE_ERROR = 0.5  # % a year, forgiven where the interval misses the truth


def shortcomings(scenario, folder):
    """What the run in `folder` got wrong, in words. Empty if all is right."""
    fleet, alerts = scenario.fleet, table(folder, "alerts").sort("detected_on")
    faulty = _faulty_devices(fleet)
    alerts = alerts.with_columns(cause=pl.col("kind").str.strip_prefix("site_"))
    wrong = []
    if scenario.kinds:
        fault = fleet.faults[0]
        own = alerts.filter(pl.col("cause").is_in(scenario.kinds), _concerns(fleet, fault.target))
        if own.height:
            wrong += _of_the_fault(scenario, own.row(0, named=True), folder)
        elif scenario.within and delay(fleet, fleet.last_day) < scenario.within:
            wrong.append("cannot be judged: this seed loses the sweeps that show the fault")
        else:
            wrong.append("missed")
        alerts = alerts.join(own.head(1), on="alert_id", how="anti")

    tolerated = alerts.filter(
        pl.col("cause").is_in(scenario.tolerated), pl.col("device_id").is_in(faulty).fill_null(True)
    ).head(scenario.at_most)
    if scenario.passing and tolerated["resolved_on"].has_nulls():
        wrong.append("an alert never closes")
    if scenario.minor and "critical" in tolerated["severity"]:
        wrong.append("a minor fault is critical")
    others = alerts.join(tolerated, on="alert_id", how="anti")
    wrong += [f"{n} more {kind}" for kind, n in others["kind"].value_counts().sort("kind").rows()]

    blamed = table(folder, "health").filter(status="fault")["device_id"]
    if innocent := sorted(set(blamed) - set(() if scenario.passing else faulty)):
        wrong.append(f"health calls {', '.join(innocent)} a fault")
    return wrong + (_of_the_rates(fleet, folder) if scenario.rates else [])


def _faulty_devices(fleet):
    numbers = {member.number for fault in fleet.faults for member in fleet.members_of(fault.target)}
    if any(fault.kind == "swapped_channels" for fault in fleet.faults):
        numbers |= {number + fleet.sites for number in numbers}
    return [fleet.device_ids[number] for number in numbers]


def _concerns(fleet, target):
    if target in fleet.site_names:
        return pl.col("device_id").is_null()
    names_it = pl.col("cause").is_in(SENSORS) & pl.col("message").str.contains(target, literal=True)
    return pl.col("device_id").eq_missing(target) | names_it


def _of_the_fault(scenario, alert, folder):
    fleet, fault = scenario.fleet, scenario.fleet.faults[0]
    wrong = []
    if alert["resolved_on"]:
        wrong.append("resolved while the fault lasts")
    if alert["detected_on"] < fault.onset:
        wrong.append("raised before the fault")
    if scenario.within and (days := delay(fleet, alert["detected_on"])) > scenario.within:
        wrong.append(f"raised on bright day {days}, not by {scenario.within}")
    if alert["cause"] in (*SENSORS, "silent"):
        return wrong

    loss, said = true_loss(fleet), alert["power_loss_pct"]
    # A fault that comes and goes may be priced while it is there, or over all days.
    if not any(is_priced(said, loss * share, points=1.5) for share in (1, fault.share_of_days)):
        wrong.append(f"priced at {_percent(said)}, not {_percent(loss)}")
    if loss > CRITICAL_LOSS and alert["severity"] != "critical" and not fault.hours:
        wrong.append(f"a loss of {_percent(loss)} is only a {alert['severity']}")
    if fault.target in fleet.site_names or fault.hours:
        return wrong
    health = table(folder, "health").filter(device_id=fault.target)
    if health.select("status", "kind").rows() != [("fault", alert["kind"])]:
        wrong.append(f"health says {health.select('status', 'kind').rows()}")
    if fault.share_of_days == 1 and fault.kind != "open_circuit":
        said = table(folder, "losses").filter(device_id=fault.target)["power_loss_pct"].first()
        if not is_priced(said, loss, points=LOSSES_POINTS):
            wrong.append(f"`losses` says {_percent(said)}, not {_percent(loss)}")
    return wrong


def _percent(value):
    return "nothing" if value is None else f"{value:.1f} %"


def _since_onset(fleet, fault):
    sweeps = pl.concat(sweep_frames(fleet, fault.onset))
    names = [member.device_id for member in fleet.members_of(fault.target)]
    return sweeps.filter(pl.col("device_id").is_in(names))


def delay(fleet, detected_on):
    """The days, from the first fault's onset up to this one, with a sweep at 400 W/m² or more."""
    healthy = _since_onset(replace(fleet, faults=()), fleet.faults[0])
    bright = pl.col("current").list.first() >= BRIGHT_AMPERES * fleet.strings_in_parallel
    days = healthy.filter(bright)["timestamp"].dt.date().unique()
    return (days <= detected_on).sum()


def true_loss(fleet):
    """What the first fault costs at its worst, at STC; for timed shade, the energy it takes (%)."""
    fault = fleet.faults[0]
    if fault.hours:
        power = (pl.col("voltage") * pl.col("current")).list.max().sum()
        shaded, clear = (
            _since_onset(twin, fault).select(power).item()
            for twin in (fleet, replace(fleet, faults=()))
        )
        return 100 * (1 - shaded / clear)
    names = [member.device_id for member in fleet.members_of(fault.target)]
    days = true_days(fleet).filter(pl.col("device_id").is_in(names))
    return days.group_by("device_id").agg(pl.col("power_loss_pct").max())["power_loss_pct"].median()


def _of_the_rates(fleet, folder):
    """A device may have no rate of power if its own sensor is at fault."""
    truth = true_rates(fleet).filter(indicator="p_mp").rename({"rate": "true"})
    rates = truth.join(table(folder, "degradation"), on=["device_id", "indicator"], how="left")
    excused = [fault.target for fault in fleet.faults]
    missing = rates.filter(pl.col("rate").is_null(), ~pl.col("device_id").is_in(excused))
    off = rates.filter(
        ~pl.col("true").is_between("ci_low", "ci_high"),
        (pl.col("rate") - pl.col("true")).abs() > RATE_ERROR,
    )
    return [f"{missing.height} devices have no rate"] * bool(missing.height) + [
        f"{row['device_id']} has a rate of {row['rate']:.1f} ({row['ci_low']:.1f} to "
        f"{row['ci_high']:.1f}) % a year, not {row['true']:.1f}"
        for row in off.head(2).iter_rows(named=True)
    ]
