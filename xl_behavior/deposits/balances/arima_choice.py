"""Choosing a seasonal ARIMA order, and testing its forecasts from a rolling origin."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tsa.seasonal import STL
from statsmodels.tsa.stattools import kpss

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances import arima
from xl_behavior.deposits.balances.arima import ArimaFit, ArimaOrder, fit_arima
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import Backtest, Verdict, backtest_forecasts, unit_root_test
from xl_behavior.estimation.backtest import NO_CHANGE
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ArimaChoice", "ArimaRules", "backtest_arima", "choose_arima"]

SHORTEST_SEARCH = 24
FEWEST_SEASONS = 3
STRONG_SEASON = 0.64
"""The share of detrended variance in the season above which it is differenced away."""
LOGARITHM_EVIDENCE = 10.0
"""Twice the gain in log-likelihood at which logarithms are taken."""
FINALISTS = 4
REFIT_PERIODS = 12


@dataclass(frozen=True)
class ArimaRules:
    """What the user fixes. What is None is chosen from the data.

    Attributes:
        regular: The AR terms, differences and MA terms: ``(p, d, q)``.
        seasonal: ``(P, D, Q)``. With a regular order and none of these, there is no seasonal part.
        season: Periods in a season, up to 12.
        drift: Whether the differenced series has a mean.
        logarithm: Whether to model the balance's logarithm.
    """

    regular: tuple[int, ...] | None = None
    seasonal: tuple[int, ...] | None = None
    season: int = 12
    drift: bool | None = None
    logarithm: bool | None = None


@frozen_result("fit", "tests")
class ArimaChoice:
    """The ARIMA model that was chosen, and the evidence for it.

    Attributes:
        candidates: The orders that were fitted exactly, by AICc, the best first.
        tests: Those that chose the differences.
    """

    candidates: tuple[ArimaFit, ...]
    tests: tuple[Verdict, ...]

    @property
    def fit(self) -> ArimaFit:
        """The best candidate."""
        return self.candidates[0]


def choose_arima(
    balances: ArrayLike, rules: ArimaRules, progress: Progress = silent
) -> ArimaChoice:
    """Differences by tests, then ``p`` and ``q`` up to 2 and ``P`` and ``Q`` up to 1 by AICc.

    Least squares ranks all those orders, and the best few are fitted exactly.

    Args:
        balances: One a period, oldest first. Choosing an order needs 24.
        rules: What is fixed and not chosen.
        progress: Told the share done.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import deposits
        >>> walk = 1000 + np.random.default_rng(1).normal(5, 1, 60).cumsum()
        >>> choice = deposits.choose_arima(walk, deposits.ArimaRules(regular=(0, 1, 0)))
        >>> str(choice.fit.order), round(choice.fit.coefficients["Drift"])
        ('ARIMA(0,1,0) with drift', 5)
    """
    values = arima.transformed(balances, logarithm=False)
    logarithm = _wants_logarithm(values) if rules.logarithm is None else rules.logarithm
    base = ArimaOrder(
        rules.regular or (0, 1, 0), rules.seasonal or (0, 0, 0), rules.season, True, logarithm
    )
    if rules.regular:
        drift = base.regular[1] + base.seasonal[1] < 2 if rules.drift is None else rules.drift
        return ArimaChoice((fit_arima(values, replace(base, drift=drift)),), ())
    if len(values) < SHORTEST_SEARCH:
        raise InputError(
            f"balances: found {len(values)} values, and choosing an order needs {SHORTEST_SEARCH}. "
            "Give a longer history, or set order, for instance to 0,1,0."
        )
    levels = arima.transformed(values, logarithm)
    arima.scaled_changes(levels, base)
    seasonal = 2 < rules.season <= len(values) / FEWEST_SEASONS and rules.seasonal is None
    base, tests = _differences(levels, base, seasonal)
    ranked = _ranked(levels, _orders(base, seasonal, rules.drift), stage(progress, 0, 0.4))
    fits: list[ArimaFit] = []
    for order in ranked[: 3 * FINALISTS]:
        progress(0.4 + 0.6 * len(fits) / FINALISTS, f"Fitting {order}")
        with contextlib.suppress(InputError):  # One that does not converge is no candidate.
            fits.append(fit_arima(values, order))
        if sum(not fit.warnings for fit in fits) == FINALISTS:
            break
    fits = [fit for fit in fits if not fit.warnings] or fits or [fit_arima(values, base)]
    return ArimaChoice(tuple(sorted(fits, key=lambda fit: fit.aicc)), tuple(tests))


def _wants_logarithm(values: FloatArray) -> bool:
    """Compares a random walk in the balance with one in its logarithm."""
    if len(values) < SHORTEST_SEARCH or values.min() <= 0:
        return False
    logs = np.log(values)
    relative = np.diff(logs).std() * np.exp(logs[1:].mean())
    return bool(np.diff(values).std() > relative * np.exp(LOGARITHM_EVIDENCE / 2 / len(values)))


def _differences(
    levels: FloatArray, base: ArimaOrder, seasonal: bool
) -> tuple[ArimaOrder, list[Verdict]]:
    """A first difference if either test asks for it, and a second only if both do."""
    tests = []
    if seasonal:
        tests.append(_seasonal_strength(levels, base.season))
        base = replace(base, seasonal=(0, int(tests[0].concern), 0))
    for count in range(3 - base.seasonal[1]):
        base = replace(base, regular=(0, count, 0))
        if (taken := count + base.seasonal[1]) == 2:
            break
        changes = arima.scaled_changes(levels, base)[0]
        subject = "Differences" if count else "Seasonal differences" if taken else "Balance"
        tests += [unit_root_test(changes, subject), _kpss(changes, subject)]
        if sum(test.concern for test in tests[-2:]) <= count:
            break
    return base, tests


def _seasonal_strength(levels: FloatArray, season: int) -> Verdict:
    parts = STL(levels, period=season, seasonal=13).fit()
    strength = max(0.0, 1 - parts.resid.var() / (parts.resid + parts.seasonal).var())
    strong = strength > STRONG_SEASON
    words = "Strong: the season is differenced away." if strong else "Too weak to difference."
    return Verdict("Seasonal strength", "Balance", strength, np.nan, words, strong)


def _kpss(series: FloatArray, subject: str) -> Verdict:
    with warnings.catch_warnings(action="ignore"):  # Its table of p-values ends at 1% and 10%.
        statistic, _, _, critical = kpss(series, nlags=int(4 * (len(series) / 100) ** 0.25))
    wanders = statistic > critical["5%"]
    words = "Not stationary." if wanders else "Stationarity is not ruled out."
    return Verdict("KPSS", subject, statistic, np.nan, words, wanders)


def _orders(base: ArimaOrder, seasonal: bool, drift: bool | None) -> list[ArimaOrder]:
    d, big_d = base.regular[1], base.seasonal[1]
    drifts = [[True], [True, False], [False]][d + big_d] if drift is None else [drift]
    seasons = [(p, big_d, q) for p in (0, 1) for q in (0, 1)] if seasonal else [base.seasonal]
    return [
        replace(base, regular=(p, d, q), seasonal=season, drift=with_drift)
        for p, q, season, with_drift in itertools.product(range(3), range(3), seasons, drifts)
    ]


def _ranked(levels: FloatArray, orders: list[ArimaOrder], progress: Progress) -> list[ArimaOrder]:
    scores = {}
    for number, order in enumerate(orders):
        progress(number / len(orders), "Comparing orders")
        with contextlib.suppress(InputError):  # The history may be too short for the largest.
            changes = arima.scaled_changes(levels, order)[0]
            coefficients, variance = arima.rough_fit(changes, order)
            if order.smallest_root(coefficients) > arima.UNIT_CIRCLE and variance > 0:
                penalty = arima.aicc_penalty(order, len(changes))
                scores[order] = len(changes) * np.log(variance) + penalty
    return sorted(scores, key=scores.__getitem__)


def backtest_arima(
    balances: ArrayLike,
    rules: ArimaRules,
    holdout: int,
    periods: int,
    confidence: float = 0.95,
    progress: Progress = silent,
) -> tuple[ArimaOrder, pd.DataFrame]:
    """Forecast from every origin in the last periods, with only what was known then.

    The order is chosen before the first origin, and its coefficients are fitted afresh every 12.

    Args:
        balances: One a period, oldest first.
        rules: What is fixed and not chosen.
        holdout: How many of the last periods to test on.
        periods: How far ahead each forecast goes.
        confidence: The chance that an interval should hold the balance.
        progress: Told the share done.

    Returns:
        That order, and errors by periods ahead beside those of "no change" and of the past mean
        change continued.

    Example:
        >>> from xl_behavior import deposits
        >>> balances = [100, 102, 103, 106, 107, 110, 115]  # A drift of 2 foresees 112.
        >>> rules = deposits.ArimaRules(regular=(0, 1, 0))
        >>> _, errors = deposits.backtest_arima(balances, rules, holdout=1, periods=1)
        >>> errors.loc[0, ["RMSE", "No change RMSE"]].round(2).tolist()
        [3.0, 5.0]
    """
    values = np.asarray(balances, dtype=float)
    first = max(len(values) - holdout, 0)
    fit = choose_arima(values[:first], rules, stage(progress, 0, 0.5)).fit

    def model(past: pd.DataFrame, ahead: pd.DataFrame) -> pd.DataFrame:
        nonlocal fit
        if len(past) > first and (len(past) - first) % REFIT_PERIODS == 0:
            with contextlib.suppress(InputError):  # The coefficients before then stay in use.
                fit = fit_arima(past["balance"], fit.order)
        return fit.forecast(len(ahead), confidence, past["balance"])

    def trend(past: pd.DataFrame, ahead: pd.DataFrame) -> FloatArray:
        known = arima.transformed(past["balance"], fit.order.logarithm)
        line = known[-1] + np.arange(1, len(ahead) + 1) * np.diff(known).mean()
        return np.asarray(np.exp(line) if fit.order.logarithm else line)

    test = backtest_forecasts(
        pd.DataFrame({"balance": values}),
        "balance",
        {NO_CHANGE: lambda past, _: past["balance"].iloc[-1], "ARIMA": model, "Trend": trend},
        range(1, min(periods, holdout) + 1),
        first,
        progress=stage(progress, 0.5, 1),
    )
    if test.warnings:
        raise InputError(test.warnings[0])
    return fit.order, _by_periods_ahead(test)


def _by_periods_ahead(test: Backtest) -> pd.DataFrame:
    skill = test.skill(pooled=False).pivot(index="Horizon", columns="Model")
    own = test.forecasts[test.forecasts["Model"] == "ARIMA"]
    inside = own["Actual"].between(own["Lower"], own["Upper"])
    columns = {
        "Forecasts": skill["Origins", "ARIMA"],
        "RMSE": skill["RMSE", "ARIMA"],
        "No change RMSE": skill["RMSE", NO_CHANGE],
        "Trend RMSE": skill["RMSE", "Trend"],
        "Ratio to no change": skill["Ratio", "ARIMA"],
        "Inside the interval": inside.groupby(own["Ahead"]).mean(),
    }
    return pd.DataFrame(columns).rename_axis("Ahead").reset_index()
