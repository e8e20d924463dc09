"""A core ratio from a file of account-days: against pandas, and its memory at a bank's size."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from benchmarks.timing import Result, peak_gigabytes, seconds, show
from xl_behavior import deposits, tables

DAYS = 1000


def write_account_days(path: Path, rows: int) -> None:
    """Made-up daily snapshots, one day after another."""
    accounts = rows // DAYS
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.sql(
            f"SELECT DATE '2023-01-01' + (n // {accounts})::INT AS date, "
            f"'AC' || (10000000 + n % {accounts}) AS account, "
            f"round(5000 + 500 * sin(n // {accounts} / 90) + hash(n) % 100000 / 100, 2) AS balance "
            f"FROM range({rows}) AS t(n)"
        ).write_csv(str(path))


def by_sums(path: Path) -> float:
    (portfolio,) = deposits.read_totals(tables.read_table(path), add_rows=True)
    return deposits.core_ratio(portfolio.balances)


def by_accounts(path: Path) -> float:
    parts = tables.read_table(path).parts(deposits.ACCOUNT_COLUMNS, by="account_id")
    return deposits.core_ratio(deposits.total_accounts(parts).total())


def by_pandas(path: Path) -> float:
    """Only each distinct date is parsed."""
    totals = pd.read_csv(path).groupby("date")["balance"].sum()
    return deposits.core_ratio(totals.set_axis(pd.to_datetime(totals.index)))


def by_bare_duckdb(path: Path) -> object:
    """The least that DuckDB can do: no cell is checked."""
    query = "SELECT date, sum(balance) FROM read_csv(?, types = {date: 'VARCHAR'}) GROUP BY 1"
    with duckdb.connect() as connection:
        return connection.execute(query, [str(path)]).fetchall()


def measure() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "balances.csv")
        write_account_days(path, 5_000_000)
        np.testing.assert_allclose([by_sums(path), by_accounts(path)], by_pandas(path))
        plain, sums = seconds(lambda: by_pandas(path)), seconds(lambda: by_sums(path))
        what = "Core ratio from 5 million account-days: speed against pandas reading and grouping"
        yield Result(what, plain / sums, at_least=1.5)
        bare = seconds(lambda: by_bare_duckdb(path))
        yield Result("The same for DuckDB's own sum, with no checks and no ratio", plain / bare)
        following = seconds(lambda: by_accounts(path))
        yield Result("The same for the core ratio, following each account", plain / following)
        write_account_days(path, 50_000_000)
        code = (
            "from udfs.registry import commands\n"
            f"commands()['core-deposits'].run({{'balances': {str(path)!r}}})"
        )
        what = "The whole of `core-deposits` on 50 million account-days: memory"
        yield Result(what, peak_gigabytes(code), "GB", at_most=2)


if __name__ == "__main__":
    show(measure())
