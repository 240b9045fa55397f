import datetime

import pytest

from tests.assess.databases import assessed
from tests.assess.resistors import SERIES, SHUNT, Module


@pytest.fixture(scope="module")
def module(real_data):
    return Module(real_data)


def test_untouched_it_raises_nothing(module):
    db = assessed(module.untouched, module.settings)
    assert db.rows("FROM alerts") == []
    assert 0.235 < db.value("SELECT median(resistance_series_ref) FROM daily_parameters") < 0.265


@pytest.mark.parametrize(("kind", "ohms"), [(SERIES, 0.05), (SHUNT, 200)])
def test_a_resistor_is_found_whenever_it_is_added(module, kind, ohms):
    starts = module.starts[::3]
    starts.append(datetime.date(2019, 4, 1))
    trials = module.trials(kind, ohms, sorted(set(starts)))
    assert [trial for trial in trials if not trial.passed] == []
