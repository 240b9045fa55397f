import errno
import os
import signal
import subprocess
import sys
from contextlib import suppress

import httpx
import psutil
import pytest

from pvextract.pipeline.failures import is_transient
from pvextract.workspace import Workspace
from tests.receivers import relay, webhook
from tests.support import (
    add_settings,
    cli,
    command,
    free_port,
    native_sweeps,
    query,
    results,
    run_steps,
    select,
    wait_until,
)


def ask(server, path, **body):
    return httpx.post(f"{server['PREFECT_API_URL']}/{path}/filter", json=body).json()


COMMAND_LINE = "from pvextract.cli.app import main\nmain()"
WITHOUT_PREFECT = "import sys, pvextract\npvextract.Fleet(sys.argv[-1]).run()"


def patched_run(folder, server, patch, start=COMMAND_LINE):
    """`pvextract run` in a process in which `patch` has been executed."""
    script = f"import os, signal\n{patch}\n{start}"
    arguments = [sys.executable, "-c", script, "run", "--dir", folder]
    return subprocess.run(arguments, env=os.environ | server, capture_output=True, text=True)


def kill_children(process):
    """As the kernel would when memory runs out."""
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.NoSuchProcess):
            if "resource_tracker" not in " ".join(child.cmdline()):
                child.kill()
    return True


def test_the_demo_shows_no_library_noise(demo_run):
    _, done = demo_run
    assert len(done.stderr.splitlines()) <= 12
    for noise in ("Traceback", "Warning", "| INFO", "| ERROR"):
        assert noise not in done.stderr + done.stdout


def test_a_run_shows_in_the_users_server(new_fleet, faulty_fleet, prefect_server):
    (new_fleet / "inbox" / "broken.parquet").write_bytes(b"PAR1 and no more")
    done = cli("run", "--dir", new_fleet, env=prefect_server)
    assert done.returncode == 3, done.stderr
    assert "1 failed" in done.stdout and "broken.parquet" in done.stdout
    assert "series_resistance" in done.stdout
    assert results(new_fleet)["alerts"] == faulty_fleet.results["alerts"]

    ((flow_run_id,),) = select(new_fleet, "SELECT flow_run_id::VARCHAR FROM runs")
    of_run = {"flow_runs": {"id": {"any_": [flow_run_id]}}}
    assert ask(prefect_server, "flow_runs", **of_run)[0]["state_type"] == "COMPLETED"

    def task_names():
        return {t["name"].rpartition("-")[0] for t in ask(prefect_server, "task_runs", **of_run)}

    wait_until(lambda: task_names() >= {"ingest", "fit-batch", "assess", "notify", "report"})
    (artifact,) = ask(prefect_server, "artifacts", **of_run)
    assert "accepted" in artifact["data"]
    logs = ask(prefect_server, "logs", logs={"flow_run_id": {"any_": [flow_run_id]}})
    assert any("Run 1 completed" in log["message"] for log in logs)
    new_alerts = {"event": {"name": ["pvextract.alert.new"]}}
    wait_until(lambda: ask(prefect_server, "events", filter=new_alerts)["events"])


def test_kills_in_each_stage_lose_nothing(new_fleet, faulty_fleet, prefect_server):
    port = free_port()
    add_settings(new_fleet, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    # Each dies just after a call that leaves its stage half done.
    stages = [
        ("pvextract.store.files", "record"),
        ("pvextract.store.results", "_note_changed"),
        ("pvextract.pipeline.assess", "assess"),
        ("pvextract.store.publishing", "_stage_weeks"),
        ("pvextract.store.notifications", "add"),
        ("pvextract.pipeline.report", "write_report"),
    ]
    with webhook(port) as received:
        for module, name in stages:
            patch = (
                f"import {module} as stage; original = stage.{name}\n"
                f"stage.{name} = lambda *a: [original(*a), os.kill(os.getpid(), signal.SIGKILL)]"
            )
            # Prefect takes seconds to load, and does more than call a step only in the fitting.
            start = COMMAND_LINE if name == "_note_changed" else WITHOUT_PREFECT
            killed = patched_run(new_fleet, prefect_server, patch, start)
            assert killed.returncode == -signal.SIGKILL, killed.stderr
        assert received  # though no run has finished yet
        assert cli("run", "--dir", new_fleet, env=prefect_server).returncode == 0
    assert results(new_fleet) == faulty_fleet.results
    assert results(new_fleet, published=True).items() <= faulty_fleet.results.items()
    assert sum("New alerts" in digest["message"] for digest in received) == 1
    assert sum(digest["message"].count("was killed") for digest in received) == len(stages)
    statuses = select(new_fleet, "SELECT status FROM runs ORDER BY run_id")
    assert statuses == [("interrupted",)] * len(stages) + [("completed",)]


def test_a_full_disk_is_reported_and_loses_nothing(new_fleet, faulty_fleet, prefect_server):
    port = free_port()
    add_settings(new_fleet, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))"
    with webhook(port) as received:
        full = patched_run(new_fleet, prefect_server, limit)
    assert full.returncode == 1
    assert "The disk is full" in full.stderr and "Traceback" not in full.stderr
    (digest,) = received
    assert "The disk is full" in digest["message"]
    run_steps(new_fleet)
    assert results(new_fleet) == faulty_fleet.results


