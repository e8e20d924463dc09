"""The compiled simulation of ratings, for one block of paths."""

import numpy as np

from xl_behavior.credit_lines.kernel_data import FACTOR_BINS, FACTOR_RANGE, Block, Ratings, Work
from xl_behavior.credit_lines.random_numbers import (
    FACTORS,
    FINE_RATINGS,
    RATINGS,
    compiled,
    fill_normals,
    fill_words,
    fine_bits,
    month_row,
    normal,
)


@compiled
def _factor_bin(factor: float) -> np.uint32:
    place = (factor + FACTOR_RANGE) * (FACTOR_BINS / (2 * FACTOR_RANGE))
    return np.uint32(np.int32(min(max(place, 0.0), FACTOR_BINS - 1.0)))


@compiled
def draw_factors(ratings: Ratings, block: Block, work: Work) -> None:
    """Fill the block's factors and bounds."""
    words, normals, listed = work.factor_words, work.normals, work.listed
    industries, months, count = block.factors.shape
    for month in range(months):
        for source in range(industries):
            if month % 4 == 0:
                fill_words(words[source], block.paths, month // 4, source, FACTORS, block.seed)
            fill_normals(normals[source], words[source, month % 4], listed)
        for industry in range(industries):
            factor, shift = block.factors[industry, month], ratings.shifts[industry, month]
            for path in range(count):
                factor[path] = shift
            for source in range(industry + 1):
                loading, independent = ratings.loadings[industry, source], normals[source]
                for path in range(count):
                    factor[path] += loading * independent[path]
            for path in range(count):
                listed[path] = _factor_bin(factor[path])
            stays, bounds = ratings.stays[industry], block.all_stay[industry, month]
            for path in range(count):
                bounds[path] = stays[listed[path]]


@compiled
def list_flagged(work: Work) -> int:
    """List the few flagged paths in order, without a branch to mispredict. Returns their number."""
    words = count = np.uint64(0)
    for word in range(len(work.flag_words)):
        work.places[words] = word
        words += np.uint64(work.flag_words[word] != 0)
    for word in work.places[:words]:
        for offset in range(8):
            path = np.uint64(8) * word + np.uint64(offset)
            work.listed[count] = path
            count += work.flags[path]
    return int(count)


@compiled
def move_ratings(
    ratings: Ratings, block: Block, work: Work, customer: int, industry: int, month: int
) -> int:
    """Move one customer's grades by a month. Lists the paths on which they may have changed, and
    returns their number.

    Most draws keep every rating. For the others, 16 bits put the asset return in a narrow range,
    and only if that holds a threshold are more bits drawn.
    """
    halves, grades, listed, flags = work.halves, work.grades, work.listed, work.flags
    row = month_row(work.rating_words, block.paths, month, customer, RATINGS, block.seed)
    words = work.rating_words[row]
    bounds, shift = block.all_stay[industry, month], np.uint32(16 * (month % 2))
    for path in range(len(halves)):
        half = halves[path] = np.uint16(np.uint32(words[path] >> shift))
        flags[path] = np.uint16(half - bounds[path]) >= np.uint16(bounds[path] >> 16)
    factor, noise, count = block.factors[industry, month], ratings.noise[industry], np.uint64(0)
    for path in listed[: list_flagged(work)]:
        low = factor[path] + noise * ratings.quantiles[halves[path]]
        high = factor[path] + noise * ratings.quantiles[halves[path] + np.uint64(1)]
        grade, listed[count] = np.uint64(grades[path]), path
        floor, ceiling = (
            ratings.thresholds[grade, grade + np.uint64(1)],
            ratings.thresholds[grade, grade],
        )
        count += np.uint64((low < floor) | (high > ceiling))
    for path in listed[:count]:
        draw, thresholds = np.uint64(halves[path]), ratings.thresholds[grades[path]]
        grade = _grade(thresholds, factor[path] + noise * ratings.quantiles[draw])
        if factor[path] + noise * ratings.quantiles[draw + np.uint64(1)] > thresholds[grade]:
            own = block.paths[path : path + 1]
            fine = fine_bits(work.fine_words, own, month, customer, FINE_RATINGS, block.seed)
            grade = _grade(thresholds, factor[path] + noise * normal(halves[path] << 16 | fine))
        grades[path] = grade
    return int(count)


@compiled
def _grade(thresholds: np.ndarray, asset_return: float) -> int:
    grade = -1
    for place in range(len(thresholds)):
        grade += asset_return < thresholds[place]
    return grade
