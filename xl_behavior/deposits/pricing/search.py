"""The error surface of one product's history, and the global search over it."""

from dataclasses import dataclass

import numpy as np

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing import kernels

TRIBE = 24
ROUNDS = (15, 30, 50)
"""Generations after each of which neighbouring tribes merge, until one of the eight is left."""
TRIED_FOR_EACH_START = 8
ERROR_TOLERANCE = 1e-10
DISTANCE_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class ErrorSurface:
    """The RMSE of a product as a function of its four parameters, within bounds.

    ``series`` is as ``kernels.errors`` takes it, and ``box`` has the lowest and the highest
    value of each parameter as its rows.
    """

    series: FloatArray
    box: FloatArray
    one_step: bool
    seed: int
    generations: int

    def error(self, point: FloatArray) -> float:
        column = np.array(point, dtype=float).reshape(4, 1)
        return float(kernels.errors(column, self.series, self.one_step)[0])

    def lowest(self) -> tuple[FloatArray, bool]:
        """The point of least error, and whether the search converged."""
        point, converged = self._search(0.0, np.zeros((2, 4)), None, ERROR_TOLERANCE)
        limit = self.error(point) + ERROR_TOLERANCE
        for bound in self.box:
            point = self._snapped(point, bound, limit)
        return point, converged

    def nearest(
        self, goal: FloatArray, weights: FloatArray, limit: float, known: FloatArray
    ) -> FloatArray:
        """The point with an error within ``limit`` whose weighted moves from ``goal`` sum least.

        ``known`` is any point within the limit. The result is never further away than that.
        """
        point, _ = self._search(limit, np.array([goal, weights]), known, DISTANCE_TOLERANCE)
        return self._snapped(point, np.clip(goal, *self.box), limit * (1 + 1e-6))

    def _search(
        self, limit: float, goal: FloatArray, known: FloatArray | None, tolerance: float
    ) -> tuple[FloatArray, bool]:
        random = np.random.default_rng(self.seed)
        points = self._starts(random)
        if known is not None:
            points[:, 0] = known
        problem = (self.box, self.series, self.one_step, limit, goal, TRIBE)
        for generations in ROUNDS:
            most = min(generations, self.generations)
            cost, _ = kernels.evolve(points, *problem, most, tolerance, random)
            points = _best_of_each(points, cost, 2 * TRIBE, TRIBE)
        cost, converged = kernels.evolve(points, *problem, self.generations, tolerance, random)
        return points[:, cost.argmin()], converged

    def _starts(self, random: np.random.Generator) -> FloatArray:
        """Good scattered points, in order of their up speed, along which the valleys part."""
        size = 2 ** len(ROUNDS) * TRIBE * TRIED_FOR_EACH_START
        shares = random.random((4, size))
        shares[2].sort()
        shares[2:] **= 3  # A speed of 0.01 is as far from 0.1 as that is from 1.
        points = self.box[0][:, None] + shares * (self.box[1] - self.box[0])[:, None]
        # Most intercepts put the target near the mean rate.
        rates, market = self.series[:2]
        scatter = 2 * rates.std() * random.standard_normal(size) * random.random(size)
        central = np.clip(rates.mean() - points[1] * market.mean() + scatter, *self.box[:, 0])
        points[0] = np.where(random.random(size) < 0.75, central, points[0])
        errors = kernels.errors(points, self.series, self.one_step)
        return _best_of_each(points, errors, TRIED_FOR_EACH_START, 1)

    def _snapped(self, point: FloatArray, marks: FloatArray, limit: float) -> FloatArray:
        """The point, with what is a hair from its mark put on it, if the error allows."""
        for index in np.flatnonzero(np.abs(point - marks) < [1e-6, 1e-4, 1e-4, 1e-4]):
            trial = point.copy()
            trial[index] = marks[index]
            if self.error(trial) <= limit:
                point = trial
        return point


def _best_of_each(points: FloatArray, cost: FloatArray, group: int, kept: int) -> FloatArray:
    """The ``kept`` cheapest of each ``group`` of neighbouring points."""
    ranks = np.argsort(cost.reshape(-1, group), axis=1, kind="stable")[:, :kept]
    return points.take((ranks + group * np.arange(len(ranks))[:, None]).ravel(), axis=1)
