"""How the time to study a facility history grows with its rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.timing import Result, seconds, show
from xl_behavior import commitments, sample_bank
from xl_behavior.tables import Table


def study(rows: pd.DataFrame) -> pd.Series:
    """Every analysis and the back-test. Returns the usage by date, to check."""
    history = commitments.read_facility_history(Table.from_frame(rows, "history"), ["none"], 12)
    for method in commitments.METHODS.values():
        commitments.fit_segments(history.segments, method).profiles(12)
    commitments.back_test(history)
    return history.segments["All"].usage


def timed(lines: int) -> float:
    rows = sample_bank.facility_history(lines, loans=0, cards=0).sample(frac=1, random_state=0)
    kept = rows[rows["Total limit"] > 0]
    sums = kept[["Total limit", "Drawdown amount"]].clip(lower=0).groupby(kept["Observation date"])
    np.testing.assert_allclose(study(rows), sums.sum().eval("`Drawdown amount` / `Total limit`"))
    return seconds(lambda: study(rows), repeats=2) / len(rows)


def measure() -> Iterator[Result]:
    what = "Commitments: time for a row at 4 million rows, against 400,000"
    yield Result(what, timed(100_000) / timed(10_000), at_most=1.5)


if __name__ == "__main__":
    show(measure())