@pytest.mark.parametrize(
    ("error", "attempts", "status"),
    [("TimeoutError('share away')", 2, "completed"), ("ValueError('a bug')", 1, "failed")],
)
def test_only_transient_errors_are_retried(workspace, prefect_server, error, attempts, status):
    patch = (
        "import pvextract.pipeline.inbox as inbox; errors = [" + error + "]\n"
        "def scan(*_):\n    print('scanning')\n    if errors: raise errors.pop()\n    return []\n"
        "inbox.scan = scan"
    )
    done = patched_run(workspace, prefect_server, patch)
    assert done.stdout.count("scanning") == attempts
    assert query(workspace, "SELECT status FROM runs") == [{"status": status}]
    assert not is_transient(OSError(errno.ENOSPC, "No space left on device"))


def test_a_fit_is_retried_and_its_results_are_freed_without_a_collection(workspace, prefect_server):
    native_sweeps(5).write_parquet(workspace / "inbox" / "a.parquet")
    patch = """
import gc, weakref
from pvextract.extract.warm_up import compile_kernels
from pvextract.pipeline import batches, order
compile_kernels(batches.Settings())  # which leaves cycles of its own
gc.disable()
fit, assess, errors, made = batches.Batch.fit, order.assess, [TimeoutError()], []
def failing_once(batch):
    if errors:
        raise errors.pop()
    results = fit(batch)
    made.append(weakref.ref(results.parameters))
    return results
def checking(*arguments):
    print("kept:", [frame() is not None for frame in made])
    return assess(*arguments)
batches.Batch.fit, order.assess = failing_once, checking"""
    assert "kept: [False]" in patched_run(workspace, prefect_server, patch).stdout
    assert select(workspace, "SELECT count(*) FROM parameters") == [(5,)]


def test_a_second_run_leaves_with_a_clear_message(workspace):
    with Workspace.at(workspace).locked():
        second = cli("run", "--dir", workspace)
    assert second.returncode == 1
    assert "Another pvextract run" in second.stderr
    assert not (workspace / "fleet.duckdb").exists()


