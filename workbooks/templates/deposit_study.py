"""The deposit study: how much stays, for how long, at what rate, and what it is worth."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.commands.alco.wording import lower_first
from udfs.registry import commands
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.layout import LONG_TABLE
from udfs.reports.pieces import number_input
from udfs.reports.report import Block
from workbooks.templates import MADE_UP
from workbooks.templates._deposit_dials import dial_sheets
from xl_behavior import sample_bank
from xl_behavior.tables.formats import slug

PARTS = {
    "Rates": ("deposit-rates", "What rate do we pay?"),
    "Accounts": ("core-deposits", "How much of a sample of accounts stays?"),
    "Balances": ("balance-forecast", "Where is the balance going?"),
    "Hedge": ("replicating-portfolio", "How should we invest it?"),
    "Strikes": ("strike-balances", "How do balances follow rates?"),
    "Value": ("deposit-premium", "What are deposits worth?"),
}
"""Each part's command, and the question that it answers."""


def build() -> Report:
    runs = {part: commands()[name].run_example() for part, (name, _) in PARTS.items()}
    stored = {part: _sheets_of(part, run) for part, run in runs.items()}
    totals = sample_bank.deposit_totals(frequency="ME")
    sheets = [
        _summary(list(totals)[1:], stored),
        *dial_sheets(runs["Rates"].tables["Parameters"]),
        _totals(totals),
        *(sheet for part in stored.values() for sheet in part),
    ]
    return Report("Deposit study", sheets)


def _sheets_of(part: str, run: Report) -> list[Sheet]:
    """A command's sheets without its record of the run, and with titles that say whose they are."""
    titled: dict[Block, Block] = {}

    def retitled(block: Block) -> Block:
        return titled.setdefault(block, replace(block, title=f"{part}, {lower_first(block.title)}"))

    return [
        replace(
            sheet,
            name=f"{part}, {lower_first(sheet.name)}" if index else part,
            blocks=[retitled(block) for block in sheet.blocks if not _is_chart_data(block, sheet)],
            charts=[replace(chart, table=retitled(chart.table)) for chart in sheet.charts],  # type: ignore[arg-type]
            warnings=[*(() if index else run.warnings), *sheet.warnings],
        )
        for index, sheet in enumerate(run.sheets[:-1])
    ]


def _is_chart_data(block: Block, sheet: Sheet) -> bool:
    """A long table behind a chart needs no sheet of its own."""
    return len(block.frame) > LONG_TABLE and any(chart.table is block for chart in sheet.charts)


def _summary(products: Sequence[str], stored: dict[str, list[Sheet]]) -> Sheet:
    rows = [
        (
            name,
            Formula(f"=INDEX(totals.{slug(name)},MATCH(MAX(totals.date),totals.date,0))"),
            Formula(f"=CORE_RATIO(totals.date,totals.{slug(name)},confidence,horizon,detrend)"),
            Formula("=[@Balance]*[@Core ratio]"),
            Formula("=[@Balance]-[@Core]"),
        )
        for name in products
    ]
    core = OutputTable(
        "Core balances",
        pd.DataFrame(rows, columns=["Product", "Balance", "Core ratio", "Core", "Volatile"]),
        {"Core ratio": Format.SHARE, "*": Format.AMOUNT},
        name="stable",
    )
    inputs = [
        number_input("Confidence", 0.95, Format.SHARE, "confidence", 0.5, 0.9999),
        Figure("Horizon", "1Y", name="horizon", editable=True, choices=["1M", "3M", "6M", "1Y"]),
        Figure(
            "Remove the trend",
            "Yes",
            note="A growing total hides run-off.",
            name="detrend",
            editable=True,
            choices=["Yes", "No"],
        ),
    ]
    answers = [(PARTS[part][1], part, sheets[0].finding) for part, sheets in stored.items()]
    return Sheet(
        "Summary",
        Formula(
            '=FIXED(100*SUM(stable.core)/SUM(stable.balance),1)&"% of deposits are core, at "'
            '&FIXED(100*confidence,1)&"% confidence over "&horizon&". On the sheet Dials, '
            'the rates paid follow "&FIXED(100*MIN(products.beta),0)&"% to "'
            '&FIXED(100*MAX(products.beta),0)&"% of a market move."'
        ),
        [core.chart("Balance", ["Core", "Volatile"], "Core and volatile", kind="stacked")],
        [
            Figures("Inputs", inputs),
            core,
            OutputTable("Findings", pd.DataFrame(answers, columns=["Question", "Sheet", "Answer"])),
        ],
        [
            MADE_UP,
            "The core balances and the dials are live. The findings and their sheets are stored "
            "results of the Deposits commands, each on its own example: run those from the ribbon "
            "on your own data.",
        ],
        one_page=True,
    )


def _totals(totals: pd.DataFrame) -> Sheet:
    formats = {"Date": Format.MONTH, "*": Format.AMOUNT}
    return Sheet(
        "Balance history",
        "Paste your own month-end totals over the shaded cells. The summary follows.",
        blocks=[OutputTable("Totals", totals, formats, name="totals", editable=list(totals))],
    )
