"""The command that writes the file which a bank's model validator asks for."""

from __future__ import annotations

from dataclasses import replace

from udfs.command import command
from udfs.commands.alco import validation_sheets as shared
from udfs.commands.alco.extract_inputs import ExtractInputs
from udfs.commands.alco.histories import Histories
from udfs.commands.alco.inputs import BankInputs, RateSettings
from udfs.commands.alco.pack_opening import (
    BANK_INPUTS,
    BANK_NAME,
    BANK_SETTINGS,
    NEW_SETTINGS,
    NO_BANK,
    SAMPLE_BANK,
    estimate_bank,
)
from udfs.commands.alco.validation_chapters import Chapter
from udfs.commands.alco.warning_sheets import Warnings
from udfs.commands.alco.wording import SIGNED, Money
from udfs.family import Family
from udfs.reports import Format, OutputTable, Place, Report, Sheet
from xl_behavior import alco
from xl_behavior.alco.validation import effects
from xl_behavior.alco.validation.findings import FEWEST_PERIODS, FEWEST_TO_SPLIT, LEVEL
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables import Table

_RULES = (
    "Each model has three tests: whether the values in force agree with its history, whether it "
    "forecasts later periods worse than a naive rule, and whether the history has a break. They "
    f"share a chance of {LEVEL:.0%} of failing a right model.",
    "A test holds only if it could have told the truth from half or double of it. If not, its "
    f"result is Too little data. That takes at least {FEWEST_PERIODS} periods for the values in "
    f"force, and {FEWEST_TO_SPLIT} for the other two.",
)


@command(
    "Validate",
    Family.ALCO,
    {r: given for r, given in BANK_INPUTS.items() if r not in ("funding_spreads", "limits")},
    BANK_SETTINGS | BANK_NAME,
    SAMPLE_BANK,
    NEW_SETTINGS,
    takes_sheet_of="alco-pack",
)
def validate(
    histories: Histories,
    settings: RateSettings,
    raw: ExtractInputs,
    given: BankInputs = NO_BANK,
    previous: Table | None = None,
    bank: str = "",
    progress: Progress = silent,
) -> Report:
    """Evidence for a model validator: for each behaviour in force, its data, method, estimates,
    back-test, stability, effect and limits, and a verdict by stated thresholds."""
    found = estimate_bank(histories, settings, raw, given, previous, stage(progress, 0, 0.6))
    held, validation, money = found.opened.bank, found.validation, Money.of(found.opened.bank)
    gauge = found.opened.gauge(settings.model(held))
    moved = effects.model_effects(gauge, validation, settings.swing, stage(progress, 0.6, 1))
    warnings = found.warnings()
    told, models = (
        Warnings(found.reaches(warnings, found.cautions), money),
        alco.declared_behaviours(),
    )
    chapters = {
        name: Chapter(models[name], held, validation, moved, told.reaches).sheet()
        for name in validation.balances["Model"].unique()
    }
    overall = shared.overall_table(validation, money)
    links = [Place(chapters[name].name) for name in overall.frame["Model"]]
    first = Sheet(
        "Summary",
        f"{shared.verdicts_in_words(validation, money)} {shared.NOT_INDEPENDENT}",
        blocks=[replace(overall, links={"Model": links}), *told.in_brief()],
        notes=_RULES,
        kind="front",
    )
    today = dict(zip(effects.MEASURES, effects.measures_of(gauge), strict=True))
    note = "Each figure is a change from: " + "; ".join(
        f"{name} {value:.0f}" if name == effects.SURVIVAL else f"{name} {money.number(value)}"
        for name, value in today.items()
    )
    whole = money.table("Effects", moved, f"{note}.")
    tables = [
        shared.verdicts_table(validation),
        OutputTable("Estimates", validation.estimates, {"*": Format.FACTOR}),
        replace(whole, formats={**whole.formats, effects.SURVIVAL: SIGNED}),
        shared.data_table(validation),
    ]
    sheets = [
        first,
        *chapters.values(),
        *(Sheet(table.title, "Of all chapters, in one table.", blocks=[table]) for table in tables),
        *shared.histories_sheet(validation),
        *told.sheet(found.cautions),
    ]
    title = f"Model validation at {held.timeline.as_of}"
    return Report(
        title, sheets, warnings, cautions=found.cautions, owner=bank, spelled_out=told.spelled_out
    )
