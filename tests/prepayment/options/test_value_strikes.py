"""Strikes on the loan's value, discounted on the whole curve. All data is made up."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy import stats

from tests.prepayment.options.test_borrowing_option import CLOSURES, loss
from udfs.commands.prepayment.cashflows.loan_cashflows import loan_cashflows
from udfs.commands.prepayment.options.borrowing_option import borrowing_option
from xl_behavior import prepayment
from xl_behavior.errors import InputError
from xl_behavior.estimation import NormalStrikes, UniformStrikes
from xl_behavior.prepayment.strikes.incentive import Instalments
from xl_behavior.rates import Curve, HullWhite
from xl_behavior.tables import Table

CURVE = Curve(np.array([1.0, 10.0]), np.array([0.02, 0.045]))
MARKET = prepayment.LoanMarket(HullWhite(CURVE), paths=20)
MODEL = prepayment.StrikeModel(UniformStrikes(0, 0.4), whole_curve=True)
BULLET = {"balance": 100.0, "coupon": 0.06, "remaining_months": 24, "repayment": "bullet"}


def quantlib_discounts(paths, month, months):
    """By term and path. The short rate is that which gives the path's one-month rate."""
    start, count = ql.Date(1, 1, 2001), ql.Actual365Fixed()
    dates, known = [start + 365 * y for y in (0, 1, 10, 30)], CURVE.discount([0, 1, 10, 30])
    curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, list(known), count))
    other, now = ql.HullWhite(curve, 0.05, 0.01), month / 12
    zero, one = (np.log(other.discountBond(now, now + 1 / 12, rate)) for rate in (0.0, 1.0))
    seen = np.log(paths.discount_factors[month] / paths.discount_factors[month - 1])
    rates, ends = (seen - zero) / (one - zero), now + np.arange(1, months + 1) / 12
    return np.array([[other.discountBond(now, end, rate) for rate in rates] for end in ends])


def test_borrowers_leave_by_the_value_of_their_loan_on_quantlibs_curve():
    discounts = quantlib_discounts(MARKET.simulate(25), 1, 23)
    gains = 0.005 * discounts.sum(axis=0) + discounts[-1] - 1
    found = prepayment.value_loans(pd.DataFrame([BULLET]), MODEL, MARKET).by_month["Prepayment"][1]
    assert found == pytest.approx(100 * gains.mean() / 0.4, rel=1e-4)


