"""What each of the five analyses returns."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from xl_behavior.commitments.book import UsageModel
from xl_behavior.errors import InputError

__all__ = ["Analysis", "NotApplicable"]

LONGEST_HORIZON = 12
"""The most months ahead that a rolling back-test asks an analysis to forecast."""


class NotApplicable(InputError):
    """A segment's history does not allow this analysis. The message says what it would take."""


@dataclass(frozen=True, eq=False)
class Analysis(ABC):
    """A model of the expected usage, and one at the prudent quantile.

    Attributes:
        model: Projects the mean.
        prudent: Projects at the fit's confidence.
        warnings: What makes this fit doubtful.
    """

    model: UsageModel
    prudent: UsageModel
    warnings: tuple[str, ...]

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The estimates, under their headers."""

    @abstractmethod
    def detail(self) -> pd.DataFrame:
        """The series behind the estimates. A column of dates is called ``Date``."""


def too_few(count: int, what: str, confidence: float) -> tuple[str, ...]:
    """A warning if a quantile lies beyond what so few values can show."""
    needed = 1 / max(1 - confidence, 1e-6)
    words = (
        f"Only {count} {what}: a {confidence * 100:g}% quantile needs {needed:,.0f}, so the "
        "prudent figure may be too low. Give more."
    )
    return (words,) * (count + 1e-6 < needed)


def stacked(frames: Mapping[str, pd.DataFrame], key: str = "Segment") -> pd.DataFrame:
    """Tables under one another, each with its name in a first column."""
    if not frames:
        return pd.DataFrame()
    return pd.concat(frames, names=[key]).reset_index(level=0).reset_index(drop=True)
