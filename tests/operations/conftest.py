import pytest

from pvextract.pipeline import order


@pytest.fixture
def no_report(monkeypatch):
    """The report takes most of a small run's time."""
    monkeypatch.setattr(order, "write_report", lambda *_: None)
