"""Life-cycle utilisation: usage by a facility's age, as a stable and a volatile part."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable
from xl_behavior.commitments.book import OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result
from xl_behavior.estimation import SIGNIFICANCE

__all__ = ["LifeCycle", "LifeCycleFit", "VolatilePart", "fit_life_cycle"]

FEWEST_AGES = 4
WELL_FILLED = 0.1
"""An age with less than this share of the fullest one's observations is too thin to judge by."""
POOR_FIT = 0.05


@dataclass(frozen=True)
class VolatilePart:
    """``dZ / Z = drift dt + volatility dW``, with time in years, from ``Z = size``.

    Attributes:
        size: The usage above the stable part today, as a share of the limit.
        drift: Its relative growth in a year.
        volatility: Its relative standard deviation over a year.
    """

    size: float = 0.0
    drift: float = 0.0
    volatility: float = 0.0

    def quantile(self, share: float, months: int) -> FloatArray:
        """The quantile of ``Z`` now and after each month."""
        years = np.arange(months + 1) / 12
        spread = special.ndtri(share) * self.volatility * np.sqrt(years)
        growth = (self.drift - self.volatility**2 / 2) * years + spread
        return np.asarray(self.size * np.exp(np.minimum(growth, 50)))

    def upper(self, confidence: float, months: int) -> FloatArray:
        """The highest that quantile has been. On its own it falls once volatility outruns drift."""
        return np.maximum.accumulate(self.quantile(confidence, months))


@dataclass(frozen=True)
class LifeCycle(UsageModel):
    """Mean usage is ``a0 + a1 ln(age in years)``, and flat beyond ``oldest_months``.

    A facility keeps today's distance from that curve. With a ``confidence``, the rise of the
    volatile part to its upper band comes on top. One of unknown age has only that rise.

    Attributes:
        a0: Mean usage at an age of one year, as a decimal.
        a1: Its rise for each unit of ln(age in years).
        oldest_months: The age from which the curve is flat.
        volatile: The part of usage that moves at random.
        confidence: The quantile of that part to add. None adds nothing.

    Example:
        At two years, ``0.5 + 0.1 ln 2 = 0.569``.

        >>> import numpy as np
        >>> from xl_behavior import commitments
        >>> commitments.LifeCycle(a0=0.5, a1=0.1).curve(np.array([12, 24])).round(3).tolist()
        [0.5, 0.569]
    """

    a0: float
    a1: float
    oldest_months: float = np.inf
    volatile: VolatilePart = VolatilePart()
    confidence: float | None = None

    def curve(self, age_months: FloatArray) -> FloatArray:
        """Mean usage at these ages. It is never below 0, and at age 0 nothing is drawn."""
        years = np.clip(age_months, 1, self.oldest_months) / 12
        return np.maximum(self.a0 + self.a1 * np.log(years), 0.0) * (age_months > 0)

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        path = self.curve(book.age_months[:, None] + np.arange(months + 1))
        # What a new facility has drawn already is part of its first month, not on top of it.
        path[:, 0] = np.where(book.age_months <= 0, book.drawn / book.limit, path[:, 0])
        path = np.nan_to_num(path)
        if self.confidence is not None:
            path += self.volatile.upper(self.confidence, months)
        added = (path[:, 1:] - path[:, :1]) * book.limit[:, None]
        return book.drawn[:, None] + np.clip(added, -book.drawn[:, None], book.undrawn[:, None])


@frozen_result("model", "standard_errors", "vintage_p_value", "by_age", "warnings")
class LifeCycleFit(Analysis):
    """A segment's usage by age.

    Attributes:
        model: The fitted curve, flat beyond the oldest age seen.
        prudent: The same, with the volatile part's rise to its upper band.
        warnings: What makes this fit doubtful.
        standard_errors: Of ``a0`` and ``a1``, with each facility as one independent unit.
        lowered_by: How far the stable part lies below the curve, as a share of the limit.
        vintage_p_value: Under 0.05, facilities that began at different times differ
            (Kruskal-Wallis). NaN if that cannot be tested.
        by_age: For each age in months: observations, mean usage, curve, stable part and bands.
    """

    model: LifeCycle
    prudent: LifeCycle
    standard_errors: tuple[float, float]
    lowered_by: float
    vintage_p_value: float
    by_age: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        return {
            "a0": self.model.a0,
            "a1": self.model.a1,
            "a0 error": self.standard_errors[0],
            "a1 error": self.standard_errors[1],
            "Rise as age doubles": self.model.a1 * np.log(2),
            "Stable a0": self.model.a0 - self.lowered_by,
            "Drift": self.model.volatile.drift,
            "Volatility": self.model.volatile.volatility,
            "Vintage p-value": self.vintage_p_value,
        }

    def detail(self) -> pd.DataFrame:
        return self.by_age


