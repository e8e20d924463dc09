"""The ALCO pack of the sample bank, with last month's beside it and the models' live formulas."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from udfs.command import RUN_SHEET, Command
from udfs.commands.alco.pack import alco_pack
from udfs.commands.credit_lines.simulation.monte_carlo import rcl_monte_carlo
from udfs.commands.deposits.pricing.deposit_rates import deposit_rates
from udfs.functions.credit_lines import monthly_root_matrix
from udfs.functions.term_deposits import rollover_rates
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.pieces import number_input, spilled_table
from udfs.reports.saving import files_beside, write_files
from workbooks.templates import MADE_UP
from workbooks.templates._headlines import percent
from xl_behavior import sample_bank
from xl_behavior.tables import Table
from xl_behavior.term_deposits.shares import BASES, OUTCOMES


def build() -> Report:
    tables = alco_pack.example_inputs()
    with tempfile.TemporaryDirectory() as folder:
        previous = _last_month(tables, Path(folder))
        pack = alco_pack.run(tables | {"previous": previous}, alco_pack.example_settings)
    beside = {
        "Deposits": [_core_ratio()],
        "Term deposits": [_rollover()],
        "Prepayment": [_speeds()],
        "Credit lines": [_monthly_matrix()],
    }
    first, *others = _without_record(pack)
    sheets = [
        replace(first, notes=[*first.notes, MADE_UP]),
        *(each for sheet in others for each in (sheet, *beside.get(sheet.name, ()))),
        *_annex("deposit pricing", deposit_rates, tables, dict(deposit_rates.example_settings)),
        *_annex("credit lines", rcl_monte_carlo, tables, {}),
    ]
    return replace(pack, sheets=sheets, name="", cautions=(), beside={})


def _last_month(tables: dict[str, pd.DataFrame], folder: Path) -> Table:
    """The key figures of the pack a month before, made on the same histories, beside its book."""
    earlier = {
        "positions": sample_bank.bank_positions(last_month=True),
        "curves": sample_bank.bank_curves(last_month=True),
        "assumptions": sample_bank.bank_assumptions(with_histories=True, last_month=True),
    }
    pack = alco_pack.run(tables | earlier, {"reverse_stress": False, "years": 1})
    write_files(files_beside(pack, folder / "last month.xlsx"))
    figures = Table.from_frame(pack.tables["Key figures"], "previous")
    figures.folder = folder
    return figures


def _without_record(report: Report) -> list[Sheet]:
    return [sheet for sheet in report.sheets if sheet.name != RUN_SHEET]


def _annex(
    topic: str, command: Command, tables: dict[str, pd.DataFrame], settings: dict[str, int]
) -> list[Sheet]:
    """A command's own sheets, on those of the pack's tables that it reads."""
    report = command.run(
        {role: tables[role] for role in command.inputs if role in tables}, settings
    )
    first, *others = _without_record(report)
    note = f"An annex: the output of {command.name}, on the same history as the register."
    first = replace(first, warnings=report.warnings, notes=[*first.notes, note])
    return [replace(s, title=f"Annex on {topic}: {s.name}") for s in (first, *others)]


def _core_ratio() -> Sheet:
    totals = sample_bank.deposit_totals(frequency="ME")
    monthly = pd.DataFrame({"Date": totals["Date"], "Balance": totals["Savings accounts"]})
    history = OutputTable(
        "Savings balances",
        monthly,
        {"Balance": Format.AMOUNT},
        name="savings",
        editable=["Balance"],
    )
    ratio = "=CORE_RATIO(savings.date,savings.balance,core_confidence,[@Horizon],core_detrend)"
    figures = [
        number_input("Confidence", 0.95, Format.SHARE, "core_confidence", 0.5, 1),
        Figure("Remove the trend", "No", name="core_detrend", editable=True, choices=["No", "Yes"]),
    ]
    horizons = pd.DataFrame({"Horizon": ["1M", "3M", "6M", "1Y"], "Core ratio": Formula(ratio)})
    horizons["Run-off"] = Formula("=1-[@Core ratio]")
    table = OutputTable("Core ratio by horizon", horizons, {"*": Format.SHARE}, name="core")
    return Sheet(
        "Core ratio",
        Formula(
            f'="At every horizon up to a year, at least "&{percent("MIN(core.core_ratio)", 1)}&" '
            f'of the savings stay, at "&{percent("core_confidence")}&" confidence."'
        ),
        [
            history.chart("USD million", title="Savings accounts", y_format="#,##0,,"),
            table.chart("Of the balance", ["Run-off"], "Run-off", kind="column"),
        ],
        [Figures("Core ratio settings", figures), table, history],
        [
            "CORE_RATIO, live, on month-end balances. The register's estimates rest on daily ones, "
            "so they differ. Seasonal swings cancel over a whole year, so a shorter horizon can "
            "lose more."
        ],
    )


def _rollover() -> Sheet:
    outcomes = sample_bank.term_deposit_outcomes()
    amounts = dict.fromkeys(["Balance", "Count"], Format.AMOUNT)
    given = OutputTable(
        "Term-deposit outcomes", outcomes, amounts, name="outcomes", editable=list(amounts)
    )
    formats, formula = {"*": Format.SHARE, **amounts}, "=ROLLOVER_RATES(outcomes,rollover_basis)"
    table = spilled_table(
        "Rollover by tenor", rollover_rates(outcomes), formats, "rollover", formula
    )
    basis = Figure("Basis", "balance", name="rollover_basis", editable=True, choices=BASES)
    return Sheet(
        "Rollover rates",
        Formula(
            '="By "&rollover_basis&", "&'
            + percent("INDEX(rollover.rollover,ROWS(rollover.rollover))", 1)
            + '&" of term deposits roll over."'
        ),
        [table.chart("Share", OUTCOMES[::-1], "What becomes of a term deposit", kind="stacked")],
        [Figures("Rollover settings", [basis]), table, given],
        ["ROLLOVER_RATES, live, on a table of outcomes. It does not feed the register."],
    )


def _speeds() -> Sheet:
    pools = sample_bank.bank_mortgage_history()
    prepaid = pools["Balance"] * (1 - (1 - pools["CPR"]) ** (1 / 12))
    sums = pools.assign(Prepaid=prepaid).groupby("Date")[["Balance", "Prepaid"]].sum().round()
    frame = sums.tail(24).reset_index().rename(columns={"Balance": "Exposure"})
    table = OutputTable(
        "Observed speeds",
        frame.assign(SMM=Formula("=[@Prepaid]/[@Exposure]"), CPR=Formula("=SMM_TO_CPR([@SMM])")),
        {"Date": Format.MONTH, "SMM": "0.000%", "CPR": Format.SHARE, "*": Format.AMOUNT},
        name="observed",
        editable=["Exposure", "Prepaid"],
    )
    return Sheet(
        "Observed speeds",
        Formula(
            '="Mortgages prepaid at a CPR of "&'
            + percent("SMM_TO_CPR(SUM(observed.prepaid)/SUM(observed.exposure))", 1)
            + '&" over the last "&ROWS(observed.cpr)&" months."'
        ),
        [table.chart("CPR", ["CPR"], "Prepayment of mortgages")],
        [table],
        ["SMM_TO_CPR, live. The exposure is the opening balance less scheduled principal."],
    )


def _monthly_matrix() -> Sheet:
    annual = sample_bank.credit_line_tables()["annual_matrix"]
    given = OutputTable(
        "Annual transition matrix",
        annual,
        {"*": Format.RATE},
        "The published matrix behind the credit lines' ratings.",
        name="annual_matrix",
        editable=list(annual.columns[1:]),
    )
    rows, formula = monthly_root_matrix(annual), "=MONTHLY_ROOT_MATRIX(annual_matrix)"
    monthly = spilled_table(
        "Monthly transition matrix", rows, {"*": "0.000%"}, "monthly_matrix", formula
    )
    return Sheet(
        "Monthly matrix",
        Formula(
            '="Twelve monthly steps return the annual matrix to within "&'
            + percent("INDEX(ROOT_MATRIX_ERROR(annual_matrix,monthly_matrix),1,2)", 3)
            + '&"."'
        ),
        blocks=[given, monthly],
        notes=["MONTHLY_ROOT_MATRIX, live. It does not feed the register or the simulation."],
    )
