"""Tell what a column heading or a label means, and the unit that it states.

The surest sign is a known name. A longer heading is told by its words, or else by its unit alone.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from pvextract.read import vocabulary
from pvextract.read.text import without_accents
from pvextract.read.vocabulary import FILLERS, SWEEP_WORDS
from pvextract.settings.sources import CONDITION_FIELDS, POINT_FIELDS, STAMP_FIELDS
from pvextract.settings.units import QUANTITIES, Unit, conversion, is_unit

# How sure a meaning is: the field's own name, a clear or a vague one, its words, or its unit.
NATIVE, CLEAR, VAGUE, BY_WORDS, BY_UNIT = range(5)
_LONGEST = 200  # characters of a heading
_MEANINGS = {
    name: (field, rank)
    for field, (clear, vague) in vocabulary.NAMES.items()
    for rank, words in enumerate((field.replace("_", ""), clear, vague))
    for name in words.split()
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_CAMEL_CASE = re.compile("(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_JOINED_UNIT = re.compile(r"[a-z]{2}[AV]$")  # `currentmA` could as well end in A
_KEY_POINT = re.compile(r"[uvijp](oc|sc|mp+|max|min|peak|pm|pmax)")
_HAS_NO_WORD = re.compile(r"(?:[\W\d_]|(?<=\d)[eETZ])*+")  # as numbers and stamps have none


class Meaning(NamedTuple):
    field: str
    rank: int
    unit: Unit | None = None
    remark: str = ""  # what stands in place of a unit of the field, or "utc"
    sensor: int = 0  # the number in a label such as `Temperature 2`


def words_of(text: str) -> list[str]:
    if not text.isascii():
        text = without_accents(text.replace("º", "°")).replace("μ", "u")
    return re.findall(r"[^\W_]+", _CAMEL_CASE.sub(" ", text).casefold())


def squashed(heading: str) -> str:
    """The heading without case, spaces or punctuation, for comparing."""
    return "".join(words_of(heading))


def name_and_brackets(heading: str) -> tuple[str, list[str]]:
    """What stands outside brackets, and what stands in them where a unit might."""
    text = unicodedata.normalize("NFKC", heading.replace("º", "°"))
    text = re.sub(r"(?<=\D)\.\d+$", "", text)  # as pandas numbers equal headings
    text = re.sub(r"°[CF]$", r"(\g<0>)", text)  # or `T °C` would spell Tc
    inside = [part.strip() for part in _BRACKETS.findall(text)]
    inside = [part for part in inside if not part.isdigit()]
    remarks = [part for part in inside if not {*words_of(part)} <= FILLERS | SWEEP_WORDS]
    return _BRACKETS.sub(" ", text), remarks + [part for part in inside if part == "%"]


def _endings(words: list[str]) -> list[tuple[list[str], str]]:
    """Each way to cut the words into a name and a unit, as in `RefCell1_W_m2_Avg_1`."""
    ends = [len(words)]
    while ends[-1] > 2 and (words[ends[-1] - 1] in FILLERS or words[ends[-1] - 1].isdigit()):
        ends.append(ends[-1] - 1)
    return [
        (words[:split] + words[end:], "".join(words[split:end]))
        for end in ends
        for split in range(max(end - 4, 1), end)
    ]


@lru_cache(maxsize=4096)
def stated_unit(heading: str, field: str) -> Unit | None:
    """The unit in any heading's brackets or at its end, if the field can have it."""
    if _HAS_NO_WORD.fullmatch(heading):
        return None
    name, brackets = name_and_brackets(heading)
    texts = brackets or [unit for _, unit in _endings(words_of(name))]
    return next(filter(None, (conversion(field, text) for text in texts)), None)


def _look_up(words: list[str]) -> tuple[str, int] | None:
    if found := _MEANINGS.get("".join(words)):
        return found
    words = [word for word in words if word not in FILLERS]
    name = "".join(words)
    if found := _MEANINGS.get(name):
        return found[0], max(found[1], CLEAR)
    found = _MEANINGS.get("".join(word for word in words if word not in vocabulary.OWNERS))
    if found and found[0] in POINT_FIELDS:
        return found[0], VAGUE
    # "Tmod 1", "V1" and "timestamps", but not "G1", "A1" or "Modules".
    if numbered := re.fullmatch(r"([uvij]|[a-z]{3,})\d+", name):
        found, fields = _MEANINGS.get(numbered[1]), {*POINT_FIELDS, *CONDITION_FIELDS}
    elif len(name) > 4 and name.endswith("s"):
        found, fields = _MEANINGS.get(name[:-1]), {*STAMP_FIELDS, *CONDITION_FIELDS}
    else:
        return None
    return (found[0], max(found[1], CLEAR)) if found and found[0] in fields else None


