"""The many spellings of a date and time. An order is "dmy", "mdy" or "ymd"."""

import datetime
import re
from collections.abc import Callable

from pvextract.read.text import without_accents

EPOCH = datetime.datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)
YEARS = range(1970, 2200)
_LONGEST = 80  # characters of a stamp
# A spreadsheet gives a date a time of day, and a time of day a date.
MIDNIGHT = r"[ T]00:00:00(\.0+)?$"
DAY_ZERO = r"^(1899-12-3\d|1900-01-0\d|1904-01-01)[ T]"
# A date that is a midnight with an offset from UTC, and then the time of day.
MIDNIGHT_THEN_CLOCK = (
    r"^ *(.+[ T]0?0:00(?::00(?:\.0+)?)? ?(?:[-+]\d\d:?\d\d|Z)) +(\d\d?:\d\d.*?|\d{6}) *$"
)
# From 1989 to 2065. Above it lie LabVIEW's stamps, which count from 1904.
_UNIX_SECONDS = (6e8, 3e9)
_SPREADSHEET_DAYS = (30_000, 80_000)  # from 1982 to 2119

_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz mae",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_CLOCK = (
    r"(?P<hour>\d\d?)(?P<colon>[-:._h]?)(?P<minute>\d\d)"
    r"(?:(?P=colon)(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?\(?(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[-+])(?P<hours>\d\d?)"
    r"(?::?(?P<minutes>\d\d)|(?P<part>\.\d+))?)?\)?"
)
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(?P<compact>(?:19|20)\d{6})"
    r"|(?P<a>\d{1,4}|[a-z]{3,10})(?P<mark>[-/._ ]) ?(?P<b>\d\d?|[a-z]{3,10})[-/._, ]{1,2}"
    r"(?P<c>\d{4}|\d\d?)(?!\d))"
    rf"(?:[-t_, ]*{_CLOCK})?"
)
_CLOCK_ALONE = re.compile(_CLOCK)
_CLOCK_WITHOUT_ZONE = re.compile(r"[\d:.,]+( ?[ap]m)?", re.I)
_MINUTES_AND_SECONDS = re.compile(r"(^|[ T])\d\d:\d\d[.,]\d$")
_NUMERIC = re.compile(r"\d{5,}([.,]\d+)?(e\+?\d+)?")


# Hours east of UTC. CST, IST and BST each stand for several zones, and are not read.
_ABBREVIATIONS = {
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "jst": 9,
    "aest": 10,
    "aedt": 11,
}
# Rarer spellings, and how each becomes one that _STAMP knows.
_RESPELLINGS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"^'|(?<=\d)(st|nd|rd|th)\b| (at|a|um|uhr|de)\b|(?<=:\d\d)\[[\w/]+\]$", ""),
    (r"^(\d{4})[年:](\d\d?)[月:](\d\d?)(?:日 ?| )", r"\1-\2-\3 "),
    (r"^(\d\d?)([a-z]{3})(\d{4}):?", r"\1 \2 \3 "),
    (r"^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (?:- )?(.+)", r"\2 \1"),
    (r"^(.+) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r"\1 \3 \2"),
    (r" (\d\d?) ?([ap]m)$", r" \1:00 \2"),
    (rf" \(?({'|'.join(_ABBREVIATIONS)})\)?$", lambda m: f" utc{_ABBREVIATIONS[m[1]]:+}"),
)


