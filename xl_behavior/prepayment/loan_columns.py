"""The columns of a loan tape and of a loan-month history, and the checks that both share."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.days import month_numbers
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import DATE_NAMES, Column, ColumnKind, Table, plain_name
from xl_behavior.tables.columns import ONE_CURRENCY

_MONTHS: dict[str, Any] = {"low": 0, "high": limits.MONTHS}
_optional = partial(Column, required=False)


def _sparse(name: str, kind: ColumnKind, help: str, *aliases: str, **others: Any) -> Column:
    """An optional column, in which any cell may be blank too."""
    return _optional(name, kind, help, aliases, blanks="keep", **others)


LOAN = Column(
    "loan",
    "text",
    "The loan's identifier.",
    ("loan id", "id", "loan number", "account", "account id", "contract", "contract id"),
)
BALANCE = Column(
    "balance",
    "number",
    "Principal outstanding.",
    ("current balance", "closing balance", "outstanding", "principal", "upb", "current upb"),
    low=0,
    high=1e18,
)
COUPON = Column(
    "coupon", "rate", "The loan's yearly rate.", ("interest rate", "rate", "note rate"), low=-0.1
)
REMAINING_TERM = _optional(
    "remaining_term",
    "number",
    "Monthly payments still to come. Or give the maturity.",
    ("remaining months", "months left", "months to maturity", "remaining term months"),
    **_MONTHS,
)
MATURITY = _optional(
    "maturity", "date", "When the last payment is due.", ("maturity date",), ahead=True
)
AGE = _optional(
    "age",
    "number",
    "Months since the loan was made. Or give the origination.",
    ("age months", "loan age", "seasoning", "months on book"),
    **_MONTHS,
)
ORIGINATION = _optional(
    "origination",
    "date",
    "When the loan was made.",
    ("origination date", "start date", "issue date", "effective date", "opened"),
    past=True,
)
ORIGINAL_BALANCE = _optional(
    "original_balance",
    "number",
    "The amount lent.",
    ("original amount", "initial balance", "original upb", "loan amount"),
    low=0,
)
REPAYMENT = _optional(
    "repayment",
    "text",
    "level (the default), linear or bullet.",
    ("repayment type", "amortisation", "amortization", "amortisation type", "amortization type"),
    default="each loan repays by level instalments.",
)
REDUCES = _optional(
    "reduces",
    "text",
    "What a partial prepayment lowers: instalment or term.",
    ("prepayment reduces",),
)
MARKET_RATE = _optional(
    "market_rate",
    "rate",
    "The rate on new loans in that period, if no series of market rates is given.",
    ("mortgage rate", "market mortgage rate"),
)
CURRENCY = _sparse(
    "currency",
    "text",
    "Only checked: all loans must have the same.",
    "ccy",
    "currency code",
    default=ONE_CURRENCY,
)
HISTORY_COLUMNS = (
    LOAN,
    Column("date", "date", "The month, or the period's number.", (*DATE_NAMES, "time")),
    BALANCE,
    COUPON,
    REMAINING_TERM,
    MATURITY,
    AGE,
    ORIGINATION,
    ORIGINAL_BALANCE,
    REPAYMENT,
    _sparse(
        "scheduled_principal",
        "number",
        "Principal due in the period. Without it, it follows from the instalment or the term.",
        "scheduled",
        low=0,
    ),
    _sparse(
        "instalment",
        "number",
        "Interest and principal due each month.",
        "installment",
        "monthly payment",
        low=0,
    ),
    _sparse(
        "payoff",
        "flag",
        "1 in the period in which the loan is repaid in full.",
        "paid off",
        "payoff flag",
        "full prepayment",
        "payoff time",
    ),
    _sparse(
        "default",
        "flag",
        "1 while the loan is in default.",
        "defaulted",
        "default flag",
        "in default",
        "default time",
    ),
    MARKET_RATE,
    CURRENCY,
    _sparse(
        "outcome",
        "text",
        "How the loan ends, on its last row: prepaid, defaulted, censored, or a code that the "
        "setting outcomes explains. Blank is open.",
        "exit code",
        "exit reason",
        "zero balance code",
        "zero bal code",
        "termination code",
        "termination reason",
    ),
)
TAPE_TERM = replace(REMAINING_TERM, kind="count")
TAPE_COLUMNS = (
    replace(LOAN, required=False),
    BALANCE,
    COUPON,
    TAPE_TERM,
    MATURITY,
    AGE,
    ORIGINATION,
    ORIGINAL_BALANCE,
    REPAYMENT,
    REDUCES,
    CURRENCY,
)


RATE_TYPE = _sparse(
    "rate_type",
    "text",
    "fixed (the default) or floating.",
    "fixed or floating",
    default="a rate is fixed, unless it has a reset.",
)
CONTRACT_COLUMNS = (
    RATE_TYPE,
    _sparse(
        "next_reset", "date", "When the rate is next set, or its fixed period ends.",
        "next reset date", "reset date", "repricing date", "fixed until", ahead=True,
    ),
    _sparse("months_to_reset", "count", "Or the months until then.", "fixed months", **_MONTHS),
    _sparse("reset_months", "count", "Months between resets. Blank is 1.", low=1, high=600),
    _sparse("margin", "rate", "Paid over the index from the reset on.", "spread"),
    _sparse("floor", "rate", "The lowest rate after a reset.", "rate floor", "life floor"),
    _sparse("cap", "rate", "The highest rate after a reset.", "rate cap", "ceiling", "life cap"),
    _sparse("periodic_cap", "rate", "The largest change at one reset.", low=1e-9),
    _sparse("amortisation_end", "date", "A balloon: instalments as if to this date.",
            "amortization end", ahead=True),
    _sparse("amortisation_months", "count", "Or the months until then.", "amortization months",
            **_MONTHS),
    _sparse("interest_only_until", "date", "No principal is due until then.", ahead=True),
    _sparse("interest_only_months", "count", "Or the months until then.", **_MONTHS),
    _sparse("payment", "number", "The actual instalment. Of a linear loan, its principal.", low=0),
)  # fmt: skip
"""The terms that make a loan on a tape more than a plain one at a fixed rate."""

_WORDS: dict[str, dict[str, tuple[str, ...]]] = {
    "repayment": {
        "level": ("annuity", "level payment", "french", "amortising", "amortizing"),
        "linear": ("straight line", "equal principal", "constant principal"),
        "bullet": ("interest only", "balloon", "at maturity"),
    },
    "rate_type": {"fixed": ("fix",), "floating": ("float", "variable", "adjustable", "arm")},
    "reduces": {"instalment": ("installment", "payment"), "term": ("maturity", "tenor")},
}
_CONFIRM = "If these rates are right, confirm it: set unit to coupon:percent or coupon:decimal."
MIXED_UNITS_RATIO = 20.0
"""No coupon is this many times the market rate, or the reverse, unless their units differ."""


def standard_words(table: Table, words: pd.Series) -> pd.Series:
    """The column ``repayment``, ``reduces`` or ``rate_type`` in our own words."""
    known = _WORDS[str(words.name)]
    ours = {plain_name(other): word for word in known for other in (word, *known[word])}
    result = words.map({word: ours.get(plain_name(word)) for word in words.unique()})
    if result.isna().any():
        row = result.isna().idxmax()
        raise InputError(
            f"{table.place(row)}, column {words.name}: found {words[row]!r}. "
            f"Give one of {', '.join(known)}."
        )
    return result


def refuse_rows(table: Table, wrong: pd.Series, problem: str) -> None:
    """Name the first of the wrong rows, if there is one."""
    if wrong.any():
        raise InputError(f"{table.place(wrong.idxmax())}: {problem}")


def require_either(table: Table, one: Column, other: Column, hint: str = "") -> None:
    if not (table.has(one) or table.has(other)):
        raise InputError(
            f"{table.name}: found no column {one.name} or {other.name}. The columns are "
            f"{listed(table.headers, 30)}. Rename one, or set columns to {other.name}:YOUR_NAME."
            f"{hint}"
        )


def header_of(table: Table, column: Column) -> str:
    """What the user calls one of our columns."""
    position = table.find(column)
    return column.name if position is None else table.headers[position]


def refuse_mixed_currencies(table: Table, currencies: Iterable[str]) -> None:
    if len(found := sorted({currency.upper() for currency in currencies})) > 1:
        raise InputError(
            f"{table.name}, column {header_of(table, CURRENCY)}: found {listed(found)}, whose "
            "amounts and rates do not add up. Give the loans of one currency at a time."
        )


def one_currency(table: Table) -> str:
    """That of a table's column of currencies, in capitals, or empty text. Several are refused."""
    if (position := table.find(CURRENCY)) is None:
        return ""
    found = table.column(position, CURRENCY).dropna().unique()
    refuse_mixed_currencies(table, found)
    return str(found[0]).upper() if len(found) else ""


