"""Tests for unit roots and autocorrelation, each with its verdict in plain words."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray

__all__ = [
    "SIGNIFICANCE",
    "Verdict",
    "breusch_godfrey",
    "cointegration_test",
    "ljung_box",
    "unit_root_test",
    "verdict_table",
]

SIGNIFICANCE = 0.05
SHORTEST_SERIES = 15
MOST_COINTEGRATED = 6
"""MacKinnon's tables of p-values end at this many series."""


@dataclass(frozen=True)
class Verdict:
    """One test at the 5% level. A test that cannot be made has no statistic and no concern.

    Attributes:
        test: The test's name, with its lags if they were given.
        subject: The series tested.
        statistic: NaN if there is none.
        p_value: The chance of so extreme a statistic under the test's null hypothesis.
        words: The conclusion, in a sentence.
        concern: Whether the result casts doubt on a regression.
    """

    test: str
    subject: str
    statistic: float
    p_value: float
    words: str
    concern: bool = False


def verdict_table(verdicts: Iterable[Verdict]) -> pd.DataFrame:
    """One row a test, with its series, statistic, p-value and conclusion.

    Args:
        verdicts: In the order of the rows.
    """
    rows = [astuple(verdict)[:-1] for verdict in verdicts]
    return pd.DataFrame(rows, columns=["Test", "Series", "Statistic", "p-value", "Verdict"])


def unit_root_test(series: FloatArray, subject: str) -> Verdict:
    """Whether a series returns to a mean, by augmented Dickey-Fuller with a constant.

    AIC chooses the lags, up to ``(n - 1)^(1/3)``. It is a concern if a unit root is not ruled out.

    Args:
        series: At even steps and without gaps. Fewer than 15 values are not tested.
        subject: What the verdict calls the series.
    """
    test = "Dickey-Fuller"
    if len(series) < SHORTEST_SERIES:
        return _untested(test, subject, f"it needs {SHORTEST_SERIES} observations")
    statistic = _dickey_fuller(series, constant=True)
    if np.isnan(statistic):
        return Verdict(test, subject, np.nan, np.nan, "Not stationary: it follows a fixed path.")
    p_value = _mackinnon(statistic, 1)
    if p_value < SIGNIFICANCE:
        return Verdict(test, subject, statistic, p_value, "Stationary: it returns to a mean.")
    words = "A unit root is not ruled out: it may wander with no mean."
    return Verdict(test, subject, statistic, p_value, words, concern=True)


def cointegration_test(y: FloatArray, drivers: FloatArray) -> Verdict:
    """Engle-Granger: whether the residuals of ``y`` on wandering drivers are stationary.

    Args:
        y: The series to explain, at even steps.
        drivers: One row for each of its values, and a column a driver. Over five are not tested.
    """
    test, subject, count = "Engle-Granger", "Series with a unit root", drivers.shape[1] + 1
    if count > MOST_COINTEGRATED:
        words = f"Not tested, with over {MOST_COINTEGRATED} such series: the fit may be spurious."
        return Verdict(test, subject, np.nan, np.nan, words, concern=True)
    residuals = _residuals(y, np.column_stack([np.ones(len(y)), drivers]))
    statistic = _dickey_fuller(residuals, constant=False)
    if np.isnan(statistic) or is_exact(residuals, y):
        return _untested(test, subject, "the fit is exact")
    p_value = _mackinnon(statistic, count)
    if p_value < SIGNIFICANCE:
        return Verdict(test, subject, statistic, p_value, "Cointegrated: they wander together.")
    words = "Not shown to wander together: the fit may be spurious."
    return Verdict(test, subject, statistic, p_value, words, concern=True)


