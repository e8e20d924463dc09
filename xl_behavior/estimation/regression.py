"""Least squares with standard errors, checks on its drivers, and errors out of sample."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from xl_behavior.arrays import FloatArray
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


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """A fitted ``y = X b + e``. Fitted values and residuals are in the units of ``y``."""

    coefficients: pd.Series
    covariance: FloatArray
    fitted: FloatArray
    residuals: FloatArray
    residual_sd: float
    """The standard deviation of a residual of weight 1."""
    r_squared: float
    degrees_of_freedom: int

    @property
    def standard_errors(self) -> pd.Series:
        return pd.Series(np.sqrt(np.diag(self.covariance)), index=self.coefficients.index)

    def predict(self, drivers: pd.DataFrame) -> FloatArray:
        """``X b`` for new rows. Drivers are matched by name."""
        rows = drivers if CONSTANT in drivers else drivers.assign(**{CONSTANT: 1.0})
        return np.asarray(rows[self.coefficients.index].to_numpy(float) @ self.coefficients.array)

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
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
    """Minimise ``sum(w (y - X b)^2)``, with a first term named ``CONSTANT`` unless told not to.

    Standard errors assume independent residuals with variance in proportion to ``1 / w``. With
    ``newey_west_lags`` they allow for autocorrelation up to that lag instead, with Bartlett's
    weights and the factor ``n / (n - k)``. ``what`` names the input in messages.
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
    """``1 / (1 - R^2)`` of each driver on the others and a constant. Above 10 is high."""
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
    """Measures of ``forecast - actual``, in their units. A positive bias is too high a forecast."""

    rmse: float
    mae: float
    bias: float
    largest: float
    count: int


def forecast_errors(
    actual: ArrayLike, forecast: ArrayLike, weights: ArrayLike | None = None
) -> ForecastErrors:
    """Errors by position, where there is an actual value. A missing forecast there gives NaN."""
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
    """One row a model, from the smallest root mean square error to the largest."""
    errors = {name: forecast_errors(actual, values, weights) for name, values in forecasts.items()}
    rows = [(name, e.rmse, e.mae, e.bias, e.largest) for name, e in errors.items()]
    table = pd.DataFrame(rows, columns=["Model", "RMSE", "MAE", "Bias", "Largest error"])
    return table.sort_values("RMSE", kind="stable", ignore_index=True)
