"""Least squares with standard errors, checks on its drivers, and errors out of sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed

__all__ = [
    "ForecastErrors",
    "LeastSquares",
    "compare_forecasts",
    "forecast_errors",
    "least_squares",
    "variance_inflation",
]

CONSTANT = "Constant"
COLLINEAR = 1e-11
"""A driver is collinear if the others leave less than this share of its variance unexplained."""


@frozen_result("coefficients", "r_squared", "residual_sd", "degrees_of_freedom")
class LeastSquares:
    """A fitted ``y = X b + e``, as ``least_squares`` returns it.

    Attributes:
        coefficients: By the driver's name, after ``Constant`` if there is one.
        covariance: Of the coefficients, in their order.
        fitted: ``X b`` for each row, in the units of ``y``.
        residuals: ``y`` less ``fitted``.
        residual_sd: The standard deviation of a residual of weight 1.
        r_squared: The share of the weighted squares explained: about the mean, or without a
            constant about zero.
        degrees_of_freedom: The rows with weight, less the coefficients.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> fit = estimation.least_squares([1, 3, 5], pd.DataFrame({"x": [0, 1, 2]}))
        >>> fit.predict(pd.DataFrame({"x": [10]})).round(6).tolist()
        [21.0]
    """

    coefficients: pd.Series
    covariance: FloatArray
    fitted: FloatArray
    residuals: FloatArray
    residual_sd: float
    r_squared: float
    degrees_of_freedom: int

    @property
    def standard_errors(self) -> pd.Series:
        """Of each coefficient: the roots of the covariance's diagonal."""
        return pd.Series(np.sqrt(np.diag(self.covariance)), index=self.coefficients.index)

    def predict(self, drivers: pd.DataFrame) -> FloatArray:
        """``X b`` for new rows. Drivers are matched by name."""
        rows = drivers if CONSTANT in drivers else drivers.assign(**{CONSTANT: 1.0})
        return np.asarray(rows[self.coefficients.index].to_numpy(float) @ self.coefficients.array)

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """The coefficients with their t tests, and two-sided intervals at ``confidence``."""
        return coefficient_table(
            self.coefficients, self.standard_errors, self.degrees_of_freedom, confidence
        )


