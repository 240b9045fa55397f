"""Turn a file's stamps into instants: settle the order of day and month, then the zone."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pvextract.errors import ReadError
from pvextract.read.context import Context, quoted
from pvextract.read.dates import (
    EPOCH,
    MIDNIGHT_THEN_CLOCK,
    YEARS,
    has_lost_its_hour,
    has_offset_of_midnight,
    interpretations,
    is_clock,
    order_of,
    without_midnight,
)
from pvextract.read.offsets import DAY, MICROSECOND, offsets_at, to_utc

NO_TIME = np.iinfo(np.int64).min
Stamps: TypeAlias = pa.Array | list[str | None]
_FIRST, _LAST = (np.datetime64(str(y), "us").astype(np.int64) for y in (YEARS.start, YEARS.stop))
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def _microseconds(moment: datetime.datetime) -> int:
    offset = moment.utcoffset() or datetime.timedelta()
    return (moment.replace(tzinfo=None) - EPOCH - offset) // MICROSECOND


def _shown(times: np.ndarray) -> datetime.datetime:
    return EPOCH + int(times[0]) * MICROSECOND


def _format_like(example: str, order: str) -> str:
    """The `date_format` of a date such as this one, in this order."""
    mark = next((char for char in example if char in "-/._"), "/")
    year = "%Y" if re.search(r"\d{4}", example[:10]) else "%y"
    return mark.join(year if part == "y" else f"%{part}" for part in order)


def _refuse_half_swapped(stamps: Iterable[str]) -> None:
    """A spreadsheet that expects the other order of day and month swaps the two in each date that
    allows it, and keeps the other dates as text."""
    texts, converted = [], []
    for stamp in stamps:
        found = interpretations(stamp)
        if "" in found:
            converted.append(found[""])
        elif {"dmy", "mdy"} <= found.keys():
            return
        elif found:
            texts.append(stamp)
    swapped = [moment for moment in converted if moment.day != moment.month]
    if texts and swapped and all(moment.day <= 12 for moment in converted):
        raise ReadError(
            f"some dates are text, as {quoted(texts[0])}, and the spreadsheet has converted the "
            f"others, probably with day and month swapped, as {swapped[0]:%Y-%m-%d}; use the "
            "original file, or import its dates as text"
        )


@dataclass
class DateOrder:
    """Whether a file's dates have the day or the month first. It is settled once, when in doubt."""

    all_stamps: Callable[[], Iterable[str]]
    own: str | None = None  # the order that the format always has,
    usual: str | None = None  # or mostly has
    _settled: str | None = None

    def settle(self, example: str, context: Context) -> str:
        if self._settled is None:
            if context.sheet:
                _refuse_half_swapped(self.all_stamps())
            pattern = context.options.date_format
            self._settled = order_of(pattern) if pattern else self._infer(example, context)
        return self._settled

    def _infer(self, example: str, context: Context) -> str:
        """The order that the most dates of the file fit."""
        votes: Counter[str] = Counter()
        doubtful = None
        for text in self.all_stamps():
            found = interpretations(text)
            votes.update(order for order in found if order)
            if len(set(found.values())) > 1:
                doubtful = doubtful or text
        most = max(votes.values(), default=0)
        best = [order for order in _WORDS if votes[order] == most]
        if len(best) == 1 or (doubtful is None and len(votes) == len(best)):
            return best[0]
        if self.own in best:
            return self.own
        example = doubtful or example
        # Nobody writes the month first with dots.
        usual = self.usual or ("dmy" if "." in example[:3] else None)
        advice = context.setting(*({"date_format": _format_like(example, order)} for order in best))
        if usual not in best and not context.loose:
            ways = " or ".join(_WORDS[order] for order in best)
            raise ReadError(f"the date {quoted(example)} may be {ways}; {advice}")
        order = usual if usual in best else best[0]
        context.note(f"the date {quoted(example)} was read {_WORDS[order]}; to choose, {advice}")
        return order


