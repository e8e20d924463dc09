"""The pack's sheets on a bank's extracts: the tie to the ledger, and the data's quality."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from udfs.commands.alco.wording import Money, counted
from udfs.reports import Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.extracts.ledger import DIFFERS, NO_DETAIL, NOT_TIED, TIES


def tie_in_words(extracts: alco.Extracts, money: Money) -> str:
    ties, results = extracts.ties, extracts.ties["Result"]
    if ties.empty:
        return "Nothing is tied to a ledger."
    differing, loose = ties[results == DIFFERS], ties[results == NOT_TIED]
    if differing.empty and loose.empty:
        tied = counted((results == TIES).sum(), "account")
        return f"Every product ties to the ledger, on {tied}."
    tied = counted(results.isin([TIES, DIFFERS]).sum(), "account")
    apart = f"{money.currency} {differing['Difference'].abs().sum():,.0f}"
    rest = f" {money.words(loose['Detail'].abs().sum())} has no account." * bool(len(loose))
    return f"The detail differs from the ledger on {len(differing)} of {tied}, by {apart}.{rest}"


def ledger_sheet(extracts: alco.Extracts, money: Money) -> Sheet:
    ties = extracts.ties
    undetailed = ties[(ties["Result"] == NO_DETAIL) & (ties["Side"] == "Asset")]["Ledger"].sum()
    note = f"Amounts in {money.currency}. The difference is the detail less the ledger."
    table = OutputTable(
        "Tie to the ledger", ties, {"*": Format.AMOUNT}, note, alerts=[DIFFERS], cautions=[NOT_TIED]
    )
    return Sheet(
        "Ledger",
        f"{tie_in_words(extracts, money)} Net assets of {money.words(undetailed)} have no detail, "
        "and are taken from the ledger.",
        blocks=[table],
        notes=["A security ties at its book value. The pack is built on the detail."],
    )


def quality_sheet(extracts: alco.Extracts, money: Money, previous: Mapping[str, float]) -> Sheet:
    quality = extracts.quality(previous)
    sums = quality.groupby("What")[["Rows", "Balance"]].sum()

    def told(what: str) -> str:
        rows, balance = sums.loc[what]
        return f"{counted(int(rows), 'row')} ({money.words(balance)})" if rows else "none"

    made = [
        (role, note)
        for role, table in extracts.tables.items()
        for note in table.notes
        if role not in ("positions", "curves") and not note.endswith(", as set.")
    ]
    notes = pd.concat([extracts.notes, pd.DataFrame(made, columns=extracts.notes.columns)])
    whole = ["Rows", "Rows last month"]
    guesses = f" {counted(extracts.guesses, 'row')} of the bank's sheets still carry a guess."
    return Sheet(
        "Data quality",
        f"Read {counted(sums.at['Read', 'Rows'], 'row')}. Left out: {told('Left out')}. With a "
        f"default: {told('Defaulted')}.{guesses * bool(extracts.guesses)}",
        blocks=[
            money.table("Rows by source", quality, whole=whole),
            money.table("Left out and defaulted", extracts.reasons(), whole=whole[:1]),
            OutputTable("Files and columns", notes),
        ],
        notes=[
            "Balances are added up without their signs. A row can have several defaults.",
            "Last month's figures come from the input previous. Without it, what was read stands "
            "beside the extract's own file of the month before.",
        ],
    )
