"""The pack's one-page summary, and its sheet on the balance sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from udfs.commands.alco.common_sheets import lights_in_words, lights_table, regime_in_words
from udfs.commands.alco.extract_sheets import ledger_sheet, quality_sheet, tie_in_words
from udfs.commands.alco.liquidity_sheets import gap_chart, survival_chart, survival_in_words
from udfs.commands.alco.pack_governance import live_lights, loss_name
from udfs.commands.alco.pack_moves import Moves
from udfs.commands.alco.pack_questions import Answers
from udfs.commands.alco.rate_sheets import MEASURES, SIGN_CONVENTION, rate_risk_in_words
from udfs.commands.alco.spread_sheet import spreads_in_words
from udfs.commands.alco.wording import Money, assumption_in_words, counted, joined, lower_first
from udfs.reports import Chart, Figure, Format, OutputTable, Sheet, pieces
from xl_behavior import alco
from xl_behavior.alco.measures.comparison import DATA, KeyFigures, key_figures
from xl_behavior.alco.measures.indicators import Limit, lights

_NAMED = 6
_CHARTED = 10
_SPELLED_OUT = 4
_ALIKE = 30
"""Warnings that end in the same remedy, of so many letters, are of one kind."""
_REMARKS = {"Worst NII loss": "Of the two parallel shocks, as the outlier test has it."}


@dataclass(frozen=True)
class Summary:
    liquidity: alco.LiquidityStudy
    rates: alco.RateStudy
    prices: alco.TransferPrices | None
    limits: dict[str, Limit]
    answers: Answers
    previous: KeyFigures | None
    extracts: alco.Extracts | None = None

    @cached_property
    def money(self) -> Money:
        return Money.of(self.liquidity.bank)

    @cached_property
    def figures(self) -> KeyFigures:
        bank, risk = self.liquidity.bank, self.rates.risk
        headlines = {
            "Total assets": bank.total("Asset"),
            "Liquidity buffer": self.liquidity.test.survival["Buffer"].iloc[0],
            "NII over a year": risk.base("NII", risk.model.method).sum(),
            **{name.partition(" to ")[0]: loss for name, loss in self.rates.losses.items()},
        }
        indicators = self.liquidity.indicators | self.rates.indicators | self.answers.by_shock
        found = key_figures(risk.model, indicators, headlines, self.liquidity.stresses, self.limits)
        return found.with_section(DATA, self.extracts.key_figures()) if self.extracts else found

    def extract_sheets(self) -> list[Sheet]:
        if self.extracts is None:
            return []
        before = self.previous.section(DATA).to_dict() if self.previous else {}
        tie = [ledger_sheet(self.extracts, self.money)] if len(self.extracts.ties) else []
        return [*tie, quality_sheet(self.extracts, self.money, before)]

    @cached_property
    def moves(self) -> Moves | None:
        if self.previous is None:
            return None
        return Moves(self.figures, self.previous, self.limits, self.money)

    @cached_property
    def lights(self) -> OutputTable:
        frame = lights(self.figures.section("Indicator").to_dict(), self.limits)
        if self.previous:
            before = self.previous.section("Indicator")
            frame.insert(2, "Last pack", frame["Indicator"].map(before))
        return lights_table(frame, self.limits)

    def sheet(self, failed_checks: Sequence[str], warnings: Sequence[str]) -> Sheet:
        risk = self.rates.risk
        points = {
            "What moved": self.moves and self.moves.inputs_in_words(),
            "Liquidity": survival_in_words(self.liquidity),
            "Rate risk": rate_risk_in_words(self.rates, self.money),
            **self.answers.points,
            "Transfer pricing": self._prices_in_words(),
            "What rests on behaviour": self._behaviour_in_words(),
            "Assumptions and checks": self._governance_in_words(failed_checks),
            "The ledger": self.extracts and tie_in_words(self.extracts, self.money),
            "Warnings on the data": _warnings_in_words(warnings),
        }
        rows = [(topic, point) for topic, point in points.items() if point]
        moved = f" {self.moves.indicators_in_words()}" if self.moves else ""
        return Sheet(
            "Summary",
            lights_in_words(self.lights.frame) + moved,
            [
                survival_chart(self.liquidity, self.money),
                gap_chart(self.liquidity, self.money),
                *map(self._currency_chart, MEASURES),
            ],
            [
                pieces.headline(*self._headlines()),
                live_lights(self.lights, self.rates.losses),
                OutputTable("For the committee", pd.DataFrame(rows, columns=["Topic", "Point"])),
            ],
            [
                f"{SIGN_CONVENTION} Rate risk is by the {risk.model.method.lower()} method. "
                f"{regime_in_words(risk.model.bank.rules.regime)}"
                + " Tier 1 is taken as the equity."
                * (not risk.model.bank.given_tier1)
            ],
            one_page=True,
        )

    def _headlines(self) -> list[Figure]:
        before, figures = self.previous.section("Headline") if self.previous else {}, []
        for label, value in self.figures.section("Headline").items():
            note = f"Last pack: {self.money.number(before[label])}" if label in before else ""
            figure = self.money.figure(label, value, f"{_REMARKS.get(label, '')} {note}".strip())
            figures.append(replace(figure, name=loss_name(label)))
        return figures

    def _currency_chart(self, measure: str) -> Chart:
        risk = self.rates.risk
        frame = risk.changes(measure, risk.model.method).reset_index()
        table = self.money.table(f"{measure} by currency", frame)
        return self.money.chart(MEASURES[measure], table, risk.currencies, "stacked")

    def _prices_in_words(self) -> str:
        if self.prices is None:
            return "Left out, as no funding_spreads were given."
        lowest = self.prices.products.loc[self.prices.products["Margin a year"].idxmin()]
        return (
            f"Against today's transfer prices, the product that earns least is {lowest['Product']} "
            f"in {lowest['Currency']}: {self.money.words(lowest['Margin a year'])} a year."
        )

    def _behaviour_in_words(self) -> str:
        if self.liquidity.bank.register.frame.empty:
            return ""
        ladder, words = self.liquidity.ladder, self.money.words
        by_contract, modelled = (
            words(ladder.cumulative_gap(basis)["1M"]) for basis in ("Contractual", "Behavioural")
        )
        without = words(self.rates.risk.worst("EVE", "No behaviour")[1])
        largest = self.rates.tornado["Assumption"][:1]
        spreads = spreads_in_words(self.rates.spreads, self.money)
        return (
            f"By contract alone, the one-month gap would be {by_contract} instead of {modelled}, "
            f"and the worst EVE loss {without}."
            + "".join(f" EVE depends most on {assumption_in_words(name)}." for name in largest)
            + f" {spreads}" * bool(spreads)
        )

    def _governance_in_words(self, failed_checks: Sequence[str]) -> str:
        register, sentences = self.liquidity.bank.register.frame, []
        if len(register):
            approved = (register["Basis"] == "Approved").sum()
            sentences.append(f"{approved} of {counted(len(register), 'assumption')} are approved.")
            failing = register[register["Back-test"].str.startswith("Fails")]
            if names := list(dict.fromkeys(failing["Product"] + " in " + failing["Currency"])):
                more = [f"{len(names) - _NAMED} more"] * (len(names) > _NAMED)
                sentences.append(f"A back-test fails for {joined(names[:_NAMED] + more)}.")
        failed = joined([lower_first(check) for check in failed_checks])
        sentences.append(f"Not reconciled: {failed}." if failed else "Every check reconciles.")
        return " ".join(sentences)


def _warnings_in_words(warnings: Sequence[str]) -> str:
    """One of each kind first, as several products often have the same."""
    kinds = {warning[-_ALIKE:]: warning for warning in reversed(warnings)}
    first = [warning for warning in warnings if warning in kinds.values()][:_SPELLED_OUT]
    rest = len(warnings) - len(first)
    more = [f"The sheet Warnings has {rest} more."] * (rest > 0)
    return "\n".join([*first, *more])


def balance_sheet(bank: alco.Bank) -> Sheet:
    money, frame, charts = Money.of(bank), bank.balance_sheet(), []
    for side, title in (("Asset", "Assets"), ("Liability", "Liabilities")):
        if len(rows := frame[frame["Side"] == side]):
            wide = rows.pivot_table("Balance", "Product", "Currency", "sum", 0.0)
            codes = [code for code in bank.currencies if code in wide]
            largest = wide.loc[wide.sum(axis=1).nlargest(_CHARTED).index, codes].reset_index()
            table = money.table(f"Largest {title.lower()}", largest)
            charts.append(money.chart(title, table, codes, "stacked"))
    fx = [(code, bank.fx_rates[code]) for code in bank.currencies]
    fx_frame = pd.DataFrame(fx, columns=["Currency", "FX rate"])
    assets, debt, equity = (money.words(bank.total(s)) for s in ("Asset", "Liability", "Equity"))
    undrawn = frame["Undrawn"].sum()
    return Sheet(
        "Balance sheet",
        f"Assets of {assets} stand against liabilities of {debt} and equity of {equity}."
        + f" Undrawn limits are {money.words(undrawn)}." * bool(undrawn),
        charts,
        [
            money.table("Balance sheet", frame, whole=["Positions"]),
            OutputTable("Exchange rates", fx_frame, {"*": Format.FACTOR}),
        ],
    )
