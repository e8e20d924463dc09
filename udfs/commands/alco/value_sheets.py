"""The sheets on value from -400 to +400 bp, and on key rates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.commands.alco.common_sheets import lights_in_words
from udfs.commands.alco.wording import SIGNED, Money, joined
from udfs.reports import Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.key_rates import KEY_MONTHS
from xl_behavior.alco.measures.shock_values import at_book, is_share


def shock_limits_table(lights: pd.DataFrame) -> list[OutputTable]:
    note = "A loss is a share of the base case."
    table = OutputTable("Limits by shock", lights, {"*": Format.SHARE}, note)
    return [replace(table, alerts=["Breach"], cautions=["Warning"])] * bool(len(lights))


def value_sheets(study: alco.RateStudy, money: Money, lights: pd.DataFrame | None) -> list[Sheet]:
    """``lights`` are those of the bank's limits by shock, if they are to stand here."""
    return [_by_shock(study, money, lights), _key_rates(study, money)]


def _by_shock(study: alco.RateStudy, money: Money, lights: pd.DataFrame | None) -> Sheet:
    frame, model = study.values.set_index("Shock in bp"), study.risk.model
    worst, base = frame.loc[frame["EVE"].idxmin()], frame.loc[0]

    def stands(row: pd.Series) -> str:
        ratio = f", or {row['EVE ratio']:.1%} of assets" * bool(pd.notna(row["EVE ratio"]))
        return money.words(row["EVE"]) + ratio

    finding = f"Economic value of equity (EVE) is {stands(base)}. " + (
        f"It is lowest at {worst.name:+g} bp: {stands(worst)}."
        if worst.name
        else "No shock lowers it."
    )
    limits = [] if lights is None else shock_limits_table(lights)
    if limits and lights is not None:
        finding += f" {lights_in_words(lights)}"
    table = shocks_table(study, money)
    assets, owed = map(money.words, at_book(model.bank))
    notes = [
        f"By the {model.method.lower()} method, with the same shock in each currency, and "
        "currencies net. Swaps, caps and floors count net, among the assets.",
        f"Assets of {assets} and liabilities of {owed} bear no rate risk, as premises do not. They "
        "count here at book value, and are not in the table EVE by product.",
    ]
    return Sheet(
        "Value by shock",
        finding,
        [
            money.chart("Change in EVE by shock", table, ["Change"], "column"),
            table.chart("Of the value of assets", ["EVE ratio"], "EVE ratio", y_format="0%"),
        ],
        [table, *limits, *_ncua(study, money)],
        notes,
        one_page=True,
    )


def shocks_table(study: alco.RateStudy, money: Money) -> OutputTable:
    return _shocks(money, "Value by shock", study.values, "", ["EVE ratio", "Share of base"])


def _shocks(
    money: Money, title: str, frame: pd.DataFrame, note: str, shares: Sequence[str]
) -> OutputTable:
    table = money.table(title, frame, note, shares=shares)
    return replace(table, formats={**table.formats, "Shock in bp": SIGNED})


def _ncua(study: alco.RateStudy, money: Money) -> list[OutputTable]:
    bank = study.risk.model.bank
    shares = list(dict.fromkeys(cohort.product for cohort in bank.cohorts if is_share(cohort)))
    prices = (f"{bank.rules[f'NCUA: price of shares {at}']:.2f}" for at in ("today", "at +300 bp"))
    note = (
        f"For US credit unions. The shares are {joined(shares)}, at prices of "
        f"{' and '.join(prices)}. Prices and thresholds are not checked against the NCUA's text."
    )
    table = _shocks(money, "NCUA test", study.ncua_test, note, ["NEV ratio", "Sensitivity"])
    applies = bool(shares) and bank.reporting_currency == "USD"
    return [replace(table, alerts=["High"], cautions=["Moderate"])] * applies


def _key_rates(study: alco.RateStudy, money: Money) -> Sheet:
    frame, fine = study.key_rates, money.finer()
    by_tenor = frame.pivot_table("DV01", "Tenor", "Currency", "sum", sort=False)
    net = by_tenor.sum(axis=1)
    largest = net.abs().idxmax()
    finding = (
        f"A rise of 1 bp in all rates changes value by {fine.words(net.sum())}. The largest part "
        f"is at {largest}: {fine.words(net[largest])}."
    )
    totals = fine.table("DV01 by tenor", by_tenor.rename_axis(columns=None).reset_index())
    wide = frame.pivot_table("DV01", "Product", "Tenor", "sum", sort=False)[list(KEY_MONTHS)]
    wide = wide.assign(Total=wide.sum(axis=1)).rename_axis(columns=None).reset_index()
    return Sheet(
        "Key rates",
        finding,
        [fine.chart("Change in value for 1 bp, by tenor", totals, by_tenor.columns, "stacked")],
        [fine.table("DV01 by product", wide, "Currencies net."), fine.table("Key rates", frame)],
        [
            "DV01 is the change in value for a rise of 1 bp in one zero rate, so a loss is "
            "negative. Each bump fades to 0 at the tenors beside it, and all sum to a parallel "
            "move."
        ],
    )
