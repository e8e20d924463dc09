"""A made-up closed book of term loans that prepay by chance, by incentive and age."""

from functools import cache

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment import smm_to_cpr
from xl_behavior.sample_bank.market import AS_OF, market_rate_history
from xl_behavior.schedules.calendars import annuity_factor

__all__ = ["simulate_term_loans", "term_loan_rates", "term_loan_speeds"]

LONGEST_MONTHS = 240
SEASONED_MONTHS = 60
INCENTIVE_EDGES = (0.01, 0.03, 0.06)
GRADES = np.array([[0, 1, 1, 2], [0, 1, 2, 3]])
"""None, low, medium or high: by young or seasoned, and by band of incentive."""
MONTHLY_CHANCES = np.array([0.0, 0.03, 0.04, 0.05])
SIZE_EDGES = np.array([0.0, 0.0, 0.25, 0.5, 0.9, 1.0])
"""A grade prepays a share between its edge and the next. A small loan is one grade higher."""
SMALL_SHARE = 0.1
"""A loan is small once it owes less than this share of the amount lent."""


def term_loan_rates() -> pd.DataFrame:
    """The made-up rate on new term loans, from the month in which the book was made."""
    treasury = market_rate_history("USD", "10Y").tail(LONGEST_MONTHS + 1).reset_index(drop=True)
    # A spread that narrows at first, so that the incentive builds up as the loans age.
    spread = np.interp(treasury.index, [0, 48], [0.035, 0.025])
    return treasury.assign(**{"Market rate": (treasury["Market rate"] + spread).round(5)})


def simulate_term_loans(loans: int = 1_000, seed: int = 0) -> pd.DataFrame:
    """Made-up term loans, one row a loan and month. All are made in one month, for 15 to 20 years.

    A loan prepays a part with a chance of 3% to 5% a month, once its coupon is a point above
    ``term_loan_rates``. Chance and size grow with that incentive, and at a high one with age. A
    prepayment shortens the term of half of the loans, and lowers the instalment of the others.

    Args:
        loans: How many are made.
        seed: The same seed gives the same data.

    Example:
        All that was lent is repaid.

        >>> from xl_behavior import sample_bank
        >>> rows = sample_bank.simulate_term_loans(loans=5)
        >>> repaid = rows["Scheduled principal"].sum() + rows["Prepaid"].sum()
        >>> round(repaid - rows.query("Age == 0")["Balance"].sum())
        0
    """
    random = np.random.default_rng(seed)
    rates = term_loan_rates()["Market rate"].to_numpy()
    lent = random.uniform(50, 500, loans).round() * 1_000
    coupon = (rates[0] + random.uniform(-0.005, 0.01, loans)).round(4)
    term = random.integers(180, LONGEST_MONTHS + 1, loans)
    keeps_term = np.arange(loans) % 2 == 0
    balance, instalment = lent, lent / annuity_factor(coupon, term)
    months = [(lent, np.zeros(loans), np.zeros(loans), lent)]
    for month in range(1, LONGEST_MONTHS + 1):
        due = np.minimum(instalment - balance * coupon / 12, balance)
        due = np.where(month >= term, balance, due)
        share = _prepaid_share(random, coupon - rates[month], month, balance < SMALL_SHARE * lent)
        prepaid = share * (balance - due)
        months.append((balance, due, prepaid, balance - due - prepaid))
        balance, instalment = months[-1][-1], instalment * (1 - share * keeps_term)
    opening, due, prepaid, closing = np.transpose(months, (1, 2, 0))
    loan, age = np.nonzero(opening > 0)
    return pd.DataFrame(
        {
            "Loan": np.char.mod("T%05d", loan + 1),
            "Date": pd.date_range(end=AS_OF, periods=LONGEST_MONTHS + 1, freq="ME")[age],
            "Age": age,
            "Remaining term": term[loan] - age,
            "Coupon": coupon[loan],
            "Original balance": lent[loan],
            "Scheduled principal": due[loan, age],
            "Prepaid": prepaid[loan, age],
            "Balance": closing[loan, age],
            "Reduces": np.where(keeps_term[loan], "instalment", "term"),
        }
    )


def _prepaid_share(
    random: np.random.Generator, incentive: FloatArray, age: int, small: np.ndarray
) -> FloatArray:
    grade = GRADES[int(age > SEASONED_MONTHS), np.digitize(incentive, INCENTIVE_EDGES)]
    size = random.uniform(SIZE_EDGES[grade + small], SIZE_EDGES[grade + small + 1])
    return size * (random.random(len(grade)) < MONTHLY_CHANCES[grade])


def term_loan_speeds() -> pd.DataFrame:
    """The made-up ``simulate_term_loans`` as one pool, by month.

    The columns are ``Age``, ``CPR``, ``Incentive``, ``Date`` and the ``Balance`` at risk.
    """
    return _pooled_book().copy()


@cache
def _pooled_book() -> pd.DataFrame:
    rows = simulate_term_loans().query("Age > 0")
    at_risk = rows["Balance"] + rows["Prepaid"]
    sums = rows.assign(Balance=at_risk, Coupon=rows["Coupon"] * at_risk)
    sums = sums.groupby("Age")[["Balance", "Prepaid", "Coupon"]].sum().query("Balance > 0")
    market = term_loan_rates().loc[sums.index]
    return pd.DataFrame(
        {
            "CPR": smm_to_cpr(sums["Prepaid"] / sums["Balance"]).round(6),
            "Incentive": (sums["Coupon"] / sums["Balance"] - market["Market rate"]).round(6),
            "Date": market["Date"],
            "Balance": sums["Balance"].round(2),
        }
    ).reset_index(names="Age")
