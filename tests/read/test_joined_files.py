"""Several files joined into one, so that the headings come again."""

import pytest

from pvextract.errors import ReadError
from tests.read.samples import CURVES, lines, pairs, stamp


def part(curve, headings):
    rows = [[curve.device_id, stamp(curve), *point] for point in pairs(curve)]
    return f"{headings}\n{lines(rows)}"


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Module,Time,U [V],I [A]", "Module,Time,U [V],I [A]"),
        ("Module,Time,U [V],I [A]", "Module,Time,Voltage (V),Current (A)"),
        ("Module,Time,U,I\n,,V,A", "Module,Time,U,I\n,,V,A"),
        ("Module,Time,U,I", "Module,Timestamp,U [V],I [A]"),
    ],
)
def test_headings_that_mean_the_same(read, first, second):
    result = read(part(CURVES[0], first) + part(CURVES[1], second))
    assert result.sweeps["current"].to_list() == [CURVES[0].current, CURVES[1].current]
    assert result.problems == ""


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Module,Time,U [V],I [A]", "Module,Time,I [A],U [V]"),
        ("Module,Time,U [V],I [A]", "Module,Time,U [V],I [mA]"),
        ("Module,Time,U,I\n,,V,A", "Module,Time,U,I\n,,V,mA"),
        ("Module,Time,U [V],I [A]", "Device,Stamp,Current,Voltage"),
        ("Module,Time,U [V],I [A]", "Device,Stamp,Voltage,Current (mA)"),
    ],
)
def test_another_order_or_unit_is_refused(read, first, second):
    with pytest.raises(ReadError, match=r"change at line 1[46]; split it there"):
        read(part(CURVES[0], first) + part(CURVES[1], second))


def test_other_voltages_above_the_columns_are_refused(read):
    def wide(curve, step):
        volts = [n * step for n in range(len(curve.current))]
        return lines([["Module", "Time", *volts], [curve.device_id, stamp(curve), *curve.current]])

    with pytest.raises(ReadError, match="change at line 3"):
        read(wide(CURVES[0], 3.5) + wide(CURVES[1], 3.25))


def test_a_string_that_is_named_like_a_column_is_no_heading(read):
    curves = [curve._replace(device_id=name) for curve, name in zip(CURVES, "IVX", strict=True)]
    rows = [[c.device_id, stamp(c), *point] for c in curves for point in pairs(c)]
    result = read(lines([["String", "Time", "V", "I"], *rows]))
    assert result.sweeps["device_id"].to_list() == ["I", "V", "X"]
