"""Maximum utilisation: how high each facility's usage gets in its life."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment

__all__ = ["MaximumUsage", "MaximumUsageFit", "fit_maximum_usage"]


@dataclass(frozen=True)
class MaximumUsage(UsageModel):
    """Usage moves evenly to ``level``, by expiry or within ``ramp_months`` if that is sooner."""

    level: float
    ramp_months: int = 12

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        span = np.clip(book.months_to_expiry, 1, self.ramp_months)
        way = np.minimum(np.arange(1, months + 1) / span[:, None], 1.0)
        return book.drawn[:, None] + way * (self.level * book.limit - book.drawn)[:, None]


@dataclass(frozen=True, eq=False)
class MaximumUsageFit(Analysis):
    model: MaximumUsage
    prudent: MaximumUsage
    highest: FloatArray
    """Each facility's highest usage."""
    limits: FloatArray
    """Its limit on the last day of that usage."""
    still_open: int
    confidence: float

    def summary(self) -> dict[str, Any]:
        return {
            "Facilities": len(self.highest),
            "Still open": self.still_open,
            "Mean": self.highest.mean(),
            "Median": np.median(self.highest),
            "Prudent": np.quantile(self.highest, self.confidence),
            "Weighted mean": self.model.level,
            "Weighted median": float(_weighted_quantile(self.highest, self.limits, 0.5)),
            "Weighted prudent": self.prudent.level,
        }

    def detail(self) -> pd.DataFrame:
        shares = np.arange(5, 100, 5) / 100
        return pd.DataFrame(
            {
                "Quantile": shares,
                "Highest usage": np.quantile(self.highest, shares),
                "Weighted by limit": _weighted_quantile(self.highest, self.limits, shares),
            }
        )


def fit_maximum_usage(segment: Segment, confidence: float = 0.95) -> MaximumUsageFit:
    """The mean and quantiles of each facility's highest usage. The models take the weighted."""
    if segment.facilities.empty:
        raise NotApplicable("Every facility moved on to another segment, and counts there.")
    highest, limits = segment.facilities[["peak_usage", "peak_limit"]].to_numpy().T
    return MaximumUsageFit(
        MaximumUsage(float(np.average(highest, weights=limits))),
        MaximumUsage(float(_weighted_quantile(highest, limits, confidence))),
        too_few(len(highest), "facilities", confidence),
        highest,
        limits,
        int(segment.is_open.sum()),
        confidence,
    )


def _weighted_quantile(values: FloatArray, weights: FloatArray, shares: Any) -> Any:
    """The lowest value with at least this share of the weight at or below it."""
    return np.quantile(values, shares, weights=weights, method="inverted_cdf")
