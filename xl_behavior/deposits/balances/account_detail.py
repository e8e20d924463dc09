"""The last pass over an account history: rolling cohorts, vintages and single accounts.

Each row holds for a span of dates. A sum over spans is the running sum of their starts less their
ends, so no array of accounts by dates is ever made.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import day_numbers, month_numbers
from xl_behavior.deposits.balances import kernels
from xl_behavior.deposits.balances.account_rows import ACCOUNT, CUSTOMER, ENDS, OPENED, AccountRows
from xl_behavior.deposits.balances.account_totals import AccountTotals, without_dust
from xl_behavior.deposits.balances.horizons import Horizon, window_ends
from xl_behavior.errors import InputError

OLD_STOCK = -1
"""The vintage of accounts that were there from the start, with no day of opening."""
SHORTEST_MONTH_DAYS = 25
_VINTAGE_SUMS = ("opening_balance", "closing_balance", "opening_count", "closing_count")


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
    dates, known = totals.calendar, {group: n for n, group in enumerate(totals.groups)}
    horizons, month_ends = list(dict.fromkeys(horizons)), _month_ends(dates)
    calendar = _calendar(totals, horizons, month_ends)
    windows = np.zeros((2, len(horizons), len(known), len(dates) + 1))
    vintages: list[pd.DataFrame] = []
    accounts = []
    for rows in parts:
        groups, born = rows.group_numbers(known), _vintages(rows, dates[0], vintage_months)
        if len(known) > len(totals.groups) or not np.isin(rows.days, day_numbers(dates)).all():
            raise InputError("read_parts: gave other rows the second time. Give the same again.")
        width = born.max() - OLD_STOCK + 1
        labels, kinds = np.unique(groups * width + born - OLD_STOCK, return_inverse=True)
        courses = np.zeros(len(groups), kernels.COURSE)
        courses["group"], courses["kind"] = groups, kinds
        entries, lasts = (calendar.places[rows.lives[end] - calendar.first_day] for end in ENDS)
        lost = totals.rules.cut_off & (rows.lives["last_balance"] > 0)
        courses["entry"], courses["last"] = entries, lasts
        courses["exit"] = np.where(lost, lasts + 1, len(dates))
        by_month = np.zeros((len(labels), len(month_ends) + 1, len(_VINTAGE_SUMS)))
        for batch in rows.batches():
            kernels.add_spans(
                batch, calendar, courses, kernels.Moves(windows[0], windows[1], by_month)
            )
        group, vintage = np.divmod(labels.repeat(len(month_ends)), width)
        sums = _running(by_month.transpose(2, 0, 1)).reshape(len(_VINTAGE_SUMS), -1)
        frame = pd.DataFrame(dict(zip(_VINTAGE_SUMS, sums, strict=True))).assign(
            group=group,
            vintage=vintage + OLD_STOCK,
            month=np.tile(np.arange(len(month_ends)), len(labels)),
        )
        every = pd.concat([*vintages, frame])
        vintages = [every.groupby(["group", "vintage", "month"], as_index=False).sum()]
        accounts.append(
            _volatilities(courses).assign(
                group=groups, holder=_holders(rows.accounts), balance=courses["balance"].copy()
            )
        )
    newcomers, dropouts = (dict(zip(horizons, _running(own), strict=True)) for own in windows)
    everyone = pd.concat(accounts, ignore_index=True)
    return AccountDetail(newcomers, dropouts, dates[month_ends], vintages[0], everyone)


def _running(moves: FloatArray) -> FloatArray:
    return without_dust(moves.cumsum(axis=-1)[..., :-1])


def _calendar(
    totals: AccountTotals, horizons: Sequence[Horizon], month_ends: IntArray
) -> kernels.Calendar:
    days, rules = day_numbers(totals.calendar), totals.rules
    positions, snapshots = np.arange(len(days) + 1), rules.layout != "changes"
    reach = np.empty((len(positions), len(horizons)), np.int64)
    for column, horizon in enumerate(horizons):
        ends = np.maximum.accumulate(window_ends(totals.calendar, horizon))
        reach[:, column] = np.searchsorted(ends, positions)
    return kernels.Calendar(
        days[0],
        np.searchsorted(days, np.arange(days[0], days[-1] + 1)),
        snapshots,
        _next_dates(totals.observed) if snapshots and rules.gaps == "zero" else reach[:0],
        reach,
        reach.min(axis=1, initial=len(days)),
        np.searchsorted(month_ends, positions),
    )


def _month_ends(calendar: pd.DatetimeIndex) -> IntArray:
    """The position of each month's last date. A last month that is cut short is left out."""
    ends = np.flatnonzero(np.diff(month_numbers(calendar), append=np.inf))
    short = len(ends) > 1 and (calendar[ends[-1]] - calendar[ends[-2]]).days < SHORTEST_MONTH_DAYS
    return ends[:-1] if short else ends


def _next_dates(observed: BoolArray) -> IntArray:
    """By group and date, the group's next date."""
    positions = np.arange(observed.shape[1])
    following = [np.append(np.flatnonzero(seen), len(seen)) for seen in observed]
    return np.array([own[np.searchsorted(own, positions, "right")] for own in following])


def _vintages(rows: AccountRows, first_date: pd.Timestamp, vintage_months: int) -> IntArray:
    """Each account's period of opening, counted from the year 0."""
    born = pd.Series(rows.lives["first_day"].astype("datetime64[D]"))
    opened = rows.accounts.get(OPENED.name, born.mask(born == first_date)).to_numpy()
    born = born.where(born > first_date, np.minimum(opened, born))
    periods = (born.dt.year * 12 + born.dt.month - 1) // vintage_months
    return np.asarray(periods.fillna(OLD_STOCK).to_numpy(np.int64))


def _volatilities(courses: np.ndarray) -> pd.DataFrame:
    """The deviation of an account's monthly changes, closing included, over its mean balance."""
    months, weights = courses["months"], courses["weight"]
    steps = months + courses["closed"] - 1
    with np.errstate(divide="ignore", invalid="ignore"):
        squares = np.maximum(courses["squares"] - courses["changes"] ** 2 / steps, 0)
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
