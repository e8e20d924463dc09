"""When a term ends in practice, and new terms that keep the first origination date."""

from dataclasses import replace

import numpy as np

from xl_behavior.arrays import IntArray
from xl_behavior.term_deposits.quality import LONG_WEEKEND_DAYS
from xl_behavior.term_deposits.snapshots import NEVER, Sightings


def last_looks(seen: Sightings, days: IntArray) -> IntArray:
    """For each deposit, the last snapshot of its currency before its own one of ``days``."""
    looks = np.empty_like(days)
    for own, absent in seen.attendance():
        looks[own] = np.append(absent.index, NEVER)[absent.index.searchsorted(days[own]) - 1]
    return looks


def earliest_ends(seen: Sightings) -> IntArray:
    """Each maturity, or the business day before it if it falls on a weekend or a holiday.

    A holiday is a short gap in daily snapshots.
    """
    start, end = (seen.deposits[name].to_numpy() for name in ("start", "end"))
    due = np.busday_offset(end.astype("datetime64[D]"), 0, "backward").astype(np.int64)
    for own, absent in seen.attendance():
        days = np.r_[NEVER, absent.index, -(NEVER + 1)]
        before = days.searchsorted(end[own], side="right") - 1
        holiday = days[before + 1] - days[before] <= LONG_WEEKEND_DAYS
        due[own] = np.where(holiday, np.minimum(due[own], days[before]), due[own])
    return np.where(due > start, due, end)


def with_renewals(seen: Sightings, grace_days: int, name: str) -> tuple[Sightings, list[str]]:
    """A deposit whose maturity moves on when it falls due begins a new term on that day.

    The deposits come and go sorted by ``account``, ``start`` and ``end``. A warning tells of it.
    """
    found = seen.deposits
    account, start, end, first, last = (
        found[column].to_numpy() for column in ("account", "start", "end", "first_day", "last_day")
    )
    family = np.cumsum(np.r_[True, (np.diff(account) != 0) | (np.diff(start) != 0)])
    if family[-1] == len(found):
        return seen, []
    due = earliest_ends(seen)
    offset = family * (max(end.max(), first.max()) - min(due.min(), first.min()) + 1)
    old = np.searchsorted(offset + due, offset + np.minimum(first, due - 1), side="right") - 1
    renewed = (
        (old >= 0)
        & (family[old] == family)
        & (last[old] < first)
        & (last >= last_looks(seen, due))[old]
        & (last_looks(seen, first) <= np.maximum(last, end + grace_days)[old])
    )
    if not renewed.any():
        return seen, []
    start = np.where(renewed, end[old], start)
    order = np.lexsort([end, start, account])
    deposits, segments = found.assign(start=start).take(order), seen.segments.take(order)
    warning = (
        f"{name}: {renewed.sum():,} times a deposit's maturity moves on when it falls due, while "
        "its origination stays. Took each as a rollover, into a term that begins at the old "
        "maturity. A renewal before the first snapshot cannot be seen, so give the date of the "
        "latest renewal as the origination if you have it."
    )
    return replace(seen, deposits=deposits, segments=segments), [warning]
