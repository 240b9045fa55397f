"""A batch as a whole: its settings, its shape, and its indifference to what else is in it."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pvextract import fit_curve
from pvextract.extract.extraction import extract
from pvextract.settings import Settings
from tests.extract.clean.curves import DEVICES, extracted, frame, one, shaded, sweep, with_noise

CURVE = with_noise(sweep(), 0.001)


def damaged_curves(count, seed):
    rng = np.random.default_rng(seed)
    wild = [0, -0.0, 1, -1, np.nan, np.inf, 1e-320, 1e-9, 9e5, -9e5, 1e300, -9999]
    whole = [sweep(device, 60) for device in DEVICES.values()] + [shaded(0.5, 60)]
    for _ in range(count):
        points = np.array(whole[rng.integers(len(whole))])
        for _ in range(rng.integers(4)):
            row, n = rng.integers(2), points.shape[1]
            match rng.integers(7):
                case 0:
                    points = points[:, rng.integers(n, size=rng.integers(1, 40))]
                case 1:
                    points[row, rng.integers(n) :] = rng.choice(wild)
                case 2:
                    points[row, rng.integers(n, size=3)] = rng.choice(wild, 3)
                case 3:
                    points[row] = points[row].clip(-1e9, 1e9) * rng.choice([-1, 1e-300, 1e-6, 1e4])
                case 4:
                    points[row] = rng.permutation(points[row])
                case 5:
                    points[row] = np.floor(points[row])
                case 6:
                    points = points[:, : rng.integers(1, n + 1)]
        yield points


def test_damaged_sweeps_stop_nothing_and_change_no_other_result():
    sweeps = frame(*damaged_curves(3000, seed=0))
    judged, parameters, steps = extract(sweeps, Settings())
    assert judged["sweep_id"].equals(sweeps["sweep_id"])
    assert judged["reason"].is_null().equals(judged["status"] == "accepted")
    assert judged.filter(status="accepted")["sweep_id"].equals(parameters["sweep_id"])
    assert 500 < parameters.height < 2000
    for table in (judged, parameters, steps):
        assert table.select(pl.all_horizontal(pl.col(pl.Float64).is_finite().all())).item()

    shuffled = sweeps.sample(fraction=1, shuffle=True, seed=1)
    parts = [extract(part, Settings()) for part in (shuffled[:1], shuffled[1:700], shuffled[700:])]
    for whole, *pieces in zip((judged, parameters, steps), *parts, strict=True):
        assert_frame_equal(
            pl.concat(pieces).sort("sweep_id", maintain_order=True), whole, check_exact=True
        )


@pytest.mark.parametrize("rows", [slice(0), slice(1, 2), slice(1, 4)])
def test_a_batch_with_nothing_to_fit_has_the_same_columns(rows):
    sweeps = frame(CURVE, CURVE, ([], []), CURVE).with_columns(
        pl.when(pl.col("sweep_id") != 1).then("voltage"),
        pl.when(pl.col("sweep_id") != 3).then("current"),
    )
    full, empty = extract(sweeps, Settings()), extract(sweeps[rows], Settings())
    assert full.sweeps["reason"].to_list() == [None, "invalid", "invalid", "invalid"]
    assert [table.schema for table in empty] == [table.schema for table in full]
    assert empty.parameters.is_empty()


def test_all_fit_settings_are_passed_on():
    options = {
        "algorithm": "de",
        "objective": "implicit",
        "seed": 7,
        "bounds": {"ideality": (1.1, 2)},
    }
    known = {"cells_in_series": 60, "temp_cell": 25.0}
    row, fit = (
        one(CURVE, settings={"fit": options}, **known),
        fit_curve(*CURVE, **options, **known),
    )
    assert row["ideality"] == pytest.approx(1.1)
    for name in ("algorithm", "objective", "resistance_series", "rmse", "at_bound"):
        assert row[name] == getattr(fit, name)


def test_the_objective_does_not_change_the_verdict():
    curves = [with_noise(sweep(device), 0.005) for device in DEVICES.values()]
    assert extracted(*curves, settings={"fit": {"objective": "implicit"}})["reason"].count() == 0


def test_both_models_give_two_rows_for_each_accepted_sweep():
    _, parameters, _ = extract(frame(CURVE, shaded(0.5), CURVE), Settings(fit={"model": "both"}))
    rows = parameters.select("sweep_id", "model").rows()
    assert rows == [(0, "single"), (0, "double"), (2, "single"), (2, "double")]
