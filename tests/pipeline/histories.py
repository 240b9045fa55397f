"""Random histories of a workspace, with what must hold after each of their runs.

For more than the suite plays: python -m tests.pipeline.histories FIRST_SEED LAST_SEED
"""

import datetime
import itertools
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl

from pvextract.pipeline import order
from pvextract.pipeline.ingest import loads
from pvextract.store.database import Database
from pvextract.store.raw_sweeps import SET_ASIDE_REASONS
from pvextract.workspace import Workspace
from tests.store.copies import differences
from tests.support import as_csv, native_sweeps, select

FIRST_DAY = datetime.datetime(2024, 3, 4, 10)
DAYS_PER_STEP = 8
SETTINGS = {
    "zone": 'timezone = "Europe/Berlin"',
    "sign": '[sources.turned]\npath = "a*"\ncurrent_sign = -1',
    "ignore": '[sources.b]\npath = "b*"\nignore = true',
    "exclude device": '[[exclusions]]\ndevice_id = "c"',
    "exclude days": "[[exclusions]]\nfrom = 2024-03-14\nto = 2024-03-30",
    "alias": '[devices.c]\naliases = ["cx"]',
}
RAW = "SELECT device_id, measured_at, voltage, current, poa_global FROM raw_sweeps"
READINGS = "SELECT measured_at, temp_module FROM sensor_readings"


class PowerCut(BaseException):
    pass


@contextmanager
def power_cut_after(statements):
    execute, countdown = Database.execute, itertools.count(statements, -1)

    def execute_until_cut(*arguments, **frames):
        execute(*arguments, **frames)
        if next(countdown) == 0:
            raise PowerCut

    with mock.patch.object(Database, "execute", execute_until_cut):
        yield


