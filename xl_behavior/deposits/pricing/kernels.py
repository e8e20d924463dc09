"""Compiled loops for deposit rates: linked products on many paths, and the global search.

A point is intercept, beta, speed up and speed down, and a population has one point a column.
Each month is stepped for all points or paths at once, so the processor takes several at a time.
"""

from typing import Annotated

import numpy as np

from xl_behavior.arrays import FloatArray
from xl_behavior.compiling import Floats2, Integers1, Reads, Writes, kernel, part

MISFIT = 1e3
"""Added to the cost of a point beyond the error limit, so that any point within it wins."""


@part(inline="always")
def _step(rate: float, target: float, floor: float, up: float, down: float, lowest: float) -> float:
    gap = (target if target > floor else floor) - rate
    moved = rate + (up if gap > 0 else down) * gap
    return moved if moved > lowest else lowest


@kernel()
def simulate_linked(
    rates: Annotated[np.ndarray, Writes(float, 3)],
    market: Floats2,
    terms: Floats2,
    order: Integers1,
    floor_products: Integers1,
    hard: Annotated[np.ndarray, Reads(bool)],
) -> None:
    """Fill ``rates``, which is products by months by paths, with the products in ``order``.

    A row of ``terms`` is a product's point, floor, spread and start rate (NaN: its first target).
    """
    months, paths = market.shape
    last, no_link = np.empty(paths), np.full(paths, -np.inf)
    for month in range(months):
        now = market[month]
        for product in order:
            intercept, beta, up, down, level, spread, start = terms[product]
            other = floor_products[product]
            linked = rates[other, month] if other >= 0 else no_link
            if month == 0:
                first = np.maximum(intercept + beta * now, np.maximum(linked + spread, level))
                last[:] = first if np.isnan(start) else np.full(paths, start)
            before, paid = rates[product, month - 1] if month else last, rates[product, month]
            is_hard = hard[product]
            for k in range(paths):
                floor = linked[k] + spread
                floor = floor if floor > level else level
                lowest = floor if is_hard else -np.inf
                paid[k] = _step(before[k], intercept + beta * now[k], floor, up, down, lowest)


@kernel()
def errors(points: Floats2, series: Floats2, one_step: bool) -> FloatArray:
    """Each point's RMSE from the second month on.

    The rows of ``series`` are the actual rate, the market rate, the floor of the target and the
    floor of the rate paid. With ``one_step`` each month starts from the actual rate.
    """
    return _errors(points, series, one_step)


@part()
def _errors(points: FloatArray, series: FloatArray, one_step: bool) -> FloatArray:
    intercept, beta, speed_up, speed_down = points[0], points[1], points[2], points[3]
    size, months = points.shape[1], series.shape[1]
    rates, squares = np.full(size, series[0, 0]), np.zeros(size)
    for month in range(1, months):
        actual, market = series[0, month], series[1, month]
        floor, lowest = series[2, month], series[3, month]
        for k in range(size):
            target = intercept[k] + beta[k] * market
            rate = _step(rates[k], target, floor, speed_up[k], speed_down[k], lowest)
            squares[k] += (rate - actual) ** 2
            rates[k] = actual if one_step else rate
    return np.sqrt(squares / (months - 1))


@part()
def _costs(
    points: FloatArray, series: FloatArray, one_step: bool, limit: float, goal: FloatArray
) -> FloatArray:
    """The error, or within a ``limit`` on it the distance to ``goal[0]`` times ``goal[1]``."""
    cost = _errors(points, series, one_step)
    if limit > 0:
        for k in range(len(cost)):
            if cost[k] > limit:
                cost[k] += MISFIT
            else:
                cost[k] = 0.0
                for i in range(4):
                    cost[k] += goal[1, i] * abs(points[i, k] - goal[0, i])
    return cost


@kernel()
def evolve(
    points: Annotated[np.ndarray, Writes(float, 2)],
    box: Floats2,
    series: Floats2,
    one_step: bool,
    limit: float,
    goal: Floats2,
    tribe: int,
    generations: int,
    tolerance: float,
    random: np.random.Generator,
) -> tuple[FloatArray, bool]:
    """Differential evolution, in place, within the lowest and highest rows of ``box``.

    The points breed in separate tribes of ``tribe``, so that several valleys are followed at
    once. Returns their costs, and whether most came within ``tolerance`` of the best.
    """
    size = points.shape[1]
    cost = _costs(points, series, one_step, limit, goal)
    trial = np.empty_like(points)
    for _ in range(generations):
        if 2 * (cost <= cost.min() + tolerance).sum() > size:
            return cost, True
        for k in range(size):
            first = k - k % tribe
            one, two, three, four, step = _draw(random.random(), tribe)
            leader = first + (one if cost[first + one] < cost[first + two] else two)
            for i in range(4):
                stray = points[i, first + three] - points[i, first + four]
                value = points[i, k] + step * (points[i, leader] - points[i, k] + stray)
                if value < box[0, i]:
                    value = (box[0, i] + points[i, k]) / 2
                elif value > box[1, i]:
                    value = (box[1, i] + points[i, k]) / 2
                trial[i, k] = value
        trial_cost = _costs(trial, series, one_step, limit, goal)
        for k in range(size):
            if trial_cost[k] <= cost[k]:
                cost[k] = trial_cost[k]
                for i in range(4):
                    points[i, k] = trial[i, k]
    return cost, False


@part(inline="always")
def _draw(uniform: float, tribe: int) -> tuple[int, int, int, int, float]:
    """Four members of a tribe, the last two distinct, and a step, from the bits of one number."""
    bits = int(uniform * 2**50)
    one, two = ((bits & 1023) * tribe) >> 10, ((bits >> 10 & 1023) * tribe) >> 10
    three = ((bits >> 20 & 1023) * tribe) >> 10
    four = three + 1 + (((bits >> 30 & 1023) * (tribe - 1)) >> 10)
    return one, two, three, four - tribe * (four >= tribe), 0.5 + (bits >> 40) / 2048
