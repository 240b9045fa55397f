"""`Fleet`: a workspace, from Python. Each method imports what it needs, so a query starts fast."""

import datetime
import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from pvextract.errors import UsageError
from pvextract.settings.base import did_you_mean
from pvextract.store import overview, stored_sweeps, user_queries
from pvextract.workspace import Workspace

if TYPE_CHECKING:
    from pvextract.pipeline.summary import Summary
    from pvextract.reference import ReferenceModel

Day = datetime.date | str | None


class Fleet:
    """A workspace: the folder with fleet.toml, the inbox and the database.

    It keeps no file open between calls, so a notebook never blocks the nightly run. While another
    process's run holds the database, it reads the published copy of the last finished run.

    Parameters
    ----------
    directory : str or pathlib.Path
        The workspace's folder.
    create : bool
        Whether to make the folder a workspace if it is none, as `pvextract init` does.

    Examples
    --------
    >>> import shutil, pvextract
    >>> fleet = pvextract.Fleet("new-fleet", create=True)
    >>> copy = shutil.copy("module.csv", "new-fleet/inbox")
    >>> print(fleet.run())
    Run 1 completed ...
    """

    def __init__(self, directory: str | os.PathLike[str] = ".", *, create: bool = False) -> None:
        folder = Path(directory).expanduser()
        if not (create or (folder / "fleet.toml").is_file() or (folder / "fleet.duckdb").is_file()):
            raise UsageError(
                f"{folder.resolve()} has no fleet.toml. Name the folder of a workspace, or make "
                "one with Fleet(directory, create=True)."
            )
        self._workspace = Workspace.create(folder) if create else Workspace.at(folder)

    def __repr__(self) -> str:
        return f"Fleet({str(self._workspace.root)!r})"

    def run(self) -> "Summary":
        """Do all the steps of the nightly flow, in this process and without Prefect.

        That includes the report, and the notifications that fleet.toml asks for.

        Returns
        -------
        Summary
            It prints as the last lines of `pvextract run`, which are also in its `text`. Its
            `n_files_failed` counts the files that could not be read.

        Raises
        ------
        PvextractError
            If fleet.toml is wrong, or another run is working in the workspace.

        Examples
        --------
        >>> import pvextract
        >>> pvextract.Fleet("fleet").run().n_files_failed
        0
        """
        from pvextract.pipeline.order import run_workspace

        return run_workspace(self._workspace)

    def query(self, sql: str, /, **parameters: Any) -> pl.DataFrame:
        """Ask in SQL, or by the name of a table or a ready query. Nothing can be changed.

        Parameters
        ----------
        sql : str
            One SELECT in DuckDB's dialect, or a name such as "health" or "rs-drift".
        **parameters
            The value of each `$name` in the query.

        Returns
        -------
        polars.DataFrame
            With times in the fleet's zone; `.to_pandas()` converts it.

        Examples
        --------
        >>> import pvextract
        >>> fleet = pvextract.Fleet("fleet")
        >>> fleet.query("SELECT count(*) FROM sweeps WHERE device_id = $name", name="roof-1").item()
        120
        """
        with user_queries.readable(self._workspace) as db:
            return user_queries.frame(db, *user_queries.resolve(db, sql, parameters))

    def sweep(self, sweep_id: int) -> pl.DataFrame:
        """A stored sweep, with its points, its verdict and its fit.

        The points are not in the published copy, so this fails while another run is working.

        Parameters
        ----------
        sweep_id : int
            As in the table `sweeps`.

        Returns
        -------
        polars.DataFrame
            One row, or one for each model that was fitted. It has the columns of `sweeps`, and
            those of `diagnose(..., points=True)`, so `plot_sweeps` draws it.

        Examples
        --------
        >>> import pvextract
        >>> sweep = pvextract.Fleet("fleet").sweep(7)
        >>> sweep.select("device_id", "status").row(0)
        ('roof-1', 'accepted')
        >>> ax = pvextract.plot_sweeps(sweep)
        """
        from pvextract.extract.clean.verdicts import judge
        from pvextract.extract.fit.curves import infinite_shunt
        from pvextract.settings import Settings

        if not isinstance(sweep_id, Integral):
            raise UsageError(f"sweep_id must be a whole number, not {sweep_id!r}")
        with user_queries.readable(self._workspace) as db:
            rows = stored_sweeps.one_sweep(db, int(sweep_id))
        if rows.is_empty():
            raise UsageError(f"There is no sweep {sweep_id}. The table `sweeps` has the ids.")
        # No setting changes which points are kept.
        cleaned = judge(rows.select(voltage="raw_voltage", current="raw_current"), Settings())
        return rows.with_columns(infinite_shunt(), *cleaned.select("voltage", "current"))

    def fit_reference_model(
        self,
        device_id: str,
        model: str = "desoto",
        *,
        start: Day = None,
        end: Day = None,
        cells_in_series: int | None = None,
        alpha_sc: float | None = None,
        beta_voc: float | None = None,
    ) -> "ReferenceModel":
        """Fit De Soto's or PVsyst's model to a device's stored sweeps.

        Parameters
        ----------
        device_id : str
            As in the table `devices`.
        model, alpha_sc, beta_voc
            As for `pvextract.fit_reference_model`.
        start, end : datetime.date or str, optional
            The first and the last day, as "2024-06-30"; by default all. Choose a period in which
            the device did not change.
        cells_in_series : int, optional
            Of the whole device; by default from fleet.toml.

        Returns
        -------
        ReferenceModel
            Of the whole device, be it a module or a string.

        Examples
        --------
        >>> import pvextract
        >>> model = pvextract.Fleet("fleet").fit_reference_model("roof-1", start="2024-04-01")
        >>> round(model.p_mp)
        261
        """
        from pvextract.reference.model_fit import fit_quietly, warn_of_notes

        sweeps = device_sweeps(self._workspace, device_id, start, end)
        return warn_of_notes(fit_quietly(sweeps, model, cells_in_series, alpha_sc, beta_voc))


def device_sweeps(workspace: Workspace, device_id: str, start: Day, end: Day) -> pl.DataFrame:
    """What a reference model needs of a device's sweeps in a period."""
    first, last = _day("start", start, datetime.date.min), _day("end", end, datetime.date.max)
    with user_queries.readable(workspace) as db:
        known = overview.names(db, "device_id")
        if str(device_id) not in known:
            guess = did_you_mean(str(device_id), known)
            raise UsageError(f"There is no device {device_id!r}.{guess}")
        sweeps = stored_sweeps.key_points(db, str(device_id), first, last)
    if sweeps.is_empty():
        period = (f" from {first}" if start else "") + (f" up to {last}" if end else "")
        raise UsageError(f"{device_id} has no sweeps{period}. The table `sweeps` has its days.")
    return sweeps


def _day(name: str, value: Day, default: datetime.date) -> datetime.date:
    try:
        return default if value is None else datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise UsageError(f"{name} must be a day, such as '2024-06-30', not {value!r}") from None
