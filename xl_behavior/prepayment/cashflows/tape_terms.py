"""A loan tape as contracts on a calendar of month ends, and the index that its floaters follow."""

import datetime as dt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.errors import InputError
from xl_behavior.schedules.fixings import Growth
from xl_behavior.schedules.terms import NEVER, Terms
from xl_behavior.schedules.timeline import Timeline

TIMELINE = Timeline(dt.date(1999, 12, 31), 3 * limits.MONTHS)
"""A tape counts whole months, so any month's end serves as today."""
FIXED_PERIOD_MONTHS = 12
"""A coupon that has longer to its reset tells nothing of today's index."""


def _numbers(tape: pd.DataFrame, name: str, blank: float = np.nan) -> FloatArray:
    values = np.asarray(tape.get(name, np.nan), dtype=float)
    return np.broadcast_to(np.where(np.isnan(values), blank, values), len(tape))


def _days(months: FloatArray, blank: int) -> IntArray:
    given = ~np.isnan(months)
    counts = np.where(given, months, 0).clip(0, limits.MONTHS).astype(np.int64)
    return np.where(given, np.r_[0, TIMELINE.month_ends][counts], blank)


def tape_terms(tape: pd.DataFrame, reduces: str) -> Terms:
    repayment, margin = tape.get("repayment", "level"), _numbers(tape, "margin", 0.0)
    return Terms.of(
        tape["balance"],
        tape["coupon"],
        _days(_numbers(tape, "remaining_months"), 0),
        level=repayment == "level",
        linear=repayment == "linear",
        shortens=tape.get("reduces", reduces) == "term",
        amortisation_day=_days(_numbers(tape, "amortisation_months"), 0),
        interest_only_day=_days(_numbers(tape, "interest_only_months"), 0),
        payment=_numbers(tape, "payment"),
        reset_day=_days(_numbers(tape, "months_to_reset"), NEVER),
        reset_months=_numbers(tape, "reset_months", 0),
        margin=margin,
        later_margin=margin,
        floor=_numbers(tape, "floor", -np.inf),
        cap=_numbers(tape, "cap", np.inf),
        periodic_cap=_numbers(tape, "periodic_cap", np.inf),
    )


def floating(tape: pd.DataFrame) -> np.ndarray:
    """Which loans reset before they end."""
    return _numbers(tape, "months_to_reset") < _numbers(tape, "remaining_months")


def implied_index(tape: pd.DataFrame) -> float:
    """Today's index as the mean coupon less margin, of loans that float already and are not
    held by a floor or cap. Failing those, of all that will float."""
    margins, coupons = _numbers(tape, "margin"), _numbers(tape, "coupon")
    known = floating(tape) & ~np.isnan(margins) & (_numbers(tape, "balance") > 0)
    free = (coupons != _numbers(tape, "floor")) & (coupons != _numbers(tape, "cap"))
    fresh = known & free & (_numbers(tape, "months_to_reset") <= FIXED_PERIOD_MONTHS)
    rows = fresh if fresh.any() else known
    if not rows.any():
        return 0.0
    return float(np.average((coupons - margins)[rows], weights=_numbers(tape, "balance")[rows]))


def index_path(index_rates: ArrayLike | None) -> Growth:
    """Growth between month ends at these one-month rates, of which the last holds."""
    rates = np.atleast_1d(np.asarray(np.nan if index_rates is None else index_rates, dtype=float))
    if not (rates.size and np.isfinite(rates).all()):
        raise InputError("index_rates: the tape has floating loans. Give the rates they follow.")
    monthly = np.log1p(np.pad(rates, (0, TIMELINE.months), "edge")[: TIMELINE.months] / 12)
    days, growth = np.r_[0, TIMELINE.month_ends], np.r_[0.0, monthly.cumsum()]
    return lambda starts, ends: np.diff(np.interp([starts, ends], days, growth), axis=0).T
