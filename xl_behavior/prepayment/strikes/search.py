"""Fitting a distribution of strikes to observed shares, by binomial quasi-likelihood."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import optimize, special

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.estimation import Strikes
from xl_behavior.estimation.regression import coefficient_table
from xl_behavior.prepayment.strikes.model import (
    MOST_STRIKE,
    STRIKE_LABELS,
    strikes_from_parameters,
)

LEAST_SHARE = 1e-12
"""A model's share is held this far from 0 and 1, so that the likelihood is finite."""
NARROWEST = 1e-3
"""The least spread of strikes, as a share of the range that the data cover."""
FEWEST_GROUPS = 8

Predict = Callable[[Strikes, FloatArray], FloatArray]
"""The shares of the rows, from strikes and the model's other parameters."""


@dataclass(frozen=True, eq=False)
class StrikeEstimate:
    """``deviance`` is the weighted mean deviance of the rows: the less, the better the fit."""

    strikes: Strikes
    others: FloatArray
    deviance: float
    table: pd.DataFrame
    """Estimates with their standard errors, which are missing for one on a bound."""
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class ShareProblem:
    """Rows with a ``share``, a ``weight`` and a ``group``, within which errors may be related.

    ``span`` is the range of the levels at which strikes were tested. ``others`` names the further
    parameters, each from 0 to 1, with their starting values. No uniform strike is put below
    ``floor``, where the data cannot see one.
    """

    rows: pd.DataFrame
    predict: Predict
    span: tuple[float, float]
    others: dict[str, float]
    floor: float = -MOST_STRIKE

    def fit(self, family: str) -> StrikeEstimate:
        """A search from the best points of a grid, without derivatives, as uniform shares kink."""
        low, high = self._bounds(family)
        size = np.array([self._width, self._width, *(max(v, 0.01) for v in self.others.values())])
        share, weight = self.rows["share"].to_numpy(), self.rows["weight"].to_numpy()

        def deviance(point: FloatArray) -> float:
            if family == "uniform" and point[1] - point[0] < NARROWEST * self._width:
                return 1e9
            fitted = self._shares(family, point)
            misfit = special.rel_entr(share, fitted) + special.rel_entr(1 - share, 1 - fitted)
            return float(2 * misfit @ weight / weight.sum())

        def refined(start: FloatArray, within: float) -> FloatArray:
            moves = 0.1 * size * np.where(start + 0.1 * size > high, -1, 1)
            simplex = np.vstack([start, start + np.diag(moves)]) / size
            found = optimize.minimize(
                lambda scaled: deviance(scaled * size),
                start / size,
                method="Nelder-Mead",
                bounds=optimize.Bounds(low / size, high / size),
                options={"initial_simplex": simplex, "xatol": within, "fatol": 1, "maxfev": 1_500},
            )
            return np.asarray(np.clip(found.x * size, low, high))

        starts = sorted((np.clip(start, low, high) for start in self._grid(family)), key=deviance)
        best = refined(min((refined(start, 1e-2) for start in starts[:2]), key=deviance), 1e-6)
        free = (best - low > 1e-4 * size) & (high - best > 1e-4 * size)
        estimates = pd.Series(best, [*STRIKE_LABELS[family], *self.others])
        errors = self._standard_errors(family, best, free, 1e-5 * size)
        strikes = strikes_from_parameters(family, *best[:2].tolist())
        table = coefficient_table(estimates, errors, max(self.rows["group"].nunique() - 1, 1))
        unseen = family == "uniform" and best[0] - self.floor <= 1e-4 * self._width
        warnings = self._warnings(strikes, estimates[:2], errors, free | [unseen, *free[1:]])
        return StrikeEstimate(strikes, best[2:], deviance(best), table, tuple(warnings))

    @property
    def _width(self) -> float:
        return self.span[1] - self.span[0]

    def _shares(self, family: str, point: FloatArray) -> FloatArray:
        strikes = strikes_from_parameters(family, point[0], point[1])
        return np.clip(self.predict(strikes, point[2:]), LEAST_SHARE, 1 - LEAST_SHARE)

    def _bounds(self, family: str) -> tuple[FloatArray, FloatArray]:
        least = max(NARROWEST * self._width, 1e-7)
        low = {
            "uniform": [self.floor, self.floor + least],
            "normal": [-MOST_STRIKE, least],
            "lognormal": [least, least],
        }[family]
        count = len(self.others)
        return np.array(low + [0.0] * count), np.array([MOST_STRIKE] * 2 + [1.0] * count)

    def _grid(self, family: str) -> Iterator[Sequence[float]]:
        for place, spread in product((0, 0.2, 0.4, 0.7, 1, 2, 4), (0.05, 0.15, 0.4, 1, 3)):
            mean, deviation = self.span[0] + place * self._width, spread * self._width
            pair = [mean - 2 * deviation, mean + 2 * deviation]
            yield [*(pair if family == "uniform" else [mean, deviation]), *self.others.values()]

    def _standard_errors(
        self, family: str, best: FloatArray, free: BoolArray, steps: FloatArray
    ) -> FloatArray:
        """The sandwich estimator, with each group as one independent observation."""
        errors, groups = np.full(len(best), np.nan), self.rows["group"].nunique()
        if groups < FEWEST_GROUPS or not free.any():
            return errors
        fitted = self._shares(family, best)
        slopes = np.column_stack(
            [
                (self._shares(family, best + move) - self._shares(family, best - move))
                / (2 * move.sum())
                for move in np.diag(steps)[free]
            ]
        )
        weighted = slopes * (self.rows["weight"].to_numpy() / (fitted * (1 - fitted)))[:, None]
        misses = weighted * (self.rows["share"].to_numpy() - fitted)[:, None]
        scores = pd.DataFrame(misses).groupby(self.rows["group"].to_numpy()).sum().to_numpy()
        information = weighted.T @ slopes
        if np.linalg.cond(information) < 1e14:
            influence = np.linalg.solve(information, scores.T)
            errors[free] = np.sqrt((influence**2).sum(axis=1) * groups / (groups - free.sum()))
        return errors

    def _warnings(
        self, strikes: Strikes, estimates: pd.Series, errors: FloatArray, free: BoolArray
    ) -> Iterator[str]:
        remedy = "Give a history with wider moves in rates, or set the strikes by expert opinion."
        for (name, value), error, inside in zip(estimates.items(), errors, free, strict=False):
            if not inside:
                yield f"{name} ended on its bound of {value:.4g}. {remedy}"
            elif error > 2 * strikes.deviation or error > self._width:
                yield f"{name} is {value:.4g} with a standard error of {error:.4g}. {remedy}"
        if np.isnan(errors[:2]).all() and free[:2].any():
            yield f"The history is too short or too even to give standard errors. {remedy}"
        if (reached := float(strikes.cdf(self.span[1]))) < 0.5:
            yield (
                f"The history's highest level of {self.span[1]:.2%} reaches only {reached:.0%} of "
                f"the fitted strikes. The rest follow from the distribution's shape. {remedy}"
            )
