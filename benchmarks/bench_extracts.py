"""A pack from 36 months of raw extracts: 200,000 accounts beside 20,000, and its memory."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Result, peak_gigabytes, show
from udfs.commands.alco.pack import alco_pack
from udfs.input_sheets import read_input_workbook
from udfs.onboarding import onboarding_report
from udfs.reports.saving import save_report
from workbooks.demo import ANSWERS
from xl_behavior import sample_bank


def make_pack(folder: str) -> None:
    """From the files to the saved pack, by way of the draft."""
    workbook = Path(folder, "my_bank.xlsx")
    save_report(onboarding_report(Path(folder, "extracts"), workbook, answers=ANSWERS), workbook)
    report = alco_pack.run(*read_input_workbook(workbook, alco_pack))
    save_report(report, Path(folder, "pack.xlsx"), values_copy=True)
    if "Differs" in set(report.tables["Tie to the ledger"]["Result"]):
        raise AssertionError("The pack does not tie to the ledger.")


def cost(accounts: int) -> tuple[float, float]:
    """The seconds and gigabytes of a new process."""
    with tempfile.TemporaryDirectory() as folder:
        sample_bank.write_extracts(Path(folder, "extracts"), accounts=accounts, months=36)
        start = time.perf_counter()
        memory = peak_gigabytes(f"from benchmarks.bench_extracts import *; make_pack({folder!r})")
        return time.perf_counter() - start, memory


def measure() -> Iterator[Result]:
    cost(1000)  # Compiles the kernels.
    (small, _), (large, memory) = cost(20_000), cost(200_000)
    what = "From extracts of 200,000 accounts over 36 months to a pack, against 20,000"
    yield Result(what, large / small, at_most=12)
    yield Result("Peak memory of that draft and pack", memory, "GB", at_most=2)


if __name__ == "__main__":
    show(measure())
