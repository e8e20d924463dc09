"""What must hold for any bank, and agreement with the model families' own projections."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import udfs
from tests.alco import small_bank
from tests.alco.small_bank import position
from xl_behavior import alco, deposits, sample_bank
from xl_behavior.alco.behaviours.drawdown import drawdown_curve
from xl_behavior.alco.behaviours.run_off import runoff_curve
from xl_behavior.alco.book.stresses import NO_STRESS
from xl_behavior.alco.measures.deposit_study import study_deposits
from xl_behavior.alco.measures.earnings_at_risk import earnings_at_risk
from xl_behavior.alco.measures.ladders import LADDER_BUCKETS, maturity_ladder
from xl_behavior.alco.measures.rate_risk import measure_rate_risk
from xl_behavior.alco.measures.survival import stress_test
from xl_behavior.alco.measures.tornado import assumption_tornado
from xl_behavior.schedules import walk


def sample(positions=None):
    return small_bank.open_bank(
        positions=sample_bank.bank_positions() if positions is None else positions,
        assumptions=sample_bank.bank_assumptions(),
        curves=sample_bank.bank_curves(),
        fx_rates=sample_bank.bank_fx_rates(),
    )


@pytest.fixture(scope="module")
def liquidity():
    return alco.study_liquidity(sample())


def test_the_sample_bank_balances_in_each_of_three_currencies():
    for last_month in (False, True):
        held = sample_bank.bank_positions(last_month).pivot_table(
            "Balance", "Currency", "Side", "sum", 0
        )
        assert list(held.index) == ["EUR", "GBP", "USD"]
        assert list(held["Asset"]) == list(held["Liability"] + held["Equity"])


def test_every_ladder_row_sums_to_its_balance_in_the_positions(liquidity):
    rows = sample_bank.bank_positions().query("Side in ['Asset', 'Liability', 'Equity']")
    worth = rows["Currency"].map({"USD": 1, "EUR": 1.17, "GBP": 1.34})
    signed = rows["Balance"] * worth * np.where(rows["Side"] == "Asset", 1, -1)
    expected = signed.groupby([rows["Side"], rows["Product"], rows["Currency"]]).sum().to_dict()
    for table in (liquidity.ladder.contractual, liquidity.ladder.behavioural):
        sums = (
            table.set_index(["Side", "Product", "Currency"])[LADDER_BUCKETS].sum(axis=1).to_dict()
        )
        drawings = {key: 0 for key in sums if key[0] == "Drawings"}
        assert sums == pytest.approx(expected | drawings, abs=1e-3)


def test_the_bridge_leads_from_one_gap_to_the_other(liquidity):
    for currency, rows in liquidity.ladder.bridge.groupby("Currency"):
        steps = rows[LADDER_BUCKETS].to_numpy()
        assert len(steps) > 3
        assert steps[:-1].sum(axis=0) == pytest.approx(steps[-1], abs=1e-3), currency


def test_with_behaviour_off_all_is_contractual(liquidity):
    positions = sample_bank.bank_positions()
    floating = positions.replace({"Rate type": {"Administered": "Floating"}})
    floating["Floor"] = np.where(positions["Rate type"] == "Administered", 0.0, np.nan)
    bank = sample(floating.drop(columns="Model"))
    ladder = alco.study_liquidity(bank).ladder
    pd.testing.assert_frame_equal(ladder.behavioural, liquidity.ladder.contractual)
    risk, with_models = (measure_rate_risk(alco.RateModel(b)) for b in (bank, liquidity.bank))
    for measure in ("EVE", "NII"):
        expected = with_models.changes(measure, "No behaviour")
        pd.testing.assert_frame_equal(risk.changes(measure, "Modelled"), expected)


def test_neutral_assumptions_give_the_contractual_ladder():
    neutral = {f"Savings_Run-off {horizon}": 1 for horizon in small_bank.RUNOFF}
    neutral |= {"Term_Rollover": 0, "Loan_CPR": 0, "Line_Drawdown 1Y": 0}
    bank = small_bank.open_bank(assumptions=small_bank.assumptions(**neutral))
    ladder = alco.study_liquidity(bank).ladder
    pd.testing.assert_frame_equal(ladder.behavioural, ladder.contractual)


@pytest.mark.parametrize("regime", ["Basel", "EU"])
def test_a_zero_shock_changes_nothing(regime):
    rules = alco.Rules(alco.REGIMES[regime], own_sizes={"USD": alco.ShockSizes(0, 0, 0)})
    rows = pd.concat([small_bank.positions(), pd.DataFrame([mortgage("OTS")])])
    values = small_bank.assumptions(**{"Loan_Mortgage spread": 0.05, "Term_Early withdrawal": 0.1})
    below_the_floor = small_bank.curve(-0.02)
    bank = small_bank.open_bank(rules, positions=rows, assumptions=values, curves=below_the_floor)
    risk = measure_rate_risk(alco.RateModel(bank))
    for method in (*alco.METHODS, "No behaviour"):
        for measure in ("EVE", "NII"):
            assert np.abs(risk.changes(measure, method).to_numpy()).max() < 1e-9


SHARE, LEVEL = st.floats(0, 1), st.floats(0.5, 0.9999)
STRESS = st.tuples(LEVEL, st.floats(0, 0.3), SHARE, SHARE, LEVEL, SHARE, SHARE, SHARE)


@settings(max_examples=6)
@given(STRESS, STRESS)
def test_a_harsher_stress_never_lengthens_survival(liquidity, first, second):
    pair = [
        alco.Stress("Mild", *map(min, first, second)),
        alco.Stress("Harsh", *map(max, first, second)),
    ]
    test = stress_test(liquidity.bank, liquidity.profiles, pair)
    assert (test.liquidity_by_day["Harsh"] <= test.liquidity_by_day["Mild"] + 1e-3).all()
    days = test.survival.pivot_table("Survival days", "Currency", "Stress")
    assert (days["Harsh"] <= days["Mild"]).all()


def test_each_dial_of_a_stress_costs_liquidity(liquidity):
    dials = {"run_off_confidence": 0.99, "drawdown_quantile": 0.99}
    dials |= {name: 0.2 for name in vars(NO_STRESS) if name not in (*dials, "name")}
    stresses = [alco.Stress(name, **{name: value}) for name, value in dials.items()]
    left = stress_test(liquidity.bank, liquidity.profiles, stresses).liquidity_by_day.iloc[90]
    assert len(dials) == 9
    assert (left[list(dials)] < left["No stress"] - 1e6).all()


@settings(max_examples=15)
@given(
    st.dates(dt.date(2023, 12, 1), dt.date(2024, 4, 1)),
    st.integers(1, 4000),
    st.integers(1, 400),
    st.sampled_from([1, 3, 12]),
    st.sampled_from(["Bullet", "Linear", "Annuity"]),
    st.floats(-0.01, 0.2),
)
def test_a_loan_without_its_margin_is_worth_par_on_any_dates(as_of, days, reset, step, kind, rate):
    dates = {"next_reset": as_of + dt.timedelta(reset), "as_of": as_of}
    row = position("Asset", "Loan", 100, rate, "Floating", as_of + dt.timedelta(days), **dates)
    bank = small_bank.alone(row | {"payment_months": step, "amortisation": kind}, assumptions=None)
    flows = alco.liquidity_profiles(bank)[0].contractual
    assert (flows.sum(), flows[0], flows.nonzero()[0][-1]) == pytest.approx((100, 0, days))
    model = alco.RateModel(bank, margins_in_value=False)
    value, _, profile = next(model.measure(model.cohorts[0], [("Modelled", "Base")]))
    assert value == pytest.approx(100)
    assert profile.principal.nonzero()[0][-1] == min(days, reset)


def test_blocks_of_any_size_give_the_same_ladder(liquidity, monkeypatch):
    monkeypatch.setattr(walk, "CELLS_A_BLOCK", 1000)
    ladder = maturity_ladder(liquidity.bank, alco.liquidity_profiles(liquidity.bank))
    pd.testing.assert_frame_equal(ladder.behavioural, liquidity.ladder.behavioural, atol=1e-3)


def mortgage(model):
    terms = {"amortisation": "Annuity", "origination": "2025-06-30", "model": model}
    return position("Asset", "Loan", 100_000, 0.06, "Fixed", "2055-12-31", **terms)


def test_a_constant_speed_gives_the_published_first_month():
    bank = small_bank.alone(
        mortgage("Constant CPR"), assumptions=small_bank.assumptions(Loan_CPR=0.06)
    )
    profile = alco.liquidity_profiles(bank)[0]
    assert profile.contractual[31] == pytest.approx(99.550525, abs=1e-6)
    assert profile.behavioural[31] == pytest.approx(99.550525 + 513.789294, abs=1e-6)


def test_ots_loans_follow_the_cell_functions_and_react_three_months_late():
    values = small_bank.assumptions(**{"Loan_Mortgage spread": 0.025})
    model = alco.RateModel(small_bank.alone(mortgage("OTS"), assumptions=values))
    months = np.arange(1, 361)
    market = np.where(months <= 3, 0.055, 0.035)
    speeds = udfs.OTS_CPR(
        0.06, market.tolist(), (6 + months).tolist(), ((months - 1) % 12 + 1).tolist()
    )
    _, *rows = udfs.LOAN_CASHFLOWS(100_000, 0.06, 360, speeds)
    expected = -np.diff([100_000, *(row[-1] for row in rows)])
    found = model.profile(model.cohorts[0], "Modelled", "Parallel down").principal
    assert found[model.bank.timeline.month_ends[:360]] == pytest.approx(expected, abs=1e-6)


def test_core_deposits_follow_the_run_off_profile():
    bank = small_bank.open_bank()
    savings = next(p for p in alco.liquidity_profiles(bank) if p.cohort.product == "Savings")
    expected = deposits.runoff_profile(600, small_bank.RUNOFF, 24)["Remaining"]
    found = 600 - savings.behavioural.cumsum()[[1, 7, *bank.timeline.month_ends[:24]]]
    assert found == pytest.approx(expected.to_numpy(), abs=1e-9)


def test_curves_fill_what_was_not_typed_and_keep_what_was():
    assert runoff_curve({"Run-off 1Y": 0.2})["3M"] == pytest.approx(0.1)
    assert runoff_curve({"Run-off 1Y": 0.2}, 0.99)["1Y"] == pytest.approx(0.2 * 2.575829 / 1.959964)
    typed = {"Run-off 1Y": 0.2, "Run-off 1Y at 99%": 0.5}
    assert runoff_curve(typed, 0.99)["1Y"] == pytest.approx(0.5)
    drawn = {"Drawdown 1Y": 0.1, "Drawdown 1Y at 99%": 0.4}
    assert drawdown_curve(drawn, 0.95)["6M"] == pytest.approx(0.05 + 0.15 * 1.644854 / 2.326348)


def test_a_swap_moves_rate_risk_and_no_liquidity():
    legs = [
        position("Swap pay", "Swap", 300, 0.04, "Fixed", "2028-12-31", payment_months=12, margin=0),
        position("Swap receive", "Swap", 300, 0.03, "Floating", "2028-12-31", margin=0),
    ]
    hedged = small_bank.open_bank(positions=pd.concat([small_bank.positions(), pd.DataFrame(legs)]))
    ladders = [alco.study_liquidity(bank).ladder for bank in (hedged, small_bank.open_bank())]
    pd.testing.assert_frame_equal(*(ladder.behavioural for ladder in ladders))
    values = measure_rate_risk(alco.RateModel(hedged)).by_product("EVE", "Modelled")
    values = values.set_index(["Side", "Product"])
    assert list(values.loc["Swap pay", "Swap"]) == pytest.approx(list(-values.loc["Asset", "Bond"]))


def test_earnings_at_risk_on_cash_is_that_of_a_normal_variable():
    bank = small_bank.alone(position("Asset", "Cash", 100, 0.03, "Floating"), assumptions=None)
    risk, simulation = (
        measure_rate_risk(alco.RateModel(bank)),
        alco.Simulation(100_000, 0, 0.0),
    )
    deviation = 100 * 0.01 * (sum(k**2 for k in range(12)) / 12**3) ** 0.5
    found = earnings_at_risk(risk, simulation).iloc[-1]
    assert found["Earnings at risk"] == pytest.approx(1.644854 * deviation, rel=0.02)
    calm = earnings_at_risk(risk, replace(simulation, volatility=0.0)).iloc[-1]
    assert calm["Low quantile"] == pytest.approx(calm["Base NII"])


def test_the_tornado_equals_a_run_with_the_assumption_changed():
    risk = measure_rate_risk(alco.RateModel(small_bank.open_bank()))
    tornado = assumption_tornado(risk).set_index("Assumption")
    for name, change in (
        ("Savings: Beta", {"Savings_Beta": 0.6}),
        ("Loan: CPR", {"Loan_CPR": 0.12}),
    ):
        bank = small_bank.open_bank(assumptions=small_bank.assumptions(**change))
        other = measure_rate_risk(alco.RateModel(bank))
        for measure in ("EVE", "NII"):
            moved = other.changes(measure, "Modelled") - risk.changes(measure, "Modelled")
            expected = moved.at[risk.worst(measure)[0], "Counted"]
            assert tornado.at[name, f"{measure} if higher"] == pytest.approx(expected)
            assert abs(expected) > 1e-3


def test_a_deposit_that_pays_nothing_has_the_value_and_duration_of_its_flows():
    row = position("Liability", "Savings", 100, 0, "Fixed", model="Core deposit")
    bank = small_bank.alone(row)
    study = study_deposits(alco.RateModel(bank)).set_index("Shock in bp")
    flows, years = alco.liquidity_profiles(bank)[0].behavioural / 100, bank.timeline.years
    assert list(study.index) == [-300, -200, -100, 0, 100, 200, 300]
    values = flows * np.exp(-0.05 * years)
    expected = [0, flows @ years, values.sum(), values @ years / values.sum()]
    found = study.loc[200, ["Beta", "Average life", "Value", "Duration"]]
    assert list(found) == pytest.approx(expected, rel=1e-5)


def test_a_binding_maturity_cap_shortens_the_standardised_core():
    row = position(
        "Liability", "Savings", 100, 0, "Fixed", model="Core deposit", segment="Corporate"
    )
    values = small_bank.assumptions(**{"Savings_Core years": 20})
    risk = measure_rate_risk(alco.RateModel(small_bank.alone(row, assumptions=values)))
    gap = risk.repricing_gap
    assert risk.caps["Caps"].item() == "Capped: share and maturity"
    assert -gap["USD"] @ gap["Midpoint"] == pytest.approx(50 * 4, rel=2e-3)
    assert list(risk.five_year_test().iloc[0]) == ["USD", pytest.approx(8), 5, "Over the cap"]


def test_profiles_on_own_curves_hold_the_balance_and_earn_what_those_scenarios_do():
    model = alco.RateModel(small_bank.open_bank())
    names = ["Base", "Parallel up"]
    curves, years = [model.curve("USD", name) for name in names], model.bank.timeline.years
    for cohort in model.cohorts:
        profiles = model.deposit_profiles(cohort, curves)
        assert [p.principal.sum() for p in profiles] == pytest.approx([cohort.balance] * 2)
        expected = cohort.sign * model.incomes(model.project(cohort, "Modelled", names))
        for profile in profiles:
            assert [profile.year_income(c, years) for c in curves] == pytest.approx(expected)


def test_a_product_remains_on_average_for_its_average_life(liquidity):
    for product in liquidity.products(alco.LOANS):
        assert product.remaining().sum() / 365 == pytest.approx(product.average_life())
        assert product.average_life() < product.average_life("contractual")
