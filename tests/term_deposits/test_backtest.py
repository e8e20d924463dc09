"""The back-test of rollover, on made-up outcomes."""

import numpy as np
import pandas as pd
import pytest

from tests.term_deposits.histories import sample, sample_history, traced
from udfs.commands.term_deposits.driver_sheets import back_test_sheet
from xl_behavior import term_deposits
from xl_behavior.estimation import Term

MONTHS = pd.date_range("2020-01-31", periods=40, freq="ME")
RANDOM = np.random.default_rng(0)
MACRO = pd.DataFrame({"Rate": RANDOM.uniform(0.01, 0.06, 41)}, MONTHS.insert(0, "2019-12-31"))
SIZES = RANDOM.uniform(50, 150, (40, 2))


def outcomes(rolled, months=slice(None)):
    """From the share that rolls by month, for a short and a long tenor."""
    sizes, rolled = SIZES[months].ravel(), np.broadcast_to(rolled, (40, 2))[months].ravel()
    amounts = np.column_stack([0 * sizes, sizes * (1 - rolled), sizes * rolled])
    tenor = pd.Series(["3M", "1Y"] * (len(sizes) // 2), dtype="category")
    due = pd.Series(MONTHS[months].repeat(2))
    return term_deposits.Outcomes(tenor, amounts, amounts, pd.DataFrame(), due)


def driven():
    return 1 / (1 + np.exp(20 * MACRO["Rate"].to_numpy()[:-1, None] - [1.0, 2.0]))


def test_steady_shares_by_tenor_are_forecast_exactly_whatever_the_mix_and_the_gaps():
    kept = np.delete(np.arange(40), [19, 25, 26])
    skill = term_deposits.backtest_rollover(outcomes([0.9, 0.5], kept)).skill()
    assert (skill["RMSE"][skill["Model"] == "Shares by tenor"] < 1e-12).tolist() == [True, True]
    assert (skill["RMSE"][skill["Model"] == "No change"] > 0.01).all()


def test_a_planted_logit_is_forecast_and_later_outcomes_move_no_earlier_forecast():
    changed = np.where(np.arange(40)[:, None] > 27, 0.1, driven())
    first, second = (
        term_deposits.backtest_rollover(outcomes(rolled), MACRO, [Term("Rate", 1)])
        for rolled in (driven(), changed)
    )
    logit = first.forecasts[first.forecasts["Model"] == "Logit"]
    assert logit["Forecast"].to_numpy() == pytest.approx(logit["Actual"].to_numpy(), abs=1e-6)
    same = np.isclose(first.forecasts["Forecast"], second.forecasts["Forecast"], 0, 1e-12)
    assert (same == (first.forecasts["Origin"] <= MONTHS[27])).all() and 0 < same.mean() < 1


def test_snapshots_after_an_origin_and_its_grace_days_move_no_forecast():
    before = term_deposits.backtest_rollover(sample_history().outcomes()).forecasts
    origin, rows = before["Origin"].iloc[0], sample().snapshots.copy()
    rows.loc[rows["Observation Date"] > origin + pd.Timedelta(days=7), "Current Balance"] /= 2
    after = term_deposits.backtest_rollover(traced(rows).outcomes()).forecasts
    before, after = (
        f[(f["Origin"] == origin) & (f["Model"] == "No change")] for f in (before, after)
    )
    assert before["Forecast"].tolist() == after["Forecast"].tolist()
    assert before["Actual"].iloc[0] > after["Actual"].iloc[0] + 0.1


def test_a_logit_without_later_drivers_is_named():
    test = term_deposits.backtest_rollover(outcomes(driven()), MACRO[:20], [Term("Rate", 1)])
    assert "Logit gave no forecast from 3 of 3" in test.warnings[0]
    assert "do not cover the maturities of 2021-09" in test.warnings[0]


def test_a_short_history_says_so():
    sheet = back_test_sheet(term_deposits.backtest_rollover(outcomes(0.8, slice(10))))
    assert "it has 10 periods, and that takes 15" in sheet.finding and not sheet.blocks
