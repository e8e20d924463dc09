"""The report of ``commitments``: the summary, the profiles and the comparison of forecasts."""

from __future__ import annotations

import pandas as pd

from udfs.commands.commitments.method_sheets import FORMATS, method_sheet
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import commitments

MOST_WARNINGS = 8


def commitments_report(study: commitments.CommitmentStudy, *further: Sheet) -> Report:
    lead = study.by_segment.set_index("Segment")["Undrawn"].idxmax()
    sheets = [
        _summary_sheet(study),
        _profile_sheet(study.profiles, lead, study.months),
        *([_comparison_sheet(study, lead)] if len(study.scores) else []),
        *further,
        *(method_sheet(title, study) for title in study.fits),
    ]
    return Report("Commitments", sheets, study.warnings[:MOST_WARNINGS])


def _summary_sheet(study: commitments.CommitmentStudy) -> Sheet:
    """Totals are in one currency: the one with most facilities."""
    books, oddities, further = (
        study.by_segment,
        study.history.oddities,
        study.warnings[MOST_WARNINGS:],
    )
    currency = books.groupby("Currency")["Facilities"].sum().idxmax()
    own = books[books["Currency"] == currency]
    amounts = ["Limit", "Drawn", "Undrawn", "Expected drawings", "Prudent drawings"]
    totals, others = own[amounts].sum(), len(own) < len(books)
    figures = [
        *(Figure(label, totals[label], Format.AMOUNT, currency) for label in amounts),
        *(
            Figure(case, row["Observations"], Format.AMOUNT, f"Observations. {row['Treatment']}.")
            for case, row in oddities.set_index("Case").iterrows()
        ),
    ]
    charted = OutputTable("Largest segments", own.nlargest(12, "Undrawn"), FORMATS)
    return Sheet(
        "Summary",
        f"Of {currency + ' ' * bool(currency)}{totals['Undrawn']:,.0f} undrawn, "
        f"{totals['Expected drawings']:,.0f} is expected to be drawn within {study.months} months, "
        f"and {totals['Prudent drawings']:,.0f} at {100 * study.confidence:g}% confidence."
        + " Drawdown rates are gross of repayments."
        * bool(own["Method"].str.match("Drawdown").any())
        + " Other currencies are in the table." * others,
        [charted.chart("Amount", amounts[2:], "Undrawn limits and drawings", kind="column")],
        [
            pieces.headline(*figures),
            OutputTable(
                "Segments", books if currency or others else books.drop(columns="Currency"), FORMATS
            ),
            OutputTable("Unusual observations", oddities, FORMATS),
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
        [charted.chart("Share of undrawn limit", title=f"Prudent profiles: {lead}")],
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


def _comparison_sheet(study: commitments.CommitmentStudy, lead: str) -> Sheet:
    history, forecasts, scores = study.history, study.forecasts, study.scores
    lead = lead if lead in set(scores["Segment"]) else scores["Segment"][0]
    own, ranked = (frame[frame["Segment"] == lead] for frame in (forecasts, scores))
    best, paths = ranked.iloc[0], own.pivot(index="Date", columns="Method", values="Forecast")
    paths = paths[ranked["Method"][:4]]
    paths.insert(0, "Actual", own.groupby("Date")["Actual"].first())
    charted = OutputTable("Forecasts, charted", history.shown(paths.reset_index()), FORMATS)
    return Sheet(
        "Comparison",
        f"{lead}: over {best['Months']} held-out months, {best['Method'].lower()} forecast usage "
        f"best. It missed by {best['RMSE']:.2%} of the limit (RMSE).",
        [charted.chart("Drawn over limit", title=f"Best forecasts: {lead}")],
        [
            OutputTable("Forecast errors", scores, FORMATS),
            OutputTable("Held-out forecasts", history.shown(forecasts), FORMATS),
        ],
        [
            "Each method is fitted without the held-out months, and forecasts the month-end usage "
            "of the facilities then open. The regression knows the actual macro series.",
            "No change keeps every balance. Maximum utilisation aims at peaks, not month ends. "
            "One cut-off is little evidence: a close ranking may be chance.",
        ],
    )
