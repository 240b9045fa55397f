import datetime
import itertools
import os
from urllib.parse import quote

import paramiko
import pytest

from pvextract.errors import UsageError
from pvextract.pipeline import inbox
from pvextract.pipeline.failures import is_transient
from pvextract.pipeline.order import run_workspace
from pvextract.pipeline.remote import connection, s3
from pvextract.settings import Settings
from pvextract.workspace import Workspace
from tests.file_servers import PASSWORD, s3_server, sftp_server
from tests.support import add_settings, as_csv, native_sweeps, select

SWEEPS = native_sweeps(40, points=30)


def csv_of(first, count=1):
    return as_csv(SWEEPS[first : first + count]).encode()


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(connection, "_SECONDS_BEFORE_ATTEMPTS", (0, 0, 0))


@pytest.fixture(params=[s3_server, sftp_server], ids=["s3", "sftp"])
def server(request, monkeypatch, tmp_path, workspace):
    with request.param(monkeypatch, tmp_path) as started:
        (workspace / "fleet.toml").write_text(f"inbox = '{started.url}'\n")
        yield started


@pytest.fixture
def sftp(monkeypatch, tmp_path):
    with sftp_server(monkeypatch, tmp_path) as started:
        yield started


def night(folder):
    return run_workspace(Workspace.at(folder))


def scan(folder, url):
    return inbox.scan(Workspace.at(folder), Settings(inbox=url))


@pytest.mark.usefixtures("no_report")
def test_nights_with_many_files_a_growing_one_and_an_outage(workspace, server, capsys):
    add_settings(workspace, "[sources.photos]\npath = 'a/*'\nignore = true")
    for number in range(1001):  # more than a page of a listing, and all before the sweeps
        server.put(f"a/{number}.jpg", b"")
    server.put("z/grows #1.csv", csv_of(0, 2))
    server.put(".staging/half.csv", csv_of(39))
    shown = [night(workspace)]
    assert select(workspace, "SELECT count(*) FROM files") == [(1002,)]
    assert server.fetched == ["z/grows #1.csv"]
    assert select(workspace, "SELECT DISTINCT path FROM sweeps") == [("z/grows #1.csv",)]

    server.fetched.clear()
    server.put("z/grows #1.csv", csv_of(0, 5))
    night(workspace)
    assert server.fetched == ["z/grows #1.csv"]
    assert select(workspace, "SELECT count(*) FROM sweeps") == [(5,)]

    for number in range(5, 35):
        server.put(f"z/{number}.csv", csv_of(number))
    server.fails = lambda: len(server.fetched) > 20
    with pytest.raises(ConnectionError, match="does not answer") as outage:
        night(workspace)
    assert is_transient(outage.value)
    assert select(workspace, "SELECT count(*) FROM files WHERE status = 'failed'") == [(0,)]

    attempts = itertools.count()
    server.fails = lambda: next(attempts) in (2, 3)  # a short drop is bridged within the run
    shown += [outage.value, night(workspace), capsys.readouterr()]
    assert select(workspace, "SELECT count(*), min(len(voltage)) FROM raw_sweeps") == [(35, 30)]
    statuses = select(workspace, "SELECT status FROM runs ORDER BY run_id")
    assert statuses == [("completed",), ("completed",), ("failed",), ("completed",)]
    assert "7Zq" not in str(shown + select(workspace, "FROM runs"))


def test_a_file_comes_whole_and_with_its_companions(workspace, server):
    stamp, large = "240603_12_00_00", bytes(range(256)) * 2000
    server.put(f"roof/iv_swinger2_{stamp}.csv", large)
    (alone,) = scan(workspace, server.url)
    server.put(f"roof/run_info_{stamp}.txt", b"info")
    file, _ = scan(workspace, server.url)
    assert file.content_key != alone.content_key
    assert abs(file.modified_at - datetime.datetime.now(datetime.UTC)).total_seconds() < 600
    with inbox.local_copy(file) as copy:
        assert copy.read_bytes() == large
        assert copy.with_name(f"run_info_{stamp}.txt").read_bytes() == b"info"
    assert not copy.exists()


def test_a_file_that_went_after_the_listing_is_no_outage(workspace, server):
    server.put("a.csv", b"x")
    (file,) = scan(workspace, server.url)
    with pytest.raises(OSError) as gone, inbox.local_copy(file._replace(name="b.csv")):
        pass
    assert gone.value.strerror and not is_transient(gone.value)


