"""Pool totals of a large tape under the OTS model, against a NumPy loop over months."""

import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Result, peak_gigabytes, seconds, show
from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment import MortgageRates, OtsModel, project_cashflows

MONTHS = 360
RATES = MortgageRates(dt.date(2025, 12, 31), 0.05 + 0.015 * np.sin(np.arange(MONTHS) / 20))


def made_up_tape(loans: int) -> pd.DataFrame:
    """Every loan runs for all the months, so that neither side can stop early."""
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "balance": random.uniform(5e4, 5e5, loans).round(2),
            "coupon": random.uniform(0.025, 0.08, loans).round(5),
            "remaining_months": MONTHS,
            "age_months": random.integers(0, 60, loans),
        }
    )


def numpy_loop(tape: pd.DataFrame) -> FloatArray:
    """All loans at once in each month, with no power in the loop but the twelfth root."""
    balance, coupon, age = (tape[n].to_numpy(float) for n in ("balance", "coupon", "age_months"))
    rate = coupon / 12
    instalment = balance * rate / (1 - (1 + rate) ** -MONTHS)
    totals = np.empty((MONTHS, 3))
    for month in range(1, MONTHS + 1):
        season = 1 + 0.2 * np.sin(1.571 * (RATES.calendar_month(month) - 3) / 3 - 1)
        refinancing = 0.2406 - 0.1389 * np.arctan(5.952 * (1.089 - coupon / RATES.at(month - 3)))
        kept = (1 - np.minimum((age + month) / 30, 1) * season * refinancing) ** (1 / 12)
        interest = balance * rate
        scheduled = instalment - interest
        exposure = balance - scheduled
        balance, instalment = exposure * kept, instalment * kept
        totals[month - 1] = interest.sum(), scheduled.sum(), (exposure - balance).sum()
    return totals


def ours(tape: pd.DataFrame) -> FloatArray:
    frame = project_cashflows(tape, OtsModel(), RATES).frame
    return frame[["interest", "scheduled_principal", "prepayment"]].to_numpy()


def measure() -> Iterator[Result]:
    tape = made_up_tape(100_000)
    np.testing.assert_allclose(ours(tape), numpy_loop(tape), rtol=1e-8, atol=1e-3)
    ratio = seconds(lambda: numpy_loop(tape)) / seconds(lambda: ours(tape))
    yield Result("OTS cash flows of 100,000 loans, against a NumPy loop", ratio, at_least=5)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tape.csv"
        made_up_tape(1_000_000).rename_axis("loan").to_csv(path)
        peak = peak_gigabytes(
            "from udfs.commands.prepayment.cashflows.loan_cashflows import loan_cashflows\n"
            f"loan_cashflows.run({{'tape': {str(path)!r}}}, "
            "{'market_rate': 0.05, 'as_of': '2025-12-31'})"
        )
    yield Result("Memory of loan-cashflows on a file of a million loans", peak, "GB", at_most=1)


if __name__ == "__main__":
    show(measure())
