"""The few lines with which a run ends: first the devices to visit, then what to mend."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from pvextract.errors import PvextractError
from pvextract.notify.subject import subject
from pvextract.pipeline import inbox
from pvextract.pipeline.announce import empty_inbox
from pvextract.pipeline.run import Run
from pvextract.read import NEEDS_COLUMNS, sensor_advice
from pvextract.store import file_problems, notifications, overview, runs
from pvextract.store.file_problems import Problem
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.text import printable

_LABEL_WIDTH = 10
_LOGS_SHOWN = 3
_UNUSED_LOG = "a sensor log that was not used"  # as the reader says of horizontal irradiance
_WHY_IGNORED = "`pvextract query file-problems` says why a file was ignored."
_SWEEPS_TO_RANK_WITH = 100_000
_EXIT_FILE_NOT_READ = 3

Line = tuple[str, str]  # a label and its text


@dataclass(frozen=True)
class Summary:
    text: str
    n_files_failed: int

    @property
    def exit_code(self) -> int:
        return _EXIT_FILE_NOT_READ if self.n_files_failed else 0

    def __repr__(self) -> str:
        return self.text


def summarise(run: Run, notes: list[str]) -> Summary:
    db, row = run.db, runs.describe(run.db, run.run_id)
    seconds = (row["finished_at"] - row["started_at"]).total_seconds()
    files = (f"{row[f'n_files_{status}']:,} {status}" for status in ("loaded", "failed", "ignored"))
    notes = [*_empty_inbox(run), *notes]
    lines = [
        *_devices(run),
        ("Alerts", _alerts(run)),
        ("Files", ", ".join(files)),
        *([("", _WHY_IGNORED)] if row["n_files_ignored"] else []),
        (
            "Sweeps",
            f"{row['n_sweeps_new']:,} new; {row['n_accepted']:,} accepted, {_rejected(run)}",
        ),
        ("Report", str(run.workspace.reports / "index.html")),
        *_logs_to_join(run),
        *_problems("Not read", file_problems.failed(db)),
        *_problems("Check", file_problems.of_loaded(db, run.run_id)),
        *(("Note", note) for note in notes),
    ]
    body = (printable(label.ljust(_LABEL_WIDTH) + text) for label, text in lines)
    text = "\n".join([f"Run {run.run_id} completed in {seconds:.0f} s.", *body])
    return Summary(text, row["n_files_failed"])


def _empty_inbox(run: Run) -> list[str]:
    """A new workspace's empty inbox is no news for the channels, but its user needs the hint."""
    if news := empty_inbox(run):
        return [item.text for item in news]
    if notifications.inbox_empty_since(run.db, run.run_id) is None:
        return []
    folder = run.workspace.root / run.settings.inbox
    return [f"The inbox {folder} is empty. Put your files of sweeps there."]


def _devices(run: Run) -> Iterator[Line]:
    counts = overview.health_counts(run.db)
    if not counts:
        return
    yield "Devices", overview.worded_counts(counts)
    worst = overview.worst_devices(run.db)
    for status, device_id, site, finding in worst:
        yield status.capitalize(), f"{subject(device_id, site)}: {finding}"
    if worst:
        rest = Counter(fault=counts["fault"], suspect=counts["suspect"])
        rest -= Counter(status for status, *_ in worst)
        not_listed = f"Not listed here: {overview.worded_counts(rest)}. " if rest else ""
        yield "", f"{not_listed}`pvextract health` says what to look for."
    elif counts["unknown"]:
        yield "", "`pvextract health` says what is lacking to judge them."


def _alerts(run: Run) -> str:
    columns, rows = overview.alerts(run.db, resolved_too=False)
    alerts = [dict(zip(columns, row, strict=True)) for row in rows]
    kinds = Counter(alert["kind"] for alert in alerts if alert["state"] == "open")
    acknowledged = len(alerts) - kinds.total()
    return _broken_down(kinds, "open") + f", {acknowledged:,} acknowledged" * (acknowledged > 0)


def _rejected(run: Run) -> str:
    """Sweeps that were set aside have a note of their own."""
    reasons = overview.rejections(run.db, run.run_id)
    return _broken_down(
        Counter({why: n for why, n in reasons if why not in SET_ASIDE_REASONS}), "rejected"
    )


def _broken_down(counts: Counter[str], what: str) -> str:
    parts = ", ".join(f"{count:,} {kind}" for kind, count in counts.most_common())
    return f"{counts.total():,} {what}" + f" ({parts})" * bool(parts)


def _logs_to_join(run: Run) -> Iterator[Line]:
    """These come first, since one entry in fleet.toml gives many sweeps their conditions."""
    logs = file_problems.ignored_for(run.db, run.run_id, NEEDS_COLUMNS)
    ranked = _ranked_columns(run, [log.paths[-1] for log in logs[:_LOGS_SHOWN]]) if logs else {}
    logs += file_problems.ignored_for(run.db, run.run_id, _UNUSED_LOG)
    for log in logs[:_LOGS_SHOWN]:
        advice, *settings = (ranked.get(log.paths[-1]) or log.text).split("\n")
        yield "Sensors", f"{_files(log)}: {advice}"
        yield from (("", f"    {line}") for line in settings)
    yield from _more(logs[_LOGS_SHOWN:])


def _ranked_columns(run: Run, names: list[str]) -> dict[str, str | None]:
    """For each of these logs, which of its columns follow the devices' Isc best."""
    sweeps = overview.latest_currents(run.db, _SWEEPS_TO_RANK_WITH)
    advice = {}
    with suppress(OSError, PvextractError):  # the work is done, even if the inbox has just gone
        for file in inbox.scan(run.workspace, run.settings) if sweeps.height else ():
            if file.name in names:
                with inbox.local_copy(file) as path:
                    advice[file.name] = sensor_advice(path, file.name, run.settings, sweeps)
    return advice


def _problems(label: str, problems: list[Problem]) -> Iterator[Line]:
    for problem in problems[: overview.ROWS_SHOWN]:
        yield label, f"{_files(problem)}: {problem.text}"
    yield from _more(problems[overview.ROWS_SHOWN :])


def _files(problem: Problem) -> str:
    first, *others = problem.paths
    return f"{first} and {len(others):,} more" if others else first


def _more(problems: list[Problem]) -> Iterator[Line]:
    if count := len({path for problem in problems for path in problem.paths}):
        yield "", f"Files not listed here: {count:,}. See `pvextract query file-problems`."
