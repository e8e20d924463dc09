"""The compiled simulation of lines, for one block of paths.

Every inner loop runs over the paths. It has no branch, or one that nearly always goes the same
way, and table look-ups have loops of their own so that the others are vectorised.
"""

import numpy as np
from numba import njit

from xl_behavior.credit_lines.kernel_data import (
    CANCELLED_LIMIT,
    DRAWN,
    ENDS,
    FLAG_BITS,
    FROZEN,
    FROZEN_LIMIT,
    GONE,
    NEW_DEFAULTED,
    NEW_EXPIRED,
    OPENING,
    OPENING_FROZEN,
    OPENING_PERFORMING,
    PERFORMING,
    TIED,
    USAGE_LEVELS,
    Block,
    Customers,
    Lines,
    Ratings,
    Work,
)
from xl_behavior.credit_lines.random_numbers import (
    FINE_LINES,
    LINES,
    USAGE,
    compiled,
    fill_words,
    fine_bits,
    month_row,
)
from xl_behavior.credit_lines.rating_kernel import list_flagged, move_ratings
from xl_behavior.credit_lines.states import CANCELLED, DEFAULTED, EXPIRED


@compiled
def _fill(row: np.ndarray, value: float) -> None:
    for path in range(len(row)):
        row[path] = value


@compiled
def _record_grades(ratings: Ratings, work: Work, month: int) -> None:
    """Keep the month's grades, and turn them into the signals of the table of steps."""
    now, earlier = work.history[month + 1], work.history[max(month + 1 - ratings.fall_months, 0)]
    grades, signals = work.grades, work.signals
    width, fall = np.uint8(len(ratings.thresholds)), np.uint8(ratings.fall_grades)
    for path in range(len(grades)):
        grade = now[path] = grades[path]
        fallen = np.uint8(grade + width)
        signals[path] = fallen if grade >= np.uint8(earlier[path] + fall) else grade


@compiled
def _upper_chance(without: np.uint32, with_event: np.uint32) -> np.int32:
    return np.int32((without & 0xFF) << 8 | with_event & 0xFF)


@compiled
def _step(lines: Lines, block: Block, work: Work, line: int, own: int, month: int) -> bool:
    """Move one line by a month. Returns whether it ends on any path."""
    places, signals, states, pairs = work.places, work.signals, work.states[own], work.step_pairs
    row = month_row(work.line_words[own], block.paths, month, line, LINES, block.seed)
    words, shift = work.line_words[own, row], np.uint32(16 * (month % 2))
    stride = np.uint32(lines.signal_stride)
    for path in range(len(states)):
        places[path] = (states[path] >> np.uint32(FLAG_BITS)) + stride * signals[path]
    for path in range(len(states)):
        work.steps[path] = lines.steps[places[path]]
    seen = np.uint32(0)
    for path in range(len(states)):
        without, with_event = pairs[2 * path], pairs[2 * path + 1]
        draw, chance = np.int32(words[path] >> shift & 0xFFFF), _upper_chance(without, with_event)
        state = np.uint32(with_event if draw < chance else without) >> np.uint32(8)
        state = states[path] = np.uint32(TIED) if draw == chance else np.uint32(state)
        seen = np.uint32(seen | state)
    for path in range(len(states) if seen & TIED else 0):
        if states[path] == TIED:
            own_path = block.paths[path : path + 1]
            fine = fine_bits(work.fine_words, own_path, month, line, FINE_LINES, block.seed)
            states[path] = pairs[2 * path + (fine < lines.fine_chances[places[path]])] >> 8
            seen = np.uint32(seen | states[path])
    return bool(seen & ENDS)


@njit(cache=True, nogil=True, forceinline=True, _nrt=False, fastmath={"reassoc", "nnan", "nsz"})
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
    lines: Lines, block: Block, work: Work, line: int, own: int, month: int, segment: int
) -> None:
    """Book the line where it has just been cancelled, or its loan has defaulted or expired."""
    limit, states, flags = lines.limit[line], work.states[own], work.flags
    for path in range(len(states)):
        flags[path] = states[path] >= ENDS
    for path in work.listed[: list_flagged(work)]:
        how = -np.int64((states[path] - ENDS) >> FLAG_BITS)
        opening = lines.drawn[line] if states[path] & OPENING else 0.0
        states[path], work.ended[path] = GONE, True
        if how == CANCELLED:
            block.by_path[CANCELLED_LIMIT, month, path] += limit
            continue
        last_set = month + (how == EXPIRED)
        usage = lines.usage[work.history[last_set, path], work.levels[own, path]]
        amount = max(limit * usage, opening) if last_set else opening
        block.by_path[FROZEN, month, path] += amount
        block.by_path[FROZEN_LIMIT, month, path] += limit
        kind = NEW_DEFAULTED if how == DEFAULTED else NEW_EXPIRED
        block.by_segment[kind, month, segment] += amount
        block.by_segment[OPENING_FROZEN, month, segment] += opening