def coefficient_table(
    estimates: pd.Series,
    standard_errors: ArrayLike,
    degrees_of_freedom: float = np.inf,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Estimates with their t tests and intervals. Without degrees of freedom, t is normal."""
    values, errors = estimates.to_numpy(float), np.asarray(standard_errors, dtype=float)
    t = np.divide(values, errors, out=np.full(len(values), np.nan), where=errors > 0)
    freedom = min(degrees_of_freedom, 1e12)
    margin = special.stdtrit(freedom, (1 + confidence) / 2) * errors
    return pd.DataFrame(
        {
            "Term": estimates.index,
            "Estimate": values,
            "Standard error": errors,
            "t": t,
            "p-value": 2 * special.stdtr(freedom, -np.abs(t)),
            "Lower": values - margin,
            "Upper": values + margin,
        }
    )


def least_squares(
    y: ArrayLike,
    drivers: pd.DataFrame,
    weights: ArrayLike | None = None,
    *,
    constant: bool = True,
    newey_west_lags: int | None = None,
    what: str = "drivers",
) -> LeastSquares:
    """Fit ``y = X b + e`` by minimising ``sum(w (y - X b)^2)``.

    Standard errors assume independent residuals with variance in proportion to ``1 / w``. A driver
    that is missing, never moves or follows from the others is refused by name.

    Args:
        y: The values to explain, matched with the drivers' rows by position.
        drivers: One column of numbers a driver.
        weights: ``w``, by default 1. A row of weight 0 does not count.
        constant: Whether to add a first term named ``Constant``.
        newey_west_lags: If given, standard errors allow for autocorrelation up to this lag, with
            Bartlett's weights and the factor ``n / (n - k)``.
        what: The input's name in messages.

    Example:
        By hand, the slope is ``sum((x - 1) y) / sum((x - 1)^2) = 3 / 2``.

        >>> import pandas as pd
        >>> from xl_behavior import estimation
        >>> fit = estimation.least_squares([1, 1, 4], pd.DataFrame({"x": [0, 1, 2]}))
        >>> fit.coefficients.round(6).to_dict()
        {'Constant': 0.5, 'x': 1.5}
    """
    target = np.asarray(y, dtype=float)
    weight = np.ones(len(target)) if weights is None else np.asarray(weights, dtype=float)
    if not (len(target) == len(weight) == len(drivers)):
        raise InputError(f"{what}: found {len(drivers)} rows for {len(target)} values. Align them.")
    if not (np.isfinite(target).all() and np.isfinite(weight).all() and (weight >= 0).all()):
        raise InputError(f"{what}: a value to explain, or its weight, is missing or not usable.")
    used = weight > 0
    names = [CONSTANT] * constant + list(drivers.columns)
    freedom = int(used.sum()) - len(names)
    if freedom < 1:
        raise InputError(
            f"{what}: {used.sum()} observations cannot fit {len(names)} coefficients. "
            "Give a longer history or fewer drivers."
        )
    check_drivers(drivers[used], what, constant=constant)
    design = np.column_stack([np.ones((len(target), int(constant))), drivers.to_numpy(float)])
    root = np.sqrt(weight)
    q, r = np.linalg.qr(design * root[:, None])
    inverse = np.linalg.inv(r)
    coefficients = inverse @ (q.T @ (target * root))
    fitted = design @ coefficients
    residuals = target - fitted
    squares = float(weight @ residuals**2)
    if newey_west_lags is None:
        middle = np.eye(len(names)) * squares / freedom
    else:
        scores = q * (residuals * root)[:, None]
        middle = _long_run_covariance(scores, newey_west_lags) * used.sum() / freedom
    total = float(weight @ (target - np.average(target, weights=weight) * constant) ** 2)
    return LeastSquares(
        pd.Series(coefficients, index=names),
        inverse @ middle @ inverse.T,
        fitted,
        residuals,
        float(np.sqrt(squares / freedom)),
        1 - squares / total if total > 0 else np.nan,
        freedom,
    )


def _long_run_covariance(scores: FloatArray, lags: int) -> FloatArray:
    total = scores.T @ scores
    for lag in range(1, min(lags, len(scores) - 1) + 1):
        products = scores[lag:].T @ scores[:-lag]
        total += (1 - lag / (lags + 1)) * (products + products.T)
    return total


def check_drivers(drivers: pd.DataFrame, what: str = "drivers", *, constant: bool = True) -> None:
    """Refuse a driver that is missing, never moves, or follows from the others, by its name."""
    names = [CONSTANT] * constant + [str(name) for name in drivers.columns]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{what}: the name {listed(repeated)} is used twice. Rename one column.")
    if not drivers.shape[1]:
        return
    values = drivers.to_numpy(float)
    low, high = values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf)
    if (bad := ~np.isfinite(high - low)).any():
        raise InputError(
            f"{what}, column {listed(drivers.columns[bad])}: a value is missing. Fill it in."
        )
    size = np.maximum(np.abs(low), np.abs(high))
    if (flat := high - low <= 1e-12 * size if constant else size == 0).any():
        raise InputError(
            f"{what}, column {listed(drivers.columns[flat])}: has the same value in every row "
            "used, so its effect cannot be measured. Leave it out."
        )
    products = _correlations(values, centre=constant)
    for last in range(1, len(products)):
        loadings = np.linalg.solve(products[:last, :last], products[:last, last])
        if 1 - loadings @ products[:last, last] < COLLINEAR:
            others = drivers.columns[:last][np.abs(loadings) > 1e-4 * np.abs(loadings).max()]
            raise InputError(
                f"{what}, column {drivers.columns[last]}: is collinear with {listed(others)}, so "
                "their effects cannot be told apart. Leave one of them out."
            )


def variance_inflation(drivers: pd.DataFrame) -> pd.Series:
    """``1 / (1 - R^2)`` of each driver on the others and a constant. Above 10 is high.

    Args:
        drivers: One column of numbers a driver, without the constant.
    """
    check_drivers(drivers)
    products = _correlations(drivers.to_numpy(float), centre=True)
    return pd.Series(np.diag(np.linalg.inv(products)), index=drivers.columns)


def _correlations(values: FloatArray, centre: bool) -> FloatArray:
    """Summed block by block, so that millions of rows need no second copy."""
    middle = values.mean(axis=0) * centre
    products = np.zeros((values.shape[1],) * 2)
    for start in range(0, len(values), 8192):
        block = values[start : start + 8192] - middle
        products += block.T @ block
    lengths = np.sqrt(np.diag(products))
    return np.asarray(products / lengths / lengths[:, None])


@dataclass(frozen=True)
class ForecastErrors:
    """Measures of ``forecast - actual``, in their units.

    Attributes:
        rmse: The root of the weighted mean square.
        mae: The weighted mean of the absolute errors.
        bias: The weighted mean. It is positive if the forecast is too high.
        largest: The largest absolute error.
        count: How many values were compared.
    """

    rmse: float
    mae: float
    bias: float
    largest: float
    count: int


def forecast_errors(
    actual: ArrayLike, forecast: ArrayLike, weights: ArrayLike | None = None
) -> ForecastErrors:
    """How far a forecast missed, wherever there is an actual value.

    Args:
        actual: What came, with NaN where it is unknown.
        forecast: Matched by position, or one number for all. A NaN that counts gives NaN errors.
        weights: By default equal. A value of weight 0 is left out.
    """
    actual, forecast, weights = np.broadcast_arrays(
        *(np.asarray(a, dtype=float) for a in (actual, forecast, 1 if weights is None else weights))
    )
    known = ~np.isnan(actual) & (weights > 0)
    if not known.any():
        return ForecastErrors(np.nan, np.nan, np.nan, np.nan, 0)
    errors, shares = (forecast - actual)[known], weights[known] / weights[known].sum()
    return ForecastErrors(
        float(np.sqrt(shares @ errors**2)),
        float(shares @ np.abs(errors)),
        float(shares @ errors),
        float(np.abs(errors).max()),
        len(errors),
    )


def compare_forecasts(
    actual: ArrayLike, forecasts: Mapping[str, ArrayLike], weights: ArrayLike | None = None
) -> pd.DataFrame:
    """One row a model, from the smallest root mean square error to the largest.

    Args:
        actual: What came, with NaN where it is unknown.
        forecasts: By the model's name, as ``forecast_errors`` takes one.
        weights: By default equal.

    Example:
        >>> from xl_behavior import estimation
        >>> estimation.compare_forecasts([10, 20], {"Flat": 15, "High": [11, 21]})
          Model  RMSE  MAE  Bias  Largest error
        0  High   1.0  1.0   1.0            1.0
        1  Flat   5.0  5.0   0.0            5.0
    """
    errors = {name: forecast_errors(actual, values, weights) for name, values in forecasts.items()}
    rows = [(name, e.rmse, e.mae, e.bias, e.largest) for name, e in errors.items()]
    table = pd.DataFrame(rows, columns=["Model", "RMSE", "MAE", "Bias", "Largest error"])
    return table.sort_values("RMSE", kind="stable", ignore_index=True)
