"""Maximum utilisation: how high each facility's usage gets in its life."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable, too_few
from xl_behavior.commitments.book import OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result

__all__ = ["MaximumUsage", "MaximumUsageFit", "fit_maximum_usage"]


@dataclass(frozen=True)
class MaximumUsage(UsageModel):
    """Usage moves evenly to ``level``, by expiry or within ``ramp_months`` if that is sooner.

    Attributes:
        level: Drawn over limit, as a decimal.
        ramp_months: The longest that the move takes.

    Example:
        >>> from xl_behavior import commitments
        >>> book = commitments.OpenBook.single(limit=100, drawn=20)
        >>> commitments.MaximumUsage(0.8, ramp_months=2).drawn(book, months=3).tolist()
        [[50.0, 80.0, 80.0]]
    """

    level: float
    ramp_months: int = 12

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        span = np.clip(book.months_to_expiry, 1, self.ramp_months)
        way = np.minimum(np.arange(1, months + 1) / span[:, None], 1.0)
        return book.drawn[:, None] + way * (self.level * book.limit - book.drawn)[:, None]


@frozen_result("model", "prudent", "confidence", "highest", "still_open", "warnings")
class MaximumUsageFit(Analysis):
    """How high the usage of a segment's facilities has been.

    Attributes:
        model: At the mean of ``highest``, weighted by ``limits``.
        prudent: At the quantile with the same weights.
        warnings: What makes this fit doubtful.
        highest: Each facility's highest usage.
        limits: Its limit on the last day of that usage.
        still_open: How many are open today, and so may yet go higher.
        confidence: The prudent quantile.
    """

    model: MaximumUsage
    prudent: MaximumUsage
    highest: FloatArray
    limits: FloatArray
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
    """The mean and quantiles of each facility's highest usage. The models take the weighted.

    Args:
        segment: One of a ``FacilityHistory``'s segments.
        confidence: The share of the limits whose highest usage is at most the prudent level.

    Example:
        The peaks are 80 of 100 and 120 of 300, so 200 of 400.

        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
        >>> rows += [["A", 100, 20, 80, 60], ["B", 300, 120, 90, 0]]
        >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
        >>> fit = commitments.fit_maximum_usage(history.segments["All"])
        >>> round(fit.model.level, 6), fit.prudent.level
        (0.5, 0.8)
    """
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
