"""All the analyses on all segments, and their forecasts against held-out months."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from xl_behavior.commitments.analysis import Analysis, NotApplicable, stacked
from xl_behavior.commitments.drawdown import DrawdownRate, fit_drawdown_rate
from xl_behavior.commitments.history import FacilityHistory
from xl_behavior.commitments.lifecycle import fit_life_cycle
from xl_behavior.commitments.maximum import fit_maximum_usage
from xl_behavior.commitments.peaks import fit_monthly_cycle
from xl_behavior.commitments.segment import Segment
from xl_behavior.commitments.static import fit_static_usage
from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.estimation import forecast_errors
from xl_behavior.estimation.backtest import NO_CHANGE

__all__ = [
    "METHODS",
    "Method",
    "SegmentFits",
    "back_test",
    "fit_segments",
    "score_back_test",
]

Method = Callable[[Segment, float], Analysis]
METHODS: Mapping[str, Method] = {
    "Static utilisation": fit_static_usage,
    "Life cycle": fit_life_cycle,
    "Peaks and valleys": fit_monthly_cycle,
    "Maximum utilisation": fit_maximum_usage,
    "Drawdown rate": fit_drawdown_rate,
}


@frozen_result("fits", "reasons")
class SegmentFits:
    """One analysis of each segment, or the reason why it has none.

    Attributes:
        segments: All that were tried, by name.
        fits: The analysis of each that allows one.
        reasons: For each of the others, what it would take.
    """

    segments: Mapping[str, Segment]
    fits: Mapping[str, Analysis]
    reasons: Mapping[str, str]

    def summary(self) -> pd.DataFrame:
        """One row a segment. The last column holds its warnings, or its reason."""
        fits = self.fits
        rows = [{"Segment": n, **(fits[n].summary() if n in fits else {})} for n in self.segments]
        notes = [
            " ".join(fits[n].warnings) if n in fits else self.reasons[n] for n in self.segments
        ]
        return pd.DataFrame(rows).assign(Note=notes)

    def details(self) -> pd.DataFrame:
        """Each fit's ``detail`` under one another, after a first column ``Segment``."""
        return stacked({name: fit.detail() for name, fit in self.fits.items()})

    def profiles(self, months: int) -> pd.DataFrame:
        """Cumulative shares of today's undrawn limits, and the amount drawn in each month."""
        frames = {}
        for name, fit in self.fits.items():
            book = self.segments[name].book
            expected, prudent = fit.model.profile(book, months), fit.prudent.profile(book, months)
            frames[name] = pd.DataFrame(
                {
                    "Month": np.arange(1, months + 1),
                    "Expected share": expected.cumulative_share,
                    "Prudent share": prudent.cumulative_share,
                    "Expected drawings": expected.drawings,
                    "Prudent drawings": prudent.drawings,
                }
            )
        return stacked(frames)


def fit_segments(
    segments: Mapping[str, Segment], method: Method, confidence: float = 0.95
) -> SegmentFits:
    """Run one analysis on every segment. One that does not allow it gets a reason, not an error.

    Args:
        segments: By name, as a ``FacilityHistory`` holds them.
        method: One of ``METHODS``, or any function of a segment and a confidence.
        confidence: The quantile of the prudent figures.

    Example:
        >>> from xl_behavior import commitments, tables
        >>> rows = [["Facility", "Limit", "2025-01-31", "2025-02-28", "2025-03-31"]]
        >>> rows += [["A", 100, 20, 40, 70]]
        >>> history = commitments.read_facility_history(tables.Table.from_cells(rows, "history"))
        >>> found = commitments.fit_segments(history.segments, commitments.fit_maximum_usage)
        >>> found.summary()[["Segment", "Mean"]]
          Segment  Mean
        0     All   0.7
    """
    fits, reasons = {}, {}
    for name, segment in segments.items():
        try:
            fits[name] = method(segment, confidence)
        except NotApplicable as reason:
            reasons[name] = str(reason)
    return SegmentFits(segments, fits, reasons)


def back_test(
    history: FacilityHistory, methods: Mapping[str, Method] = METHODS, confidence: float = 0.95
) -> pd.DataFrame:
    """Fit before the held-out months, and forecast the usage of the facilities then open.

    One row a segment, method and month. A facility counts until it expires. The yardstick
    ``No change`` keeps every balance where it was.

    Args:
        history: Read with ``holdout_months``. Without those, the result has no rows.
        methods: The analyses to try, by title.
        confidence: The quantile of the prudent forecasts.

    Returns:
        Segment, Method and Date, and the Actual, Forecast and Prudent usage as decimals.
    """
    frames = []
    for name, segment in history.earlier.items():
        actual, book = history.held_out[name], segment.book
        ahead = month_numbers(actual.index) - month_numbers(segment.as_of)
        alive = book.months_to_expiry[:, None] > ahead
        if not (kept := alive.any(axis=0)).any():
            continue
        actual, ahead, alive = actual[kept], ahead[kept], alive[:, kept]
        models = {NO_CHANGE: (DrawdownRate(0.0),)} | {
            title: (fit.model, fit.prudent)
            for title, method in methods.items()
            for fit in fit_segments({name: segment}, method, confidence).fits.values()
        }
        for title, pair in models.items():
            frame = pd.DataFrame({"Segment": name, "Method": title, "Date": actual.index})
            frame["Actual"] = actual.to_numpy()
            for column, model in zip(("Forecast", "Prudent"), pair, strict=False):
                drawn = model.drawn_on(book, actual.index, ahead)
                frame[column] = (drawn * alive).sum(axis=0) / (book.limit @ alive)
            frames.append(frame)
    return pd.concat(frames or [pd.DataFrame(columns=["Segment", "Method"])], ignore_index=True)


def score_back_test(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each method's errors in usage, best first in each segment.

    Args:
        forecasts: As ``back_test`` returns them.

    Returns:
        Segment, Method, Months, RMSE, Bias (above 0 if the forecast was too high), and the months
        in which usage was above the prudent forecast.
    """
    rows = []
    for (segment, method), months in forecasts.groupby(["Segment", "Method"], sort=False):
        errors = forecast_errors(months["Actual"], months["Forecast"])
        above = (months["Actual"] > months["Prudent"] + 1e-12).sum()
        above = np.nan if method == NO_CHANGE else above
        rows.append((segment, method, errors.count, errors.rmse, errors.bias, above))
    columns = ["Segment", "Method", "Months", "RMSE", "Bias", "Months above prudent"]
    return pd.DataFrame(rows, columns=columns).sort_values(["Segment", "RMSE"], ignore_index=True)
