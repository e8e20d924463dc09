"""The tables of a validation, as the pack and the command validate both show them."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.commands.alco.wording import Money, counted, joined
from udfs.reports import Format, OutputTable, Place, Sheet
from xl_behavior import alco
from xl_behavior.alco.behaviours.tracks import BACK_TEST
from xl_behavior.alco.validation.findings import FAILS, HOLDS, SERIES, TOO_LITTLE
from xl_behavior.alco.validation.verdicts import KEYS

VERDICTS, DATA, HISTORIES = "Verdicts", "Data behind the models", "Histories and forecasts"
NOT_INDEPENDENT = "It is evidence for a validator, and no independent validation."
FINE = "0.000%"
_ORDER = {FAILS: 0, TOO_LITTLE: 1, HOLDS: 2}
_VERBS = {FAILS: ("fails", "fail"), HOLDS: ("holds", "hold"), TOO_LITTLE: ("has", "have")}


def verdicts_in_words(validation: alco.Validation, money: Money, model: str = "") -> str:
    """Of all models, or of one."""
    rows = validation.overall
    rows = rows[rows["Model"] == model] if model else rows
    if rows.empty:
        return "No position has a behavioural model."
    parts = [
        f"{len(own)} {verbs[len(own) > 1]}{' too little data' * (result == TOO_LITTLE)} "
        f"({money.words(_exposure(own))})"
        for result, verbs in _VERBS.items()
        if len(own := rows[rows["Result"] == result])
    ]
    what = counted(len(rows), "product" if model else "model")
    return f"Of {what}{'' if model else ', counted by product'}, {joined(parts)}."


def _exposure(rows: pd.DataFrame) -> float:
    """A deposit has a model of its balance and one of its rate, and counts once."""
    return float(rows.groupby(KEYS[:2])[["Balance", "Undrawn"]].max().sum(axis=None))


def lit(table: OutputTable) -> OutputTable:
    return replace(table, alerts=[FAILS], cautions=[TOO_LITTLE])


def first_rows(frame: pd.DataFrame, keys: list[str]) -> dict[tuple[str, ...], int]:
    """The place of the first row that has each combination."""
    rows = list(map(tuple, frame[keys].to_numpy()))
    return {key: place for place, key in reversed(list(enumerate(rows)))}


def overall_table(validation: alco.Validation, money: Money) -> OutputTable:
    """Those that fail come first, and in each group the largest."""
    frame = validation.overall.assign(Balance=lambda own: own["Balance"] + own["Undrawn"])
    frame = frame.drop(columns="Undrawn").sort_values("Balance", ascending=False, kind="stable")
    frame = frame.sort_values("Result", key=lambda own: own.map(_ORDER), kind="stable")
    note = "A balance includes undrawn limits."
    return lit(money.table("Verdict by model", frame.reset_index(drop=True), note))


def verdicts_table(validation: alco.Validation) -> OutputTable:
    return lit(OutputTable(VERDICTS, validation.verdicts))


def data_table(validation: alco.Validation) -> OutputTable:
    """Each figure leads to its history."""
    keys = [*KEYS, "Figure"]
    starts = first_rows(validation.series, keys)
    rows = (starts.get(tuple(key)) for key in validation.data[keys].to_numpy())
    links = [None if row is None else Place(HISTORIES, row) for row in rows]
    dates = dict.fromkeys(["First", "Last"], Format.DATE)
    return OutputTable(DATA, validation.data, dates, links={"Figure": links})


def histories_sheet(validation: alco.Validation) -> list[Sheet]:
    formats = {"Period": Format.DATE, **dict.fromkeys(SERIES, FINE)}
    finding = (
        "Each model's main figure as it came, as the values in force have it, and as it was "
        "forecast by a fit that had not seen it."
    )
    table = OutputTable(HISTORIES, validation.series, formats)
    return [Sheet("Histories", finding, blocks=[table])] * bool(len(validation.series))


def evidence_sheets(validation: alco.Validation, money: Money) -> list[Sheet]:
    """For the pack's appendix."""
    if validation.verdicts.empty:
        return []
    finding = f"{verdicts_in_words(validation, money)} {NOT_INDEPENDENT}"
    return [
        Sheet("Models", finding, blocks=[overall_table(validation, money)]),
        Sheet(VERDICTS, "Each test of each model.", blocks=[verdicts_table(validation)]),
        Sheet("Model data", "What each model is tested on.", blocks=[data_table(validation)]),
        *histories_sheet(validation),
    ]


def register_links(register: alco.Register, validation: alco.Validation) -> dict[str, list[Place]]:
    """From each assumption to its model's data and back-test."""
    tests, keys = validation.verdicts, list(map(tuple, register.frame[KEYS].to_numpy()))
    data, tested = first_rows(validation.data, KEYS), first_rows(tests, [*KEYS, "Test"])
    return {
        "Source": [Place(DATA, data.get(key)) for key in keys],
        "Back-test": [Place(VERDICTS, tested.get((*key, BACK_TEST))) for key in keys],
    }
