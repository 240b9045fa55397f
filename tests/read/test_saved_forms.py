"""Files as people save them give the same sweeps as clean ones."""

import csv
import datetime
import io
import random
import re
import unicodedata

import pytest

from pvextract.errors import ReadError
from tests.read import samples
from tests.read.samples import CURVES, Curve, curves_of, lines, utc


def resaved(text, delimiter, decimal=".", **options):
    """The text as a spreadsheet writes it again: all rows are equally wide."""
    rows = list(csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ","))
    width = max(map(len, rows))
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator="\n", **options).writerows(
        [re.sub(r"^(-?\d+)\.(\d+(e.*)?)$", rf"\1{decimal}\2", cell) for cell in row]
        + [""] * (width - len(row))
        for row in rows
    )
    return buffer.getvalue()


QUOTE = '"'
LAYOUTS = {
    "semicolons": lambda text: resaved(text, ";"),
    "decimal commas": lambda text: resaved(text, ";", ","),
    "quoted decimal commas": lambda text: resaved(text, ",", ","),
    "tabs": lambda text: resaved(text, "\t"),
    "all quoted": lambda text: resaved(text, ",", quoting=csv.QUOTE_ALL),
    "all in one column": lambda text: "".join(
        f'"{x.replace(QUOTE, 2 * QUOTE)}"\n' for x in text.splitlines()
    ),
    "title": lambda text: "Roof test, spring\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n"),
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
LINE_ENDS = ("\n", "\r\n", "\r", "\r\r\n")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("form", sorted(samples.TEXTS.keys() - {"daystar", "json", "json lines"}))
def test_other_delimiters_and_rows(read, form, layout):
    name, text = samples.TEXTS[form]
    assert read(LAYOUTS[layout](text), name).rows == read(text, name).rows != []


@pytest.mark.parametrize("form", samples.TEXTS)
def test_other_encodings_and_line_ends(read, form):
    name, text = samples.TEXTS[form]
    expected = read(text, name).rows
    for encoding in ENCODINGS:
        for end in LINE_ENDS:
            assert read(text.replace("\n", end).encode(encoding), name).rows == expected
    assert read(text.rstrip("\n"), name).rows == expected


def random_curves(rng):
    voltage = sorted(round(rng.uniform(0.1, 900), 4) for _ in range(rng.randint(6, 40)))
    return [
        Curve(
            rng.choice(["007", "1.50", "Süd 3", "a-b_c"]),
            utc(2025, 1, 1) + datetime.timedelta(days=n, seconds=rng.randrange(86_000)),
            voltage,
            [round(rng.uniform(-1, 15), rng.randint(1, 9)) for _ in voltage],
            round(rng.uniform(0, 1400), 1),
            round(rng.uniform(-20, 80), 2),
        )
        for n in range(rng.randint(1, 6))
    ]


@pytest.mark.parametrize("seed", range(100))
def test_random_sweeps_survive_a_round_trip(read, seed):
    rng = random.Random(seed)
    curves = random_curves(rng)
    write = rng.choice([samples.per_point, samples.packed, samples.wide, samples.blocks])
    text = rng.choice(list(LAYOUTS.values()))(write(curves)).replace("\n", rng.choice(LINE_ENDS))
    found = curves_of(read(text.encode(rng.choice(ENCODINGS))))
    # The name 1.50 is saved as 1,50 along with the numbers.
    assert [c._replace(device_id=c.device_id.replace(",", ".")) for c in found] == curves


@pytest.mark.parametrize("mark", ["", "NaN", "n/a", "#N/A", "----", "NULL", "=NA()", "inf"])
def test_marks_for_missing_values(read, mark):
    result = read(samples.packed([CURVES[0]._replace(poa_global=mark)]))
    assert (result.rows[0]["poa_global"], result.problems) == (None, "")


def test_other_text_among_numbers_is_reported(read):
    result = read(samples.packed([CURVES[0]._replace(poa_global="about 900")]))
    assert result.rows[0]["poa_global"] is None
    assert "line 2: poa_global 'about 900' is not a number" in result.problems


def test_a_comma_that_may_group_thousands_needs_the_setting(read):
    text = lines(
        [("time", "V", "I"), *(("2025-03-24 13:00", f"1,{n}00", 5) for n in range(6))], ";"
    )
    with pytest.raises(ReadError, match=r"'1,000' may mark decimals or thousands.*decimal ="):
        read(text)
    assert read(text, source={"decimal": ","}).rows[0]["voltage"][1] == 1.1
    assert read(text, source={"decimal": "."}).rows[0]["voltage"][1] == 1100


def test_a_dot_that_may_group_thousands_needs_the_setting(read):
    rows = [(f"24.03.2025 13:0{n}", value) for n, value in enumerate(("987", "1.032", "1.050"))]
    text = lines([("Zeit", "Einstrahlung"), *rows], ";")
    with pytest.raises(ReadError, match=r"'1.032' may mark decimals or thousands"):
        read(text)
    assert read(text, source={"decimal": ","}).readings["poa_global"].to_list() == [987, 1032, 1050]


def test_a_workbook_whose_lines_were_not_split(read):
    book = samples.workbook({"a": [[line] for line in samples.per_point().splitlines()]})
    assert curves_of(read(book, "a.xlsx")) == CURVES


def test_a_site_in_another_code_page_is_pointed_out(read):
    log = lines([("time", "site", "poa_global"), ("2025-03-24 13:00", "Крыша", 900)])
    assert "site name" in read(log.encode("cp1251")).problems


def test_a_name_in_another_code_page_needs_the_setting(read):
    content = samples.packed([CURVES[0]._replace(device_id="Крыша")]).encode("cp1251")
    assert "set encoding" in read(content).problems
    assert read(content, source={"encoding": "cp1251"}).rows[0]["device_id"] == "Крыша"


def test_accents_have_one_form_and_letter_case_is_pointed_out(read):
    names = ["Süd", unicodedata.normalize("NFD", "Süd"), "SÜD"]
    result = read(samples.packed([CURVES[0]._replace(device_id=name) for name in names]))
    assert result.sweeps["device_id"].to_list() == ["Süd", "Süd", "SÜD"]
    assert "count as two devices" in result.problems


def test_files_joined_with_their_headings(read):
    text = samples.per_point(CURVES[:1]) + "\ufeff" + samples.per_point(CURVES[1:])
    assert curves_of(read(text)) == CURVES
