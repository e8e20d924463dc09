"""Reducing snapshot rows to one row a deposit, in time that grows only with their number.

Nothing here sorts the rows. Each gets the number of its deposit from a hash table, and every
figure is then a minimum or maximum scattered by that number. The arithmetic runs in blocks of
rows, so that its intermediate results stay in the processor's cache.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from xl_behavior import limits
from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import day_numbers
from xl_behavior.errors import InputError, listed

NEVER = np.iinfo(np.int32).min
"""The day of something that was not seen."""
DATE_COLUMNS = ("observation_date", "origination_date", "maturity_date")
_BLOCK_ROWS = 32_768
_SLOTS_A_ROW = 32


@dataclass(frozen=True, eq=False)
class Sightings:
    """What some accounts' snapshots show. Days count from 1970."""

    deposits: pd.DataFrame
    """One row a deposit that ever had a balance, indexed by the source row of its first sight."""
    segments: pd.DataFrame
    """Its further columns, as first seen."""
    rows_by_day: pd.DataFrame
    """For each observation day and currency, the number of rows with a balance."""
    never_funded: int

    def attendance(self) -> Iterator[tuple[BoolArray, pd.Series]]:
        """For each currency, its deposits, and by day the share absent of those then open.

        A deposit is open from the first day that shows it to the last. A day that lacks all of a
        currency's open deposits is a holiday there, and is left out.
        """
        days = self.rows_by_day.index
        currencies = currencies_of(self.segments)
        for currency, rows in self.rows_by_day.items():
            own = np.asarray(currencies == currency)
            begun = np.searchsorted(np.sort(self.deposits["first_day"][own]), days, side="right")
            open_then = begun - np.searchsorted(np.sort(self.deposits["last_day"][own]), days)
            absent = (open_then - rows) / np.maximum(open_then, 1)
            yield own, absent[absent < 1]


def reduce_snapshots(rows: pd.DataFrame, keep: Sequence[str], name: str) -> Sightings:
    """The deposits in rows that hold all of some accounts' history, in any order."""
    _check_filled(rows, name)
    currencies = currencies_of(rows)
    with ThreadPoolExecutor(1) as beside:  # Hashing the text takes as long as all the dates do.
        account = beside.submit(account_codes, rows["account_number"], currencies)
        check_dates(rows, name)
        seen, origination, maturity = (rows[column].to_numpy() for column in DATE_COLUMNS)
        day, balance = day_numbers(seen), rows["current_balance"].to_numpy(dtype=float)
        rows_by_day = _rows_by_day(day, currencies, balance)
        terms, kinds = _term_numbers(origination, maturity)
    deposit, count = _deposit_numbers(account.result(), terms, kinds, name)
    earliest, latest, first, last, before = _telling_rows(deposit, count, day, balance, maturity)
    _refuse_repeats(rows, deposit, day, day[earliest], day[latest], name)

    first, last, before = (row[first >= 0] for row in (first, last, before))
    deposits = pd.DataFrame(
        {
            "account_number": rows["account_number"].array.take(first),
            "start": day_numbers(origination[first]),
            "end": day_numbers(maturity[first]),
            "first_day": day[first],
            "principal": balance[first],
            "last_day": day[last],
            "last_balance": balance[last],
            "day_before": np.where(before >= 0, day[before], NEVER),
            "balance_before": balance[before],
        },
        index=rows.index[first],
    )
    return Sightings(deposits, rows[list(keep)].take(first), rows_by_day, count - len(first))


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(row, min(row + _BLOCK_ROWS, rows)) for row in range(0, rows, _BLOCK_ROWS))


def _rows_by_day(day: IntArray, currencies: pd.Categorical, balance: FloatArray) -> pd.DataFrame:
    names, origin = currencies.categories, day.min()
    size = int(day.max() - origin + 1) * len(names)
    remedy = "Check the observation dates and the currency column."
    limits.check_limit("Days times currencies", size, limits.CELLS_IN_MEMORY, remedy)
    counts = np.zeros(2 * size, dtype=np.int64)
    for rows in _blocks(len(day)):
        place = (day[rows] - origin) * len(names) + currencies.codes[rows]
        np.add.at(counts, 2 * place + (balance[rows] > 0), 1)
    by_day = counts.reshape(-1, len(names), 2)
    seen = np.flatnonzero(by_day.any(axis=(1, 2)))
    return pd.DataFrame(by_day[seen, :, 1], seen + origin, names)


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


