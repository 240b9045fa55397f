"""Check the numbers that the Python interface is given."""

from numbers import Real
from typing import Any

from pvextract.errors import UsageError


def check_number(name: str, value: Any, low: float, high: float) -> float:
    if not isinstance(value, (int, float, Real)) or not low <= float(value) <= high:
        raise UsageError(f"{name} must be a number from {low:.4g} to {high:.4g}, not {value!r}")
    return float(value)
