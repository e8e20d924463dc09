"""A transition matrix from the ratings that customers held at month ends."""

from collections import Counter

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.columns import ACTION_COLUMNS
from xl_behavior.credit_lines.estimation.intervals import chance_interval, ratio
from xl_behavior.credit_lines.matrices.ratings import LETTER_SCALE, RatingScale, is_withdrawn
from xl_behavior.credit_lines.matrices.transition_matrix import TransitionMatrix
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

__all__ = ["TransitionFit", "fit_rating_actions"]

WITHDRAWN = -1
_FEW_MONTHS = 600
"""Fifty years at a grade show about five moves from it."""


@frozen_result("yearly_moves", "left_out", "warnings")
class TransitionFit:
    """The cohort estimate on monthly cohorts: moves from a grade over the months spent in it.

    Attributes:
        scale: The grades.
        counts: By calendar month, grade a month before, and grade then.
        left_out: How many rows were not used, by reason.
    """

    scale: RatingScale
    counts: FloatArray
    left_out: dict[str, int]

    @property
    def monthly(self) -> FloatArray:
        """The one-month matrix. A grade that nobody held is never left, and neither is default."""
        moves = self.counts.sum(axis=0)
        held = moves.sum(axis=1, keepdims=True)
        return np.where(held > 0, ratio(moves, held), np.eye(len(moves)))

    @property
    def annual(self) -> TransitionMatrix:
        """The monthly matrix to the power 12, with the scale's labels."""
        return TransitionMatrix(np.linalg.matrix_power(self.monthly, 12), self.scale.labels)

    @property
    def yearly_moves(self) -> pd.DataFrame:
        """By grade, the chances of a better grade, a worse one, and default, a year later."""
        rows = [
            (self.scale.labels[grade], row[:grade].sum(), row[grade + 1 : -1].sum(), row[-1])
            for grade, row in enumerate(self.annual.values[:-1])
        ]
        return pd.DataFrame(rows, columns=["Rating", "Better", "Worse", "Default"])

    def table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Each monthly chance with its counts and interval.

        Customers move together, so a month's cohort is not so many independent trials. The
        interval uses the number that would give the variance seen between months.
        """
        held, chance = self.counts.sum(axis=2, keepdims=True), self.monthly
        total, months = held.sum(axis=0), (held > 0).sum(axis=0)
        squares = ((self.counts - chance * held) ** 2).sum(axis=0) * ratio(months, months - 1.0)
        trials = total / np.maximum(ratio(squares, total * chance * (1 - chance)), 1)
        lower, upper = chance_interval(chance, trials, confidence)
        start, end = np.indices(chance.shape)
        labels = np.array(self.scale.labels)
        columns = {
            "From": labels[start],
            "To": labels[end],
            "Months held": total[start, 0],
            "Moves": self.counts.sum(axis=0),
            "Monthly probability": chance,
            "Lower": lower,
            "Upper": upper,
        }
        return pd.DataFrame({name: values[:-1].ravel() for name, values in columns.items()})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Grades at which fewer than 600 months were spent, and a history without a default."""
        held = self.counts.sum(axis=(0, 2))
        grades = zip(self.scale.labels[:-1], held, strict=False)
        found = []
        if thin := [f"{label} ({months:,.0f})" for label, months in grades if months < _FEW_MONTHS]:
            found.append(
                f"Fewer than {_FEW_MONTHS} months were spent at {listed(thin)}. "
                + "A grade with none is shown as never left. " * (not held[:-1].all())
                + "Take those rows from an agency's matrix."
            )
        if not self.counts[..., -1].any():
            found.append("No default was seen, so the matrix has none. Use an agency's matrix.")
        return tuple(found)


class CohortCounts:
    """Adds up months spent at a grade and moves from it, part by part."""

    def __init__(self, scale: RatingScale) -> None:
        self.scale = scale
        self._parts: list[pd.Series] = []

    def add(self, month: IntArray, before: IntArray, after: IntArray) -> None:
        rated = (before != WITHDRAWN) & (before != self.scale.default) & (after != WITHDRAWN)
        moves = pd.DataFrame({"month": month, "before": before, "after": after})[rated]
        self._parts.append(moves.value_counts())

    def fit(self, name: str, left_out: dict[str, int]) -> TransitionFit:
        moves = pd.concat(self._parts)
        if moves.empty:
            raise InputError(
                f"{name}: nobody is rated in two months running. Give a longer history."
            )
        month, before, after = (moves.index.get_level_values(level) for level in range(3))
        places, months = pd.factorize(month, sort=True)
        counts = np.zeros((len(months), len(self.scale), len(self.scale)))
        np.add.at(counts, (places, before, after), moves.to_numpy())
        return TransitionFit(self.scale, counts, left_out)


