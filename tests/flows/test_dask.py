import os
import signal
import subprocess
import time

import pytest
from distributed import Client, LocalCluster, get_task_stream

from pvextract.errors import PvextractError
from pvextract.pipeline import workers
from pvextract.pipeline.order import run_workspace
from pvextract.settings.operations import Running
from pvextract.workspace import Workspace
from tests.file_servers import PASSWORD, sftp_server
from tests.support import add_settings, command, results, wait_until

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # or each would want port 8787
    "threads_per_worker": 1,
}


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "processes": True, "env": {"SFTP_PASSWORD": PASSWORD}}
    with LocalCluster(**options, **LOOPBACK) as cluster, Client(cluster) as client:
        yield client


def test_a_worker_killed_mid_run_changes_no_result(
    new_fleet, faulty_fleet, prefect_server, cluster
):
    add_settings(new_fleet, f'[run]\ndask_scheduler = "{cluster.scheduler.address}"')
    process_ids = cluster.run(os.getpid)
    arguments, environment = command("run", "--dir", new_fleet), os.environ | prefect_server
    run = subprocess.Popen(arguments, env=environment, stderr=subprocess.PIPE, text=True)

    def busy_workers():
        assert run.poll() is None, run.stderr.read()
        return [worker for worker, tasks in cluster.processing().items() if tasks]

    # A new worker takes seconds over its first batch.
    os.kill(process_ids[wait_until(busy_workers)[0]], signal.SIGKILL)
    _, errors = run.communicate(timeout=300)
    assert run.returncode == 0, errors
    assert results(new_fleet) == faulty_fleet.results
    assert set(cluster.run(os.getpid).values()) != set(process_ids.values())


def test_workers_read_a_remote_inbox_fit_and_assess(
    new_fleet, faulty_fleet, cluster, monkeypatch, tmp_path
):
    with sftp_server(monkeypatch, tmp_path) as server:
        (new_fleet / "inbox").replace(server.root / "in")
        settings = (new_fleet / "fleet.toml").read_text()
        (new_fleet / "fleet.toml").write_text(f"inbox = '{server.url}'\n{settings}")
        add_settings(new_fleet, f'[run]\ndask_scheduler = "{cluster.scheduler.address}"')
        with get_task_stream(cluster) as stream:
            run_workspace(Workspace.at(new_fleet))
    tasks = " ".join({task["key"].partition("-")[0] for task in stream.data})
    assert "read" in tasks and "fit" in tasks and "assess" in tasks, tasks
    assert results(new_fleet) == faulty_fleet.results


@pytest.mark.parametrize("lost", ["worker", "scheduler"])
def test_work_does_not_wait_for_ever_for_a_cluster_that_has_gone(monkeypatch, lost):
    monkeypatch.setattr(workers, "_SECONDS_FOR_A_LOST_WORKER", 1)
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as small:

        def items():
            yield 0
            small.scale(0) if lost == "worker" else small.close()
            wait_until(lambda: not small.scheduler.workers)
            yield 0

        with (
            pytest.raises(PvextractError, match=f"Dask .*{lost}"),
            workers.open_workers(Running(dask_scheduler=small.scheduler_address)) as cluster,
        ):
            list(cluster.map(time.sleep, items()))
