"""Fitting the balance that reacts to the spread, and testing it beside no change and drift."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import estimation
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.spread_model import (
    HIGHEST_SENSITIVITY,
    POINT,
    STILL_POINTS,
    SpreadBalance,
    smoothed_spread,
)
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation.backtest import Forecaster
from xl_behavior.estimation.slopes import Slope, slope_with_interval

__all__ = ["SpreadBalanceFit", "backtest_spread_balance", "fit_spread_balance"]

CHANGE_MONTHS, GROWTH_MONTHS = 12, 36
FEWEST_MONTHS, LATEST_FIRST_ORIGIN = 48, 120
HORIZONS = (12, 24)
MODEL, NO_CHANGE = "Spread model", "No change"
DRIFTS = {"Drift of 12 months": 12, "Drift of 36 months": 36, "Drift of 60 months": 60}
DRIFTS["Drift of all months"] = 10**6


@frozen_result("model", "estimate", "lower", "upper", "warnings")
class SpreadBalanceFit:
    """What ``fit_spread_balance`` finds. ``forecast`` goes on from the history's last month.

    Attributes:
        model: With the sensitivity that was given, or else the estimate, or else 0.
        estimate: Of the sensitivity. NaN if the spread hardly moved.
        lower, upper: Its 95% interval.
        balance: The last month's.
        spread: The last month's, as a decimal.
        smoothed: The smoothed spread then.
        warnings: Where the history cannot tell the sensitivity.
    """

    model: SpreadBalance
    estimate: float
    lower: float
    upper: float
    balance: float
    spread: float
    smoothed: float
    warnings: tuple[str, ...]

    def forecast(self, spreads: ArrayLike) -> FloatArray:
        """The balance at the end of each later month, given its spread as a decimal."""
        return self.model.simulate(spreads, self.balance, self.smoothed)


def fit_spread_balance(
    balances: ArrayLike, spreads: ArrayLike, sensitivity: float | None = None
) -> SpreadBalanceFit:
    """Estimate how much of a balance a point of spread costs, and how fast it grows otherwise.

    The sensitivity is minus the slope, with an intercept, of 12-month changes of the log balance on
    those of the smoothed spread in points. Growth is the mean of the last 36 months, net of that.

    Args:
        balances: One a month and above 0, for 48 months or more.
        spreads: The market rate less the rate paid in the same months, as decimals.
        sensitivity: To use in place of the estimate, from 0 to 1.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> spreads = 0.02 + 0.02 * np.sin(np.arange(96) / 10)
        >>> balances = deposits.SpreadBalance(0.1, 0.005).simulate(spreads, 100, 0.02)
        >>> fit = deposits.fit_spread_balance(balances, spreads)
        >>> round(fit.estimate, 6), round(fit.model.monthly_growth, 6)
        (0.1, 0.005)
    """
    logs, given = _checked(balances, spreads, sensitivity)
    smoothed = smoothed_spread(given)
    model, slope = _fitted(logs, smoothed / POINT, sensitivity)
    doubt = slope.doubt("the spread")
    last = float(np.exp(logs[-1])), float(given[-1]), float(smoothed[-1])
    return SpreadBalanceFit(model, *slope, *last, (doubt,) * bool(doubt))


def backtest_spread_balance(
    balances: pd.Series, spreads: ArrayLike, sensitivity: float | None = None
) -> estimation.Backtest:
    """Forecast the log balance 12 and 24 months ahead, beside no change and four drifts.

    The model is fitted afresh at each origin, and is told the spreads that came. A drift continues
    the mean growth of the last 12, 36, 60 or all months. The first origin is half way through the
    history, but after 48 months at least and 120 at most.

    Args:
        balances: One a month and above 0, indexed by month.
        spreads: The market rate less the rate paid in the same months, as decimals.
        sensitivity: To use at every origin in place of the estimate.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from xl_behavior import deposits
        >>> spreads = 0.02 + 0.02 * np.sin(np.arange(96) / 10)
        >>> balances = pd.Series(deposits.SpreadBalance(0.1).simulate(spreads, 100, 0.02))
        >>> skill = deposits.backtest_spread_balance(balances, spreads).skill(pooled=False)
        >>> skill.set_index(["Model", "Horizon"]).at[("Spread model", 24), "Ratio"].round(6).item()
        0.0
    """
    logs, given = _checked(balances, spreads, sensitivity)
    history = pd.DataFrame({"log": logs, "x": smoothed_spread(given) / POINT}, balances.index)

    def model(past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        seen, x = past.to_numpy().T
        own, months = _fitted(seen, x, sensitivity)[0], np.arange(1, len(ahead) + 1)
        moves = ahead.to_numpy()[:, 0] - x[-1]
        return np.asarray(seen[-1] + own.monthly_growth * months - own.sensitivity * moves)

    def drift(window: int, past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        seen = past.to_numpy()[-window - 1 :, 0]
        pace = (seen[-1] - seen[0]) / max(len(seen) - 1, 1)
        return np.asarray(seen[-1] + pace * np.arange(1, len(ahead) + 1))

    drifts = {name: partial(drift, window) for name, window in DRIFTS.items()}
    rules: dict[str, Forecaster] = {NO_CHANGE: partial(drift, 0), MODEL: model, **drifts}
    first = min(max(len(logs) // 2, FEWEST_MONTHS), LATEST_FIRST_ORIGIN)
    return estimation.backtest_forecasts(history, "log", rules, HORIZONS, first, ["x"])


def beside_drift(test: estimation.Backtest) -> pd.DataFrame:
    """By horizon, the errors of the log balance at that month, with the drift that did best."""
    rows = []
    for horizon, skill in test.skill(pooled=False).groupby("Horizon"):
        errors = skill.set_index("Model")["RMSE"]
        best = errors[list(DRIFTS)].idxmin()
        rows.append((horizon, skill["Origins"].max(), *errors[[MODEL, NO_CHANGE, best]], best))
    columns = ["Months ahead", "Origins", MODEL, NO_CHANGE, "Drift", "Best drift"]
    table = pd.DataFrame(rows, columns=columns)
    rivals = {f"Ratio to {name.lower()}": table[name] for name in (NO_CHANGE, "Drift")}
    return table.assign(**{k: table[MODEL] / v.where(v > 1e-12) for k, v in rivals.items()})


def _fitted(logs: FloatArray, x: FloatArray, given: float | None) -> tuple[SpreadBalance, Slope]:
    changes, moves = (each[CHANGE_MONTHS:] - each[:-CHANGE_MONTHS] for each in (logs, x))
    changes, moves, slope = changes - changes.mean(), moves - moves.mean(), Slope()
    if moves.std() >= STILL_POINTS:
        found = -(moves @ changes) / (moves @ moves)
        weights = np.convolve(moves, np.ones(CHANGE_MONTHS)) / (moves @ moves)
        slope = slope_with_interval(found, weights, np.diff(logs + found * x))
    used = float(np.nan_to_num(slope.estimate)) if given is None else given
    level = logs + used * x
    return SpreadBalance(used, float(level[-1] - level[-1 - GROWTH_MONTHS]) / GROWTH_MONTHS), slope


def _checked(
    balances: ArrayLike, spreads: ArrayLike, sensitivity: float | None
) -> tuple[FloatArray, FloatArray]:
    amounts, given = np.asarray(balances, dtype=float), np.asarray(spreads, dtype=float)
    if amounts.ndim != 1 or given.shape != amounts.shape:
        raise InputError(f"spreads: found {given.size} for {amounts.size} balances. Align them.")
    months = [each.index for each in (balances, spreads) if isinstance(each, pd.Series)]
    if months and not months[0].equals(months[-1]):
        raise InputError("spreads: their months are not those of the balances. Align them.")
    if len(amounts) < FEWEST_MONTHS:
        raise InputError(
            f"balances: found {len(amounts)} months with a spread. Give at least {FEWEST_MONTHS}."
        )
    if len(bad := np.flatnonzero(~(np.isfinite(amounts) & (amounts > 0)))):
        raise InputError(
            f"balances: found {amounts[bad[0]]:g} in month {bad[0] + 1} of the history. Give a "
            "balance above 0 for every month."
        )
    if np.abs(given).max() > 1:
        raise InputError(f"spreads: found {np.abs(given).max():g}. Give decimals: 2% is 0.02.")
    if sensitivity is not None and not 0 <= sensitivity <= HIGHEST_SENSITIVITY:
        raise InputError(f"sensitivity: found {sensitivity:g}. Give 0 to 1: 10 percent is 0.1.")
    return np.log(amounts), given
