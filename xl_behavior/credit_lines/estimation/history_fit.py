"""Draw probabilities, usage, return tables and rating moves from a month-end history of lines."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.behaviour import Behaviour
from xl_behavior.credit_lines.columns import GRADE_COLUMNS, HISTORY_COLUMNS, LONGEST_TENOR
from xl_behavior.credit_lines.estimation.cohorts import CohortCounts, TransitionFit, month_number
from xl_behavior.credit_lines.estimation.intervals import chance_interval, neighbourhoods, ratio
from xl_behavior.credit_lines.estimation.return_fit import ReturnFit, fit_returns
from xl_behavior.credit_lines.matrices.ratings import (
    LETTER_SCALE,
    RatingScale,
    is_default,
    is_withdrawn,
)
from xl_behavior.credit_lines.model import MOST_GRADES
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.limits import check_limit
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

__all__ = ["LETTER_GROUPS", "HistoryFit", "RatingGroups", "fit_history", "read_rating_groups"]

_MOST_GAPS, _MOST_STANDING = 0.01, 0.2
"""Of the steps from a line's row to its next, the shares that may skip a month, and that may
leave the months left as they were, without a warning."""


@dataclass(frozen=True)
class RatingGroups:
    """A scale, and for each grade before default the group with which it repays.

    Attributes:
        scale: The grades, from best to default.
        of_grade: The name of each grade's group.
    """

    scale: RatingScale
    of_grade: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        """Each group once, in the order of its best grade."""
        return tuple(dict.fromkeys(self.of_grade))

    @property
    def numbers(self) -> IntArray:
        """By grade, its group's place in ``names``. Default gets 0."""
        return np.array([*map(self.names.index, self.of_grade), 0])


LETTER_GROUPS = RatingGroups(LETTER_SCALE, ("1", "1", "1", "2", "2", "2", "3"))


@takes_frames
def read_rating_groups(table: Table) -> RatingGroups:
    """From ratings in order, best first. A last row without a group is default.

    Args:
        table: Rating and Rating group. Without a row for default, a grade D is added.
    """
    rows = table.read(GRADE_COLUMNS)
    check_limit(f"{table.name}, grades", len(rows), MOST_GRADES - 1, "Merge some.")
    labels = tuple(rows.rating)
    if is_default(labels[-1]) or pd.isna(rows.rating_group.iloc[-1]):
        rows = rows.iloc[:-1]
    else:
        labels = (*labels, "D")
    faulty = rows.rating_group.isna() | rows.rating.str.casefold().duplicated()
    if rows.empty or faulty.any():
        place = table.name if rows.empty else table.place(faulty.idxmax())
        raise InputError(f"{place}: give each rating once, with its group, from best to worst.")
    scale = RatingScale(labels)
    scale.check_order(table.name)
    return RatingGroups(scale, tuple(rows.rating_group))


@frozen_result("by_rating", "left_out", "warnings")
class HistoryFit:
    """A model's tables, as a history of lines gives them.

    Attributes:
        groups: The grades, and those that repay alike.
        by_rating: One row a grade before default: the estimates, their counts and their intervals.
        returns: When loans are repaid.
        transitions: How ratings move. It has warnings of its own.
        left_out: How many rows or loans were not used in full, by reason.
        warnings: Gaps in the history, and estimates that rest on too little.
    """

    groups: RatingGroups
    by_rating: pd.DataFrame
    returns: ReturnFit
    transitions: TransitionFit
    left_out: dict[str, int]
    warnings: tuple[str, ...]

    @property
    def model(self) -> Behaviour:
        """The estimates as the ``behaviour`` of a ``CreditLineModel``."""
        draw, usage = (np.append(self.by_rating[c], 0.0) for c in ("Draw probability", "Usage"))
        return Behaviour(draw, usage, self.groups.numbers, self.returns.repaid)


