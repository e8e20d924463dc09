"""A loan tape: one row a loan, as it stands today."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.loan_columns import (
    AGE,
    MATURITY,
    ORIGINATION,
    TAPE_COLUMNS,
    TAPE_TERM,
    month_numbers,
    refuse_mixed_coupons,
    refuse_mixed_currencies,
    require_either,
    standard_words,
)
from xl_behavior.tables.columns import Column
from xl_behavior.tables.table import Table

__all__ = ["read_tape"]


def read_tape(
    table: Table,
    as_of: dt.date | None = None,
    extra: Sequence[Column] = (),
    needs_age: bool = False,
) -> pd.DataFrame:
    """The tape as ``project_cashflows`` takes it. Dates become whole months from ``as_of``."""
    columns = {column.name: column for column in (*extra, *TAPE_COLUMNS)}
    require_either(table, TAPE_TERM, MATURITY)
    if needs_age:
        require_either(table, AGE, ORIGINATION)
    tape = table.read([*TAPE_COLUMNS, *(c for c in extra if columns[c.name] is c)])
    refuse_mixed_coupons(table, tape["coupon"])
    if "currency" in tape:
        refuse_mixed_currencies(table, tape.pop("currency").dropna().unique())
    if "loan" in tape and (again := tape["loan"].duplicated()).any():
        raise InputError(
            f"{table.place(again.idxmax())}: found the loan {tape['loan'][again].iloc[0]} again, "
            f"and {again.sum():,} repeats in all. Give each loan, or part of one, its own name."
        )
    if "remaining_term" not in tape:
        tape["remaining_term"] = _months_from(table, tape["maturity"], as_of)
    if "age" not in tape and "origination" in tape and (as_of or needs_age):
        tape["age"] = -_months_from(table, tape["origination"], as_of)
        _refuse(table, tape["age"] < 0, "the loan starts after as_of. Correct one of them.")
    too_long = tape["remaining_term"] > limits.MONTHS
    _refuse(
        table, too_long, f"the term is over {limits.MONTHS:,} months. Give an earlier maturity."
    )
    if (overdue := (tape["remaining_term"] < 1) & (tape["balance"] > 0)).any():
        table.note(
            f"{overdue.sum():,} loans with {tape['balance'][overdue].sum():,.0f} are at or past "
            f"maturity, and repay in month 1: rows {listed(tape.index[overdue])}."
        )
    for name in {"repayment", "reduces"} & set(tape):
        tape[name] = standard_words(table, tape[name]).astype("category")
    tape["remaining_term"] = tape["remaining_term"].clip(lower=1)
    return tape.rename(columns={"remaining_term": "remaining_months", "age": "age_months"})


def _months_from(table: Table, days: pd.Series, as_of: dt.date | None) -> np.ndarray:
    if as_of is None:
        raise InputError(
            f"as_of: {table.name} has {days.name} dates. Give the day of its balances."
        )
    return (month_numbers(days) - month_numbers(pd.DatetimeIndex([as_of]))) * 1.0


def _refuse(table: Table, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        raise InputError(f"{table.place(wrong.idxmax())}: {problem}")
