import numpy as np
import pandas as pd
import pytest

import udfs
from tests.prepayment.real_loans import dcr_history
from udfs.commands.prepayment.prepayment_study import MODELS, prepayment_study
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

MARKET = sample_bank.mortgage_rates()


def ots_loan(step=1):
    """One loan that follows the standard OTS model exactly, for 48 of its 72 months."""
    months = np.arange(192, 240)
    rates, dates = MARKET["Mortgage rate"].to_numpy(), MARKET["Date"]
    cpr = prepayment.OtsModel().cpr(0.05, rates[months - 3], months - 191, dates[months].dt.month)
    rows = udfs.LOAN_CASHFLOWS(1e6, 0.05, 72, [cpr.tolist()])[1:50]
    history = {"Loan": "A", "Date": dates[191:], "Balance": [row[1] for row in rows]}
    terms = {"Coupon": 0.05, "Age": range(49), "Remaining term": range(72, 23, -1)}
    return pd.DataFrame(history | terms)[::step]


def run(history, **settings):
    return prepayment_study.run({"history": history, "market_rates": MARKET}, settings)


@pytest.mark.parametrize("step", [1, 3])
def test_the_true_model_forecasts_without_error(step):
    history = ots_loan(step)
    report = run(history, models="100 PSA, Standard OTS")
    models = report.tables["Models compared"].set_index("Model")
    assert report.figure("Best model") == "Standard OTS"
    assert models["RMSE"]["Standard OTS"] < 1e-9 < 0.01 < models["RMSE"]["Constant"]
    assert len(report.tables["Held-out months"]) == 24 // step
    balance = history["Balance"].iloc[-1]
    assert report.figure("Balance today") == pytest.approx(balance)
    life = udfs.LOAN_AVERAGE_LIFE(balance, 0.05, 24, 0.06)
    assert models["Average life"]["100 PSA"] == pytest.approx(life)


def test_no_forecast_sees_the_held_out_months():
    history = sample_bank.mortgage_history(80, 48)
    # Short terms keep the projections quick, and the principal due stays that of the long ones.
    due = 1 - prepayment.scheduled_share(history["Coupon"], history["Remaining term"] + 1, 1)
    history["Scheduled principal"] = history.groupby("Loan")["Balance"].shift() * due
    history["Remaining term"] = 26 + history["Remaining term"] % 7
    faster = history.copy()
    later = (history["Date"] - pd.Timestamp("2023-12-31")).dt.days.clip(lower=0)
    faster["Balance"] *= 0.999**later
    rates = MARKET.set_index("Date")["Mortgage rate"]
    histories = (prepayment.LoanHistory(Table.from_frame(h, "h"), rates) for h in (history, faster))
    plain, changed = (prepayment.compare_models(each, shocks=()).forecasts for each in histories)
    assert set(plain.columns) == {"Actual", "Constant", *MODELS}
    assert changed["Actual"].mean() > plain["Actual"].mean() + 0.1
    pd.testing.assert_frame_equal(changed.drop(columns="Actual"), plain.drop(columns="Actual"))


def test_a_model_that_cannot_be_fitted_is_left_out_and_named():
    report = run(ots_loan(), models="Calibrated OTS", holdout_months=40)
    assert report.tables["Models compared"]["Model"].tolist() == ["Constant"]
    assert report.warnings[0].startswith("Calibrated OTS is left out")
    with pytest.raises(InputError, match="holdout_months"):
        run(ots_loan(), holdout_months=48)


@pytest.mark.long
def test_real_loans(shared):
    expected = {
        "Loan logit": (0.044, -0.018, 8.5),
        "Additive": (0.046, 0.018, 5.8),
        "Multiplicative": (0.047, 0.022, 5.7),
        "100 PSA": (0.055, -0.034, 8.3),
        "Calibrated OTS": (0.072, 0.062, 5.1),
        "Constant": (0.088, 0.078, 4.5),
        "Standard OTS": (0.142, 0.136, 4.5),
    }
    study = prepayment.compare_models(dcr_history(shared), shocks=(), names=list(expected))
    table = study.errors.set_index("Model")
    for model, (rmse, bias, life) in expected.items():
        assert table.loc[model, ["RMSE", "Bias"]].tolist() == pytest.approx([rmse, bias], abs=5e-4)
        assert study.lives.loc[model, 0.0] == pytest.approx(life, abs=0.05)
