"""When term deposits leave, if some leave early and some roll into the same tenor again and again.

Time runs in the steps of the term-deposit model, 30 to a calendar month.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xl_behavior.alco.behaviours.protocol import Renewal
from xl_behavior.alco.book.bank import Cohort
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
    def of(cls, timeline: Timeline, cohort: Cohort, renewal: Renewal, rollover: FloatArray) -> Self:
        """The early share ``e`` leaves evenly over a term, so with a part ``f`` of it to go,
        ``e f / (1 - e + e f)`` still leaves early. ``rollover`` multiplies the chance to roll."""
        days, starts = cohort.terms["end_day"], cohort.positions["origination_day"].to_numpy(int)
        kinds, firsts = grouped(days, starts, renewal.early, renewal.rolled)
        days, starts, early = days[firsts], starts[firsts], renewal.early[firsts]
        today = day_numbers([timeline.as_of])
        tenors = tenors_of(today + starts, today + days)
        named = np.array([tenor_months(tenor) for tenor in tenors.categories])[tenors.codes]
        term = steps_of(np.where(np.isnan(named), (days - starts) / DAYS_IN_MONTH, named))
        merged, rows = grouped(days, term, early, renewal.rolled[firsts])
        days, term = days[rows], term[rows]
        early, rolled = early[rows], renewal.rolled[firsts[rows]]
        due = steps_of(
            np.interp(days, np.r_[0, timeline.month_ends], np.arange(timeline.months + 1))
        )
        to_go = np.minimum(due / term, 1.0)
        first_early = early * to_go / (1 - early + early * to_go)
        chance = np.minimum(rolled / np.maximum(1 - early, 1e-300), 1.0)[:, None] * rollover

        last = round(12 * renewal.years) * STEPS
        counts = np.maximum((last - due) // term + 1, 0) + 1
        kind = np.repeat(np.arange(len(due)), counts)
        number = np.arange(len(kind)) - np.repeat(counts.cumsum() - counts, counts)
        end, later = due[kind] + number * term[kind], (number > 0)[:, None]
        share, chance = early[kind, None], chance[kind]
        kept = (1 - first_early)[kind, None]
        begun = kept * chance * (chance * (1 - share)) ** np.maximum(number - 1, 0)[:, None]
        maturing = np.where(later, begun * (1 - share), kept)
        return cls(
            timeline,
            merged[kinds],
            kind,
            np.where(number > 0, end - term[kind], 0),
            end,
            np.where(number > 0, _days(timeline, end), days[kind]),
            np.where(later, begun * share, 1 - kept),
            maturing * (1 - chance * (end <= last)[:, None]),
        )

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
