"""The command that tries trades and sizes hedges, and its sheet."""

from __future__ import annotations

from dataclasses import dataclass, replace

from udfs.arguments import Choice, Kind, Rate
from udfs.command import Input, command
from udfs.commands.alco.earnings import BASE
from udfs.commands.alco.inputs import (
    LIMIT_INPUTS,
    LIMIT_SETTINGS,
    BankInputs,
    RateSettings,
)
from udfs.commands.alco.wording import (
    Money,
    indicator_format,
    indicator_in_words,
    joined,
    lower_first,
)
from udfs.family import Family
from udfs.reports import Format, OutputTable, Report, Sheet
from xl_behavior import alco, sample_bank
from xl_behavior.alco.book.columns import ASSUMPTION_COLUMNS
from xl_behavior.alco.book.migration import SENSITIVITY
from xl_behavior.alco.book.trades import TRADE_COLUMNS
from xl_behavior.alco.measures import what_if as trials
from xl_behavior.alco.measures.deposit_prices import ILLUSTRATION
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

TRIAL_INPUTS = {
    "trades": Input(
        "Proposed trades, laid out as the positions. Leave a product's balances blank to have it "
        "sized as a hedge. A negative balance sells a part of a product.",
        columns=[replace(column, help="As in the positions.") for column in TRADE_COLUMNS[1:14]],
    ),
    "changed_assumptions": Input(
        "Values to try in place of those in force.",
        columns=[
            c
            for c in ASSUMPTION_COLUMNS
            if c.name in ("product", "currency", "assumption", "approved")
        ],
    ),
}
TRIAL_SETTINGS: dict[str, Kind] = {
    "hedge_to": Choice("What hedges must bring value and income within.", trials.AIMS),
    "rate_rise": Rate(
        "The rise in a deposit's rate whose marginal cost is shown.", above=0, high=0.05
    ),
}
SHEET = "What if"
_NAMED = 3


@dataclass(frozen=True)
class Trial:
    trades: Table | None = None
    changed_assumptions: Table | None = None
    hedge_to: str = trials.AIMS[0]
    rate_rise: float = 0.0025

    def run(self, gauge: Gauge, indices: Table | None, progress: Progress) -> alco.WhatIf:
        given = (self.trades, self.changed_assumptions, indices, self.hedge_to)
        return trials.what_if(gauge, *given, progress)

    @property
    def proposes(self) -> bool:
        return self.trades is not None or self.changed_assumptions is not None


@command(
    "What if",
    Family.ALCO,
    LIMIT_INPUTS
    | TRIAL_INPUTS
    | {"trades": replace(TRIAL_INPUTS["trades"], example=lambda: sample_bank.bank_trades())},
    TRIAL_SETTINGS | LIMIT_SETTINGS | BASE,
    {"hedge_to": trials.AIMS[1]},
)
def what_if(
    given: BankInputs,
    trial: Trial,
    settings: RateSettings,
    base: str = "forwards",
    progress: Progress = silent,
) -> Report:
    """Every limit before and after proposed trades or changed assumptions, the smallest hedges that
    meet the limits, and the marginal cost of raising a deposit's rate."""
    opened = given.open(settings)
    bank = opened.bank
    found = trial.run(opened.gauge(settings.model(bank), base), given.indices, progress)
    sheets = [trial_sheet(found, trial, bank), *deposit_price_sheet(bank, trial.rate_rise)]
    return Report(f"What if, at {bank.timeline.as_of}", sheets, [*bank.warnings, *found.warnings])


