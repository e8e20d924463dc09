"""The command that sets transfer prices."""

from __future__ import annotations

from udfs.cell_function import REQUIRED
from udfs.command import command
from udfs.commands.alco.common_sheets import register_sheet, stresses_sheet
from udfs.commands.alco.inputs import AS_OF, BUFFER_MONTHS, BankInputs, inputs
from udfs.commands.alco.wording import Money
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import Figures, Format, OutputTable, Report, Sheet
from xl_behavior import alco
from xl_behavior.progress import Progress, silent, stage

_PRODUCTS_CHARTED = 10
_RATES = ["Customer rate", "Matched rate", "Liquidity premium", "Transfer price", "Margin"]


@command(
    "Transfer pricing",
    Family.ALCO,
    inputs("positions", "curves", "funding_spreads", "assumptions", "fx_rates", "stresses"),
    AS_OF | BUFFER_MONTHS | QUOTE,
)
def transfer_pricing(
    given: BankInputs = BankInputs(funding_spreads=REQUIRED),
    buffer_months: int = 12,
    progress: Progress = silent,
) -> Report:
    """Each product's matched rate and liquidity premium, its margin against them, and the cost
    of the buffer held for undrawn limits."""
    opened = given.open()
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
    charted = OutputTable(
        "Prices of the largest products", largest[["Product", *_RATES]], {"*": Format.RATE}
    )
    return Sheet(
        "Transfer pricing",
        finding,
        [
            charted.chart("A year", _RATES[1:3], "Transfer price", kind="stacked"),
            charted.chart("A year", ["Margin"], "Margin against it", kind="bar"),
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
