import base64
import json
import re

import pytest
import requests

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


def test_a_digest_tells_the_crew_the_site(workspace, port):
    with webhook(port) as received:
        night(workspace, alert("A", "INV1/PV3"), "UPDATE alerts SET site = 'south'")
    assert "- INV1/PV3 (south), warning: Rs is up" in received[0]["message"]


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


def many_alerts(count, device="'INV' || n"):
    message = "Rs is up by 3.1 Ω (24 % of power). Look for a hot connector. " * 6
    return f"""INSERT INTO alerts (alert_id, device_id, kind, state, severity, onset, detected_on,
               unit, power_loss_pct, message)
               SELECT 'id' || n, {device}, 'series_resistance', 'open', 'warning', '2024-01-01',
               '2024-01-06', 'Ω', 50 - n / 10, '{message}' FROM range({count}) AS numbers (n)"""


@pytest.fixture
def posted(monkeypatch):
    """The JSON bodies that would have gone to a service whose host is fixed. Nothing is sent."""
    bodies = []

    def record(_session, _method, *_, data, **__):
        bodies.append(json.loads(data))
        answer = requests.Response()
        answer.status_code, answer._content = 200, b"{}"
        return answer

    monkeypatch.setattr(requests.Session, "request", lambda s, method, **k: record(s, method, **k))
    monkeypatch.setattr(requests.Session, "send", None)
    return bodies


DISCORD = f"discord://{'1' * 18}/{'t' * 64}"


@pytest.mark.parametrize("count", [7, 400])
def test_discord_gets_every_alert_named_or_counted_within_its_limit(workspace, posted, count):
    add_settings(workspace, f'[notify.channels]\nchat = "{DISCORD}"')
    assert night(workspace, many_alerts(count)) == night(workspace) == []
    texts = [body["content"] for body in posted]
    assert 1 < len(texts) <= 6 and max(map(len, texts)) <= 2000
    named = re.findall(r"\(id(\d+)\)", " ".join(texts))
    counted = sum(map(int, re.findall(r"and (\d+) more", texts[-1])))
    assert named == [str(n) for n in range(count - counted)]  # the costliest first
    assert len(named) >= min(count, 20) and "hot connector" in texts[0]


def test_a_long_digest_is_one_readable_message_where_there_is_room(workspace, port):
    with webhook(port) as received:
        night(workspace, many_alerts(400))
    (digest,) = received
    lines = digest["message"].split("\n")
    assert sum("hot connector" in line for line in lines) == 20
    assert lines[-2:] == [
        "- INV99: series_resistance, 40.1 % of power lost (id99)",
        "- and 300 more: see the report.",
    ]


def test_only_the_messages_that_a_chat_did_not_take_are_sent_again(workspace):
    port = free_port()
    add_settings(workspace, f'[notify.channels]\nchat = "mmost://127.0.0.1:{port}/{"t" * 26}"')
    with webhook(port, most=1) as first:
        assert len(night(workspace, many_alerts(15))) == 1
    with webhook(port) as second:
        assert night(workspace) == []
    assert first and second
    assert re.findall(r"\(id(\d+)\)", str(first + second)) == [str(n) for n in range(15)]


@pytest.mark.parametrize(
    "url",
    [DISCORD, f"mmost://127.0.0.1:9/{'t' * 26}", f"workflows://127.0.0.1:9/{'f' * 32}/{'s' * 43}"],
    ids=["discord", "mattermost", "teams"],
)
def test_a_name_calls_nobody_and_links_nowhere_in_a_chat(workspace, posted, url):
    add_settings(workspace, f'[notify.channels]\nchat = "{url}"')
    name = "@everyone @channel <@&1> <at>boss</at> [here](there)"
    assert night(workspace, many_alerts(1, f"'{name}'")) == []
    text = json.dumps(posted, ensure_ascii=False)
    assert not re.search(r"@everyone|@channel|<@|<at>|\]\(", text)
    assert f"{name}, warning: Rs is up by 3.1 Ω (24 % of power)." in text.replace("\u200b", "")


def test_teams_gets_no_backslash_and_no_card_over_28_kb(workspace, posted):
    add_settings(workspace, f'[notify.channels]\nchat = "workflows://127.0.0.1:9/{"f" * 32}/sig"')
    assert night(workspace, many_alerts(400, "repeat('屋', 300) || n")) == []
    assert 0 < max(len(json.dumps(card)) for card in posted) < 28_000
    for card in posted:
        assert "\\" not in card["attachments"][0]["content"]["body"][-1]["text"]


@pytest.mark.parametrize("dead", ["gone@example.org,", "crew@example.org&cc=gone@example.org&x="])
def test_one_dead_address_is_named_and_repeats_no_digest(workspace, dead):
    port = free_port()
    url = f"mailto://127.0.0.1:{port}?from=pv@example.org&to={dead}crew@example.org"
    add_settings(workspace, f'[notify.channels]\nmail = "{url}"')
    with mail_server(port) as mails:
        (problem,) = night(workspace, alert("A", "roof"))
        assert night(workspace) == []
    assert len(mails) == 1
    assert "only some" in problem and "gone@example.org" in problem


def test_a_digest_that_reaches_nobody_is_kept(workspace):
    port = free_port()
    url = f"mailto://127.0.0.1:{port}?from=pv@example.org&to=gone@example.org"
    add_settings(workspace, f'[notify.channels]\nmail = "{url}"')
    with mail_server(port):
        assert "not reached" in night(workspace, alert("A", "roof"))[0]
    assert select(workspace, "SELECT delivered_at FROM notifications") == [(None,)]


def test_a_webhook_that_answers_after_five_seconds_is_told_once(workspace, port):
    with webhook(port, seconds=5) as received:
        assert night(workspace, alert("A", "roof")) == night(workspace) == []
    assert len(received) == 1


@pytest.mark.parametrize("secret", ["a&b=c", "x%41y", "50%25 off;#?+ "])
def test_a_secret_in_an_option_arrives_as_it_is(workspace, monkeypatch, secret):
    port = free_port()
    monkeypatch.setenv("X", secret)
    url = f"json://127.0.0.1:{port}/?user=crew&pass=${{X}}&:token=${{X}}"
    add_settings(workspace, f'[notify.channels]\nhook = "{url}"')
    with webhook(port) as received:
        night(workspace, alert("A", "roof"))
    assert received[0]["login"] == "Basic " + base64.b64encode(f"crew:{secret}".encode()).decode()
    assert received[0]["token"] == secret
