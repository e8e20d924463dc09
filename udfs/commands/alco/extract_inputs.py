"""The pack's inputs for a bank's raw extracts, which stand in for its positions and histories."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace

from udfs.arguments import Date, Kind
from udfs.command import Input
from udfs.commands.alco.histories import Histories
from udfs.commands.alco.inputs import BankInputs, given_tables
from xl_behavior import alco
from xl_behavior.alco.extracts import fields
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

_HELP = {
    "sources": "In place of positions: one row for each raw extract. Onboard drafts it.",
    "mapping": "Goes with sources: which of an extract's columns is which of ours.",
    "codes": "Goes with sources: what each value of a coded column means.",
    "products": "Goes with sources: each product code's side, model, terms and ledger account.",
}
EXTRACT_INPUTS = {
    role: Input(_HELP[role], columns=columns, sheet=role) for role, columns in fields.SHEETS.items()
}
EXTRACT_SETTINGS: dict[str, Kind] = {
    "typed_on": Date(
        "With sources: the day for which fixings and floating rates were typed in. In a later "
        "month they move as the curve has."
    )
}


@dataclass(frozen=True)
class ExtractInputs:
    sources: Table | None = None
    mapping: Table | None = None
    codes: Table | None = None
    products: Table | None = None
    typed_on: dt.date | None = None

    def read(
        self, bank: BankInputs, past: Histories | None = None, progress: Progress = silent
    ) -> alco.Extracts | None:
        """None for a bank that gives its positions itself. Without ``past``, no history is read."""
        needed = (
            ("sources", "mapping", "products") if given_tables(self) else ("positions", "curves")
        )
        given, problems = given_tables(self) | given_tables(bank), Problems()
        for role in (role for role in needed if role not in given):
            problems.add(f"{role}: this input is missing. Give it, or start with Onboard.")
        problems.raise_any()
        if self.sources is None or self.mapping is None or self.products is None:
            return None
        extracts = alco.read_extracts(
            self.sources,
            self.mapping,
            self.codes,
            self.products,
            as_of=bank.as_of,
            given=given | given_tables(bank.models) | given_tables(past or Histories()),
            typed_on=self.typed_on,
            histories=past is not None,
            progress=progress,
        )
        if past and fields.CURVES not in given | dict(extracts.tables):
            raise InputError("curves: this input is missing. Give it, or a source that feeds it.")
        return extracts


def with_extracts(
    bank: BankInputs, past: Histories, extracts: alco.Extracts
) -> tuple[BankInputs, Histories]:
    """Each group with those of the extracts' tables that it takes."""
    own, models, histories = (
        {role: table for role, table in extracts.tables.items() if hasattr(group, role)}
        for group in (bank, bank.models, past)
    )
    filled = replace(bank, **own, models=replace(bank.models, **models), as_of=extracts.as_of)  # type: ignore[arg-type]
    quote = "" if fields.CURVES in own else bank.quote
    return replace(filled, quote=quote), replace(past, **histories)  # type: ignore[arg-type]