@dataclass
class Clock:
    """Reads the stamps of one table."""

    context: Context
    order: DateOrder
    own_zone: str | None = None  # that a heading states

    def _parse(self, text: str) -> datetime.datetime | None:
        if pattern := self.context.options.date_format:
            try:
                moment = datetime.datetime.strptime(text.strip(), pattern)
                return moment if moment.year in YEARS else None
            except ValueError:
                pass
        if (ordinary := without_midnight(text)) != text:
            return self._parse(ordinary)
        found = interpretations(text)
        if not found or "" in found:
            return found.get("")
        return found.get(self.order.settle(text, self.context))

    def _face_values_of_texts(self, texts: list[str | None]) -> tuple[np.ndarray, np.ndarray]:
        moments = {text: self._parse(text) if text else None for text in dict.fromkeys(texts)}
        values = [_microseconds(m) if m else NO_TIME for m in map(moments.get, texts)]
        naive = [m is not None and m.tzinfo is None for m in map(moments.get, texts)]
        return np.array(values, np.int64), np.array(naive, bool)

    def face_values(self, stamps: Stamps) -> tuple[np.ndarray, np.ndarray]:
        """Microseconds since 1970 or NO_TIME, and whether each is still without its zone."""
        if isinstance(stamps, list):
            return self._face_values_of_texts(stamps)
        if pa.types.is_timestamp(stamps.type):
            micros = stamps.cast(pa.timestamp("us", stamps.type.tz), safe=False).cast(pa.int64())
            values = micros.fill_null(NO_TIME).to_numpy()
            values = np.where((values >= _FIRST) & (values < _LAST), values, NO_TIME)
            return values, np.full(len(values), stamps.type.tz is None)
        if len(stamps) == 1 and stamps.type == pa.string():
            return self._face_values_of_texts(stamps.to_pylist())
        coded = pc.dictionary_encode(stamps.cast(pa.string()), null_encoding="encode")
        values, naive = self._face_values_of_texts(coded.dictionary.to_pylist())
        codes = coded.indices.to_numpy()
        return values[codes], naive[codes]

    def instants(self, stamps: Stamps, zones: str | np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Microseconds since 1970 UTC, or NO_TIME with a word on why.

        `zones` has the zone for stamps with no offset: one for all, or one each.
        """
        context = self.context
        values, naive = self.face_values(stamps)
        known = values != NO_TIME
        if not known.all():
            self._report_unread(stamps, ~known, rows)
        zones = context.options.timezone or self.own_zone or zones
        if (known & ~naive).any():
            self._leave_midnights_to_zones(stamps, zones, values, naive)
        if (known & ~naive).any():
            context.findings.timezones.add("as stamped")
        naive &= known
        if naive.any() and not (values[naive] % DAY).any():
            context.note(
                "its dates have no time of day, so midnight was taken; if a column has the time, "
                + context.setting("columns.time")
            )
        for zone in [zones] if isinstance(zones, str) else np.unique(zones).tolist():
            if (chosen := naive & (zones == zone)).any():
                context.findings.timezones.add(zone)
                if zone != "UTC":
                    values[chosen] = self._localise(values[chosen], zone, rows[chosen])
        return values

    def _leave_midnights_to_zones(
        self, stamps: Stamps, zones: str | np.ndarray, values: np.ndarray, naive: np.ndarray
    ) -> None:
        """Make a time local again, in place, if its offset is only that of its date's midnight
        in its zone: the clocks may have changed since."""
        texts = pa.array(stamps, pa.string()) if isinstance(stamps, list) else stamps
        if pa.types.is_timestamp(texts.type):
            return
        texts = texts.cast(pa.string())
        for at in pc.indices_nonzero(
            pc.match_substring_regex(texts, MIDNIGHT_THEN_CLOCK)
        ).to_pylist():
            text = texts[at].as_py()
            moment = self._parse(text) if has_offset_of_midnight(text) else None
            if moment and moment.tzinfo:
                wall = _microseconds(moment.replace(tzinfo=None))
                zone = zones if isinstance(zones, str) else zones[at]
                if wall - values[at] in offsets_at(zone, wall - wall % DAY):
                    values[at], naive[at] = wall, True

    def _report_unread(self, stamps: Stamps, unread: np.ndarray, rows: np.ndarray) -> None:
        example = pa.array(stamps).slice(unread.argmax(), 1).cast(pa.string())[0].as_py()
        if example and has_lost_its_hour(example):
            cause = (
                f"{quoted(example)} has minutes and seconds but has lost its hour, as when Excel "
                "saves a CSV file; use the original file, or format the cells as hh:mm:ss first"
            )
        elif example and is_clock(example):
            advice = self.context.setting("columns.date", {"path": "{date}.csv"})
            cause = f"{quoted(example)} has no date; {advice}"
        elif example:
            advice = self.context.setting("date_format")
            cause = f"{quoted(example)} is not a date and time; correct it, or {advice}"
        else:
            cause = "the time is missing"
        self.context.lose(cause if self.context.loose else f"left out, as {cause}", rows[unread])

    def _localise(self, wall: np.ndarray, zone: str, rows: np.ndarray) -> np.ndarray:
        context, choice = self.context, self.context.options.repeated_hour
        first, second = to_utc(wall, zone)
        if (skipped := first > second).any():
            first[skipped] = second[skipped] = NO_TIME
            context.lose(
                f"{_shown(wall[skipped])} does not exist in {zone}, whose clocks went forward; "
                "a clock with no summer time needs a fixed zone: for UTC+1, "
                + context.setting({"timezone": "Etc/GMT-1"}),
                rows[skipped],
            )
        if choice is None and (twice := first != second).any():
            outcome = "the first was taken" if context.loose else "it was left out"
            context.lose(
                f"{_shown(wall[twice])} came twice in {zone}, whose clocks went back, and "
                f"{outcome}; "
                + context.setting({"repeated_hour": "first"}, {"repeated_hour": "second"}),
                rows[twice],
            )
            if not context.loose:
                first[twice] = NO_TIME
        return second if choice == "second" else first
