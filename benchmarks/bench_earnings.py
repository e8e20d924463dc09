"""Five years of income, and `BOOK_VALUE`, each against `irrbb` of the first release on its book."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import udfs
from benchmarks import mortgage_book
from benchmarks.bench_alco import positions
from benchmarks.timing import RELEASE, Result, released, seconds, show
from udfs.commands.alco.earnings import earnings
from xl_behavior import sample_bank
from xl_behavior.tables import as_rows

Book = dict[str, pd.DataFrame]
TWELVE = {"years": 5, "shocks": "-300, -200, -100, 100, 200, 300, 400"}
"""With the base case, two ramps and two twists."""
_IRRBB = """
import pickle, sys, time
from udfs.commands.alco.irrbb import irrbb
book, times = pickle.load(open(sys.argv[1], "rb")), []
for rows in (100, *[None] * int(sys.argv[2])):
    start = time.perf_counter()
    report = irrbb.run(book | {"positions": book["positions"][:rows]}, {"tier1": 1e9})
    times.append(time.perf_counter() - start)
bases = [report.tables[f"{m} by product"]["Base"].sum() for m in ("EVE", "NII")]
print(min(times[1:]), *bases)
"""


def irrbb_then(book: Book, repeats: int) -> list[float]:
    """Its seconds, and its EVE and NII in the base case."""
    with released() as (folder, environment), tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "book").write_bytes(pickle.dumps(book))
        command = [sys.executable, "-c", _IRRBB, str(Path(scratch, "book")), str(repeats)]
        return list(
            map(float, subprocess.check_output(command, cwd=folder, env=environment).split())
        )


def sample_book(rows: pd.DataFrame) -> Book:
    return {
        "positions": rows,
        "curves": sample_bank.bank_curves(),
        "assumptions": sample_bank.bank_assumptions(),
        "fx_rates": sample_bank.bank_fx_rates(),
    }


def five_years(what: str, book: Book) -> Result:
    then, _, income = irrbb_then(book, 1)
    reports = [earnings.run(book | {"positions": book["positions"][:1000]}, TWELVE)]
    ours = seconds(lambda: reports.append(earnings.run(book, TWELVE)), 2)
    found = reports[-1].tables["NII by year"]
    np.testing.assert_equal(len(found), 12 * 5)
    np.testing.assert_allclose(found["NII"][0], income, rtol=0.01)
    what = f"Five years of income in twelve scenarios on {what}: time against `irrbb` of {RELEASE}"
    return Result(what, ours / then, at_most=0.2)


def book_value(what: str, book: Book) -> Iterator[Result]:
    """The function keeps the last book that it read, so a new one has another first balance."""
    then, value, _ = irrbb_then(book, 5)
    cells: dict[str, Any] = {role: as_rows(frame) for role, frame in book.items()}
    rows, curve, today = cells.pop("positions"), cells.pop("curves"), mortgage_book.AS_OF
    np.testing.assert_allclose(udfs.BOOK_VALUE(rows, curve, today, **cells), value, rtol=0.01)
    trades = [list(row) for row in rows[:2]]

    def typed(changed: Any, **more: Any) -> None:
        changed[1][rows[0].index("Balance")] += 1
        udfs.BOOK_VALUE(rows, curve, today, **cells, **more)

    for case, work in (
        (f"on {what}", lambda: typed(rows)),
        ("there, after a typed trade", lambda: typed(trades, trades=trades)),
    ):
        yield Result(f"`BOOK_VALUE` {case}, likewise", seconds(work, 15) / then, at_most=0.2)


def measure() -> Iterator[Result]:
    yield five_years("100,000 OTS mortgages", mortgage_book.mortgage_book(mortgage_book.LOANS))
    yield five_years("100,000 positions of the sample bank", sample_book(positions(100_000)))
    yield from book_value("200 of those mortgages", mortgage_book.mortgage_book(200))
    rated = sample_bank.bank_positions().dropna(subset="Rate")
    yield from book_value("200 rows of that bank", sample_book(rated.sample(200, random_state=1)))


if __name__ == "__main__":
    show(measure())
