"""From a kind and its breakdown to what is said of it: the evidence, the cost and the advice."""

from typing import NamedTuple

from pvextract.assess.explain import words
from pvextract.assess.explain.breakdown import Breakdown
from pvextract.assess.explain.steps import describe_steps
from pvextract.assess.explain.words import LOOK_FOR, Statement
from pvextract.assess.kinds import OPEN, POWER, STEPS
from pvextract.assess.periods import Periods
from pvextract.assess.segments import Indices


class Verdict(NamedTuple):
    kind: str
    statement: Statement
    loss_pct: float | None
    reference: str
    price: str = ""  # the loss in words, unless the statement has it
    advice: str = ""


def verdict_on_device(
    periods: Periods, period: int, days: Indices, kind: str, found: Breakdown, *, is_change: bool
) -> Verdict:
    if kind == OPEN:
        statement = Statement("It gives no current, while its peers do", 100, 0, "%")
        return Verdict(kind, statement, 100.0, "peers", advice=LOOK_FOR[kind])
    reference = found.changes[POWER].reference
    if kind == STEPS:
        statement, shade = describe_steps(periods, period, days)
        if shade is not None:
            price = words.cost(shade, "energy")
            return Verdict(kind, statement, shade, reference, price, LOOK_FOR["shade"])
    else:
        statement = words.of_device(kind, found, is_change=is_change)
        if statement.unit != "%":  # it tells of its own quantity, and not of the power
            reference = found.changes[kind].reference
    price = "" if statement.words.startswith("Power") else words.cost(found.loss_pct)
    return Verdict(kind, statement, found.loss_pct, reference, price, LOOK_FOR[kind])


def verdict_on_site(kind: str, found: Breakdown) -> Verdict:
    price, name = "" if kind == POWER else words.cost(found.loss_pct), f"site_{kind}"
    statement = words.of_site(kind, found)
    return Verdict(name, statement, found.loss_pct, "history", price, LOOK_FOR[name])
