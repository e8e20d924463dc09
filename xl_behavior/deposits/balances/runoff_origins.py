"""The run-off from a rolling origin, beside the worst fall so far."""

import numpy as np
import pandas as pd

from xl_behavior.deposits.balances.runoff import ROUNDING, Windows
from xl_behavior.estimation.backtest import Backtest, Forecaster, backtest_forecasts

RUNOFF, WORST = "Run-off", "Worst fall so far"
MOST_ORIGINS = 120


def later_windows(windows: Windows, split_date: pd.Timestamp) -> Windows:
    """The windows to test on: none, unless there is one to measure on."""
    measured = bool((windows.ends <= split_date).any())
    return windows.where((windows.starts >= split_date) & measured).apart()


def rolling_runoff(
    windows: Windows, confidence: float, split_date: pd.Timestamp, growth_per_day: float = 0.0
) -> Backtest:
    """Before each later window, measure the run-off again on those that had ended by its start.

    The arguments are those of ``backtest_runoff``. A rise counts as a negative fall.
    """
    later = later_windows(windows, split_date)
    history = pd.DataFrame({"fall": -windows.without_growth(growth_per_day).changes}, windows.ends)
    came = pd.Series([np.nan, *-later.changes], later.ends.insert(0, split_date))

    def percentile(level: float) -> Forecaster:
        def forecast(past: pd.DataFrame, _: pd.DataFrame) -> float:
            falls = past["fall"].to_numpy()
            return (
                float(np.quantile(falls[falls > ROUNDING], level)) if falls.max() > ROUNDING else 0
            )

        return forecast

    rules = {WORST: percentile(1.0), RUNOFF: percentile(confidence)}
    return backtest_forecasts(history, came, rules, [1], 1, most_origins=MOST_ORIGINS)


def score_runoff(test: Backtest, confidence: float) -> pd.DataFrame:
    """By rule: its breaches, and its quantile loss on the falls beside that of the naive rule.

    A percentile is meant to lie above most falls, so its RMSE says nothing. The loss charges
    ``confidence`` for each point by which a fall exceeds it, and the rest for each point to spare.
    """
    found = test.forecasts
    fell, excess = found["Actual"] > ROUNDING, found["Actual"] - found["Forecast"]
    loss = (excess * (confidence - (excess < 0))).where(fell)
    by_rule = found.assign(fell=fell, breach=excess > ROUNDING, loss=loss).groupby("Model")
    losses = by_rule["loss"].mean()
    columns = {
        "Origins": by_rule.size(),
        "Falls": by_rule["fell"].sum(),
        "Breaches": by_rule["breach"].sum(),
        "Mean run-off": by_rule["Forecast"].mean(),
        "Quantile loss": losses,
        "Ratio to worst fall": losses / losses.where(losses > ROUNDING).get(WORST, np.nan),
    }
    return pd.DataFrame(columns).reset_index()
