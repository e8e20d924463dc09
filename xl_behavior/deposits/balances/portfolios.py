"""Deposit portfolios by currency, product and segment, from totals or from accounts."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.deposits.balances import account_rows
from xl_behavior.deposits.balances.account_detail import OLD_STOCK, AccountDetail, detail_accounts
from xl_behavior.deposits.balances.account_history import AccountHistory
from xl_behavior.deposits.balances.account_rows import AccountRules, Group
from xl_behavior.deposits.balances.account_totals import (
    MOST_GROUPS,
    AccountTotals,
    add_up,
    without_dust,
)
from xl_behavior.deposits.balances.concentration import Concentration, measure_concentration
from xl_behavior.deposits.balances.decay import DecayCurve
from xl_behavior.deposits.balances.groupings import further_groups, groupings, split_columns
from xl_behavior.deposits.balances.horizons import Horizon, window_ends
from xl_behavior.deposits.balances.runoff import RUNOFF_HORIZONS, Windows, observations
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Column, Table, dated_series

__all__ = ["AccountFacts", "Portfolio", "Vintage", "account_portfolios", "read_totals"]

NAME_THE_ACCOUNTS = "set columns to account_id:YOUR_NAME."
ROWS_KEPT = 6_000_000
"""A history up to this size is kept between the passes, and a longer one is read again."""


@frozen_result()
class Vintage:
    """The accounts opened in one period, followed from its last month.

    Attributes:
        name: The period, such as ``2023 Q2``, or ``At the start`` for old accounts of unknown age.
        start: The date from which it is followed.
        balances: The decay of its balance.
        counts: The decay of its number of open accounts.
    """

    name: str
    start: pd.Timestamp
    balances: DecayCurve
    counts: DecayCurve


@frozen_result("accounts", "cohort_accounts", "portfolio_volatility", "concentration")
class AccountFacts:
    """What only balances by account can tell.

    Attributes:
        accounts: How many there have ever been.
        cohort_accounts: How many are in the fixed cohort.
        cut_off: Whether an account's rows may end without its having closed.
        fixed_cohort: The balance by date of the accounts open on the cohort date.
        rolling_cohort: By horizon, windows that each follow the accounts open at their own start.
        vintages: Oldest first.
        concentration: Of the customers' last balances. None if all are 0.
        median_volatility: The median account's deviation of monthly changes, over its mean balance.
        weighted_volatility: The mean of that over accounts, weighted by balance.
        portfolio_volatility: The balance-weighted deviation of the same accounts' joint monthly
            change.
    """

    accounts: int
    cohort_accounts: int
    cut_off: bool
    fixed_cohort: pd.Series
    rolling_cohort: dict[Horizon, Windows]
    vintages: tuple[Vintage, ...]
    concentration: Concentration | None
    median_volatility: float
    weighted_volatility: float
    portfolio_volatility: float


@frozen_result("name", "balance", "balances", "facts")
class Portfolio:
    """Deposits that are studied as one.

    Attributes:
        name: Its label in results and warnings.
        balances: The total by date, new accounts included.
        balance: The last total. Where histories are cut off, the sum of each account's last
            balance.
        group: Its currency, product and segment, each empty if not known or not split by. The
            labels of any further columns follow.
        is_sum: Whether it adds up other portfolios: all those of its currency.
        facts: None unless it was made from accounts.
    """

    name: str
    balances: pd.Series
    balance: float
    group: Group = ("", "", "")
    is_sum: bool = False
    facts: AccountFacts | None = None

    @property
    def currency(self) -> str:
        """Empty if the history names none."""
        return self.group[0]


@takes_frames
def read_totals(
    table: Table, split_by: Sequence[str] = ("product", "segment"), add_rows: bool = False
) -> list[Portfolio]:
    """Portfolios from a table of totals.

    Columns side by side are not added up, as they may overlap or differ in currency.

    Args:
        table: Dates beside one column a portfolio, or a row for each date and group.
        split_by: What divides each currency: ``product``, ``segment`` and any further columns.
        add_rows: Whether to add up the rows of each date and group.
    """
    split_by, further = split_columns(table, split_by)
    if not (add_rows or further or any(map(table.has, account_rows.GROUPS))):
        frame = _months_joined(table, _side_by_side(table))
        limits.check_limit(f"{table.name}, columns", frame.shape[1], MOST_GROUPS, "Choose fewer.")
        return [_total(name, frame[name], f"{table.name}, column {name}") for name in frame]
    columns = [account_rows.DATE, account_rows.BALANCE, *account_rows.GROUPS, *further]
    frame = _added_up(table, columns) if add_rows else table.read(columns)
    labels = account_rows.group_labels(frame, further_groups(split_by))
    frame = frame[["date", "balance"]].join(labels)
    if (again := frame.duplicated(["date", *labels])).any():
        raise InputError(
            f"{table.place(again.idxmax())}: found {frame['date'][again].iloc[0]:%Y-%m-%d} again "
            f"for the same group. Keep one row, or name the column that tells them apart in "
            f"split_by. If the rows are accounts, {NAME_THE_ACCOUNTS}"
        )
    count = len(labels.drop_duplicates())
    limits.check_limit(f"{table.name}, groups", count, MOST_GROUPS, "Merge some.")
    wide = frame.pivot(index="date", columns=list(labels), values="balance").sort_index()
    wide, portfolios = _months_joined(table, wide), []
    for name, group, members, is_sum in groupings(list(wide.columns), split_by):
        own = wide.iloc[:, members].dropna(how="all")
        complete = own.where(own.notna().cummax(), 0).dropna()
        if len(complete) < len(own):
            table.note(f"{name}: left out {len(own) - len(complete):,} dates that lack a part.")
        total = _total(name, complete.sum(axis=1), f"{table.name}, {name}")
        portfolios.append(replace(total, group=group, is_sum=is_sum))
    return portfolios


def stale_warnings(portfolios: Sequence[Portfolio]) -> Iterator[str]:
    """Of totals that end before others. A sum of totals ends with the first of its parts to end."""
    ends = {p.name: p.balances.index[-1] for p in portfolios if not p.facts}
    last = max(ends.values(), default=None)
    if stale := [f"{name} ({end:%Y-%m-%d})" for name, end in ends.items() if end < last]:
        yield (
            f"The balances of {listed(stale)} are older than the last date, {last:%Y-%m-%d}. Add "
            "the later rows, with 0 for a product that has closed."
        )


def _added_up(table: Table, columns: Sequence[Column]) -> pd.DataFrame:
    """No account is followed, so a snapshot given twice or in part shows only in the row count."""
    frame = table.totals(columns, of="balance")
    counts = frame.groupby("date")["rows"].sum()
    change = counts / counts.shift()
    if (jumps := ~change.between(2 / 3, 3 / 2) & change.notna()).any():
        day = jumps.idxmax()
        raise InputError(
            f"{table.name}: {day:%Y-%m-%d} has {counts[day]:,} rows, against "
            f"{counts.shift()[day]:,.0f} on the date before. The layout sums needs each account "
            "once on every date. Mend the extract, or leave layout at auto."
        )
    table.note("Added up each date's rows as they are, overdrawn balances and new accounts too.")
    return frame


def _months_joined(table: Table, totals: pd.DataFrame) -> pd.DataFrame:
    """Monthly totals that are dated by different days of the month, under the latest of those."""
    months = totals.index.to_period("M")
    if months.is_unique or totals.groupby(months).count().max(axis=None) > 1:
        return totals
    table.note("The totals are dated by different days of the month. Joined them by month.")
    days = totals.index.to_series().groupby(months).max()
    return totals.groupby(months).last().set_axis(pd.DatetimeIndex(days, name="date"))


def _side_by_side(table: Table) -> pd.DataFrame:
    try:
        return dated_series(table)
    except InputError as error:
        if len(table.headers) < 3 or not table.has(account_rows.BALANCE):
            raise
        raise InputError(f"{error} If the rows are accounts, {NAME_THE_ACCOUNTS}") from None


def _total(name: str, balances: pd.Series, place: str) -> Portfolio:
    series = observations(balances, place)
    return Portfolio(name, series, float(series.iloc[-1]))


@takes_frames
def account_portfolios(
    read_parts: Callable[[], Iterable[pd.DataFrame]] | Table,
    rules: AccountRules = AccountRules(),
    horizons: Sequence[str | Horizon] = RUNOFF_HORIZONS,
    split_by: Sequence[str] = ("product", "segment"),
    vintage_months: int = 12,
    name: str = "balances",
    progress: Progress = silent,
) -> tuple[list[Portfolio], AccountTotals]:
    """Portfolios with their cohorts and vintages, from a history by account.

    Args:
        read_parts: Gives the parts that ``total_accounts`` takes, each time afresh. Or the history
            as a table, which is fastest: if each account's rows come by date, it is streamed.
        rules: What the rows mean.
        horizons: Those of the rolling cohorts. Include all that ``study_core`` will use.
        split_by: What divides each currency: ``product``, ``segment`` and any further columns.
        vintage_months: The length of the period of opening that makes a vintage.
        name: What messages call the history.
        progress: Told the share done.

    Returns:
        The portfolios, and the totals with their notes and warnings.
    """
    history = AccountHistory(read_parts, rules.same_day, split_by, name, ROWS_KEPT, progress)
    totals = add_up(history.first_pass(), rules, name)
    spans = [Horizon.parse(horizon) for horizon in horizons]
    detail = detail_accounts(history.again(), totals, spans, vintage_months)
    portfolios = []
    for title, group, members, is_sum in groupings(totals.groups, split_by):
        accounts = detail.accounts[detail.accounts["group"].isin(members)]
        facts = _facts(totals, detail, members, accounts, vintage_months)
        balance = float(accounts["balance"].sum())
        portfolios.append(Portfolio(title, totals.total(members), balance, group, is_sum, facts))
    return portfolios, totals


def _facts(
    totals: AccountTotals,
    detail: AccountDetail,
    members: list[int],
    accounts: pd.DataFrame,
    vintage_months: int,
) -> AccountFacts:
    sums = detail.vintages[detail.vintages["group"].isin(members)]
    holdings = accounts.groupby("holder", sort=False)["balance"].sum()
    measured = accounts.dropna(subset="volatility")
    by_month = sums.groupby("month")[["opening_balance", "closing_balance"]].sum()
    return AccountFacts(
        int(totals.accounts[members].sum()),
        int(totals.cohort_accounts[members].sum()),
        totals.rules.cut_off,
        totals.fixed_cohort(members),
        {horizon: _rolling(totals, detail, members, horizon) for horizon in detail.newcomers},
        tuple(_vintages(sums, detail.month_ends, vintage_months)),
        measure_concentration(holdings) if holdings.max() > 0 else None,
        measured["volatility"].median(),
        np.average(measured["volatility"], weights=measured["weight"]) if len(measured) else np.nan,
        _joint_volatility(by_month[by_month["opening_balance"] > 0]),
    )


def _rolling(
    totals: AccountTotals, detail: AccountDetail, members: list[int], horizon: Horizon
) -> Windows:
    """Windows that each follow the accounts open at their own start."""
    held = totals.held[members].sum(axis=0)
    ends = window_ends(totals.calendar, horizon)
    observed = totals.has_date(members)
    opening = without_dust(held - detail.dropouts[horizon][members].sum(axis=0), held)
    closing = held[ends] - detail.newcomers[horizon][members].sum(axis=0)
    return Windows.between(totals.calendar, horizon, opening * (observed & observed[ends]), closing)


def _joint_volatility(steps: pd.DataFrame) -> float:
    if len(steps) < 2:
        return np.nan
    opening, closing = steps.to_numpy().T
    return float(np.sqrt(np.cov(closing / opening, aweights=opening)))


def _vintages(sums: pd.DataFrame, dates: pd.DatetimeIndex, period: int) -> Iterator[Vintage]:
    months = (dates.year * 12 + dates.month - 1).to_numpy()
    for vintage, own in sums.groupby("vintage"):
        first = max(int(np.searchsorted(months // period, vintage, "right")) - 1, 0)
        steps = own.groupby("month").sum().iloc[first:-1]
        if not len(steps) or not steps["opening_balance"].iloc[0] > 0:
            continue
        lengths = np.diff(months[first:]).astype(float)
        balances = DecayCurve(lengths, *steps[["opening_balance", "closing_balance"]].to_numpy().T)
        counts = DecayCurve(lengths, *steps[["opening_count", "closing_count"]].to_numpy().T)
        year, month = divmod(vintage * period, 12)
        labels = {12: f"{year}", 3: f"{year} Q{month // 3 + 1}"}
        label = labels.get(period, f"{year}-{month + 1:02}")
        name = "At the start" if vintage == OLD_STOCK else label
        yield Vintage(name, dates[first], balances, counts)
