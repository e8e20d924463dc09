"""The second pass over an account history: rolling cohorts, vintages and single accounts.

Each row holds for a span of dates. A sum over spans is the running sum of their starts less their
ends, so no array of accounts by dates is ever made.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import day_numbers, month_numbers
from xl_behavior.deposits.balances.account_rows import ACCOUNT, CUSTOMER, OPENED, AccountRows
from xl_behavior.deposits.balances.account_totals import AccountTotals, without_dust
from xl_behavior.deposits.balances.horizons import Horizon, window_ends

OLD_STOCK = -1
"""The vintage of accounts that were there from the start, with no day of opening."""
SHORTEST_MONTH_DAYS = 25


@dataclass(frozen=True, eq=False)
class Spans:
    """Balances that hold from ``starts`` up to ``stops``, account by account with no hole."""

    owners: IntArray
    starts: IntArray
    stops: IntArray
    balances: FloatArray

    def where(self, kept: BoolArray) -> "Spans":
        return Spans(self.owners[kept], self.starts[kept], self.stops[kept], self.balances[kept])

    @property
    def is_last(self) -> BoolArray:
        return np.diff(self.owners, append=-1) != 0

    def summed(self, kinds: IntArray, shape: tuple[int, int]) -> FloatArray:
        """The balance at each position, for each kind of account."""
        cells, size = kinds[self.owners] * (shape[1] + 1), shape[0] * (shape[1] + 1)
        moves = np.bincount(cells + self.starts, self.balances, size)
        moves = moves - np.bincount(
            cells + np.maximum(self.stops, self.starts), self.balances, size
        )
        return without_dust(moves.reshape(shape[0], -1).cumsum(axis=1)[:, :-1].astype(float))


@dataclass(frozen=True, eq=False)
class AccountDetail:
    newcomers: dict[Horizon, FloatArray]
    """By group and start date: the balance at the window's end of accounts opened inside it."""
    dropouts: dict[Horizon, FloatArray]
    """By group and start date: the balance of accounts that go out of sight inside the window."""
    month_ends: pd.DatetimeIndex
    vintages: pd.DataFrame
    """By group, vintage and month: sums for balances and for counts of open accounts."""
    accounts: pd.DataFrame
    """One row an account: group, holder, last balance, volatility, and its weight."""


def detail_accounts(
    parts: Iterable[AccountRows],
    totals: AccountTotals,
    horizons: Sequence[Horizon],
    vintage_months: int,
) -> AccountDetail:
    calendar, known = totals.calendar, {group: n for n, group in enumerate(totals.groups)}
    positions = np.arange(len(calendar) + 1)
    # For each date, the first start whose window ends on it or later.
    reach = {
        horizon: np.searchsorted(np.maximum.accumulate(window_ends(calendar, horizon)), positions)
        for horizon in horizons
    }
    newcomers = {horizon: np.zeros(totals.held.shape) for horizon in horizons}
    dropouts = {horizon: np.zeros(totals.held.shape) for horizon in horizons}
    month_ends = _month_ends(calendar)
    month_of = np.searchsorted(month_ends, positions)
    vintages: list[pd.DataFrame] = []
    accounts = []
    for rows in parts:
        groups = rows.group_numbers(known)
        spans = _spans(rows, groups, totals)
        is_last = spans.is_last
        entries, exits = spans.starts[np.roll(is_last, 1)], spans.stops[is_last]
        late = spans.where((entries > 0)[spans.owners])
        lost = spans.where((exits < len(calendar))[spans.owners])
        for horizon, first in reach.items():
            newcomers[horizon] += _inside(late, first, entries).summed(groups, totals.held.shape)
            dropouts[horizon] += _before(lost, first[exits]).summed(groups, totals.held.shape)
        monthly = Spans(spans.owners, month_of[spans.starts], month_of[spans.stops], spans.balances)
        lasting = monthly.starts < monthly.stops
        monthly, closed = monthly.where(lasting), (is_last & (spans.balances == 0))[lasting]
        born = _vintages(rows, calendar[0], vintage_months)
        vintages.append(_vintage_sums(monthly, closed, groups, born, len(month_ends)))
        vintages = [
            pd.concat(vintages).groupby(["group", "vintage", "month"], as_index=False).sum()
        ]
        accounts.append(
            _volatilities(monthly, closed, len(groups)).assign(
                group=groups, holder=_holders(rows.accounts), balance=spans.balances[is_last]
            )
        )
    everyone = pd.concat(accounts, ignore_index=True)
    return AccountDetail(newcomers, dropouts, calendar[month_ends], vintages[0], everyone)


def _month_ends(calendar: pd.DatetimeIndex) -> IntArray:
    """The position of each month's last date. A last month that is cut short is left out."""
    ends = np.flatnonzero(np.diff(month_numbers(calendar), append=np.inf))
    short = len(ends) > 1 and (calendar[ends[-1]] - calendar[ends[-2]]).days < SHORTEST_MONTH_DAYS
    return ends[:-1] if short else ends


