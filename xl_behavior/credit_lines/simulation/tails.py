"""Quantiles of simulated paths, with their intervals and the mean beyond them."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.simulation.levels import level_name
from xl_behavior.display import frozen_result

__all__ = ["Tails"]

FEWEST_TAIL_PATHS = 10


@frozen_result()
class Tails:
    """Statistics over the paths. All but the first two are by level, and then by month.

    Those of the paths' peaks have no axis of months.

    Attributes:
        mean: Over all paths.
        standard_error: Of that mean.
        quantile: The order statistic at ``ceil(paths * level)``, or its like for weighted paths.
        lower, upper: Its interval. A bound is NaN where there are too few paths for one.
        shortfall: The mean of the paths beyond the quantile.
    """

    mean: FloatArray
    standard_error: FloatArray
    quantile: FloatArray
    lower: FloatArray
    upper: FloatArray
    shortfall: FloatArray


def rank(paths: int, level: float) -> int:
    """``ceil(paths * level)``, without the rounding that makes 100 * 0.07 exceed 7."""
    return max(math.ceil(round(paths * level, 6)), 1)


def paths_beyond(paths: int, level: float) -> int:
    """How many of the worst paths make up the tail. It has at least the worst."""
    return max(paths - rank(paths, level), 1)


def tails_of(
    values: FloatArray,
    levels: Sequence[float],
    confidence: float = 0.95,
    weights: FloatArray | None = None,
) -> Tails:
    """Of values whose last axis is the path. A quantile is the order statistic at ``rank``.

    The number of paths under a true quantile is binomial, which gives two order statistics that
    enclose it with at least ``confidence``, whatever the distribution.
    """
    if weights is not None:
        rows = [_weighted(row, levels, confidence, weights) for row in np.atleast_2d(values)]
        stacked = (np.stack(own, axis=-1) for own in zip(*rows, strict=True))
        return Tails(*(own if values.ndim > 1 else own[..., 0] for own in stacked))
    paths, ordered = values.shape[-1], np.sort(values, axis=-1)

    def at(ranks: Sequence[int]) -> FloatArray:
        missing = np.full(values.shape[:-1], np.nan)
        return np.array([ordered[..., r - 1] if 1 <= r <= paths else missing for r in ranks])

    def binomial_quantile(level: float, chance: float) -> int:
        return bisect_left(range(paths), chance, key=lambda k: special.bdtr(k, paths, level))

    outside = (1 - confidence) / 2
    return Tails(
        ordered.mean(axis=-1),
        ordered.std(axis=-1) / math.sqrt(max(paths - 1, 1)),
        at([rank(paths, level) for level in levels]),
        at([binomial_quantile(level, outside) for level in levels]),
        at([binomial_quantile(level, 1 - outside) + 1 for level in levels]),
        np.array([ordered[..., -paths_beyond(paths, level) :].mean(axis=-1) for level in levels]),
    )


def worst_paths(values: FloatArray, level: float, weights: FloatArray | None) -> IntArray:
    """The paths that make up the tail, which has at least the worst."""
    ranking = np.argsort(values, kind="stable")[::-1]
    if weights is None:
        return ranking[: paths_beyond(len(values), level)]
    return ranking[: max(_within(weights[ranking].cumsum() / weights.sum(), 1 - level), 1)]


def _within(chances: FloatArray, chance: float) -> int:
    """How many of the worst paths together have no more than this chance. One path is left."""
    return min(int(np.searchsorted(chances, chance * (1 + 1e-9), "right")), len(chances) - 1)


def _weighted(
    values: FloatArray, levels: Sequence[float], confidence: float, weights: FloatArray
) -> list[FloatArray]:
    """The fields of ``Tails`` for one month. The chance beyond a quantile is a weighted mean, and
    so about normal. Its bounds give those of the quantile."""
    ranking = np.argsort(values, kind="stable")[::-1]
    worst, shares = values[ranking], weights[ranking] / weights.sum()
    chances, squares, sums = shares.cumsum(), (shares**2).cumsum(), (shares * worst).cumsum()
    by_level = []
    for tail in 1 - np.array(levels):
        place = _within(chances, tail)
        variance = (1 - tail) ** 2 * squares[place] + tail**2 * (squares[-1] - squares[place])
        margin = special.ndtri((1 + confidence) / 2) * np.sqrt(variance)
        lower = worst[_within(chances, tail + margin)] if tail + margin < 1 else np.nan
        above, last = _within(chances, tail - margin), max(place - 1, 0)
        upper = worst[above - 1] if above else np.nan
        by_level.append((worst[place], lower, upper, sums[last] / chances[last]))
    error = np.sqrt(np.sum((shares * (worst - sums[-1])) ** 2))
    return [sums[-1], error, *np.transpose(by_level)]


def too_few_paths(
    values: FloatArray, levels: Sequence[float], weights: FloatArray | None
) -> Iterator[str]:
    """A warning for the quantiles that too few paths lie beyond."""
    paths = len(values)
    if thin := [q for q in levels if len(worst_paths(values, q, weights)) < FEWEST_TAIL_PATHS]:
        needed = math.ceil(round(FEWEST_TAIL_PATHS / (1 - max(thin)), 3))
        yield (
            f"Too few paths for the quantile at {', '.join(map(level_name, thin))}: fewer than "
            f"{FEWEST_TAIL_PATHS} of {paths:,} lie beyond it. Set paths to at least {needed:,}."
        )
