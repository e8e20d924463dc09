"""100,000 OTS mortgages: the projection against QuantLib, and `irrbb` against the first release."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks import mortgage_book
from benchmarks.timing import RELEASE, ROOT, Result, released, seconds, show
from xl_behavior import alco
from xl_behavior.alco.book.columns import SCENARIOS
from xl_behavior.alco.book.shocks import supervisory_shock
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Scenario
from xl_behavior.tables import Table

SAMPLE = 10_000
"""QuantLib takes one loan at a time, so its time on so many is scaled to the book."""


def opened(tables: dict[str, pd.DataFrame]) -> alco.Bank:
    return alco.open_bank(**{name: Table.from_frame(table, name) for name, table in tables.items()})


def scenarios(bank: alco.Bank) -> list[Scenario]:
    shocks = [Scenario(name, supervisory_shock(bank.rules, "USD", name)) for name in SCENARIOS]
    return [Scenario(), *shocks]


def by_projection(bank: alco.Bank) -> FloatArray:
    return np.sum([alco.present_value(each) for each in alco.project(bank, scenarios(bank))], 0)


def by_quantlib(loans: pd.DataFrame, monthly_factors: FloatArray, days: list[int]) -> FloatArray:
    """Each loan is built once and valued on every curve."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(mortgage_book.AS_OF)
    dates = [today + day for day in days]
    curves = [ql.DiscountCurve(dates, list(own), ql.Actual365Fixed()) for own in monthly_factors.T]
    handles, values = list(map(ql.YieldTermStructureHandle, curves)), np.zeros(len(curves))
    for balance, rate, end in loans[["Balance", "Rate", "Maturity"]].itertuples(index=False):
        months = 12 * (end.year - today.year()) + end.month - today.month()
        term = ql.Period(months, ql.Months)
        schedule = ql.MakeSchedule(
            ql.Date.from_date(end) - term, ql.Date.from_date(end), ql.Period(ql.Monthly)
        )
        notionals = ql.sinkingNotionals(term, ql.Monthly, rate, balance)
        loan = ql.AmortizingFixedRateBond(0, notionals, schedule, [rate], ql.SimpleDayCounter())
        flows = ql.Leg(loan.cashflows())
        values += [ql.CashFlows.npv(flows, handle, False, today) for handle in handles]
    return values


def against_quantlib() -> Result:
    book = mortgage_book.mortgage_book(mortgage_book.LOANS)
    sample = book["positions"].head(SAMPLE).assign(Model=None, **{"Day count": "30/360"})
    plain = opened({"positions": sample, "curves": book["curves"]})
    days = list(range(0, 31 * 365, 30))
    factors = alco.project(plain, scenarios(plain))[0].market.discount(np.array(days) / 365)
    theirs: list[FloatArray] = []
    baseline = seconds(lambda: theirs.append(by_quantlib(sample, factors, days)), 1)
    np.testing.assert_allclose(by_projection(plain), theirs[0], rtol=1e-4)
    # A bank keeps its schedules, so each run takes a new one.
    banks = [opened(book) for _ in range(4)]
    ours = seconds(lambda: by_projection(banks.pop()), len(banks))
    ratio = baseline * mortgage_book.LOANS / SAMPLE / ours
    what = "100,000 OTS mortgages in seven scenarios, against QuantLib without prepayment"
    return Result(what, ratio, "times faster", at_least=100)


def irrbb_in(folder: Path, environment: dict[str, str]) -> Any:
    command = [sys.executable, mortgage_book.__file__]
    return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def against_release() -> Result:
    with released() as place:
        then = irrbb_in(*place)
    now = irrbb_in(ROOT, os.environ | {"PYTHONPATH": str(ROOT)})
    np.testing.assert_allclose(now["changes"], then["changes"], rtol=1e-4)
    what = f"All of `irrbb` on that book, against release {RELEASE}"
    return Result(what, then["seconds"] / now["seconds"], "times faster", at_least=10)


def measure() -> Iterator[Result]:
    yield against_quantlib()
    yield against_release()


if __name__ == "__main__":
    show(measure())