def _named(words: list[str], unit: str) -> Meaning | None:
    if [word for word in words if word not in FILLERS] == ["t"] and conversion("temp_module", unit):
        words = ["temperature"]
    if not (found := _look_up(words)):
        return None
    known = conversion(found[0], unit) if found[0] in QUANTITIES else None
    if not unit and "".join(words).rstrip("0123456789") in vocabulary.DENSITIES:
        return Meaning(*found, remark="density")
    return Meaning(*found, known, "" if known else unit.casefold())


def _by_name(words: list[str], brackets: list[str]) -> Meaning | None:
    if brackets or _look_up(words):
        return _named(words, brackets[-1] if brackets else "") if len(brackets) < 2 else None
    meanings = (_named(name, unit) for name, unit in _endings(words))
    return next((m for m in meanings if m and (m.unit or m.remark == "utc")), None)


def _stems(heading: str) -> set[str]:
    return {word.rstrip("0123456789") for word in words_of(heading)}


def may_be(heading: str, field: str) -> bool:
    """Whether no word of a heading speaks against its being a measurement of the field."""
    stems = _stems(heading)
    against = vocabulary.NOT_MEASURED.union(vocabulary.NOT_OF_FIELD.get(field, ()))
    return not stems & against and not any(map(_KEY_POINT.fullmatch, stems))


def _by_words(heading: str, name: str, brackets: list[str]) -> Meaning | None:
    stems = _stems(name)
    if stems & vocabulary.FIELD_WORDS["voltage"] and stems & vocabulary.FIELD_WORDS["current"]:
        return None
    for field, words in vocabulary.FIELD_WORDS.items():
        if not stems & words and not stems.intersection(vocabulary.WORDS_WITH_UNIT.get(field, ())):
            continue
        unit = stated_unit(heading, field) if field in QUANTITIES else None
        # The unit's own letter, as in `Bias_V`, is no word of the name.
        symbols = stems - {squashed(unit.name)} | {*words_of(name)[:1]} if unit else set()
        symbols |= {"i"} if re.match("I[ _]", name) else set()
        if not (stems & words or symbols & vocabulary.WORDS_WITH_UNIT.get(field, frozenset())):
            continue
        if not may_be(heading, field):
            return None
        if field in QUANTITIES and not unit and (brackets or "density" in stems):
            is_point = field in POINT_FIELDS and not any(map(is_unit, brackets))
            return Meaning(field, BY_WORDS, remark="unknown") if is_point else None
        if field == "temp_module" and not stems & vocabulary.MODULE_WORDS:
            return Meaning("temp_cell", BY_WORDS, unit) if "cell" in stems else None
        return Meaning(field, BY_WORDS, unit)
    return None


def _by_unit(heading: str) -> Meaning | None:
    for field in (*POINT_FIELDS, "poa_global"):
        if (unit := stated_unit(heading, field)) and may_be(heading, field):
            return None if _JOINED_UNIT.search(heading) else Meaning(field, BY_UNIT, unit)
    return None


@lru_cache(maxsize=8192)
def _meaning(heading: str) -> Meaning | None:
    name, brackets = name_and_brackets(heading)
    by_name = _by_name(words_of(name), brackets)
    if by_name and by_name.remark and not may_be(by_name.remark, by_name.field):
        return None if by_name.field in CONDITION_FIELDS else by_name  # `Irradiance (rear)`
    if by_name and by_name.rank == VAGUE and is_unit(by_name.remark):  # as `E (V)` is no irradiance
        return _by_unit(heading) or by_name
    return by_name or _by_words(heading, name, brackets) or _by_unit(heading)


def meaning(heading: str) -> Meaning | None:
    """What `U [V]`, `Voltage Trace (mV)`, `Tmod °F` or `poa_w_m2` stands for."""
    return None if len(heading) > _LONGEST or _HAS_NO_WORD.fullmatch(heading) else _meaning(heading)
