"""The sheet on depositors who move when the market pays more than their account."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.commands.alco.wording import Money, counted, joined
from udfs.reports import Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.behaviours.evidence import Sensitivity
from xl_behavior.alco.book.migration import SENSITIVITY, SHARE
from xl_behavior.alco.measures.spread_study import AS_RUN, USUAL, WITHOUT
from xl_behavior.deposits.balances.spread_model import USUAL_SENSITIVITY

NAME, UP = "Depositors who move", "Parallel up"
_NAMED = 2
_WHAT = {"EVE": "economic value", "NII": "a year's income"}


def spreads_in_words(study: alco.SpreadStudy, money: Money) -> str:
    """What the sensitivities in force cost, and what those that are left out would."""
    changes, sentences = study.changes.set_index(["Case", "Measure"])[UP], []

    def cost(before: str, after: str) -> str:
        added = changes[after] - changes[before]
        parts, verb = [], ""
        for measure, what in _WHAT.items():
            said, verb = verb, "add " if added[measure] > 0 else "cost "
            parts.append(f"{verb * (verb != said)}{money.words(abs(added[measure]))} of {what}")
        return f"{joined(parts)} under {UP.lower()}"

    if WITHOUT in changes:
        sentences.append(f"In the modelled method, depositors who move {cost(WITHOUT, AS_RUN)}.")
    if names := study.left_out:
        whose = joined(names) if len(names) <= _NAMED else counted(len(names), "product")
        sentences.append(
            f"The {SENSITIVITY} of {whose} is left out, so it is 0, and no depositor there moves "
            f"as rates rise. Modelled at {USUAL_SENSITIVITY:g}, it would {cost(AS_RUN, USUAL)}."
        )
    return " ".join(sentences)


def spread_sheet(study: alco.SpreadStudy, money: Money) -> list[Sheet]:
    """None if no deposit has a model that can react."""
    if study.products.empty:
        return []
    charts, changes = [], study.changes
    for measure, what in _WHAT.items():
        rows = changes[changes["Measure"] == measure].set_index("Case")[list(alco.SCENARIOS)]
        frame = rows.T.rename_axis(index="Scenario", columns=None).reset_index()
        table = money.table(f"{measure} by sensitivity", frame)
        charts.append(money.chart(f"Change in {what}", table, rows.index, "column"))
    note = (
        "By the modelled method: the base case, then each change. Currencies net, but for the "
        "worst loss, which is positive and as the outlier test counts it."
    )
    products = money.table("Spread sensitivities", study.products, shares=[SHARE])
    tables = [
        money.table("Cost of the spread", changes, note),
        replace(products, formats={**products.formats, SENSITIVITY: "0.000"}, cautions=["Default"]),
    ]
    if len(study.moves):
        note = "The change in 12 months, on a constant balance sheet. Each currency sums to 0."
        tables.append(money.table("Money that moves", study.moves, note))
    notes = [
        "The spread is the one-month rate less the rate paid, smoothed over 24 months. A "
        "sensitivity of 0.1 takes about 10% off a balance for each lasting point of it, and 4% in "
        "the first year. US totals give 0.08 to 0.13. For term deposits it moves the log-odds.",
        "Money that moves to another product is paid that product's rate, and leaves the bank when "
        "it would have. In EVE and NII it stays on the line of the product that it came from. In "
        "NII, what leaves the bank is replaced at the one-month rate.",
        "The standardised method does not change. Strike balances and a replicating portfolio "
        "have their own answer to rates, and take no sensitivity.",
    ]
    return [Sheet(NAME, spreads_in_words(study, money), charts, tables, notes)]


def estimates_sheet(found: Sequence[Sensitivity]) -> list[Sheet]:
    """What the pack's histories tell of the sensitivities, if it has any."""
    columns = [name.capitalize().replace("_", "-") for name in Sensitivity._fields]
    frame = pd.DataFrame(found, columns=columns)
    note = "With 95% intervals. An estimate can be used only if its interval is above 0."
    title = "Sensitivities from the histories"
    table = OutputTable(title, frame, {"*": Format.FACTOR}, note, alerts=["Fails"])
    shown = list(dict.fromkeys(f"{e.product} in {e.currency}" for e in found if e.lower > 0))
    finding = (
        f"The histories show that the spread moves {joined(shown)}."
        if shown
        else f"No history shows that the spread moves a deposit. Type each {SENSITIVITY} instead."
    )
    return [Sheet("Spread estimates", finding, blocks=[table])] if found else []
