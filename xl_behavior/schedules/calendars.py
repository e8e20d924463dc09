"""From contracts' terms to their dates: payments, resets, and the first instalment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import memory
from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.schedules.terms import (
    ACTUAL_360,
    BOND_BASIS,
    BY_MONTHS,
    CONTRACT,
    DAYS_A_YEAR,
    NEVER,
    Calendars,
    Terms,
)
from xl_behavior.schedules.timeline import MONTH_END, YEAR_DAYS, Timeline

_FEW_ROWS = 50
"""Python groups so few before NumPy and pandas have begun."""
_MANY_CONTRACTS = 500_000
"""Laying out so many is a run's peak of memory, so what was freed before is returned first."""


class Fixings(NamedTuple):
    """The distinct periods for which an index is set."""

    start_day: IntArray
    end_day: IntArray
    years: FloatArray
    """By the day count of the contracts that use it."""
    day_count: IntArray
    payment_months: IntArray
    index_row: IntArray

    def take(self, rows: BoolArray | IntArray) -> "Fixings":
        return Fixings._make(np.asarray(column)[rows] for column in self)


@dataclass(frozen=True, eq=False)
class Schedules:
    """Contracts laid out for the kernel. Nothing here depends on a scenario."""

    timeline: Timeline
    terms: Terms
    contracts: np.ndarray
    calendars: Calendars
    fixings: Fixings
    instalment: FloatArray
    """Of the first payment that holds principal."""
    accrued_years: FloatArray
    """The part of the running coupon's period that is before today."""


def annuity_factor(yearly_rate: ArrayLike, months: ArrayLike) -> FloatArray:
    """The value of 1 at each of some month ends: ``(1 - (1 + r)^-months) / r``, r = rate / 12."""
    rate, count = np.asarray(yearly_rate, dtype=float) / 12, np.asarray(months, dtype=float)
    flat = np.abs(rate) < 1e-18
    safe = np.where(flat, 1.0, rate)
    return np.where(flat, count, -np.expm1(-count * np.log1p(safe)) / safe)


def grouped(*keys: np.ndarray) -> tuple[IntArray, IntArray]:
    """Each row's group among the distinct combinations of the keys, and each group's first row."""
    if len(keys[0]) <= _FEW_ROWS and all(key.dtype.kind in "biu" for key in keys):
        rows = list(zip(*(key.tolist() for key in keys), strict=True))
        numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
        found = list(map(numbers.__getitem__, rows)), list(map(rows.index, numbers))
        return np.array(found[0], np.int64), np.array(found[1], np.int64)
    groups, count = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        if len(key) and (key != key[0]).any():
            if count > 2**30:
                groups, count = pd.factorize(groups)[0], len(groups)
            if key.dtype.kind in "biu" and (size := int(key.max()) - int(key.min()) + 1) < 2**30:
                codes = key.astype(np.int64) - int(key.min())
            else:
                codes, size = pd.factorize(key, use_na_sentinel=False)[0], len(key)
            groups, count = groups * size + codes, count * size
    groups = pd.factorize(groups)[0] if count > 1 else groups
    firsts = np.empty(groups.max(initial=-1) + 1, np.int64)
    firsts[groups[::-1]] = np.arange(len(groups))[::-1]
    return groups, firsts


def lay_out(terms: Terms, timeline: Timeline) -> Schedules:
    """Payments count back from the end in whole months, and a month-end stays a month-end."""
    if len(terms) >= _MANY_CONTRACTS:
        memory.give_back()
    step, day_count = terms.payment_months, terms.day_count
    last, pay_day = timeline.month_and_day(terms.end_day)
    first = _first_month_after(timeline, 0, last, pay_day, step)
    calendar, rows = grouped(pay_day, step, day_count)
    months = np.arange(last.max(initial=0) + 2)
    own_day, own_step, own_count = (each[rows, None] for each in (pay_day, step, day_count))
    days = timeline.day_in(months, own_day)
    years = _years(timeline, timeline.day_in(months - own_step, own_day), days, own_count, own_step)

    before, first_day = timeline.day_in(first - step, pay_day), days[calendar, first]
    since = np.maximum(before, np.where(day_count == BY_MONTHS, 0, terms.start_day))
    first_years = _years(timeline, since, first_day, day_count, step * (since == before))
    accrued_years = _years(timeline, since, np.zeros_like(since), day_count, 0)

    amortises = terms.level | terms.linear
    begins = _first_month_after(timeline, terms.interest_only_day, last, pay_day, step)
    begins = np.minimum(np.maximum(begins, first), last)
    instalment, payments = _instalments(terms, timeline, begins, last)
    first_reset, reset_days, fixing, fixings = _resets(terms, timeline, last, pay_day)
    by_days = day_count >= ACTUAL_360
    worked_out = {
        "calendar": calendar,
        "step": step,
        "first_month": first,
        "next_month": first,
        "last_month": last,
        "since": since,
        "years": first_years,
        "amortises_from": np.where(amortises, begins, NEVER),
        "amortises_until": begins + (payments - 1) * step,
        "first_span": np.where(before == 0, step, 12 * first_day / YEAR_DAYS),
        "exact_split": by_days & ~np.isnan(terms.payment),
        "first_reset": first_reset,
        "next_reset": first_reset,
        "days_a_year": DAYS_A_YEAR[day_count],
        "earns": np.where(by_days, timeline.day_after(12) / DAYS_A_YEAR[day_count], 1.0),
    }
    contracts = np.zeros(len(terms), CONTRACT)
    for name in CONTRACT.names or ():
        contracts[name] = worked_out.get(name, getattr(terms, name, 0))
    calendars = Calendars(days, years, timeline.day_in(months, MONTH_END), reset_days, fixing)
    accrued_years = np.minimum(accrued_years, first_years)
    return Schedules(timeline, terms, contracts, calendars, fixings, instalment, accrued_years)


