"""What a cell function costs beyond its arithmetic: the first call, and a long column."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

import udfs
from benchmarks.timing import Result, show, time_ratio

FIRST_CALL = (
    "import udfs.hosts.excel.server as s; assert s.cell('SMM_TO_CPR', '1900', [[0.005]]) > 0"
)


def first_call_over_import() -> float:
    """Both load bytecode, as installed packages do, even where Python is told to write none."""
    with tempfile.TemporaryDirectory() as cache:
        own = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        start = partial(subprocess.run, env=own, check=True)
        runs = (partial(start, [sys.executable, "-c", c]) for c in (FIRST_CALL, "import xlwings"))
        ours, plain = runs
        time_ratio(ours, plain, 1)  # This writes the bytecode.
        return time_ratio(ours, plain, 15)


def measure() -> Iterator[Result]:
    ratio = first_call_over_import()
    yield Result(
        "First `SMM_TO_CPR` in a new process: time against importing xlwings", ratio, at_most=1.3
    )
    cells = np.random.default_rng(1).uniform(0, 0.02, (100_000, 1)).tolist()
    np.testing.assert_allclose(udfs.SMM_TO_CPR(cells), 1 - (1 - np.array(cells)) ** 12, rtol=1e-8)
    ratio = time_ratio(lambda: udfs.SMM_TO_CPR(cells), lambda: np.array(cells).tolist(), 15)
    yield Result(
        "`SMM_TO_CPR` on 100,000 cells: time against lists to an array and back", ratio, at_most=3
    )


if __name__ == "__main__":
    show(measure())
