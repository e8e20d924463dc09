"""The pack's overviews: every finding in brief, the limits, and the balance sheet."""

from __future__ import annotations

import pandas as pd

from udfs.commands.alco.common_sheets import lights_in_words
from udfs.commands.alco.extract_sheets import ledger_sheet, quality_sheet, tie_in_words
from udfs.commands.alco.liquidity_sheets import survival_in_words
from udfs.commands.alco.pack_governance import live_lights
from udfs.commands.alco.pack_results import Results
from udfs.commands.alco.rate_sheets import MEASURES, SIGN_CONVENTION, rate_risk_in_words
from udfs.commands.alco.spread_sheet import spreads_in_words
from udfs.commands.alco.warning_sheets import Warnings
from udfs.commands.alco.wording import (
    Money,
    assumption_in_words,
    counted,
    joined,
    lower_first,
    some,
)
from udfs.reports import Chart, Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.comparison import DATA

_NAMED = 6
_CHARTED = 10


def brief_sheet(results: Results, warnings: Warnings) -> Sheet:
    money, risk, extracts = results.money, results.rates.risk, results.estimated.extracts
    points = {
        "What moved": results.moves and results.moves.inputs_in_words(),
        "Liquidity": survival_in_words(results.liquidity),
        "Rate risk": rate_risk_in_words(results.rates, money),
        **results.answers.points,
        "Transfer pricing": _prices_in_words(results.prices, money),
        "What rests on behaviour": _behaviour_in_words(results),
        "Assumptions and checks": governance_in_words(results),
        "The ledger": extracts and tie_in_words(extracts, money),
        "Warnings on the data": "\n".join(
            text for table in warnings.in_brief() for text in table.frame["Warning"]
        ),
    }
    rows = [(topic, point) for topic, point in points.items() if point]
    charts = [
        money.chart(
            title,
            money.table(f"{name} by currency", risk.changes(name, risk.model.method).reset_index()),
            risk.currencies,
            "stacked",
        )
        for name, title in MEASURES.items()
    ]
    table = OutputTable("For the committee", pd.DataFrame(rows, columns=["Topic", "Point"]))
    finding = "Each of the pack's findings in a few sentences, and rate risk by currency."
    return Sheet("In brief", finding, charts, [table], [SIGN_CONVENTION], one_page=True)


def limits_sheet(results: Results) -> Sheet:
    table = live_lights(results.lights, results.rates.losses)
    note = "Type over a limit, and its light follows, here and on the summary."
    return Sheet("Limits", lights_in_words(results.lights.frame), blocks=[table], notes=[note])


def extract_sheets(results: Results) -> list[Sheet]:
    extracts, previous = results.estimated.extracts, results.estimated.last_pack
    if extracts is None:
        return []
    before = previous.section(DATA).to_dict() if previous else {}
    tie = [ledger_sheet(extracts, results.money)] if len(extracts.ties) else []
    return [*tie, quality_sheet(extracts, results.money, before)]


def _prices_in_words(prices: alco.TransferPrices | None, money: Money) -> str:
    if prices is None:
        return "Left out, as no funding_spreads were given."
    lowest = prices.products.loc[prices.products["Margin a year"].idxmin()]
    return (
        f"Against today's transfer prices, the product that earns least is {lowest['Product']} "
        f"in {lowest['Currency']}: {money.words(lowest['Margin a year'])} a year."
    )


def _behaviour_in_words(results: Results) -> str:
    if results.bank.register.frame.empty:
        return ""
    ladder, words = results.liquidity.ladder, results.money.words
    by_contract, modelled = (
        words(ladder.cumulative_gap(basis)["1M"]) for basis in ("Contractual", "Behavioural")
    )
    without = words(results.rates.risk.worst("EVE", "No behaviour")[1])
    largest = results.rates.tornado["Assumption"][:1]
    spreads = spreads_in_words(results.rates.spreads, results.money)
    return (
        f"By contract alone, the one-month gap would be {by_contract} instead of {modelled}, "
        f"and the worst EVE loss {without}."
        + "".join(f" EVE depends most on {assumption_in_words(name)}." for name in largest)
        + f" {spreads}" * bool(spreads)
    )


def governance_in_words(results: Results) -> str:
    register, sentences = results.bank.register.frame, []
    if len(register):
        approved = (register["Basis"] == "Approved").sum()
        sentences.append(f"{approved} of {counted(len(register), 'assumption')} are approved.")
        failing = register[register["Back-test"].str.startswith("Fails")]
        if names := list(dict.fromkeys(failing["Product"] + " in " + failing["Currency"])):
            sentences.append(f"In the register, a back-test fails for {some(names, _NAMED)}.")
    failed = joined([lower_first(check) for check in results.failed_checks])
    sentences.append(f"Not reconciled: {failed}." if failed else "Every check reconciles.")
    return " ".join(sentences)


def balance_charts(bank: alco.Bank, by_currency: bool = True) -> list[Chart]:
    money, frame, charts = Money.of(bank), bank.balance_sheet(), []
    for side, title in (("Asset", "Assets"), ("Liability", "Liabilities")):
        if len(rows := frame[frame["Side"] == side]):
            wide = rows.pivot_table("Balance", "Product", "Currency", "sum", 0.0)
            codes = [code for code in bank.currencies if code in wide]
            largest = wide.loc[wide.sum(axis=1).nlargest(_CHARTED).index, codes].reset_index()
            table = money.table(f"Largest {title.lower()}", largest)
            if not by_currency:
                whole = largest[["Product"]].assign(Balance=largest[codes].sum(axis=1))
                table, codes = money.table(f"{table.title} in all", whole), ["Balance"]
            kind = "stacked" if by_currency else "bar"
            charts.append(money.chart(f"The largest {title.lower()}", table, codes, kind))
    return charts


def balance_in_words(bank: alco.Bank) -> str:
    money, undrawn = Money.of(bank), sum(cohort.undrawn for cohort in bank.cohorts)
    assets, debt, equity = (money.words(bank.total(s)) for s in ("Asset", "Liability", "Equity"))
    return (
        f"Assets of {assets} stand against liabilities of {debt} and equity of {equity}."
        + f" Undrawn limits are {money.words(undrawn)}." * bool(undrawn)
    )


def balance_sheet(bank: alco.Bank) -> Sheet:
    fx = [(code, bank.fx_rates[code]) for code in bank.currencies]
    fx_frame = pd.DataFrame(fx, columns=["Currency", "FX rate"])
    tables = [
        Money.of(bank).table("Balance sheet", bank.balance_sheet(), whole=["Positions"]),
        OutputTable("Exchange rates", fx_frame, {"*": Format.FACTOR}),
    ]
    return Sheet("Balance sheet", balance_in_words(bank), balance_charts(bank), tables)
