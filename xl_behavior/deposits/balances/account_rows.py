"""One part of an account history as arrays, sorted by account and day."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.days import day_numbers
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import DATE_NAMES, Column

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
    """One row for each account and day. An id in two currencies is two accounts."""

    days: IntArray
    balances: FloatArray
    """An overdrawn account holds no deposit, so it counts as zero."""
    firsts: IntArray
    """Each account's first row."""
    accounts: pd.DataFrame
    """Each account's last row. It decides the account's product, segment and customer."""
    overdrawn_rows: int
    regrouped_accounts: int
    clashes: int
    """Rows left out that had another balance than the one kept for their account and day."""
    clash: str
    further: Sequence[str] = ()
    """Columns that make the groups too, such as a branch."""

    @cached_property
    def sizes(self) -> IntArray:
        return np.diff(self.firsts, append=len(self.days))

    @property
    def lasts(self) -> IntArray:
        return self.firsts + self.sizes - 1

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


def sort_rows(
    part: pd.DataFrame, same_day: str, name: str, further: Sequence[str] = ()
) -> AccountRows:
    """From a frame with the names of ``ACCOUNT_COLUMNS``, indexed by source row."""
    if missing := [column for column in further if column not in part]:
        raise InputError(f"split_by: {name} has no column {listed(missing)}. Add it to each part.")
    days, balances = day_numbers(part[DATE.name]), part[BALANCE.name].to_numpy(float)
    check_span(days, name)
    accounts = _account_codes(part)
    keys = accounts * (days.max() - days.min() + 1) + (days - days.min())
    order = _sorting_order(keys)
    clashes, clash = 0, ""
    if len(order) < len(keys):
        order, left_out = _one_row_a_day(keys, part.index.to_numpy(), balances, same_day)
        if clashes := len(left_out):
            row = part.iloc[left_out[0]]
            clash = f"row {row.name}, account {row[ACCOUNT.name]} on {row[DATE.name]:%Y-%m-%d}"
    accounts, balances = accounts[order], balances[order]
    new = _run_starts(accounts)
    firsts = np.flatnonzero(new)
    moved = np.zeros(len(order), dtype=bool)
    for column in part.columns.intersection([*GROUP_NAMES[1:], *further]):
        moved |= _run_starts(pd.factorize(part[column])[0][order])
    return AccountRows(
        days[order],
        np.maximum(balances, 0),
        firsts,
        part.iloc[order[np.append(firsts[1:], len(order)) - 1]],
        int(np.count_nonzero(balances < 0)),
        len(np.unique(accounts[moved & ~new])),
        clashes,
        clash,
        further,
    )


def check_span(days: IntArray, name: str) -> None:
    if days.max() - days.min() > MOST_DAYS:
        first, last = np.array([days.min(), days.max()]).astype("datetime64[D]")
        raise InputError(f"{name}: the dates run from {first} to {last}. Fix the stray one.")


def _account_codes(part: pd.DataFrame) -> IntArray:
    codes = pd.factorize(part[ACCOUNT.name])[0]
    if "currency" in part:
        currencies, names = pd.factorize(part["currency"], use_na_sentinel=False)
        if len(names) > 1:
            codes = pd.factorize(codes * len(names) + currencies)[0]
    return np.asarray(codes, dtype=np.int64)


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
