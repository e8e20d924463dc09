"""The compiled simulation of ratings, for one block of paths."""

import math

import numpy as np

from xl_behavior.compiling import borrowed, kernel
from xl_behavior.credit_lines.simulation.kernel_data import (
    DRAWS_A_QUANTILE,
    FACTOR_BINS,
    FACTOR_RANGE,
    Block,
    Ratings,
    Work,
)
from xl_behavior.credit_lines.simulation.random_numbers import (
    CRISES,
    FACTORS,
    FINE_RATINGS,
    RATINGS,
    fill_draws,
    fill_normals,
    fill_words,
    fine_bits,
    inlined,
    normal,
)

_BYTE_PLACES = np.uint64(0x0001020304050607)
"""Times a word whose only flag is in byte n, this has n in its top byte."""


@inlined
def _factor_bin(factor: float) -> np.uint32:
    place = (factor + FACTOR_RANGE) * (FACTOR_BINS / (2 * FACTOR_RANGE))
    return np.uint32(np.int32(min(max(place, 0.0), FACTOR_BINS - 1.0)))


@kernel()
def draw_factors(ratings: Ratings, block: Block, work: Work) -> None:
    """Fill the block's factors, bounds and weights."""
    ratings, block, work = borrowed((ratings, block, work))
    words, normals, listed = work.factor_words, work.normals, work.listed
    industries, months, count = block.factors.shape
    chance, crises, odds = ratings.crisis_chance, work.places, block.weights
    fill_words(work.words, block.paths, 0, 0, CRISES, block.seed)
    for path in range(count):
        odds[path] = 0.0
        crises[path] = min(work.words[0, path] / 2.0**32 / chance, 1) * months if chance else 0
    for month in range(months):
        for source in range(industries):
            if month % 4 == 0:
                fill_words(words[source], block.paths, month // 4, source, FACTORS, block.seed)
            fill_normals(normals[source], words[source, month % 4], listed)
        for industry in range(industries):
            factor, shift = block.factors[industry, month], ratings.shifts[industry, month]
            for path in range(count):
                factor[path] = shift
            for path in range(count if chance else 0):
                factor[path] += ratings.crisis[industry] * (crises[path] == month)
            for source in range(industry + 1):
                loading, independent = ratings.loadings[industry, source], normals[source]
                for path in range(count):
                    factor[path] += loading * independent[path]
            for path in range(count):
                listed[path] = _factor_bin(factor[path])
            stays, bounds = ratings.stays[industry], block.all_stay[industry, month]
            for path in range(count):
                listed[path] = stays[listed[path]]
            for path in range(count):
                bounds[0, path] = listed[path]
            for path in range(count):
                bounds[1, path] = listed[path] >> 16
        for path in range(count if chance else 0):
            exponent = 0.0
            for industry in range(industries):
                usual = ratings.shifts[industry, month] + ratings.crisis[industry] / 2
                exponent += ratings.crisis_slopes[industry] * (
                    block.factors[industry, month, path] - usual
                )
            odds[path] += math.exp(exponent)
    for path in range(count):
        block.weights[path] = 1 / (1 - chance + chance * odds[path] / months)


@inlined
def list_flagged(work: Work) -> int:
    """List the few flagged paths in order, skipping eight at a time. Returns their number."""
    words = count = np.uint64(0)
    for word in range(len(work.flag_words)):
        work.places[words] = word
        words += np.uint64(work.flag_words[word] != 0)
    for word in work.places[:words]:
        flags = work.flag_words[word]
        while flags:
            others = flags & flags - np.uint64(1)
            offset = (flags ^ others) * _BYTE_PLACES >> np.uint64(56)
            work.listed[count] = np.uint64(8) * word + offset
            flags, count = others, count + np.uint64(1)
    return int(count)


@inlined
def move_ratings(
    ratings: Ratings, block: Block, work: Work, customer: int, industry: int, month: int
) -> int:
    """Move one customer's grades by a month. Lists the paths on which they may have changed, and
    returns their number.

    Most draws keep every rating. For the others, a table puts the asset return in a narrow range,
    and only if that holds a threshold are more bits drawn.
    """
    grades, listed, flags = work.grades, work.listed, work.flags
    fill_draws(work.rating_draws, work.words, block.paths, month, customer, RATINGS, block.seed)
    draws, bounds = work.rating_draws[month % 8], block.all_stay[industry, month]
    for path in range(len(draws)):
        flags[path] = np.uint16(draws[path] - bounds[0, path]) >= bounds[1, path]
    factor, noise, count = block.factors[industry, month], ratings.noise[industry], np.uint64(0)
    for path in listed[: list_flagged(work)]:
        low, high = _return_range(ratings, factor[path], noise, draws[path])
        grade, listed[count] = np.uint64(grades[path]), path
        floor, ceiling = (
            ratings.thresholds[grade, grade + np.uint64(1)],
            ratings.thresholds[grade, grade],
        )
        count += np.uint64((low < floor) | (high > ceiling))
    for path in listed[:count]:
        low, high = _return_range(ratings, factor[path], noise, draws[path])
        thresholds = ratings.thresholds[grades[path]]
        moved = _grade(thresholds, low)
        if high > thresholds[moved]:
            fine = fine_bits(block.paths[path], month, customer, FINE_RATINGS, block.seed)
            moved = _grade(thresholds, factor[path] + noise * normal(draws[path] << 16 | fine))
        grades[path] = moved
    return int(count)


@inlined
def _return_range(
    ratings: Ratings, factor: float, noise: float, draw: np.uint16
) -> tuple[float, float]:
    """Bounds on the asset return of a 16-bit draw."""
    place = draw // np.uint64(DRAWS_A_QUANTILE)
    low, high = ratings.quantiles[place], ratings.quantiles[place + np.uint64(1)]
    return factor + noise * low, factor + noise * high


@inlined
def _grade(thresholds: np.ndarray, asset_return: float) -> int:
    grade = -1
    for place in range(len(thresholds)):
        grade += asset_return < thresholds[place]
    return grade
