import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, signal

from tests.prepayment.real_loans import DCR_MACRO, dcr_history, dcr_inputs
from udfs.commands.prepayment.pools.pool_regression import pool_regression
from udfs.registry import find_command
from xl_behavior import estimation, prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

AS_OF = dt.date(2025, 12, 31)


def pool_table(months=180, freq="ME"):
    """CPR = 10% + 3 incentive - 0.5% unemployment three months before + season + AR(1)."""
    random = np.random.default_rng(4)
    dates = pd.date_range(end=AS_OF, periods=months, freq=freq)
    market = 0.05 + random.normal(0, 0.005, months)
    lagged = pd.Series(market).shift(3 if freq == "ME" else 1)
    jobless = pd.Series(random.normal(6, 1, months))
    errors = signal.lfilter([1], [1, -0.6], random.normal(0, 0.003, months))
    cpr = 0.1 + 3 * (0.06 - lagged) - 0.005 * jobless.shift(3) + errors
    cpr += 0.01 * np.sin(2 * np.pi * dates.month.to_numpy() / 12)
    columns = {"Date": dates, "CPR": cpr, "WAC": 0.06, "Market rate": market, "Jobless": jobless}
    return pd.DataFrame({**columns, "WALA": np.arange(months), "Prepaid": cpr * 1e6})


def fitted(frame, drivers, **options):
    pool = prepayment.PoolSeries.from_table(Table.from_frame(frame, "history"))
    terms = estimation.read_terms(drivers, list(pool.drivers))
    return prepayment.fit_pool_regression(pool, terms=terms, **options)


def test_planted_coefficients_are_recovered():
    report = pool_regression.run({"history": pool_table()}, {"drivers": "incentive, jobless:3"})
    found = report.tables["Coefficients"]
    misses = (found["Estimate"] - [0.1, 3, -0.005, 0.01, 0]) / found["Standard error"]
    assert misses.abs().max() < 3
    assert report.figure("AR 1") == pytest.approx(0.6, abs=0.15)
    assert report.tables["Back-test"]["Model"][0] == "Pool regression"


def test_amounts_are_no_drivers_unless_named():
    terms = pool_regression.run({"history": pool_table()}).tables["Coefficients"]["Term"]
    assert set(terms[1:-2]) == {"Age", "Jobless", "Incentive"}


def test_held_out_speeds_do_not_reach_the_forecast():
    frame, drivers = pool_table(), ["incentive"]
    changed = frame.assign(CPR=frame["CPR"].where(frame.index < 168, 0.5))
    ours, theirs = (fitted(f, drivers).held_out.drop(columns="Actual") for f in (frame, changed))
    pd.testing.assert_frame_equal(ours, theirs)
    assert len(ours) == 12


def projected_cpr(model, frame, months=12):
    """The speeds of two loans whose means are those of the pool at its end."""
    ages = np.array([-10.0, 10.0]) + frame["WALA"].iloc[-1]
    step = model.regression.step_months
    past = frame["Market rate"].to_numpy().repeat(step)
    rates, memory, ones = prepayment.MortgageRates(AS_OF, past[-1:], past), {}, np.ones(2)
    speeds = [
        model.smm(
            prepayment.LoanMonth(
                m, rates, None, ages + m, np.array([0.05, 0.07]), ones * 300, ones, ones, memory
            )
        )
        for m in range(1, months + 1)
    ]
    return prepayment.smm_to_cpr(np.array(speeds)[:, 0])


@pytest.mark.parametrize("seasons", ["none", "wave", "months"])
@pytest.mark.parametrize(
    ("freq", "drivers"),
    [
        ("ME", ["incentive", "age:2", "jobless", "change in market rate:1"]),
        ("QE", ["incentive", "jobless"]),
    ],
)
def test_the_parameter_table_drives_loans_at_the_forecast(seasons, freq, drivers):
    frame = pool_table(100, freq)
    fit = fitted(frame, drivers, seasons=seasons, ar_order=2)
    model = prepayment.PoolRegression.from_table(Table.from_frame(fit.model.to_frame(), "given"))
    expected = fit.forecast(12)["Forecast"].repeat(model.regression.step_months)
    np.testing.assert_allclose(projected_cpr(model, frame), expected)


