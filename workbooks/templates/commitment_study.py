"""The five analyses of commitments as live formulas, and the outflows from a choice among them."""

import string
from typing import Any

import pandas as pd

from udfs.commands.commitments.method_sheets import FORMATS, LAYOUTS
from udfs.registry import find_function
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.pieces import number_input, spilled_table
from workbooks.templates import MADE_UP
from workbooks.templates._headlines import fixed, percent
from xl_behavior import commitments, sample_bank
from xl_behavior.tables import Rows, Table
from xl_behavior.tables.formats import slug

GROUP_BY, CONFIDENCE, MONTHS = "Product type", 0.95, 12
CHOSEN = {
    "Card": "Peaks and valleys",
    "Credit line": "Drawdown rate",
    "Investment loan": "Life cycle",
}
# By method: its function, and the segment that its sheet opens with.
SHEETS = {
    "Static utilisation": ("STATIC_UTILIZATION", "Credit line"),
    "Life cycle": ("LIFECYCLE_UTILIZATION", "Investment loan"),
    "Peaks and valleys": ("PEAKS_AND_VALLEYS", "Card"),
    "Maximum utilisation": ("MAX_UTILIZATION", "Credit line"),
    "Drawdown rate": ("DRAWDOWN_RATE", "Credit line"),
}


def build() -> Report:
    history = sample_bank.facility_history()
    rows = Table.from_frame(history, "history")
    data = OutputTable(
        "Facility history",
        history,
        {"*": Format.AMOUNT},
        "Paste your own over it, and point the name history at it.",
        "history",
        editable=list(history.columns),
    )
    profiles = [_profile(rows, number, segment) for number, segment in enumerate(CHOSEN, 1)]
    sheets = [
        _outflow_sheet(),
        *(_method_sheet(rows, method) for method in SHEETS),
        _comparison_sheet(rows),
        Sheet(
            "Profiles",
            "What the chosen method draws in each segment and month.",
            blocks=[*profiles, _profile_arguments()],
        ),
        Sheet("History", MADE_UP, blocks=[data]),
    ]
    return Report("Commitment study", sheets)


def _result(history: Table, method: str, show: str, segment: str = "") -> Rows:
    rows = find_function(SHEETS[method][0])(history, GROUP_BY, CONFIDENCE, show, segment)
    return [[None if cell == "" else cell for cell in row] for row in rows]


def _method_sheet(history: Table, method: str) -> Sheet:
    layout, name, (function, segment) = LAYOUTS[method], slug(method), SHEETS[method]
    choice = Figure("Segment", segment, name=f"{name}_segment", editable=True)
    summary = spilled_table(
        method,
        _result(history, method, "summary"),
        FORMATS,
        f"{name}_summary",
        f"={function}(history,group_by,confidence)",
    )
    detail = spilled_table(
        layout.detail,
        _result(history, method, "detail", segment),
        FORMATS,
        "",
        f'={function}(history,group_by,confidence,"detail",{name}_segment)',
    )
    return Sheet(
        method,
        _live_finding(layout.finding, name),
        [layout.chart(layout.detail, detail)],
        [Figures(f"{method}, charted", [choice]), summary, detail],
        [layout.method],
    )


def _live_finding(finding: str, name: str) -> Formula:
    """The report's sentence, with each figure looked up in the summary on the sheet."""
    row = f"MATCH({name}_segment,{name}_summary.segment,0)"
    parts = [f'{name}_segment&": "']
    for text, column, spec, _ in string.Formatter().parse(finding):
        parts.append(f'"{text}"')
        if column:
            value = f"INDEX({name}_summary.{slug(column)},{row})"
            decimals = {".1%": 1, ".2%": 2}.get(spec or "")
            parts.append(percent(value, decimals) if decimals else fixed(value))
    return Formula("=" + "&".join(parts))


def _profile_arguments() -> Figures:
    """Under short names, as Excel 2019 and older bind no array formula of over 255 characters."""
    figures = [
        Figure("Grouped by", Formula('=group_by&""'), name="by"),
        Figure("Confidence used", Formula("=confidence"), Format.SHARE, name="level"),
        Figure("Part of the result", "profile", name="part"),
    ]
    methods = ",".join(f'"{title}"' for title in SHEETS)
    for number in range(1, len(CHOSEN) + 1):
        segment = Formula(f'=INDEX(chosen.segment,{number})&""')
        place = Formula(f"=MATCH(INDEX(chosen.method,{number}),{{{methods}}},0)")
        figures += [
            Figure(f"Segment {number}", segment, name=f"for_{number}"),
            Figure(f"Place of its method {number}", place, Format.WHOLE, name=f"way_{number}"),
        ]
    return Figures("Arguments of the profiles", figures)