def _respelt(text: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _plain(text: str) -> str:
    if not text.isascii():
        text = without_accents(text.replace("−", "-"))
    return " ".join(text.lower().split())


def has_lost_its_hour(text: str) -> bool:
    """Whether a time is minutes and seconds alone, as Excel saves one with parts of a second."""
    return text[-2:-1] in (".", ",") and _MINUTES_AND_SECONDS.search(text) is not None


def is_clock(text: str) -> bool:
    """Whether the text is a time of day with no date."""
    return ":" in text and _CLOCK_ALONE.fullmatch(_plain(text)) is not None


def _at_clock(date: str, clock: str) -> str:
    """A date with this time of day in place of any that it has.

    Its offset from UTC stays, unless that is zero, as programs write it for any date.
    """
    offset = re.search(r":\d\d(?:\.\d+)? ?([-+](?!00:?00)\d\d:?\d\d)$", date)
    if offset and _CLOCK_WITHOUT_ZONE.fullmatch(clock):
        clock += f" {offset[1]}"
    return re.sub(r"[ T,]+\d\d?:\d\d.*", "", date) + " " + clock


def with_clock(date: str, clock: str) -> str:
    """One stamp for a date and a time of day. A midnight with an offset stays in it, since the
    time zone decides whether that offset lasts all day."""
    both = f"{date} {clock}"
    return both if re.match(MIDNIGHT_THEN_CLOCK, both) else _at_clock(date, clock)


def without_midnight(stamp: str) -> str:
    """A stamp of MIDNIGHT_THEN_CLOCK as an ordinary one; any other as it is."""
    match = "0:00" in stamp and len(stamp) <= _LONGEST and re.match(MIDNIGHT_THEN_CLOCK, stamp)
    return _at_clock(match[1], match[2]) if match else stamp


def has_offset_of_midnight(stamp: str) -> bool:
    """Whether a stamp is of MIDNIGHT_THEN_CLOCK, and its time of day has no zone of its own."""
    match = re.match(MIDNIGHT_THEN_CLOCK, stamp)
    return bool(match and _CLOCK_WITHOUT_ZONE.fullmatch(match[2]))


def _from_number(text: str) -> datetime.datetime | None:
    """Unix time in s, ms, µs or ns, or a spreadsheet's count of days."""
    value = float(text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] <= value < _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_EPOCH + datetime.timedelta(seconds=round(value * 86_400))
    for per_second in (1, 10**3, 10**6, 10**9):
        if _UNIX_SECONDS[0] <= value / per_second < _UNIX_SECONDS[1]:
            micros = (int(text) if text.isdigit() else value) * 10**6 // per_second
            return (EPOCH + datetime.timedelta(microseconds=micros)).replace(tzinfo=datetime.UTC)
    return None


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.get(text[:4]) or _MONTHS.get(text[:3], 0)


def _orders(match: re.Match[str]) -> tuple[str, ...]:
    if match["compact"] or (len(match["a"]) == 4 and match["a"].isdigit()):
        return ("ymd",)
    if match["a"].isalpha():
        return ("mdy",)
    if match["b"].isalpha():
        return ("dmy",)
    short_year = len(match["c"]) < 4 and match["mark"] in "-_/"
    return ("dmy", "mdy", "ymd") if short_year else ("dmy", "mdy")


def _zone(match: re.Match[str]) -> datetime.tzinfo | None:
    if not match["sign"]:
        return datetime.UTC if match["zone"] else None
    hours = float(match["hours"] + (match["part"] or ""))
    offset = datetime.timedelta(hours=hours, minutes=int(match["minutes"] or 0))
    return datetime.timezone(-offset if match["sign"] == "-" else offset)


def _build(match: re.Match[str], order: str) -> datetime.datetime | None:
    compact = match["compact"]
    values = (compact[:4], compact[4:6], compact[6:]) if compact else match.group("a", "b", "c")
    part = dict(zip(order, values, strict=True))
    hour = int(match["hour"] or 0)
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    try:
        year = int(part["y"])
        if len(part["y"]) == 2:
            year += 2000 if year < 70 else 1900
        return datetime.datetime(
            *(year, _month(part["m"]), int(part["d"])),
            *(hour, int(match["minute"] or 0), int(match["second"] or 0)),
            int((match["fraction"] or "").ljust(6, "0")[:6]),
            _zone(match),
        )
    except ValueError:
        return None


def interpretations(text: str) -> dict[str, datetime.datetime]:
    """Each moment that the text may stand for, by its order; under "" if it needs no order."""
    found: dict[str, datetime.datetime | None] = {}
    if has_lost_its_hour(text):
        return {}
    text = without_midnight(text)
    if text[4:5] == "-" and text[10:11] in ("T", " ") and text[13:14] == ":":
        try:
            moment = datetime.datetime.fromisoformat(text)
            return {"": moment} if moment.year in YEARS else {}
        except ValueError:
            pass
    if len(text) > _LONGEST:
        return {}
    text = _plain(text)
    if _NUMERIC.fullmatch(text) and (number := _from_number(text)):
        return {"": number}
    if match := _STAMP.fullmatch(text) or _STAMP.fullmatch(_respelt(text)):
        orders = _orders(match)
        found = {order if len(orders) > 1 else "": _build(match, order) for order in orders}
    return {order: when for order, when in found.items() if when and when.year in YEARS}


def order_of(date_format: str) -> str:
    """The order of day, month and year in a strptime format."""
    letters = {"d": "d", "m": "m", "b": "m", "B": "m", "y": "y", "Y": "y"}
    return "".join(letters.get(code, "") for code in re.findall("%(.)", date_format))