def _spans(rows: AccountRows, groups: IntArray, totals: AccountTotals) -> Spans:
    """Each row's span on the calendar, with a balance of zero where the rules imply one."""
    days, rules = day_numbers(totals.calendar), totals.rules
    starts = np.searchsorted(days, np.arange(days[0], days[-1] + 1))[rows.days - days[0]]
    owners, balances = np.repeat(np.arange(len(groups)), rows.sizes), rows.balances
    stops = np.roll(starts, -1)
    stops[rows.lasts] = len(days)
    ending = rows.lasts[balances[rows.lasts] > 0]
    if rules.cut_off:
        stops[ending] = starts[ending] + 1
    if rules.layout == "changes":
        return Spans(owners, starts, stops, balances)
    ends = stops.copy()
    if rules.gaps == "zero":
        ends = np.minimum(stops, _next_dates(totals.observed)[groups[owners], starts])
    ends[ending] = starts[ending] + 1
    empty = np.flatnonzero(ends < stops)
    return Spans(
        np.insert(owners, empty + 1, owners[empty]),
        np.insert(starts, empty + 1, ends[empty]),
        np.insert(ends, empty + 1, stops[empty]),
        np.insert(balances, empty + 1, 0.0),
    )


def _next_dates(observed: BoolArray) -> IntArray:
    """By group and date, the group's next date."""
    positions = np.arange(observed.shape[1])
    following = [np.append(np.flatnonzero(seen), len(seen)) for seen in observed]
    return np.array([own[np.searchsorted(own, positions, "right")] for own in following])


def _inside(spans: Spans, first_start: IntArray, entries: IntArray) -> Spans:
    """The spans of start dates whose windows end in each span, and begin before its account."""
    starts = first_start[spans.starts]
    stops = np.minimum(first_start[spans.stops], entries[spans.owners])
    return Spans(spans.owners, starts, stops, spans.balances).where(starts < stops)


def _before(spans: Spans, first_lost: IntArray) -> Spans:
    """The part of each span from which windows end after its account's last date."""
    starts = np.maximum(spans.starts, first_lost[spans.owners])
    return Spans(spans.owners, starts, spans.stops, spans.balances).where(starts < spans.stops)


def _vintages(rows: AccountRows, first_date: pd.Timestamp, vintage_months: int) -> IntArray:
    """Each account's period of opening, counted from the year 0."""
    born = pd.Series(rows.days[rows.firsts].astype("datetime64[D]"))
    opened = rows.accounts.get(OPENED.name, born.mask(born == first_date)).to_numpy()
    born = born.where(born > first_date, np.minimum(opened, born))
    periods = (born.dt.year * 12 + born.dt.month - 1) // vintage_months
    return np.asarray(periods.fillna(OLD_STOCK).to_numpy(np.int64))


def _vintage_sums(
    monthly: Spans, closed: BoolArray, groups: IntArray, vintages: IntArray, months: int
) -> pd.DataFrame:
    """For each step from a month to the next: sums over the accounts in sight at both ends."""
    width = vintages.max() - OLD_STOCK + 1
    labels, kinds = np.unique(groups * width + vintages - OLD_STOCK, return_inverse=True)
    is_last = monthly.is_last
    sums = {}
    for name, values in (("balance", monthly.balances), ("count", np.where(closed, 0.0, 1.0))):
        opening = Spans(monthly.owners, monthly.starts, monthly.stops - is_last, values)
        starts = monthly.starts - 1 + np.roll(is_last, 1)
        closing = Spans(monthly.owners, starts, monthly.stops - 1, values)
        sums[f"opening_{name}"] = opening.summed(kinds, (len(labels), months)).ravel()
        sums[f"closing_{name}"] = closing.summed(kinds, (len(labels), months)).ravel()
    return pd.DataFrame(
        {
            "group": np.repeat(labels // width, months),
            "vintage": np.repeat(labels % width + OLD_STOCK, months),
            "month": np.tile(np.arange(months), len(labels)),
            **sums,
        }
    )


def _volatilities(monthly: Spans, closed: BoolArray, accounts: int) -> pd.DataFrame:
    """The deviation of an account's monthly changes, closing included, over its mean balance."""

    def by_account(values: np.ndarray) -> FloatArray:
        return np.bincount(monthly.owners, values, accounts).astype(float)

    changes = np.where(np.roll(monthly.is_last, 1), 0, np.diff(monthly.balances, prepend=0))
    lengths = np.where(closed, 0, monthly.stops - monthly.starts)
    months, weights = by_account(lengths), by_account(lengths * monthly.balances)
    steps = months + by_account(closed) - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.maximum(by_account(changes**2) - by_account(changes) ** 2 / steps, 0)
        volatility = np.sqrt(squares / (steps - 1)) * months / weights
    known = (steps > 1) & (weights > 0)
    return pd.DataFrame({"volatility": np.where(known, volatility, np.nan), "weight": weights})


def _holders(accounts: pd.DataFrame) -> pd.api.extensions.ExtensionArray:
    """The customer, or else the account itself, marked so that it cannot pass for a customer."""
    own = "\t" + accounts[ACCOUNT.name].astype("str")
    if CUSTOMER.name not in accounts:
        return own.array
    customers = accounts[CUSTOMER.name].astype("str")
    return customers.where(customers.notna().to_numpy(), own.array).array
