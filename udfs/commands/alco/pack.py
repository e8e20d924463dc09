"""The command that makes the whole ALCO pack."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from udfs.command import command
from udfs.commands.alco import pack_governance
from udfs.commands.alco.attribution import PREVIOUS
from udfs.commands.alco.common_sheets import rules_sheet
from udfs.commands.alco.extract_inputs import (
    EXTRACT_INPUTS,
    EXTRACT_SETTINGS,
    ExtractInputs,
    with_extracts,
)
from udfs.commands.alco.histories import (
    EXIT_SETTINGS,
    HISTORY_INPUTS,
    HISTORY_SETTINGS,
    PRICING_SETTINGS,
    SPREAD_SETTINGS,
    Histories,
)
from udfs.commands.alco.inputs import (
    AS_OF,
    BUFFER_MONTHS,
    INPUTS,
    MODEL_INPUTS,
    OPTION_PATHS,
    RATE_SETTINGS,
    BankInputs,
    RateSettings,
    given_tables,
)
from udfs.commands.alco.liquidity_sheets import liquidity_sheets
from udfs.commands.alco.pack_families import FamilySheets
from udfs.commands.alco.pack_governance import stale_after
from udfs.commands.alco.pack_moves import key_figures_sheet
from udfs.commands.alco.pack_questions import QUESTION_INPUTS, QUESTION_SETTINGS, Questions
from udfs.commands.alco.pack_summary import Summary, balance_sheet
from udfs.commands.alco.rate_sheets import rate_sheets
from udfs.commands.alco.spread_sheet import estimates_sheet
from udfs.commands.alco.transfer_pricing import prices_sheet
from udfs.commands.alco.wording import counted
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import OutputTable, Report, Sheet
from xl_behavior import alco, rates, sample_bank
from xl_behavior.alco import Estimate, Positions
from xl_behavior.alco.behaviours.evidence import Sensitivity
from xl_behavior.alco.behaviours.spread_evidence import rejected
from xl_behavior.alco.extracts import market
from xl_behavior.alco.measures.checks import failed_checks
from xl_behavior.alco.measures.comparison import ASSUMPTION, read_key_figures
from xl_behavior.alco.measures.month_end import SUFFIX
from xl_behavior.errors import Problems
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

_INPUTS = {
    **{role: given for role, given in INPUTS.items() if role != "indices"},
    "assumptions": replace(
        INPUTS["assumptions"], example=lambda: sample_bank.bank_assumptions(with_histories=True)
    ),
    "previous": PREVIOUS,
    **HISTORY_INPUTS,
    "indices": INPUTS["indices"],
    **{role: given for role, given in MODEL_INPUTS.items() if role not in HISTORY_INPUTS},
    **EXTRACT_INPUTS,
    **QUESTION_INPUTS,
}


@command(
    "ALCO pack",
    Family.ALCO,
    _INPUTS,
    AS_OF
    | RATE_SETTINGS
    | BUFFER_MONTHS
    | HISTORY_SETTINGS
    | OPTION_PATHS
    | QUOTE
    | EXIT_SETTINGS
    | EXTRACT_SETTINGS
    | SPREAD_SETTINGS
    | PRICING_SETTINGS
    | QUESTION_SETTINGS,
    new_settings={
        "deposit_life": "measured",
        "spread_effect": "estimated",
        "deposit_pricing": "best",
    },
)
def alco_pack(
    histories: Histories,
    settings: RateSettings,
    raw: ExtractInputs,
    questions: Questions,
    given: BankInputs = BankInputs(positions=None, curves=None),  # type: ignore[arg-type]
    previous: Table | None = None,
    buffer_months: int = 12,
    progress: Progress = silent,
) -> Report:
    """The committee's monthly pack: a one-page summary, liquidity, transfer prices, rate risk,
    earnings, breaking points, each behavioural model, the register, and why figures moved."""
    problems, last_pack = Problems(), None
    cautions: list[str] = []
    sensitivities: list[Sensitivity] = []
    with problems.gathering():
        last_pack = None if previous is None else read_key_figures(previous)
    extracts = raw.read(given, histories, stage(progress, 0, 0.4))
    curves = market.Curves(tables={"": given.curves} if given.curves is not None else {})
    if extracts:
        given, histories = with_extracts(given, histories, extracts)
        curves, progress = extracts.curves, stage(progress, 0.4, 1)

    def estimator(
        book: Positions, zero_curves: Mapping[str, rates.Curve], found: Problems
    ) -> Sequence[Estimate]:
        models, seed = given_tables(given.models), settings.simulation.seed
        last = set(last_pack.section(ASSUMPTION).index) if last_pack else set()
        estimation = histories.estimate(
            models, book, zero_curves, found, curves.past, seed, stage(progress, 0, 0.3), last
        )
        cautions.extend(dict.fromkeys(estimation.warnings))
        sensitivities.extend(estimation.sensitivities)
        return estimation.estimates

    opened = given.open(settings, estimator, problems)
    bank, prices = opened.bank, None
    cautions += rejected(sensitivities, bank.register)
    if last_pack:
        last_pack.require_before(bank.timeline.as_of, bank.reporting_currency)
    liquidity = alco.study_liquidity(bank, opened.stresses, stage(progress, 0.3, 0.35))
    rate_risk = settings.study(bank, stage(progress, 0.35, 0.6))
    if given.funding_spreads is not None:
        prices = alco.price_transfers(
            bank, liquidity.profiles, opened.stresses, buffer_months, stage(progress, 0.6, 0.65)
        )
    gauge = opened.gauge(rate_risk, questions.outlook.base)
    answers = questions.answer(gauge, given, previous, last_pack, stage(progress, 0.65, 1))
    summary = Summary(liquidity, rate_risk, prices, opened.limits, answers, last_pack, extracts)
    sheets = _sheets(summary, buffer_months, cautions, sensitivities)
    unlike = summary.figures.unlike(last_pack) if last_pack else []
    raw_doubts = [*extracts.warnings, *review(extracts.tables.values())] if extracts else []
    warnings = list(dict.fromkeys([*raw_doubts, *bank.warnings, *unlike, *answers.warnings]))
    title, book = f"ALCO pack at {bank.timeline.as_of}", {SUFFIX: answers.closing.to_bytes}
    return Report(title, sheets, warnings, cautions=cautions, beside=book)


def _sheets(
    summary: Summary,
    buffer_months: int,
    cautions: Sequence[str],
    sensitivities: Sequence[Sensitivity],
) -> list[Sheet]:
    liquidity, rate_risk, money = summary.liquidity, summary.rates, summary.money
    checks = alco.reconcile(liquidity, rate_risk)
    live = pack_governance.LiveRegister(liquidity.bank.register)
    first = summary.sheet(failed_checks(checks), cautions)
    prices = [prices_sheet(summary.prices, money, buffer_months)] if summary.prices else []
    risks = rate_sheets(rate_risk, pack_governance.live_outliers(rate_risk, money))
    sheets = [
        *stale_after(
            pack_governance.EVERYTHING, [first, *([summary.moves.sheet()] if summary.moves else [])]
        ),
        *stale_after(pack_governance.LIQUIDITY, liquidity_sheets(liquidity)),
        *stale_after(pack_governance.PRICES, prices),
        *stale_after(pack_governance.RATE_RISK, risks),
        *summary.answers.sheets,
        balance_sheet(liquidity.bank),
        *summary.extract_sheets(),
        *FamilySheets(liquidity, rate_risk.risk.model, live, money).sheets(),
        *live.sheets(),
        *estimates_sheet(sensitivities),
        pack_governance.live_stresses(liquidity.stresses),
        rules_sheet(liquidity.bank, rate_risk.risk.currencies),
        pack_governance.checks_sheet(checks, liquidity, summary.lights),
        *_warnings_sheet(cautions),
        key_figures_sheet(summary.figures),
    ]
    return _sharing_chart_data(sheets)


def _warnings_sheet(cautions: Sequence[str]) -> list[Sheet]:
    table = OutputTable("Warnings on the histories", pd.DataFrame({"Warning": cautions}))
    finding = f"The estimates come with {counted(len(cautions), 'warning')}."
    return [Sheet("Warnings", finding, blocks=[table])] if cautions else []


def _sharing_chart_data(sheets: Sequence[Sheet]) -> list[Sheet]:
    """A chart that stands on two sheets draws on one table."""
    tables: dict[str, OutputTable] = {}
    return [
        replace(
            sheet,
            charts=[
                replace(c, table=tables.setdefault(c.table.title, c.table)) for c in sheet.charts
            ],
        )
        for sheet in sheets
    ]
