"""The compiled simulation of lines, for one block of paths.

Every inner loop runs over the paths. It has no branch, or one that nearly always goes the same
way, and table look-ups have loops of their own so that the others are vectorised.
"""

import numpy as np

from xl_behavior.compiling import borrowed, kernel, part
from xl_behavior.credit_lines.simulation.kernel_data import (
    CANCELLED_LIMIT,
    DRAWN,
    ENDS,
    FROZEN,
    FROZEN_LIMIT,
    GONE,
    NEW_DEFAULTED,
    NEW_EXPIRED,
    OPENING,
    OPENING_FROZEN,
    OPENING_PERFORMING,
    PERFORMING,
    PLACE,
    USAGE_LEVELS,
    Amounts,
    Block,
    Customers,
    Lines,
    Ratings,
    Work,
)
from xl_behavior.credit_lines.simulation.random_numbers import (
    FINE_LINES,
    LINES,
    USAGE,
    fill_draws,
    fill_words,
    fine_bits,
    inlined,
)
from xl_behavior.credit_lines.simulation.rating_kernel import list_flagged, move_ratings
from xl_behavior.credit_lines.simulation.step_kernel import step_in_vectors
from xl_behavior.credit_lines.states import CANCELLED, DEFAULTED, EXPIRED


@inlined
def _fill(row: np.ndarray, value: float) -> None:
    for path in range(len(row)):
        row[path] = value


@inlined
def _record_grades(ratings: Ratings, work: Work, month: int) -> None:
    """Keep the month's grades, and turn them into the signals of the table of steps."""
    now, earlier = work.history[month + 1], work.history[max(month + 1 - ratings.fall_months, 0)]
    grades, signals = work.grades, work.signals
    width, fall = np.uint8(len(ratings.thresholds)), np.uint8(ratings.fall_grades)
    for path in range(len(grades)):
        grade = now[path] = grades[path]
        fallen = np.uint8(grade + width)
        signals[path] = fallen if grade >= np.uint8(earlier[path] + fall) else grade


@inlined
def _step(lines: Lines, block: Block, work: Work, line: int, own: int, month: int) -> int:
    """Move one line by a month. Returns the flags that it then has on any path."""
    places, signals, states = work.places, work.signals, work.states[own]
    fill_draws(work.line_draws[own], work.words, block.paths, month, line, LINES, block.seed)
    draws, stride = work.line_draws[own, month % 8], np.uint32(lines.signal_stride)
    for path in range(len(states)):
        places[path] = (states[path] & PLACE) + stride * signals[path]
    settled, seen = step_in_vectors(lines.steps, places, draws, states)
    for path in range(settled, len(states)):
        step = lines.steps[places[path]]
        without, with_event = np.int32(np.uint32(step)), np.int32(np.uint32(step >> np.uint64(32)))
        margin = draws[path] - ((without & 0xFF) << 8 | with_event & 0xFF)
        if margin == 0:
            fine = fine_bits(block.paths[path], month, line, FINE_LINES, block.seed)
            margin = fine - lines.fine_chances[places[path]]
        states[path] = (with_event if margin < 0 else without) >> 8
        seen = np.int32(seen | states[path])
    return int(seen)


@part(forceinline=True, fastmath={"reassoc", "nnan", "nsz"})
def _add_performing(
    sums: np.ndarray,
    weights: np.ndarray,
    states: np.ndarray,
    usage: np.ndarray,
    limit: float,
    opening: float,
) -> tuple[float, float]:
    """Add one line's amounts to each path. Returns their weighted sum, and the opening loan's part.

    The flag ``DRAWN`` is the state's sign, which a vector tests in one step.
    """
    total, of_opening, weighted = 0.0, 0.0, len(weights) > 0
    if opening == 0:
        for path in range(len(states)):
            amount = limit * usage[path]
            amount = amount if states[path] < 0 else 0.0
            sums[path] += amount
            total += amount * weights[path] if weighted else amount
        return total, 0.0
    for path in range(len(states)):
        least = opening if states[path] & OPENING else 0.0
        amount = limit * usage[path]
        amount = max(amount if states[path] < 0 else 0.0, least)
        sums[path] += amount
        total += amount * weights[path] if weighted else amount
        of_opening += least * weights[path] if weighted else least
    return total, of_opening


@inlined
def _end_line(
    lines: Lines, block: Block, work: Work, line: int, own: int, month: int, segment: int
) -> None:
    """Book the line where it has just been cancelled, or its loan has defaulted or expired."""
    limit, states, flags = lines.limit[line], work.states[own], work.flags
    for path in range(len(states)):
        flags[path] = states[path] & ENDS != 0
    for path in work.listed[: list_flagged(work)]:
        how = -(states[path] & PLACE)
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
        block.by_segment[kind, month, segment] += amount * block.weights[path]
        block.by_segment[OPENING_FROZEN, month, segment] += opening * block.weights[path]


@inlined
def _choose_usage(lines: Lines, block: Block, work: Work, line: int, own: int, month: int) -> None:
    """Give a loan that may be drawn now its level of usage, which it keeps."""
    states, levels, words = work.states[own], work.levels[own], work.words
    fill_words(words, block.paths, month, line, USAGE, block.seed)
    for path in range(len(states)):
        kept, drawn = levels[path], np.uint16(words[0, path] % USAGE_LEVELS)
        levels[path] = kept if states[path] & DRAWN else drawn
    for path in range(len(states)):
        work.own_usage[path] = lines.usage[work.grades[path], levels[path]]


@kernel()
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
    ratings, lines, block, work = borrowed((ratings, lines, block, work))
    grades, ended, default = work.grades, work.ended, np.uint8(len(ratings.thresholds) - 1)
    usage = work.own_usage if lines.random_usage else work.usage
    weights = block.weights if ratings.crisis_chance else block.weights[:0]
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
                seen = _step(lines, block, work, line, own, month)
                if seen & ENDS:
                    _end_line(lines, block, work, line, own, month, segment)
                sums, limit = block.by_path[PERFORMING, month], lines.limit[line]
                opening = lines.drawn[line] if seen & OPENING else 0.0
                added = _add_performing(sums, weights, work.states[own], usage, limit, opening)
                block.by_segment[PERFORMING, month, segment] += added[0]
                block.by_segment[OPENING_PERFORMING, month, segment] += added[1]
            if ratings.cross_default:
                for path in range(len(grades)):
                    grades[path] = max(grades[path], np.uint8(default * ended[path]))


@kernel()
def settle(by_path: Amounts, total_limit: float, workout: int, totals: Amounts, first: int) -> None:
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