class History:
    """Three devices write a file each, beside a sensor log. Device `a` has a fault for a while."""

    def __init__(self, folder, seed):
        self.folder, self.rng = Workspace.create(folder).root, np.random.default_rng(seed)
        self.files, self.late, self.settings = {}, [], set()
        self.live = {name: f"{name}.csv" for name in ("a", "b", "c", "weather")}
        self.day, self.names = 0, itertools.count()
        self.stored, self.backup = set(), None
        self.told = []
        self.may_double = False

    def play(self, steps):
        changes = [
            self.restart,
            self.correct,
            self.correct,
            self.rename,
            self.remove,
            self.deliver_late,
        ]
        changes += [self.change_setting, self.change_setting, self.restore]
        self.measure(days=24)
        self.run()
        for _ in range(steps):
            if self.rng.random() < 0.3:
                self.back_up()
            change = self.pick(changes)
            print(change.__name__, change(), file=sys.stderr)
            self.measure(DAYS_PER_STEP)
            if self.rng.random() < 0.4:
                with suppress(PowerCut), power_cut_after(self.rng.integers(5, 130)):
                    self.run()
            self.run()
        while self.settings:
            self.settings.pop()
        self.run()
        assert select(self.folder, "FROM sweeps WHERE reason IN ('ignored', 'excluded')") == []

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def write(self, name, rows):
        self.files[name] = rows
        text = as_csv(rows) if "voltage" in rows.columns else rows.write_csv()
        (self.folder / "inbox" / name).write_text(text)

    def measure(self, days):
        for source, name in self.live.items():
            rows = pl.concat(self.one_day(source, self.day + day) for day in range(days))
            if self.day and self.rng.random() < 0.1:
                self.late.append((source, rows))
            else:
                self.write(name, pl.concat([self.files.get(name, rows.clear()), rows]))
        self.day += days

    def one_day(self, source, day):
        sweeps = native_sweeps(
            4,
            device=source,
            start=FIRST_DAY + datetime.timedelta(days=day),
            minutes=60,
            seed=self.rng,
            points=30,
            series=0.9 if source == "a" and 30 <= day < 60 else 0.3,
        )
        if source == "weather":
            return sweeps.select("timestamp", temp_module=pl.col("poa_global") / 32)
        noisy = np.array(sweeps["voltage"].to_list()) + self.rng.normal(0, 1e-3, (4, 30))
        return sweeps.with_columns(voltage=pl.Series(noisy.round(5).tolist()))

    def restart(self):
        name = self.pick(list(self.live.values()))
        rows = self.files.pop(name, None)
        (self.folder / "inbox" / name).write_text("")
        if rows is not None and self.rng.random() < 0.5:
            self.write(f"{name[0]}{next(self.names)}.csv", rows)  # the logger keeps its old file
        return name

    def correct(self):
        name = self.pick(sorted(self.files))
        rows = self.files[name]
        corrections = [pl.col("temp_module") + 0.5]
        if "voltage" in rows.columns:
            corrections = [
                pl.col("current").list.eval((pl.element() + 0.005).round(5)),
                pl.col("timestamp") + pl.duration(minutes=7),
                pl.col("device_id").replace({"c": "cx", "cx": "c"}),
            ]
        correction = self.pick(corrections)
        first = self.rng.integers(rows.height)
        self.write(name, pl.concat([rows[:first], rows[first:].with_columns(correction)]))
        return name, str(correction)

    def rename(self):
        name = self.pick(sorted(self.files))
        other = f"{name[0]}{next(self.names)}.csv"
        (self.folder / "inbox" / name).rename(self.folder / "inbox" / other)
        self.files[other] = self.files.pop(name)
        self.live = {key: other if each == name else each for key, each in self.live.items()}
        return name

    def remove(self):
        name = self.pick(sorted(self.files))
        (self.folder / "inbox" / name).unlink()
        del self.files[name]
        return name

    def deliver_late(self):
        while self.late:
            source, rows = self.late.pop()
            self.write(f"{source[0]}{next(self.names)}.csv", rows)

    def change_setting(self):
        self.settings ^= {self.pick([*SETTINGS, *sorted(self.settings) * 3])}
        return sorted(self.settings)

    def back_up(self):
        self.backup = (self.folder / "fleet.duckdb").read_bytes(), set(self.stored)

    def restore(self):
        if self.backup:
            (self.folder / "fleet.duckdb").write_bytes(self.backup[0])
            self.stored = set(self.backup[1])
            # A file may have been both renamed and corrected since, which cannot be followed.
            self.may_double = True

    def run(self):
        settings = [text for name, text in SETTINGS.items() if name in self.settings]
        (self.folder / "fleet.toml").write_text("\n".join(settings))
        self.told.clear()
        runner = order.Runner(couriers={"crew": self.told.extend})
        with (
            mock.patch.object(order, "write_report"),
            mock.patch.object(loads, "POINTS_PER_LOAD", self.pick([1, 10**6])),
        ):
            order.run_workspace(Workspace.at(self.folder), runner)
        self.check_nothing_is_gone()
        self.check_each_measurement_counts_once()
        self.check_news()
        assert differences(self.folder) == []

    def check_nothing_is_gone(self):
        now = {repr(row) for sql in (RAW, READINGS) for row in select(self.folder, sql)}
        assert self.stored <= now
        self.stored = now

    def check_each_measurement_counts_once(self):
        """No correction here touches the voltages, so they tell the measurements apart."""
        measurements = select(
            self.folder,
            """SELECT count(*) FILTER (reason IS DISTINCT FROM 'replaced'), count(status) = count(*)
               FROM raw_sweeps LEFT JOIN sweeps USING (sweep_id) GROUP BY voltage""",
        )
        assert all(are_judged for _, are_judged in measurements)
        counts = {count for count, _ in measurements}
        assert 0 not in counts if self.may_double else counts == {1}
        stale = f"""FROM parameters JOIN sweeps USING (sweep_id)
                    WHERE reason IN {SET_ASIDE_REASONS}"""
        assert select(self.folder, stale) == []

    def check_news(self):
        states = dict(select(self.folder, "SELECT alert_id, state FROM alerts"))
        announced = Counter(
            subject
            for (subject,) in select(
                self.folder, "SELECT subject FROM notifications WHERE change = 'new'"
            )
        )
        assert set(announced.values()) <= {1}
        assert {name for name, state in states.items() if state == "open"} <= announced.keys()
        for news in self.told:
            if news.change == "resolved":
                assert states[news.subject] == "resolved"
            elif news.change == "withdrawn":
                assert news.subject not in states
        # Under a new name, an episode would be announced twice, and its first name withdrawn.
        about = {
            change: {
                news.headline.split(",")[0].split(" (")[0]
                for news in self.told
                if news.change == change
            }
            for change in ("new", "withdrawn")
        }
        assert not about["new"] & about["withdrawn"]


def main(first_seed, last_seed):
    for seed in range(first_seed, last_seed + 1):
        folder = Path(tempfile.mkdtemp(prefix=f"history-{seed}-"))
        print(f"Seed {seed}, in {folder}", flush=True)
        History(folder, seed).play(steps=10)
        shutil.rmtree(folder)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
