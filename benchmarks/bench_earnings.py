"""Five years of income, and `BOOK_VALUE`, each against `irrbb` of the first release on its book."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import udfs
from benchmarks import mortgage_book
from benchmarks.bench_alco import positions
from benchmarks.timing import RELEASE, Result, on_request, released, show, time_ratio
from udfs.commands.alco.earnings import earnings
from xl_behavior import sample_bank
from xl_behavior.tables import as_rows

Book = dict[str, pd.DataFrame]
TWELVE = {"years": 5, "shocks": "-300, -200, -100, 100, 200, 300, 400"}
"""With the base case, two ramps and two twists."""
_IRRBB = """
import pickle, sys
from udfs.commands.alco.irrbb import irrbb
book = pickle.load(open(sys.argv[1], "rb"))
irrbb.run(book | {"positions": book["positions"][:100]}, {"tier1": 1e9})
sys.stdin.readline(), print(flush=True)
for _ in sys.stdin:
    tables = irrbb.run(book, {"tier1": 1e9}).tables
    print(*(tables[f"{m} by product"]["Base"].sum() for m in ("EVE", "NII")), flush=True)
"""


@contextmanager
def irrbb_then(book: Book) -> Iterator[Callable[[], list[float]]]:
    """Runs it, once it is warm, and gives its EVE and NII in the base case."""
    with released() as there, tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch, "book")).write_bytes(pickle.dumps(book))
        with on_request(_IRRBB, *there, str(path)) as run:
            run()
            yield run


def sample_book(rows: pd.DataFrame) -> Book:
    return {
        "positions": rows,
        "curves": sample_bank.bank_curves(),
        "assumptions": sample_bank.bank_assumptions(),
        "fx_rates": sample_bank.bank_fx_rates(),
    }


def five_years(what: str, book: Book, turns: int) -> Result:
    reports, bases = [earnings.run(book | {"positions": book["positions"][:1000]}, TWELVE)], []
    with irrbb_then(book) as then:
        ratio = time_ratio(
            lambda: reports.append(earnings.run(book, TWELVE)), lambda: bases.extend(then()), turns
        )
    found = reports[-1].tables["NII by year"]
    np.testing.assert_equal(len(found), 12 * 5)
    np.testing.assert_allclose(found["NII"][0], bases[1], rtol=0.01)
    what = f"Five years of income in twelve scenarios on {what}: time against `irrbb` of {RELEASE}"
    return Result(what, ratio, at_most=0.2)


def book_value(what: str, book: Book) -> Iterator[Result]:
    """The function keeps the last book that it read, so a new one has another first balance."""
    cells: dict[str, Any] = {role: as_rows(frame) for role, frame in book.items()}
    rows, curve, today = cells.pop("positions"), cells.pop("curves"), mortgage_book.AS_OF
    value = udfs.BOOK_VALUE(rows, curve, today, **cells)
    trades = [list(row) for row in rows[:2]]

    def typed(changed: Any, **more: Any) -> None:
        changed[1][rows[0].index("Balance")] += 1
        udfs.BOOK_VALUE(rows, curve, today, **cells, **more)

    with irrbb_then(book) as then:
        np.testing.assert_allclose(value, then()[0], rtol=0.01)
        for case, work in (
            (f"on {what}", lambda: typed(rows)),
            ("there, after a typed trade", lambda: typed(trades, trades=trades)),
        ):
            yield Result(f"`BOOK_VALUE` {case}, likewise", time_ratio(work, then, 15), at_most=0.2)


def measure() -> Iterator[Result]:
    yield five_years("100,000 OTS mortgages", mortgage_book.mortgage_book(mortgage_book.LOANS), 1)
    yield five_years("100,000 positions of the sample bank", sample_book(positions(100_000)), 3)
    yield from book_value("200 of those mortgages", mortgage_book.mortgage_book(200))
    rated = sample_bank.bank_positions().dropna(subset="Rate")
    yield from book_value("200 rows of that bank", sample_book(rated.sample(200, random_state=1)))


if __name__ == "__main__":
    show(measure())
