"""Run workspaces for a benchmark, and keep their fits so that only the assessment is done again."""

import argparse
import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import duckdb

from pvextract.pipeline import order
from pvextract.pipeline.run import open_run, writable
from pvextract.settings import load_settings
from pvextract.workspace import Workspace
from tests.support import run_steps

Truth = TypeVar("Truth")
FITTED = "fitted.duckdb"


def add_keep_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="DIR",
        help="keep the workspaces here and reuse their fits; empty it when the fitting changes",
    )


@contextmanager
def assessed(
    name: str, write: Callable[[Path], Truth], keep: Path | None
) -> Iterator[tuple[Path, Truth]]:
    """The workspace that `write` makes, after a run, and what `write` returned."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / name
        truth = write(folder)
        if keep:
            folder = _with_kept_fits(folder, keep / f"{name}-{_digest(folder)}")
        run_steps(folder)
        yield folder, truth


def _digest(folder: Path) -> str:
    inputs = sorted([folder / "fleet.toml", *(folder / "inbox").iterdir()])
    return hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()[:8]


def _with_kept_fits(new: Path, kept: Path) -> Path:
    if not (kept / FITTED).exists():
        shutil.rmtree(kept, ignore_errors=True)
        shutil.copytree(new, kept)
        _fit(Workspace.at(kept))
    workspace = Workspace.at(kept)
    workspace.database.unlink(missing_ok=True)
    shutil.rmtree(workspace.published, ignore_errors=True)
    with writable(workspace):
        pass  # creates the tables
    _copy_rows(kept / FITTED, workspace.database)
    return kept


def _fit(workspace: Workspace) -> None:
    """A run that stops short of the assessment, as a killed one would."""
    runner = order.Runner(step=lambda name, work: [] if name in ("assess", "publish") else work())
    with open_run(workspace, load_settings(workspace.settings_file)) as run:
        order.update_tables(run, runner)
    workspace.database.rename(workspace.root / FITTED)


def _copy_rows(source: Path, target: Path) -> None:
    """Table by table, so that the fits outlive a change to the tables of the assessment."""
    with duckdb.connect(target) as db:
        db.execute(f"ATTACH '{source}' AS fitted (READ_ONLY)")
        filled = db.execute(
            """SELECT table_name FROM duckdb_tables()
               WHERE database_name = 'fitted' AND estimated_size > 0
                     AND table_name <> 'schema_version'"""
        ).fetchall()
        for (table,) in filled:
            db.execute(f"DELETE FROM {table}; INSERT INTO {table} BY NAME FROM fitted.{table}")