@pytest.mark.parametrize(
    ("settings", "code", "cause"),
    [("[fit]\nalgoritm = 'de'", 2, "did you mean 'algorithm'"), ("", 1, "does not answer")],
)
def test_a_run_that_cannot_start_says_why_to_the_channels_too(workspace, settings, code, cause):
    port = free_port()
    add_settings(workspace, f'{settings}\n[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    nobody_there = {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}
    with webhook(port) as received:
        done = cli("run", "--dir", workspace, env=nobody_there)
    assert done.returncode == code
    assert cause in done.stderr and cause in received[0]["message"]


def test_refit_recomputes_only_what_is_chosen(done_fleet, faulty_fleet, prefect_server):
    ((device,),) = select(done_fleet, "SELECT min(device_id) FROM devices")
    chosen = ["--device", device, "--from", "2024-06-01", "--to", "2024-06-10"]
    assert cli("refit", *chosen, "--dir", done_fleet, env=prefect_server).returncode == 0
    is_chosen = f"device_id = '{device}' AND day BETWEEN '2024-06-01' AND '2024-06-10'"
    runs = select(done_fleet, f"SELECT DISTINCT {is_chosen}, run_id FROM parameters ORDER BY 1")
    assert runs == [(False, 1), (True, 2)]
    assert results(done_fleet) == faulty_fleet.results
    assert "Did you mean" in cli("refit", "--device", "nobody", "--dir", done_fleet).stderr


def a_users_prefect(home):
    """The environment of a user who has Prefect databases, and a plug-in that prints warnings."""
    home.mkdir()
    for name in ("prefect.db", "other.db"):
        (home / name).touch()
    (home / "sitecustomize.py").write_text("print('Warning: 1 setting is deprecated', flush=True)")
    return {
        "PREFECT_HOME": str(home),
        "PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'other.db'}",
        "PYTHONPATH": os.pathsep.join(filter(None, [str(home), os.environ.get("PYTHONPATH")])),
    }


@pytest.mark.parametrize("own_server", [True, False])
def test_serve_fires_a_scheduled_run(new_fleet, faulty_fleet, prefect_server, own_server, tmp_path):
    # The sixth field is seconds.
    add_settings(new_fleet, '[schedule]\ncron = "* * * * * */10"\ntimezone = "Europe/Berlin"')
    environment = os.environ | (prefect_server if own_server else a_users_prefect(tmp_path / "p"))
    environment["PREFECT_RUNNER_POLL_FREQUENCY"] = "1"
    log = new_fleet / "serve.log"
    with log.open("w") as output:
        serving = subprocess.Popen(
            command("serve", "--dir", new_fleet), env=environment, stdout=output, stderr=output
        )
    try:
        wait_until(lambda: "Run 1 completed" in log.read_text() or serving.poll() is not None)
        if own_server:
            (deployment,) = ask(prefect_server, "deployments")
            assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Berlin"
            done = {
                "deployment_id": {"any_": [deployment["id"]]},
                "state": {"type": {"any_": ["COMPLETED"]}},
            }
            wait_until(lambda: ask(prefect_server, "flow_runs", flow_runs=done))
            wait_until(lambda: kill_children(serving) and "run crashed" in log.read_text())
        else:
            port = free_port()
            with webhook(port) as received:
                add_settings(
                    new_fleet, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"\n[oops'
                )
                wait_until(lambda: received and "Error: " in log.read_text())
            assert "not valid TOML" in received[0]["message"]
            assert [file.stat().st_size for file in tmp_path.glob("p/*.db*")] == [0, 0]
        serving.terminate()
        assert serving.wait(90) == 0, log.read_text()
    finally:
        serving.kill()
    assert "Traceback" not in log.read_text()
    assert results(new_fleet) == faulty_fleet.results


def test_a_wrong_password_for_prefect_is_announced(workspace):
    port, prefect_port = free_port(), free_port()
    add_settings(workspace, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    login = {"PREFECT_API_URL": f"http://127.0.0.1:{prefect_port}/api"}
    with webhook(port) as received, webhook(prefect_port, status=401):
        done = cli("run", "--dir", workspace, env=login)
    assert done.returncode == 1
    assert "refuses the password" in done.stderr and "refuses the password" in str(received)


def test_the_process_ends_with_its_work_when_prefects_server_has_died(workspace, prefect_server):
    gate = workspace / "go-on"
    script = (
        "import os, time, pvextract.pipeline.inbox as inbox\n"
        "def scan(*_):\n"
        "    print('scanning', flush=True)\n"
        f"    while not os.path.exists({str(gate)!r}): time.sleep(0.05)\n"
        "    return []\n"
        f"inbox.scan = scan\n{COMMAND_LINE}"
    )
    with relay(httpx.URL(prefect_server["PREFECT_API_URL"]).port) as port:
        run = subprocess.Popen(
            [sys.executable, "-c", script, "run", "--dir", workspace],
            env=os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        assert run.stdout.readline() == "scanning\n"
    gate.touch()
    try:
        assert "completed" in run.stdout.readline()
        assert run.wait(45) == 0  # Prefect alone would try for minutes
    finally:
        run.kill()
    assert "no longer answers" in run.stderr.read()


def test_runs_that_are_killed_before_prefect_is_ready_are_announced(workspace):
    port = free_port()
    add_settings(workspace, f'[notify.channels]\nhook = "json://127.0.0.1:{port}"')
    patch = (
        "import pvextract.flows.server as server\n"
        "server.prefect_server = lambda **_: os.kill(os.getpid(), signal.SIGKILL)"
    )
    with webhook(port) as received:
        for _ in range(2):
            assert patched_run(workspace, {}, patch).returncode == -signal.SIGKILL
    (digest,) = received
    assert "killed while it was starting" in digest["message"]
