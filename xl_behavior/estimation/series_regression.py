"""Regression of one series on others, with autoregressive errors by Prais-Winsten."""

from collections.abc import Iterator, Sequence
from dataclasses import field

import numpy as np
import pandas as pd
from scipy import linalg, special

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import series_tests
from xl_behavior.estimation.regression import (
    CONSTANT,
    LeastSquares,
    least_squares,
    variance_inflation,
)
from xl_behavior.estimation.series_tests import Verdict, is_exact
from xl_behavior.estimation.terms import Seasons, Term, month_numbers, seasonal_terms

__all__ = ["SeriesRegression", "SeriesRegressionFit", "fit_series_regression"]

HIGH_INFLATION = 10
MOST_ROUNDS = 200
SPARE_OBSERVATIONS = 5


@frozen_result("coefficients", "seasons", "ar", "step_months")
class SeriesRegression:
    """``y(t) = x(t) b + e(t)``, with ``e(t) = ar[0] e(t - 1) + ... + noise``.

    Attributes:
        coefficients: ``b``, by the names of the terms, of the seasonal terms, and ``Constant``.
        terms: The drivers in ``x``, with their lags.
        seasons: ``none``, a yearly ``wave``, or a level for each of the ``months``.
        ar: The weights on earlier errors, the latest first.
        step_months: Months in a period.
        residuals: The past ``e`` by date, if any are known.

    Example:
        A last residual of 4 halves every month.

        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> dates = pd.date_range("2025-12-31", periods=3, freq="ME")
        >>> level, last = pd.Series({"Constant": 10.0}), pd.Series([4.0], dates[:1])
        >>> model = estimation.SeriesRegression(level, ar=(0.5,), residuals=last)
        >>> model.forecast(pd.DataFrame(), dates[1:]).round(6).tolist()
        [12.0, 11.0]
    """

    coefficients: pd.Series
    terms: Sequence[Term] = ()
    seasons: Seasons = "none"
    ar: tuple[float, ...] = ()
    step_months: int = 1
    residuals: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    def design(self, drivers: pd.DataFrame, dates: pd.DatetimeIndex) -> FloatArray:
        """``x(t)`` for each date, in the order of the coefficients."""
        rows = _term_values(drivers, dates, self.terms, self.step_months)
        for term in self.terms:
            if (missing := rows[term.name].isna().to_numpy()).any():
                raise InputError(
                    f"drivers, column {term.series}: the forecast lacks {term.name} in "
                    f"{listed(dates[missing].strftime('%Y-%m'))}. Extend the series."
                )
        rows = rows.join(seasonal_terms(month_numbers(dates), self.seasons))
        rows[CONSTANT] = 1.0
        return np.asarray(rows.reindex(columns=self.coefficients.index, fill_value=0.0), float)

    def forecast(self, drivers: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.Series:
        """``x(t) b`` plus what is left of the last residuals: ``rho^h e(T)`` under AR(1)."""
        level = self.design(drivers, dates) @ self.coefficients.to_numpy()
        return pd.Series(level + self.carry(dates)[0] @ self.residuals.to_numpy(), index=dates)

    def carry(self, dates: pd.DatetimeIndex) -> tuple[FloatArray, FloatArray]:
        """Each date's weights on the past residuals, and the variance left, in units of noise."""
        past, future = month_numbers(self.residuals.index), month_numbers(dates)
        if not (self.ar and len(past)):
            variance = _autocovariances(self.ar, 0)[0]
            return np.zeros((len(future), len(past))), np.full(len(future), variance)
        past, future = (-((past[0] - months) // self.step_months) for months in (past, future))
        by_lag = _autocovariances(self.ar, int(np.ptp(np.concatenate([past, future]))))
        between = by_lag[np.abs(future[:, None] - past)]
        weights = linalg.solve(by_lag[np.abs(past[:, None] - past)], between.T, assume_a="pos").T
        return weights, np.maximum(by_lag[0] - (weights * between).sum(axis=1), 0.0)


@frozen_result("method", "model", "r_squared", "warnings")
class SeriesRegressionFit:
    """A regression over time, with its tests. ``final.table()`` gives the coefficients.

    Attributes:
        model: Forecasts from the last residuals on.
        ordinary: The first step, which takes the errors to be independent.
        final: Least squares on the transformed series, or the first step again without AR terms.
        actual: The series, in the periods that were used.
        design: ``x(t)`` in those periods.
        verdicts: The tests for unit roots, and then those of the residuals.
        inflation: The variance inflation of each term.
        warnings: Periods left out, and what makes the fit doubtful.
    """

    model: SeriesRegression
    ordinary: LeastSquares
    final: LeastSquares
    actual: pd.Series
    design: pd.DataFrame
    verdicts: tuple[Verdict, ...]
    inflation: pd.Series
    warnings: tuple[str, ...]

    @property
    def fitted(self) -> pd.Series:
        """``x(t) b``, without the part that earlier residuals foretell."""
        return self.actual - self.model.residuals

    @property
    def r_squared(self) -> float:
        """The share of the series' own variance that ``fitted`` explains."""
        spread = ((self.actual - self.actual.mean()) ** 2).sum()
        return float(1 - (self.model.residuals**2).sum() / spread)

    @property
    def method(self) -> str:
        """The estimator in words: ``Least squares``, or such as ``Prais-Winsten, AR(1)``."""
        order = len(self.model.ar)
        return f"Prais-Winsten, AR({order})" if order else "Least squares"

    def forecast(
        self, drivers: pd.DataFrame, dates: pd.DatetimeIndex, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The forecast and a two-sided band for noise and coefficient error, given the drivers."""
        weights, variance = self.model.carry(dates)
        exposure = self.model.design(drivers, dates) - weights @ self.design.to_numpy()
        variance = variance * self.final.residual_sd**2
        variance += ((exposure @ self.final.covariance) * exposure).sum(axis=1)
        margin = special.stdtrit(self.final.degrees_of_freedom, (1 + confidence) / 2)
        middle, margin = self.model.forecast(drivers, dates), margin * np.sqrt(variance)
        return pd.DataFrame(
            {"Forecast": middle, "Lower": middle - margin, "Upper": middle + margin}
        )


def fit_series_regression(
    y: pd.Series,
    drivers: pd.DataFrame,
    terms: Sequence[Term] | None = None,
    seasons: Seasons = "none",
    ar_order: int | None = None,
) -> SeriesRegressionFit:
    """Test the series, fit least squares, test its residuals, and correct for autocorrelation.

    Args:
        y: By date, with at most one row a month. It may be quarterly or have gaps.
        drivers: By date too, one column a series.
        terms: The drivers to use, with their lags. By default each enters unlagged.
        seasons: ``none``, a yearly ``wave``, or a level for each of the ``months``.
        ar_order: Autoregressive terms in the errors. By default 1 if Ljung-Box or Breusch-Godfrey
            finds autocorrelation, and else 0.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> dates = pd.date_range("2025-01-31", periods=8, freq="ME")
        >>> drivers = pd.DataFrame({"Rate": [3, 1, 4, 1, 5, 9, 2, 6]}, dates)
        >>> fit = estimation.fit_series_regression(7 + 2 * drivers["Rate"], drivers)
        >>> fit.model.coefficients.round(6).to_dict()
        {'Constant': 7.0, 'Rate': 2.0}
    """
    terms = [Term(name) for name in drivers.columns] if terms is None else list(terms)
    subject, y = str(y.name or "Series"), y.dropna().sort_index()
    if y.empty:
        raise InputError(f"{subject}: found no values. Give a longer history.")
    step = int(np.gcd.reduce(np.diff(month_numbers(y.index)))) or 1
    y, rows, warnings = _usable_rows(y, _term_values(drivers, y.index, terms, step), subject)
    months = month_numbers(y.index)
    periods = (months - months[0]) // step
    limits.check_limit(f"{subject}, periods", periods[-1], limits.MONTHS, "Give fewer.")
    rows = pd.concat([rows, _seasons_to_fit(months, step, seasons)], axis=1)
    needed = rows.shape[1] + 1 + (ar_order or 0) + SPARE_OBSERVATIONS
    if len(y) < needed:
        raise InputError(
            f"{subject}: found {len(y)} periods with all drivers, and this model needs {needed}. "
            "Give a longer history, or fewer drivers, seasonal terms or lags."
        )
    ordinary = least_squares(y, rows)
    design = rows.assign(**{CONSTANT: 1.0})[ordinary.coefficients.index].set_axis(y.index)
    verdicts = _stationarity(y.to_numpy(), rows[[term.name for term in terms]], subject)
    lags = max(min(12 // step, len(y) // 5), (ar_order or 0) + 1)
    found = _residual_tests(ordinary, design.to_numpy(), y, periods, lags, 0)
    order = int(any(v.concern for v in found)) if ar_order is None else ar_order
    final, ar = ordinary, np.zeros(0)
    if order and not is_exact(ordinary.residuals, y):
        final, ar, whitened, settled = _prais_winsten(y, design, periods, ordinary, order)
        found += _residual_tests(final, whitened, y, periods, lags, order)
        warnings += [
            f"The AR coefficients had not settled after {MOST_ROUNDS} rounds. Lower ar_order."
        ] * (not settled)
    residuals = y - design @ final.coefficients
    model = SeriesRegression(
        final.coefficients, terms, seasons, tuple(map(float, ar)), step, residuals
    )
    inflation = variance_inflation(rows)
    warnings += _concerns(verdicts, found[-2:], inflation, len(ar))
    return SeriesRegressionFit(
        model, ordinary, final, y, design, (*verdicts, *found), inflation, tuple(warnings)
    )


def _term_values(
    drivers: pd.DataFrame, dates: pd.Index, terms: Sequence[Term], step_months: int
) -> pd.DataFrame:
    months = month_numbers(dates)
    values = np.reshape([t.values(drivers, months, step_months) for t in terms], (-1, len(dates)))
    return pd.DataFrame(values.T, columns=[term.name for term in terms])


def _usable_rows(
    y: pd.Series, rows: pd.DataFrame, subject: str
) -> tuple[pd.Series, pd.DataFrame, list[str]]:
    complete = rows.notna().all(axis=1).to_numpy()
    lacking = listed(rows.columns[rows.isna().any()])
    if not complete.any():
        raise InputError(
            f"drivers, column {lacking}: no period of {subject} has a value of each. Give series "
            "that cover the history. For quarterly series, give lags of 0, 3 or 6 months."
        )
    if np.ptp(y[complete].to_numpy()) <= 1e-12 * y.abs().max():
        raise InputError(
            f"{subject}: is {y[complete].iloc[0]:g} in every period, so there is nothing to "
            "explain. Give a history in which it moves."
        )
    warning = (
        f"Left out {(~complete).sum()} of {len(y)} periods with no value of {lacking}: "
        f"{listed(y.index[~complete].strftime('%Y-%m'))}. Extend the series to use them."
    )
    return y[complete], rows[complete].reset_index(drop=True), [warning] * (not complete.all())


def _seasons_to_fit(months: IntArray, step_months: int, seasons: Seasons) -> pd.DataFrame:
    seen = len(np.unique(months % 12))
    if seasons != "none" and (seen < max(12 // step_months, 3) or len(months) < 2 * seen):
        raise InputError(
            "seasons: these need two full years of monthly or quarterly history. "
            "Give more, or set seasons to none."
        )
    return seasonal_terms(months, seasons).iloc[:, int(seasons == "months") :]


def _stationarity(y: FloatArray, rows: pd.DataFrame, subject: str) -> list[Verdict]:
    own = series_tests.unit_root_test(y, subject)
    others = [series_tests.unit_root_test(rows[name].to_numpy(), name) for name in rows]
    if wandering := [v.subject for v in others if v.concern and own.concern]:
        others.append(series_tests.cointegration_test(y, rows[wandering].to_numpy()))
    return [own, *others]


def _residual_tests(
    fit: LeastSquares, design: FloatArray, y: pd.Series, periods: IntArray, lags: int, order: int
) -> list[Verdict]:
    subject = f"Residuals after AR({order})" if order else "Residuals of least squares"
    residuals = np.full(periods[-1] + 1, np.nan)
    residuals[periods] = 0.0 if is_exact(fit.residuals, y) else fit.residuals
    return [
        series_tests.ljung_box(residuals, lags, subject, order),
        series_tests.breusch_godfrey(residuals, design, lags, subject),
    ]


def _prais_winsten(
    y: pd.Series, design: pd.DataFrame, periods: IntArray, fit: LeastSquares, order: int
) -> tuple[LeastSquares, FloatArray, FloatArray, bool]:
    """Yule-Walker on the residuals and generalised least squares in turn, until they settle.

    The inverse Cholesky factor of the errors' covariance is the Prais-Winsten transform under
    AR(1): the first row times ``sqrt(1 - rho^2)``, and each other less ``rho`` times the one
    before. It also holds for higher orders and across gaps.
    """
    both, ar = np.column_stack([y, design]), np.zeros(order)
    residuals, apart = np.zeros(periods[-1] + 1), np.abs(periods[:, None] - periods)
    for _ in range(MOST_ROUNDS):
        residuals[periods] = y - design @ fit.coefficients
        sums = np.correlate(residuals, residuals, "full")[periods[-1] :][: order + 1]
        previous, ar = ar, linalg.solve_toeplitz(sums[:-1], sums[1:])
        factor = np.linalg.cholesky(_autocovariances(tuple(ar), periods[-1])[apart])
        white = linalg.solve_triangular(factor, both, lower=True)
        rows = pd.DataFrame(white[:, 1:], columns=design.columns)
        fit = least_squares(white[:, 0], rows, constant=False)
        if settled := bool(np.abs(ar - previous).max() < 1e-9):
            break
    return fit, ar, white[:, 1:], settled


def _autocovariances(ar: tuple[float, ...], lags: int) -> FloatArray:
    """Of an autoregression with noise of variance 1, at lags 0 to ``lags`` or beyond."""
    order = len(ar)
    if order and np.abs(np.roots([1, *np.negative(ar)])).max() >= 1:
        raise InputError(f"ar: found {listed(ar)}, which never dies away. Give smaller values.")
    system = np.eye(order + 1)
    for lag, weight in enumerate(ar, 1):
        system[np.arange(order + 1), np.abs(np.arange(order + 1) - lag)] -= weight
    values = np.zeros(max(lags, order) + 1)
    values[: order + 1] = np.linalg.inv(system)[:, 0]
    for lag in range(order + 1, len(values)):
        values[lag] = np.dot(ar[::-1], values[lag - order : lag])
    return values


def _concerns(
    roots: Sequence[Verdict], last: Sequence[Verdict], inflation: pd.Series, order: int
) -> Iterator[str]:
    if roots[-1].test == "Engle-Granger" and roots[-1].concern:
        wandering = listed(v.subject for v in roots[:-1] if v.concern)
        yield (
            f"The fit may be spurious: {wandering} may have unit roots, and are not shown to "
            "wander together. Judge it on held-out periods, or use changes of the drivers."
        )
    if p_values := [v.p_value for v in last if v.concern]:
        yield (
            f"The final residuals are autocorrelated (p-value {min(p_values):.3f}), so standard "
            f"errors and bands are unreliable. Set ar_order above {order}, or add seasonal terms."
        )
    if len(high := inflation[inflation > HIGH_INFLATION]):
        yield (
            f"{listed(high.index)}: variance inflation reaches {high.max():,.0f}, so single "
            "coefficients are unstable. Leave out one of the drivers that move together."
        )
