"""The command that makes the whole ALCO pack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from udfs.command import command
from udfs.commands.alco import pack_governance, pack_overview, pack_trends
from udfs.commands.alco.common_sheets import rules_sheet
from udfs.commands.alco.extract_inputs import ExtractInputs
from udfs.commands.alco.histories import Histories
from udfs.commands.alco.inputs import AS_OF, BUFFER_MONTHS, RATE_SETTINGS, BankInputs, RateSettings
from udfs.commands.alco.liquidity_sheets import liquidity_sheets
from udfs.commands.alco.pack_decisions import DECISIONS, own_decisions
from udfs.commands.alco.pack_families import FamilySheets
from udfs.commands.alco.pack_front import question_pages
from udfs.commands.alco.pack_governance import EVERYTHING, stale_after
from udfs.commands.alco.pack_moves import key_figures_sheet
from udfs.commands.alco.pack_opening import (
    BANK_INPUTS,
    BANK_NAME,
    BANK_SETTINGS,
    NEW_SETTINGS,
    NO_BANK,
    SAMPLE_BANK,
    Estimated,
    estimate_bank,
)
from udfs.commands.alco.pack_questions import QUESTION_INPUTS, QUESTION_SETTINGS, Questions
from udfs.commands.alco.pack_results import Results
from udfs.commands.alco.pack_summary import summary_sheet
from udfs.commands.alco.rate_sheets import rate_sheets
from udfs.commands.alco.spread_sheet import estimates_sheet
from udfs.commands.alco.transfer_pricing import prices_sheet
from udfs.commands.alco.validation_sheets import evidence_sheets, register_links
from udfs.commands.alco.warning_sheets import Warnings
from udfs.family import Family
from udfs.reports import OutputTable, Report, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.month_end import SUFFIX
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import Table


@command(
    "ALCO pack",
    Family.ALCO,
    BANK_INPUTS | QUESTION_INPUTS | {"decisions": DECISIONS},
    AS_OF | RATE_SETTINGS | BUFFER_MONTHS | BANK_SETTINGS | QUESTION_SETTINGS | BANK_NAME,
    SAMPLE_BANK,
    NEW_SETTINGS,
)
def alco_pack(
    histories: Histories,
    settings: RateSettings,
    raw: ExtractInputs,
    questions: Questions,
    given: BankInputs = NO_BANK,
    previous: Table | None = None,
    decisions: Table | None = None,
    buffer_months: int = 12,
    bank: str = "",
    progress: Progress = silent,
) -> Report:
    """The committee's monthly pack: a summary, a page for each of its questions, and an appendix
    with every table, each behavioural model and the register."""
    asked, reading = own_decisions(decisions), 0.3 if raw.sources is None else 0.6
    found = estimate_bank(histories, settings, raw, given, previous, stage(progress, 0, reading))
    results = _results(
        found, settings, questions, previous, buffer_months, stage(progress, reading, 1)
    )
    unlike = results.figures.unlike(found.last_pack) if found.last_pack else []
    others = [*questions.tables, *([] if decisions is None else [decisions])]
    warnings = found.warnings([*unlike, *results.answers.warnings], others)
    cautions = [*found.cautions, *results.answers.income.warnings]
    told = Warnings(found.reaches(warnings, cautions), results.money)
    front = [summary_sheet(results, told, asked), pack_trends.trends_page(results)]
    sheets = [
        *stale_after(EVERYTHING, [*front, *question_pages(results)]),
        *_appendix(results, told, buffer_months),
    ]
    return Report(
        f"ALCO pack at {results.bank.timeline.as_of}",
        _sharing_chart_data(sheets),
        warnings,
        cautions=cautions,
        beside={SUFFIX: results.answers.closing.to_bytes},
        owner=bank,
        spelled_out=told.spelled_out,
    )


def _results(
    found: Estimated,
    settings: RateSettings,
    questions: Questions,
    previous: Table | None,
    buffer_months: int,
    progress: Progress,
) -> Results:
    opened, bank, prices = found.opened, found.opened.bank, None
    rate_risk = settings.study(bank, stage(progress, 0, 0.35))
    once = rate_risk.tally.once
    liquidity = alco.study_liquidity(bank, opened.stresses, stage(progress, 0.35, 0.45), once)
    if found.given.funding_spreads is not None:
        prices = alco.price_transfers(
            bank, liquidity.profiles, opened.stresses, buffer_months, stage(progress, 0.45, 0.5)
        )
    gauge, rest = opened.gauge(rate_risk, questions.outlook.base), stage(progress, 0.5, 1)
    answers = questions.answer(gauge, found.given, previous, found.last_pack, rest)
    return Results(found, liquidity, rate_risk, prices, answers)


def _appendix(results: Results, warnings: Warnings, buffer_months: int) -> list[Sheet]:
    liquidity, rate_risk, money, bank = (
        results.liquidity,
        results.rates,
        results.money,
        results.bank,
    )
    live = pack_governance.LiveRegister(bank.register)
    prices = [prices_sheet(results.prices, money, buffer_months)] if results.prices else []
    risks = rate_sheets(rate_risk, pack_governance.live_outliers(rate_risk, money))
    first = [
        pack_overview.brief_sheet(results, warnings),
        pack_overview.limits_sheet(results),
        *([results.moves.sheet()] if results.moves else []),
    ]
    return [
        *stale_after(EVERYTHING, first),
        pack_trends.trends_sheet(results),
        *warnings.sheet(results.estimated.cautions),
        *stale_after(pack_governance.LIQUIDITY, liquidity_sheets(liquidity)),
        *stale_after(pack_governance.PRICES, prices),
        *stale_after(pack_governance.RATE_RISK, risks),
        *results.answers.sheets,
        pack_overview.balance_sheet(bank),
        *pack_overview.extract_sheets(results),
        *FamilySheets(liquidity, rate_risk.risk.model, live, money).sheets(),
        *live.sheets(register_links(bank.register, results.validation)),
        *stale_after(["changed_assumptions"], evidence_sheets(results.validation, money)),
        *estimates_sheet(results.estimated.sensitivities),
        pack_governance.live_stresses(liquidity.stresses),
        rules_sheet(bank, rate_risk.risk.currencies),
        pack_governance.checks_sheet(results.checks, liquidity, results.lights),
        key_figures_sheet(results.figures),
    ]


def _sharing_chart_data(sheets: Sequence[Sheet]) -> list[Sheet]:
    """A chart that stands on two sheets draws on one table."""
    tables = {b.title: b for sheet in sheets for b in sheet.blocks if isinstance(b, OutputTable)}
    return [
        replace(
            sheet,
            charts=[
                replace(c, table=tables.setdefault(c.table.title, c.table)) for c in sheet.charts
            ],
        )
        for sheet in sheets
    ]
