"""Peaks and valleys: the monthly cycle of cards and overdrafts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.commitments.analysis import Analysis, NotApplicable
from xl_behavior.commitments.book import DAYS_A_MONTH, OpenBook, UsageModel
from xl_behavior.commitments.segment import Segment
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.estimation import SIGNIFICANCE

__all__ = ["MonthlyCycle", "MonthlyCycleFit", "fit_monthly_cycle"]

FEWEST_DAYS = 15
FEWEST_MONTHS = 3
NEAR_DAYS = 2
"""A turn this close to the usual day is on time, as a weekend moves it."""
USUALLY = 0.6
SMALL_DRIFT, LARGE_DRIFT = 0.1, 1 / 3
"""How far a trend has taken usage from its mean, in depths of the cycle. Beyond the first it gets
a warning, and beyond the second the cycle moves with it."""


@dataclass(frozen=True)
class MonthlyCycle(UsageModel):
    """Usage runs in straight lines between a peak and a valley, which recur on fixed days.

    A day beyond the end of a short month is its last day.

    Attributes:
        peak_day: The day of the month, 1 to 31, on which usage is highest.
        valley_day: That on which it is lowest.
        peak: Drawn over limit on the peak day, as a decimal.
        valley: The same on the valley day.

    Example:
        The 15th is halfway up.

        >>> import pandas as pd
        >>> from xl_behavior import commitments
        >>> cycle = commitments.MonthlyCycle(peak_day=25, valley_day=5, peak=0.5, valley=0.3)
        >>> round(float(cycle.path(pd.Timestamp("2025-12-31"))["2026-01-15"]), 6)
        0.4
    """

    peak_day: int
    valley_day: int
    peak: float
    valley: float

    def __post_init__(self) -> None:
        days = {self.peak_day, self.valley_day}
        if len(days) < 2 or not days <= set(range(1, 32)):
            raise InputError("peak_day and valley_day: give two different days from 1 to 31.")

    def path(self, as_of: pd.Timestamp, months: int = 12) -> pd.Series:
        """Usage on each day after ``as_of``, to the end of the ``months`` that follow its own."""
        calendar = np.datetime64(as_of, "M") + np.arange(-1, months + 3)
        firsts = calendar.astype("datetime64[D]").astype(np.int64)
        (early_day, early), (late_day, late) = sorted(
            [(self.peak_day, self.peak), (self.valley_day, self.valley)]
        )
        lates = np.minimum(late_day, np.diff(firsts))
        turns = firsts[:-1, None] - 1 + np.column_stack([np.minimum(early_day, lates - 1), lates])
        days = np.arange(np.datetime64(as_of, "D").astype(np.int64) + 1, firsts[-2])
        usage = np.interp(days, turns.ravel(), np.tile([early, late], len(turns)))
        return pd.Series(usage, pd.DatetimeIndex(days.astype("datetime64[D]")))

    def drawn(self, book: OpenBook, months: int) -> FloatArray:
        path = self._path_of(book, months)
        return np.outer(book.limit, path[path.index.is_month_end].iloc[-months:])

    def drawn_on(self, book: OpenBook, days: pd.DatetimeIndex, ahead: IntArray) -> FloatArray:
        """A month's last business day may be some way from its end, on the cycle's slope."""
        return np.outer(book.limit, self._path_of(book, int(ahead.max()))[days])

    def _path_of(self, book: OpenBook, months: int) -> pd.Series:
        if book.as_of is None:
            raise InputError("book: a monthly cycle needs the book's date. Give as_of.")
        return self.path(book.as_of, months)

    def drawings_to_date(self, book: OpenBook, months: int) -> FloatArray:
        """Each month has to fund the peak, wherever it ends."""
        return np.outer(self.peak * book.limit - book.drawn, np.ones(months))


@frozen_result()
class MonthlyCycleFit(Analysis):
    """The cycle of a segment's usage within the month.

    Attributes:
        model: The usual days, and the mean peak and valley, at today's level of a strong trend.
        prudent: The same days, with the quantiles of the peaks and of the valleys.
        warnings: What makes this fit doubtful.
        months: How many whole months were seen.
        on_time: The share of months in which the less regular of the two turns was on time.
        as_of: The last day of the history, after which the daily path begins.
    """

    model: MonthlyCycle
    prudent: MonthlyCycle
    months: int
    on_time: float
    as_of: pd.Timestamp

    def summary(self) -> dict[str, Any]:
        return {
            "Months": self.months,
            "Peak day": self.model.peak_day,
            "Valley day": self.model.valley_day,
            "Peak": self.model.peak,
            "Valley": self.model.valley,
            "Prudent peak": self.prudent.peak,
            "Months on time": self.on_time,
        }

    def detail(self) -> pd.DataFrame:
        return self.model.path(self.as_of).rename_axis("Date").reset_index(name="Usage")


def fit_monthly_cycle(segment: Segment, confidence: float = 0.95) -> MonthlyCycleFit:
    """The most frequent days of the month's peak and valley, and their mean levels.

    The days are found after taking out a centred mean over 31 days, or else growth alone would
    put every peak on the last day. Both turns must be on time in most months, beyond chance.
    Where usage has a strong trend, each month's turns are moved along it to the last day.

    Args:
        segment: One with daily balances for three whole months or more.
        confidence: The quantile of the months' peaks and valleys that the prudent model takes.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import commitments, tables
        >>> usage = commitments.MonthlyCycle(25, 5, 0.5, 0.3).path(pd.Timestamp("2024-12-31"), 6)
        >>> rows = pd.DataFrame({"Facility": "Cards", "Limit": 100, "Drawn": 100 * usage})
        >>> history = commitments.read_facility_history(tables.Table.from_frame(rows, "history"))
        >>> fit = commitments.fit_monthly_cycle(history.segments["All"])
        >>> fit.model.peak_day, fit.model.valley_day, round(fit.model.peak, 6)
        (25, 5, 0.5)
    """
    usage = segment.usage
    whole = _whole_months(usage)
    month = whole.index.to_period("M")
    months = month.nunique()
    if months < FEWEST_MONTHS:
        raise NotApplicable(
            f"No monthly cycle can be seen: that takes daily balances for {FEWEST_MONTHS} whole "
            f"months, and there are {months}."
        )
    level = usage.resample("D").mean().interpolate().rolling(31, center=True).mean()
    level = level.bfill().ffill()
    swings = (whole - level[whole.index]).groupby(month)
    peaks, valleys = pd.DatetimeIndex(swings.idxmax()), pd.DatetimeIndex(swings.idxmin())
    (peak_day, peak_hits), (valley_day, valley_hits) = _usual_day(peaks), _usual_day(valleys)
    hits = min(peak_hits, valley_hits)
    # One month is on time by definition, since it can set the usual day.
    by_chance = special.bdtrc(hits - 2, months - 1, (2 * NEAR_DAYS + 1) / DAYS_A_MONTH)
    peak, valley = float(usage[peaks].mean()), float(usage[valleys].mean())
    swing = (swings.max() - swings.min()).median()
    if swing < 1e-9 or peak_day == valley_day or peak <= valley:
        raise NotApplicable("No monthly cycle: usage does not rise and fall within the month.")
    if hits < USUALLY * months or by_chance >= SIGNIFICANCE:
        raise NotApplicable(
            f"No monthly cycle: of {months} months, {peak_hits} peak and {valley_hits} bottom out "
            f"within {NEAR_DAYS} days of the usual day. Use another method."
        )
    slope, shift = _trend(whole)
    drift = abs(shift) / (peak - valley)
    highs, lows = (
        (usage[turns] + slope * (segment.as_of - turns).days).clip(lower=0)
        if drift > LARGE_DRIFT
        else usage[turns]
        for turns in (peaks, valleys)
    )
    peak, valley, last_peak = float(highs.mean()), float(lows.mean()), highs.iloc[-1]
    model = MonthlyCycle(peak_day, valley_day, peak, valley)
    high, low = float(highs.quantile(confidence)), float(lows.quantile(confidence))
    taken = (
        "The peak and valley are taken around that trend as it stands today."
        if drift > LARGE_DRIFT
        else f"Today's level is {abs(shift) * 100:.1f} points from that of the mean peak and "
        "valley. Give only recent months."
    )
    trending = (
        f"Usage {'rises' if slope > 0 else 'falls'} by {abs(slope) * 36_525:.1f} points a year, "
        f"which is not carried forward. {taken}",
    ) * (drift > SMALL_DRIFT)
    drifted = (
        f"The last peak, {last_peak:.1%}, is further from the mean peak than the cycle is deep. "
        "Give only recent months.",
    ) * bool(abs(last_peak - peak) > peak - valley)
    prudent = replace(model, peak=high, valley=low)
    return MonthlyCycleFit(model, prudent, trending + drifted, months, hits / months, segment.as_of)


def _trend(usage: pd.Series) -> tuple[float, float]:
    """The daily slope of the months' means, and its rise from their middle. 0 if it is chance."""
    days = pd.DataFrame({"day": (usage.index - usage.index[0]).days, "usage": usage})
    means = days.groupby(usage.index.to_period("M")).mean()
    day, level = (means - means.mean()).to_numpy().T
    slope, free = day @ level / (day @ day), len(day) - 2
    error = np.sqrt(((level - slope * day) ** 2).sum() / free / (day @ day))
    slope *= abs(slope) > special.stdtrit(free, 1 - SIGNIFICANCE / 2) * error
    return float(slope), float(slope * (days["day"].iloc[-1] - means["day"].mean()))


def _whole_months(usage: pd.Series) -> pd.Series:
    """The months that have most working days, from near their start to near their end."""
    days = usage.index
    by_month = pd.Series(days.day, days).groupby(days.to_period("M"))
    return usage[
        (by_month.transform("size") >= FEWEST_DAYS)
        & (by_month.transform("min") <= 5)
        & (by_month.transform("max") >= days.days_in_month - 4)
    ]


def _usual_day(turns: pd.DatetimeIndex) -> tuple[int, int]:
    """The most frequent day, and how many turns lie near it. 30 April also counts for the 31st."""
    length = turns.days_in_month.to_numpy()
    apart = np.abs(np.minimum(np.arange(1, 32)[:, None], length) - turns.day.to_numpy())
    near = (np.minimum(apart, length - apart) <= NEAR_DAYS).sum(axis=1)
    best = int(np.argmax((apart == 0).sum(axis=1) * (len(turns) + 1) + near))
    return best + 1, int(near[best])
