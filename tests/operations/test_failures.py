"""Somebody hears of every run that goes wrong. Prefect's part is in tests/flows."""

import pytest

from pvextract.errors import UsageError
from pvextract.pipeline import failures, order
from pvextract.settings import load_settings
from pvextract.store import publishing
from pvextract.workspace import Workspace
from tests.receivers import webhook
from tests.support import add_settings, free_port, native_sweeps, select

pytestmark = pytest.mark.usefixtures("no_report")


class Kill(BaseException):
    """Like a kill, it leaves the run no chance to record or announce anything."""


def kill(*_, **__):
    raise Kill


def night(folder):
    return order.run_workspace(Workspace.at(folder))


@pytest.fixture
def received(workspace):
    port = free_port()
    add_settings(workspace, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    with webhook(port) as messages:
        yield messages


@pytest.mark.parametrize(
    ("module", "step"), [(order, "ingest"), (publishing, "publish"), (order, "write_report")]
)
def test_runs_that_are_killed_night_after_night(workspace, received, monkeypatch, module, step):
    night(workspace)
    with monkeypatch.context() as patch:
        patch.setattr(module, step, kill)
        for _ in range(3):
            with pytest.raises(Kill):
                night(workspace)
    assert [message["message"].count("was killed") for message in received] == [1, 1]
    night(workspace)
    statuses = select(workspace, "SELECT status FROM runs ORDER BY run_id", published=True)
    assert statuses == [("completed",), *[("interrupted",)] * 3, ("completed",)]
    assert len(received) == 3


def test_a_broken_fleet_toml_is_recorded_and_announced_once(workspace, received):
    night(workspace)
    whole = (workspace / "fleet.toml").read_text()
    (workspace / "fleet.toml").write_text(f'inbox = "C:\\Users"\n{whole}[devices.a b]')
    with pytest.raises(UsageError):
        night(workspace)
    assert select(workspace, "SELECT status FROM runs WHERE run_id = 2") == [("failed",)]
    (workspace / "fleet.toml").write_text(whole)
    night(workspace)
    (digest,) = received
    assert "not valid TOML" in digest["message"]


def test_serve_remembers_the_channels_of_a_file_that_is_lost(workspace, received, monkeypatch):
    monkeypatch.setenv("PVEXTRACT_SPARE_CHANNELS", "{}")  # so that the test leaves none behind
    failures.keep_spare_channels(load_settings(workspace / "fleet.toml"))
    (workspace / "fleet.toml").write_text("\0\0\0")
    with pytest.raises(UsageError):
        night(workspace)
    assert "not valid TOML" in received[0]["message"]


def test_an_inbox_that_has_become_an_empty_mount_point_is_told_once(workspace, received):
    native_sweeps(2).write_parquet(workspace / "inbox" / "a.parquet")
    night(workspace)
    night(workspace)
    (workspace / "inbox").rename(workspace / "share")
    (workspace / "inbox").mkdir()
    (workspace / "inbox" / ".keep").touch()
    assert all("is that mounted?" in night(workspace).text for _ in range(2))
    (digest,) = received
    assert digest["title"].endswith("empty inbox: 1")


def test_an_empty_inbox_is_no_news_where_files_are_always_taken_out(workspace, received):
    night(workspace)
    for name in "ab":
        file = workspace / "inbox" / f"{name}.parquet"
        native_sweeps(2, device=name).write_parquet(file)
        night(workspace)
        file.unlink()
        night(workspace)
    assert str(received).count("empty inbox") == 1  # the first time, it cannot be known
