"""`core-deposits` on a file of account-days: against pandas, and its memory at a bank's size."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.timing import Result, peak_gigabytes, show, time_ratio
from udfs.commands.deposits.balances.core_deposits import core_deposits
from xl_behavior import deposits

DAYS = 1000


def write_account_days(path: Path, rows: int, newest_first: bool = False) -> None:
    """Made-up daily snapshots, one day after another."""
    accounts = rows // DAYS
    day = f"({DAYS - 1} - n // {accounts})" if newest_first else f"(n // {accounts})"
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.sql(
            f"SELECT DATE '2023-01-01' + {day}::INT AS date, "
            f"'AC' || (10000000 + n % {accounts}) AS account, "
            f"round(5000 + 500 * sin({day} / 90) + hash({day}, n % {accounts}) % 100000 / 100, 2) "
            f"AS balance FROM range({rows}) AS t(n)"
        ).write_csv(str(path))


def by_command(path: Path) -> float:
    return core_deposits.run({"balances": str(path)}).figure("Core ratio")


def by_pandas(path: Path) -> float:
    """Only each distinct date is parsed."""
    totals = pd.read_csv(path).groupby("date")["balance"].sum()
    return deposits.core_ratio(totals.set_axis(pd.to_datetime(totals.index)))


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path, backwards = Path(folder, "balances.csv"), Path(folder, "backwards.csv")
        write_account_days(path, 5_000_000)
        write_account_days(backwards, 5_000_000, newest_first=True)
        np.testing.assert_allclose([by_command(path), by_command(backwards)], by_pandas(path))
        speed = time_ratio(lambda: by_pandas(path), lambda: by_command(path), 11)
        what = "`core-deposits` on 5 million account-days, against pandas reading and grouping"
        yield Result(what, speed, at_least=0.6)
        speed = time_ratio(lambda: by_pandas(path), lambda: by_command(backwards), 3)
        yield Result("The same with the newest rows first, which must be sorted", speed)
        write_account_days(path, 50_000_000)
        code = (
            "from udfs.registry import commands\n"
            f"commands()['core-deposits'].run({{'balances': {str(path)!r}}})"
        )
        what = "`core-deposits` on 50 million account-days: memory"
        yield Result(what, peak_gigabytes(code), "GB", at_most=1)


if __name__ == "__main__":
    show(measure())