@takes_frames
def fit_history(
    table: Table,
    groups: RatingGroups = LETTER_GROUPS,
    fewest: int = 30,
    confidence: float = 0.95,
    progress: Progress = silent,
) -> HistoryFit:
    """Estimate draw probabilities, usage, the return table and rating moves.

    A drawing is a month end with a balance after one without, and usage is measured then. A month's
    event goes with that month's rating.

    Args:
        table: One row a line and month end, drawn or not: Line, Date, Rating, Limit, Drawn, and
            Months left or Maturity date. Perhaps Customer too.
        groups: The grades, and those that repay alike.
        fewest: Estimates on fewer cases are pooled with their neighbours' data.
        confidence: Of the two-sided intervals.
        progress: Told the share done, now and then.

    Example:
        A made-up line starts four months undrawn, and is drawn in one of them, to 40%.

        >>> import pandas as pd
        >>> from xl_behavior import credit_lines, tables
        >>> rows = pd.DataFrame({"Date": pd.date_range("2025-01-31", periods=6, freq="ME")})
        >>> rows = rows.assign(Line="L", Rating="A", Limit=100, Drawn=[0, 0, 40, 0, 0, 0])
        >>> rows["Months left"] = [11, 10, 9, 8, 7, 6]
        >>> fit = credit_lines.fit_history(tables.Table.from_frame(rows, "history"))
        >>> fit.by_rating.set_index("Rating").loc["A", ["Draw probability", "Usage"]].to_dict()
        {'Draw probability': 0.25, 'Usage': 0.4}
    """
    owner = "customer" if table.has(HISTORY_COLUMNS[1]) else "line"
    last_month = parts = 0
    for part in table.parts(HISTORY_COLUMNS, by=owner):
        progress(0.1, "Reading the history")
        last_month, parts = max(last_month, month_number(part.date).max()), parts + 1
    cohorts, draws, loan_months = CohortCounts(groups.scale), [], []
    left_out: Counter[str] = Counter()
    steps = np.zeros(3, dtype=np.int64)
    for done, part in enumerate(table.parts(HISTORY_COLUMNS, by=owner)):
        progress(0.3 + 0.7 * done / parts, "Counting drawings and repayments")
        rows = _line_months(part, table, groups.scale, left_out)
        _add_moves(rows, owner, cohorts)
        steps += _count_steps(rows)
        draws.append(_draw_sums(rows, groups.scale, left_out))
        loan_months.append(_loan_months(rows, groups, last_month, left_out))
    months = pd.concat(loan_months).groupby(["group", "left", "start"], as_index=False).sum()
    if not months.repaid.sum():
        raise InputError(
            f"{table.name}: no loan is both drawn and repaid in it. Give one row a line for every "
            "month end, also for the months in which the line is undrawn."
        )
    by_rating = _by_rating(np.sum(draws, axis=0), groups, fewest, confidence)
    returns = fit_returns(months, len(groups.names), fewest, confidence)
    counted = {why: int(count) for why, count in sorted(left_out.items()) if count}
    transitions = cohorts.fit(table.name, {})
    warnings = (*_calendar_warnings(*steps), *_thin_warnings(by_rating, returns, fewest))
    return HistoryFit(groups, by_rating, returns, transitions, counted, warnings)


def _line_months(
    part: pd.DataFrame, table: Table, scale: RatingScale, left_out: Counter[str]
) -> pd.DataFrame:
    """The rated rows by line and month. ``follows`` marks one whose month before is there."""
    part = part.assign(month=month_number(part.date))
    if "months_left" not in part:
        if "maturity_date" not in part:
            raise InputError(
                f"{table.name}: found no column Months left or Maturity date. The columns are "
                f"{listed(table.headers, 30)}. Add one of the two."
            )
        # The month ends still to come within the term.
        part["months_left"] = (
            month_number(part.maturity_date + pd.Timedelta(days=1)) - 1 - part.month
        )
    if (again := part.duplicated(["line", "month"])).any():
        row = again.idxmax()
        raise InputError(
            f"{table.place(row)}: the line {part.line[row]} has another row in that month. Keep "
            "one row a line and month end."
        )
    unrated = part.rating.isin([rating for rating in part.rating.unique() if is_withdrawn(rating)])
    left_out["Rows without a rating"] += unrated.sum()
    rows = part[~unrated].sort_values(["line", "month"])
    rows["grade"] = scale.read(rows.rating, table)
    rows["left"] = rows.months_left.clip(-1, LONGEST_TENOR).astype(np.int64)
    rows["is_drawn"] = rows.drawn > 0
    rows["follows"] = (rows.line == rows.line.shift()) & (rows.month.diff() == 1)
    rows["was_drawn"] = rows.is_drawn.shift(fill_value=False) & rows.follows
    rows["overdue"] = (rows.left < 0) | (rows.follows & (rows.left == 0) & (rows.left.shift() == 0))
    return rows


def _count_steps(rows: pd.DataFrame) -> tuple[int, int, int]:
    """The steps from a line's row to its next: all, those over a gap, and those in which the
    months left stand still."""
    same_line = rows.line == rows.line.shift()
    stands = rows.follows & (rows.left > 0) & (rows.left.diff() == 0)
    return same_line.sum(), (same_line & ~rows.follows).sum(), stands.sum()


def _add_moves(rows: pd.DataFrame, owner: str, cohorts: CohortCounts) -> None:
    """A customer counts once a month, at the worst rating of its lines."""
    held = rows.groupby([owner, "month"], as_index=False).grade.max()
    follows = ((held[owner] == held[owner].shift()) & (held.month.diff() == 1)).to_numpy()
    grade = held.grade.to_numpy()
    cohorts.add(held.month.to_numpy()[follows], np.roll(grade, 1)[follows], grade[follows])