def ljung_box(residuals: FloatArray, lags: int, subject: str, fitted_lags: int = 0) -> Verdict:
    """Whether residuals are autocorrelated, by ``n (n + 2) sum(r_k^2 / (n - k))``.

    Args:
        residuals: On a regular calendar, with NaN in a gap.
        lags: The sum runs from 1 to this many periods.
        subject: What the verdict calls the series.
        fitted_lags: The AR terms that were fitted. Each costs a degree of freedom.
    """
    test, count = f"Ljung-Box, {lags} lags", int(np.isfinite(residuals).sum())
    centred = np.nan_to_num(residuals - np.nanmean(residuals))
    if not (fitted_lags < lags < count and centred.any()):
        return _untested(test, subject, "there are too few residuals")
    steps = np.arange(1, lags + 1)
    correlations = np.array([centred[k:] @ centred[:-k] for k in steps]) / (centred @ centred)
    statistic = count * (count + 2) * np.sum(correlations**2 / (count - steps))
    return _autocorrelation(test, subject, float(statistic), lags - fitted_lags)


def breusch_godfrey(residuals: FloatArray, design: FloatArray, lags: int, subject: str) -> Verdict:
    """Whether residuals are autocorrelated, by ``n R^2`` on the drivers and their own lags.

    Args:
        residuals: On a regular calendar, with NaN in a gap. Before the start they count as zero.
        design: The regression's drivers and constant, with a row for each residual that is not NaN.
        lags: How many earlier periods enter.
        subject: What the verdict calls the series.
    """
    test, seen = f"Breusch-Godfrey, {lags} lags", np.isfinite(residuals)
    padded = np.concatenate([np.zeros(lags), np.nan_to_num(residuals)])
    if len(design) <= design.shape[1] + lags + 1 or not padded.any():
        return _untested(test, subject, "there are too few residuals")
    past = np.column_stack([padded[lags - k : -k][seen] for k in range(1, lags + 1)])
    own = residuals[seen]
    left = _residuals(own, np.column_stack([design, past]))
    return _autocorrelation(test, subject, float(len(own) * (1 - left @ left / (own @ own))), lags)


def _autocorrelation(test: str, subject: str, statistic: float, freedom: int) -> Verdict:
    p_value = float(special.chdtrc(freedom, max(statistic, 0.0)))
    if p_value < SIGNIFICANCE:
        words = "Autocorrelated: one period's miss foretells later ones."
        return Verdict(test, subject, statistic, p_value, words, concern=True)
    return Verdict(test, subject, statistic, p_value, "No autocorrelation found.")


def _untested(test: str, subject: str, reason: str) -> Verdict:
    return Verdict(test, subject, np.nan, np.nan, f"Not tested: {reason}.")


def _dickey_fuller(series: FloatArray, constant: bool) -> float:
    """The t statistic, or NaN for a series without noise, such as a pool's age.

    statsmodels' ``adfuller`` gives the same, but for such a series a warning and a wild number.
    """
    level = series / (np.abs(series).max() or 1.0)
    changes, most = np.diff(level), int(np.cbrt(len(series) - 1))

    def regression(lags: int, first: int) -> tuple[FloatArray, FloatArray]:
        past = [changes[first - k : -k] for k in range(1, lags + 1)]
        ones = [np.ones(len(changes) - first)] * constant
        return changes[first:], np.column_stack([level[first:-1], *past, *ones])

    def akaike(lags: int) -> float:
        left = _residuals(*regression(lags, most))
        return float(len(left) * np.log(left @ left + 1e-300) + 2 * lags)

    lags = min(range(most + 1), key=akaike)
    y, design = regression(lags, lags)
    left, alone = _residuals(y, design), design[:, 0]
    if design.shape[1] > 1:
        alone = _residuals(alone, design[:, 1:])
    if is_exact(left, level) or is_exact(alone, level):
        return np.nan
    variance = left @ left / (len(y) - design.shape[1])
    return float(alone @ y / np.sqrt(variance * (alone @ alone)))


def _mackinnon(statistic: float, series: int) -> float:
    from statsmodels.tsa.adfvalues import mackinnonp  # Slow to load, so only when needed.

    return float(mackinnonp(statistic, regression="c", N=series))


def _residuals(y: FloatArray, design: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(design, axis=0)
    scaled = design / np.where(lengths > 0, lengths, 1.0)
    return np.asarray(y - scaled @ np.linalg.lstsq(scaled, y)[0])


def is_exact(residuals: FloatArray, y: FloatArray) -> bool:
    return bool(np.abs(residuals).max() <= 1e-10 * np.abs(y).max())
