"""The command that measures interest-rate risk in the banking book."""

from __future__ import annotations

import datetime as dt

from udfs.command import command
from udfs.commands.alco.common_sheets import register_sheet, rules_sheet
from udfs.commands.alco.inputs import (
    AS_OF,
    RATE_SETTINGS,
    ModelTables,
    RateSettings,
    given_tables,
    inputs,
    open_inputs,
)
from udfs.commands.alco.rate_sheets import rate_sheets
from udfs.family import Family
from udfs.reports import Report
from xl_behavior.progress import Progress, silent
from xl_behavior.tables.table import Table


@command(
    "Interest-rate risk",
    Family.ALCO,
    inputs("positions", "curves", "assumptions", "fx_rates", "rules", "shock_sizes"),
    RATE_SETTINGS | AS_OF,
)
def irrbb(
    settings: RateSettings,
    models: ModelTables,
    positions: Table,
    curves: Table,
    assumptions: Table | None = None,
    fx_rates: Table | None = None,
    rules: Table | None = None,
    shock_sizes: Table | None = None,
    indices: Table | None = None,
    as_of: dt.date | None = None,
    progress: Progress = silent,
) -> Report:
    """The change in economic value and in a year's income under the six Basel shocks, with and
    without behaviour: outlier tests, deposit caps, earnings at risk and a tornado."""
    tables = {
        "positions": positions,
        "assumptions": assumptions,
        "fx_rates": fx_rates,
        "curves": curves,
        "indices": indices,
    }
    bank = open_inputs(
        as_of,
        settings,
        rules=rules,
        shock_sizes=shock_sizes,
        model_tables=given_tables(models),
        **tables,
    ).bank
    study = settings.study(bank, progress)
    sheets = [
        *rate_sheets(study),
        *register_sheet(bank.register),
        rules_sheet(bank, study.risk.currencies),
    ]
    return Report(f"Interest-rate risk at {bank.timeline.as_of}", sheets, bank.warnings)
