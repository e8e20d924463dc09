"""When term deposits leave, if some leave early and some roll into the same tenor again and again.

Time runs in the steps of the term-deposit model, 30 to a calendar month.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import Answer, Question
from xl_behavior.alco.projection.spreads import TermSpreads, with_odds
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import day_numbers
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.timeline import Timeline
from xl_behavior.term_deposits.profile import STEPS, steps_of
from xl_behavior.term_deposits.tenors import DAYS_IN_MONTH, tenor_months, tenors_of


@dataclass(frozen=True, eq=False)
class Rolling:
    """Every term of every kind of deposit, for a balance of 1. Shares have one column a path."""

    timeline: Timeline
    kinds: IntArray
    """Each position's kind."""
    kind: IntArray
    """Each term's kind."""
    start: IntArray
    end: IntArray
    """In steps."""
    end_day: IntArray
    early: FloatArray
    """Leaves evenly over the term."""
    withdrawn: FloatArray
    """Leaves at its end."""

    @classmethod
    def of(cls, question: Question, answer: Answer) -> Self:
        """The early share ``e`` leaves evenly over a term, so with a part ``f`` of it to go,
        ``e f / (1 - e + e f)`` still leaves early. The dial multiplies the chance to roll."""
        timeline, cohort, renewal = question.bank.timeline, question.cohort, answer.renewal
        assert renewal is not None
        spreads = TermSpreads.of(question, answer, timeline.months)
        alike = renewal.early, renewal.rolled, *([spreads.groups] if spreads else [])
        days, starts = cohort.terms["end_day"], cohort.positions["origination_day"].to_numpy(int)
        kinds, firsts = grouped(days, starts, *alike)
        days, starts, today = days[firsts], starts[firsts], day_numbers([timeline.as_of])
        tenors = tenors_of(today + starts, today + days)
        named = np.array([tenor_months(tenor) for tenor in tenors.categories])[tenors.codes]
        term = steps_of(np.where(np.isnan(named), (days - starts) / DAYS_IN_MONTH, named))
        merged, rows = grouped(days, term, *(each[firsts] for each in alike))
        days, term, firsts = days[rows], term[rows], firsts[rows]
        due = steps_of(
            np.interp(days, np.r_[0, timeline.month_ends], np.arange(timeline.months + 1))
        )

        last = round(12 * renewal.years) * STEPS
        counts = np.maximum((last - due) // term + 1, 0) + 1
        kind = np.repeat(np.arange(len(due)), counts)
        number = np.arange(len(kind)) - np.repeat(counts.cumsum() - counts, counts)
        end, later = due[kind] + number * term[kind], number > 0
        start = np.where(later, end - term[kind], 0)
        end_day = np.where(later, _days(timeline, end), days[kind])

        early, rolled = (each[firsts[kind], None] for each in (renewal.early, renewal.rolled))
        chance = np.minimum(rolled / np.maximum(1 - early, 1e-300), 1.0)
        if spreads:
            sooner, again = spreads.by_term(firsts[kind], number, timeline.month_of_day[end_day])
            early, chance = with_odds(early, sooner), with_odds(chance, again)
        to_go = np.minimum((end - start) / term[kind], 1.0)[:, None]
        early = early * to_go / (1 - early + early * to_go)
        chance = chance * question.market.dial("rollover") * (end <= last)[:, None]
        rolls = pd.DataFrame((1 - early) * chance).groupby(kind).cumprod().to_numpy()
        begun = np.where(later[:, None], np.roll(rolls, 1, axis=0), 1.0)
        withdrawn = begun * (1 - early) * (1 - chance)
        return cls(timeline, merged[kinds], kind, start, end, end_day, begun * early, withdrawn)

    def by_day(self, balances: FloatArray) -> FloatArray:
        """The principal that leaves, by day and path."""
        sizes = np.bincount(self.kinds, balances)[self.kind, None]
        paces = np.zeros((self.end.max() + 2, self.early.shape[1]))
        pace = sizes * self.early / (self.end - self.start)[:, None]
        np.add.at(paces, self.start + 1, pace)
        np.add.at(paces, self.end + 1, -pace)
        flows = np.zeros((self.timeline.undated + 1, paces.shape[1]))
        steps = np.arange(len(paces) - 1)
        np.add.at(flows, _days(self.timeline, steps), np.maximum(paces.cumsum(axis=0)[:-1], 0))
        np.add.at(flows, self.end_day, sizes * self.withdrawn)
        return flows

    def weighted(self, weights: FloatArray) -> FloatArray:
        """By position and column: the sum of its shares, each times ``weights[day, column]``."""
        running = weights[_days(self.timeline, np.arange(self.end.max() + 1))].cumsum(axis=0)
        means = (running[self.end] - running[self.start]) / (self.end - self.start)[:, None]
        sums = np.zeros((self.kind.max() + 1, weights.shape[1]))
        np.add.at(sums, self.kind, self.early * means + self.withdrawn * weights[self.end_day])
        return sums[self.kinds]


def _days(timeline: Timeline, steps: IntArray) -> IntArray:
    ends = np.r_[0, timeline.month_ends]
    return np.rint(np.interp(steps / STEPS, np.arange(len(ends)), ends)).astype(np.int64)
