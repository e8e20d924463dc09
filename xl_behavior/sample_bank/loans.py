"""The sample bank's mortgages: a history of balances, today's tape, and market rates. Made up."""

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError
from xl_behavior.prepayment import OtsModel, cpr_to_smm, scheduled_share
from xl_behavior.sample_bank.market import AS_OF

__all__ = [
    "MORTGAGE_BEHAVIOUR",
    "mortgage_cohorts",
    "mortgage_history",
    "mortgage_rates",
    "mortgage_tape",
]

MORTGAGE_BEHAVIOUR = OtsModel(0.19, 0.10, 7.0, 1.15, seasoning_months=24.0, amplitude=0.15)
"""The speeds at which the made-up borrowers prepay."""

_RATE_MONTHS = 240
_PARTIAL_SHARE, _PARTIAL_SIZE = 0.3, 0.08
_MONTHLY_DEFAULTS = 0.0004
_COHORT_LOANS = 500


def mortgage_rates() -> pd.DataFrame:
    """Twenty years of a made-up rate on new mortgages, by month."""
    month = np.arange(_RATE_MONTHS)
    cycles = 0.009 * np.sin(month / 8.5 + 1.2) + 0.004 * np.sin(month / 3.7)
    rates = 0.056 - 0.00004 * month + cycles
    dates = pd.date_range(end=AS_OF, periods=_RATE_MONTHS, freq="ME")
    return pd.DataFrame({"Date": dates, "Mortgage rate": rates.round(4)})


def check_months(months: int, lag_months: int, fewest: int = 1) -> None:
    """A history must lie within ``mortgage_rates``, with room before it for the lag."""
    if not fewest <= months <= (most := _RATE_MONTHS - lag_months - 1):
        raise InputError(f"months: found {months}. Give {fewest} to {most}.")


def _new_loans(count: int, first_month: int, random: np.random.Generator) -> pd.DataFrame:
    made = np.sort(random.integers(first_month, _RATE_MONTHS - 1, count))
    market = mortgage_rates()["Mortgage rate"].to_numpy()
    return pd.DataFrame(
        {
            "loan": [f"M{number:06d}" for number in range(1, count + 1)],
            "made": made,
            "lent": random.lognormal(12.1, 0.35, count).round(-3),
            "coupon": (market[made] + random.normal(0.002, 0.005, count)).round(4),
            "term": random.choice([240, 300, 360], count),
        }
    )


def mortgage_history(
    loans: int = 120, months: int = 72, seed: int = 5, behaviour: OtsModel = MORTGAGE_BEHAVIOUR
) -> pd.DataFrame:
    """Month-end balances of made-up level-payment loans, with flags of payoff and default.

    Three tenths of the amount prepaid comes in partial prepayments, which lower the instalment.
    Each month, 0.04% of loans default.

    Args:
        loans: How many are made, from three years before the history on.
        months: The length of the history, at most 236 with the usual lag of three months.
        seed: The same seed gives the same data.
        behaviour: The speeds at which they prepay, on ``mortgage_rates``.
    """
    check_months(months, behaviour.lag_months)
    random, market = np.random.default_rng(seed), mortgage_rates()
    first = _RATE_MONTHS - months - 1
    book = _new_loans(loans, max(first - 36, 0), random)
    made, coupon, term = (book[name].to_numpy() for name in ("made", "coupon", "term"))
    balance = book["lent"].to_numpy() * scheduled_share(coupon, term, np.maximum(first - made, 0))
    frames = []
    for month in range(first, _RATE_MONTHS):
        age, date = month - made, market["Date"][month]
        shown, paying = (age >= 0) & (balance > 0), (age > 0) & (month > first)
        rate = market["Mortgage rate"][month - behaviour.lag_months]
        smm = paying * cpr_to_smm(behaviour.cpr(coupon, rate, np.maximum(age, 0), date.month))
        draw, full = random.random(loans), smm * (1 - _PARTIAL_SHARE)
        payoff, default = draw < full, paying & (draw > 1 - _MONTHLY_DEFAULTS)
        partial = ~payoff & (draw < full + smm * _PARTIAL_SHARE / _PARTIAL_SIZE)
        kept = scheduled_share(coupon, term - age + 1, paying) * (1 - partial * _PARTIAL_SIZE)
        balance = (balance * kept * ~(payoff | default)).round(2)
        row = {
            "Loan": book["loan"],
            "Date": date,
            "Balance": balance,
            "Coupon": coupon,
            "Age": age,
            "Remaining term": term - age,
            "Original balance": book["lent"],
            "Payoff": payoff.astype(int),
            "Default": default.astype(int),
        }
        frames.append(pd.DataFrame(row)[shown])
    return pd.concat(frames).sort_values(["Loan", "Date"], ignore_index=True)


def mortgage_cohorts(cohorts: int = 60, months: int = 72, seed: int = 5) -> pd.DataFrame:
    """A made-up history in which each row stands for 500 like loans, so that speeds are steady.

    The loans prepay in full by ``MORTGAGE_BEHAVIOUR``, on ``mortgage_rates``.

    Args:
        cohorts: How many groups of 500 there are.
        months: The length of the history, at most 236.
        seed: The same seed gives the same data.
    """
    check_months(months, MORTGAGE_BEHAVIOUR.lag_months)
    random, market = np.random.default_rng(seed), mortgage_rates()
    first = _RATE_MONTHS - months - 1
    book = _new_loans(cohorts, max(first - 36, 0), random)
    rows = book.merge(market[first:].reset_index(names="month"), how="cross").query("month >= made")
    age = rows["month"] - rows["made"]
    lagged = market["Mortgage rate"].to_numpy()[rows["month"] - MORTGAGE_BEHAVIOUR.lag_months]
    smm = cpr_to_smm(MORTGAGE_BEHAVIOUR.cpr(rows["coupon"], lagged, age, rows["Date"].dt.month))
    kept = pd.Series(1 - random.binomial(_COHORT_LOANS, smm) / _COHORT_LOANS, rows.index)
    owed = rows["lent"] * _COHORT_LOANS * scheduled_share(rows["coupon"], rows["term"], age)
    history = {
        "Loan": rows["loan"].str.replace("M", "C"),
        "Date": rows["Date"],
        "Balance": (owed * kept.groupby(rows["loan"]).cumprod()).round(2),
        "Coupon": rows["coupon"],
        "Age": age,
        "Remaining term": rows["term"] - age,
    }
    return pd.DataFrame(history).reset_index(drop=True)


def mortgage_tape(loans: int = 400, seed: int = 6) -> pd.DataFrame:
    """Made-up mortgages as they stand in the last month of the history.

    Args:
        loans: How many, made over the last eight years. Most are level-payment, and a few linear or
            bullet.
        seed: The same seed gives the same data.
    """
    random = np.random.default_rng(seed)
    book = _new_loans(loans, _RATE_MONTHS - 96, random)
    age = _RATE_MONTHS - 1 - book["made"]
    repayment = random.choice(["level", "linear", "bullet"], loans, p=[0.85, 0.1, 0.05])
    owed = scheduled_share(book["coupon"], book["term"], age, repayment)
    return pd.DataFrame(
        {
            "Loan": book["loan"],
            "Balance": (book["lent"] * owed).round(2),
            "Coupon": book["coupon"],
            "Remaining term": book["term"] - age,
            "Age": age,
            "Original balance": book["lent"],
            "Repayment": repayment,
        }
    )
