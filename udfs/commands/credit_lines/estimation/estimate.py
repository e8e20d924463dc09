"""The command that estimates a credit-line model's tables."""

from __future__ import annotations

import pandas as pd

from udfs.arguments import Count, Rate
from udfs.command import Input, command
from udfs.family import Family
from udfs.reports import Format, OutputTable, Report, Sheet
from xl_behavior import credit_lines, sample_bank
from xl_behavior.credit_lines.columns import ACTION_COLUMNS, GRADE_COLUMNS, HISTORY_COLUMNS
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import Table

_COUNTS = ("Undrawn months", "Drawings", "Loans", "Repaid", "Months held", "Moves", "Count")
_FORMATS = {
    "*": Format.RATE,
    **dict.fromkeys(_COUNTS, Format.AMOUNT),
    **dict.fromkeys(("Start bucket", "Return bucket"), Format.WHOLE),
}
_CELL = ["Rating group", "Start bucket", "Return bucket"]


@command(
    "Estimate behaviour",
    Family.CREDIT_LINES,
    {
        "history": Input(
            "One row a line and month end, drawn or not, with months left or the maturity date.",
            lambda: sample_bank.credit_line_history(),
            HISTORY_COLUMNS,
        ),
        "rating_actions": Input(
            "Dated changes of rating. If given, the transition matrix comes from these.",
            columns=ACTION_COLUMNS,
        ),
        "grades": Input(
            "Your ratings from best to worst, with their groups, if they are not AAA to CCC.",
            columns=GRADE_COLUMNS,
        ),
    },
    {
        "fewest": Count("An estimate on fewer cases borrows from its neighbours.", low=1),
        "confidence": Rate("The confidence of the intervals.", low=0.5, high=0.9999),
    },
)
def rcl_estimate(
    history: Table | None = None,
    rating_actions: Table | None = None,
    grades: Table | None = None,
    fewest: int = 30,
    confidence: float = 0.95,
    progress: Progress = silent,
) -> Report:
    """The tables that the drawdown simulation reads, from a month-end history of credit lines. A
    transition matrix can also come from dated rating actions."""
    groups = (
        credit_lines.LETTER_GROUPS if grades is None else credit_lines.read_rating_groups(grades)
    )
    sheets: list[Sheet] = []
    warnings: tuple[str, ...] = ()
    if history is not None:
        fit = credit_lines.fit_history(history, groups, fewest, confidence, stage(progress, 0, 0.8))
        sheets, warnings = [_drawings(fit), _repayments(fit)], fit.warnings
        transitions = fit.transitions
    elif rating_actions is None:
        raise InputError("history: this input is missing. Give it, or rating_actions, or both.")
    if rating_actions is not None:
        step = stage(progress, 0.8, 1)
        transitions = credit_lines.fit_rating_actions(rating_actions, groups.scale, step)
    return Report(
        "Estimated behaviour of credit lines",
        [*sheets, _transitions(transitions, confidence)],
        [*warnings, *transitions.warnings],
    )


def _left_out(title: str, counts: dict[str, int]) -> list[OutputTable]:
    frame = pd.DataFrame(counts.items(), columns=["Left out", "Count"])
    return [OutputTable(title, frame, _FORMATS)] if counts else []


def _drawings(fit: credit_lines.HistoryFit) -> Sheet:
    rows = fit.by_rating
    table = OutputTable("By rating", rows, _FORMATS, "The input by_rating of the simulation.")
    drawings = rows.Drawings.sum()
    return Sheet(
        "Drawings",
        f"An undrawn line was drawn in {drawings / rows['Undrawn months'].sum():.1%} of months, "
        f"to {rows.Usage @ rows.Drawings / drawings:.1%} of its limit on average, over "
        f"{drawings:,.0f} drawings.",
        [table.chart("Share", ["Draw probability", "Usage"], "Drawings by rating", kind="column")],
        [table, *_left_out("Left out of the history", fit.left_out)],
        [
            "A drawing is a month end with a balance after one without. Usage is measured then, "
            "and its spread can go into the setting usage_spread.",
            "The intervals take lines as independent, given their ratings.",
        ],
    )


def _repayments(fit: credit_lines.HistoryFit) -> Sheet:
    cells = fit.returns.table(fit.groups.names)
    paid = cells[cells["Return bucket"] > 0]
    cumulative = paid.drop(columns=["Grouped probability", "Joint probability"])
    at_maturity = paid[paid["Return bucket"] == 1].pivot(
        index="Start bucket", columns="Rating group", values="Cumulative probability"
    )
    by_group = at_maturity.add_prefix("Group ").reset_index()
    return Sheet(
        "Repayments",
        f"Of {fit.returns.drawings.sum():,.0f} loans followed from their drawing, "
        f"{fit.returns.unpaid_share:.1%} are estimated to be unpaid at maturity, apart from "
        "defaults.",
        [
            OutputTable("Repaid by maturity", by_group, _FORMATS).chart(
                "Share of loans", kind="column"
            )
        ],
        [
            OutputTable(
                "Return table", cumulative, _FORMATS, "The input return_table of the simulation."
            ),
            OutputTable(
                "Grouped and joint returns",
                cells[[*_CELL, "Grouped probability", "Joint probability"]],
                _FORMATS,
                "Shares of a start bucket's loans, and of a group's. Return bucket 0 is unpaid.",
            ),
        ],
        [
            "A bucket is a quarter up to 24 months before maturity, and a half-year beyond.",
            "A loan counts for the months in which it was seen. One that is open when the data "
            "end, or whose customer defaults, is not taken as unpaid.",
        ],
    )


def _transitions(fit: credit_lines.TransitionFit, confidence: float) -> Sheet:
    annual, moves = fit.annual, fit.table(confidence)
    changes = moves.Moves[moves.From != moves.To].sum()
    defaults = moves.Moves[moves.To == annual.labels[-1]].sum()
    yearly = OutputTable("Moves in a year", fit.yearly_moves, _FORMATS)
    return Sheet(
        "Ratings",
        f"The matrix rests on {changes:,.0f} changes of grade, {defaults:,.0f} of them to default, "
        f"in {moves.Moves.sum() / 12:,.0f} rated years.",
        [yearly.chart("Probability", kind="column")],
        [
            OutputTable(
                "Annual matrix",
                annual.frame,
                _FORMATS,
                "The input annual_matrix of the simulation.",
            ),
            *_left_out("Left out of the rating actions", fit.left_out),
            OutputTable("Monthly moves", moves, _FORMATS | {"*": Format.FINE_RATE}),
        ],
        [
            "Each month end starts a cohort, and the annual matrix is the monthly one to the power "
            "12. So a rating that is withdrawn in mid-year still counts until then.",
            "The intervals are widened for customers who move in the same months. A short history "
            "without a downturn still understates the risk.",
        ],
    )
