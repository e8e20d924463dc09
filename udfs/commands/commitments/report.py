"""The report of ``commitments``: the summary, the profiles and the comparison of forecasts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from udfs.commands.commitments.method_sheets import FORMATS, formats, method_sheet
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import commitments
from xl_behavior.commitments.analysis import stacked
from xl_behavior.errors import listed

MOST_WARNINGS = 8
PREFERRED = ("Peaks and valleys", "Drawdown rate", "Static utilisation")
"""Without held-out months, a segment takes the first of these that it has."""


def commitments_report(
    history: commitments.FacilityHistory,
    fits: Mapping[str, commitments.SegmentFits],
    forecasts: pd.DataFrame,
    confidence: float,
    months: int,
    method: str,
) -> Report:
    frames = {title: found.profiles(months) for title, found in fits.items() if found.fits}
    profiles = stacked(frames, "Method")
    profiles = profiles[["Segment", "Method", *profiles.columns[2:]]]
    scores = commitments.score_back_test(forecasts)
    chosen = {name: _choose(name, method, fits, scores) for name in history.segments}
    books = pd.DataFrame([_book_row(history.segments[n], m, profiles) for n, m in chosen.items()])
    lead = books["Segment"][books["Undrawn"].idxmax()]
    warnings = [
        *history.warnings,
        *(f"{n}: {text}" for n, m in chosen.items() for text in fits[m].fits[n].warnings),
        *_breaches(scores, chosen, confidence),
    ]
    if method in fits and (lacking := list(fits[method].reasons)):
        warnings.insert(0, f"{method} has no result for {listed(lacking)}, so another is taken.")
    if not history.dated:
        warnings.append("The months have no dates, so they count up to 0. Set latest_month.")
    sheets = [
        _summary_sheet(history, books, confidence, months, warnings[MOST_WARNINGS:]),
        _profile_sheet(profiles, lead, months),
        *([_comparison_sheet(history, forecasts, scores, lead)] if len(scores) else []),
        *(method_sheet(title, found, history, chosen) for title, found in fits.items()),
    ]
    return Report("Commitments", sheets, warnings[:MOST_WARNINGS])


def _choose(
    name: str, wanted: str, fits: Mapping[str, commitments.SegmentFits], scores: pd.DataFrame
) -> str:
    """The wanted method if the segment has it, or else the best on the held-out months."""
    ranked = [wanted, *scores["Method"][scores["Segment"] == name], *PREFERRED]
    return next(method for method in ranked if method in fits and name in fits[method].fits)


def _book_row(segment: commitments.Segment, method: str, profiles: pd.DataFrame) -> dict[str, Any]:
    own = profiles[(profiles["Segment"] == segment.name) & (profiles["Method"] == method)]
    return {
        "Segment": segment.name,
        "Currency": segment.currency,
        "Facilities": int(segment.is_open.sum()),
        "Limit": segment.book.limit.sum(),
        "Drawn": segment.book.drawn.sum(),
        "Undrawn": segment.book.undrawn.sum(),
        "Method": method,
        **own[["Expected drawings", "Prudent drawings"]].sum(),
    }


def _breaches(scores: pd.DataFrame, chosen: Mapping[str, str], confidence: float) -> list[str]:
    own = scores[scores["Method"] == scores["Segment"].map(chosen)]
    own = own[own["Months above prudent"] > 1 + (1 - confidence) * own["Months"]]
    return [
        f"{row['Segment']}: usage was above the prudent forecast ({row['Method'].lower()}) in "
        f"{row['Months above prudent']:.0f} of {row['Months']} held-out months. For a stress, "
        "set a more severe method."
        for _, row in own.iterrows()
    ]


def _summary_sheet(
    history: commitments.FacilityHistory,
    books: pd.DataFrame,
    confidence: float,
    months: int,
    further: list[str],
) -> Sheet:
    """Totals are in one currency: the one with most facilities."""
    currency = books.groupby("Currency")["Facilities"].sum().idxmax()
    own = books[books["Currency"] == currency]
    amounts = ["Limit", "Drawn", "Undrawn", "Expected drawings", "Prudent drawings"]
    totals, others = own[amounts].sum(), len(own) < len(books)
    counts = history.oddities.set_index("Case")
    figures = [
        *(Figure(label, totals[label], Format.AMOUNT, currency) for label in amounts),
        *(
            Figure(case, row["Observations"], Format.AMOUNT, f"Observations. {row['Treatment']}.")
            for case, row in counts.iterrows()
        ),
    ]
    charted = OutputTable("Largest segments", own.nlargest(12, "Undrawn"), FORMATS)
    return Sheet(
        "Summary",
        f"Of {currency + ' ' * bool(currency)}{totals['Undrawn']:,.0f} undrawn, "
        f"{totals['Expected drawings']:,.0f} is expected to be drawn within {months} months, and "
        f"{totals['Prudent drawings']:,.0f} at {100 * confidence:g}% confidence."
        + " Drawdown rates are gross of repayments."
        * bool(own["Method"].str.match("Drawdown").any())
        + " Other currencies are in the table." * others,
        [Chart("Undrawn limits and drawings", charted, "Segment", amounts[2:], "Amount", "column")],
        [
            Figures("Headline figures", figures),
            OutputTable(
                "Segments", books if currency or others else books.drop(columns="Currency"), FORMATS
            ),
            OutputTable("Unusual observations", history.oddities, FORMATS),
            *[OutputTable("Further warnings", pd.DataFrame({"Warning": further}))] * bool(further),
        ],
        [
            "Unless a method is set, each segment takes the one that forecast its usage best on "
            "the held-out months. Without those, it takes its cycle, or else its drawdown rate.",
            "The drawdown rate counts drawings gross. The other methods count the rise in usage, "
            "net of repayments. The prudent total adds up each segment's own quantile.",
        ],
    )


def _profile_sheet(profiles: pd.DataFrame, lead: str, months: int) -> Sheet:
    own = profiles[profiles["Segment"] == lead]
    shares = own.pivot(index="Month", columns="Method", values="Prudent share")
    last = shares.iloc[-1]
    charted = OutputTable("Prudent profiles, charted", shares.reset_index(), FORMATS)
    totals = profiles[profiles["Month"] == months].iloc[:, :5].drop(columns="Month")
    return Sheet(
        "Profiles",
        f"{lead}: prudently, {last.min():.1%} to {last.max():.1%} of the undrawn limit is drawn "
        f"within {months} months, depending on the method.",
        [
            Chart(
                f"Prudent profiles: {lead}",
                charted,
                "Month",
                list(shares),
                "Share of undrawn limit",
            )
        ],
        [
            OutputTable(
                "Drawn by the horizon", totals.sort_values("Segment", kind="stable"), FORMATS
            ),
            OutputTable(
                "Drawdown profiles",
                profiles,
                FORMATS,
                "Shares of today's undrawn limit are cumulative. Drawings are those of the month.",
            ),
        ],
        ["A facility draws nothing after its expiry. New and renewed facilities are not included."],
    )


def _comparison_sheet(
    history: commitments.FacilityHistory, forecasts: pd.DataFrame, scores: pd.DataFrame, lead: str
) -> Sheet:
    lead = lead if lead in set(scores["Segment"]) else scores["Segment"][0]
    own, ranked = (frame[frame["Segment"] == lead] for frame in (forecasts, scores))
    best, paths = ranked.iloc[0], own.pivot(index="Date", columns="Method", values="Forecast")
    paths = paths[ranked["Method"][:4]]
    paths.insert(0, "Actual", own.groupby("Date")["Actual"].first())
    charted = OutputTable(
        "Forecasts, charted", history.shown(paths.reset_index()), formats(history)
    )
    return Sheet(
        "Comparison",
        f"{lead}: over {best['Months']} held-out months, {best['Method'].lower()} forecast usage "
        f"best. It missed by {best['RMSE']:.2%} of the limit (RMSE).",
        [Chart(f"Best forecasts: {lead}", charted, "Date", list(paths), "Drawn over limit")],
        [
            OutputTable("Forecast errors", scores, FORMATS),
            OutputTable("Held-out forecasts", history.shown(forecasts), formats(history)),
        ],
        [
            "Each method is fitted without the held-out months, and forecasts the month-end usage "
            "of the facilities then open. The regression knows the actual macro series.",
            "No change keeps every balance. Maximum utilisation aims at peaks, not month ends. "
            "One cut-off is little evidence: a close ranking may be chance.",
        ],
    )