def test_a_wrong_folder_or_bucket_is_refused(workspace, server):
    with pytest.raises(UsageError, match=r"cannot be listed|check the bucket"):
        scan(workspace, server.url.replace("/in?", "/out?").replace("//fleet", "//other"))


def test_no_password_goes_to_a_server_whose_host_key_is_not_the_known_one(workspace, sftp):
    sftp.trust(paramiko.ECDSAKey.generate())
    with pytest.raises(UsageError, match="host key differs"):
        scan(workspace, sftp.url)
    sftp.known_hosts.unlink()
    with pytest.raises(UsageError, match=r"host key .*SHA256:.* is not in"):
        scan(workspace, sftp.url)
    assert sftp.logins == 0


def test_sftp_logs_in_by_key_and_does_not_repeat_a_wrong_password(workspace, sftp, monkeypatch):
    monkeypatch.setenv("SFTP_PASSWORD", "wrong")
    with pytest.raises(UsageError, match="check the user and the password"):
        scan(workspace, sftp.url)
    assert sftp.logins == 1
    monkeypatch.delenv("SFTP_PASSWORD")
    with pytest.raises(UsageError, match="SFTP_PASSWORD is not set"):
        scan(workspace, sftp.url)
    sftp.user_key.write_private_key_file(workspace / "key")
    assert scan(workspace, sftp.url.replace(":${SFTP_PASSWORD}", "") + "&key_file=key") == []


def test_sftp_follows_links_but_not_in_circles(workspace, sftp):
    sftp.put("site/a.csv", b"x")
    for name, target in {"site/up": "..", "b.csv": "site/a.csv", "broken": "nowhere"}.items():
        (sftp.root / "in" / name).symlink_to(target)
    found = [(file.name, file.size_bytes, bool(file.problem)) for file in scan(workspace, sftp.url)]
    assert found == [("b.csv", 1, False), ("broken", None, True), ("site/a.csv", 1, False)]


def test_a_name_that_sftp_cannot_decode_costs_only_its_folder(workspace, sftp):
    sftp.put(os.fsdecode(b"old/K\xf6ln.csv"), b"x")
    sftp.put("roof/a.csv", b"x")
    old, roof = scan(workspace, sftp.url)
    assert "not UTF-8" in old.problem and (roof.name, roof.problem) == ("roof/a.csv", None)


def test_a_password_written_into_fleet_toml_goes_nowhere_else(workspace, sftp):
    url = sftp.url.replace("${SFTP_PASSWORD}", quote(PASSWORD, safe="&"))
    (workspace / "fleet.toml").write_text(f"inbox = '{url}'\n")
    summary = night(workspace)
    assert "sftp://pv:***@127.0.0.1" in summary.text
    stored = select(workspace, "FROM runs") + select(workspace, "FROM notifications")
    report = [file.read_text() for file in (workspace / "reports").rglob("*.*")]
    assert not [text for text in map(str, [summary, stored, *report]) if "rd&7Zq" in text]


def test_the_instance_metadata_address_is_used_only_on_request(monkeypatch):
    """Only the list of sources is looked at: no client is made, and no credentials are sought."""

    def sources():
        return {each.METHOD for each in s3.session().get_component("credential_provider").providers}

    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED", raising=False)
    by_default = sources()
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "false")
    assert sources() - by_default == {"iam-role"}


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("ftp://127.0.0.1/in", "only folders, s3:// and sftp://"),
        ("s3://", "BUCKET"),
        ("sftp://127.0.0.1:9/x@127.0.0.1:9/in", "which part is the host"),
    ],
)
def test_other_urls_are_refused(workspace, url, cause):
    with pytest.raises(UsageError, match=cause):
        scan(workspace, url)


@pytest.mark.parametrize(
    "url",
    ["sftp://pv@127.0.0.1:9/in?key_file=a&password=se&c=r@t7Zq", "sftp://127.0.0.1:9/?pass=7Zq"],
)
def test_a_secret_given_as_an_option_is_refused_and_not_repeated(workspace, url):
    (workspace / "fleet.toml").write_text(f"inbox = '{url}'\n")
    with pytest.raises(UsageError, match="cannot be used") as refusal:
        night(workspace)
    assert "7Zq" not in str([refusal.value, *select(workspace, "FROM runs")])
