import numpy as np
import polars as pl
import pvlib
import pytest

from tests.plain_fleet import MODULES, Plain, assess_plain, day, ramp, step

DEVICES = {
    "desoto": Plain(days=220),
    "pvsyst": Plain(model="pvsyst", days=220, series_per_kelvin=0.006),
    "exact": Plain(days=220, noise=0),
    "one-a-day": Plain(days=220, per_day=1, series_per_kelvin=0.004),
    "cell": Plain("cell", days=220),
    "string": Plain("string", days=220),
    "thin-film": Plain("thin_film", "pvsyst", days=220),
}


@pytest.fixture(scope="module")
def db():
    return assess_plain(DEVICES)


def truth(module):
    return pvlib.pvsystem.singlediode(*MODULES[module][:5])


@pytest.mark.parametrize("name", DEVICES)
def test_winter_and_summer_give_the_values_at_reference_conditions(db, name):
    days = db.frame("FROM daily_parameters WHERE device_id = ? ORDER BY day", [name])
    photocurrent, _, series, *_ = MODULES[DEVICES[name].module]
    expected = truth(DEVICES[name].module)
    assert days.height > 210
    for season in (days.head(40), days.tail(40)):
        assert season["photocurrent_ref"].median() == pytest.approx(photocurrent, rel=0.01)
        assert season["resistance_series_ref"].median() == pytest.approx(series, rel=0.03)
        assert season["v_oc_ref"].median() == pytest.approx(expected["v_oc"], rel=0.007)
        assert season["p_mp_ref"].median() == pytest.approx(expected["p_mp"], rel=0.012)


def test_a_winter_start_raises_nothing_in_summer(db):
    assert db.rows("SELECT device_id, kind FROM alerts") == []


def test_a_row_holds_five_values_for_pvlib(db):
    days = db.frame("FROM daily_parameters WHERE device_id = 'desoto'")
    curve = pvlib.pvsystem.singlediode(
        days["photocurrent_ref"].to_numpy(),
        days["saturation_current_ref"].to_numpy(),
        days["resistance_series_ref"].to_numpy(),
        1 / days["conductance_shunt_ref"].to_numpy(),
        days["nNsVth_ref"].to_numpy(),
    )
    np.testing.assert_allclose(days["p_mp_ref"], curve["p_mp"], rtol=1e-6)
    np.testing.assert_allclose(days["v_oc_ref"], curve["v_oc"], rtol=1e-6)
    assert days["conductance_shunt_ref"].median() == pytest.approx(1 / 400, rel=0.1)


@pytest.mark.parametrize("name", ["desoto", "one-a-day"])
@pytest.mark.parametrize("column", ["resistance_series", "conductance_shunt", "p_mp"])
def test_standard_errors_are_of_the_size_of_the_scatter(db, name, column):
    days = db.frame("FROM daily_parameters WHERE device_id = ?", [name])
    scores = (days[f"{column}_ref"] - days[f"{column}_ref"].median()) / days[f"{column}_ref_stderr"]
    assert 0.4 < scores.std() < 1.5


def test_bins_hold_the_medians_of_their_sweeps(db):
    expected = db.frame(
        """SELECT s.device_id, date_trunc('month', s.day)::DATE, irradiance_bin, temperature_bin,
                  count(*)::INTEGER, median(resistance_series), median(p_mp),
                  quantile_cont(photocurrent, 0.75) - quantile_cont(photocurrent, 0.25)
           FROM sweeps AS s JOIN parameters USING (sweep_id)
           WHERE irradiance_mismatch IS NOT true GROUP BY ALL ORDER BY ALL"""
    )
    found = db.frame(
        """SELECT device_id, month, irradiance_bin, temperature_bin, n_sweeps, resistance_series,
                  p_mp, photocurrent_iqr FROM binned_parameters ORDER BY ALL"""
    )
    assert found[:, :5].rows() == expected[:, :5].rows()
    np.testing.assert_allclose(found[:, 5:], expected[:, 5:], atol=1e-9)


def test_a_drift_that_goes_with_the_season_is_not_learned_away():
    db = assess_plain({"a": Plain(days=200, changes={"series": ramp(0, 0.002)})})
    series = db.frame("FROM daily_parameters ORDER BY day")["resistance_series_ref"]
    assert series[-10:].median() / series[:10].median() == pytest.approx(1.39 / 1.01, rel=0.03)


def test_a_wild_sweep_does_not_move_its_day():
    def spoil(sweeps):
        wild = pl.col("voltage") - 0.3 * pl.col("current")
        at_noon = pl.col("timestamp").dt.hour() == 12
        return sweeps.with_columns(pl.when(at_noon).then(wild).otherwise("voltage"))

    db = assess_plain({"a": Plain(days=15)}, spoil)
    assert db.value("SELECT count(*) FROM parameters WHERE resistance_series > 0.5") == 15
    assert db.value("SELECT max(resistance_series_ref) FROM daily_parameters") < 0.32


@pytest.mark.parametrize(
    ("lacking", "empty"),
    [
        (["poa_global"], {"p_mp", "photocurrent"}),
        (["temp_cell"], {"p_mp", "v_oc"}),
        (["poa_global", "temp_cell"], {"p_mp", "photocurrent", "v_oc"}),
    ],
)
def test_without_a_sensor_the_resistances_are_still_watched(lacking, empty):
    devices = {
        "healthy": Plain(days=210, series_per_kelvin=0.005),
        "faulty": Plain(days=210, series_per_kelvin=0.005, changes={"series": step(150, 0.25)}),
    }
    db = assess_plain(devices, lambda sweeps: sweeps.drop(lacking))
    alerts = db.rows("SELECT device_id, kind, onset FROM alerts")
    assert alerts == [("faulty", "series_resistance", day(150))]
    missing = dict(db.rows("SELECT indicator, missing FROM degradation WHERE rate IS NULL"))
    assert set(missing) == empty
    assert all("sensor log" in words for words in missing.values())
    assert db.value("SELECT count(p_mp_ref) FROM daily_parameters") == 0


def test_two_diodes_are_trended_too():
    devices = {"a": Plain(days=45, changes={"series": step(30, 0.3)})}
    tables = {model: assess_plain(devices, fit={"model": model}) for model in ("double", "both")}
    for db in tables.values():
        assert db.rows("SELECT kind, onset FROM alerts") == [("series_resistance", day(30))]
        power = db.value("SELECT p_mp_ref FROM baselines")
        assert power == pytest.approx(truth("silicon")["p_mp"], rel=0.015)
    everything = "FROM daily_parameters ORDER BY ALL"
    assert tables["both"].rows(everything) == assess_plain(devices).rows(everything)


def test_a_device_with_no_usable_sweep_says_so():
    db = assess_plain({"a": Plain(days=3)}, clean={"min_irradiance": 1900})
    assert db.rows("SELECT DISTINCT method, missing FROM degradation") == [
        ("not_enough_data", "accepted sweeps in bright light")
    ]
    assert db.rows("SELECT n_days, p_mp_ref FROM baselines") == [(0, None)]
    assert db.value("SELECT count(*) FROM daily_parameters") == 0
