"""The arrays that the compiled simulation reads and writes. Months count from 0 in them."""

from typing import NamedTuple

import numpy as np

DRAWN, OPENING, FLAG_BITS = 1, 2, 2
"""A state word holds these flags, and above them the state's place in the table of steps."""
ENDS = 1 << 23
"""The flag of a line that has just ended. The word then holds how, in place of a state."""
TIED = 1 << 24
"""Stands in for a state while 16 bits of a draw have not settled the event."""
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
    """Industry by independent normal, lower triangular."""
    shifts: np.ndarray
    """Of the factors, by industry and month."""
    noise: np.ndarray
    """The standard deviation of a customer's own noise, by industry."""
    thresholds: np.ndarray
    """By grade, with one more column at the end that no return is below."""
    quantiles: np.ndarray
    """Of the standard normal, at the edges of the 16-bit draws."""
    stays: np.ndarray
    """By industry and factor bin, the draws with which every rating surely stays: the first in
    the lower 16 bits, and their number in the upper."""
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
    """By signal and state, two 32-bit words as one: the state words without and with the event,
    each above one byte of the upper 16 bits of the event's chance."""
    fine_chances: np.ndarray
    """The lower 16 bits, by signal and state."""
    signal_stride: int
    usage: np.ndarray
    """By grade and level. The last level is the mean."""
    random_usage: bool


class Block(NamedTuple):
    """Some paths: their numbers, their factors, and the sums that the kernel adds to."""

    seed: int
    paths: np.ndarray
    factors: np.ndarray
    """By industry, month and path."""
    all_stay: np.ndarray
    """The entry of ``Ratings.stays`` for each factor."""
    by_path: np.ndarray
    by_segment: np.ndarray


def empty_block(seed: int, paths: int, months: int, industries: int, segments: int) -> Block:
    return Block(
        seed,
        paths=np.empty(paths, np.uint32),
        factors=np.empty((industries, months, paths), np.float32),
        all_stay=np.empty((industries, months, paths), np.uint32),
        by_path=np.empty((CANCELLED_LIMIT + 1, months, paths)),
        by_segment=np.empty((OPENING_FROZEN + 1, months, segments)),
    )


class Work(NamedTuple):
    """Working space. The last axis is the path. Lines are those of one customer."""

    factor_words: np.ndarray
    normals: np.ndarray
    grades: np.ndarray
    history: np.ndarray
    signals: np.ndarray
    ended: np.ndarray
    usage: np.ndarray
    own_usage: np.ndarray
    states: np.ndarray
    levels: np.ndarray
    places: np.ndarray
    halves: np.ndarray
    rating_words: np.ndarray
    line_words: np.ndarray
    steps: np.ndarray
    step_pairs: np.ndarray
    """The same memory as ``steps``, two words to a path."""
    fine_words: np.ndarray
    flags: np.ndarray
    flag_words: np.ndarray
    """The same memory as ``flags``, eight paths to a word."""
    listed: np.ndarray


def working_space(paths: int, months: int, industries: int, lines: int) -> Work:
    flags = np.zeros(-(-paths // 8), np.uint64)
    steps = np.empty(paths, np.uint64)
    return Work(
        factor_words=np.empty((industries, 4, paths), np.uint32),
        normals=np.empty((industries, paths), np.float32),
        grades=np.empty(paths, np.uint8),
        history=np.empty((months + 1, paths), np.uint8),
        signals=np.empty(paths, np.uint8),
        ended=np.empty(paths, np.bool_),
        usage=np.empty(paths),
        own_usage=np.empty(paths),
        states=np.empty((lines, paths), np.uint32),
        levels=np.empty((lines, paths), np.uint16),
        places=np.empty(paths, np.uint32),
        halves=np.empty(paths, np.uint16),
        rating_words=np.empty((4, paths), np.uint32),
        line_words=np.empty((lines, 4, paths), np.uint32),
        steps=steps,
        step_pairs=steps.view(np.uint32),
        fine_words=np.empty((4, paths), np.uint32),
        flags=flags.view(np.uint8),
        flag_words=flags,
        listed=np.empty(8 * len(flags) + 1, np.uint32),
    )
