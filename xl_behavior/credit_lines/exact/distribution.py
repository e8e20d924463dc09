"""Expected drawings without simulation: the distribution of line states, carried forward."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.matrices.roots import rating_thresholds
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.states import (
    DEFAULTED,
    EXPIRED,
    EXPIRED_UNCHANGED,
    StateTables,
    tabulate,
)
from xl_behavior.errors import InputError
from xl_behavior.limits import MONTHS, check_limit

__all__ = ["expected_drawdowns", "usage_distribution"]

MOST_STEPS = 3e9


def expected_drawdowns(model: CreditLineModel, book: Book, months: int) -> pd.DataFrame:
    """Expected amounts by month from 1: drawn, which is performing + defaulted + expired, and
    the limits still committed.

    A line's state holds no past ratings and nothing of the customer's other lines. So the
    term-out on a fall of several grades is left out, and cross default is refused.

    Args:
        model: How ratings move, and how customers draw and repay.
        book: The lines, read on the model's scale and industries.
        months: The horizon.
    """
    performing, defaulted, expired, committed = _carry_forward(model, book, months).sum(axis=2)
    columns = {
        "drawn": performing + defaulted + expired,
        "performing": performing,
        "defaulted": defaulted,
        "expired": expired,
        "committed": committed,
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(1, months + 1, name="month"))


def usage_distribution(
    model: CreditLineModel, grade: int, tenor_months: int, months: int, term_out: bool = False
) -> FloatArray:
    """By month and grade, the chance that a new line is drawn at that grade's usage.

    The place of the default grade holds the chance that nothing is drawn.

    Args:
        model: How ratings move, and how customers draw and repay.
        grade: The customer's place on the scale today, 0 for the best.
        tenor_months: The line's term.
        months: The horizon.
        term_out: Whether the line has the term-out option.
    """
    counting = replace(model.behaviour, usage=np.ones(len(model.scale)))
    model = replace(model, behaviour=counting).stressed(usage_scale=1.0)
    line = Book.of_one_line(grade, tenor_months, term_out)
    chances = _carry_forward(model, line, months)[:3].sum(axis=0)
    chances[:, -1] = np.maximum(1 - chances.sum(axis=1), 0)
    return chances


def _carry_forward(model: CreditLineModel, book: Book, months: int) -> FloatArray:
    """Performing, defaulted, expired and committed amounts, by month and grade of the usage."""
    if model.rules.has_cross_default:
        raise InputError("cross_default: the exact answer does not cover it. Set it to FALSE.")
    check_limit("months", months, MONTHS, "Ask for fewer.")
    tables = tabulate(model, book, months)
    # Lines differ in how their ratings move only under a shifted factor.
    within = np.diag(model.industries.covariance)[book.industry[book.customer]]
    shifts = model.stress.factor_shift * np.sqrt(within)
    distinct = np.unique(shifts)
    layers = len(model.scale) + 2 if book.drawn.any() else 1
    steps = tables.chance.size / 2 * layers * months * len(distinct)
    check_limit("Steps of the exact answer", steps, MOST_STEPS, "Ask for fewer months.")
    parts = [_of_lines(model, book, tables, shifts == shift, shift, months) for shift in distinct]
    return np.sum(parts, axis=0)


def _opening_weights(
    model: CreditLineModel, book: Book, tables: StateTables, lines: BoolArray
) -> FloatArray:
    """Sums by layer, state and grade. Layer 0 holds limits and layer 1 today's drawings. Layer
    2 + g holds what today's drawings exceed the usage of grade g by."""
    limit, drawn = book.limit[lines], book.drawn[lines]
    layers = [limit]
    if drawn.any():
        layers += [drawn, *np.maximum(drawn - np.outer(model.usage, limit), 0)]
    shape = (len(tables.chance), len(model.scale))
    grades = model.opening_grades(book.grade)[book.customer[lines]]
    cells = np.ravel_multi_index((tables.first[lines], grades), shape)
    return np.array([np.bincount(cells, sums, np.prod(shape)).reshape(shape) for sums in layers])


def _monthly_moves(
    tables: StateTables, grades: int
) -> tuple[sparse.csr_array, dict[int, FloatArray]]:
    """The chances of each next (state, grade), and by state and grade those of each ending."""
    chance, following = tables.chance[:, :grades], tables.following[:, :grades]
    chances = np.stack([1 - chance, chance], axis=-1)
    state, grade, _ = np.nonzero(lives := following >= 0)
    places = (following[lives] * grades + grade, state * grades + grade)
    endings = (DEFAULTED, EXPIRED, EXPIRED_UNCHANGED)
    return (
        sparse.csr_array((chances[lives], places), shape=(chance.size, chance.size)),
        {ending: (chances * (following == ending)).sum(axis=-1) for ending in endings},
    )


def _shifted(matrix: FloatArray, shift: float) -> FloatArray:
    worse = special.ndtr(rating_thresholds(matrix) - shift)
    return -np.diff(worse, axis=1, append=0) if shift else matrix


def _of_lines(
    model: CreditLineModel,
    book: Book,
    tables: StateTables,
    lines: BoolArray,
    shift: float,
    months: int,
) -> FloatArray:
    grades, states = len(model.scale), tables.states
    moves, ends = _monthly_moves(tables, grades)
    weights = _opening_weights(model, book, tables, lines)
    has_loans, usage = len(weights) > 1, model.usage

    def amounts(weights: FloatArray) -> FloatArray:
        total = weights[0] * usage * states.drawn[:, None]
        if has_loans:
            total += np.einsum("gsg->sg", weights[2:]) * states.opening[:, None]
        return total

    def by_grade(values: FloatArray, chances: FloatArray) -> FloatArray:
        return np.einsum("sg,sg->g", values, chances)

    performing, defaulted, expired, frozen_limits, live_limits = np.zeros((5, months, grades))
    frozen = ends[DEFAULTED] + ends[EXPIRED] + ends[EXPIRED_UNCHANGED]
    last_amounts = weights[1] if has_loans else np.zeros_like(weights[0])
    shifted = _shifted(model.monthly_matrix, shift)
    for month in range(months):
        matrix = shifted if month < model.stress.shift_months else model.monthly_matrix
        weights = weights @ matrix
        defaulted[month] = (last_amounts.T @ ends[DEFAULTED] * matrix).sum(axis=1)
        expired[month] = (last_amounts.T @ ends[EXPIRED_UNCHANGED] * matrix).sum(axis=1)
        expired[month] += by_grade(amounts(weights), ends[EXPIRED])
        frozen_limits[month] = by_grade(weights[0], frozen)
        weights = np.array([moves @ layer.ravel() for layer in weights]).reshape(weights.shape)
        last_amounts = amounts(weights)
        performing[month], live_limits[month] = last_amounts.sum(axis=0), weights[0].sum(axis=0)
    committed = live_limits + model.in_workout(frozen_limits)
    return np.array([performing, model.in_workout(defaulted), model.in_workout(expired), committed])
