"""The sheets and tables that several ALCO reports have: register, stresses, rules and lights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import pandas as pd

from udfs.commands.alco.wording import (
    counted,
    indicator_format,
    indicator_in_words,
    joined,
    lower_first,
)
from udfs.reports import Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.book.stresses import stress_table
from xl_behavior.alco.measures.indicators import Limit


def register_sheet(register: alco.Register, table: OutputTable | None = None) -> list[Sheet]:
    """None if no position has a behavioural model."""
    if register.frame.empty:
        return []
    bases = register.frame["Basis"].value_counts()
    finding = (
        f"Of {counted(len(register.frame), 'assumption')} in force, {bases.get('Approved', 0)} "
        f"are approved, {bases.get('Estimated', 0)} are estimates, and {bases.get('Default', 0)} "
        "are defaults. An approved value wins over an estimate."
    )
    table = table or OutputTable("Register", register.frame, {"*": Format.FACTOR}, alerts=["Fails"])
    note = (
        "Run-off and drawings never fall with the horizon or the level: where a shorter horizon "
        "has a larger share, the projection uses that one."
    )
    return [Sheet("Register", finding, blocks=[table], notes=[note]), *_fitted_sheet(register)]


def _fitted_sheet(register: alco.Register) -> list[Sheet]:
    tables = [
        OutputTable(
            f"{each.model} of {each.product} {each.currency}",
            each.frame,
            {"*": "General"},
            f"From {each.source}. {each.back_test}.",
        )
        for each in register.fitted
    ]
    drive = "drives" if len(tables) == 1 else "drive"
    finding = (
        f"Beside the register, {counted(len(tables), 'table')} of parameters {drive} the flows."
    )
    return [Sheet("Model parameters", finding, blocks=tables)] if tables else []


def stresses_table(stresses: Sequence[alco.Stress], title: str = "Stresses") -> OutputTable:
    frame = stress_table(stresses)
    return OutputTable(title, frame, dict.fromkeys(frame.columns[1:], Format.SHARE))


def stresses_sheet(stresses: Sequence[alco.Stress], table: OutputTable | None = None) -> Sheet:
    own = list(stresses) != list(alco.STARTING_STRESSES)
    whose = "the bank's own" if own else "starting values, which no supervisor prescribes"
    return Sheet(
        "Stresses",
        f"The liquidity stresses are {whose}. Without stress, run-off is at 95% confidence and "
        "drawings are at their mean.",
        blocks=[table or stresses_table(stresses)],
        notes=[
            "Extra run-off is a further share of core deposits that leaves evenly over 30 days, "
            "since few banks have a run in their own history. Uninsured run-off is the same, of "
            "what is not insured. Cash has no haircut."
        ],
    )


def regime_in_words(regime: alco.Regime) -> str:
    floor = "the EU floor" if regime.floored else "no floor"
    return (
        f"{regime.name} regime: shock sizes of {regime.shock_version}, {floor} on shocked rates, "
        f"and gains in other currencies counted at {regime.gain_weight:.0%}."
    )


def rules_sheet(bank: alco.Bank, shocked: Sequence[str] = ()) -> Sheet:
    """With the shock sizes of the ``shocked`` currencies."""
    rules, frame = bank.rules, bank.rules.table()
    if not shocked:
        frame = frame[frame["Rule"].str.startswith("LCR")]
    blocks = [
        OutputTable(
            "Rules used", frame, {"Value": Format.FACTOR}, cautions=["Overridden", "Not checked"]
        )
    ]
    finding = f"The supervisors' figures, with {len(rules.overrides) or 'none'} overridden."
    if shocked:
        sources = dict.fromkeys(shocked, f"Version {rules.regime.shock_version}")
        sources |= {code: "Overridden" for code in shocked if code in rules.own_sizes}
        rows = [(code, *vars(rules.sizes(code)).values(), sources[code]) for code in shocked]
        sizes = pd.DataFrame(rows, columns=["Currency", "Parallel", "Short", "Long", "Source"])
        formats = dict.fromkeys(sizes.columns[1:4], Format.WHOLE)
        blocks.insert(0, OutputTable("Shock sizes in bp", sizes, formats, cautions=["Overridden"]))
        finding += f" {regime_in_words(rules.regime)}"
    note = "Check them against your supervisor's text. The inputs rules and shock_sizes override."
    return Sheet("Rules", finding, blocks=blocks, notes=[note])


def lights_table(lights: pd.DataFrame, limits: Mapping[str, Limit]) -> OutputTable:
    starting = sum(not limits[name].own for name in lights["Indicator"])
    note = f"{starting} of these limits are starting values. Give your own as the input limits."
    numbers = ["Value", "Last pack", "Early warning", "Limit"]
    return OutputTable(
        "Early warnings",
        lights,
        {"*": Format.SHARE},
        note * bool(starting),
        row_formats=dict.fromkeys(numbers, tuple(map(indicator_format, lights["Indicator"]))),
        alerts=["Breach"],
        cautions=["Warning"],
    )


def lights_in_words(lights: pd.DataFrame) -> str:
    sentences = []
    for light, column, verb in (
        ("Breach", "Limit", "In breach"),
        ("Warning", "Early warning", "Past the early warning"),
    ):
        items = [
            f"{lower_first(row['Indicator'])} ({indicator_in_words(row['Indicator'], row['Value'])}"
            f" against {indicator_in_words(row['Indicator'], row[column])})"
            for _, row in lights[lights["Light"] == light].iterrows()
        ]
        if items:
            sentences.append(f"{verb}: {joined(items)}.")
        elif light == "Breach":
            sentences.append("No limit is breached.")
    return " ".join(sentences)
