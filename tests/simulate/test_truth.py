import numpy as np
import polars as pl
import pvlib
import pytest

from pvextract.errors import UsageError
from pvextract.simulate import Fault, Fleet, true_days, true_rates

FLEET = Fleet(devices=4, days=400)
STRING = "site1-string04"


def of_string(*faults):
    return true_days(FLEET.with_faults(*faults)).filter(device_id=STRING)


def test_a_string_has_the_power_of_its_modules():
    first = true_days(FLEET).filter(day=FLEET.start)
    assert first["p_mp_ref"].to_list() == pytest.approx([275, 275, 275, 12 * 275], rel=0.04)


def test_true_power_is_pvlibs():
    days = of_string(Fault("bypass_diode", STRING, FLEET.day(9)))
    expected = pvlib.pvsystem.singlediode(
        days["photocurrent_ref"].to_numpy(),
        days["saturation_current_ref"].to_numpy(),
        days["resistance_series_ref"].to_numpy(),
        1 / days["conductance_shunt_ref"].to_numpy(),
        days["nNsVth_ref"].to_numpy(),
    )
    assert days["p_mp_ref"].to_numpy() == pytest.approx(expected["p_mp"].to_numpy())
    assert days["v_oc_ref"][9] / days["v_oc_ref"][8] == pytest.approx(35 / 36, abs=1e-4)


@pytest.mark.parametrize("kind", ["shunt_resistance", "uneven_shunts"])
@pytest.mark.parametrize("size", [0.005, 0.02, 0.39])
def test_a_shunt_costs_the_power_asked_for(kind, size):
    shunted = of_string(Fault(kind, STRING, FLEET.start, size))
    assert shunted["power_loss_pct"][0] == pytest.approx(100 * size, rel=1e-3)
    assert 1 - shunted["p_mp_ref"][0] / of_string()["p_mp_ref"][0] == pytest.approx(size, rel=1e-3)


def test_a_drift_grows_holds_and_ends():
    fault = Fault(
        "series_resistance", STRING, FLEET.day(10), 0.4, ramp_days=100, end=FLEET.day(300)
    )
    healthy = of_string()["resistance_series_ref"]
    added = (of_string(fault)["resistance_series_ref"] - healthy) / healthy[0]
    assert added.gather([9, 59, 109, 299, 300]).to_list() == pytest.approx([0, 0.2, 0.4, 0.4, 0])


def test_an_intermittent_fault_is_there_on_its_share_of_the_days():
    def faulty_days(**timing):
        fault = Fault("series_resistance", STRING, FLEET.day(10), 1, **timing)
        return (of_string(fault)["power_loss_pct"] > 0).to_numpy()

    at_random = faulty_days(share_of_days=0.4)
    assert not at_random[:10].any()
    assert at_random[10:].mean() == pytest.approx(0.4, abs=0.06)
    assert np.diff(at_random).sum() > 100
    regular = faulty_days(share_of_days=0.5, cycle_days=28)
    assert regular[10:66].tolist() == ([True] * 14 + [False] * 14) * 2


def test_rates_are_the_slopes_of_the_days():
    rates, days = true_rates(FLEET), true_days(FLEET)
    for device_id, indicator, rate in rates.iter_rows():
        values = days.filter(device_id=device_id)[f"{indicator}_ref"].to_numpy()
        slope, level = np.polyfit(np.arange(400) / 365.25, values, 1)
        assert rate == pytest.approx(100 * slope / level, abs=0.002)
    assert rates.filter(pl.col("indicator") == "p_mp")["rate"].n_unique() == 4


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Fleet(devices=2, sites=3), "sites must be from 1 to 2"),
        (lambda: Fleet(days=0), "days must be"),
        (lambda: Fault("rust", STRING, FLEET.start), "no kind of fault"),
        (lambda: Fault("shunt_resistance", STRING, FLEET.start, 2), "between 0 and 0.5"),
        (lambda: Fault("photocurrent", STRING, FLEET.start, float("nan")), "between 0 and 1"),
        (lambda: Fault("silent", STRING, FLEET.day(3), end=FLEET.day(3)), "must follow"),
        (lambda: Fault("silent", STRING, FLEET.start, recorded=True), "needs the fault's end"),
        (lambda: Fault("snow", STRING, FLEET.start, 0.5, hours=(8, 9)), "only shading"),
        (lambda: Fault("snow", STRING, FLEET.start, 0.5, cycle_days=9), "needs a share_of_days"),
        (lambda: FLEET.with_faults(Fault("lost_string", STRING, FLEET.start)), "in parallel"),
        (lambda: FLEET.with_faults(Fault("swapped_channels", STRING, FLEET.start)), "no next"),
        (lambda: FLEET.with_faults(Fault("silent", "roof", FLEET.start)), "no device or site"),
        (lambda: FLEET.with_faults(Fault("silent", STRING, FLEET.day(400))), "onset"),
    ],
)
def test_impossible_fleets_are_refused(make, words):
    with pytest.raises(UsageError, match=words):
        make()
