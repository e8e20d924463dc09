"""Weighted non-linear least squares on the cells of a history, and its test on later months."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.estimation.regression import forecast_errors
from xl_behavior.prepayment.speed_cells import SpeedCells
from xl_behavior.progress import Progress

__all__ = ["SpeedTest"]

FITTED, TESTED, CONSTANT = "Fitted on all", "Fitted on earlier", "Constant"


@dataclass(frozen=True, eq=False)
class Solution:
    values: FloatArray
    jacobian: FloatArray
    residuals: FloatArray
    at_bound: BoolArray
    converged: bool

    def standard_errors(self, periods: ArrayLike, transform: FloatArray) -> FloatArray:
        """Of ``transform @ values``. Missing where the data do not determine it.

        Errors may be of any size and related within a period, as they are under a common shock.
        """
        lengths = np.linalg.norm(self.jacobian, axis=0)
        lengths = np.where(lengths > 1e-9 * lengths.max(), lengths, np.inf)
        scaled = self.jacobian / lengths
        sizes, directions = np.linalg.eigh(scaled.T @ scaled)
        known = sizes > 1e-11 * sizes.max()
        bread = (directions[:, known] / sizes[known]) @ directions[:, known].T
        scores = pd.DataFrame(scaled * self.residuals[:, None]).groupby(np.asarray(periods)).sum()
        spread = (transform / lengths) @ bread @ scores.to_numpy().T
        errors = np.sqrt((spread**2).sum(axis=1) * len(scores) / (len(scores) - 1))
        loose = np.linalg.norm(directions[:, ~known], axis=1) > 1e-3
        return np.where(np.abs(transform) @ loose > 0, np.nan, errors)


def solve(
    residuals: Callable[[FloatArray], FloatArray],
    starts: Sequence[ArrayLike],
    bounds: tuple[ArrayLike, ArrayLike],
    progress: Progress,
) -> Solution:
    """The lowest sum of squares within the bounds that a search from any start finds."""
    found: list[optimize.OptimizeResult] = []

    def watched(values: FloatArray) -> FloatArray:
        progress(len(found) / len(starts), "Fitting")
        return residuals(values)

    low, high = (np.asarray(bound, dtype=float) for bound in bounds)
    for start in starts:
        found.append(
            optimize.least_squares(
                watched,
                np.clip(np.asarray(start, dtype=float), low, high),
                bounds=(low, high),
                x_scale=high - low,
                ftol=1e-9,
                gtol=1e-12,
                max_nfev=300,
            )
        )
    best = min(found, key=lambda result: result.cost)
    at_bound = np.minimum(best.x - low, high - best.x) < 1e-4 * (high - low)
    return Solution(best.x, best.jac, best.fun, at_bound, best.status > 0)


def weights(cells: SpeedCells) -> FloatArray:
    """What multiplies each cell's error, so that squares are weighted by exposure."""
    exposure = cells.frame["exposure"].to_numpy()
    return np.sqrt(exposure / exposure.sum()) / mean_share(cells)


def mean_share(cells: SpeedCells) -> float:
    return float(cells.frame["prepaid"].sum() / cells.frame["exposure"].sum())


def mean_cpr(cells: SpeedCells) -> float:
    return float(cells.cpr(mean_share(cells)))


@dataclass(frozen=True, eq=False)
class SpeedTest:
    """The pool's actual CPR by period beside models, of which none but one saw the last months."""

    by_month: pd.DataFrame
    held_out: BoolArray

    @property
    def errors(self) -> pd.DataFrame:
        """Errors in the pool's CPR, each period alike. The bias is the model less the actual."""
        rows = []
        for name in self.by_month.columns.drop(["Exposure", "Actual"]):
            if name != FITTED or not self.held_out.any():
                inside, later = self.by_month[~self.held_out], self.by_month[self.held_out]
                out = forecast_errors(later["Actual"], later[name]) if len(later) else None
                rmse = forecast_errors(inside["Actual"], inside[name]).rmse
                rows.append((name, rmse, out.rmse if out else np.nan, out.bias if out else np.nan))
        columns = ["RMSE in sample", "RMSE out of sample", "Bias out of sample"]
        return pd.DataFrame(rows, columns=["Model", *columns]).set_index("Model")

    @property
    def warnings(self) -> tuple[str, ...]:
        errors = self.errors["RMSE out of sample"]
        if not self.held_out.any() or errors[TESTED] <= errors.min() + 1e-6:
            return ()
        return (
            f"On the held-out months the fit has an RMSE of {errors[TESTED]:.2%} CPR, worse than "
            f"{errors.min():.2%} for the model {errors.idxmin()}. Do not rely on it without a "
            "longer history or a reason.",
        )


def hold_out(cells: SpeedCells, earlier: SpeedCells, speeds: Mapping[str, ArrayLike]) -> SpeedTest:
    """Compare speeds by cell with the actual ones, and with the mean of the earlier cells."""
    by_month = cells.pooled(cells.frame["month"], {**speeds, CONSTANT: mean_cpr(earlier)})
    return SpeedTest(by_month, np.asarray(by_month.index > earlier.months[-1]))