def trial_in_words(found: alco.WhatIf, trial: Trial) -> str:
    if not trial.proposes:
        return "Nothing is proposed, so nothing changes. Give trades or changed_assumptions."
    sentences, hedges, aim = [], found.hedges, trial.hedge_to
    unmet = joined([lower_first(name) for name in found.unmet])
    if hedges["Notional"].isna().any():
        sentences.append(
            f"No hedge among these can do it: no mix of {joined(list(hedges['Product']))} brings "
            f"{unmet} within the {aim} and keeps the rest there. After is without them."
        )
    elif len(hedges):
        sized = [f"{code} {size:,.0f} of {name}" for name, code, size in hedges.to_numpy() if size]
        sentences.append(
            f"The smallest hedge that brings value and income within each {aim} is {joined(sized)}."
            if sized
            else "No hedge is needed."
        )
        sentences += [f"No hedge among these does so for {unmet} too."] * bool(unmet)
    rows = found.limits.dropna(subset=["Before", "After"])
    moved = [
        f"{lower_first(name)} goes from {indicator_in_words(name, old)} to "
        f"{indicator_in_words(name, new)}"
        for name, old, new in rows[rows["Light before"] != rows["Light after"]]
        .iloc[:_NAMED, :3]
        .to_numpy()
    ]
    sentences.append(f"With a new light, {joined(moved)}." if moved else "No light changes.")
    breached = [
        lower_first(name)
        for name in found.limits["Measure"][found.limits["Light after"] == "Breach"]
    ]
    sentences.append(
        f"In breach after: {joined(breached)}." if breached else "No limit is breached after."
    )
    return " ".join(sentences)


def trial_sheet(found: alco.WhatIf, trial: Trial, bank: alco.Bank) -> Sheet:
    money, formats = Money.of(bank), tuple(map(indicator_format, found.limits["Measure"]))
    limits = OutputTable(
        "Before and after",
        found.limits,
        row_formats=dict.fromkeys(["Before", "After", "Limit"], formats),
        alerts=["Breach"],
        cautions=["Warning"],
    )
    note = "In each hedge's own currency, for each of its rows. Their sum is the least possible."
    hedges = OutputTable("Hedges", found.hedges, {"Notional": Format.AMOUNT}, note)
    losses = money.table("Losses before and after", found.amounts.iloc[2:, :3])
    return Sheet(
        SHEET,
        trial_in_words(found, trial),
        [money.chart("Losses before and after", losses, ["Before", "After"], "column")],
        [
            *[hedges] * bool(len(found.hedges)),
            limits,
            money.table("Amounts before and after", found.amounts),
        ],
        [
            "After is a full run with the trades, at the rates typed for them. Nothing pays for a "
            "trade unless you add it, and a sale books no gain or loss. Sizing looks at value and "
            "income, and not at liquidity, collateral or the cost of dealing."
        ],
        one_page=True,
    )


def deposit_price_sheet(bank: alco.Bank, rise: float) -> list[Sheet]:
    """None if no deposit has a model that can react."""
    frame, money = alco.marginal_costs(bank, rise), Money.of(bank).finer()
    if frame.empty:
        return []
    finding = f"Every {SENSITIVITY} is 0, so a higher rate keeps no money."
    if len(priced := frame.dropna(subset="Marginal cost")):
        best = priced.loc[priced["Marginal cost"].idxmin()]
        finding = (
            f"Money kept by paying {rise:.2%} more is cheapest in {best['Product']} in "
            f"{best['Currency']}: {best['Marginal cost']:.1%} after a year and "
            f"{best['Lasting cost']:.1%} for good, against a one-year rate of "
            f"{best['One-year rate']:.1%}."
        ) + f" Its {SENSITIVITY} is left out, so that is an illustration." * (
            best["Basis"] == ILLUSTRATION
        )
    rates = ["Rate", "Marginal cost", "Lasting cost", "One-year rate"]
    table = money.table("Marginal cost of deposits", frame, rates=rates)
    table = replace(table, formats={**table.formats, SENSITIVITY: "0.000"}, cautions=[ILLUSTRATION])
    note = (
        "The marginal cost is the extra interest a year over the money kept. The extra interest is "
        "the rise on all balances, and the old rate on what would have left. Depositors answer "
        "slowly, so the first year costs more. Money that would only have moved to another "
        "product counts as kept."
    )
    return [Sheet("Price of deposits", finding, blocks=[table], notes=[note], one_page=True)]
