"""Any model on simulated rate paths, for fixed and floating loans. All data is made up."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy import stats

from udfs.commands.prepayment.options.prepayment_option import prepayment_option
from xl_behavior import estimation, prepayment
from xl_behavior.errors import InputError
from xl_behavior.prepayment.options import path_flows
from xl_behavior.rates import Curve, HullWhite

TODAY = dt.date(2024, 12, 31)
CURVE = Curve(np.array([1.0, 10.0]), np.array([0.05, 0.035]))
MARKET = prepayment.LoanMarket(HullWhite(CURVE), 0.015, 60, paths=200)
STILL = replace(MARKET, rates=HullWhite(CURVE, volatility=0), paths=2)
LOAN = {"balance": 100.0, "coupon": 0.06, "remaining_months": 36, "age_months": 20}
FLOATER = LOAN | {"months_to_reset": 6, "reset_months": 1, "margin": 0.01, "floor": 0.045}
PAST = np.array([0.07, 0.058, 0.06, 0.052])
REFINANCING = {"Refinancing": ([0, 0.02], [0.04, 0.4]), "Burnout": ([0, 0.05], [1, 0.5])}
SLOPES = pd.Series({"Constant": -4, "Incentive": 60, "Share outstanding": -0.5})
DRIVERS = (prepayment.Driver("Incentive"), prepayment.Driver("Share outstanding"))
MODELS = {
    "ots": prepayment.OtsModel(),
    "multiplicative": prepayment.MultiplicativeModel(REFINANCING),
    "additive": prepayment.AdditiveModel(REFINANCING | {"Curtailment": ([0], [0.03])}),
    "logit": prepayment.LoanLogit(
        DRIVERS, dict.fromkeys(("full", "partial"), estimation.Logit(SLOPES)), 0.1, 1, 2
    ),
}


def valued(model, *loans, market=MARKET):
    return prepayment.value_loans(pd.DataFrame(loans), model, market, PAST, as_of=TODAY)


def ots_by_hand(loan, paths):
    """Interest, principal due, prepayment and balance by month and path, as the report has it."""
    lagged = np.vstack([np.tile(PAST[-3:, None], MARKET.paths), paths.loan_rates[1:]])
    index = 12 * (
        np.vstack([np.ones(MARKET.paths), paths.discount_factors[:-1]]) / paths.discount_factors - 1
    )
    owed, rows = np.full(MARKET.paths, 100.0), []
    for m in range(36):
        rate = np.maximum(index[m] + 0.01, 0.045) if m >= loan.get("months_to_reset", 36) else 0.06
        due = owed * rate / 12 / ((1 + rate / 12) ** (36 - m) - 1)
        season = 1 + 0.2 * np.sin(1.571 * (m % 12 + 1 - 3) / 3 - 1)
        refinancing = 0.2406 - 0.1389 * np.arctan(5.952 * (1.089 - rate / lagged[m]))
        cpr = min((21 + m) / 30, 1) * season * refinancing
        prepaid = (owed - due) * (1 - (1 - cpr) ** (1 / 12))
        rows.append([owed * rate / 12, due, prepaid, owed := owed - due - prepaid])
    return np.swapaxes(rows, 0, 1)


@pytest.mark.parametrize("loan", [LOAN, FLOATER], ids=["fixed", "floating"])
def test_ots_flows_and_their_errors_agree_with_a_plain_loop(loan):
    paths, found = MARKET.simulate(37), valued(MODELS["ots"], loan)
    interest, due, prepaid, owed = flows = ots_by_hand(loan, paths)
    cash, months = interest + due + prepaid, found.by_month
    np.testing.assert_allclose(months.iloc[:, :4].T, flows.mean(axis=2), atol=1e-9)
    np.testing.assert_allclose(months["Error of the cash flow"], stats.sem(cash, 1), atol=1e-9)
    lives = np.arange(1, 37) / 1200 @ (due + prepaid)
    assert found.average_life_years == pytest.approx(lives.mean())
    assert found.average_life_error == pytest.approx(stats.sem(lives))
    # The jackknife is another way to the error of a ratio of means.
    gone, there = (part.sum() - part for part in (prepaid[23], prepaid[23] + owed[23]))
    left_one_out = 1 - (1 - gone / there) ** 12
    assert months["CPR"][24] == pytest.approx(left_one_out.mean(), rel=1e-4)
    assert months["Error of the CPR"][24] == pytest.approx(left_one_out.std() * 199**0.5, rel=0.01)
    plain = (cash * paths.discount_factors[:36]).sum(axis=0)
    assert abs(found.prepayable.value - plain.mean()) < 3 * stats.sem(plain)
    assert found.prepayable.standard_error < stats.sem(plain)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_without_volatility_each_model_gives_its_projection(model):
    loans = (LOAN | {"repayment": "linear"}, FLOATER | {"repayment": "level"})
    starts = np.arange(37) / 12
    rates = prepayment.MortgageRates(TODAY, CURVE.forward(starts[1:], 5) + 0.015, PAST)
    flows = prepayment.project_cashflows(
        pd.DataFrame(loans), model, rates, index_rates=CURVE.forward(starts)
    )
    found = valued(model, *loans, market=STILL)
    np.testing.assert_allclose(found.by_month["CPR"], flows.cpr, atol=1e-9)
    for value in (found.base, found.prepayable):
        assert value.value == pytest.approx(flows.value(CURVE.discount(starts[1:])), rel=1e-10)


@pytest.mark.parametrize("name", ["additive", "logit"])
def test_values_add_up_over_loans_and_over_parts_of_the_paths(name, monkeypatch):
    model = MODELS[name]
    market, short = replace(MARKET, paths=40), {"remaining_months": 15}
    apart = [valued(model, loan | short, market=market).prepayable for loan in (LOAN, FLOATER)]
    monkeypatch.setattr(path_flows, "MOST_AT_ONCE", 25)
    both = valued(model, LOAN | short, FLOATER | short, market=market).prepayable
    np.testing.assert_allclose(both.by_path, apart[0].by_path + apart[1].by_path, rtol=1e-10)


def test_without_prepayment_a_balloon_has_the_curves_value_and_no_error():
    found = valued(prepayment.ConstantSpeed(0), LOAN | {"amortisation_months": 120})
    discounts, annuity = CURVE.discount(np.arange(1, 37) / 12), lambda n: (1 - 1.005**-n) / 0.005
    expected = 100 * (discounts.sum() + annuity(84) * discounts[-1]) / annuity(120)
    assert found.prepayable.value == pytest.approx(expected, rel=1e-10)
    assert found.prepayable.standard_error == pytest.approx(0, abs=1e-10)


def test_a_floor_has_the_value_of_quantlibs_bond_options():
    flat = ql.FlatForward(0, ql.NullCalendar(), 0.03, ql.Actual365Fixed())
    other, growth = ql.HullWhite(ql.YieldTermStructureHandle(flat), 0.05, 0.01), 1 + 0.03 / 12
    calls = (
        other.discountBondOption(ql.Option.Call, 1 / growth, m / 12, (m + 1) / 12)
        for m in range(1, 36)
    )
    terms = {"months_to_reset": 1, "margin": 0.0, "floor": 0.03, "repayment": "bullet"}
    market = prepayment.LoanMarket(HullWhite(Curve.flat(0.03)), paths=2_000)
    loan = LOAN | terms | {"coupon": 12 * np.expm1(0.03 / 12)}
    found = valued(prepayment.ConstantSpeed(0), loan, market=market).scheduled
    assert abs(found.value - 100 - 100 * growth * sum(calls)) < 3 * found.standard_error < 0.12


def test_the_command_takes_each_models_table_and_refuses_what_only_strikes_use():
    inputs = prepayment_option.example_inputs()
    inputs["loans"] = inputs["loans"].assign(**{"Remaining term": 24})
    for name, model in MODELS.items():
        given = inputs | {"parameters": model.to_frame()}
        report = prepayment_option.run(given, {"model": name, "paths": 30})
        flows = report.tables["Expected flows"][["Scheduled principal", "Prepayment"]]
        assert flows.to_numpy().sum() == pytest.approx(1e8) and flows["Prepayment"].sum() > 1e6
        assert 0 < report.figure("Standard error") < 1e5 and not report.warnings
    with pytest.raises(InputError, match=r"mean_strike, penalty: only strikes"):
        prepayment_option.run(inputs, {"model": "ots", "mean_strike": 0.1, "penalty": 0.01})
    with pytest.raises(InputError, match="as_of: the model needs the calendar"):
        prepayment.value_loans(pd.DataFrame([LOAN]), MODELS["ots"], MARKET)


@pytest.mark.parametrize(("months", "warns"), [(1, False), (2, False), (3, True)])
def test_the_warning_of_a_burst_counts_the_term_after_the_instalment(months, warns):
    """A bullet gains 1% for each month that is left then, and the strikes start at 1.5%."""
    model = prepayment.StrikeModel(estimation.UniformStrikes(0.015, 0.025))
    market = prepayment.LoanMarket(HullWhite(Curve.flat(0.0), volatility=0), paths=2)
    tape = pd.DataFrame([LOAN | {"coupon": 0.12, "remaining_months": months}])
    found = prepayment.value_loans(tape.assign(repayment="bullet"), model, market)
    assert found.by_month["Prepayment"][1] == pytest.approx(50 * warns)
    assert [text[:27] for text in found.warnings] == ["50% of the balance refinanc"] * warns
