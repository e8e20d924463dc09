"""Static utilisation: one ratio of drawn to limit for a whole segment."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel, months_between
from xl_behavior.commitments.segment import Segment

__all__ = ["StaticUsage", "StaticUsageFit", "fit_static_usage"]


@dataclass(frozen=True)
class StaticUsage(UsageModel):
    """Usage is at ``level`` from the first month on."""

    level: float

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        return np.outer(book.limit, np.full(months, self.level))


@dataclass(frozen=True, eq=False)
class StaticUsageFit(Analysis):
    model: StaticUsage
    prudent: StaticUsage
    by_date: pd.DataFrame
    trend_a_year: float
    """The least-squares slope of usage on time, and NaN for a single date."""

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
    """``sum(drawn) / sum(limit)`` at each date, and the mean, trend and quantile of those."""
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
