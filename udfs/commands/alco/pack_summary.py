"""The pack's first page: limits, warnings, what moved, and the decisions asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.commands.alco import pack_decisions, pack_front
from udfs.commands.alco.common_sheets import lights_in_words
from udfs.commands.alco.pack_decisions import Decision
from udfs.commands.alco.pack_governance import following_lights
from udfs.commands.alco.pack_results import Results
from udfs.commands.alco.warning_sheets import Warnings
from udfs.reports import OutputTable, Place, Sheet
from xl_behavior.alco.book.bank import ALL_CURRENCIES
from xl_behavior.alco.measures import indicators

_MOST_LIMITS = 14
_LINES_A_PAGE = 22
"""Of limits and warnings together, on a first page that has a second."""
_TABLES = {
    indicators.BUFFER: "Liquidity in brief",
    indicators.MONTH_GAP: "Gaps",
    indicators.FINANCIAL_FUNDING: "Contractual ladder",
    indicators.EVE_LOSS: "Outlier tests",
    indicators.NII_LOSS: "Outlier tests",
    indicators.EARNINGS_AT_RISK: "Earnings at risk",
}


def summary_sheet(results: Results, warnings: Warnings, own: Sequence[Decision]) -> Sheet:
    """``own`` are the decisions that the user asks for."""
    limits, moves = _limits(results), results.moves
    blocks = [limits, *warnings.in_brief()]
    if len(limits.frame) + warnings.lines > _LINES_A_PAGE:
        blocks.reverse()
    lights, bank = results.lights.frame, results.bank
    decisions = [
        *pack_decisions.on_checks(results.failed_checks),
        *own,
        *pack_decisions.on_limits(
            lights, results.answers.points.get("What is proposed", ""), pack_front.TO_DO
        ),
        *pack_decisions.on_models(results.validation, results.money),
        *pack_decisions.on_assumptions(bank),
        *pack_decisions.on_estimates(bank.register),
    ]
    if moves:
        moved = [
            Decision("What moved", moves.inputs_in_words(), Place("What moved")),
            Decision("Why", results.answers.points["Why it moved"], Place("Attribution")),
        ]
        blocks += _points("What moved and why", "Point", moved)
    blocks += _points("Decisions asked for", "Decision", decisions)
    since = f" {moves.indicators_in_words()}" if moves else ""
    note = f"{results.lights.note} Each underlined name leads to its table.".strip()
    return Sheet(
        "Summary", lights_in_words(lights) + since, (), blocks, [note], one_page=True, kind="front"
    )


def _points(title: str, column: str, points: Sequence[Decision]) -> list[OutputTable]:
    frame = pd.DataFrame([point[:2] for point in points], columns=["Topic", column])
    links = {"Topic": [point.place for point in points]}
    return [OutputTable(title, frame, header=False, links=links)] * bool(points)


def _limits(results: Results) -> OutputTable:
    """Of very many, those that are within give way first, from the last."""
    table = results.lights
    within = table.frame["Light"] == indicators.WITHIN
    kept = sorted(within.sort_values(kind="stable").index[: max(_MOST_LIMITS, (~within).sum())])
    frame = table.frame.loc[kept].reset_index(drop=True)
    formats = {name: [own[row] for row in kept] for name, own in table.row_formats.items()}
    links = {"Indicator": [_table_of(name, results) for name in frame["Indicator"]]}
    shown = following_lights(replace(table, frame=frame, row_formats=formats, links=links))
    left = len(table.frame) - len(frame)
    return replace(shown, more=Place(table.title), note=f"{left} more are within." * bool(left))


def _table_of(name: str, results: Results) -> Place:
    if by_shock := indicators.shock_limit(name):
        return Place("Value by shock" if by_shock.on_value else "NII by year")
    if name in _TABLES:
        return Place(_TABLES[name])
    rows = results.liquidity.test.survival.reset_index(drop=True)
    rows = rows[(rows["Currency"] != ALL_CURRENCIES) == (name == indicators.SURVIVAL_ALONE)]
    column = "Survival days" if name in indicators.IN_DAYS else "Left after 30 days"
    return Place("Survival", int(rows[column].idxmin()))
