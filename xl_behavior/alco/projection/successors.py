"""What replaces principal on a constant balance sheet: the same product, in classes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import RATE_CELL
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.projection.flows import Repriced, Successors
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.calendars import Schedules, grouped
from xl_behavior.schedules.terms import (
    EARNING,
    ENDED_MARGIN,
    LATER_EARNING,
    MOVED,
    PREPAID,
    SCHEDULED,
)
from xl_behavior.schedules.timeline import YEAR_DAYS
from xl_behavior.schedules.walk import Walk

SLOT_CELLS = 700_000
"""Rows times months times paths, where each row has flows of its own."""
NO_BOUND = 9.0
"""Stands for a floor or cap that is not there, so that means stay finite."""


@dataclass(frozen=True, eq=False)
class Replacing:
    """What replaces a contract keeps its term, index, margin, floor and cap, but for a plan's."""

    cohort: Cohort
    schedules: Schedules
    floors: FloatArray
    horizon: int = 12
    """In months."""
    months: int | None = None
    margins: FloatArray | None = None
    """A plan's, by contract and over the curve."""

    def classes(
        self, months: IntArray | int | None = None, with_periodic_caps: bool = False
    ) -> tuple[IntArray, Successors]:
        """Each contract's class, where rates are set for ``months``, or for its own term."""
        terms, earns = self.schedules.terms, self.schedules.contracts["earns"]
        own = self.cohort.terms["renewal_months"] if months is None else months
        months = np.broadcast_to(self.months or own, len(terms))
        margins = terms.later_margin if self.margins is None else self.margins
        reach = terms.periodic_cap if with_periodic_caps else np.inf
        lowest = np.maximum(self.floors, terms.rate - reach)
        bare = (np.array([lowest, np.minimum(terms.cap, terms.rate + reach)]) - margins) * earns
        bare, step = np.clip(bare, -NO_BOUND, NO_BOUND), np.minimum(terms.payment_months, months)
        # The margin of what is due overnight is over the overnight rate, so it compounds daily.
        step = np.where((terms.end_day <= 1) & (months == 1), 12 / YEAR_DAYS, step)
        amortises = (terms.level | terms.linear) & ~terms.resets & (terms.amortisation_day == 0)
        keys = (months, step, terms.index, amortises, *np.rint(bare / RATE_CELL))
        classes, firsts = grouped(*keys, *([] if self.margins is None else [earns]))
        weights = terms.balance + 1e-300
        sizes = np.bincount(classes, weights).astype(float)
        floor, cap, margin, rate = (
            np.bincount(classes, weights * each) / sizes
            for each in (*bare, margins * earns, terms.rate * terms.level)
        )
        rate = np.where(amortises[firsts], rate, np.nan)
        dates = (months[firsts], step[firsts], terms.index[firsts])
        return classes, Successors(*dates, floor, cap, margin, sizes, rate)

    def contracts(self, walk: Walk, at_first_reset: bool) -> Iterator[Repriced]:
        """What a walk repays or resets, in parts."""
        classes, successors = self.classes(None, at_first_reset)
        # Rows of one class and calendar share their slots, so it is those that bound a part.
        own = walk.schedules.contracts
        lines = grouped(classes, own["calendar"], own["first_reset"])[0]
        parts = lines // max(SLOT_CELLS // (walk.last_month * len(walk.volatility)), 1)
        for rows in (np.flatnonzero(parts == part) for part in range(parts.max() + 1)):
            amounts, days, bins = walk.ledger(rows, classes[rows], earnings=True)
            within = days <= self.schedules.timeline.month_ends[self.horizon - 1]
            sums = amounts[within].swapaxes(0, 1)
            amount = sums[SCHEDULED] + sums[PREPAID]
            amount = (amount + at_first_reset * sums[MOVED]) * (not self.cohort.is_option)
            replaced = -sums[EARNING] - (not at_first_reset) * sums[LATER_EARNING]
            part = Repriced(days[within], bins[within], amount, replaced, successors)
            yield self._as_planned(part, sums[ENDED_MARGIN])

    def pool(self, balances: FloatArray, gone: FloatArray, months: int) -> Repriced:
        """Balances by position and path, of which a share is ``gone`` by each day.

        What goes in one month is replaced on its mean day, and what goes overnight apart.
        """
        terms, ends = self.schedules.terms, self.schedules.timeline.month_ends[: self.horizon]
        classes, successors = self.classes(months)
        shares = np.diff(np.minimum(gone[: ends[-1] + 1], 1.0), axis=0, prepend=0.0)
        spans, weights = np.r_[0, 2, ends[:-1] + 1], shares.mean(axis=1) + 1e-300
        days = np.add.reduceat(weights * np.arange(len(shares)), spans)
        days /= np.add.reduceat(weights, spans)
        parts, count = np.add.reduceat(shares, spans)[:, None], len(successors.months)
        amount, replaced, margin = (
            (parts * pd.DataFrame(balances * each).groupby(classes).sum().to_numpy()).reshape(
                len(spans) * count, -1
            )
            for each in (1, (terms.rate - terms.margin)[:, None], terms.margin[:, None])
        )
        own = np.rint(days).astype(np.int64).repeat(count), np.tile(np.arange(count), len(spans))
        return self._as_planned(Repriced(*own, amount, replaced, successors), margin)

    def _as_planned(self, part: Repriced, ended_margin: FloatArray) -> Repriced:
        """The margin that ends is lost too, and the plan's comes in its place."""
        if self.margins is None:
            return part
        planned = part.amount * part.successors.margin[part.successor, None]
        return part._replace(replaced=part.replaced + ended_margin - planned)
