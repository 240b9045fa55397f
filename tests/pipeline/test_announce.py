import base64

import pytest

from pvextract.pipeline.announce import announce
from pvextract.pipeline.run import open_run
from pvextract.settings import load_settings
from pvextract.workspace import Workspace
from tests.receivers import mail_server, webhook
from tests.support import add_settings, cli, free_port, select

SECRET = "p@ss/w:rd#7Zq"


def night(folder, *changes):
    """A run in which only these statements change the tables. Returns its delivery problems."""
    workspace = Workspace.at(folder)
    with open_run(workspace, load_settings(workspace.settings_file)) as run:
        for statement in changes:
            run.db.execute(statement)
        return announce(run, {})


def alert(alert_id, device, state="open"):
    return f"""INSERT INTO alerts (alert_id, device_id, kind, state, severity, onset, detected_on,
               unit, message) VALUES ('{alert_id}', '{device}', 'series_resistance', '{state}',
               'warning', '2024-01-01', '2024-01-06', 'Ω', 'Rs is up by 0.05 Ω.')"""


@pytest.fixture
def port(workspace):
    port = free_port()
    add_settings(workspace, f'[notify.channels]\nhook = "json://127.0.0.1:{port}/in"')
    return port


def test_each_change_of_an_episode_is_told_once(workspace, port):
    nights = [
        ([alert("A", "roof"), alert("B", "past", "resolved")], "new alerts: 1"),
        ([], None),
        (["UPDATE alerts SET state = 'acknowledged' WHERE alert_id = 'A'"], None),
        (["UPDATE alerts SET severity = 'critical'"], "worsened alerts: 1"),
        ([], None),
        (
            ["UPDATE alerts SET state = 'resolved'", alert("C", "shed")],
            "new alerts: 1, resolved alerts: 1",
        ),
        (["DELETE FROM alerts"], "withdrawn alerts: 1"),
        ([], None),
        ([alert("C", "shed"), alert("A", "roof", "resolved")], "reopened alerts: 1"),
        (["UPDATE alerts SET state = 'resolved'"], "resolved alerts: 1"),
        (["UPDATE alerts SET state = 'open' WHERE alert_id = 'A'"], "reopened alerts: 1"),
        ([], None),
    ]
    with webhook(port) as received:
        for changes, expected in nights:
            received.clear()
            assert night(workspace, *changes) == []
            titles = [message["title"] for message in received]
            assert titles == ([f"pvextract fleet - {expected}"] if expected else [])
            assert "past" not in str(received)


def test_what_a_channel_missed_comes_later_and_nothing_comes_twice(workspace, port):
    smtp = free_port()
    url = f"mailto://127.0.0.1:{smtp}?from=pv@example.org&to=crew@example.org"
    add_settings(workspace, f'mail = "{url}"')

    assert len(night(workspace, alert("A", "<b>roof</b>"))) == 2
    with webhook(port, status=503):
        assert len(night(workspace)) == 2
    with webhook(port) as hooks:
        (problem,) = night(workspace)
        assert "'mail'" in problem
        with mail_server(smtp) as mails:
            assert night(workspace, "UPDATE alerts SET state = 'resolved'") == []
            assert night(workspace) == []

    assert [hook["title"].partition(" - ")[2] for hook in hooks] == [
        "new alerts: 1",
        "resolved alerts: 1",
    ]
    (mail,) = mails
    assert mail["Subject"].endswith("new alerts: 1, resolved alerts: 1")
    assert "<b>roof</b>, warning: Rs is up by 0.05 Ω." in mail.get_body(["plain"]).get_content()
    assert mail.get_body(["html"]) is None


def test_a_channel_added_later_hears_of_the_open_alerts(workspace):
    night(workspace, alert("A", "roof"))
    port = free_port()
    add_settings(workspace, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    with webhook(port) as received:
        night(workspace)
    assert "roof" in received[0]["message"]


def test_a_killed_run_an_unreadable_file_and_a_dry_inbox_are_told_once(workspace, port):
    with webhook(port) as received:
        night(workspace)
        night(
            workspace,
            """UPDATE runs SET status = 'interrupted', started_at = now() - INTERVAL 4 DAY
               WHERE run_id = 1""",
            "INSERT INTO files (path, status, reason, run_id) VALUES ('f', 'failed', 'Cut.', 2)",
        )
        night(workspace)
    (digest,) = received
    assert digest["title"].endswith("failed runs: 1, no data: 1, unreadable files: 1")


def test_secrets_come_from_the_environment_and_are_written_nowhere(workspace, monkeypatch):
    port = free_port()
    url = f"json://crew:${{HOOK_PASSWORD}}@127.0.0.1:{port}/${{HOOK_PATH}}"
    add_settings(workspace, f'[notify.channels]\nhook = "{url}"')
    (problem,) = night(workspace, alert("A", "roof"))
    assert "HOOK_PASSWORD is not set" in problem

    monkeypatch.setenv("HOOK_PASSWORD", SECRET)
    monkeypatch.setenv("HOOK_PATH", "T0KEN/part")
    down = cli("alerts", "test", "--dir", workspace)
    assert (down.returncode, "not reached" in down.stdout) == (1, True)
    shown = [*night(workspace), down.stdout, down.stderr]
    with webhook(port) as received:
        night(workspace)
        assert cli("alerts", "test", "--dir", workspace).stdout == "hook: sent\n"
    login = "Basic " + base64.b64encode(f"crew:{SECRET}".encode()).decode()
    assert [(hook["path"], hook["login"]) for hook in received] == [("/T0KEN/part", login)] * 2

    stored = select(workspace, "FROM runs") + select(workspace, "FROM notifications")
    for secret in ("7Zq", "T0KEN", str(port) + "/"):
        assert secret not in str(shown + stored)
