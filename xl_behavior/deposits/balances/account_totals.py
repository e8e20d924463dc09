"""The second pass over an account history: its calendar, its layout, and totals by date."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import as_dates, day_numbers
from xl_behavior.deposits.balances import kernels
from xl_behavior.deposits.balances.account_rows import (
    ENDS,
    AccountRows,
    AccountRules,
    Group,
    check_span,
    sort_rows,
)
from xl_behavior.deposits.balances.decay import DecayCurve
from xl_behavior.deposits.balances.runoff import ROUNDING
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed

__all__ = ["AccountTotals", "total_accounts"]

MOST_GROUPS = 500
LATER = np.iinfo(np.int64).max
"""Stands for the cohort day of accounts that cannot be in the fixed cohort."""
SILENT_DAYS = 366
EXODUS_SHARE = 0.2
FEWEST_IN_EXODUS = 10


@frozen_result("groups", "accounts", "cohort_accounts", "rules", "notes", "warnings")
class AccountTotals:
    """Sums over accounts, one row a group and one column a date of the calendar.

    Attributes:
        calendar: The history's dates. For changes, also those on which no account moved.
        groups: Each group's currency, product and segment. A method's ``members`` are places in it.
        rules: As given, with the layout and the cohort date settled.
        observed: Whether a group has a date. In snapshots it has only those on which it has a row.
        held: The balance of all accounts.
        cohort_held: The balance of the accounts in the fixed cohort.
        cohort_exits: The balance of cohort accounts that are seen for the last time on each date.
        accounts: How many accounts each group has ever had.
        cohort_accounts: How many of those are in the fixed cohort.
        notes: How the rows were read.
        warnings: Signs of missing, clashing or cut-off rows.
    """

    calendar: pd.DatetimeIndex
    groups: tuple[Group, ...]
    rules: AccountRules
    observed: BoolArray
    held: FloatArray
    cohort_held: FloatArray
    cohort_exits: FloatArray
    accounts: IntArray
    cohort_accounts: IntArray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def total(self, members: list[int] | None = None) -> pd.Series:
        """The balance of all accounts, new ones included, in some groups or in all."""
        members = self._members(members)
        series = pd.Series(self.held[members].sum(axis=0), self.calendar)
        return series[self.has_date(members)]

    def fixed_cohort(self, members: list[int] | None = None) -> pd.Series:
        """The balance of the accounts open on the cohort date, a closed one counting as zero.

        Where histories are cut off, each step moves as the accounts still in sight do.
        """
        members = self._members(members)
        dates = self.calendar >= self.rules.cohort_date
        held = self.cohort_held[members].sum(axis=0)[dates]
        if self.rules.cut_off:
            staying = without_dust(held - self.cohort_exits[members].sum(axis=0)[dates], held)
            curve = DecayCurve(np.ones(len(held) - 1), staying[:-1], held[1:])
            held = held[0] * np.append(1, curve.remaining)
        series = pd.Series(held, self.calendar[dates])
        return series[self.has_date(members)[dates]].dropna()

    def has_date(self, members: list[int]) -> BoolArray:
        """For each date of the calendar, whether any of these groups has it."""
        return np.asarray(self.observed[members].any(axis=0))

    def _members(self, members: list[int] | None) -> list[int]:
        members = list(range(len(self.groups))) if members is None else members
        if len(currencies := sorted({self.groups[member][0] for member in members})) > 1:
            raise InputError(f"balances: cannot add {listed(currencies)}. Choose one currency.")
        return members


def total_accounts(
    parts: Iterable[pd.DataFrame], rules: AccountRules = AccountRules(), name: str = "balances"
) -> AccountTotals:
    """Total a history by account in one pass.

    ``core_ratio(total_accounts(parts).fixed_cohort())`` is the shortest way to a core ratio.

    Args:
        parts: Frames with the names of ``ACCOUNT_COLUMNS``. Each holds all the rows of its
            accounts, in any order.
        rules: What the rows mean.
        name: What messages call the history.
    """
    return add_up(
        (sort_rows(part, rules.same_day, name) for part in parts if len(part)), rules, name
    )


def add_up(parts: Iterable[AccountRows], rules: AccountRules, name: str) -> AccountTotals:
    groups: dict[Group, int] = {}
    counts: Counter[str] = Counter()
    frames: list[pd.DataFrame] = []
    clash = ""
    for rows in parts:
        numbers = rows.group_numbers(groups)
        limits.check_limit(
            f"{name}, groups", len(groups), MOST_GROUPS, "Merge some, or split by fewer columns."
        )
        frames.append(_sums_by_day(rows, numbers, rules.cohort_date))
        frames = [pd.concat(frames).groupby(["group", "since", "day"], as_index=False).sum()]
        clash = clash or rows.clash
        counts.update(rows.counts)
    if counts["positive"] <= counts["overdrawn"]:
        raise InputError(f"{name}: few balances are above 0. Give deposits as positive amounts.")
    totals = _on_calendar(frames[0], tuple(groups), rules, counts["unchanged"], name)
    return _with_remarks(totals, counts, clash, name)


def _sums_by_day(rows: AccountRows, groups: IntArray, cohort_date: dt.date | None) -> pd.DataFrame:
    """Sums from which every layout's totals follow, so that the layout can be settled last."""
    days, lives = rows.days, rows.lives
    places = np.searchsorted(days, np.arange(days[0], days[-1] + 1))
    since = days[0] if cohort_date is None else day_numbers(pd.DatetimeIndex([cohort_date]))[0]
    kinds, kind = np.unique(2 * groups + (lives["first_day"] > since), return_inverse=True)
    added, before = np.zeros((len(kinds), len(days), 3)), np.zeros(len(lives))
    for batch in rows.batches():
        kernels.add_by_day(batch, days[0], places, kind, before, added)
    firsts, lasts = (kind * len(days) + places[lives[end] - days[0]] for end in ENDS)
    size = len(kinds) * len(days)
    sums = pd.DataFrame(
        {
            "group": np.repeat(kinds // 2, len(days)),
            "since": np.repeat(np.where(kinds % 2, LATER, since), len(days)),
            "day": np.tile(days, len(kinds)),
            **dict(zip(("rows", "written", "moved"), added.reshape(-1, 3).T, strict=True)),
            "entered": np.bincount(firsts, minlength=size),
            "left": np.bincount(lasts, minlength=size),
            "exits": np.bincount(lasts, lives["last_balance"], size),
        }
    )
    return sums[sums["rows"] > 0]


def _on_calendar(
    sums: pd.DataFrame, groups: tuple[Group, ...], rules: AccountRules, unchanged: int, name: str
) -> AccountTotals:
    days = np.unique(sums["day"])
    check_span(days, name)
    first, last = pd.DatetimeIndex(as_dates(days[[0, -1]]))
    cohort_date = pd.Timestamp(rules.cohort_date or first)
    if not first <= cohort_date < last:
        span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
        what = f"{name}: found only one date" if len(days) < 2 else "cohort_date: is out of range"
        raise InputError(f"{what}. The history runs from {span}, and needs dates after the first.")

    def grid(column: str, rows: pd.DataFrame = sums) -> FloatArray:
        cells = rows["group"].to_numpy() * len(days) + np.searchsorted(days, rows["day"])
        summed = np.bincount(cells, rows[column], len(groups) * len(days))
        return summed.reshape(len(groups), -1).astype(float)

    alive = (grid("entered") - grid("left")).cumsum(axis=1) + grid("left")
    found, due = int(sums["rows"].sum()), int(alive[grid("rows") > 0].sum())
    layout = (
        _layout(found / due, unchanged / found, name) if rules.layout == "auto" else rules.layout
    )
    rules = replace(rules, layout=layout, cohort_date=cohort_date)
    days = days if layout == "snapshots" else _filled(days)
    observed = (grid("rows") if layout == "snapshots" else grid("rows").cumsum(axis=1)) > 0

    def held(rows: pd.DataFrame) -> FloatArray:
        if layout == "snapshots" and rules.gaps == "zero":
            written = pd.DataFrame(np.where(observed, grid("written", rows), np.nan).T)
            return np.asarray(written.ffill(limit_area="inside").fillna(0).to_numpy().T)
        moves = grid("moved", rows)
        if layout == "snapshots" or rules.cut_off:
            moves[:, 1:] -= grid("exits", rows)[:, :-1]
        return without_dust(moves.cumsum(axis=1))

    cohort = sums[sums["since"] == (since := sums["since"].min())].head(len(sums) * (since < LATER))
    totals = AccountTotals(
        pd.DatetimeIndex(as_dates(days), name="date"),
        groups,
        rules,
        observed,
        held(sums),
        held(cohort),
        grid("exits", cohort),
        grid("entered").sum(axis=1).astype(np.int64),
        grid("entered", cohort).sum(axis=1).astype(np.int64),
        (_reading(rules, found / due),),
        (),
    )
    if layout == "snapshots":
        exodus = _exodus_warning(totals, grid("left"), alive)
        return replace(totals, warnings=(*_snapshot_warnings(totals, due - found), *exodus))
    return replace(totals, warnings=tuple(_silence_warning(totals, grid("exits"))))


def without_dust(values: FloatArray, scale: FloatArray | None = None) -> FloatArray:
    """Zero for what rounding leaves of a running sum after everything has gone."""
    largest = (values if scale is None else scale).max(axis=-1, keepdims=True, initial=0)
    return np.where(values > ROUNDING * largest, values, 0.0)


def _layout(coverage: float, unchanged: float, name: str) -> str:
    """Snapshots have a row on every date of an account's life. Changes never repeat a balance."""
    repeats = unchanged > 0.01
    if coverage >= (0.9 if repeats else 0.98):
        return "snapshots"
    if coverage < (0.5 if repeats else 0.9):
        return "changes"
    raise InputError(
        f"{name}: accounts have a row on {coverage:.0%} of the dates in their lives, which does "
        "not tell what a missing row means. Set layout to snapshots if an account is closed once "
        "its rows end, or to changes if a row is written only when the balance moves."
    )


def _filled(days: IntArray) -> IntArray:
    """The dates of changes, with those on which no account moved."""
    dates, steps = pd.DatetimeIndex(as_dates(days)), np.diff(days)
    if dates.is_month_end.all():
        return day_numbers(pd.date_range(dates[0], dates[-1], freq="ME"))
    if steps.min() >= 5 and np.median(steps) <= 1.2 * steps.min() and len(days) > 12:
        return days
    frequency = "B" if dates.day_of_week.max() < 5 and len(days) > 30 else "D"
    return day_numbers(pd.date_range(dates[0], dates[-1], freq=frequency))


def _reading(rules: AccountRules, coverage: float) -> str:
    after = "is closed" if rules.layout == "snapshots" else "keeps its balance"
    after = "is out of sight" if rules.cut_off else after
    return (
        f"Read the rows as {rules.layout}: accounts have one on {coverage:.1%} of the dates in "
        f"their lives. After its last row an account {after}."
    )


def _snapshot_warnings(totals: AccountTotals, missing: int) -> Iterator[str]:
    if missing and totals.rules.gaps == "carry":
        yield (
            f"{missing:,} snapshots are missing between others of the same account, and took the "
            "balance before. If the extract leaves out empty accounts, set gaps to zero."
        )
    ended = [
        group for group, seen in zip(totals.groups, totals.observed, strict=True) if not seen[-1]
    ]
    if ended:
        yield (
            f"{listed(' '.join(filter(None, group)) for group in ended)}: no rows on the last "
            "date, so the totals count these accounts as gone. If they are not, add their rows."
        )


def _exodus_warning(totals: AccountTotals, left: FloatArray, alive: FloatArray) -> Iterator[str]:
    """An extract that was cut short looks like many accounts closing at once."""
    leaving, open_accounts = left.sum(axis=0)[:-1], alive.sum(axis=0)[:-1]
    shares = leaving * (leaving >= FEWEST_IN_EXODUS) / np.maximum(open_accounts, 1)
    worst = int(shares.argmax())
    if shares[worst] >= EXODUS_SHARE and not totals.rules.cut_off:
        yield (
            f"{leaving[worst]:,.0f} of {open_accounts[worst]:,.0f} accounts have no balance after "
            f"{totals.calendar[worst]:%Y-%m-%d}, and count as closed. If the next extract is "
            "incomplete or has new account numbers, mend it."
        )


def _silence_warning(totals: AccountTotals, exits: FloatArray) -> Iterator[str]:
    days = day_numbers(totals.calendar)
    silent = exits[:, days < days[-1] - SILENT_DAYS].sum(axis=1)
    share = (silent / np.maximum(exits.sum(axis=1), 1e-300)).max()
    if share >= 0.2 and not totals.rules.cut_off:
        yield (
            f"Up to {share:.0%} of a last balance is in accounts with no row for over a year, and "
            "counts as staying. If their histories are only cut short, set cut_off to TRUE. If "
            "they closed, give each a last row with a balance of 0."
        )


def _with_remarks(
    totals: AccountTotals, counts: Counter[str], clash: str, name: str
) -> AccountTotals:
    notes, warnings = list(totals.notes), list(totals.warnings)
    if counts["overdrawn"]:
        notes.append(f"Counted {counts['overdrawn']:,} overdrawn balances as zero.")
    if counts["regrouped"]:
        warnings.append(
            f"{counts['regrouped']:,} accounts change product or segment, or another column of "
            "split_by, and count under their last. If one id stands for several accounts, give "
            "each its own."
        )
    many = f"{counts['clashes']:,} rows give an account another balance on the same day"
    if clash and totals.rules.same_day != "auto":
        notes.append(f"{many}. Took the {totals.rules.same_day}.")
    elif clash and totals.rules.layout == "snapshots":
        raise InputError(
            f"{name}, {clash}: found another balance for the same account and day. Keep one row, "
            "or set same_day to last, first or lowest."
        )
    elif clash:
        warnings.append(
            f"{many} (the first is {clash}). Took the last in the file. If the rows of a day are "
            "not in time order, set same_day to first or lowest."
        )
    return replace(totals, notes=tuple(notes), warnings=tuple(warnings))
