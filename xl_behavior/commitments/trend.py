"""Utilisation projected on its trend: a straight line through a segment's usage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel, months_between
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result

__all__ = ["UsageTrend", "UsageTrendFit", "fit_usage_trend"]

TREND = "Utilisation trend"
FEWEST_DATES = 3
FEWEST_MONTHS = 2


@dataclass(frozen=True)
class UsageTrend(UsageModel):
    """Usage in month ``m`` is ``level + trend_a_year * m / 12``.

    It stops at 0, and at 100% or a ``level`` above that.

    Attributes:
        level: Drawn over limit today, as a decimal.
        trend_a_year: Its change in a year.

    Example:
        >>> from xl_behavior import commitments
        >>> book = commitments.OpenBook.single(limit=100, drawn=20)
        >>> commitments.UsageTrend(0.2, 0.12).profile(book, months=2).drawings.round(6).tolist()
        [1.0, 1.0]
    """

    level: float
    trend_a_year: float

    def usage(self, months: int) -> FloatArray:
        """Drawn over limit at the end of each of so many months."""
        line = self.level + self.trend_a_year * np.arange(1, months + 1) / 12
        return np.clip(line, 0.0, max(self.level, 1.0))

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        return np.outer(book.limit, self.usage(months))


@frozen_result("model", "prudent", "by_date", "warnings")
class UsageTrendFit(Analysis):
    """The least-squares line through a segment's usage.

    Attributes:
        model: The line, from the history's last day on.
        prudent: That line, raised by the quantile of the dates' distances from it.
        warnings: What makes this fit doubtful.
        by_date: Date, Usage and Trend.
    """

    model: UsageTrend
    prudent: UsageTrend
    by_date: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        return {
            "Dates": len(self.by_date),
            "Latest": self.by_date["Usage"].iloc[-1],
            "On the trend": self.model.level,
            "Trend a year": self.model.trend_a_year,
            "In a year": self.model.usage(12)[-1],
            "Prudent in a year": self.prudent.usage(12)[-1],
        }

    def detail(self) -> pd.DataFrame:
        return self.by_date


def fit_usage_trend(segment: Segment, confidence: float = 0.95) -> UsageTrendFit:
    """Fit ``usage = level + trend * years`` to ``sum(drawn) / sum(limit)`` at each date.

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        confidence: The quantile of the distances from the line by which the prudent one is raised.

    Example:
        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
        >>> rows += [["A", 100, 20, 21, 22]]
        >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
        >>> commitments.fit_usage_trend(history.segments["All"]).model.usage(2).round(2).tolist()
        [0.23, 0.24]
    """
    usage = segment.usage
    years = months_between(segment.as_of.to_datetime64(), usage.index) / 12
    months = round(12 * np.ptp(years))
    if len(usage) < FEWEST_DATES or months < FEWEST_MONTHS:
        raise NotApplicable(
            f"A trend needs {FEWEST_DATES} dates over {FEWEST_MONTHS} months. Give more of them."
        )
    slope, level = map(float, np.polyfit(years, usage, 1))
    line = level + slope * years
    margin = max(float((usage - line).quantile(confidence)), 0.0)
    warnings = too_few(len(usage), "dates", confidence)
    if months < 12:
        warnings += (
            f"The trend rests on {months} months, so it may be a season. Give a year or more.",
        )
    model = UsageTrend(level, slope)
    by_date = pd.DataFrame({"Date": usage.index, "Usage": usage.to_numpy(), "Trend": line})
    return UsageTrendFit(model, replace(model, level=level + margin), warnings, by_date)