def month_number(dates: pd.Series) -> pd.Series:
    return (12 * dates.dt.year + dates.dt.month).astype(np.int64)


@takes_frames
def fit_rating_actions(
    table: Table, scale: RatingScale = LETTER_SCALE, progress: Progress = silent
) -> TransitionFit:
    """From dated rating actions. A rating holds until the next action, or to the last month in
    the table.

    A withdrawal ends the history, and the next rating starts a new one. So does a default, which
    counts even if it is cured within its month. Of two ratings on one day the worse holds.

    Args:
        table: Customer, Date and Rating, and perhaps Agency.
        scale: A rating that is not on it is left out, and counted.
        progress: Told the share done, now and then.

    Example:
        One move in ten months at A is a monthly chance of 10%.

        >>> from xl_behavior import credit_lines, tables
        >>> rows = [["Customer", "Date", "Rating"]]
        >>> rows += [["Made-up company", "2025-01-15", "A"], ["Made-up company", "2025-11-15", "B"]]
        >>> fit = credit_lines.fit_rating_actions(tables.Table.from_cells(rows, "actions"))
        >>> fit.table().set_index(["From", "To"]).loc[("A", "B"), "Monthly probability"].item()
        0.1
    """
    last_month = 0
    for part in table.parts(ACTION_COLUMNS, by="customer"):
        progress(0.2, "Reading rating actions")
        last_month = max(last_month, month_number(part.date).max())
    cohorts = CohortCounts(scale)
    known: dict[str, int | None] = {}
    left_out: Counter[str] = Counter()
    for part in table.parts(ACTION_COLUMNS, by="customer"):
        progress(0.6, "Counting rating moves")
        ratings = part.rating.fillna("(blank)")
        known |= {r: WITHDRAWN if is_withdrawn(r) else scale.find(r) for r in ratings.unique()}
        grades = ratings.map(known)
        for rating, count in ratings[grades.isna()].value_counts().items():
            left_out[f"Not a rating on the scale: {rating}"] += count
        actions = part.assign(grade=grades).dropna(subset="grade").astype({"grade": np.int64})
        _add_actions(actions, last_month, cohorts, left_out)
    scale.note_mapping({r: grade for r, grade in known.items() if grade is not None}, table)
    return cohorts.fit(table.name, {why: count for why, count in sorted(left_out.items()) if count})


def _add_actions(
    actions: pd.DataFrame, last_month: int, cohorts: CohortCounts, left_out: Counter[str]
) -> None:
    default = cohorts.scale.default
    owner = actions.groupby([key for key in ("customer", "agency") if key in actions]).ngroup()
    actions = actions.assign(owner=owner, month=month_number(actions.date))
    daily = actions.sort_values(["owner", "date", "grade"]).drop_duplicates(
        ["owner", "date"], keep="last"
    )
    left_out["A second action on the same day"] += len(actions) - len(daily)
    left_out["The time after a withdrawal"] += int((daily.grade == WITHDRAWN).sum())
    months = daily.groupby(["owner", "month"]).grade.agg(["last", "max"]).reset_index()
    held, month = months["last"].to_numpy(), months.month.to_numpy()
    reached = np.where(months["max"] == default, default, held)
    goes_on = months.owner.to_numpy()[1:] == months.owner.to_numpy()[:-1]
    cohorts.add(month[1:][goes_on], held[:-1][goes_on], reached[1:][goes_on])
    until = np.append(np.where(goes_on, month[1:] - 1, last_month), last_month)[: len(month)]
    quiet = until - month
    # A slice at a time, as a few actions can stand for centuries of months.
    for first in range(0, len(month), 5_000):
        rows = np.repeat(np.arange(len(month))[first : first + 5_000], quiet[first : first + 5_000])
        elapsed = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
        cohorts.add(month[rows] + elapsed, held[rows], held[rows])
