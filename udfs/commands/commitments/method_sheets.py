"""One sheet for each analysis of commitments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from udfs.reports import Chart, Format, OutputTable, Sheet, pieces
from xl_behavior import commitments, estimation
from xl_behavior.commitments.analysis import stacked
from xl_behavior.commitments.trend import TREND

REGRESSION = "Drawdown regression"
_WHOLE = (
    "Dates", "Months", "Month", "Facilities", "Still open", "Peak day", "Valley day", "Limit",
    "Observations", "Age in months", "Overdrawn", "Credit balances", "Zero limits", "Drawn",
    "Undrawn", "Opening undrawn", "New drawings", "Expected drawings", "Prudent drawings",
    "Months above prudent",
)  # fmt: skip
FORMATS: Mapping[str, str] = {
    **dict.fromkeys(_WHOLE, Format.AMOUNT),
    **dict.fromkeys(("a0", "a1", "a0 error", "a1 error", "Stable a0"), Format.FACTOR),
    "Vintage p-value": Format.FACTOR,
    "*": Format.RATE,
}


@dataclass(frozen=True)
class Layout:
    """How one analysis is shown. ``finding`` is filled in from its summary."""

    finding: str
    detail: str
    y: Sequence[str]
    method: str
    x: str = "Date"
    y_label: str = "Drawn over limit"

    def chart(self, title: str, table: OutputTable) -> Chart:
        if self.x == "Date":
            return Chart(title, table, self.x, self.y, self.y_label)
        points = [name for name in self.y if name == "Mean usage"]
        return Chart(title, table, self.x, self.y, self.y_label, "scatter", points=points)


LAYOUTS = {
    "Static utilisation": Layout(
        "usage is {Latest:.1%} now. It has averaged {Mean:.1%}, and its prudent level is "
        "{Prudent:.1%}.",
        "Usage by date",
        ["Usage"],
        "Usage is the segment's drawn total over its limits. The profile moves it to the mean, or "
        "to the prudent quantile of all dates, in the first month.",
    ),
    "Life cycle": Layout(
        "mean usage is {a0:.1%} at an age of one year, and changes by {Rise as age doubles:.1%} "
        "of the limit each time the age doubles.",
        "Usage by age",
        ["Mean usage", "Curve", "Stable", "Upper band"],
        "The curve is a0 + a1 ln(age in years). The stable part is that curve, lowered. The rest "
        "is a geometric Brownian motion with yearly drift and volatility. A vintage p-value under "
        "0.05 says that vintages differ.",
        x="Age in months",
    ),
    "Peaks and valleys": Layout(
        "usage peaks at {Peak:.1%} on day {Peak day} of the month, and bottoms out at "
        "{Valley:.1%} on day {Valley day}.",
        "Daily path",
        ["Usage"],
        "The days are the most frequent ones, and the levels are means over the months. The "
        "profile funds the rise from today to the peak.",
    ),
    "Maximum utilisation": Layout(
        "a facility's highest usage averages {Mean:.1%}, or {Weighted mean:.1%} weighted by limit.",
        "Quantiles of highest usage",
        ["Highest usage", "Weighted by limit"],
        "A facility that is still open, or older than the history, may have a higher peak unseen. "
        "The profile climbs to the weighted figure within a year, or by expiry.",
        x="Quantile",
    ),
    "Drawdown rate": Layout(
        "a month draws {Mean:.2%} of the undrawn limit on average, and a prudent month "
        "{Prudent:.2%}.",
        "Drawdown rate by month",
        ["Drawdown rate"],
        "New drawings over the undrawn limit at the month's start. The profile repeats the rate "
        "every month and counts no repayment.",
        y_label="Share of undrawn limit",
    ),
    TREND: Layout(
        "usage is {Latest:.1%} now. Its trend of {Trend a year:+.1%} a year takes it to "
        "{In a year:.1%} in a year, or prudently {Prudent in a year:.1%}.",
        "Usage and trend",
        ["Usage", "Trend"],
        "The profile follows the least-squares line through the dates' usage, from 0 to 100%. The "
        "prudent line is higher by the quantile of past distances from it, and has the same slope.",
    ),
}


def method_sheet(title: str, study: commitments.CommitmentStudy) -> Sheet:
    """The largest segment that takes this method leads, or else the largest with a result."""
    found, history, chosen = study.fits[title], study.history, study.chosen
    summary = found.summary()
    remarks = zip(found.segments, summary.pop("Note"), strict=True)
    notes = [f"{name}: {note}" for name, note in remarks if note]
    if not found.fits:
        return Sheet(title, "No segment has a result from this method.", notes=notes)
    summary = summary[summary["Segment"].isin(list(found.fits))]
    lead = max(found.fits, key=lambda n: (chosen[n] == title, found.segments[n].book.undrawn.sum()))
    table = OutputTable(title, summary, FORMATS)
    if title == REGRESSION:
        return _regression_sheet(found, table, notes)
    layout, fit = LAYOUTS[title], found.fits[lead]
    shown = OutputTable(f"{layout.detail}, charted", history.shown(fit.detail()), FORMATS)
    return Sheet(
        title,
        f"{lead}: {layout.finding.format_map(fit.summary())}",
        [layout.chart(f"{layout.detail}: {lead}", shown)],
        [table, OutputTable(layout.detail, history.shown(found.details()), FORMATS)],
        [*notes, layout.method],
    )


def _regression_sheet(
    found: commitments.SegmentFits, table: OutputTable, notes: list[str]
) -> Sheet:
    fits = {
        name: fit.regression
        for name, fit in found.fits.items()
        if isinstance(fit, commitments.DrawdownRegressionFit)
    }
    lead = max(fits, key=lambda name: fits[name].r_squared)
    both = {"Actual": fits[lead].actual, "Fitted": fits[lead].fitted}
    shown = pieces.keyed_table(
        "Actual and fitted drawdown rate", both, "Date", Format.RATE, Format.MONTH
    )
    tests = {name: estimation.verdict_table(fit.verdicts) for name, fit in fits.items()}
    return Sheet(
        REGRESSION,
        f"The drivers explain most in {lead}: {max(fits[lead].r_squared, 0):.0%} of the variance "
        "of its drawdown rate.",
        [shown.chart("Share of undrawn limit", title=f"Drawdown rate: {lead}")],
        [
            table,
            pieces.estimates_table("Coefficients", found.details()),
            pieces.estimates_table("Tests", stacked(tests)),
        ],
        [*notes, "The profile follows the forecast, and the prudent one the top of its band."],
    )
