"""Classifying term-deposit snapshots, against a plain pandas sort, group and merge."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.timing import Result, show, time_ratio
from xl_behavior import sample_bank, term_deposits
from xl_behavior.tables import Table

ROWS = 5_000_000
ROWS_A_CHAIN = 745
GRACE_DAYS = 7
KEY = ["account_number", "origination_date", "maturity_date"]
AMOUNTS = ["early", "withdrawn", "rolled"]


def snapshots(rows: int) -> pd.DataFrame:
    """Three years of business days, in date order, with text identifiers."""
    made = sample_bank.term_deposit_history(rows // ROWS_A_CHAIN + 1).snapshots.iloc[:, :5]
    return made.rename(columns=lambda header: header.lower().replace(" ", "_"))


def with_pandas(rows: pd.DataFrame) -> pd.DataFrame:
    """Each usable deposit's three amounts. It checks nothing, and names no tenor."""
    calendar = np.sort(rows["observation_date"].unique())
    rows = rows.sort_values([*KEY, "observation_date"])
    deposits = rows.groupby(KEY, sort=False, as_index=False).agg(
        principal=("current_balance", "first"),
        last_balance=("current_balance", "last"),
        last_seen=("observation_date", "last"),
    )
    last_look = calendar[calendar.searchsorted(deposits["maturity_date"]) - 1]
    remained = np.minimum(deposits["last_balance"], deposits["principal"])
    deposits["remained"] = remained.where(deposits["last_seen"] >= last_look, 0.0)

    numbered = deposits.reset_index()
    pairs = numbered[numbered["remained"] > 0].merge(numbered, on=KEY[0], suffixes=("", "_new"))
    pairs["days"] = (pairs["origination_date_new"] - pairs["maturity_date"]).dt.days
    pairs = pairs[pairs["days"].between(0, GRACE_DAYS)]
    pairs = pairs.assign(miss=(pairs["principal_new"] - pairs["remained"]).abs())
    pairs = (
        pairs.sort_values(["days", "miss"]).drop_duplicates("index_new").drop_duplicates("index")
    )
    successors = pairs.set_index("index")["principal_new"].reindex(deposits.index, fill_value=0.0)

    deposits["early"] = deposits["principal"] - deposits["remained"]
    deposits["rolled"] = np.minimum(deposits["remained"], successors)
    deposits["withdrawn"] = deposits["remained"] - deposits["rolled"]
    ends = deposits["maturity_date"] + pd.Timedelta(days=GRACE_DAYS)
    return deposits[(deposits["origination_date"] >= calendar[0]) & (ends <= calendar[-1])]


def classify(rows: pd.DataFrame) -> pd.DataFrame:
    deposits = term_deposits.trace_deposits(rows, GRACE_DAYS).deposits
    return deposits[deposits["used"]]


def read_and_classify(rows: pd.DataFrame) -> object:
    return term_deposits.read_history(Table.from_frame(rows, "snapshots"), GRACE_DAYS)


def measure() -> Iterator[Result]:
    rows, tenth = snapshots(ROWS), snapshots(ROWS // 10)
    np.testing.assert_array_equal(classify(rows)[AMOUNTS], with_pandas(rows)[AMOUNTS])
    what = f"Term deposits: {len(rows) / 1e6:.1f} million snapshot rows"
    speed = time_ratio(lambda: with_pandas(rows), lambda: classify(rows), 7)
    yield Result(f"{what} classified, faster than pandas", speed, at_least=2.5)
    speed = time_ratio(lambda: with_pandas(rows), lambda: read_and_classify(rows), 5)
    yield Result(f"{what} read, checked and classified, likewise", speed, at_least=1)
    growth = time_ratio(lambda: classify(rows), lambda: classify(tenth), 5)
    growth *= 10 * len(tenth) / len(rows)
    yield Result("Term deposits: time for ten times the rows", growth, at_most=13)


if __name__ == "__main__":
    show(measure())
