"""The command that sets transfer prices."""

from __future__ import annotations

import datetime as dt

from udfs.command import command
from udfs.commands.alco.common_sheets import register_sheet, stresses_sheet
from udfs.commands.alco.inputs import (
    AS_OF,
    BUFFER_MONTHS,
    ModelTables,
    given_tables,
    inputs,
    open_inputs,
)
from udfs.commands.alco.wording import Money
from udfs.family import Family
from udfs.reports import Chart, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import alco
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.tables.table import Table

_PRODUCTS_CHARTED = 10
_RATES = ["Customer rate", "Matched rate", "Liquidity premium", "Transfer price", "Margin"]


@command(
    "Transfer pricing",
    Family.ALCO,
    inputs("positions", "curves", "funding_spreads", "assumptions", "fx_rates", "stresses"),
    AS_OF | BUFFER_MONTHS,
)
def transfer_pricing(
    models: ModelTables,
    positions: Table,
    curves: Table,
    funding_spreads: Table,
    assumptions: Table | None = None,
    fx_rates: Table | None = None,
    stresses: Table | None = None,
    indices: Table | None = None,
    as_of: dt.date | None = None,
    buffer_months: int = 12,
    progress: Progress = silent,
) -> Report:
    """Each product's matched rate and liquidity premium, its margin against them, and the cost
    of the buffer held for undrawn limits."""
    market = {
        "curves": curves,
        "funding_spreads": funding_spreads,
        "fx_rates": fx_rates,
        "indices": indices,
    }
    opened = open_inputs(
        as_of,
        stresses=stresses,
        positions=positions,
        assumptions=assumptions,
        model_tables=given_tables(models),
        **market,
    )
    bank = opened.bank
    profiles = alco.liquidity_profiles(bank, stage(progress, 0, 0.5))
    prices = alco.price_transfers(
        bank, profiles, opened.stresses, buffer_months, stage(progress, 0.5, 1)
    )
    sheets = [
        prices_sheet(prices, Money.of(bank), buffer_months),
        stresses_sheet(opened.stresses),
        *register_sheet(bank.register),
    ]
    return Report(f"Transfer prices at {bank.timeline.as_of}", sheets, bank.warnings)


def prices_sheet(prices: alco.TransferPrices, money: Money, buffer_months: int) -> Sheet:
    products, undrawn = prices.products, prices.undrawn
    margins = products.groupby("Side")["Margin a year"].sum()
    lending, funding = margins.get("Asset", 0.0), margins.get("Liability", 0.0)
    cost, thinnest = undrawn["Cost a year"].sum(), products.loc[products["Margin"].idxmin()]
    finding = (
        f"Against today's transfer prices, assets earn {money.words(lending)} a year and "
        f"liabilities {money.words(funding)}. The lowest margin is {thinnest['Margin']:.2%}, on "
        f"{thinnest['Product']} in {thinnest['Currency']}."
    )
    figures = [
        money.figure("Margin on assets", lending, "A year"),
        money.figure("Margin on liabilities", funding, "A year"),
    ]
    years = ["Repricing years", "Liquidity years"]
    tables = [money.table("Transfer prices", products, rates=_RATES, years=years)]
    if len(undrawn):
        finding += f" The buffer for undrawn limits costs {money.words(cost)} a year."
        figures.append(money.figure("Cost of undrawn limits", cost, "A year"))
        note = (
            "The buffer is the largest 30-day drawing of any stress. It earns the risk-free rate, "
            f"and costs the funding spread for {buffer_months} months."
        )
        rates = ["Stressed drawing", "Funding spread"]
        tables.append(money.table("Undrawn limits", undrawn, note, rates=rates, fine=["Charge"]))
    largest = products.loc[products["Balance"].nlargest(_PRODUCTS_CHARTED).index.sort_values()]
    largest = largest.assign(Product=largest["Product"] + " " + largest["Currency"])
    formats = dict.fromkeys(_RATES, Format.RATE)
    charted = OutputTable("Prices of the largest products", largest[["Product", *_RATES]], formats)
    return Sheet(
        "Transfer pricing",
        finding,
        [
            Chart("Transfer price", charted, "Product", _RATES[1:3], "A year", "stacked"),
            Chart("Margin against it", charted, "Product", ["Margin"], "A year", "bar"),
        ],
        [Figures("Transfer pricing in brief", figures), *tables],
        [
            "The matched rate is the par rate of the repricing profile. The liquidity premium is "
            "the funding spread along the behavioural run-off. A floating loan or a rolled "
            "deposit reprices soon and stays long. Each position has its own price, and a product "
            "shows their mean by balance.",
            "A core deposit's stable share times 1 less its pass-through of 200 bp reprices "
            "evenly over its core years, and the rest overnight. An asset without a maturity is "
            "funded at the last tenor of the spreads.",
            "These are today's prices for what remains of each product, not those locked when it "
            "was made. So an old fixed rate shows the market's move since then in its margin.",
        ],
    )
