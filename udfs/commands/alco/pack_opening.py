"""From a bank's extracts or tables, and its histories, to the bank with its models tested."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from udfs.arguments import Kind, Text
from udfs.commands.alco.attribution import PREVIOUS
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
    INPUTS,
    MODEL_INPUTS,
    OPTION_PATHS,
    RATE_SETTINGS,
    BankInputs,
    Opened,
    RateSettings,
    given_tables,
)
from udfs.functions.rates import QUOTE
from xl_behavior import alco, rates, sample_bank
from xl_behavior.alco.behaviours.evidence import Sensitivity
from xl_behavior.alco.behaviours.spread_evidence import rejected
from xl_behavior.alco.extracts import market
from xl_behavior.alco.measures.comparison import ASSUMPTION, KeyFigures, read_key_figures
from xl_behavior.alco.validation.reach import Reach, reach_of
from xl_behavior.errors import Problems
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Table
from xl_behavior.tables.unread import review

BANK_INPUTS = {
    **{role: given for role, given in INPUTS.items() if role != "indices"},
    **{role: replace(INPUTS[role], unless="sources") for role in ("positions", "curves")},
    "assumptions": replace(
        INPUTS["assumptions"], example=lambda: sample_bank.bank_assumptions(with_histories=True)
    ),
    "previous": PREVIOUS,
    **HISTORY_INPUTS,
    "indices": INPUTS["indices"],
    **{role: given for role, given in MODEL_INPUTS.items() if role not in HISTORY_INPUTS},
    **EXTRACT_INPUTS,
}
BANK_SETTINGS = (
    AS_OF
    | RATE_SETTINGS
    | HISTORY_SETTINGS
    | OPTION_PATHS
    | QUOTE
    | EXIT_SETTINGS
    | EXTRACT_SETTINGS
    | SPREAD_SETTINGS
    | PRICING_SETTINGS
)
BANK_NAME: dict[str, Kind] = {"bank": Text("Your bank's name, for each printed page.")}
SAMPLE_BANK = {"bank": "Sample bank (made up)"}
NEW_SETTINGS = {"deposit_life": "measured", "spread_effect": "estimated", "deposit_pricing": "best"}
NO_BANK = BankInputs(positions=None, curves=None)  # type: ignore[arg-type]
"""The default of a command that can take extracts in their place."""


@dataclass(frozen=True)
class Estimated:
    """A bank whose register is filled from its histories."""

    opened: Opened
    given: BankInputs
    extracts: alco.Extracts | None
    last_pack: KeyFigures | None
    validation: alco.Validation
    cautions: Sequence[str]
    """Warnings on the histories."""
    sensitivities: Sequence[Sensitivity]
    tables: Sequence[Table]
    """All that were given for it."""

    def warnings(self, more: Iterable[str] = (), others: Iterable[Table] = ()) -> list[str]:
        """Ask last, when the ``others`` among the command's tables have been read too."""
        raw = (
            [*self.extracts.warnings, *review(self.extracts.tables.values())]
            if self.extracts
            else []
        )
        found = [*raw, *self.opened.bank.warnings, *more, *review([*self.tables, *others])]
        return list(dict.fromkeys(found))

    def reaches(self, warnings: Sequence[str], cautions: Sequence[str]) -> list[Reach]:
        """In each of the two groups the largest balance comes first."""
        sources = self.extracts.products if self.extracts else {}
        groups = (warnings, [text for text in cautions if text not in warnings])
        found = ([reach_of(text, self.opened.bank, sources) for text in each] for each in groups)
        return [r for group in found for r in sorted(group, key=lambda reach: -reach.balance)]


def estimate_bank(
    histories: Histories,
    settings: RateSettings,
    raw: ExtractInputs,
    given: BankInputs,
    previous: Table | None,
    progress: Progress,
) -> Estimated:
    problems, last_pack, found = Problems(), None, list[alco.Estimation]()
    groups = (given, given.models, histories, raw)
    tables = [*(t for group in groups for t in given_tables(group).values())]
    with problems.gathering():
        last_pack = None if previous is None else read_key_figures(previous)
    extracts = raw.read(given, histories, stage(progress, 0, 0.6))
    curves = market.Curves(tables={"": given.curves} if given.curves is not None else {})
    if extracts:
        given, histories = with_extracts(given, histories, extracts)
        curves, progress = extracts.curves, stage(progress, 0.6, 1)

    def estimator(
        book: alco.Positions, zero_curves: Mapping[str, rates.Curve], faults: Problems
    ) -> Sequence[alco.Estimate]:
        models, seed = given_tables(given.models), settings.simulation.seed
        last = set(last_pack.section(ASSUMPTION).index) if last_pack else set()
        told = stage(progress, 0, 0.9)
        found.append(
            histories.estimate(models, book, zero_curves, faults, curves.past, seed, told, last)
        )
        return found[0].estimates

    opened = given.open(settings, estimator, problems)
    bank, (estimation,) = opened.bank, found
    if last_pack:
        last_pack.require_before(bank.timeline.as_of, bank.reporting_currency)
    validation = alco.validate_models(bank, estimation, stage(progress, 0.9, 1))
    sensitivities = estimation.sensitivities
    cautions = list(dict.fromkeys([*estimation.warnings, *rejected(sensitivities, bank.register)]))
    tables += [] if previous is None else [previous]
    return Estimated(
        opened, given, extracts, last_pack, validation, cautions, sensitivities, tables
    )
