"""The compiled simulation of one block of paths.

Every inner loop runs over the paths, and either has no branch or one that is nearly always
taken the same way. Months count from 0 here.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from xl_behavior.credit_lines.random_numbers import (
    FACTORS,
    LINES,
    RATINGS,
    compiled,
    fill_normals,
    fill_words,
    normal,
)
from xl_behavior.credit_lines.states import CANCELLED, DEFAULTED, EXPIRED

DRAWN, OPENING, FLAG_BITS = 1, 2, 2
"""A state word holds these flags, and above them the state's place in the table of steps."""
ENDS = 1 << 31
"""The flag of a line that has just ended. The word then holds how, in place of a state."""
GONE = 0
FACTOR_BINS, FACTOR_RANGE = 512, 8.0
USAGE_LEVELS = 256
PERFORMING, FROZEN, FROZEN_LIMIT, CANCELLED_LIMIT = range(4)
"""Sums by path. All but the first are what enters in the month."""
NEW_DEFAULTED, NEW_EXPIRED, OPENING_PERFORMING, OPENING_FROZEN = range(1, 5)
"""Sums by segment, after PERFORMING."""


class Ratings(NamedTuple):
    """How ratings move."""

    loadings: np.ndarray
    """Industry by independent normal."""
    shifts: np.ndarray
    """Of the factors, by industry and month."""
    noise: np.ndarray
    """The standard deviation of a customer's own noise, by industry."""
    thresholds: np.ndarray
    stays: np.ndarray
    """By industry, factor bin and grade: the first word and the number of words with which a
    rating surely stays."""
    fall_grades: int
    fall_months: int
    cross_default: bool


class Customers(NamedTuple):
    grade: np.ndarray
    stressed_grade: np.ndarray
    industry: np.ndarray
    segment: np.ndarray
    first_line: np.ndarray


class Lines(NamedTuple):
    state: np.ndarray
    limit: np.ndarray
    drawn: np.ndarray
    steps: np.ndarray
    """Triples by state and signal: the word below which the event happens, and the state words
    without and with it."""
    usage: np.ndarray
    """By grade and level. The last level is the mean."""
    random_usage: bool


class Block(NamedTuple):
    """Some paths: their numbers, their factors, and the sums that the kernel adds to."""

    seed: int
    paths: np.ndarray
    factors: np.ndarray
    bins: np.ndarray
    by_path: np.ndarray
    by_segment: np.ndarray


