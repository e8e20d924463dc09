import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import udfs
from tests.prepayment.real_loans import DCR_SETTINGS, dcr_inputs
from udfs.commands.prepayment.history.prepayment_history import prepayment_history
from udfs.commands.prepayment.ots.ots_calibrate import ots_calibrate
from udfs.results import to_cells
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError

MARKET = sample_bank.mortgage_rates()
PLANTED = prepayment.OtsModel(0.17, 0.09, 8.0, 1.2, 20.5, 0.3, -0.6)


def pools(model, noise=0.0, first_age=1, months=60):
    """Pools whose CPR follows a model."""
    index = np.tile(np.arange(240 - months, 240), 4)
    rows = pd.DataFrame(
        {
            "Pool": np.repeat(list("ABCD"), months),
            "Date": MARKET["Date"].to_numpy()[index],
            "Coupon": np.repeat([0.04, 0.05, 0.055, 0.065], months),
            "Age": index - index[0] + first_age + np.repeat([0, 3, 7, 12], months),
            "Balance": np.repeat([1e6, 2e6, 3e6, 4e6], months),
        }
    )
    rate = MARKET["Mortgage rate"].to_numpy()[index - 3]
    cpr = model.cpr(rows["Coupon"], rate, rows["Age"], rows["Date"].dt.month)
    return rows.assign(CPR=cpr * (1 + noise * np.random.default_rng(4).normal(size=len(rows))))


def run(history, **settings):
    return ots_calibrate.run({"history": history, "market_rates": MARKET}, settings)


@pytest.mark.parametrize(
    ("model", "seasonality"),
    [
        (PLANTED, "sine"),
        (prepayment.OtsModel(), "sine"),
        (prepayment.OtsModel(multipliers=(0.7, 1.0, 1.3) * 4), "monthly"),
    ],
)
def test_planted_coefficients_come_back_and_ots_cpr_reads_them(model, seasonality):
    report = run(pools(model), seasonality=seasonality)
    parameters = report.tables["Parameters"]
    pd.testing.assert_frame_equal(parameters, model.to_frame(), rtol=1e-5)
    cell = udfs.OTS_CPR(0.06, 0.05, 15, 8, to_cells(parameters))
    assert cell == pytest.approx(model.cpr(0.06, 0.05, 15, 8), rel=1e-6)
    assert report.figure("RMSE out of sample") < 1e-6
    assert not report.warnings


def test_loans_recover_their_planted_behaviour_within_the_intervals():
    report = run(sample_bank.mortgage_history(2500, 84), confidence=0.99)
    estimates = report.tables["Estimates"]
    planted = sample_bank.MORTGAGE_BEHAVIOUR.to_frame()["Value"].head(7)
    assert planted.between(estimates["Lower"], estimates["Upper"]).all()
    assert (estimates["Standard error"] < 0.4 * planted).all()
    errors = report.tables["Back-test"].set_index("Model")["RMSE out of sample"]
    assert errors.idxmin() == "Fitted on earlier"


@pytest.mark.parametrize("seasonality", ["sine", "monthly"])
def test_the_optimum_and_its_errors_agree_with_statsmodels(seasonality):
    """At the optimum, a weighted regression of the residuals on the slopes finds nothing."""
    history = pools(PLANTED, noise=0.1)
    estimates = run(history, holdout_months=0, seasonality=seasonality).tables["Estimates"]
    values = estimates["Estimate"].to_numpy()[:16]

    def smm(free):
        season = free[5:] if len(free) == 7 else (0, 0, (*free[5:], 12 - free[5:].sum()))
        return 1 - (1 - pools(prepayment.OtsModel(*free[:5], *season))["CPR"]) ** (1 / 12)

    steps = 1e-6 * np.eye(len(values))
    slopes = np.column_stack([(smm(values + h) - smm(values - h)) / 2e-6 for h in steps])
    residuals = 1 - (1 - history["CPR"]) ** (1 / 12) - smm(values)
    groups = {"groups": pd.factorize(history["Date"])[0], "use_correction": False}
    fit = sm.WLS(residuals, slopes, history["Balance"]).fit(cov_type="cluster", cov_kwds=groups)
    assert np.abs(fit.params / fit.bse).max() < 0.01
    expected = fit.bse * np.sqrt(60 / 59)
    np.testing.assert_allclose(estimates["Standard error"][:16], expected, rtol=1e-3)


def test_held_out_months_do_not_reach_the_tested_fit():
    history = pools(PLANTED)
    history.loc[history["Date"] > "2024-12-31", "CPR"] *= 2
    months = run(history).tables["Back-test by month"]
    honest = run(pools(PLANTED)).tables["Back-test by month"]
    assert (months["Held out"] == "yes").sum() == 12
    np.testing.assert_allclose(months["Fitted on earlier"], honest["Actual"], atol=1e-6)


def test_back_test_errors_are_weighted_by_exposure():
    history = pools(PLANTED, noise=0.1).assign(Balance=lambda rows: rows["Age"] ** 2)
    tables = run(history).tables
    later = tables["Back-test by month"].tail(12)
    misses = later["Fitted on earlier"] - later["Actual"]
    expected = np.sqrt(
        np.average(misses**2, weights=history.groupby("Date")["Balance"].sum()[-12:])
    )
    assert tables["Back-test"]["RMSE out of sample"][0] == pytest.approx(expected)


def test_seasoning_that_the_history_does_not_show_is_reported():
    report = run(pools(PLANTED, noise=0.01, first_age=130))
    status = report.tables["Estimates"].set_index("Parameter")["Status"]
    assert status["Seasoning months"] == "not estimable"
    assert "cannot be estimated: Seasoning months" in report.warnings[0]


def test_it_reads_the_monthly_table_of_prepayment_history():
    months = prepayment_history.run_example().tables["By month"]
    fitted = run(months).tables["Back-test by month"]
    np.testing.assert_allclose(fitted[["Exposure", "Actual"]], months[["Exposure", "CPR"]])


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (pools(PLANTED).assign(CPR=0.0), "column cpr: found no prepayment"),
        (pools(PLANTED).assign(CPR=12.0), "CPR.*percent"),
        (pools(PLANTED).drop(columns="Pool"), "column Pool"),
        (pools(PLANTED, months=20), "Lower holdout_months"),
    ],
)
def test_refusals(history, message):
    with pytest.raises(InputError, match=message):
        run(history)


def test_real_loans(shared):
    report = ots_calibrate.run(dcr_inputs(shared), {**DCR_SETTINGS, "holdout_months": 24})
    errors = report.tables["Back-test"].set_index("Model")
    expected = [[0.106, 0.064, 0.051], [0.177, 0.146, 0.139], [0.104, 0.084, 0.072]]
    np.testing.assert_allclose(errors, expected, atol=5e-4)
    assert any("cannot be estimated: Seasoning months" in text for text in report.warnings)