def test_savers_borrow_by_the_value_of_their_loan_on_quantlibs_curve():
    paths, strikes = MARKET.simulate(25), NormalStrikes(0.02, 0.03)
    gains = (
        1
        - quantlib_discounts(paths, 24, 120).sum(axis=0) / (1 - (1 + 0.04 / 12) ** -120) * 0.04 / 12
    )
    costs = 100 * stats.norm(0.02, 0.03).cdf(gains) * gains * paths.discount_factors[23]
    found = prepayment.value_borrowing_option(CLOSURES[1:], strikes, MARKET, strike_on="value")
    assert found.cost.value == pytest.approx(costs.mean(), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_gain_is_that_of_the_discounted_instalments_up_to_the_reset(seed):
    random = np.random.default_rng(seed)
    coupon, rate, months = (
        random.uniform(0, 0.1),
        random.uniform(-0.01, 0.1),
        random.integers(2, 99),
    )
    tilt = np.r_[0, random.normal(0, 0.002, months).cumsum()][:, None]
    for kind in ("level", "linear", "bullet"):
        for reset in (np.inf, 0, random.integers(1, months)):
            loans = Instalments(np.array([coupon]), np.array([months]), kind, np.array([reset]))
            paid = np.arange(min(reset, months) + 1).astype(int)
            owed = prepayment.scheduled_share(coupon, months, paid, kind)
            cash = np.r_[0, owed[:-1] * (1 + coupon / 12) - owed[1:]] + owed * (paid == paid[-1])
            flat = (1 + rate / 12) ** -paid
            assert loans.gain(rate) == pytest.approx([cash @ flat - 1], abs=1e-10)
            on_curve = cash @ (flat * np.exp(-tilt[paid, 0])) - 1
            assert loans.gain(rate, tilt) == pytest.approx([on_curve], abs=1e-10)


def test_on_a_flat_curve_both_ways_agree():
    market = prepayment.LoanMarket(HullWhite(Curve.flat(0.03), volatility=0), 0.018, paths=2)
    tape = pd.DataFrame([BULLET | {"age_months": 3, "repayment": r} for r in ("level", "linear")])
    whole, single = (
        prepayment.value_loans(tape, model, market, np.array([0.07, 0.055, 0.06]))
        for model in (MODEL, replace(MODEL, whole_curve=False))
    )
    assert whole.option.values == pytest.approx(single.option.values) and whole.option.value > 0
    # Savers who all wait for a point also all wait for the value of that point.
    worth = loss(0.05)[0]
    gap, value = (
        prepayment.value_borrowing_option(CLOSURES, NormalStrikes(at, 1e-6), market, strike_on=on)
        for at, on in ((0.01, "gap"), (worth, "value"))
    )
    assert value.cost.values == pytest.approx(gap.cost.values)
    assert list(gap.cost.values > 0) == [False, False, False, True, True]


def test_planted_strikes_on_value_are_recovered():
    market = np.linspace(0.03, 0.07, 40)
    rows = {"Market rate": market, "Contract rate": 0.04}
    history = pd.DataFrame(rows | {"Conversion rate": stats.norm(0.04, 0.03).cdf(loss(market))})
    curve = pd.DataFrame({"Tenor": ["1Y", "10Y"], "Rate": 0.03})
    inputs = {"closures": CLOSURES, "curve": curve, "conversions": history}
    settings = {"strike_on": "value", "market_rate": 0.05, "paths": 5, "distribution": "normal"}
    estimates = borrowing_option.run(inputs, settings).tables["Estimates"]["Estimate"]
    assert list(estimates) == pytest.approx([0.04, 0.03], rel=1e-4)
    with pytest.raises(InputError, match="Add a column Term"):
        borrowing_option.run(inputs | {"closures": CLOSURES.assign(term=[60, 120])}, settings)


def test_a_projection_discounts_on_the_curve_only_if_its_table_says_so():
    table, tape = MODEL.to_frame(), pd.DataFrame([BULLET | {"highest_incentive": 0.0}])
    assert not prepayment.StrikeModel.from_table(Table.from_frame(table[:-1], "old")).whole_curve
    rates = prepayment.mortgage_path(dt.date(2024, 12, 31), None, CURVE.forward(0, 10), CURVE)
    discounts = CURVE.discount(np.arange(1, 24) / 12)
    found = prepayment.project_cashflows(tape, MODEL, rates).frame["prepayment"][1]
    assert found == pytest.approx(100 * (0.005 * discounts.sum() + discounts[-1] - 1) / 0.4)
    settings = {"model": "strikes", "market_rate": 0.04, "as_of": "2024-12-31"}
    with pytest.raises(InputError, match="curve: this input is missing"):
        loan_cashflows.run({"tape": tape.assign(Age=0), "parameters": table}, settings)


def test_a_loan_with_a_reset_gains_only_until_then():
    """At a market rate of 0, a bullet gains its coupon for each month that it stays fixed."""
    rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.0)
    tape = pd.DataFrame([BULLET | {"highest_incentive": 0.0, "margin": 0.06}])
    for reset, gain in ((1, 0.0), (13, 0.06), (np.nan, 0.115)):
        loans, model = tape.assign(months_to_reset=reset), replace(MODEL, whole_curve=False)
        flows = prepayment.project_cashflows(loans, model, rates, index_rates=0.0)
        assert flows.frame["prepayment"].sum() == pytest.approx(100 * gain / 0.4, abs=1e-9)