@compiled
def draw_factors(ratings: Ratings, block: Block) -> None:
    """Fill the block's factors, and each one's place in the table of bounds."""
    industries, months, count = block.factors.shape
    grades = len(ratings.thresholds)
    words = np.empty((industries, 4, count), np.uint32)
    normals = np.empty((industries, count))
    for month in range(months):
        for source in range(industries):
            if month % 4 == 0:
                fill_words(words[source], block.paths, month // 4, source, FACTORS, block.seed)
            fill_normals(normals[source], words[source, month % 4])
        for industry in range(industries):
            factor, bins = block.factors[industry, month], block.bins[industry, month]
            factor[:] = ratings.shifts[industry, month]
            for source in range(industry + 1):
                loading, independent = ratings.loadings[industry, source], normals[source]
                for path in range(count):
                    factor[path] += loading * independent[path]
            for path in range(count):
                place = (factor[path] + FACTOR_RANGE) * (FACTOR_BINS / (2 * FACTOR_RANGE))
                bins[path] = np.int32(min(max(place, 0.0), FACTOR_BINS - 1.0)) * grades


@compiled
def move_ratings(
    ratings: Ratings,
    block: Block,
    industry: int,
    month: int,
    words: np.ndarray,
    grades: np.ndarray,
    moved: np.ndarray,
) -> int:
    """Move one customer's ratings by a month. Lists in ``moved`` the paths on which they may
    have changed, and returns how many those are."""
    bins, stays = block.bins[industry, month], ratings.stays[industry]
    count = 0
    for path in range(len(grades)):
        bounds = stays[np.uint64(bins[path]) + np.uint64(grades[path])]
        if np.uint32(words[path] - np.uint32(bounds)) >= np.uint32(bounds >> np.uint64(32)):
            moved[np.uint64(count)] = path
            count += 1
    factor, noise = block.factors[industry, month], ratings.noise[industry]
    for path in moved[:count]:
        asset_return = factor[path] + noise * normal(words[path])
        grade = 0
        for worse in range(1, len(ratings.thresholds)):
            grade += asset_return < ratings.thresholds[grades[path], worse]
        grades[path] = grade
    return count


@compiled
def _fill_signals(
    signals: np.ndarray, grades: np.ndarray, earlier: np.ndarray, fall: int, width: int
) -> None:
    for path in range(len(grades)):
        fallen = grades[path] >= np.uint8(earlier[path] + fall)
        signals[path] = grades[path] + (width if fallen else 0)


@compiled
def _step(steps: np.ndarray, states: np.ndarray, signals: np.ndarray, words: np.ndarray) -> bool:
    """Move one line by a month. Returns whether it ends on any path."""
    seen = np.uint64(0)
    for path in range(len(states)):
        place = np.uint64(states[path] >> np.uint32(FLAG_BITS)) + np.uint64(3) * signals[path]
        state = steps[place + np.uint64(1) + np.uint64(words[path] < steps[place])]
        states[path] = state
        seen |= np.uint64(state)
    return bool(seen >= ENDS)


@njit(cache=True, nogil=True, fastmath={"reassoc", "nnan", "nsz"})
def _add_performing(
    sums: np.ndarray, states: np.ndarray, usage: np.ndarray, limit: float, opening: float
) -> tuple[float, float]:
    """Add one line's amounts to each path. Returns their sum, and the opening loan's part."""
    total = of_opening = 0.0
    if opening == 0:
        for path in range(len(states)):
            amount = limit * usage[path]
            amount = amount if states[path] & DRAWN else 0.0
            sums[path] += amount
            total += amount
        return total, 0.0
    for path in range(len(states)):
        least = opening if states[path] & OPENING else 0.0
        amount = limit * usage[path]
        amount = max(amount if states[path] & DRAWN else 0.0, least)
        sums[path] += amount
        total += amount
        of_opening += least
    return total, of_opening


@compiled
def _end_line(
    lines: Lines,
    block: Block,
    line: int,
    month: int,
    segment: int,
    states: np.ndarray,
    levels: np.ndarray,
    history: np.ndarray,
    ended: np.ndarray,
) -> None:
    """Book the line where it has just been cancelled, or its loan has defaulted or expired."""
    limit = lines.limit[line]
    for path in range(len(states)):
        if states[path] < ENDS:
            continue
        how = -np.int64((states[path] - ENDS) >> FLAG_BITS)
        opening = lines.drawn[line] if states[path] & OPENING else 0.0
        states[path], ended[path] = GONE, True
        if how == CANCELLED:
            block.by_path[CANCELLED_LIMIT, month, path] += limit
            continue
        last_set = month + (how == EXPIRED)
        usage = lines.usage[history[last_set, path], levels[path]] if last_set else 0.0
        amount = max(limit * usage, opening)
        block.by_path[FROZEN, month, path] += amount
        block.by_path[FROZEN_LIMIT, month, path] += limit
        block.by_segment[NEW_DEFAULTED if how == DEFAULTED else NEW_EXPIRED, month, segment] += (
            amount
        )
        block.by_segment[OPENING_FROZEN, month, segment] += opening


@compiled
def _choose_usage(
    usage: np.ndarray,
    levels: np.ndarray,
    table: np.ndarray,
    states: np.ndarray,
    grades: np.ndarray,
    words: np.ndarray,
) -> None:
    """Give a loan that may be drawn now its level, which it keeps. The word's lowest bits serve,
    as they have next to no say in whether it is drawn."""
    for path in range(len(states)):
        level = levels[path] if states[path] & DRAWN else np.uint16(words[path] % USAGE_LEVELS)
        levels[path], usage[path] = level, table[grades[path], level]


@compiled
def simulate_customers(
    ratings: Ratings, customers: Customers, lines: Lines, block: Block, first: int, stop: int
) -> None:
    """Add the customers from ``first`` up to ``stop`` to the block's sums."""
    months, count = block.by_path.shape[1:]
    default, mean_usage = len(ratings.thresholds) - 1, lines.usage[:, USAGE_LEVELS].copy()
    most = np.diff(customers.first_line[first : stop + 1]).max()
    rating_words, words = np.empty((4, count), np.uint32), np.empty((most, 4, count), np.uint32)
    states, levels = np.empty((most, count), np.uint32), np.empty((most, count), np.uint16)
    history, grades = np.empty((months + 1, count), np.uint8), np.empty(count, np.uint8)
    signals, ended = np.empty(count, np.uint8), np.empty(count, np.bool_)
    moved, usage, own_usage = np.empty(count, np.uint32), np.empty(count), np.empty(count)
    for customer in range(first, stop):
        industry, segment = customers.industry[customer], customers.segment[customer]
        own_lines = range(customers.first_line[customer], customers.first_line[customer + 1])
        history[0], grades[:] = customers.grade[customer], customers.stressed_grade[customer]
        usage[:], ended[:] = mean_usage[grades[0]], False
        for own, line in enumerate(own_lines):
            states[own], levels[own] = lines.state[line], USAGE_LEVELS
        for month in range(months):
            period, row = divmod(month, 4)
            if row == 0:
                fill_words(rating_words, block.paths, period, customer, RATINGS, block.seed)
            moves = move_ratings(ratings, block, industry, month, rating_words[row], grades, moved)
            for path in moved[:moves]:
                usage[path] = mean_usage[grades[path]]
            now = history[month + 1]
            for path in range(count):
                now[path] = grades[path]
            earlier = history[max(month + 1 - ratings.fall_months, 0)]
            _fill_signals(signals, grades, earlier, ratings.fall_grades, default + 1)
            for own, line in enumerate(own_lines):
                if row == 0:
                    fill_words(words[own], block.paths, period, line, LINES, block.seed)
                state, word = states[own], words[own, row]
                if lines.random_usage:
                    _choose_usage(own_usage, levels[own], lines.usage, state, grades, word)
                if _step(lines.steps, state, signals, word):
                    _end_line(
                        lines, block, line, month, segment, state, levels[own], history, ended
                    )
                sums, opening = block.by_path[PERFORMING, month], lines.drawn[line]
                used = own_usage if lines.random_usage else usage
                total, of_opening = _add_performing(sums, state, used, lines.limit[line], opening)
                block.by_segment[PERFORMING, month, segment] += total
                block.by_segment[OPENING_PERFORMING, month, segment] += of_opening
            if ratings.cross_default:
                for path in range(count):
                    grades[path] = default if ended[path] else grades[path]
