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
        parts = [
            f"{'gain' if added[m] > 0 else 'cost'} {money.words(abs(added[m]))} of {what}"
            for m, what in _WHAT.items()
        ]
        return f"{joined(parts)} in the modelled {UP.lower()}"

    if WITHOUT in changes:
        sentences.append(f"Depositors who move {cost(WITHOUT, AS_RUN)}.")
    if names := study.left_out:
        whose = joined(names) if len(names) <= _NAMED else counted(len(names), "product")
        sentences.append(
            f"The {SENSITIVITY} of {whose} is left out, so it is 0, and no depositor there moves "
            f"as rates rise. One of {USUAL_SENSITIVITY:g} would {cost(AS_RUN, USUAL)}."
        )
    return " ".join(sentences)


def spread_sheet(
    study: alco.SpreadStudy, money: Money, found: Sequence[Sensitivity] = ()
) -> list[Sheet]:
    """None if no deposit has a model that can react. ``found`` is what the histories tell."""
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
    if found:
        columns = [name.capitalize().replace("_", "-") for name in Sensitivity._fields]
        note = "With 95% intervals. An estimate is used only if its interval is above 0."
        frame = pd.DataFrame(found, columns=columns)
        title = "Sensitivities from the histories"
        tables.append(OutputTable(title, frame, {"*": Format.FACTOR}, note, alerts=["Fails"]))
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