@compiled
def _choose_usage(lines: Lines, block: Block, work: Work, line: int, own: int, month: int) -> None:
    """Give a loan that may be drawn now its level of usage, which it keeps."""
    states, levels, words = work.states[own], work.levels[own], work.fine_words
    fill_words(words, block.paths, month, line, USAGE, block.seed)
    for path in range(len(states)):
        kept, drawn = levels[path], np.uint16(words[0, path] % USAGE_LEVELS)
        levels[path] = kept if states[path] & DRAWN else drawn
    for path in range(len(states)):
        work.own_usage[path] = lines.usage[work.grades[path], levels[path]]


@compiled
def simulate_customers(
    ratings: Ratings,
    customers: Customers,
    lines: Lines,
    block: Block,
    work: Work,
    first: int,
    stop: int,
) -> None:
    """Add the customers from ``first`` up to ``stop`` to the block's sums."""
    grades, ended, default = work.grades, work.ended, np.uint8(len(ratings.thresholds) - 1)
    usage = work.own_usage if lines.random_usage else work.usage
    for customer in range(first, stop):
        industry, segment = customers.industry[customer], customers.segment[customer]
        own_lines = range(customers.first_line[customer], customers.first_line[customer + 1])
        _fill(work.history[0], customers.grade[customer])
        _fill(grades, customers.stressed_grade[customer])
        _fill(work.usage, lines.usage[grades[0], USAGE_LEVELS])
        _fill(ended, False)
        for own, line in enumerate(own_lines):
            _fill(work.states[own], lines.state[line])
            _fill(work.levels[own], USAGE_LEVELS)
        for month in range(block.by_path.shape[1]):
            for path in work.listed[
                : move_ratings(ratings, block, work, customer, industry, month)
            ]:
                work.usage[path] = lines.usage[grades[path], USAGE_LEVELS]
            _record_grades(ratings, work, month)
            for own, line in enumerate(own_lines):
                if lines.random_usage:
                    _choose_usage(lines, block, work, line, own, month)
                if _step(lines, block, work, line, own, month):
                    _end_line(lines, block, work, line, own, month, segment)
                sums, limit = block.by_path[PERFORMING, month], lines.limit[line]
                added = _add_performing(sums, work.states[own], usage, limit, lines.drawn[line])
                block.by_segment[PERFORMING, month, segment] += added[0]
                block.by_segment[OPENING_PERFORMING, month, segment] += added[1]
            if ratings.cross_default:
                for path in range(len(grades)):
                    grades[path] = max(grades[path], np.uint8(default * ended[path]))


@compiled
def settle(
    by_path: np.ndarray, total_limit: float, workout: int, totals: np.ndarray, first: int
) -> None:
    """Put the amounts drawn and committed in ``totals``, from the path ``first`` on. What was
    frozen ``workout`` months ago leaves. This uses up the sums by path."""
    frozen, gone = by_path[FROZEN], by_path[CANCELLED_LIMIT]
    for month in range(len(frozen)):
        for path in range(frozen.shape[1] if month else 0):
            frozen[month, path] += frozen[month - 1, path]
        for path in range(frozen.shape[1] if month else 0):
            gone[month, path] += gone[month - 1, path]
        drawn, committed = totals[0, month, first:], totals[1, month, first:]
        for path in range(frozen.shape[1]):
            stock = frozen[month, path]
            if month >= workout:
                stock -= frozen[month - workout, path]
                gone[month, path] += by_path[FROZEN_LIMIT, month - workout, path]
            drawn[path] = by_path[PERFORMING, month, path] + stock
            # Taking every limit from their sum leaves rounding, not zero.
            left = total_limit - gone[month, path]
            committed[path] = left if left > 1e-12 * total_limit else 0.0