def _unit_confirmed(table: Table) -> bool:
    return COUPON.name in table.options.unit


def refuse_mixed_coupons(table: Table, coupons: pd.Series) -> None:
    """Refuse coupons in two groups, far apart, of which one is about 100 times the other."""
    levels = np.unique(coupons[coupons > 0])
    if _unit_confirmed(table):
        return
    if len(levels) < 2 or (steps := levels[1:] / levels[:-1]).max() < MIXED_UNITS_RATIO / 2:
        return
    low = coupons[(coupons > 0) & (coupons <= levels[steps.argmax()])]
    high = coupons[coupons > levels[steps.argmax()]]
    if 40 < high.median() / low.median() < 250:
        raise InputError(
            f"{table.place(low.index[0])}, column {header_of(table, COUPON)}: found mixed units. "
            f"{len(low):,} rows read as about {low.median():.4%} and {len(high):,} as about "
            f"{high.median():.2%}. Give all in one unit. {_CONFIRM}"
        )


def in_mixed_units(rate: float, other: float) -> bool:
    """Whether two positive rates are so far apart that one must be a percent."""
    return rate > 0 and other > 0 and not 1 / MIXED_UNITS_RATIO < rate / other < MIXED_UNITS_RATIO


def refuse_mixed_units(table: Table, coupons: pd.Series, market_rate: float) -> None:
    """Refuse coupons that are mixed, or on another scale than a typical market rate."""
    refuse_mixed_coupons(table, coupons)
    coupon = 0.0 if _unit_confirmed(table) else coupons.median()
    if in_mixed_units(coupon, market_rate):
        raise InputError(
            f"{table.name}, column {header_of(table, COUPON)}: found mixed units. The typical "
            f"coupon reads as {coupon:.4%} and the market rate as {market_rate:.4%}. "
            f"Set unit for each input. {_CONFIRM}"
        )


def month_number(day: dt.date) -> int:
    """Months since January 1970."""
    return (day.year - 1970) * 12 + day.month - 1


def period_rates(market_rates: pd.Series, period_months: int) -> pd.Series:
    """The mean of the known rates over the period that ends in each month since January 1970."""
    monthly = market_rates.resample("ME").mean()
    means = monthly.rolling(period_months, min_periods=1).mean()
    return means.set_axis(month_numbers(monthly.index))
