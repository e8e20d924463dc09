"""A loan tape: one row a loan, as it stands today."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.days import month_numbers
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import (
    AGE,
    CONTRACT_COLUMNS,
    MATURITY,
    ORIGINATION,
    TAPE_COLUMNS,
    TAPE_TERM,
    month_number,
    refuse_mixed_coupons,
    refuse_mixed_currencies,
    refuse_rows,
    require_either,
    standard_words,
)
from xl_behavior.tables import Column, Table

__all__ = ["read_tape"]

_IN_MONTHS = {
    "next_reset": "months_to_reset",
    "amortisation_end": "amortisation_months",
    "interest_only_until": "interest_only_months",
}


@takes_frames
def read_tape(
    table: Table,
    as_of: dt.date | None = None,
    extra: Sequence[Column] = (),
    needs_age: bool = False,
) -> pd.DataFrame:
    """The tape as ``project_cashflows`` takes it, checked, with dates turned into whole months.

    Args:
        table: One row a loan: balance, coupon, and a remaining term or a maturity.
        as_of: The day of the balances. A maturity or a dated term needs it.
        extra: Further columns to read, such as a model's ``tape_columns``.
        needs_age: Whether to refuse a tape with neither an age nor an origination.
    """
    own = (*TAPE_COLUMNS, *(c for c in CONTRACT_COLUMNS if table.has_header or table.has(c)))
    columns = {column.name: column for column in (*extra, *own)}
    require_either(table, TAPE_TERM, MATURITY)
    if needs_age:
        require_either(table, AGE, ORIGINATION)
    tape = table.read([*own, *(c for c in extra if columns[c.name] is c)])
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
        refuse_rows(table, tape["age"] < 0, "the loan starts after as_of. Correct one of them.")
    too_long = f"the term is over {limits.MONTHS:,} months. Give an earlier maturity."
    refuse_rows(table, tape["remaining_term"] > limits.MONTHS, too_long)
    if (overdue := (tape["remaining_term"] < 1) & (tape["balance"] > 0)).any():
        table.note(
            f"{overdue.sum():,} loans with {tape['balance'][overdue].sum():,.0f} are at or past "
            f"maturity, and repay in month 1: rows {listed(tape.index[overdue])}."
        )
    for name in {"repayment", "reduces"} & set(tape):
        tape[name] = standard_words(table, tape[name]).astype("category")
    tape["remaining_term"] = tape["remaining_term"].clip(lower=1)
    _settle_terms(table, tape, as_of)
    return tape.rename(columns={"remaining_term": "remaining_months", "age": "age_months"})


def _settle_terms(table: Table, tape: pd.DataFrame, as_of: dt.date | None) -> None:
    """Dates become months, and terms that contradict one another are refused together."""
    given = pd.DataFrame({c.name: tape.get(c.name, np.nan) for c in CONTRACT_COLUMNS}, tape.index)
    for dated, counted in _IN_MONTHS.items():
        if dated in tape:
            months = pd.Series(_months_from(table, tape.pop(dated), as_of), tape.index)
            tape[counted] = given[counted] = given[counted].fillna(
                months.where(given[dated].notna())
            )
    if "rate_type" in tape:
        floats = standard_words(table, tape.pop("rate_type").fillna("fixed")) == "floating"
        if (undated := floats & given["months_to_reset"].isna()).any():
            table.note(f"Reset at once for lack of a date: rows {listed(tape.index[undated])}.")
            tape["months_to_reset"] = given["months_to_reset"].mask(undated, 0.0)
    repayment, term = tape.get("repayment", "level"), tape["remaining_term"]
    interest = tape["balance"] * tape["coupon"] / 12 * (repayment == "level")
    paying = given["interest_only_months"].between(1, term) | (repayment == "bullet")
    of_interest = paying & (given["payment"] <= 1.2 * tape["balance"] * tape["coupon"] / 12)
    if of_interest.any():
        table.note(f"Took the payment as interest alone: rows {listed(tape.index[of_interest])}.")
        tape["payment"] = given["payment"] = given["payment"].mask(of_interest)
    faults = {
        "the floor is above the cap.": given["floor"] > given["cap"],
        "the amortisation ends before maturity.": given["amortisation_months"] < term,
        "interest only lasts beyond maturity.": given["interest_only_months"] > term,
        "the payment does not cover the interest.": given["payment"] < 0.98 * interest,
        "a bullet has instalments.": (repayment == "bullet")
        & (term > 1)
        & (given["payment"].notna() | (given["amortisation_months"] > term)),
    }
    problems = Problems()
    for fault, wrong in faults.items():
        if (wrong := wrong & (tape["balance"] > 0)).any():
            problems.add(
                f"{table.name}, rows {listed(tape.index[wrong])}: {fault} Correct one term."
            )
    problems.raise_any()


def _months_from(table: Table, days: pd.Series, as_of: dt.date | None) -> np.ndarray:
    if as_of is None:
        raise InputError(
            f"as_of: {table.name} has {days.name} dates. Give the day of its balances."
        )
    return (month_numbers(days) - month_number(as_of)) * 1.0
