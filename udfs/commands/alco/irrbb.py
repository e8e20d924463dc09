"""The command that measures interest-rate risk in the banking book."""

from __future__ import annotations

from udfs.command import command
from udfs.commands.alco.common_sheets import register_sheet, rules_sheet
from udfs.commands.alco.inputs import (
    AS_OF,
    INPUTS,
    OPTION_PATHS,
    RATE_SETTINGS,
    BankInputs,
    RateSettings,
    inputs,
)
from udfs.commands.alco.rate_sheets import rate_sheets
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import Report
from xl_behavior.progress import Progress, silent


@command(
    "Interest-rate risk",
    Family.ALCO,
    inputs("positions", "curves", "assumptions", "fx_rates", "rules", "shock_sizes")
    | {"limits": INPUTS["limits"]},
    RATE_SETTINGS | AS_OF | OPTION_PATHS | QUOTE,
)
def irrbb(given: BankInputs, settings: RateSettings, progress: Progress = silent) -> Report:
    """The change in economic value and in a year's income under the six Basel shocks, with and
    without behaviour: outlier tests, value to 400 bp, key rates, earnings at risk and a tornado."""
    opened = given.open(settings)
    bank, study = opened.bank, settings.study(opened.bank, progress)
    lights = opened.gauge(study).lights_by_shock(on_value=True)
    sheets = [
        *rate_sheets(study, lights=lights),
        *register_sheet(bank.register),
        rules_sheet(bank, study.risk.currencies),
    ]
    return Report(f"Interest-rate risk at {bank.timeline.as_of}", sheets, bank.warnings)
