"""The mortgage rate where no series is given. All loans are made up."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from udfs.registry import find_command
from xl_behavior import InputError, alco, prepayment, rates
from xl_behavior.errors import Problems
from xl_behavior.tables import Table

MONTHS = pd.date_range("2020-01-31", "2024-12-31", freq="ME")
RATES = pd.Series(np.round(0.045 + 0.015 * np.sin(np.arange(60) / 6), 5), MONTHS)
CURVE = [["Tenor", "Rate"], ["1Y", 0.02], ["10Y", 0.02]]
TODAY = dt.date(2024, 12, 31)


def history(last_made=59, smm=None):
    """A cohort is made each month at that month's rate, and seen over the last three years."""
    rows = []
    for made, coupon in enumerate(RATES.iloc[: last_made + 1]):
        balance = 1000.0
        for month in range(max(made, 24), 60):
            rows.append((f"L{made}", MONTHS[month], balance, coupon, month - made, 300 - month))
            balance *= 1 - (0.01 + 0.2 * (coupon - RATES.iloc[month - 2]) if smm is None else smm)
    frame = pd.DataFrame(rows, columns=["Loan", "Date", "Balance", "Coupon", "Age", "Months left"])
    return frame.assign(Repayment="bullet")


def opened(rows):
    return prepayment.LoanHistory(Table.from_frame(rows, "history"))


def test_the_coupons_give_the_rate_back_also_before_the_history():
    rows = history()
    floater = rows[rows["Loan"] == "L30"].assign(Loan="F", Coupon=lambda f: 0.01 + f["Age"] / 1e3)
    larger = rows[rows["Loan"] == "L40"].assign(Loan="B", Balance=3000, Coupon=0.08)
    rows = pd.concat([rows[rows["Loan"] != "L50"], floater, larger])
    expected = RATES.copy()
    expected.iloc[40], expected.iloc[50] = (RATES.iloc[40] + 0.24) / 4, RATES.iloc[[49, 51]].mean()
    assert list(opened(rows).with_rate_series().market_rates[MONTHS]) == pytest.approx(expected)


def test_a_thin_month_is_bridged():
    rows = pd.concat(history().assign(Loan=lambda f, n=n: f["Loan"] + f"-{n}") for n in range(5))
    rows = rows[~rows["Loan"].str.match("L50-[1-4]")]
    rows.loc[rows["Loan"] == "L50-0", "Coupon"] = 0.01
    found = opened(rows).with_rate_series().market_rates[MONTHS[50]]
    assert found == pytest.approx(RATES.iloc[[49, 51]].mean())


def test_a_command_fits_as_with_the_series_and_says_what_it_took():
    command, given = find_command("pool-regression"), {"history": history()}
    own = command.run(given, {"drivers": "incentive"})
    told = command.run(given | {"market_rates": RATES.to_frame("Rate")}, {"drivers": "incentive"})
    pd.testing.assert_frame_equal(own.tables["Parameters"], told.tables["Parameters"])
    assert any("own new fixed-rate loans" in warning for warning in own.warnings)
    with pytest.raises(InputError, match="too few new fixed-rate loans"):
        command.run({"history": history(last_made=20)}, {"drivers": "incentive"})


def test_a_tape_shows_the_rate_or_else_the_curve_does():
    tape = pd.DataFrame({"Balance": 100, "Coupon": [0.07, 0.05], "Months left": 60, "Age": [40, 0]})
    curve_rate = 12 * np.expm1(0.02 / 12)
    for loans, rate, source in ((tape, 0.05, "own new"), (tape[:1], curve_rate, "the curve's")):
        settings = {"mean_strike": 0.05, "deviation": 0.03, "paths": 2}
        report = find_command("prepayment-option").run({"loans": loans, "curve": CURVE}, settings)
        assert report.figure("Rate on new loans") == pytest.approx(rate)
        assert any(source in warning for warning in report.warnings)


def bank(model, made="2024-12-05", typed=None, loans=None, past=None):
    row = {"Side": "Asset", "Product": "Homes", "Currency": "USD", "Balance": 100, "Rate": 0.06}
    row |= {"Rate type": "Fixed", "Maturity": "2034-12-31", "Origination": made, "Model": model}
    warnings = []

    def estimator(book, curves, problems: Problems):
        found = alco.Estimation(book)
        found.past_rates = lambda currency, years: past
        found.gather({"loan_history": Table.from_frame(loans, "loan_history")}, curves, problems)
        warnings.extend(found.warnings)
        return found.estimates

    result = alco.open_bank(
        Table.from_frame(pd.DataFrame([row]), "positions"),
        typed and Table.from_cells([["Product", "Assumption", "Estimate"], typed], "assumptions"),
        Table.from_cells(CURVE, "curves"),
        as_of=TODAY,
        estimator=None if loans is None else estimator,
    )
    return result.register.frame.set_index("Assumption"), " ".join([*result.warnings, *warnings])


def test_recent_positions_give_the_spread_unless_one_is_typed():
    register, warned = bank("OTS")
    assert register.at["Mortgage spread", "In force"] == pytest.approx(0.06 - 0.02)
    assert "took a Mortgage spread of 4.00%" in warned
    register, warned = bank("OTS", typed=["Homes", "Mortgage spread", 0.01])
    assert (register.at["Mortgage spread", "In force"], "spread" in warned) == (0.01, False)
    with pytest.raises(InputError, match="found no Mortgage spread"):
        bank("OTS", made="2022-01-05")


@pytest.mark.parametrize(("last_made", "source"), [(59, "own new"), (20, "the curve's past")])
def test_a_banks_model_is_fitted_without_mortgage_rates(last_made, source):
    register, warned = bank("OTS", loans=history(last_made), past=RATES - 0.015)
    spread = register.loc["Mortgage spread"]
    assert spread["In force"] == pytest.approx(RATES.iloc[-1] - rates.Curve.flat(0.02).zero(10))
    assert source in spread["Source"]
    assert source in warned


@pytest.mark.parametrize("smm", [0.0, 0.01])
def test_a_constant_cpr_needs_no_rate_and_may_be_zero(smm):
    register, warned = bank("Constant CPR", loans=history(smm=smm))
    assert register.at["CPR", "Estimate"] == pytest.approx(1 - (1 - smm) ** 12)
    assert register.at["CPR", "Back-test"] == "RMSE 0.0% CPR on later months"
    assert ("no prepayment at all" in warned) == (smm == 0)
