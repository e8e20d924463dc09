"""The command that projects and stresses liquidity."""

from __future__ import annotations

from udfs.command import command
from udfs.commands.alco import common_sheets
from udfs.commands.alco.inputs import AS_OF, BankInputs, inputs
from udfs.commands.alco.liquidity_sheets import liquidity_sheets
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import Report
from xl_behavior import alco
from xl_behavior.alco.measures.indicators import lights
from xl_behavior.progress import Progress, silent


@command(
    "Liquidity",
    Family.ALCO,
    inputs("positions", "assumptions", "curves", "fx_rates", "stresses", "limits", "rules"),
    AS_OF | QUOTE,
)
def liquidity(given: BankInputs = BankInputs(curves=None), progress: Progress = silent) -> Report:
    """The maturity ladder by contract and by behaviour, how long the buffer lasts under stress,
    early warnings, and 30-day outflows beside the LCR's rates."""
    opened = given.open()
    bank = opened.bank
    study = alco.study_liquidity(bank, opened.stresses, progress)
    table = common_sheets.lights_table(lights(study.indicators, opened.limits), opened.limits)
    sheets = [
        *liquidity_sheets(study, table),
        common_sheets.stresses_sheet(opened.stresses),
        *common_sheets.register_sheet(bank.register),
        common_sheets.rules_sheet(bank),
    ]
    return Report(f"Liquidity risk at {bank.timeline.as_of}", sheets, bank.warnings)