def fit_life_cycle(segment: Segment, confidence: float = 0.95) -> LifeCycleFit:
    """Fit the curve to the mean usage at each age in whole months, weighted by observations.

    The stable part is the curve lowered until ``confidence`` of those means lie above it.

    Args:
        segment: One with effective dates, seen at four ages or more.
        confidence: Sets the stable part, and the quantile of the volatile part in the prudent
            model.

    Example:
        >>> import numpy as np
        >>> import pandas as pd
        >>> from xl_behavior import commitments, tables
        >>> start, days = pd.Timestamp("2024-01-01"), np.array([90, 180, 365, 730])
        >>> rows = pd.DataFrame({"Date": start + pd.to_timedelta(days, "D"), "Start date": start})
        >>> rows = rows.assign(Facility="A", Limit=100, Drawn=50 + 10 * np.log(days / 365.25))
        >>> history = commitments.read_facility_history(tables.Table.from_frame(rows, "history"))
        >>> fit = commitments.fit_life_cycle(history.segments["All"])
        >>> round(fit.model.a0, 6), round(fit.model.a1, 6)
        (0.5, 0.1)
    """
    ages, count = segment.by_age.index.to_numpy(), segment.by_age["aged"].to_numpy()
    if len(ages) < FEWEST_AGES:
        raise NotApplicable(
            f"The curve needs facilities at {FEWEST_AGES} ages or more, and there are {len(ages)}. "
            "Give each facility's Effective Date, over a longer history."
        )
    x, mean = (segment.by_age[name].to_numpy() / count for name in ("x", "y"))
    a1, a0 = map(float, np.polyfit(x, mean, 1, w=np.sqrt(count)))
    curve, filled = a0 + a1 * x, count >= WELL_FILLED * count.max()
    lowered_by = max(-float(np.quantile((mean - curve)[filled], 1 - confidence)), 0.0)
    stable = curve - lowered_by
    volatile = estimate_volatile_part(ages[filled], (mean - stable)[filled])
    model = LifeCycle(a0, a1, float(ages[-1]), volatile)
    facilities = segment.facilities[segment.facilities["aged"] > 0]
    p_value, elapsed = _vintage_test(facilities, a0, a1), ages - ages[0]
    by_age = {
        "Age in months": ages,
        "Observations": count,
        "Mean usage": mean,
        "Curve": curve,
        "Stable": stable,
        "Lower band": stable + volatile.quantile(1 - confidence, elapsed[-1])[elapsed],
        "Upper band": np.minimum(
            stable + volatile.upper(confidence, elapsed[-1])[elapsed], max(mean.max(), 1.0)
        ),
    }
    return LifeCycleFit(
        model,
        replace(model, confidence=confidence),
        _warnings(p_value, float(np.sqrt(np.average((mean - curve) ** 2, weights=count)))),
        _clustered_errors(facilities, a0, a1),
        lowered_by,
        p_value,
        pd.DataFrame(by_age),
    )


def estimate_volatile_part(age_months: np.ndarray, values: FloatArray) -> VolatilePart:
    """Drift and volatility by moments, which unlike logarithms allow values at or below zero.

    ``drift = sum(dZ) / sum(Z dt)`` and ``volatility^2 = sum((dZ - drift Z dt)^2) / sum(Z^2 dt)``.
    """
    years, steps, opening = np.diff(age_months) / 12, np.diff(values), values[:-1]
    if opening @ years < 1e-9 or values.mean() <= 0:
        return VolatilePart()
    drift = steps.sum() / (opening @ years)
    variance = np.sum((steps - drift * opening * years) ** 2) / (opening**2 @ years)
    return VolatilePart(float(values.mean()), float(drift), float(np.sqrt(variance)))


def _clustered_errors(facilities: pd.DataFrame, a0: float, a1: float) -> tuple[float, float]:
    """One facility's observations are not independent, so the sandwich sums scores by facility."""
    n, x, y, xx, xy = facilities[["aged", "x", "y", "xx", "xy"]].to_numpy(float).T
    if len(n) < 3:
        return np.nan, np.nan
    scores = np.stack([y - a0 * n - a1 * x, xy - a0 * x - a1 * xx])
    influence = np.linalg.pinv([[n.sum(), x.sum()], [x.sum(), xx.sum()]]) @ scores
    errors = np.sqrt((influence**2).sum(axis=1) * len(n) / (len(n) - 1))
    return float(errors[0]), float(errors[1])


def _vintage_test(facilities: pd.DataFrame, a0: float, a1: float) -> float:
    """Kruskal-Wallis: whether facilities' mean distances from the curve differ by year of start.

    Where all start within two calendar years, the vintages are quarters.
    """
    distance = (facilities["y"] - a1 * facilities["x"]) / facilities["aged"] - a0
    ranks, start = distance.round(9).rank(), facilities["effective"].dt
    years = start.year
    groups = ranks.groupby([years] if years.nunique() > 2 else [years, start.quarter])
    if not (1 < groups.ngroups < len(ranks) / 2 and ranks.var() > 0):
        return np.nan
    statistic = (groups.size() * (groups.mean() - ranks.mean()) ** 2).sum() / ranks.var()
    return float(special.chdtrc(groups.ngroups - 1, statistic))


def _warnings(vintage_p_value: float, miss: float) -> tuple[str, ...]:
    warnings = []
    if vintage_p_value < SIGNIFICANCE:
        warnings.append(
            f"Vintages differ (p-value {vintage_p_value:.3f}), and the method assumes that they "
            "do not. Split the segment, or use another method."
        )
    if miss > POOR_FIT:
        warnings.append(f"The curve misses the means by {miss:.1%} of the limit. Check the chart.")
    return tuple(warnings)