def _profile(history: Table, number: int, segment: str) -> OutputTable:
    """The profile of one row of the choices. Its shape is the same for every method and book."""
    calls = (f"{f}(history,by,level,part,for_{number})" for f, _ in SHEETS.values())
    rows = _result(history, CHOSEN[segment], "profile", segment)
    formula = f"=CHOOSE(way_{number},{','.join(calls)})"
    return spilled_table(f"Profile {number}", rows, FORMATS, f"profile_{number}", formula)


def _outflow_sheet() -> Sheet:
    profiles = [f"profile_{number}" for number in range(1, len(CHOSEN) + 1)]
    choices = {
        "Segment": list(CHOSEN),
        "Method": list(CHOSEN.values()),
        **{
            column: [Formula(f"=SUM({profile}.{slug(column)})") for profile in profiles]
            for column in ("Expected drawings", "Prudent drawings")
        },
        "Check": [
            Formula(
                f'=IF(COUNT({profile}.month)=0,"No result",'
                'IF(COUNTIF(chosen.segment,[@Segment])>1,"Twice","OK"))'
            )
            for profile in profiles
        ],
    }
    chosen = OutputTable(
        "Method by segment",
        pd.DataFrame(choices),
        FORMATS,
        f"Choose a method for each segment. The drawings are those of the next {MONTHS} months.",
        "chosen",
        editable=["Segment", "Method"],
        choices={"Method": list(SHEETS)},
        alerts=["No result", "Twice"],
    )
    by_month: dict[str, Any] = {"Month": range(1, MONTHS + 1)}
    for segment, profile in zip(CHOSEN, profiles, strict=True):
        by_month[segment] = Formula(f"=INDEX({profile}.prudent_drawings,[@Month])")
    by_month["Total"] = Formula("=" + "+".join(f"[@{segment}]" for segment in CHOSEN))
    outflows = OutputTable(
        "Prudent drawings by month",
        pd.DataFrame(by_month),
        dict.fromkeys(by_month, Format.AMOUNT),
        "One column for each row above. Retype a header when you change its segment.",
        "outflows",
    )
    inputs = [
        number_input("Confidence", CONFIDENCE, Format.SHARE, "confidence", 0.5, 0.9999),
        Figure("Group by", GROUP_BY, "", "Columns of the history.", "group_by", editable=True),
    ]
    finding = (
        f'="Within a year, "&{fixed("SUM(chosen.expected_drawings)")}&" of the undrawn limits is '
        f'expected to be drawn, and "&{fixed("SUM(chosen.prudent_drawings)")}&" at "&'
        f'{percent("confidence", 1)}&" confidence."'
    )
    unmatched = (
        '=IF(COUNTIF(chosen.check,"OK")=ROWS(STATIC_UTILIZATION(history,group_by))-1,"",'
        '"The totals miss a segment. Check the table below, or run the command Commitments.")'
    )
    gross = "The drawdown rate counts drawings gross. The others count the net rise in usage."
    return Sheet(
        "Outflows",
        Formula(finding),
        [outflows.chart("Amount", list(CHOSEN), "Prudent drawings", kind="stacked")],
        [Figures("Settings", inputs), chosen, outflows],
        [gross, MADE_UP],
        [Formula(unmatched)],
    )


def _comparison_sheet(history: Table) -> Sheet:
    found = commitments.read_facility_history(history, [GROUP_BY], MONTHS)
    scores = commitments.score_back_test(commitments.back_test(found, confidence=CONFIDENCE))
    best = scores.drop_duplicates("Segment")
    winners = best["Segment"] + ", " + best["Method"].str.lower()
    errors = scores.pivot(index="Segment", columns="Method", values="RMSE")
    charted = OutputTable("Errors, charted", errors.reset_index(), FORMATS)
    return Sheet(
        "Comparison",
        f"Best on the sample's last {MONTHS} months: {'; '.join(winners)}.",
        [charted.chart("RMSE", title="Error in usage", kind="column")],
        [OutputTable("Forecast errors", scores, FORMATS)],
        ["These figures do not recalculate. The command Commitments gives them for your own data."],
    )
