"""The arrays that the compiled simulation reads and writes. Months count from 0 in them."""

from typing import Annotated, NamedTuple

import numpy as np

from xl_behavior.compiling import Floats1, Floats2, Integers1, Reads, Writes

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

Amounts = Annotated[np.ndarray, Writes(float, 3)]


class Ratings(NamedTuple):
    """How ratings move."""

    loadings: Annotated[np.ndarray, Reads(np.float32, 2)]
    """Industry by independent normal, lower triangular."""
    shifts: Floats2
    """Of the factors, by industry and month."""
    noise: Annotated[np.ndarray, Reads(np.float32)]
    """The standard deviation of a customer's own noise, by industry."""
    thresholds: Annotated[np.ndarray, Reads(np.float32, 2)]
    """By grade, with one more column at the end that no return is below."""
    quantiles: Annotated[np.ndarray, Reads(np.float32)]
    """Of the standard normal, at every ``DRAWS_A_QUANTILE`` of the 16-bit draws. A finer table
    would not stay in the processor's cache."""
    stays: Annotated[np.ndarray, Reads(np.uint32, 2)]
    """By industry and factor bin, the draws with which every rating surely stays: the first in the
    lower 16 bits, and their number in the upper."""
    crisis: Floats1
    """By industry, what a month of crisis adds to the factor. All 0 unless the tail is aimed at."""
    crisis_slopes: Floats1
    """Such a month is likelier than a usual one by ``exp(slopes @ (factors - crisis / 2))``."""
    crisis_chance: float
    """That a path is given one."""
    fall_grades: int
    fall_months: int
    cross_default: bool


class Customers(NamedTuple):
    grade: Annotated[np.ndarray, Reads(np.uint8)]
    stressed_grade: Annotated[np.ndarray, Reads(np.uint8)]
    industry: Integers1
    segment: Integers1
    first_line: Integers1


class Lines(NamedTuple):
    state: Annotated[np.ndarray, Reads(np.int32)]
    limit: Floats1
    drawn: Floats1
    steps: Annotated[np.ndarray, Reads(np.uint64)]
    """By signal and state, two 32-bit words as one: the state words without and with the event,
    each above one byte of the upper 16 bits of the event's chance."""
    fine_chances: Annotated[np.ndarray, Reads(np.uint16)]
    """The lower 16 bits, by signal and state."""
    signal_stride: int
    usage: Floats2
    """By grade and level. The last level is the mean."""
    random_usage: bool


class Block(NamedTuple):
    """Some paths: their numbers, their factors, and the sums that the kernel adds to."""

    seed: int
    paths: Annotated[np.ndarray, Writes(np.uint32)]
    factors: Annotated[np.ndarray, Writes(np.float32, 3)]
    """By industry, month and path."""
    all_stay: Annotated[np.ndarray, Writes(np.uint16, 4)]
    """By industry and month, the two rows that ``Ratings.stays`` gives for the factors."""
    weights: Annotated[np.ndarray, Writes(float)]
    """Each path's chance under the model, over its chance of being drawn here."""
    by_path: Amounts
    by_segment: Amounts
    """With each path at its weight."""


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
        weights=_aligned(paths),
        by_path=_aligned((CANCELLED_LIMIT + 1, months, paths)),
        by_segment=_aligned((OPENING_FROZEN + 1, months, segments)),
    )


class Work(NamedTuple):
    """Working space. The last axis is the path. Lines are those of one customer."""

    factor_words: Annotated[np.ndarray, Writes(np.uint32, 3)]
    normals: Annotated[np.ndarray, Writes(np.float32, 2)]
    grades: Annotated[np.ndarray, Writes(np.uint8)]
    history: Annotated[np.ndarray, Writes(np.uint8, 2)]
    signals: Annotated[np.ndarray, Writes(np.uint8)]
    ended: Annotated[np.ndarray, Writes(bool)]
    usage: Annotated[np.ndarray, Writes(float)]
    own_usage: Annotated[np.ndarray, Writes(float)]
    states: Annotated[np.ndarray, Writes(np.int32, 2)]
    levels: Annotated[np.ndarray, Writes(np.uint16, 2)]
    places: Annotated[np.ndarray, Writes(np.uint32)]
    words: Annotated[np.ndarray, Writes(np.uint32, 2)]
    rating_draws: Annotated[np.ndarray, Writes(np.uint16, 2)]
    line_draws: Annotated[np.ndarray, Writes(np.uint16, 3)]
    flags: Annotated[np.ndarray, Writes(np.uint8)]
    flag_words: Annotated[np.ndarray, Writes(np.uint64)]
    """The same memory as ``flags``, eight paths to a word."""
    listed: Annotated[np.ndarray, Writes(np.uint32)]


def working_space(paths: int, months: int, industries: int, lines: int) -> Work:
    flags = _aligned(-(-paths // 8), np.uint64)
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
        flags=flags.view(np.uint8),
        flag_words=flags,
        listed=_aligned(8 * len(flags) + 1, np.uint32),
    )
