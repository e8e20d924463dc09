"""How much of a book is drawn, month by month, on average and in the tail."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.settings import RunSettings
from xl_behavior.credit_lines.simulation import kernel_data
from xl_behavior.credit_lines.simulation.levels import LEVELS, level_name
from xl_behavior.credit_lines.simulation.plan import Plan, make_plan
from xl_behavior.credit_lines.simulation.tails import Tails, tails_of, too_few_paths, worst_paths
from xl_behavior.credit_lines.simulation.workers import Workers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.settings import spread

__all__ = ["Drawdowns", "simulate_drawdowns"]

MOST_PATH_MONTHS = 50_000_000
MOST_STEPS = 10**13
MOST_FACTORS = 100_000
PATHS_FOR_A_SPLIT = 100
NAMED_CUSTOMERS = 100
"""So many of the customers with the largest limits are followed one by one."""


@frozen_result("paths", "peaks", "means", "warnings")
class Drawdowns:
    """A simulation. Amounts are balances during the month.

    Attributes:
        model: How ratings move, and how customers draw and repay.
        book: The lines, read on the model's scale and industries.
        drawn: The book's amount drawn, by month and path. Row 0 is month 1.
        committed: The limits still committed, in the same shape.
        segment_means: By the kernel's sums, month and segment. ``means`` and ``contributions`` read
            them.
        levels: The quantiles to report, lowest first.
        confidence: Of the quantiles' intervals.
        plan: What it takes to run any path again.
        weights: If the run aimed at the tail, each path's weight in all figures. Their mean is 1.
    """

    model: CreditLineModel
    book: Book
    drawn: FloatArray
    committed: FloatArray
    segment_means: FloatArray
    levels: tuple[float, ...]
    confidence: float
    plan: Plan
    weights: FloatArray | None = None

    @property
    def paths(self) -> int:
        """How many were simulated."""
        return self.drawn.shape[1]

    @property
    def share(self) -> FloatArray:
        """The amount drawn over the limits still committed, or 0 where none are."""
        return self.drawn / np.where(self.committed > 0, self.committed, np.inf)

    @cached_property
    def amounts(self) -> Tails:
        """The mean, quantiles and shortfalls of ``drawn``, month by month."""
        return tails_of(self.drawn, self.levels, self.confidence, self.weights)

    @cached_property
    def shares(self) -> Tails:
        """The mean, quantiles and shortfalls of ``share``, month by month."""
        return tails_of(self.share, self.levels, self.confidence, self.weights)

    @cached_property
    def peak_amounts(self) -> Tails:
        """The mean, quantiles and shortfalls of each path's highest amount."""
        return tails_of(self.drawn.max(axis=0), self.levels, self.confidence, self.weights)

    @cached_property
    def peak_shares(self) -> Tails:
        """The mean, quantiles and shortfalls of each path's highest share."""
        return tails_of(self.share.max(axis=0), self.levels, self.confidence, self.weights)

    @property
    def peaks(self) -> pd.DataFrame:
        """``peak_amounts`` and ``peak_shares`` as a table, with one row a level."""
        table = pd.DataFrame({"Level": [level_name(level) for level in self.levels]})
        for name, tails in (("Drawn", self.peak_amounts), ("Share", self.peak_shares)):
            table[name] = tails.quantile
            table[f"{name} lower"], table[f"{name} upper"] = tails.lower, tails.upper
            table[f"{name} shortfall"] = tails.shortfall
        return table

    @property
    def peak_month(self) -> int:
        """The month, from 1, in which the highest level's quantile of the amount is largest."""
        return int(self.amounts.quantile[-1].argmax()) + 1

    @property
    def split_level(self) -> float:
        """A level for ``contributions``: the highest with 100 paths beyond, or else the lowest."""
        filled = [q for q in self.levels if round(self.paths * (1 - q)) >= PATHS_FOR_A_SPLIT]
        return max(filled, default=self.levels[0])

    @property
    def means(self) -> pd.DataFrame:
        """By month: drawn, which is performing + defaulted + expired, and also what is left of
        the opening balance + new drawings; and the limits still committed."""
        sums, stock = self.segment_means.sum(axis=2), self.model.in_workout
        drawn = np.average(self.drawn, 1, self.weights)
        opening = sums[kernel_data.OPENING_PERFORMING] + stock(sums[kernel_data.OPENING_FROZEN])
        columns = {
            "drawn": drawn,
            "performing": sums[kernel_data.PERFORMING],
            "defaulted": stock(sums[kernel_data.NEW_DEFAULTED]),
            "expired": stock(sums[kernel_data.NEW_EXPIRED]),
            "opening": opening,
            "new": np.maximum(drawn - opening, 0),
            "committed": np.average(self.committed, 1, self.weights),
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(drawn) + 1, name="month"))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look like a slip, and quantiles with fewer than ten paths beyond them."""
        thin = too_few_paths(self.drawn[self.peak_month - 1], self.levels, self.weights)
        return (*input_warnings(self.model, self.book), *thin)

    def contributions(
        self, month: int, level: float, workers: Workers = Workers(), progress: Progress = silent
    ) -> pd.DataFrame:
        """By segment, the mean amount in a month: over all paths, and over those beyond the
        quantile at ``level``, which are run again. The columns sum to the mean and the shortfall.

        A segment is a large customer, or all others of one opening rating and industry.
        """
        if not 1 <= month <= len(self.drawn):
            raise InputError(f"split_month: found {month}. Give 1 to {len(self.drawn)}.")
        worst = np.sort(worst_paths(self.drawn[month - 1], level, self.weights))
        tail, weight = np.zeros(()), 0.0
        for again in workers.run(self.plan, worst, progress):
            tail, weight = tail + again.by_segment, weight + again.weights.sum()
        book, segments = self.book, self.plan.customers.segment
        first = np.unique(segments, return_index=True)[1]
        named = _is_named(book)[first]

        def drawn(sums: FloatArray) -> FloatArray:
            frozen = self.model.in_workout(
                sums[kernel_data.NEW_DEFAULTED] + sums[kernel_data.NEW_EXPIRED]
            )
            return (sums[kernel_data.PERFORMING] + frozen)[month - 1]

        return pd.DataFrame(
            {
                "customer": pd.Series(book.names).iloc[first].where(named).to_numpy(),
                "rating": pd.Categorical.from_codes(book.grade[first], self.model.scale.labels),
                "industry": np.array(self.model.industries.names)[book.industry[first]],
                "limit": np.bincount(segments[book.customer], book.limit),
                "mean": drawn(self.segment_means),
                "tail": drawn(tail / weight),
            }
        )


def input_warnings(model: CreditLineModel, book: Book) -> Iterator[str]:
    """Inputs that are possible, but more likely a slip."""
    if (longest := book.tenor_months.max()) <= 7:
        yield f"The longest tenor is {longest} months. If the book has years, give months."
    if late := int((book.left_months > book.tenor_months + model.rules.term_out_months).sum()):
        yield (
            f"{late:,} of {len(book):,} lines have more months left than their tenor and a "
            "term-out allow. Give both in months, and check as_of."
        )
    if len(book) > 1 and not book.left_months.any():
        yield "Every line is due now or overdue. Check the months left, and as_of."
    if (drawn := book.drawn.sum() / book.limit.sum()) > 1:
        yield f"{drawn:,.0%} of the limits is drawn today. Give both in the same unit."
    if 0 < book.drawn.max() <= 1 and drawn < 0.001:
        yield "No amount drawn is above 1. If those are shares of the limit, give amounts."
    stays = np.diag(np.linalg.matrix_power(model.monthly_matrix, 12)).min()
    if stays > 0.95:
        yield (
            f"Every rating stays for a year with at least {stays:.1%}. If annual_matrix is a "
            "monthly one, give the annual one."
        )
    if len(model.scale) > 12 and 0 < (fall := model.rules.term_out_downgrade) <= 4:
        yield (
            f"A fall of {fall} of the {len(model.scale)} grades triggers a term-out. If they are "
            "notches, set term_out_downgrade to 12 for four letter grades."
        )


def check_size(book: Book, months: int, paths: int, runs: int = 1) -> None:
    """Refuse a request beyond the limits, before any work."""
    if min(months, paths) < 1:
        raise InputError(f"Found {months} months and {paths} paths. Give at least 1 of each.")
    fewer = "Ask for fewer paths or months."
    limits.check_limit("months", months, limits.MONTHS, "Ask for fewer.")
    limits.check_limit("paths", paths, limits.PATHS, "Ask for fewer.")
    limits.check_limit("Paths times months", paths * months, MOST_PATH_MONTHS, fewer)
    steps = len(book) * months * paths * runs
    limits.check_limit("Lines times months times paths", steps, MOST_STEPS, fewer)
    factors = len(np.unique(book.industry)) * months
    limits.check_limit("Industries times months", factors, MOST_FACTORS, "Ask for fewer months.")


@spread("run")
def simulate_drawdowns(
    model: CreditLineModel,
    book: Book,
    run: RunSettings = RunSettings(),
    levels: Sequence[float] = LEVELS,
    confidence: float = 0.95,
    workers: Workers = Workers(),
    progress: Progress = silent,
    *,
    aim_at_tail: bool = False,
) -> Drawdowns:
    """Simulate every customer's rating and every line's loans.

    A path depends on the seed and its own number alone: not on the workers, nor on how many
    paths or months there are. Two models of one book and seed share their random numbers.

    Args:
        model: How ratings move, and how customers draw and repay.
        book: The lines, read on the model's scale and industries.
        run: The ``months``, ``paths`` and ``seed``, each of which can also be given on its own.
        levels: The quantiles to report, each above 0 and below 1.
        confidence: Of the quantiles' two-sided intervals.
        workers: Where the paths run. By default on every core of this machine.
        progress: Told the share done, now and then.
        aim_at_tail: Whether to draw more bad paths, and weight them down (importance sampling). The
            highest quantiles then need several times fewer paths, and the mean about twice as many.

    Example:
        A made-up line has an even chance of a drawing of 40%: that is its tail, and half of it is
        its mean.

        >>> from xl_behavior import credit_lines, tables
        >>> matrix = [["From", "BBB", "D"], ["BBB", 1, 0]]
        >>> draws = [["Rating", "Draw probability", "Usage", "Group"], ["BBB", 0.5, 0.4, 1]]
        >>> returns = [["Group", "Start bucket", "Return bucket", "Cumulative"], [1, 1, 1, 0.9]]
        >>> given = [tables.Table.from_cells(rows, "example") for rows in (matrix, draws, returns)]
        >>> model = credit_lines.read_credit_line_model(*given)
        >>> line = credit_lines.Book.of_one_line(grade=0, tenor_months=12)
        >>> found = credit_lines.simulate_drawdowns(model, line, months=1, levels=[0.95])
        >>> found.amounts.mean.round(2).tolist(), found.amounts.quantile.round(2).tolist()
        ([0.2], [[0.4]])
    """
    months, paths = run.months, run.paths
    check_size(book, months, paths)
    if not len(levels) or not all(0 < level < 1 for level in levels):
        raise InputError("levels: give one or more, each above 0 and below 1, such as 0.95.")
    plan = make_plan(model, book, months, run.seed, _segments(book), aim_at_tail)
    totals, by_segment, done = np.empty((2, months, paths)), np.zeros(()), 0
    weights = np.empty(paths)
    for sums in workers.run(plan, np.arange(paths), progress):
        own = slice(done, done := done + len(sums.weights))
        totals[:, :, own], weights[own] = sums.totals, sums.weights
        by_segment = by_segment + sums.by_segment
    drawn, committed = totals
    levels = tuple(sorted({round(level, 10) for level in levels}))
    means, kept = by_segment / weights.sum(), weights / weights.mean() if aim_at_tail else None
    return Drawdowns(model, book, drawn, committed, means, levels, confidence, plan, kept)


def _is_named(book: Book) -> np.ndarray:
    largest = np.argsort(-np.bincount(book.customer, book.limit), kind="stable")[:NAMED_CUSTOMERS]
    return np.isin(np.arange(len(book.names)), largest)


def _segments(book: Book) -> IntArray:
    shared = book.grade * (book.industry.max() + 1) + book.industry
    keys = np.where(_is_named(book), -1 - np.arange(len(book.names)), shared)
    return np.unique(keys, return_inverse=True)[1]
