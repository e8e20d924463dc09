"""What the tests of one figure found, and the thresholds that all tests share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior.estimation.slopes import Slope

HOLDS, FAILS, TOO_LITTLE = "Holds", "Fails", "Too little data"
LEVEL = 0.05
"""The chance that any test fails a right model. Its tests share it equally."""
FEWEST_PERIODS, FEWEST_TO_SPLIT = 12, 24
SERIES = ["Actual", "In force", "Forecast", "Naive"]


class Finding(NamedTuple):
    test: str
    result: str
    found: str
    threshold: str


@dataclass(frozen=True, eq=False)
class Tested:
    findings: Sequence[Finding]
    series: pd.DataFrame
    """By period, the columns ``SERIES``. The last two are blank where nothing was held out."""
    naive_rule: str = ""
    intervals: Mapping[str, Slope] = field(default_factory=dict)
    stretches: Sequence[tuple[object, ...]] = ()
    """An assumption, the first and last period of a third of the history, and its value there."""


def result(fails: bool, could_tell: bool) -> str:
    """A test holds only if it could have failed."""
    return FAILS if fails else HOLDS if could_tell else TOO_LITTLE


def too_few(test: str, count: int, needed: int, threshold: str, what: str = "periods") -> Finding:
    return Finding(test, TOO_LITTLE, f"Found {count} {what}, and it takes {needed}.", threshold)


def chance(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def thirds(count: int) -> list[np.ndarray]:
    return np.array_split(np.arange(count), 3) if count >= FEWEST_TO_SPLIT else []
