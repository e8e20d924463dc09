"""Small histories, written deposit by deposit."""

from functools import cache

import pandas as pd

from xl_behavior import sample_bank, term_deposits
from xl_behavior.tables import Table

HEADERS = [
    "Observation Date", "Account Number", "Current Balance", "Origination Date", "Maturity Date",
]  # fmt: skip
AMOUNTS = ["early", "withdrawn", "rolled"]


def deposit(account, start, end, balance, changes=None, **columns):
    """``changes`` maps a date to the balance from then on. None means that the rows stop."""
    return account, pd.Timestamp(start), pd.Timestamp(end), balance, changes or {}, columns


def snapshots(*deposits, first="2024-01-01", last="2024-06-30", every="D"):
    """The deposits' rows, beside a long one that is there on every date and is never used."""
    rows = []
    others = dict(deposits[0][-1]) if deposits else {}
    anchor = deposit("anchor", "2020-01-01", "2030-01-01", 1.0, **others)
    for account, start, end, balance, changes, columns in (*deposits, anchor):
        for day in pd.date_range(first, last, freq=every):
            due = [value for since, value in changes.items() if pd.Timestamp(since) <= day]
            now = due[-1] if due else balance
            if start <= day < end and now is not None:
                rows.append(
                    dict(zip(HEADERS, (day, account, now, start, end), strict=True)) | columns
                )
    return pd.DataFrame(rows)


def traced(frame, **settings):
    return term_deposits.read_history(Table.from_frame(frame, "snapshots"), **settings)


def amounts(*deposits, grace_days=7, **window):
    """Early, withdrawn and rolled, for each deposit used, by account and origination."""
    found = traced(snapshots(*deposits, **window), grace_days=grace_days).deposits
    return found[found["used"]][AMOUNTS].to_numpy().tolist()


def month_ends(rows):
    dates = rows["Observation Date"]
    return rows[dates == dates.groupby(dates.dt.to_period("M")).transform("max")]


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@cache
def sample(daily=False, chains=100, seed=0):
    return sample_bank.term_deposit_history(chains, 24, seed, daily)


@cache
def sample_history():
    return traced(sample().snapshots)
