"""Reducing snapshot rows to one row a deposit, in time that grows only with their number.

Nothing here sorts the rows. Each gets the number of its deposit from a hash table, and every
figure is then a minimum or maximum scattered by that number.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.arrays import IntArray
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.tenors import day_numbers

NEVER = np.iinfo(np.int32).min
"""The day of something that was not seen."""
DATE_COLUMNS = ("observation_date", "origination_date", "maturity_date")
_SLOTS_A_ROW = 32


@dataclass(frozen=True, eq=False)
class Sightings:
    """What some accounts' snapshots show. Days count from 1970."""

    deposits: pd.DataFrame
    """One row a deposit that ever had a balance, indexed by the source row of its first sight."""
    segments: pd.DataFrame
    """Its further columns, as first seen."""
    rows_by_day: pd.Series
    """The number of rows with a balance on each observation day, which may be zero."""
    never_funded: int


def reduce_snapshots(rows: pd.DataFrame, keep: Sequence[str], name: str) -> Sightings:
    """The deposits in rows that hold all of some accounts' history, in any order."""
    _check_filled(rows, name)
    day, start, end = (day_numbers(rows[column]) for column in DATE_COLUMNS)
    balance = rows["current_balance"].to_numpy(dtype=float)
    check_dates(rows, name)
    account = account_codes(rows["account_number"], rows)
    deposit, count = _deposit_numbers(account, start, end)
    _refuse_repeats(rows, deposit, count, day, name)

    funded = balance > 0
    first = _rows_of_latest(deposit, count, np.where(funded, -day, NEVER))
    last = _rows_of_latest(deposit, count, np.where(funded, day, NEVER))
    before = _rows_of_latest(deposit, count, np.where(day < end, day, NEVER))
    first, last, before = (row[first >= 0] for row in (first, last, before))
    deposits = pd.DataFrame(
        {
            "account_number": rows["account_number"].array.take(first),
            "start": start[first],
            "end": end[first],
            "first_day": day[first],
            "principal": balance[first],
            "last_day": day[last],
            "last_balance": balance[last],
            "day_before": np.where(before >= 0, day[before], NEVER),
            "balance_before": balance[before],
        },
        index=rows.index[first],
    )
    origin = day.min()
    seen = np.flatnonzero(np.bincount(day - origin))
    rows_by_day = pd.Series(np.bincount(day - origin, funded)[seen], seen + origin)
    return Sightings(deposits, rows[list(keep)].take(first), rows_by_day, count - len(first))


def _check_filled(rows: pd.DataFrame, name: str) -> None:
    needed = ["account_number", "current_balance", *DATE_COLUMNS]
    if missing := [column for column in needed if column not in rows]:
        raise InputError(f"{name}: found no column {listed(missing)}. Add it.")
    for column in needed:
        if (blank := rows[column].isna().to_numpy()).any():
            raise InputError(f"{name}, rows {listed(rows.index[blank])}: no {column}. Fill it in.")
    if (negative := rows["current_balance"].to_numpy() < 0).any():
        raise InputError(
            f"{name}, rows {listed(rows.index[negative])}: found a balance below zero. "
            "Give deposits as positive amounts."
        )


def check_dates(rows: pd.DataFrame, name: str) -> None:
    """Refuse maturity before origination."""
    if (backwards := rows["maturity_date"] < rows["origination_date"]).any():
        wrong = rows[backwards].sort_index()
        first = wrong.iloc[0]
        raise InputError(
            f"{name}, {_rows(wrong.index)}: found maturity before origination "
            f"({first['maturity_date']:%Y-%m-%d} and {first['origination_date']:%Y-%m-%d}). "
            "Correct the dates, or delete the rows."
        )


def _rows(numbers: pd.Index) -> str:
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers)}"


def account_codes(numbers: pd.Series, beside: pd.DataFrame, sort: bool = False) -> IntArray:
    """An account counts once for each currency in it: money does not roll across currencies."""
    account = pd.factorize(numbers, sort=sort)[0]
    if "currency" in beside:
        currency, found = pd.factorize(beside["currency"], sort=sort, use_na_sentinel=False)
        account = account * len(found) + currency
    return np.asarray(account, dtype=np.int64)


def _deposit_numbers(account: IntArray, start: IntArray, end: IntArray) -> tuple[IntArray, int]:
    length = end - start
    terms = (start - start.min()) * (length.max() + 1) + length
    if (int(account.max()) + 1) * (int(terms.max()) + 1) >= 2**63:
        terms = pd.factorize(terms)[0]
    # Left to itself, pandas sizes the hash table for as many keys as rows, and it misses the cache.
    deposit, keys = pd.factorize(account * (terms.max() + 1) + terms, size_hint=1024)
    return deposit, len(keys)


def _rows_of_latest(deposit: IntArray, count: int, day: IntArray) -> IntArray:
    """Each deposit's row with the greatest day, or -1 if all its days are ``NEVER``."""
    # With the row in the low bits, one maximum finds both the day and its row.
    latest = np.full(count, NEVER << 32, dtype=np.int64)
    np.maximum.at(latest, deposit, (day << 32) + np.arange(len(day)))
    return np.where(latest >> 32 == NEVER, -1, latest & 0xFFFF_FFFF)


def _refuse_repeats(
    rows: pd.DataFrame, deposit: IntArray, count: int, day: IntArray, name: str
) -> None:
    """Each row ticks its own slot among the days that its deposit spans. Fewer ticks: a repeat."""
    first, last = np.full(count, day.max()), np.full(count, day.min())
    np.minimum.at(first, deposit, day)
    np.maximum.at(last, deposit, day)
    ends = np.cumsum(last - first + 1)
    slots = (ends - 1 - last)[deposit] + day
    if ends[-1] <= _SLOTS_A_ROW * len(day):
        ticked = np.zeros(ends[-1], dtype=bool)
        ticked[slots] = True
        if np.count_nonzero(ticked) == len(day):
            return
    if not (again := pd.Series(slots).duplicated().to_numpy()).any():
        return
    same = rows[slots == slots[again.argmax()]].sort_index()
    others = rows.index[again].difference(same.index)
    more = f" Further repeats: {_rows(others)}." if len(others) else ""
    raise InputError(
        f"{name}, {_rows(same.index)}: found the same deposit of account "
        f"{str(same['account_number'].iloc[0])[:40]} more than once on "
        f"{same['observation_date'].iloc[0]:%Y-%m-%d}. Delete the repeat, or add the balances "
        f"up if these are two deposits.{more}"
    )
