"""The arrays that the compiled simulation reads and writes. Months count from 0 in them."""

from typing import NamedTuple

import numpy as np

DRAWN, OPENING, ENDS = -(1 << 23), 1 << 22, 1 << 21
PLACE = ENDS - 1
"""A state word has 24 bits: three flags, of which ``DRAWN`` is the sign, and the state's place in
the table of steps. The word of a line that has just ended holds how, instead of a place."""
GONE = 0
FACTOR_BINS, FACTOR_RANGE = 512, 8.0
DRAWS_A_QUANTILE = 16
USAGE_LEVELS = 256
PERFORMING, FROZEN, FROZEN_LIMIT, CANCELLED_LIMIT = range(4)
"""Sums by path. All but the first are what enters in the month."""
NEW_DEFAULTED, NEW_EXPIRED, OPENING_PERFORMING, OPENING_FROZEN = range(1, 5)
"""Sums by segment, after PERFORMING."""
_CACHE_LINE = 64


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
    """Of the standard normal, at every ``DRAWS_A_QUANTILE`` of the 16-bit draws. A finer table
    would not stay in the processor's cache."""
    stays: np.ndarray
    """By industry and factor bin, the draws with which every rating surely stays: the first, and
    their number."""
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
    """By industry and month, the two rows that ``Ratings.stays`` gives for the factors."""
    by_path: np.ndarray
    by_segment: np.ndarray


def _aligned(shape: int | tuple[int, ...], dtype: type = np.float64) -> np.ndarray:
    """Zeros that begin on a cache line, so that no vector of them straddles two."""
    size = np.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(dtype).reshape(shape)


def empty_block(seed: int, paths: int, months: int, industries: int, segments: int) -> Block:
    return Block(
        seed,
        paths=_aligned(paths, np.uint32),
        factors=_aligned((industries, months, paths), np.float32),
        all_stay=_aligned((industries, months, 2, paths), np.uint16),
        by_path=_aligned((CANCELLED_LIMIT + 1, months, paths)),
        by_segment=_aligned((OPENING_FROZEN + 1, months, segments)),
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
    words: np.ndarray
    rating_draws: np.ndarray
    line_draws: np.ndarray
    steps: np.ndarray
    step_pairs: np.ndarray
    """The same memory as ``steps``, two words to a path."""
    flags: np.ndarray
    flag_words: np.ndarray
    """The same memory as ``flags``, eight paths to a word."""
    listed: np.ndarray


def working_space(paths: int, months: int, industries: int, lines: int) -> Work:
    flags = _aligned(-(-paths // 8), np.uint64)
    steps = _aligned(paths, np.uint64)
    return Work(
        factor_words=_aligned((industries, 4, paths), np.uint32),
        normals=_aligned((industries, paths), np.float32),
        grades=_aligned(paths, np.uint8),
        history=_aligned((months + 1, paths), np.uint8),
        signals=_aligned(paths, np.uint8),
        ended=_aligned(paths, np.bool_),
        usage=_aligned(paths),
        own_usage=_aligned(paths),
        states=_aligned((lines, paths), np.int32),
        levels=_aligned((lines, paths), np.uint16),
        places=_aligned(paths, np.uint32),
        words=_aligned((4, paths), np.uint32),
        rating_draws=_aligned((8, paths), np.uint16),
        line_draws=_aligned((lines, 8, paths), np.uint16),
        steps=steps,
        step_pairs=steps.view(np.int32),
        flags=flags.view(np.uint8),
        flag_words=flags,
        listed=_aligned(8 * len(flags) + 1, np.uint32),
    )
