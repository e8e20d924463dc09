import numpy as np
import pandas as pd
import pytest

import udfs
from udfs import registry
from udfs.commands.prepayment.cashflows.loan_cashflows import loan_cashflows
from xl_behavior import sample_bank
from xl_behavior.errors import InputError
from xl_behavior.schedules import walk

LOAN = pd.DataFrame({"Balance": [1e5], "Coupon": 0.06, "Remaining term": 48, "Age": 14})
MARKET = sample_bank.mortgage_rates()
TODAY = {"as_of": "2025-07-31", "market_rate": 0.05}


def run(tape=LOAN, inputs=None, **settings):
    return loan_cashflows.run({"tape": tape, **(inputs or {})}, settings)


def speeds(report, months):
    return report.tables["By month"]["CPR"].head(months).tolist()


def test_a_tape_with_dates_and_percents_gives_the_check_values():
    tape = [["Loan ID", "UPB", "Interest rate (%)", "Maturity date"], ["007", 1e5, 6, "2055-07-01"]]
    months = run(tape, cpr="6%", as_of="2025-07-31").tables["By month"]
    assert months["Prepayment"][0] == pytest.approx(513.789294, abs=5e-7)
    assert (len(months), str(months["Date"][0].date())) == (360, "2025-08-31")


def test_a_shock_reaches_the_ots_model_after_its_lag():
    report = run(**TODAY, shock=-0.02, ramp_months=2)
    rates = [[0.05, 0.05, 0.05, 0.04, 0.03]]
    expected = udfs.OTS_CPR(0.06, rates, [[15, 16, 17, 18, 19]], [[8, 9, 10, 11, 12]])[0]
    assert speeds(report, 5) == pytest.approx(expected)
    assert report.tables["Rate shocks"]["Average life"].is_monotonic_increasing


def test_market_rates_after_as_of_are_the_scenario():
    months = run(inputs={"market_rates": MARKET}, as_of="2025-06-30").tables["By month"]
    rates = MARKET["Mortgage rate"].to_numpy()
    assert months["Market rate"].head(8).tolist() == [*rates[-6:], rates[-1], rates[-1]]
    assert months["CPR"][0] == pytest.approx(udfs.OTS_CPR(0.06, rates[-9], 15, 7))


def test_a_loan_at_the_discount_rate_is_worth_par():
    assert run(**TODAY, spread=0.01).figure("Value") == pytest.approx(1e5)
    zero = 12 * np.log1p(0.05 / 12)
    curve = pd.DataFrame({"Tenor": ["1Y", "10Y"], "Zero rate": zero})
    shocks = run(inputs={"curve": curve}, cpr=0.1).tables["Rate shocks"].set_index("Shock")
    assert shocks["Price"][0.01] == pytest.approx(1)


def test_a_rising_curve_lifts_the_market_rate():
    curve = pd.DataFrame({"Tenor": ["1Y", "2Y", "30Y"], "Zero rate": [0.02, 0.03, 0.03]})
    rates = run(inputs={"curve": curve}, **TODAY, tenor_months=1).tables["By month"]["Market rate"]
    rise = 12 * (np.exp(0.04 / 12) - np.exp(0.02 / 12))
    assert rates[[0, 12]].tolist() == pytest.approx([0.05, 0.05 + rise])


def test_a_negative_scenario_is_held_up_for_the_ots_model_and_said():
    assert "falls to -1.00%" in run(as_of="2025-07-31", market_rate=0.01).warnings[0]


@pytest.mark.parametrize(
    ("model", "parameters", "expected"),
    [
        ("psa", None, [0.030, 0.032, 0.034]),
        ("12-year", None, [0, 0, 0]),
        ("by-month", [["Month", "CPR"], [1, 0.1], [2, 0.2]], [0.1, 0.2, 0.2]),
        ("by-month", [["Date", "CPR"], ["2025-09-30", 0.1], ["2025-12-31", 0.2]], [0.1, 0.1, 0.2]),
        ("by-age", [["Age", "CPR"], [0, 0], [16, 0.16]], [0.15, 0.16, 0.16]),
        ("survival", [["Year", "Surviving"], [1, 0.9], [2, 0.72]], [0.2, 0.2, 0.2]),
    ],
)
def test_static_models(model, parameters, expected):
    report = run(inputs={"parameters": parameters}, model=model, as_of="2025-07-31")
    assert speeds(report, 3) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "command", "settings"),
    [
        ("ots", "ots-calibrate", {}),
        ("additive", "prepayment-components", {}),
        ("multiplicative", "prepayment-components", {"structure": "multiplicative"}),
        ("cpr-curve", "cpr-curves", {}),
        ("pool-regression", "pool-regression", {}),
        ("logit", "loan-logit", {}),
        ("strikes", "strike-calibrate", {"distribution": "normal"}),
    ],
)
def test_each_fitted_table_drives_the_tape_whatever_the_blocks(
    model, command, settings, monkeypatch
):
    history = {"history": sample_bank.mortgage_history(), "market_rates": MARKET}
    fit = registry.commands()[command].run(history, {"holdout_months": 0, **settings})
    tape = sample_bank.mortgage_tape(12).assign(**{"Remaining term": range(13, 25)})
    inputs = {"parameters": fit.tables["Parameters"], "market_rates": MARKET}
    report = run(tape, inputs, model=model, shocks="0")
    months = report.tables["By month"]
    principal = months["Scheduled principal"].sum() + months["Prepayment"].sum()
    assert principal == pytest.approx(tape["Balance"].sum())
    assert 0.01 < report.figure("CPR in the first year") < 0.6
    assert ("Share of each cause" in report.tables) == (model == "additive")
    monkeypatch.setattr(walk, "CELLS_A_BLOCK", 125)
    pd.testing.assert_frame_equal(
        run(tape, inputs, model=model, shocks="0").tables["By month"], months
    )


def test_a_model_with_a_memory_warns_of_missing_past_rates():
    curves = [["Component", "At", "Value"], ["Refinancing", 0, 0.1], ["Refinancing", 0.02, 0.2]]
    curves += [["Burnout", 0, 1], ["Burnout", 0.1, 0.5]]
    report = run(inputs={"parameters": curves}, model="multiplicative", **TODAY)
    assert "1 loans are older than the market rates" in report.warnings[0]


@pytest.mark.parametrize(
    ("tape", "settings", "message"),
    [
        (LOAN, {}, "market_rates: the standard OTS model needs"),
        (LOAN, {"market_rate": 0.05}, "as_of"),
        (LOAN, {"model": "ots", "cpr": 0.1}, "cpr: the model ots does not use it"),
        (LOAN, {"model": "logit"}, "parameters: found nothing"),
        (LOAN.drop(columns="Age"), TODAY, "no column age or origination"),
        (LOAN.rename(columns={"Remaining term": "Remaining term (years)"}), TODAY, "as months"),
        (pd.concat([LOAN.assign(Currency=c) for c in ("USD", "JPY")]), TODAY, "found JPY, USD"),
        (LOAN.assign(Coupon=0.0006), TODAY, "column Coupon: found mixed units"),
        (pd.concat([LOAN.assign(Loan="A")] * 2), {"cpr": 0}, "row 3: found the loan A again"),
        (LOAN.drop(columns="Remaining term").assign(Maturity="2030-01-31"), {"cpr": 0}, "as_of"),
    ],
)
def test_refusals(tape, settings, message):
    with pytest.raises(InputError, match=message):
        run(tape, **settings)
