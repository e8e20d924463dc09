"""Seasonal ARIMA for a balance: fitting a given order, and forecasting with intervals."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, signal, special
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.arima.model import ARIMA

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import SIGNIFICANCE, Verdict, ljung_box
from xl_behavior.estimation.regression import coefficient_table

__all__ = ["ArimaFit", "ArimaOrder", "fit_arima"]

LONGEST_SEASON = 12
SPARE_OBSERVATIONS = 3
"""Beyond the coefficients. AICc needs them: one for the variance, and two for its correction."""
UNIT_CIRCLE = 1.001
MOST_ITERATIONS = 150


@dataclass(frozen=True)
class ArimaOrder:
    """The form of a seasonal ARIMA model: ``(p, d, q)(P, D, Q)[season]``.

    Attributes:
        regular: The AR terms, differences and MA terms, up to 5, 2, 5.
        seasonal: The same at the season's lag, up to 2, 1, 2.
        season: Periods in a season, up to 12.
        drift: Whether the differenced series has a mean.
        logarithm: Whether the model is of the balance's logarithm.
    """

    regular: tuple[int, ...] = (0, 1, 0)
    seasonal: tuple[int, ...] = (0, 0, 0)
    season: int = 12
    drift: bool = True
    logarithm: bool = False

    def __post_init__(self) -> None:
        for name, given, most in (
            ("order", self.regular, (5, 2, 5)),
            ("seasonal_order", self.seasonal, (2, 1, 2)),
        ):
            if len(given) != 3 or not all(0 <= n <= m for n, m in zip(given, most, strict=True)):
                raise InputError(
                    f"{name}: found {', '.join(map(str, given))}. Give three whole numbers, from "
                    f"0, 0, 0 to {', '.join(map(str, most))}."
                )
        shortest = max(self.regular[0], self.regular[2], 1) + 1 if any(self.seasonal) else 1
        if not shortest <= self.season <= LONGEST_SEASON:
            raise InputError(f"season: found {self.season}. Give {shortest} to {LONGEST_SEASON}.")

    def __str__(self) -> str:
        text = "ARIMA({},{},{})".format(*self.regular)
        text += "({},{},{})[{}]".format(*self.seasonal, self.season) * any(self.seasonal)
        text += f" with {self._level_name.lower()}" * self.drift
        return text + ", on logarithms" * self.logarithm

    @property
    def _level_name(self) -> str:
        return "Drift" if self.regular[1] or self.seasonal[1] else "Mean"

    @property
    def terms(self) -> list[str]:
        """The coefficients' names, in order: any drift, AR, MA, seasonal AR and seasonal MA."""
        kinds = ("AR", "MA", "Seasonal AR", "Seasonal MA")
        lags = zip(kinds, self._sizes, strict=True)
        return [self._level_name] * self.drift + [f"{k} {n + 1}" for k, s in lags for n in range(s)]

    @property
    def _sizes(self) -> tuple[int, ...]:
        return (*self.regular[::2], *self.seasonal[::2])

    @property
    def differencing(self) -> FloatArray:
        """The coefficients of ``(1 - L)^d (1 - L^season)^D``."""
        result = np.ones(1)
        for lag in [1] * self.regular[1] + [self.season] * self.seasonal[1]:
            result = np.convolve(result, _lag_polynomial([-1.0], lag))
        return result

    def factors(self, coefficients: FloatArray) -> list[FloatArray]:
        """The AR, MA, seasonal AR and seasonal MA coefficients, signed as in a lag polynomial."""
        pieces = np.split(coefficients[self.drift :], np.cumsum(self._sizes)[:-1])
        return [sign * piece for sign, piece in zip((-1, 1, -1, 1), pieces, strict=True)]

    def polynomials(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The whole AR and MA lag polynomials."""
        lags = (1, 1, self.season, self.season)
        ar, ma, seasonal_ar, seasonal_ma = map(_lag_polynomial, self.factors(coefficients), lags)
        return np.convolve(ar, seasonal_ar), np.convolve(ma, seasonal_ma)

    def smallest_root(self, coefficients: FloatArray) -> float:
        """Above 1 the model is stationary and invertible."""
        inverses = [
            abs(np.roots([1, *factor])).max(initial=0) for factor in self.factors(coefficients)
        ]
        return float(1 / max(*inverses, 1e-9))


def _lag_polynomial(coefficients: ArrayLike, lag: int) -> FloatArray:
    result = np.zeros(np.size(coefficients) * lag + 1)
    result[::lag] = np.append(1, coefficients)
    return result


@frozen_result("order", "coefficients", "aicc", "warnings")
class ArimaFit:
    """An ARIMA model fitted to a balance, ready to ``forecast``.

    Attributes:
        order: The model's form.
        levels: The history, in logarithms if the order says so.
        scale: The differences are divided by this before statsmodels sees them.
        result: statsmodels' result, on those scaled differences.
        warnings: Of a root close to 1.
    """

    order: ArimaOrder
    levels: FloatArray
    scale: float
    result: Any
    warnings: tuple[str, ...]

    @property
    def coefficients(self) -> pd.Series:
        """By term. The drift is in the units of ``levels``, and MA terms have a plus sign."""
        return pd.Series(self.result.params[:-1] * self._units, self.order.terms, dtype=float)

    @property
    def _units(self) -> FloatArray:
        return np.where(np.arange(len(self.order.terms)) < self.order.drift, self.scale, 1.0)

    @property
    def residuals(self) -> FloatArray:
        """One-step errors, each over its standard deviation."""
        return np.asarray(self.result.standardized_forecasts_error[0])

    @property
    def aicc(self) -> float:
        """Akaike's criterion for small samples. Among like differences, lower is better."""
        count = len(self.residuals)
        likelihood = self.result.llf - count * np.log(self.scale)
        return -2 * float(likelihood) + aicc_penalty(self.order, count)

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """The coefficients, with standard errors from the information matrix."""
        with warnings.catch_warnings(action="ignore"):
            errors = np.sqrt(np.diag(self.result.cov_params_oim))[:-1] * self._units
        return coefficient_table(self.coefficients, errors, confidence=confidence)

    def residual_tests(self) -> list[Verdict]:
        """Ljung-Box for autocorrelation that is left, and Jarque-Bera for normality."""
        lags = max(1, min(max(2 * self.order.season, 10), len(self.residuals) // 5))
        fitted = len(self.order.terms) - self.order.drift
        statistic, p_value = map(float, jarque_bera(self.residuals)[:2])
        odd = p_value < SIGNIFICANCE
        words = "Not normal: the intervals may mislead." if odd else "Normality is not ruled out."
        return [
            ljung_box(self.residuals, lags, "Residuals", fitted),
            Verdict("Jarque-Bera", "Residuals", statistic, p_value, words, odd),
        ]

    def forecast(
        self, periods: int, confidence: float = 0.95, balances: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The median and an interval for each period after the history, or after other balances.

        The interval takes the coefficients as known, and the errors as normal.
        """
        limits.check_limit("periods", periods, limits.MONTHS, "Ask for fewer.")
        order, levels, result = self.order, self.levels, self.result
        if balances is not None:
            levels = transformed(balances, order.logarithm)
            changes = np.convolve(levels, order.differencing, "valid") / self.scale
            result = _state_space(changes, order).filter(result.params, cov_type="none")
        past = signal.lfiltic([1], order.differencing, levels[::-1])
        steps = self.scale * result.forecast(periods)
        middle = signal.lfilter([1], order.differencing, steps, zi=past)[0]
        ar, ma = order.polynomials(result.params[:-1])
        response = signal.lfilter(
            ma, np.convolve(ar, order.differencing), signal.unit_impulse(periods)
        )
        deviation = self.scale * np.sqrt(result.params[-1] * np.cumsum(response**2))
        margin = special.ndtri((1 + confidence) / 2) * deviation
        frame = pd.DataFrame(
            {"Forecast": middle, "Lower": middle - margin, "Upper": middle + margin}
        )
        return np.exp(frame) if order.logarithm else frame


def aicc_penalty(order: ArimaOrder, count: int) -> float:
    size = len(order.terms) + 1
    return 2 * size * count / (count - size - 1)


def transformed(balances: ArrayLike, logarithm: bool) -> FloatArray:
    values = np.asarray(balances, dtype=float)
    limits.check_limit("balances, values", values.size, limits.MONTHS, "Give one a month.")
    if not np.isfinite(values).all():
        raise InputError("balances: a value is missing. Give one for every period.")
    if logarithm and (values <= 0).any():
        raise InputError(f"balances: {values.min():g} has no logarithm. Set logarithm to FALSE.")
    return np.log(values) if logarithm else values


def scaled_changes(levels: FloatArray, order: ArimaOrder) -> tuple[FloatArray, float]:
    """The differenced series over its standard deviation, and that deviation."""
    seasons = order.season * any(order.seasonal[::2])
    needed = len(order.differencing) - 1 + seasons + len(order.terms) + SPARE_OBSERVATIONS
    if len(levels) < needed:
        raise InputError(
            f"balances: found {len(levels)} values, and {order} needs {needed}. Give a longer "
            "history or a simpler order."
        )
    changes = np.convolve(levels, order.differencing, "valid")
    if not (scale := float(changes.std())) > 1e-12 * abs(levels).max():
        raise InputError(
            "balances: they are constant, or follow a fixed path with no noise, so there is no "
            "model to fit. Check that this is the right column."
        )
    return changes / scale, scale


def rough_fit(changes: FloatArray, order: ArimaOrder) -> tuple[FloatArray, float]:
    """Coefficients and residual variance by least squares, with zeros before the first value."""

    def errors(coefficients: FloatArray) -> FloatArray:
        centred = changes - coefficients[: order.drift].sum()
        filtered = signal.lfilter(*order.polynomials(coefficients), centred)
        return np.clip(np.nan_to_num(filtered, nan=1e6), -1e6, 1e6)

    start = np.zeros(len(order.terms))
    start[: order.drift] = changes.mean()
    if len(start) > order.drift:
        start = optimize.leastsq(errors, start, ftol=1e-5, maxfev=400, full_output=True)[0]
    return start, float(np.mean(errors(start) ** 2))


def _state_space(changes: FloatArray, order: ArimaOrder) -> ARIMA:
    (p, _, q), (big_p, _, big_q) = order.regular, order.seasonal
    seasonal = (big_p, 0, big_q, order.season * bool(big_p or big_q))
    return ARIMA(changes, None, (p, 0, q), seasonal, trend="c" if order.drift else "n")


def fit_arima(balances: ArrayLike, order: ArimaOrder) -> ArimaFit:
    """Fit a given order by exact maximum likelihood on the differenced balances.

    Args:
        balances: One a period, oldest first, with none missing.
        order: The model's form.

    Example:
        >>> from xl_behavior import deposits
        >>> fit = deposits.fit_arima([100, 102, 103, 106, 107, 110], deposits.ArimaOrder((0, 1, 0)))
        >>> fit.forecast(2)["Forecast"].round(2).tolist()  # The mean change is 2.
        [112.0, 114.0]
    """
    levels = transformed(balances, order.logarithm)
    changes, scale = scaled_changes(levels, order)
    start, variance = rough_fit(changes, order)
    if order.smallest_root(start) < UNIT_CIRCLE:
        start[order.drift :], variance = 0, 1
        start[: order.drift] = changes.mean()
    # statsmodels' own warnings give way to the checks below.
    with warnings.catch_warnings(action="ignore"):
        model = _state_space(changes, order)
        try:
            if len(start) == order.drift:  # Least squares is exact for a mean alone.
                result = model.filter([*start, variance], cov_type="none")
            else:
                result = model.fit(
                    [*start, variance], cov_type="none", method_kwargs={"maxiter": MOST_ITERATIONS}
                )
        except (np.linalg.LinAlgError, ValueError):
            result = None
    if result is None or not _converged(result):
        raise InputError(f"balances: the fit of {order} did not converge. Give a simpler order.")
    remarks = []
    if (root := order.smallest_root(result.params[:-1])) < 1.01:
        remarks.append(
            f"{order} has a root of size {root:.3f}, close to 1. It may be differenced too little "
            "or too often. Try another order."
        )
    return ArimaFit(order, levels, scale, result, tuple(remarks))


def _converged(result: Any) -> bool:
    """A line search that starts at the optimum fails too, so a flat gradient also counts."""
    outcome = getattr(result, "mle_retvals", None)
    settled = not outcome or outcome["converged"] or abs(outcome["gopt"]).max() < 1e-3
    return bool(settled and np.isfinite(result.llf) and result.llf != 0)
