"""The sheet of ``commitments`` on forecasts from rolling origins."""

from __future__ import annotations

from collections.abc import Mapping

from udfs.reports import Format, OutputTable, Sheet, pieces
from xl_behavior import commitments
from xl_behavior.commitments.analysis import stacked

USAGE, DRAWDOWNS = "Usage", "Drawdown rate"


def skill_sheet(
    study: commitments.CommitmentStudy, regression: Mapping[str, commitments.Method]
) -> Sheet:
    """The largest segment leads."""
    tests = {
        name: {
            DRAWDOWNS: commitments.backtest_drawdowns(segment, regression),
            USAGE: commitments.backtest_usage(segment),
        }
        for name, segment in study.history.segments.items()
    }
    lead = study.by_segment.set_index("Segment")["Undrawn"].idxmax()
    skills = {
        name: stacked(scored, "Forecast of")
        for name, own in tests.items()
        if (scored := {what: s for what, test in own.items() if len(s := test.skill())})
    }
    tables = [pieces.skill_table(stacked(skills), Format.RATE)] if skills else []
    charts = []
    if lead in skills:
        own = skills[lead].dropna().query("Model != 'No change'")[["Model", "Ratio"]]
        shown = OutputTable("Skill, charted", own, {"*": Format.DECIMAL})
        title = f"Error out of sample: {lead}"
        charts = [shown.chart("Ratio to no change", title=title, kind="bar")][: len(own)]
    notes = [
        f"{name}, {what.lower()}: {warning}"
        for name, own in tests.items()
        for what, test in own.items()
        for warning in test.warnings
    ]
    finding, other = (
        f"{lead}, {what.lower()}: {test.verdict()}"
        for what, test in sorted(tests[lead].items(), key=lambda item: item[1].forecasts.empty)
    )
    return Sheet(
        "Forecast skill",
        finding,
        charts,
        tables,
        [
            other,
            "Each method is fitted afresh at origins in the second half of the history, and "
            "forecasts the whole segment, new facilities included. The regression knows the actual "
            "macro series. This test does not choose a segment's method.",
            *notes,
        ],
    )
