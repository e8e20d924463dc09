"""A whole pack on a million positions beside one on 100,000: its time and its memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.timing import Result, peak_gigabytes, seconds, show
from udfs.commands.alco.inputs import INPUTS
from udfs.commands.alco.pack import alco_pack
from udfs.reports import Report
from udfs.reports.saving import save_report
from xl_behavior import sample_bank


def positions(count: int) -> pd.DataFrame:
    """At least so many of the sample bank's positions, each with its own dates and amount."""
    few, more = (len(sample_bank.bank_positions(detail=detail)) for detail in (1, 2))
    return sample_bank.bank_positions(detail=1 - (few - count) // (more - few))


def make_pack(book: pd.DataFrame) -> Report:
    """From the tables to the saved workbook. Estimation, whose cost is fixed, is left out."""
    tables = {role: given.example() for role, given in INPUTS.items() if given.example}
    report = alco_pack.run(tables | {"positions": book})
    with tempfile.TemporaryDirectory() as folder:
        save_report(report, Path(folder, "pack.xlsx"))
    return report


def measure() -> Iterator[Result]:
    small, large = positions(100_000), positions(1_000_000)
    reports = [make_pack(small)]
    times = [
        seconds(lambda: make_pack(small), 1),
        seconds(lambda: reports.append(make_pack(large)), 1),
    ]
    # Both books are samples of one bank, so their totals agree and their risks are close.
    for label, tolerance in (("Total assets", 1e-9), ("NII over a year", 0.02)):
        first, second = (report.figure(label) for report in reports)
        if abs(first / second - 1) > tolerance:
            raise AssertionError(f"{label}: {first:,.0f} against {second:,.0f}")
    ratio = times[1] / times[0]
    yield Result("An ALCO pack on a million positions, against one on 100,000", ratio, at_most=12)
    code = "from benchmarks.bench_alco import *; make_pack(positions(1_000_000))"
    yield Result("Peak memory of that pack", peak_gigabytes(code), "GB", at_most=2)


if __name__ == "__main__":
    show(measure())
