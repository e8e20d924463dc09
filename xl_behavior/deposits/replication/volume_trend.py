"""The trend of a deposit volume in time and in rates."""

import contextlib

import numpy as np
import pandas as pd
from scipy import optimize

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.replication.inputs import TREND_FORMS
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation.regression import LeastSquares, check_drivers, least_squares
from xl_behavior.frames import check_decimals, check_same_months

__all__ = ["VolumeTrend", "fit_volume_trend"]

POWER_NAMES = ("Constant", "Month", "Month squared")
STEEPEST = 8.0
"""The exponential term grows or shrinks by at most ``e`` to this power over the history."""
FLATTEST_BESIDE_POWERS = 0.5
"""A flatter exponential cannot be told from the powers of time."""


@frozen_result("form", "r_squared", "growth_per_month")
class VolumeTrend:
    """``F(t) = b0 + b1 t + b2 t^2 + b3 exp(g t) + sum k_i (r_i(t) - mean r_i)``, or a part of it.

    ``t`` counts months from the first of the fit.

    Attributes:
        form: Which terms in time it has, as in ``ReplicationRules``.
        growth_per_month: ``g``, or 0 without an exponential term.
        rate_means: The mean of each rate that has a term.
        regression: The other coefficients. Its standard errors take the growth as known, and allow
            for 12 months of autocorrelation.
    """

    form: str
    growth_per_month: float
    rate_means: pd.Series
    regression: LeastSquares

    @property
    def r_squared(self) -> float:
        """The share of the volume's variance around its mean that the trend explains."""
        fit = self.regression
        variance = np.var(fit.fitted + fit.residuals)
        return float(1 - np.mean(fit.residuals**2) / variance) if variance > 0 else np.nan

    def volumes(self, rates: pd.DataFrame) -> FloatArray:
        """The trend in each month of the rates, which begin in the first month of the fit."""
        centred = rates[self.rate_means.index] - self.rate_means
        return self.regression.predict(_terms(self.form, self.growth_per_month, centred))


def _terms(form: str, growth_per_month: float, centred_rates: pd.DataFrame) -> pd.DataFrame:
    months = np.arange(len(centred_rates), dtype=float)
    time = {POWER_NAMES[power]: months**power for power in TREND_FORMS[form]}
    if "exponential" in form:
        time["Exponential"] = np.exp(growth_per_month * months)
    return pd.DataFrame(time, centred_rates.index).join(centred_rates)


def fit_volume_trend(volumes: pd.Series, rates: pd.DataFrame, form: str = "linear") -> VolumeTrend:
    """Fit a volume's trend in time and in rates, by least squares.

    Args:
        volumes: One a month, oldest first.
        rates: The same months, and one column a rate, or no column. A rate that is constant, or
            follows from those before it, is left out.
        form: The terms in time, as ``trend`` in ``ReplicationRules``, but not ``none``.

    Example:
        >>> import numpy as np, pandas as pd
        >>> from xl_behavior import deposits
        >>> rates = pd.DataFrame({"1M rate": 0.03 + 0.02 * np.sin(np.arange(36) / 4)})
        >>> volumes = 1000 + 5 * np.arange(36) - 2000 * rates["1M rate"]
        >>> trend = deposits.fit_volume_trend(volumes, rates)
        >>> trend.regression.coefficients[["Month", "1M rate"]].round(2).tolist()
        [5.0, -2000.0]
    """
    check_same_months(volumes=volumes, rates=rates)
    check_decimals(rates=rates)
    if form not in TREND_FORMS:
        raise InputError(f"trend: found {form!r}. Give one of {', '.join(TREND_FORMS)}.")
    kept: list[str] = []
    for name in rates:
        with contextlib.suppress(InputError):
            check_drivers(_terms("quadratic", 0, rates[[*kept, name]]).iloc[:, 1:])
            kept.append(name)
    means = rates[kept].mean()
    centred = rates[kept] - means
    growth = _best_growth(volumes.to_numpy(), centred, form) if "exponential" in form else 0.0
    terms = _terms(form, growth, centred)
    regression = least_squares(volumes, terms, constant=False, newey_west_lags=12, what="balances")
    return VolumeTrend(form, growth, means, regression)


def _best_growth(volumes: FloatArray, centred_rates: pd.DataFrame, form: str) -> float:
    """The other coefficients are linear, so the growth is a search along one line."""
    design = _terms(form, 0, centred_rates).to_numpy(copy=True)
    design /= np.linalg.norm(design, axis=0)
    share_of_history = np.arange(len(volumes)) / len(volumes)

    def squares(steepness: float) -> float:
        curve = np.exp(steepness * share_of_history)
        design[:, len(TREND_FORMS[form])] = curve / np.linalg.norm(curve)
        return float(np.sum((volumes - design @ np.linalg.lstsq(design, volumes)[0]) ** 2))

    rising = np.linspace(FLATTEST_BESIDE_POWERS * bool(TREND_FORMS[form]), STEEPEST, 17)
    found = []
    for grid in (rising, -rising[::-1]):
        best = int(np.argmin([squares(steepness) for steepness in grid]))
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found.append(optimize.minimize_scalar(squares, bounds=around, options={"xatol": 1e-9}))
    return float(min(found, key=lambda result: result.fun).x / len(volumes))
