"""The five analyses of commitments as live formulas, and the outflows from a choice among them."""

import string
from collections.abc import Sequence
from typing import Any

import pandas as pd

from udfs.commands.commitments.method_sheets import FORMATS, LAYOUTS
from udfs.registry import find_function
from udfs.reports import Chart, Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.report import slug
from workbooks.templates import MADE_UP
from xl_behavior import commitments, sample_bank
from xl_behavior.tables import Table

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
_FORMATS = {**FORMATS, "Date": Format.DATE}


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
    profiles = [_spill(rows, method, "profile") for method in SHEETS]
    sheets = [
        _outflow_sheet(),
        *(_method_sheet(rows, method) for method in SHEETS),
        _comparison_sheet(rows),
        Sheet("Profiles", "What each method draws in each month, by segment.", blocks=profiles),
        Sheet("History", MADE_UP, blocks=[data]),
    ]
    return Report("Commitment study", sheets)


def _spill(history: Table, method: str, show: str) -> OutputTable:
    """One call of a method's function. A detail is that of the segment named on its sheet."""
    function, segment = SHEETS[method]
    one = show == "detail"
    header, *body = find_function(function)(history, GROUP_BY, CONFIDENCE, show, segment * one)
    frame = pd.DataFrame(body, columns=header).replace("", None).infer_objects()
    last = f",{slug(method)}_segment" * one
    return OutputTable(
        LAYOUTS[method].detail if one else f"{method}, {show}",
        frame,
        _FORMATS,
        name=f"{slug(method)}_{show}",
        spill=f'={function}(history,group_by,confidence,"{show}"{last})',
    )


def _method_sheet(history: Table, method: str) -> Sheet:
    layout, name = LAYOUTS[method], slug(method)
    segment = Figure("Segment", SHEETS[method][1], name=f"{name}_segment", editable=True)
    detail = _spill(history, method, "detail")
    return Sheet(
        method,
        _live_finding(layout.finding, name),
        [layout.chart(layout.detail, detail)],
        [Figures(f"{method}, charted", [segment]), _spill(history, method, "summary"), detail],
        [layout.method],
    )


def _live_finding(finding: str, name: str) -> Formula:
    """The report's sentence, with each figure looked up in the summary on the sheet."""
    row = f"MATCH({name}_segment,{name}_summary.segment,0)"
    parts = [f'{name}_segment&": "']
    for text, column, spec, _ in string.Formatter().parse(finding):
        parts.append(f'"{text}"')
        if column:
            shape = {".1%": Format.SHARE, ".2%": Format.RATE}.get(spec or "", Format.WHOLE)
            parts.append(f'TEXT(INDEX({name}_summary.{slug(column)},{row}),"{shape}")')
    return Formula("=" + "&".join(parts))


def _by_method(method: str, formulas: Sequence[str]) -> str:
    """The formula that goes with the method named in a cell."""
    names = ",".join(f'({method}="{name}")*{number}' for number, name in enumerate(SHEETS, 1))
    return f"CHOOSE(SUM({names}),{','.join(formulas)})"


def _drawings(method: str, segment: str, column: str, month: str = "") -> str:
    sums = []
    for table in (f"{slug(name)}_profile" for name in SHEETS):
        when = f",{table}.month,{month}" * bool(month)
        sums.append(f"SUMIFS({table}.{column},{table}.segment,{segment}{when})")
    return _by_method(method, sums)


def _outflow_sheet() -> Sheet:
    counts = [
        f'COUNTIFS({slug(m)}_profile.segment,[@Segment],{slug(m)}_profile.month,">0")'
        for m in SHEETS
    ]
    choices: dict[str, Any] = {
        "Segment": list(CHOSEN),
        "Method": list(CHOSEN.values()),
        **{
            column: Formula("=" + _drawings("[@Method]", "[@Segment]", slug(column)))
            for column in ("Expected drawings", "Prudent drawings")
        },
        "Check": Formula(f'=IF({_by_method("[@Method]", counts)}=0,"No result","")'),
    }
    chosen = OutputTable(
        "Method by segment",
        pd.DataFrame(choices),
        _FORMATS,
        "Choose a method for each segment. The drawings are those of the next 12 months.",
        "chosen",
        editable=["Segment", "Method"],
        choices={"Method": list(SHEETS)},
        alerts=["No result"],
    )
    by_month: dict[str, Any] = {"Month": range(1, MONTHS + 1)}
    for number, segment in enumerate(CHOSEN, 1):
        cells = (f"INDEX(chosen.{column},{number})" for column in ("method", "segment"))
        by_month[segment] = Formula("=" + _drawings(*cells, "prudent_drawings", "[@Month]"))
    by_month["Total"] = Formula("=" + "+".join(f"[@{segment}]" for segment in CHOSEN))
    outflows = OutputTable(
        "Prudent drawings by month",
        pd.DataFrame(by_month),
        dict.fromkeys(by_month, Format.AMOUNT),
        name="outflows",
    )
    inputs = [
        Figure("Confidence", CONFIDENCE, Format.SHARE, "", "confidence", True, 0.5, 0.9999),
        Figure(
            "Group by", GROUP_BY, note="Columns of the history.", name="group_by", editable=True
        ),
    ]
    finding = (
        '="Within a year, "&TEXT(SUM(chosen.expected_drawings),"#,##0")&" of the undrawn limits is '
        'expected to be drawn, and "&TEXT(SUM(chosen.prudent_drawings),"#,##0")&" at "&'
        'TEXT(confidence,"0.0%")&"."'
    )
    unmatched = (
        '=IF(OR(COUNTIF(chosen.check,"No result")>0,SUMPRODUCT(COUNTIF(chosen.segment,'
        "static_utilisation_summary.segment))<>ROWS(static_utilisation_summary.segment)),"
        '"The totals miss a segment. Give each one a row, and a method that has a result.","")'
    )
    return Sheet(
        "Outflows",
        Formula(finding),
        [Chart("Prudent drawings", outflows, "Month", list(CHOSEN), "Amount", "stacked")],
        [Figures("Settings", inputs), chosen, outflows],
        [
            "The drawdown rate counts drawings gross. The others count the net rise in usage.",
            MADE_UP,
        ],
        [Formula(unmatched)],
    )


def _comparison_sheet(history: Table) -> Sheet:
    found = commitments.read_facility_history(history, [GROUP_BY], MONTHS)
    scores = commitments.score_back_test(commitments.back_test(found, confidence=CONFIDENCE))
    best = scores.drop_duplicates("Segment")
    errors = scores.pivot(index="Segment", columns="Method", values="RMSE")
    charted = OutputTable("Errors, charted", errors.reset_index(), _FORMATS)
    return Sheet(
        "Comparison",
        f"Best on the sample's last {MONTHS} months: "
        + "; ".join(
            f"{s}, {m.lower()}" for s, m in zip(best["Segment"], best["Method"], strict=True)
        )
        + ".",
        [Chart("Error in usage", charted, "Segment", list(errors), "RMSE", "column")],
        [OutputTable("Forecast errors", scores, _FORMATS)],
        ["These figures do not recalculate. The command Commitments gives them for your own data."],
    )