def _first_month_after(
    timeline: Timeline,
    day: IntArray | int,
    anchor: IntArray,
    day_of_month: IntArray,
    step: IntArray,
) -> IntArray:
    """On a grid of months through ``anchor``: the first whose date is after a day."""
    month = timeline.month_and_day(day)[0]
    month = month + (timeline.day_in(month, day_of_month) <= day)
    return month + (anchor - month) % step


def _years(
    timeline: Timeline, starts: IntArray, ends: IntArray, day_count: IntArray, months: ArrayLike
) -> FloatArray:
    """The length of periods. ``months`` is that of a whole one, and 0 for a broken one.

    Under 30/360 too, a single whole month is a twelfth.
    """
    count = np.asarray(months)
    years = (ends - starts) / DAYS_A_YEAR[day_count]
    if (bonds := day_count == BOND_BASIS).any():
        years = np.where(bonds, timeline.bond_basis(starts, ends), years)
    nominal = ((day_count == BY_MONTHS) & (count > 0)) | (bonds & (count == 1))
    return np.where(nominal, count / 12, years)


def _instalments(
    terms: Terms, timeline: Timeline, begins: IntArray, last: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The first instalment, and the number of payments over which a reset works it out again.

    An actual instalment that would not repay the loan in time leaves a balloon, and keeps it.
    """
    step, balance, given = terms.payment_months, terms.balance, ~np.isnan(terms.payment)
    until = np.maximum(timeline.month_and_day(terms.amortisation_day)[0], last)
    payments = ((until - begins) // step + 1).astype(float)
    rate = terms.rate * step * terms.level
    instalment = np.where(given, terms.payment, balance / annuity_factor(rate, payments))
    if not given.any():
        return instalment, payments
    rows = np.flatnonzero(given & terms.level & (terms.amortisation_day == 0) & (instalment > 0))
    periodic, times = rate[rows] / 12, balance[rows] / instalment[rows]
    safe = np.where(periodic == 0, 1.0, periodic)
    needed = -np.log1p(-np.minimum(periodic * times, 1 - 1e-9)) / np.log1p(safe)
    payments[rows] = np.maximum(payments[rows], np.where(periodic == 0, times, needed))
    return instalment, payments


def _resets(
    terms: Terms, timeline: Timeline, last: IntArray, pay_day: IntArray
) -> tuple[IntArray, IntArray, IntArray, Fixings]:
    """Each contract's place among the reset days, those days, their fixings' rows, and these."""
    if not len(rows := np.flatnonzero(terms.resets)):
        none = Fixings(rows, rows, np.zeros(0), rows, rows, rows)
        return np.zeros(len(terms), np.int64), np.array([NEVER]), np.zeros(1, np.int64), none
    own, last, pay_day = terms.take(rows), last[rows], pay_day[rows]
    step = own.payment_months
    every = np.where(own.reset_months > 0, own.reset_months, step)
    month, day = timeline.month_and_day(own.reset_day)
    on_pay_day = timeline.day_in(month, pay_day) == own.reset_day
    forward = own.dated_reset & (own.reset_months > 0)
    day = np.where(forward & ~on_pay_day, day, pay_day)
    second = _first_month_after(timeline, own.reset_day, np.where(forward, month, last), day, every)
    aligned = (day == pay_day) & ((last - second) % step == 0) & (every % step == 0)
    first_whole = aligned & on_pay_day & ((last - month) % step == 0)

    fresh = aligned & (own.start_day == own.reset_day)

    dates, periods = (own.reset_day, second, day, every), (aligned, first_whole, fresh, step)
    calendar, firsts = grouped(*dates, *periods, own.day_count, own.index)
    longest = np.zeros(len(firsts), np.int64)
    np.maximum.at(longest, calendar, last)
    counts = np.maximum((longest - second[firsts]) // every[firsts] + 1, 0) + 2
    offsets = 1 + counts.cumsum() - counts
    of = np.repeat(firsts, counts)
    number = np.arange(len(of)) + 1 - np.repeat(offsets, counts)
    end_months = second[of] + number * every[of]
    is_first = number == 0
    starts = timeline.day_in(end_months - every[of], day[of])
    starts = np.where(is_first, own.reset_day[of], starts)
    ends = timeline.day_in(end_months, day[of])
    whole: BoolArray = np.where(is_first, first_whole[of], aligned[of])
    months = whole * np.where(is_first, (second - month)[of], every[of])
    # Periods that resets break are counted in actual days, and monthly payments in twelfths.
    day_count = own.day_count[of]
    nominal = (day_count == BOND_BASIS) & np.where(whole, step[of] == 1, ~fresh[of])
    day_count = np.where(nominal, BY_MONTHS, day_count)
    fixing, at = grouped(starts, ends, months, day_count, step[of], own.index[of])
    years = _years(timeline, starts[at], ends[at], day_count[at], months[at])
    fixings = Fixings(starts[at], ends[at], years, day_count[at], step[of][at], own.index[of][at])

    starts[offsets + counts - 2] = NEVER
    first_reset = np.zeros(len(terms), np.int64)
    first_reset[rows] = offsets[calendar]
    return first_reset, np.r_[NEVER, starts], np.r_[0, fixing], fixings
