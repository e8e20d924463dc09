"""No calibration sees the months after its origin. All loans are made up."""

import numpy as np
import pandas as pd
import pytest

from udfs.commands.prepayment.history.back_test import beaten
from udfs.commands.prepayment.ots.ots_calibrate import ots_calibrate
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history.origins import backtest_speeds, periods_known

HELD = 6
RATES = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
DRIVERS = [prepayment.Driver("Age"), prepayment.Driver("Incentive")]
FITS = {
    "ots": lambda h, origins: prepayment.fit_ots(h, HELD, origins=origins).test.rolling,
    "components": lambda h, origins: (
        prepayment.fit_components(h, "multiplicative", HELD, origins=origins).test.rolling
    ),
    "strikes": lambda h, origins: (
        prepayment.fit_strike_model(h, HELD, ["normal"], origins=origins).test.rolling
    ),
    "logit": lambda h, origins: (
        prepayment.fit_loan_logit(h, HELD, DRIVERS, origins=origins).test.rolling
    ),
    "pool": lambda h, origins: prepayment.fit_pool_regression(h, HELD, origins=origins).rolling,
    "study": lambda h, origins: (
        prepayment.compare_models(h, HELD, [0], ["CPR curve"], origins=origins).rolling
    ),
}


@pytest.fixture(scope="module")
def rows():
    return sample_bank.mortgage_cohorts(8, 40)


def opened(rows):
    return prepayment.LoanHistory(rows, RATES)


@pytest.mark.parametrize("name", FITS)
def test_an_earlier_origin_forecasts_as_if_the_history_ended_sooner_and_otherwise(rows, name):
    """The second history lacks the last months, and halves every balance after the origin.

    So its first later period has other prepayments, and the others have the same loans at half
    their size. Its only origin is the earlier one of the first history.
    """
    first = FITS[name](opened(rows), 2)
    origin, last = first.forecasts["Origin"].unique()
    changed = rows[rows["Date"] <= last].copy()
    changed.loc[changed["Date"] > origin, "Balance"] /= 2
    second = FITS[name](opened(changed), 1)
    before, after = first.forecasts[first.forecasts["Origin"] == origin], second.forecasts
    assert first.warnings == () and before["Model"].nunique() == 3
    assert after["Actual"].iloc[0] > before["Actual"].iloc[0] + 0.5
    assert after["Forecast"].to_numpy() == pytest.approx(before["Forecast"].to_numpy(), abs=1e-6)


def test_no_change_is_scored_against_the_pools_own_speeds(rows):
    report = ots_calibrate.run(
        {"history": rows, "market_rates": RATES.reset_index()}, {"holdout_months": HELD}
    )
    cpr = prepayment.pool_speeds(opened(rows))["cpr"].to_numpy()
    starts = len(cpr) - HELD * np.array([2, 1])
    misses = [cpr[start : start + HELD] - cpr[start - 1] for start in starts]
    skill = report.tables["Forecast skill"].set_index("Model")
    assert skill.loc["No change", "RMSE"] == pytest.approx(np.sqrt(np.mean(np.square(misses))))
    assert skill["Origins"].tolist() == [2, 2, 2], "A third would have under 24 months before it."


@pytest.mark.parametrize(("miss", "warned"), [(0.005, False), (0.02, True)])
def test_a_model_that_loses_to_the_last_speed_is_warned_of(miss, warned):
    cpr = pd.Series(0.01 * np.arange(30), pd.date_range("2020-01-31", periods=30, freq="ME"))
    made = (cpr[-1:] + miss).to_frame("Fit")
    test = backtest_speeds(cpr.to_frame("cpr"), cpr, (), {"Fit": None}, made, 1, 1)
    assert ["is 2.00 times as large" in text for text in beaten(test)] == [True] * warned


def test_origins_step_back_by_the_held_out_periods_while_two_years_are_left():
    assert list(periods_known(60, 12, 9, 1)) == [24, 36, 48]
    assert list(periods_known(20, 4, 3, 3)) == [12, 16]
    assert list(periods_known(20, 6, 3, 1)) == [14]
    with pytest.raises(InputError, match="origins: found 0"):
        periods_known(60, 12, 0, 1)


def test_held_out_balances_do_not_decide_where_the_tail_of_ages_is_cut():
    ages, months = np.meshgrid(np.arange(1, 41), np.arange(600, 624))
    table = pd.DataFrame({"age": ages.ravel(), "month_number": months.ravel(), "cpr": 0.1})
    table["balance"] = np.where(table["age"] <= 30, 100.0, 1.0)
    swollen = table.assign(balance=table["balance"].mask(table["month_number"] >= 612, 1e4))
    for given in (table, swollen):
        treated = prepayment.AgeSpeeds(given).treated(prepayment.Treatment(thin_share=0.1), 12)
        assert treated["age"][treated["use"] == "fitted"].max() == 30
