"""The first pass over an account history: who the accounts are, and their rows in order."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import day_numbers
from xl_behavior.deposits.balances import kernels
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import DATE_NAMES, Column
from xl_behavior.tables.table import with_categories

__all__ = ["ACCOUNT_COLUMNS", "AccountRules"]

ACCOUNT = Column(
    "account_id",
    "text",
    "Only for balances by account. Leave it out for totals.",
    ("account", "account number", "account no", "acct", "acct id", "acct no", "iban"),
)
DATE = Column("date", "date", "The day of the balance.", (*DATE_NAMES, "transaction date"))
BALANCE = Column(
    "balance",
    "number",
    "A positive amount. Totals may instead have one column a product.",
    ("deposit balance", "closing balance", "account balance", "total balance", "saldo"),
    blanks="drop",
)
GROUPS = tuple(
    Column.optional(name, "text", help_, *aliases)
    for name, help_, aliases in (
        ("currency", "Currencies are never added up.", ("ccy", "currency code")),
        ("product", "Results are by product.", ("product type", "product name", "account type")),
        ("segment", "Results are by segment.", ("customer segment", "customer type")),
    )
)
CUSTOMER = Column(
    "customer",
    "text",
    "Joins one customer's accounts for the concentration.",
    ("customer id", "customer number", "customer no", "client", "client id", "depositor"),
    required=False,
    blanks="keep",
)
OPENED = Column(
    "opened",
    "date",
    "The day of opening. It gives a vintage to accounts older than the history.",
    ("open date", "opening date", "date opened", "opened on"),
    past=True,
    required=False,
    blanks="keep",
)
ACCOUNT_COLUMNS = (DATE, ACCOUNT, BALANCE, *GROUPS, CUSTOMER, OPENED)
GROUP_NAMES = [column.name for column in GROUPS]
_KEY_NAMES = (ACCOUNT.name, "currency")
ENDS = ("first_day", "last_day")
_MOST_KEYS = 50_000_000
"""Ids times currencies. A history with more is taken in parts."""
NOT_GIVEN = "Not given"
MOST_DAYS = limits.MONTHS * 31

Group = tuple[str, ...]
"""Currency, product and segment, each empty without its column. Then any further columns."""


@dataclass(frozen=True)
class AccountRules:
    """What the rows of an account history mean.

    Attributes:
        layout: ``snapshots``: an account closes when its rows end. ``changes``: its last balance
            stays. ``auto`` tells them apart by how many dates of its life an account has a row on.
        gaps: In a snapshot missing between two others, the balance is that before (``carry``) or
            ``zero``.
        cut_off: If true, rows that end on a balance above zero say nothing about the account
            afterwards.
        same_day: Which of an account's rows on one day counts: the ``last``, ``first`` or
            ``lowest``. ``auto`` takes the last of several changes, and refuses snapshots that
            differ.
        cohort_date: The day on which the fixed cohort is chosen. By default it is the first.
    """

    layout: str = "auto"
    gaps: str = "carry"
    cut_off: bool = False
    same_day: str = "auto"
    cohort_date: dt.date | None = None


@dataclass(frozen=True, eq=False)
class AccountRows:
    """All rows of some accounts, one a day. An id in two currencies is two accounts."""

    batches: Callable[[], Iterable[kernels.Rows]]
    """Gives the rows, each time afresh. Each account's come by date."""
    days: IntArray
    """Those that have a row, in order."""
    lives: np.ndarray
    """Each account's ``kernels.LIFE``."""
    accounts: pd.DataFrame
    """Each account's last labels. They decide its product, segment and customer."""
    counts: Counter[str]
    """Of ``rows``, those that are ``overdrawn``, ``positive`` or ``unchanged``, and accounts that
    are ``regrouped``. ``clashes`` were left out, and had another balance than their day's."""
    further: Sequence[str] = ()
    """Columns that make the groups too, such as a branch."""
    clash: str = ""

    def group_numbers(self, known: dict[Group, int]) -> IntArray:
        """The number of each account's group. New groups are added to ``known``."""
        labels = group_labels(self.accounts, self.further)
        codes = labels.groupby(list(labels), sort=False).ngroup().to_numpy()
        groups = labels.drop_duplicates().itertuples(index=False, name=None)
        return np.array([known.setdefault(group, len(known)) for group in groups])[codes]


