import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from udfs.commands.prepayment.options.prepayment_option import prepayment_option
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import NormalStrikes, UniformStrikes
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.hull_white import HullWhite

CURVE = Curve(np.array([1.0, 10.0]), np.array([0.05, 0.035]))
MARKET = prepayment.LoanMarket(HullWhite(CURVE), 0.015, 60, paths=200)
MODEL = prepayment.StrikeModel(NormalStrikes(0.03, 0.02), base_cpr=0.06, penalty=0.005)
LOAN = {"balance": 100.0, "coupon": 0.055, "remaining_months": 60, "age_months": 0}
TAPE = pd.DataFrame([LOAN])


def test_the_aggregate_value_is_the_average_over_single_strikes():
    """Each borrower is a barrier option: instalments until the strike is passed, then par."""
    model = replace(MODEL, base_cpr=0.0)
    paths = MARKET.simulate(61)
    rates, discounts = paths.loan_rates[1:] / 12, paths.discount_factors[:60]
    left, coupon = np.arange(59, -1, -1)[:, None], 0.055 / 12
    instalment = 100 * coupon / (1 - (1 + coupon) ** -60)
    balance = instalment * (1 - (1 + coupon) ** -left) / coupon
    worth = instalment * (1 - (1 + rates) ** -left) / rates
    shares = (np.arange(1_000) + 0.5) / 1_000
    strikes = stats.truncnorm(-1.5, np.inf, 0.03, 0.02).ppf(shares)
    total = 0.0
    for strike in strikes:
        passed = worth > balance * (1.005 + strike)
        there = passed.cumsum(axis=0) - passed == 0
        total += (there * (instalment + passed * balance * 1.005) * discounts).sum(axis=0)
    options = (instalment * discounts).sum(axis=0) - total / len(strikes)
    found = prepayment.value_loans(TAPE, model, MARKET).option
    assert found.value == pytest.approx(options.mean(), rel=1e-3)
    assert found.standard_error == pytest.approx(stats.sem(options), rel=1e-3)
    assert found.value > 0.1


@pytest.mark.parametrize("lag", [0, 2])
def test_without_volatility_the_value_is_that_of_the_projected_cash_flows(lag):
    model = replace(MODEL, penalty=0.0, seasoning_months=12, lag_months=lag)
    market = replace(MARKET, rates=HullWhite(CURVE, volatility=0), paths=2, discount_spread=0.01)
    tape = pd.DataFrame([LOAN, LOAN | {"remaining_months": 40, "age_months": 3, "coupon": 0.06}])
    tape["repayment"] = ["linear", "bullet"]
    years, past = np.arange(1, 61) / 12, np.array([0.07, 0.058, 0.06, 0.052])
    rates = prepayment.MortgageRates(dt.date(2024, 1, 31), CURVE.forward(years, 5) + 0.015, past)
    flows = prepayment.project_cashflows(tape, model, rates)
    found = prepayment.value_loans(tape, model, market, past)
    assert found.prepayable.value == pytest.approx(flows.value(CURVE.shifted(0.01).discount(years)))
    assert found.prepayable.value < found.base.value - 0.05


def test_a_bullet_without_coupon_or_option_has_its_term_as_duration():
    model = prepayment.StrikeModel(UniformStrikes(1.5, 2))
    tape = TAPE.assign(coupon=0.0, repayment="bullet")
    value = prepayment.value_loans(tape, model, replace(MARKET, shock=1e-4)).prepayable
    assert value.value == pytest.approx(100 * CURVE.discount(5))
    assert (value.duration, value.convexity) == pytest.approx((5, 25), rel=1e-5)
    assert value.standard_error == pytest.approx(0, abs=1e-12)


def test_the_option_grows_with_volatility_and_shrinks_with_burnout():
    def option(model=MODEL, volatility=0.01):
        market = replace(MARKET, rates=HullWhite(CURVE, volatility=volatility))
        return prepayment.value_loans(TAPE, model, market).option.value

    assert option(volatility=0.02) > option() > option(replace(MODEL, start_incentive=0.05))


def test_the_example_shortens_and_has_negative_convexity():
    risk = prepayment_option.run_example(paths=200).tables["Duration and convexity"]
    assert risk["Duration"].is_monotonic_decreasing
    assert risk["Convexity"].iloc[-1] < 0 < risk["Convexity"].iloc[0]


def test_calibrated_parameters_are_read_and_settings_adjust_them():
    inputs = prepayment_option.example_inputs()
    given = {"mean_strike": 0.03, "deviation": 0.02, "base_cpr": 0.06, "paths": 20, "penalty": 0.02}
    by_opinion = prepayment_option.run(inputs, given)
    inputs["parameters"] = MODEL.to_frame()
    by_table = prepayment_option.run(inputs, {"paths": 20, "penalty": 0.02})
    assert by_table.figure("Value") == by_opinion.figure("Value")
    with pytest.raises(InputError, match="mean_strike, deviation: the input parameters"):
        prepayment_option.run(inputs, given)


def test_old_loans_without_their_past_get_a_warning():
    inputs = {"loans": sample_bank.mortgage_pools(), "curve": sample_bank.curve_table("USD")}
    given = {"mean_strike": 0.1, "deviation": 0.06, "paths": 20}
    assert (
        "refinances at once"
        in prepayment_option.run(inputs, given | {"market_rate": 0.03}).warnings[0]
    )
    assert "set market_rate" in " ".join(prepayment_option.run(inputs, given).warnings)
    with pytest.raises(InputError, match="Set mean_strike and either"):
        prepayment_option.run(inputs, {"market_rate": 0.03})
