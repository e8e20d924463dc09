"""Cell functions for the cash flows of loans."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from udfs.arguments import Choice
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Series
from xl_behavior import limits, prepayment
from xl_behavior.errors import InputError
from xl_behavior.prepayment.schedules import REDUCTIONS, REPAYMENTS

LOAN_MONTHS_IN_A_CELL = 20_000_000
REDUCES = Choice("What a partial prepayment lowers.", REDUCTIONS)

_ARGUMENTS = {
    "balance": Series(
        "Principal outstanding: of one loan, or a column with one row a loan.", low=0
    ),
    "coupon": Series(
        "The yearly rate: one for all loans, or one for each.", "rate", low=-0.1, spreads=True
    ),
    "remaining_term": Series(
        "Monthly payments to come: one for all, or one each.", "count", low=1, spreads=True
    ),
    "cpr": Series(
        "The yearly prepayment rate: one number, or one for each coming month, from PSA_CPR, "
        "OTS_CPR or any other model. The last one holds from then on. It is not one a loan.",
        "share",
    ),
    "repayment": Choice("Equal instalments, equal principal, or all at maturity.", REPAYMENTS),
    "reduces": REDUCES,
}


@dataclass(frozen=True, eq=False)
class _Pool:
    balance: pd.Series
    coupon: pd.Series
    remaining_term: pd.Series
    cpr: pd.Series
    repayment: str = "level"
    reduces: str = "instalment"


def _project(pool: _Pool) -> prepayment.Cashflows:
    loans = {"balance": pool.balance, "coupon": pool.coupon, "remaining_term": pool.remaining_term}
    count = max(map(len, loans.values()))
    if any(len(values) not in (1, count) for values in loans.values()):
        sizes = ", ".join(f"{name} has {len(values):,}" for name, values in loans.items())
        raise InputError(f"The ranges differ in size: {sizes}. Give one value, or one a loan.")
    columns = {name: np.resize(values.to_numpy(), count) for name, values in loans.items()}
    tape = pd.DataFrame(columns).rename(columns={"remaining_term": "remaining_months"})
    tape["repayment"] = pool.repayment
    months = tape["remaining_months"].max()
    limits.check_limit("remaining_term", months, limits.MONTHS, "Give it in months.")
    remedy = "Use the command loan-cashflows."
    limits.check_limit("Loans times months", count * months, LOAN_MONTHS_IN_A_CELL, remedy)
    speeds = prepayment.SpeedByMonth(pool.cpr.to_numpy())
    return prepayment.project_cashflows(tape, speeds, reduces=pool.reduces)


@cell_function(Family.PREPAYMENT, _ARGUMENTS, example=[100_000, 0.06, 12, 0.06])
def loan_cashflows(pool: _Pool) -> pd.DataFrame:
    """Opening balance, interest, scheduled principal, prepayment and closing balance for each
    month until a loan, or a pool of loans, is repaid."""
    return _project(pool).to_frame()


@cell_function(Family.PREPAYMENT, _ARGUMENTS, example=[100_000, 0.06, 360, 0.06])
def loan_average_life(pool: _Pool) -> float:
    """The mean time in years until the principal of a loan, or a pool of loans, comes back.
    Payments fall at the end of each month."""
    return _project(pool).average_life_years
