import numpy as np
import pandas as pd
import pytest

from pvextract.assess.segments import Segments


@pytest.fixture(params=range(5))
def runs(request):
    """Runs of many lengths, with ties and missing values; and the same as pandas groups."""
    random = np.random.default_rng(request.param)
    key = np.repeat(np.arange(30), random.integers(1, 150, 30))
    values = random.normal(size=len(key)).round(1)
    values[(random.random(len(key)) < 0.2) | (key == 7)] = np.nan
    return Segments.of(key), values, pd.Series(values).groupby(key)


def test_statistics_match_pandas(runs):
    segments, values, groups = runs
    np.testing.assert_allclose(segments.median(values), groups.median(), atol=1e-12)
    np.testing.assert_allclose(segments.lower_quantile(values, 0.2), groups.quantile(0.2, "lower"))
    np.testing.assert_allclose(segments.sum(values), groups.sum(), atol=1e-12)
    np.testing.assert_allclose(segments.max(values), groups.max())
    early = groups.apply(lambda run: run.dropna().head(5).median())
    np.testing.assert_allclose(segments.early_median(values, 5), early, atol=1e-12)


def test_trailing_medians_match_pandas(runs):
    segments, values, groups = runs

    def trailing(run):
        return run.dropna().rolling(6, min_periods=1).median().reindex(run.index).ffill()

    np.testing.assert_allclose(segments.trailing_median(values, 6), groups.transform(trailing))


def test_only_a_slow_rise_is_followed():
    day = np.arange(100)
    segments = Segments.of(np.zeros(100))
    np.testing.assert_allclose(segments.slow_rise(0.001 * day, day, 0.002), 0.001 * day)
    assert segments.slow_rise(1.0 * (day >= 90), day, 0.002)[-1] == pytest.approx(0.02)
    assert not segments.slow_rise(-0.001 * day, day, 0.002).any()


def test_running_maxima_and_latest_rows_match_pandas(runs):
    segments, values, _ = runs
    whole = np.nan_to_num(10 * values).astype(int)
    key = segments.spread(np.arange(len(segments)))
    assert list(segments.running_max(whole)) == list(pd.Series(whole).groupby(key).cummax())
    rows = pd.Series(np.where(values > 1, np.arange(len(values)), np.nan)).groupby(key).ffill()
    assert list(segments.latest_row(values > 1)) == list(rows.fillna(-1))
    assert list(segments.previous_row(values > 1)) == list(rows.groupby(key).shift().fillna(-1))
