"""Cell functions for commitments. Each reads the same facility history, long or wide."""

from __future__ import annotations

import datetime as dt
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from udfs.arguments import Choice, Count, Flag, Kind, Rate, Text
from udfs.cell_function import CellFunction, cell_function
from udfs.family import Family
from udfs.functions.regression_settings import MACRO_HELP, REGRESSION_SETTINGS
from udfs.ranges import Many, Range
from xl_behavior import commitments, estimation, limits
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Rows, Table, plain_name

LONGEST_TEXT = 255
GROUP_BY = Many(
    Text("Columns that make the segments, and tenor, or none. By default revolving and tenor.")
)
CONFIDENCE = Rate("The quantile of the prudent figures.", low=0.5, high=0.9999)
MONTHS = Count("Months in the drawdown profile.", low=1, high=limits.MONTHS // 10)
NO_SEASONS = estimation.RegressionSettings(seasons="none")

_HEADER = ["Observation Date", "Facility Code", "Total Limit", "Drawdown Amount"]
_BY_MONTH: Rows = [
    ["Facility Code", "Total Limit", "Effective Date", *(f"2025-0{m}-28" for m in range(5, 10))],
    ["A", 100, "2025-04-28", 20, 35, 30, 45, 50],
    ["B", 300, "2025-03-28", 90, 60, 150, 165, 180],
]
_DAYS = [dt.date(2025, 7, 1) + dt.timedelta(day) for day in range(92)]
_BY_DAY: Rows = [
    _HEADER,
    *([str(d), "A", 100, 50 - min(abs(d.day - 22), d.day + 9)] for d in _DAYS),
]


def _arguments(detail: str) -> dict[str, Kind]:
    return {
        "history": Range(
            f"{', '.join(_HEADER)}, and any of Effective Date, Expiry Date, Product Type, "
            "Revolving and Revocable. Or one row a facility, with a dated column a month."
        ),
        "group_by": GROUP_BY,
        "confidence": CONFIDENCE,
        "show": Choice(
            f"A summary by segment; the detail, which is {detail}; or the profile, which is the "
            "share of today's undrawn limits drawn by each month.",
            ("summary", "detail", "profile"),
        ),
        "segment": Text("One segment, by its name in the summary. By default all."),
        "months": MONTHS,
    }


def _one(
    segment: str, segments: Mapping[str, commitments.Segment]
) -> dict[str, commitments.Segment]:
    """The segment of that name. Signs may be left out only where they tell none apart: A+, A-."""
    alike = [name for name in segments if plain_name(name) == plain_name(segment)]
    found = [segment] if segment in segments else alike
    if len(found) != 1:
        raise InputError(f"segment: found no {segment}. Choose from {listed(segments)}.")
    return {name: segments[name] for name in found}


@dataclass(frozen=True)
class View:
    """What every function here asks about the history, and about what to show of it."""

    group_by: Sequence[str] | None = None
    confidence: float = 0.95
    show: str = "summary"
    segment: str | None = None
    months: int = 12


def _table(method: commitments.Method, table: Table, view: View) -> pd.DataFrame:
    """The chosen view. Each segment's first row ends with its warnings, or why it has no result."""
    history, show = commitments.read_facility_history(table, view.group_by), view.show
    segments = history.segments if view.segment is None else _one(view.segment, history.segments)
    found = commitments.fit_segments(segments, method, view.confidence)
    summary = found.summary().set_index("Segment")
    notes = summary.pop("Note")
    # That there is no cycle is an answer, and not a fault in the input.
    if not found.fits and not (method is commitments.fit_monthly_cycle and show == "summary"):
        raise InputError(f"{table.name}: {notes.iloc[0]}")
    if show == "summary":
        counts = pd.DataFrame([each.counts for each in segments.values()], summary.index)
        frame = summary.join(counts).reset_index()
    else:
        frame = history.shown(found.details() if show == "detail" else found.profiles(view.months))
        frame = pd.concat([frame, pd.DataFrame({"Segment": list(found.reasons)}, dtype="str")])
    texts = {
        name: textwrap.shorten(" ".join([*each.warnings, notes[name]]), LONGEST_TEXT)
        for name, each in segments.items()
    }
    owners = frame["Segment"]
    return frame.assign(Note=owners.map(texts).where(~owners.duplicated(), "").to_numpy())


def _declare(name: str, method: str, detail: str, example: Rows, help: str) -> CellFunction:
    """The function for one of ``commitments.METHODS``. They all take the same arguments."""

    def analysis(history: Table, view: View = View()) -> pd.DataFrame:
        return _table(commitments.METHODS[method], history, view)

    analysis.__name__, analysis.__doc__ = name, help
    return cell_function(Family.COMMITMENTS, _arguments(detail), [example], slow=True)(analysis)


@cell_function(
    Family.COMMITMENTS,
    {
        **_arguments("the usage at each date"),
        "trend": Flag("TRUE projects usage on its trend, in place of its mean."),
    },
    [_BY_MONTH],
    slow=True,
)
def static_utilization(history: Table, view: View = View(), trend: bool = False) -> pd.DataFrame:
    """Drawn over limit for each segment and date: its mean, its trend and a prudent quantile."""
    method = commitments.fit_usage_trend if trend else commitments.fit_static_usage
    return _table(method, history, view)


lifecycle_utilization = _declare(
    "LIFECYCLE_UTILIZATION",
    "Life cycle",
    "the curve and its bands",
    _BY_MONTH,
    "Usage by a facility's age, a0 + a1 ln(age in years), as a stable and a volatile part, with a "
    "test of whether vintages behave alike. Needs each facility's effective date.",
)
peaks_and_valleys = _declare(
    "PEAKS_AND_VALLEYS",
    "Peaks and valleys",
    "a daily path for 12 months",
    _BY_DAY,
    "The usual days of the month on which cards or overdrafts peak and bottom out, and their mean "
    "usage then. Needs daily balances, and says when there is no such cycle.",
)
max_utilization = _declare(
    "MAX_UTILIZATION",
    "Maximum utilisation",
    "every fifth percentile",
    _BY_MONTH,
    "The mean and quantiles of each facility's highest usage, plain and weighted by limit.",
)


@cell_function(
    Family.COMMITMENTS,
    {
        **_arguments("each month's rate, or with macro the coefficients"),
        "macro": Range(MACRO_HELP),
        **REGRESSION_SETTINGS,
    },
    [_BY_MONTH],
    slow=True,
)
def drawdown_rate(
    history: Table,
    view: View = View(),
    macro: Table | None = None,
    settings: estimation.RegressionSettings = NO_SEASONS,
) -> pd.DataFrame:
    """A month's new drawings over the undrawn limit at its start: the mean and quantiles, or with
    macro series a regression on them. One facility's repayment offsets no other's drawing.
    """
    method = regression_method(macro, settings, view.months) or commitments.fit_drawdown_rate
    return _table(method, history, view)


def regression_method(
    macro: Table | None, settings: estimation.RegressionSettings, months: int
) -> commitments.Method | None:
    """The regression of the drawdown rate that these settings ask for, if any."""
    drivers, seasons, ar_order = settings.drivers, settings.seasons, settings.ar_order
    if macro is None:
        if drivers or seasons != "none" or ar_order is not None:
            raise InputError("macro: found nothing. drivers, seasons and ar_order need its series.")
        return None
    series = estimation.read_macro(macro)
    terms = estimation.read_terms(drivers, list(series.columns)) if drivers else None
    fit = partial(commitments.fit_drawdown_regression, macro=series, terms=terms, months=months)
    return partial(fit, seasons=seasons or "none", ar_order=ar_order)