def test_a_line_in_age_is_not_followed_for_ever():
    typed = pd.DataFrame({"Parameter": ["Constant", "Age"], "Value": [0.5, -0.002]})
    model = prepayment.PoolRegression.from_table(Table.from_frame(typed, "parameters"))
    speeds = projected_cpr(model, pool_table(101), 60)
    assert speeds[[0, 23, 59]] == pytest.approx([0.5 - 0.002 * age for age in (101, 124, 124)])


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"CPR": 0.0}, {}, "column CPR: found no prepayment at all"),
        ({"Twin": lambda f: 2 * f["Jobless"]}, {}, "Twin: is collinear with Jobless"),
        ({"WAC": 0.0006}, {}, "column (WAC|coupon): found mixed units"),
        ({}, {"drivers": "sunshine"}, "found no series sunshine"),
        ({}, {"holdout_months": 175}, "lower holdout_months"),
    ],
)
def test_bad_pools_are_refused_by_name(change, settings, message):
    with pytest.raises(InputError, match=message):
        pool_regression.run({"history": pool_table().assign(**change)}, settings)


def test_loans_with_a_macro_scenario():
    inputs = {
        **{"history": sample_bank.mortgage_history(), "market_rates": sample_bank.mortgage_rates()},
        "macro": sample_bank.commitment_macro(120),
    }
    report = pool_regression.run(inputs, {"drivers": "business confidence:2", "seasons": "none"})
    constant, slope = report.tables["Coefficients"]["Estimate"]
    assert report.figure("Estimator") == "Least squares"
    expected = constant + slope * inputs["macro"]["Business confidence"].iloc[-14:-2]
    np.testing.assert_allclose(report.tables["Forecast"]["Forecast"], expected)


MACRO_DRIVERS = ["incentive", "age", "uer_time:3", "change in hpi_time"]


@pytest.fixture(scope="module")
def real_pool(shared):
    return prepayment.PoolSeries.from_loans(dcr_history(shared), DCR_MACRO)


@pytest.mark.parametrize(
    ("drivers", "holdout_months", "documented"),
    [
        ([], 12, [0.084, 0.084, 0.059]),
        ([], 36, [0.100, 0.097, 0.048]),
        (MACRO_DRIVERS, 12, [0.024, 0.084, 0.059]),
        (MACRO_DRIVERS, 36, [0.066, 0.097, 0.048]),
    ],
)
def test_real_loans_give_the_documented_errors(real_pool, drivers, holdout_months, documented):
    terms = estimation.read_terms(drivers, list(real_pool.drivers))
    fit = prepayment.fit_pool_regression(real_pool, holdout_months, terms or None)
    errors = fit.errors.set_index("Model")["RMSE"]
    assert list(errors[["Pool regression", "Mean so far", "Last value"]].round(3)) == documented
    assert len(fit.regression.actual) == 46
    assert round(fit.regression.r_squared, 2) == (0.85 if drivers else 0.33)
    assert any("may be spurious" in warning for warning in fit.warnings)
    assert any("negative coefficient" in warning for warning in fit.warnings) == bool(drivers)


def test_real_loans_agree_with_statsmodels(shared, real_pool):
    terms = [estimation.Term("Market rate")]
    fit = prepayment.fit_pool_regression(real_pool, 0, terms, seasons="none").regression
    weekly = pd.read_csv(dcr_inputs(shared)["market_rates"], index_col=0, parse_dates=True)
    rates = weekly.resample("ME").mean().resample("QE").mean().loc[fit.actual.index] / 100
    sigma = linalg.toeplitz(fit.model.ar[0] ** np.arange(len(rates)))
    theirs = sm.GLS(fit.actual, sm.add_constant(rates), sigma).fit()
    ours = fit.final.table()[["Estimate", "Standard error"]]
    np.testing.assert_allclose(ours, np.column_stack([theirs.params, theirs.bse]), rtol=1e-8)


def test_loan_cashflows_reads_the_parameters_of_the_report():
    typed = pool_regression.run_example(seasons="none", drivers="coupon", ar_order=0).tables[
        "Parameters"
    ]
    cashflows = find_command("loan-cashflows")
    inputs = {**cashflows.example_inputs(), "parameters": typed}
    report = cashflows.run(inputs, {**cashflows.example_settings, "model": "pool-regression"})
    tape = sample_bank.mortgage_tape()
    coupon = np.average(tape["Coupon"], weights=tape["Balance"])
    flows = next(frame for frame in report.tables.values() if "CPR" in frame and len(frame) > 99)
    assert flows["CPR"][0] == pytest.approx(typed["Value"][0] + typed["Value"][1] * coupon)
