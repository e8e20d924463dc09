"""The back-tests of balances see nothing after an origin. All balances are made up."""

import numpy as np
import pandas as pd
import pytest

from xl_behavior import deposits
from xl_behavior.deposits.balances import arima_choice
from xl_behavior.deposits.balances.runoff_origins import RUNOFF, WORST, score_runoff

DATES = pd.date_range("2015-01-31", periods=60, freq="ME")


def walk(seed):
    return pd.Series(np.exp(np.random.default_rng(seed).normal(0.005, 0.03, 60).cumsum()), DATES)


def rolling(balances, **rules):
    portfolio = deposits.Portfolio("Savings", balances, balances.iloc[-1])
    study = deposits.study_core(portfolio, horizon="1M", horizons=(), holdout_months=24, **rules)
    return study.rolling_test


@pytest.mark.parametrize("seed", range(3))
def test_the_rolling_run_off_is_the_percentile_of_the_falls_so_far(seed):
    falls = -walk(seed).pct_change().to_numpy()
    so_far = [falls[1:month][falls[1:month] > 0] for month in range(36, 60)]
    scores = score_runoff(rolling(walk(seed)), 0.95).set_index("Model")
    for rule, level in ((RUNOFF, 0.95), (WORST, 1.0)):
        excess = falls[36:] - [np.quantile(known, level) for known in so_far]
        losses = np.maximum(0.95 * excess, -0.05 * excess)[falls[36:] > 0]
        found = scores.loc[rule, ["Origins", "Breaches", "Quantile loss"]].tolist()
        assert found == pytest.approx([24, (excess > 0).sum(), losses.mean()])


def test_a_later_crash_moves_no_earlier_run_off_even_through_the_trend():
    crashed = walk(1).mask(DATES[45] < DATES, walk(1) / 2)
    before, after = (rolling(b, detrend=True).forecasts for b in (walk(1), crashed))
    assert (before["Forecast"] == after["Forecast"]).equals(before["Origin"] <= DATES[45])


def test_a_later_crash_moves_no_earlier_arima_forecast(monkeypatch):
    monkeypatch.setattr(arima_choice, "_by_periods_ahead", lambda test: test.forecasts)
    crashed, rules = walk(2).mask(DATES[57] < DATES, walk(2) / 2), deposits.ArimaRules((1, 1, 0))
    (order, before), (same, after) = (
        deposits.backtest_arima(balances, rules, 14, 2) for balances in (walk(2), crashed)
    )
    assert order == same
    assert (before["Forecast"] == after["Forecast"]).equals(before["Origin"] <= 57)
