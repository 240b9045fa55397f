"""Short runs, and looks at what they have stored."""

import polars as pl

from pvextract.pipeline import order
from pvextract.pipeline.run import record_run
from pvextract.settings import load_settings
from pvextract.workspace import Workspace
from tests.support import select

_RAW = "SELECT sweeps.device_id, sweeps.measured_at, voltage, current, raw_sweeps.poa_global"


def _without_assessing(name, work):
    return [] if name in ("assess", "publish") else work()


def night(folder, settings=None):
    """A run that ends when the sweeps are fitted. Returns its notes, as one text."""
    if settings is not None:
        (folder / "fleet.toml").write_text(settings)
    workspace = Workspace.at(folder)
    with record_run(workspace, load_settings(workspace.settings_file), None) as run:
        return " ".join(order.update_tables(run, order.Runner(step=_without_assessing)))


def count(folder, table="sweeps"):
    return select(folder, f"SELECT count(*) FROM {table}")[0][0]


def in_use(folder):
    """The accepted sweeps, as `as_stored` gives them."""
    joined = "sweeps JOIN raw_sweeps USING (sweep_id)"
    return select(folder, f"{_RAW} FROM {joined} WHERE status = 'accepted' ORDER BY ALL")


def as_stored(*frames):
    utc = pl.concat(frames).with_columns(pl.col("timestamp").dt.replace_time_zone("UTC"))
    return sorted(utc.select("device_id", "timestamp", "voltage", "current", "poa_global").rows())


def reasons(folder):
    """How many sweeps are rejected for each reason."""
    rejected = "SELECT reason, count(*) FROM sweeps WHERE status = 'rejected' GROUP BY 1"
    return dict(select(folder, rejected))


def shifted(frame, **duration):
    return frame.with_columns(pl.col("timestamp") + pl.duration(**duration))
