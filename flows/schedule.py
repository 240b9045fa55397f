"""Run the nightly flow on its schedule, as a Prefect deployment."""

import re
import sys
from pathlib import Path
from typing import Any

from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from pvextract.errors import PvextractError, UsageError
from pvextract.pipeline import failures
from pvextract.settings import load_settings
from pvextract.settings.fingerprint import fingerprint
from pvextract.workspace import Workspace

from .nightly import nightly
from .server import flush, prefect_server


def serve(workspace: Workspace) -> None:
    """Blocks until it is interrupted. A failure is announced, since no run will follow it."""
    try:
        _serve(workspace)
    except Exception as error:
        failures.report_failed_start(workspace, error, {})
        raise


def _serve(workspace: Workspace) -> None:
    settings = load_settings(workspace.settings_file)
    failures.keep_spare_channels(settings)
    cron, zone = settings.schedule.cron, settings.schedule.timezone or settings.timezone
    try:
        schedule = CronSchedule(cron=cron, timezone=zone)
    except ValidationError:
        raise UsageError(
            f"{workspace.settings_file}: schedule.cron: {cron!r} is not a cron expression. "
            "'0 2 * * *' means 02:00 every day."
        ) from None
    # Two workspaces on one server may have folders of the same name.
    name = f"{re.sub(r'[^A-Za-z0-9]+', '-', workspace.root.name)}-{fingerprint(workspace.root)[:6]}"
    with prefect_server(scheduling=True):
        print(f"Serving {nightly.name}/{name} at '{cron}' ({zone}). Ctrl-C stops.", file=sys.stderr)
        nightly.with_options(on_crashed=[_report_crash]).serve(
            name=name,
            schedules=[schedule],
            parameters={"directory": str(workspace.root)},
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        flush()


def _report_crash(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect calls this when a run's process has died, or could not be started."""
    error = PvextractError(f"A scheduled run crashed. {state.message}")
    failures.show(error)
    failures.report_failed_start(Workspace(Path(flow_run.parameters["directory"])), error, {})