def currencies_of(rows: pd.DataFrame) -> pd.Categorical:
    """Each row's currency, or empty text if there is no such column."""
    if "currency" not in rows:
        return pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [""], validate=False)
    return pd.Categorical(rows["currency"].fillna(""))


def account_codes(numbers: pd.Series, currencies: pd.Categorical, sort: bool = False) -> IntArray:
    """An account counts once for each currency in it: money does not roll across currencies."""
    account = pd.factorize(numbers, sort=sort)[0].astype(np.int64, copy=False)
    kinds = len(currencies.categories)
    return np.asarray(account if kinds == 1 else account * kinds + currencies.codes)


def _term_numbers(origination: np.ndarray, maturity: np.ndarray) -> tuple[IntArray, int]:
    """A number for each row's pair of dates, and a bound on those numbers."""
    bounds = day_numbers([origination.min(), origination.max(), maturity.max()]).tolist()
    origin, starts, ends = bounds[0], bounds[1] - bounds[0] + 1, bounds[2] - bounds[0] + 1
    terms = np.empty(len(origination), dtype=np.int64)
    for rows in _blocks(len(terms)):
        start, end = day_numbers(origination[rows]) - origin, day_numbers(maturity[rows]) - origin
        terms[rows] = start * ends + end
    return terms, starts * ends


def _deposit_numbers(
    account: IntArray, terms: IntArray, kinds: int, name: str
) -> tuple[IntArray, int]:
    """Each row's deposit, and how many there are. This overwrites ``account``."""
    if (int(account.max()) + 1) * kinds >= 2**63:
        raise InputError(f"{name}: the dates span thousands of years. Correct the wrong ones.")
    account *= kinds
    account += terms
    numbered = pa.array(account).dictionary_encode()
    return numbered.indices.to_numpy(), len(numbered.dictionary)


def _telling_rows(
    deposit: IntArray, count: int, day: IntArray, balance: FloatArray, maturity: np.ndarray
) -> IntArray:
    """Five rows of each deposit, or -1 where it has no such row.

    They are its first and last, its first and last with a balance, and its last before maturity.
    """
    best = np.full((5, count), NEVER << 32, dtype=np.int64)
    for rows in _blocks(len(day)):
        # With the row in the low bits, one maximum finds both a day and its row.
        number, days = np.arange(rows.start, rows.stop), day[rows] << 32
        own = deposit[rows].astype(np.intp)
        early, late = number - days, number + days
        funded, running = balance[rows] > 0, day[rows] < day_numbers(maturity[rows])
        np.maximum.at(best[0], own[~funded], early[~funded])
        np.maximum.at(best[1], own[~funded], late[~funded])
        np.maximum.at(best[2], own, np.where(funded, early, NEVER << 32))
        np.maximum.at(best[3], own, np.where(funded, late, NEVER << 32))
        np.maximum.at(best[4], own, np.where(running, late, NEVER << 32))
    best[:2] = np.maximum(best[:2], best[2:4])
    return np.where(best >> 32 == NEVER, -1, best & 0xFFFF_FFFF)


def _refuse_repeats(
    rows: pd.DataFrame, deposit: IntArray, day: IntArray, first: IntArray, last: IntArray, name: str
) -> None:
    """Each row ticks its own slot among the days that its deposit spans. Fewer ticks: a repeat."""
    ends = np.cumsum(last - first + 1)
    offset = ends - 1 - last
    if ends[-1] <= _SLOTS_A_ROW * len(day):
        ticked = np.zeros(ends[-1], dtype=bool)
        for block in _blocks(len(day)):
            ticked[offset[deposit[block]] + day[block]] = True
        if np.count_nonzero(ticked) == len(day):
            return
    slots = offset[deposit] + day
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
