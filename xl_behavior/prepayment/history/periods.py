"""From a loan's balances to what was due and what was prepaid in each period."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.days import month_ends
from xl_behavior.prepayment.schedules import scheduled_share

PARTIAL_THRESHOLD = 0.001
"""An extra payment counts as an event from this share of the exposure. Less may be rounding."""


@dataclass(frozen=True)
class Conventions:
    """How a history is to be understood. Months are counted from January 1970."""

    period_months: int
    last_month: int
    opening_balances: bool
    """Whether a row's balance is that at the start of its period, and not at its end."""
    vanished_prepaid: bool
    """Whether a loan that leaves the history without a word was paid off."""


def one_row_a_month(rows: pd.DataFrame, counts: Counter[str]) -> pd.DataFrame:
    """Rows by loan and ``month_number``. Of several in a month, the latest is kept."""
    rows = rows.assign(loan_code=pd.factorize(rows["loan"])[0], source_row=rows.index)
    rows = rows.iloc[np.lexsort([rows["source_row"], rows["date"], rows["loan_code"]])]
    repeated = _same_loan(rows, -1) & (rows["month_number"].diff(-1) == 0)
    counts["repeated"] += int(repeated.sum())
    counts["conflicting"] += int((repeated & (rows["balance"].diff(-1) != 0)).sum())
    return rows[~repeated]


def loan_periods(rows: pd.DataFrame, rules: Conventions, counts: Counter[str]) -> pd.DataFrame:
    """The periods in which a loan could prepay, from sorted rows, each with its outcome."""
    step = rules.period_months
    gap = _same_loan(rows, 1) & (rows["month_number"].diff() != step)
    counts["gaps"] += int(gap.sum())
    counts["loans with gaps"] += rows.loc[gap, "loan_code"].nunique()
    rows = _with_vanished(rows, rules, counts)
    follows = _same_loan(rows, 1) & (rows["month_number"].diff() == step)
    carried = rows.columns.intersection(["balance", "coupon", "remaining_months", "instalment"])
    before = rows[carried].shift(1).where(follows, axis=0)
    counts["same term"] += int((rows["remaining_months"] == before["remaining_months"]).sum())
    if rules.opening_balances:
        terms, opening = rows, rows["balance"]
        closing = rows["balance"].shift(-1).where(follows.shift(-1, fill_value=False))
    else:
        terms, opening, closing = before, before["balance"], rows["balance"]
    left = terms["remaining_months"] + step * rules.opening_balances
    scheduled = _scheduled_principal(rows, terms, opening, left, step)
    exposure = opening - scheduled
    exits = rows["payoff"] + rows["censored"]
    ended = exits.groupby(rows["loan_code"]).cumsum() > exits
    in_default = _same_loan(rows, 1) & (rows["default"].shift(1) == 1)
    at_risk = (exposure > 1e-9 * opening) & ~ended & ~in_default
    counts["no opening"] += int(opening.isna().sum())
    counts["not at risk"] += int((opening.notna() & ~at_risk).sum())

    # With opening balances, a flag beside a balance of 0 tells of the period before.
    default, censored = (
        (rows[flag] == 1) | (rules.opening_balances & (rows[flag].shift(-1) == 1) & (closing == 0))
        for flag in ("default", "censored")
    )
    full = ~default & ~censored & ((rows["payoff"] == 1) | (closing == 0))
    extra = (exposure - closing).where(~default & ~censored & ~full, 0.0).fillna(0.0)
    found = rows.assign(
        month=month_ends(rows["month_number"].to_numpy()),
        calendar_month=(rows["month_number"] - (step - 1) // 2) % 12 + 1,
        coupon=terms["coupon"],
        remaining_months=left,
        opening=opening,
        scheduled_principal=scheduled,
        exposure=exposure,
        prepaid_full=exposure.where(full, 0.0),
        prepaid_partial=extra.clip(lower=0),
        shortfall=(-extra).clip(lower=0),
        defaulted=exposure.where(default, 0.0),
        full=full,
        partial=extra > PARTIAL_THRESHOLD * exposure,
        default=default,
    )[at_risk & ~rows.get("left_out", np.False_)]
    return _with_drivers(found)


def _same_loan(rows: pd.DataFrame, shift: int) -> pd.Series:
    return rows["loan_code"].diff(shift) == 0


def _with_vanished(rows: pd.DataFrame, rules: Conventions, counts: Counter[str]) -> pd.DataFrame:
    """Count the loans that leave early without a word, and pay them off if the rules say so."""
    step = rules.period_months
    vanished = (
        ~_same_loan(rows, -1)
        & (rows["month_number"] + step <= rules.last_month)
        & (rows["balance"] > 0)
        & (rows["payoff"] + rows["default"] + rows["censored"] == 0)
        & ~(rows["remaining_months"] <= step)
    )
    counts["vanished"] += int(vanished.sum())
    if not rules.vanished_prepaid:
        return rows
    if rules.opening_balances:
        return rows.assign(payoff=rows["payoff"].mask(vanished, 1.0))
    last = rows[vanished]
    added = last.assign(
        month_number=last["month_number"] + step,
        age_months=last["age_months"] + step,
        balance=0.0,
    )
    rows = pd.concat([rows, added], ignore_index=True)
    return rows.iloc[np.lexsort([rows["month_number"], rows["loan_code"]])]


def _scheduled_principal(
    rows: pd.DataFrame, terms: pd.DataFrame, opening: pd.Series, left: pd.Series, step: int
) -> pd.Series:
    """As given, or else from the instalment, or else from the term. At maturity it is all."""
    repayment: ArrayLike = "level"
    if "repayment" in rows:
        codes, words = pd.factorize(rows["repayment"])
        repayment = words.to_numpy(dtype=str)[codes]
    due = opening * (1 - scheduled_share(terms["coupon"], left, step, repayment))
    if "instalment" in rows:
        growth = 1 + terms["coupon"] / 12
        first = terms["instalment"] - opening * terms["coupon"] / 12
        due = (first * sum(growth**month for month in range(step))).fillna(due)
    if "scheduled_principal" in rows:
        due = rows["scheduled_principal"].fillna(due)
    return due.clip(0, opening).mask(left <= step, opening).where(opening.notna())


def _with_drivers(periods: pd.DataFrame) -> pd.DataFrame:
    by_loan = periods.groupby("loan_code")
    lent = by_loan["opening"].transform("first")
    if "original_balance" in periods:
        lent = periods["original_balance"].where(periods["original_balance"] > 0, lent)
    made = periods["month_number"] - periods["age_months"].round()
    return (
        periods.assign(
            prepaid=periods["prepaid_full"] + periods["prepaid_partial"],
            share_outstanding=periods["opening"] / lent,
            earlier_partial=by_loan["partial"].cumsum() > periods["partial"],
            vintage=(1970 + made // 12).astype(np.int64),
        )
        .set_index("source_row")
        .rename_axis(None)
        .drop(columns=["loan_code", "date", "balance", "payoff", "censored", "coded"])
    )