def group_labels(frame: pd.DataFrame, further: Sequence[str] = ()) -> pd.DataFrame:
    labels = {
        name: frame[name].astype("str").fillna(NOT_GIVEN) if name in frame else ""
        for name in (*GROUP_NAMES, *further)
    }
    return pd.DataFrame(labels, index=frame.index)


class _Follower:
    """Each account's state, as batches like ``first`` pass."""

    def __init__(self, first: pd.DataFrame, further: Sequence[str]) -> None:
        self.counts: Counter[str] = Counter()
        self._types, self._shape = first.dtypes, _key_shape(first)
        self._grouping = first.columns.intersection([*GROUP_NAMES[1:], *further])
        named = first.columns.intersection([*self._grouping, CUSTOMER.name, OPENED.name])
        self._labels = {column: np.zeros(0, np.int64) for column in named}
        self.numbers = np.zeros(math.prod(self._shape), np.int32)
        self._count, self._lives, self._regrouped = 0, np.zeros(0, kernels.LIFE), np.zeros(0, bool)
        self._origin = day_numbers(first[DATE.name].head(1))[0] - MOST_DAYS
        self._seen = np.zeros(2 * MOST_DAYS + 1, bool)

    def add(self, batch: pd.DataFrame) -> kernels.Rows | None:
        """The batch's rows, or None if one is out of order."""
        if len(self._lives) < (room := min(self._count + len(batch), len(self.numbers))):
            more = (0, min(room + self._count, len(self.numbers)) - len(self._lives))
            self._lives, self._regrouped = np.pad(self._lives, more), np.pad(self._regrouped, more)
            self._labels = {column: np.pad(last, more) for column, last in self._labels.items()}
        owners, days, balances = rows = _rows(batch, np.empty(len(batch), np.int32))
        accounts = (self.numbers, self._lives, self._count, owners)
        self._count, overdrawn, positive, unchanged = kernels.follow(
            _keys(batch), days, balances, *accounts, self._origin, self._seen
        )
        if self._count < 0:
            return None
        self.counts.update(
            rows=len(days), overdrawn=overdrawn, positive=positive, unchanged=unchanged
        )
        for column, last in self._labels.items():
            changed = self._regrouped if column in self._grouping else np.zeros(len(last), bool)
            kernels.keep_last(rows, _codes(batch[column]), self._lives, last, changed)
        return rows

    def result(
        self, batches: Callable[[], Iterable[kernels.Rows]], further: Sequence[str]
    ) -> AccountRows:
        lives = self._lives[: self._count]
        counts = self.counts + Counter(
            regrouped=int(self._regrouped.sum()),
            unchanged=int((lives["last_balance"][:-1] == lives["first_balance"][1:]).sum()),
        )
        codes = {column: last[: self._count] for column, last in self._labels.items()}
        places = np.unravel_index(lives["key"], self._shape)
        codes |= {name: own - 1 for name, own in zip(_KEY_NAMES, places, strict=False)}
        accounts = pd.DataFrame({n: _decoded(own, self._types[n]) for n, own in codes.items()})
        days = np.flatnonzero(self._seen) + self._origin
        return AccountRows(batches, days, lives, accounts, counts, further)


def follow_rows(
    read_batches: Callable[[], Iterable[pd.DataFrame]],
    name: str,
    further: Sequence[str] = (),
    keep: Callable[[int], bool] | None = None,
) -> AccountRows | None:
    """From batches as ``Table.batches`` gives them, or None if they cannot be followed in order.

    ``keep`` tells whether so many rows are kept. If not, later passes read the batches again.
    """
    batches = iter(read_batches())
    first = next(batches)
    if missing := [column for column in further if column not in first]:
        raise InputError(f"split_by: {name} has no column {listed(missing)}. Add it to each part.")
    if (keys := math.prod(_key_shape(first))) > _MOST_KEYS and keep:
        return None
    remedy = "Check that the right columns are named."
    limits.check_limit(f"{name}, ids times currencies", keys, 20 * _MOST_KEYS, remedy)
    follower = _Follower(first, further)
    kept: list[kernels.Rows] = []
    for batch in chain([first], batches):
        if (rows := follower.add(batch)) is None:
            return None
        kept = [*kept, rows] if keep is None or keep(follower.counts["rows"]) else []

    def again() -> Iterable[kernels.Rows]:
        return (_rows(each, follower.numbers[_keys(each)] - 1) for each in read_batches())

    found = follower.result(kept.copy if kept else again, further)
    check_span(found.days, name)
    return found