def _draw_sums(rows: pd.DataFrame, scale: RatingScale, left_out: Counter[str]) -> FloatArray:
    """By grade: undrawn months, drawings, and the sums of their usage and of its square."""
    live = (rows.limit > 0) & ~rows.overdue
    could = rows[rows.follows & ~rows.was_drawn & live]
    usage = could.drawn / could.limit
    left_out["The part of a drawing above its limit"] += (usage > 1).sum()
    usage = usage.clip(upper=1)
    sums = (None, could.is_drawn, usage, usage**2)
    return np.array([np.bincount(could.grade, values, len(scale))[:-1] for values in sums], float)


def _loan_months(
    rows: pd.DataFrame, groups: RatingGroups, last_month: int, left_out: Counter[str]
) -> pd.DataFrame:
    """How many loans were open and how many repaid, by group, months left and start.

    A repayment at the end of a month shows in the next month's row, with that row's rating.
    """
    spell = (~rows.was_drawn).cumsum()
    first = rows.groupby(spell)[["month", "follows"]].transform("first")
    # The next row, or for a line that ends at its maturity, one in which it is undrawn.
    has_next = rows.follows.shift(-1, fill_value=False)
    is_last = rows.line != rows.line.shift(-1)
    due = rows.left <= 1
    closes = is_last & due & (rows.month < last_month)
    following = rows[["grade", "left", "is_drawn"]].astype(np.int64).shift(-1, fill_value=0)
    grade = following.grade.where(has_next, rows.grade)
    repaid = closes | (following.is_drawn == 0)
    # A term that grows is a term-out, unless a loan that was due is repaid: that is a renewal.
    extended = has_next & (following.left >= rows.left.clip(lower=1)) & ~(repaid & due)
    left = (following.left + 2).where(extended, rows.left + 1)
    ended = (rows.overdue | (rows.grade == groups.scale.default)).groupby(spell).cummax()
    running = rows.is_drawn & first.follows & ~ended
    unseen = running & ~has_next & ~closes
    left_out["Loans whose drawing was not seen"] += (rows.is_drawn & ~rows.follows).sum()
    left_out["The future of loans open at the end"] += (unseen & (rows.month == last_month)).sum()
    left_out["The future of loans whose rows stop"] += (unseen & (rows.month < last_month)).sum()
    start = (left + rows.month - first.month).clip(upper=2 * LONGEST_TENOR)
    months = pd.DataFrame(
        {"group": groups.numbers[grade], "left": left, "start": start, "open": 1, "repaid": repaid}
    )
    at_risk = running & ~unseen & (grade != groups.scale.default)
    return months[at_risk].groupby(["group", "left", "start"], as_index=False).sum()


def _by_rating(
    sums: FloatArray, groups: RatingGroups, fewest: int, confidence: float
) -> pd.DataFrame:
    for_draws, for_usage = neighbourhoods(sums[0], fewest), neighbourhoods(sums[1], fewest)
    months, draws = sums[:2] @ for_draws.T
    loans, total, squares = sums[1:] @ for_usage.T
    chance, usage = ratio(draws, months), ratio(total, loans)
    spread = np.sqrt(ratio(np.maximum(squares - total * usage, 0), loans - 1))
    margin = special.stdtrit(loans - 1, (1 + confidence) / 2) * spread / np.sqrt(loans)
    lower, upper = chance_interval(chance, months, confidence)
    pooled = (for_draws.sum(axis=1) > 1) | (for_usage.sum(axis=1) > 1)
    return pd.DataFrame(
        {
            "Rating": groups.scale.labels[:-1],
            "Draw probability": chance,
            "Usage": usage,
            "Rating group": groups.of_grade,
            "Undrawn months": sums[0],
            "Drawings": sums[1],
            "Draw lower": lower,
            "Draw upper": upper,
            "Usage lower": np.maximum(usage - margin, 0),
            "Usage upper": np.minimum(usage + margin, 1),
            "Usage spread": spread,
            "Borrowed": np.where(pooled, "Pooled with other ratings", ""),
        }
    )


def _calendar_warnings(steps: int, gaps: int, standing: int) -> Iterator[str]:
    if gaps > _MOST_GAPS * steps:
        yield (
            f"Lines skip month ends {gaps:,} times. If idle months were left out, the draw "
            "probabilities are too high. Give a row for every line and month end, drawn or not."
        )
    if standing > _MOST_STANDING * steps:
        yield (
            f"The months left do not fall in {standing / steps:.0%} of months, so the return "
            "table is unsound. Give the months still to run, and not the tenor or years."
        )


def _thin_warnings(by_rating: pd.DataFrame, returns: ReturnFit, fewest: int) -> Iterator[str]:
    if len(pooled := by_rating.Rating[by_rating.Borrowed != ""]):
        yield (
            f"{listed(pooled)} had fewer than {fewest} drawings, so the estimates are pooled with "
            "the next ratings. Give a longer history, or merge grades."
        )
    if cells := int((returns.borrowed > 0).sum()):
        yield (
            f"{cells} cells of the return table had fewer than {fewest} loans, and are marked "
            "under Borrowed. Give a longer history, or use fewer groups."
        )
