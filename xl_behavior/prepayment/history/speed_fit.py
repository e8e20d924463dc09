"""Weighted non-linear least squares on the cells of a history."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.prepayment.history.speed_cells import SpeedCells
from xl_behavior.progress import Progress

UNSETTLED = "The search stopped before it settled. Give a longer history."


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
    return np.sqrt(exposure / exposure.sum()) / cells.mean_share