def sort_rows(
    part: pd.DataFrame, same_day: str, name: str, further: Sequence[str] = ()
) -> AccountRows:
    """From a frame with the names of ``ACCOUNT_COLUMNS``, indexed by source row, in any order."""
    part = with_categories(part, [ACCOUNT.name, *GROUP_NAMES, CUSTOMER.name, *further])
    if rows := follow_rows(lambda: [part], name, further):
        return rows
    days, balances = day_numbers(part[DATE.name]), part[BALANCE.name].to_numpy(float)
    check_span(days, name)
    accounts, _ = pd.factorize(_keys(part))
    keys = accounts * (days.max() - days.min() + 1) + (days - days.min())
    order, left_out, clash = _sorting_order(keys), keys[:0], ""
    if len(order) < len(keys):
        order, left_out = _one_row_a_day(keys, part.index.to_numpy(), balances, same_day)
    if len(left_out):
        row = part.iloc[left_out[0]]
        clash = f"row {row.name}, account {row[ACCOUNT.name]} on {row[DATE.name]:%Y-%m-%d}"
    rows = follow_rows(lambda: [part.take(order)], name, further)
    assert rows, "Sorted rows are in order."
    return replace(rows, counts=rows.counts + Counter(clashes=len(left_out)), clash=clash)


def _rows(batch: pd.DataFrame, owners: np.ndarray) -> kernels.Rows:
    days = day_numbers(batch[DATE.name], np.int32)
    return kernels.Rows(owners, days, batch[BALANCE.name].to_numpy(float))


def _key_shape(batch: pd.DataFrame) -> list[int]:
    return [len(batch[name].cat.categories) + 1 for name in _KEY_NAMES if name in batch]


def _keys(batch: pd.DataFrame) -> np.ndarray:
    """A number for each pair of id and currency, either of which may be blank."""
    keys: np.ndarray = np.add(batch[ACCOUNT.name].array.codes, 1, dtype=np.int32)
    if "currency" in batch:
        keys = keys * _key_shape(batch)[1] + batch["currency"].array.codes + 1
    return keys


def _codes(values: pd.Series) -> IntArray:
    if values.dtype == "category":
        return np.asarray(values.array.codes, np.int64)
    return np.asarray(values.astype("datetime64[s]").to_numpy().view(np.int64))


def _decoded(codes: IntArray, dtype: Any) -> Any:
    if dtype == "category":
        return pd.Categorical.from_codes(codes, dtype=dtype)
    return codes.view("datetime64[s]")


def check_span(days: IntArray, name: str) -> None:
    if days.max() - days.min() > MOST_DAYS:
        first, last = np.array([days.min(), days.max()]).astype("datetime64[D]")
        raise InputError(f"{name}: the dates run from {first} to {last}. Fix the stray one.")


def _run_starts(values: np.ndarray) -> BoolArray:
    return np.concatenate([[True], values[1:] != values[:-1]])


def _sorting_order(keys: IntArray) -> IntArray:
    """One row for each distinct key, by key."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        return np.unique(keys, return_index=True)[1]
    # Sorting keys with the row in their low bits is several times faster than an argsort.
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    distinct = _run_starts(packed >> bits)
    packed &= (1 << bits) - 1
    return packed if distinct.all() else packed[distinct]


def _one_row_a_day(
    keys: IntArray, source_rows: IntArray, balances: FloatArray, same_day: str
) -> tuple[IntArray, IntArray]:
    """The rows kept, by key, and those left out that have another balance."""
    preference = {"first": source_rows, "lowest": balances}.get(same_day, -source_rows)
    order = np.lexsort((preference, keys))
    kept = _run_starts(keys[order])
    winners = order[kept]
    return winners, order[balances[order] != balances[winners][np.cumsum(kept) - 1]]
