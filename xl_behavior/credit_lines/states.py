"""The rules for one line in one month, turned into tables over the states that a book reaches.

A month has one chance event: an open loan is repaid, or an undrawn line is drawn. The tables give
its probability and the two next states, by state and signal. The signal is the customer's grade,
plus the number of grades if the customer has fallen far enough to term out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.limits import check_limit

CANCELLED, DEFAULTED, EXPIRED, EXPIRED_UNCHANGED = -1, -2, -3, -4
"""How a line ends. A defaulted loan and one that expires unchanged keep last month's amount."""
MOST_TABLE_CELLS = 8_000_000
_SHORT_TENOR = 60
_SIZES = (1024, 1024, 1024, 2, 2, 2)


class State(NamedTuple):
    """Lines at the end of a month. ``opening`` marks a loan that was open at the outset."""

    tenor: IntArray
    left: IntArray
    start: IntArray
    option: BoolArray
    opening: BoolArray
    drawn: BoolArray

    def packed(self) -> IntArray:
        """One number for each state. An undrawn line forgets its last loan."""
        kept = self._replace(start=self.start * self.drawn, opening=self.opening & self.drawn)
        return np.asarray(sum(part * math.prod(_SIZES[i:]) for i, part in enumerate(kept, 1)))


def _unpacked(codes: IntArray) -> State:
    tenor, left, start, option, opening, drawn = np.unravel_index(codes, _SIZES)
    return State(tenor, left, start, option > 0, opening > 0, drawn > 0)


@dataclass(frozen=True, eq=False)
class StateTables:
    states: State
    first: IntArray
    """Each line's state at the outset."""
    chance: FloatArray
    """By state and signal."""
    following: IntArray
    """By state, signal and whether the event happens: a state's row, or how the line ends."""


def tabulate(model: CreditLineModel, book: Book, months: int) -> StateTables:
    """The tables of every state that the book's lines can be in at the start of a month."""
    head_start = int(model.rules.published)
    left, drawn = np.maximum(book.left_months - head_start, 0), book.drawn > 0
    start = book.start_months - head_start
    first = State(book.tenor_months, left, start, book.term_out, drawn, drawn).packed()
    known = new = _with_countdowns(np.unique(first))
    steps = []
    for _ in range(months):
        check_limit(
            "Cells in the table of line states",
            len(known) * 2 * len(model.scale),
            MOST_TABLE_CELLS,
            "Round the tenors to whole years, or ask for fewer months.",
        )
        steps.append(_month(model, new))
        reached = pd.unique(steps[-1][1].ravel())
        new = np.setdiff1d(reached[reached >= 0], known, assume_unique=True)
        new = np.setdiff1d(_with_countdowns(new), known, assume_unique=True)
        known = np.concatenate([known, new])
        if not len(new):
            break
    # States that are first reached in the last month are never left.
    signals = 2 * len(model.scale)
    steps.append((np.zeros((len(new), signals)), np.tile(new[:, None, None], (1, signals, 2))))
    # In order, the states of one month lie close together, which the processor's cache rewards.
    order = np.argsort(known)
    chance, following = (np.concatenate(part)[order] for part in zip(*steps, strict=True))
    known = known[order]
    rows = pd.Index(known)
    places = rows.get_indexer(following.ravel()).reshape(following.shape)
    following = np.where(following < 0, following, places)
    return StateTables(_unpacked(known), rows.get_indexer(first), chance, following)


def _with_countdowns(codes: IntArray) -> IntArray:
    """These states, and those of short lines after any months in which nothing happens. Finding
    them at once saves a round of the search for each month."""
    states = _unpacked(codes)
    counts = np.where(states.tenor <= _SHORT_TENOR, states.left, 0) + 1
    elapsed = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(pd.unique(np.repeat(codes, counts) - elapsed * math.prod(_SIZES[2:])))


def _month(model: CreditLineModel, codes: IntArray) -> tuple[FloatArray, IntArray]:
    """The event's chance and the packed next states. A fall matters only to a loan that may term
    out, so the others' rows are not worked out twice."""
    line, grades = _unpacked(codes[:, None]), len(model.scale)
    chance, following = _by_grade(model, line, False)
    chance, following = np.hstack([chance, chance]), np.hstack([following, following])
    rows = np.flatnonzero(line.drawn & line.option)
    fallen = _by_grade(model, _unpacked(codes[rows, None]), True)
    chance[rows, grades:], following[rows, grades:] = fallen
    return chance, following


def _by_grade(model: CreditLineModel, line: State, fallen: bool) -> tuple[FloatArray, IntArray]:
    """As ``_month``, for a column of states and one half of the signals."""
    rules, behaviour, grade = model.rules, model.behaviour, np.arange(len(model.scale))
    in_default = grade == model.scale.default

    may_repay = line.drawn & ~in_default & ((line.left > 0) | (not rules.published))
    terms_out = may_repay & line.option & ((grade >= model.best_termed_out) | fallen)
    left = line.left + rules.term_out_months * terms_out
    start = line.start + rules.term_out_months * terms_out
    if rules.published:
        hazard = behaviour.cumulative(grade, left + 1, start + 1)
    else:
        hazard = behaviour.hazard(grade, left + 1, np.maximum(start, left + 1))
    chance = np.where(line.drawn, hazard * may_repay, model.draw_probability[grade])

    term_over = left == 0
    renewable = (grade <= model.worst_renewed) & ~in_default
    left = np.where(term_over, line.tenor, left)
    # The thesis has no draw beyond the term, and looks a loan up one month above its start.
    new_start = np.minimum(left, line.tenor - 1) if rules.published else left
    start = np.where(line.drawn, start, new_start)
    outcomes = []
    for happens in (False, True):
        keeps_loan = line.drawn & ~(may_repay & happens)
        drawn = keeps_loan | (~line.drawn & ~in_default & happens)
        carries_on = State(
            line.tenor, left - 1, start, line.option & ~terms_out, line.opening, drawn
        )
        endings = {
            DEFAULTED: keeps_loan & in_default,
            EXPIRED_UNCHANGED if rules.published else EXPIRED: keeps_loan & term_over,
            CANCELLED: term_over & ~renewable,
        }
        outcomes.append(np.select(list(endings.values()), list(endings), carries_on.packed()))
    return chance, np.stack(outcomes, axis=-1)
