"""What replaces principal on a constant balance sheet: the same product, in classes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours.protocol import RATE_CELL
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.projection.flows import Repriced, Successors
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.calendars import Schedules, grouped
from xl_behavior.schedules.terms import EARNING, LATER_EARNING, MOVED, PREPAID, SCHEDULED
from xl_behavior.schedules.timeline import YEAR_DAYS
from xl_behavior.schedules.walk import Walk

SLOT_CELLS = 700_000
"""Rows times months times paths, where each row has flows of its own."""
NO_BOUND = 9.0
"""Stands for a floor or cap that is not there, so that means stay finite."""


def classes_of(
    schedules: Schedules, months: IntArray, floors: FloatArray, with_periodic_caps: bool = False
) -> tuple[IntArray, Successors]:
    """Each contract's class. What replaces it keeps its term, index, margin, floor and cap."""
    terms = schedules.terms
    reach = terms.periodic_cap if with_periodic_caps else np.inf
    bounds = (np.maximum(floors, terms.rate - reach), np.minimum(terms.cap, terms.rate + reach))
    bare = (np.array(bounds) - terms.later_margin) * schedules.contracts["earns"]
    bare, step = np.clip(bare, -NO_BOUND, NO_BOUND), np.minimum(terms.payment_months, months)
    # The margin of what is due overnight is over the overnight rate, so it compounds daily.
    step = np.where((terms.end_day <= 1) & (months == 1), 12 / YEAR_DAYS, step)
    classes, firsts = grouped(months, step, terms.index, *np.rint(bare / RATE_CELL))
    weights = terms.balance + 1e-300
    floor, cap = (np.bincount(classes, weights * b) / np.bincount(classes, weights) for b in bare)
    return classes, Successors(months[firsts], step[firsts], terms.index[firsts], floor, cap)


def contracts_repriced(
    cohort: Cohort, schedules: Schedules, walk: Walk, floors: FloatArray, at_first_reset: bool
) -> Iterator[Repriced]:
    """What a year's walk repays or resets, in parts."""
    terms = cohort.terms["renewal_months"]
    classes, successors = classes_of(schedules, terms, floors, at_first_reset)
    # Rows of one class and calendar share their slots, so it is those that bound a part.
    own = walk.schedules.contracts
    lines = grouped(classes, own["calendar"], own["first_reset"])[0]
    parts = lines // max(SLOT_CELLS // (walk.last_month * len(walk.volatility)), 1)
    for rows in (np.flatnonzero(parts == part) for part in range(parts.max() + 1)):
        amounts, days, bins = walk.ledger(rows, classes[rows], earnings=True)
        within = days <= schedules.timeline.month_ends[11]
        sums = amounts[within].swapaxes(0, 1)
        amount = sums[SCHEDULED] + sums[PREPAID]
        amount = (amount + at_first_reset * sums[MOVED]) * (not cohort.is_option)
        replaced = -sums[EARNING] - (not at_first_reset) * sums[LATER_EARNING]
        yield Repriced(days[within], bins[within], amount, replaced, successors)


def pool_repriced(
    schedules: Schedules, floors: FloatArray, balances: FloatArray, gone: FloatArray, months: int
) -> Repriced:
    """Balances by position and path, of which a share is ``gone`` by each day.

    What goes in one month is replaced on its mean day, and what goes overnight apart.
    """
    terms, ends = schedules.terms, schedules.timeline.month_ends
    classes, successors = classes_of(schedules, np.full(len(terms), months), floors)
    shares = np.diff(np.minimum(gone[: ends[11] + 1], 1.0), axis=0, prepend=0.0)
    spans, weights = np.r_[0, 2, ends[:11] + 1], shares.mean(axis=1) + 1e-300
    days = np.add.reduceat(weights * np.arange(len(shares)), spans) / np.add.reduceat(
        weights, spans
    )
    parts, count = np.add.reduceat(shares, spans)[:, None], len(successors.months)
    amount, replaced = (
        (parts * pd.DataFrame(each).groupby(classes).sum().to_numpy()).reshape(
            len(spans) * count, -1
        )
        for each in (balances, balances * (terms.rate - terms.margin)[:, None])
    )
    own = np.rint(days).astype(np.int64).repeat(count), np.tile(np.arange(count), len(spans))
    return Repriced(*own, amount, replaced, successors)
