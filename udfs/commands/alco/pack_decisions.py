"""What the pack asks its committee to decide."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from udfs.command import Input
from udfs.commands.alco.validation_sheets import VERDICTS
from udfs.commands.alco.wording import Money, counted, lower_first, product_names, some
from udfs.reports import Place
from xl_behavior import alco
from xl_behavior.alco.book.approvals import REVIEW_BY, far_overrides, overdue
from xl_behavior.alco.book.register import APPROVED
from xl_behavior.alco.measures.indicators import BREACH
from xl_behavior.alco.validation.findings import FAILS
from xl_behavior.tables import Column, Table

_DECISION = Column("decision", "text", "What the committee is asked to decide.", ("request",))
DECISIONS = Input(
    "Decisions that you ask for, one a row. They lead those that the pack finds.",
    columns=[_DECISION],
    typed=True,
)


class Decision(NamedTuple):
    topic: str
    text: str
    place: Place | None = None


def own_decisions(table: Table | None) -> list[Decision]:
    texts = [] if table is None else table.read([_DECISION])[_DECISION.name]
    return [Decision("Asked by the treasury", text) for text in texts]


def on_limits(lights: pd.DataFrame, proposal: str, page: str) -> Iterator[Decision]:
    """``page`` is the sheet on what to do."""
    if proposal:
        yield Decision("Approve or refuse the proposal", proposal, Place(page))
    if breached := [lower_first(name) for name in lights["Indicator"][lights["Light"] == BREACH]]:
        text = (
            f"Bring {some(breached)} back within {'its' if len(breached) == 1 else 'their'} limit"
        )
        yield Decision("Act on a breach", f"{text}, or accept the breach.", Place(page))


def on_checks(failed: Sequence[str]) -> Iterator[Decision]:
    if failed:
        text = f"Not reconciled: {some([lower_first(check) for check in failed])}."
        yield Decision("Hold this pack back", text, Place("Checks"))


def on_assumptions(bank: alco.Bank) -> Iterator[Decision]:
    def named(rows: pd.DataFrame) -> pd.Series:
        return rows["Assumption"] + " of " + product_names(rows, bank)

    def place(rows: pd.DataFrame) -> Place:
        return Place("Register", int(rows.index[0]))

    if len(late := overdue(bank.register, bank.timeline.as_of)):
        due = named(late) + late[REVIEW_BY].dt.strftime(" (due %Y-%m-%d)")
        yield Decision("Review what is overdue", f"{some(list(due))}.", place(late))
    if len(far := far_overrides(bank.register, alco.PARAMETERS)):
        told = [
            f"{name} is approved at {approved:.3g}, against an estimate of {estimate:.3g}"
            for name, approved, estimate in zip(
                named(far), far["Approved"], far["Estimate"], strict=True
            )
        ]
        yield Decision("Confirm an override far from its estimate", f"{some(told)}.", place(far))


def on_models(validation: alco.Validation, money: Money) -> Iterator[Decision]:
    failing = validation.overall.loc[lambda rows: rows["Result"] == FAILS]
    told = [
        f"{row.Model} on {row.Product} ({money.words(row.Balance + row.Undrawn)})"
        for row in failing.sort_values("Balance", ascending=False).itertuples()
    ]
    if told:
        yield Decision("Mend a model that fails", f"{some(told)}.", Place(VERDICTS))


def on_estimates(register: alco.Register) -> Iterator[Decision]:
    if len(rows := register.frame[register.frame["Basis"] != APPROVED]):
        text = (
            f"{len(rows)} of {counted(len(register.frame), 'assumption')} have no approved value."
        )
        yield Decision("Approve the assumptions", text, Place("Register", int(rows.index[0])))
