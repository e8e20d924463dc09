"""Static utilisation: one ratio of drawn to limit for a whole segment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel, months_between
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result

__all__ = ["StaticUsage", "StaticUsageFit", "fit_static_usage"]


@dataclass(frozen=True)
class StaticUsage(UsageModel):
    """Usage is at ``level`` from the first month on.

    Attributes:
        level: Drawn over limit, as a decimal.

    Example:
        >>> from xl_behavior import commitments
        >>> book = commitments.OpenBook.single(limit=100, drawn=20)
        >>> commitments.StaticUsage(0.6).profile(book, months=2).drawings.tolist()
        [40.0, 0.0]
    """

    level: float

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        return np.outer(book.limit, np.full(months, self.level))


@frozen_result("model", "prudent", "trend_a_year", "by_date", "warnings")
class StaticUsageFit(Analysis):
    """A segment's usage over its history.

    Attributes:
        model: At the mean over the dates.
        prudent: At their quantile.
        warnings: What makes this fit doubtful.
        by_date: Date, Limit, Drawn, Facilities and Usage.
        trend_a_year: The least-squares slope of usage on time, and NaN for a single date.
    """

    model: StaticUsage
    prudent: StaticUsage
    by_date: pd.DataFrame
    trend_a_year: float

    def summary(self) -> dict[str, Any]:
        return {
            "Dates": len(self.by_date),
            "Latest": self.by_date["Usage"].iloc[-1],
            "Mean": self.model.level,
            "Trend a year": self.trend_a_year,
            "Prudent": self.prudent.level,
        }

    def detail(self) -> pd.DataFrame:
        return self.by_date


def fit_static_usage(segment: Segment, confidence: float = 0.95) -> StaticUsageFit:
    """``sum(drawn) / sum(limit)`` at each date, and the mean, trend and quantile of those.

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        confidence: The quantile of the dates' usage that the prudent model takes.

    Example:
        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
        >>> rows += [["A", 100, 20, 40, 60]]
        >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
        >>> fit = commitments.fit_static_usage(history.segments["All"], confidence=0.75)
        >>> round(fit.model.level, 6), round(fit.prudent.level, 6)
        (0.4, 0.5)
    """
    usage = segment.usage
    years = months_between(usage.index[:1], usage.index) / 12
    by_date = segment.by_date.assign(usage=usage).rename_axis("date").reset_index()
    prudent = float(usage.quantile(confidence))
    warnings = too_few(len(usage), "dates", confidence)
    if usage.iloc[-1] > prudent + 1e-9:
        warnings += (
            f"Usage is {usage.iloc[-1]:.1%} now, above the prudent level, so the profile is zero. "
            "Use the drawdown rate.",
        )
    return StaticUsageFit(
        StaticUsage(float(usage.mean())),
        StaticUsage(prudent),
        warnings,
        by_date.rename(columns=str.capitalize),
        float(np.cov(years, usage)[0, 1] / years.var(ddof=1)) if len(usage) > 1 else np.nan,
    )
