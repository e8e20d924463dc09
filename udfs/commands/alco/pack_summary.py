"""The pack's one-page summary, and its sheets on the balance sheet and on what moved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from udfs.commands.alco import pack_governance as governance
from udfs.commands.alco.common_sheets import lights_in_words, regime_in_words
from udfs.commands.alco.liquidity_sheets import gap_chart, survival_chart, survival_in_words
from udfs.commands.alco.rate_sheets import SIGN_CONVENTION, changes_chart, rate_risk_in_words
from udfs.commands.alco.wording import (
    Money,
    counted,
    indicator_format,
    indicator_in_words,
    joined,
    lower_first,
)
from udfs.reports import Chart, Figures, Format, OutputTable, Sheet
from xl_behavior import alco

_NAMED = 3
_CHARTED = 10


@dataclass(frozen=True)
class Summary:
    liquidity: alco.LiquidityStudy
    rates: alco.RateStudy
    prices: alco.TransferPrices | None
    limits: dict[str, alco.Limit]
    previous: alco.KeyFigures | None

    @cached_property
    def money(self) -> Money:
        return Money.of(self.liquidity.bank)

    @cached_property
    def figures(self) -> alco.KeyFigures:
        bank, risk = self.liquidity.bank, self.rates.risk
        headlines = {
            "Total assets": bank.total("Asset"),
            "Liquidity buffer": self.liquidity.test.survival["Buffer"].iloc[0],
            "NII over a year": risk.base("NII", risk.model.method).sum(),
            **{name.partition(",")[0]: loss for name, loss in self.rates.losses.items()},
        }
        return alco.key_figures(bank, self.liquidity.indicators | self.rates.indicators, headlines)

    @cached_property
    def lights(self) -> pd.DataFrame:
        lights = alco.lights(self.figures.section("Indicator").to_dict(), self.limits)
        if self.previous:
            lights.insert(
                2, "Last pack", lights["Indicator"].map(self.previous.section("Indicator"))
            )
        return lights

    def sheet(self, failed_checks: Sequence[str], warnings: int) -> Sheet:
        money, bank = self.money, self.liquidity.bank
        before = self.previous.section("Headline") if self.previous else {}
        figures = [
            replace(
                money.figure(
                    label,
                    value,
                    f"Last pack: {money.words(before[label])}" if label in before else "",
                ),
                name=governance.loss_name(label),
            )
            for label, value in self.figures.section("Headline").items()
        ]
        points = pd.DataFrame(self._points(failed_checks, warnings), columns=["Topic", "Point"])
        return Sheet(
            "Summary",
            f"{lights_in_words(self.lights)} {survival_in_words(self.liquidity)} "
            f"{rate_risk_in_words(self.rates, money)}",
            self.charts,
            [
                Figures("Headline figures", figures),
                governance.live_lights(self.lights, self.rates.losses),
                OutputTable("For the committee", points),
            ],
            [
                f"{SIGN_CONVENTION} Rate risk is by the {self.rates.risk.model.method.lower()} "
                f"method. {regime_in_words(bank.rules.regime)}"
            ],
            one_page=True,
        )

    @cached_property
    def charts(self) -> list[Chart]:
        return [
            survival_chart(self.liquidity, self.money),
            gap_chart(self.liquidity, self.money),
            *(changes_chart(self.rates, measure, self.money) for measure in ("EVE", "NII")),
        ]

    def _points(self, failed_checks: Sequence[str], warnings: int) -> Iterator[tuple[str, str]]:
        money, register = self.money, self.liquidity.bank.register.frame
        if self.previous:
            yield f"Since {self.previous.as_of}", self._moves_in_words(self.previous)
        without = self.rates.risk.worst("EVE", "No behaviour")[1]
        gaps = [
            self.liquidity.ladder.cumulative_gap(b)["1M"] for b in ("Contractual", "Behavioural")
        ]
        if len(register):
            yield (
                "What rests on behaviour",
                (
                    f"By contract alone, the one-month gap would be {money.words(gaps[0])} instead of "
                    f"{money.words(gaps[1])}, and the worst EVE loss {money.words(without)}."
                    + "".join(
                        f" EVE depends most on {n}." for n in self.rates.tornado["Assumption"][:1]
                    )
                ),
            )
            failing = register[register["Back-test"].str.startswith("Fails")]
            names = list(dict.fromkeys(failing["Product"] + " " + failing["Currency"]))
            yield (
                "Assumptions",
                (
                    f"{(register['Basis'] == 'Approved').sum()} of {len(register)} are approved. "
                    + (
                        f"A back-test fails for {joined(names[:6])}."
                        if names
                        else "No back-test fails."
                    )
                ),
            )
        if self.prices is not None:
            lowest = self.prices.products.loc[self.prices.products["Margin a year"].idxmin()]
            yield (
                "Transfer pricing",
                (
                    f"{lowest['Product']} {lowest['Currency']} earns least against today's transfer "
                    f"price: {lowest['Margin']:.2%}, or {money.words(lowest['Margin a year'])} a year."
                ),
            )
        else:
            yield "Transfer pricing", "Left out, as no funding_spreads were given."
        failed = f"Not reconciled: {lower_first(joined(failed_checks))}."
        yield (
            "Checks",
            (failed if failed_checks else "Every check reconciles.")
            + (
                f" The sheet Warnings has {counted(warnings, 'point')} on the histories."
                * bool(warnings)
            ),
        )

    def _moves_in_words(self, previous: alco.KeyFigures) -> str:
        """The indicators that moved most for their limits, then the balances and assumptions."""
        moves = self.figures.moved_since(previous, "Indicator").dropna().set_index("Indicator")
        told = {
            name: (indicator_in_words(name, row["Last pack"]), indicator_in_words(name, row["Now"]))
            for name, row in moves.iterrows()
        }

        def weight(name: str) -> tuple[bool, float]:
            limit, (last, now, change) = self.limits[name], moves.loc[name]
            scale = max(abs(limit.early_warning), abs(limit.limit)) or 1.0
            return limit.light(last) != limit.light(now), abs(change) / scale

        largest = sorted((n for n in told if len(set(told[n])) > 1), key=weight, reverse=True)
        sentences = [f"{n} went from {told[n][0]} to {told[n][1]}." for n in largest[:_NAMED]]
        sentences = sentences or ["No indicator moved."]
        balances = self._largest_moves(previous).head(_NAMED)
        if len(balances):
            items = [
                f"{name} by {self.money.words(change)}" for name, *_, change in balances.to_numpy()
            ]
            sentences.append(f"The balances that moved most: {joined(items)}.")
        changed = len(self._changed_assumptions(previous))
        return " ".join([*sentences, f"{counted(changed, 'assumption')} changed."])

    def _largest_moves(self, previous: alco.KeyFigures) -> pd.DataFrame:
        moves = self.figures.moved_since(previous, "Balance").query("Change != 0")
        return moves.sort_values("Change", key=abs, ascending=False, kind="stable")

    def _changed_assumptions(self, previous: alco.KeyFigures) -> pd.DataFrame:
        return self.figures.moved_since(previous, "Assumption").query("Change != 0")

    def moves_sheets(self) -> list[Sheet]:
        if not (previous := self.previous):
            return []
        money, indicators = self.money, self.figures.moved_since(previous, "Indicator")
        formats = [indicator_format(name) for name in indicators["Indicator"]]
        tables = [
            OutputTable(
                "Indicators moved",
                indicators,
                row_formats=dict.fromkeys(indicators.columns[1:], formats),
            ),
            money.table("Headline figures moved", self.figures.moved_since(previous, "Headline")),
            money.table(
                "Balances moved", self._largest_moves(previous), "With exchange rates' moves."
            ),
            OutputTable(
                "Assumptions moved", self._changed_assumptions(previous), {"*": Format.FACTOR}
            ),
        ]
        largest = money.table("Largest moves", tables[2].frame.head(_CHARTED))
        chart = Chart(
            "Balances that moved most",
            largest,
            "Balance",
            ["Change"],
            money.label,
            "bar",
            y_format=money.axis,
        )
        finding = (
            f"Since the pack of {previous.as_of}: {lower_first(self._moves_in_words(previous))}"
        )
        blocks = [table for table in tables if len(table.frame)]
        return [Sheet("What moved", finding, [chart] if len(largest.frame) else [], blocks)]

    def balance_sheet(self) -> Sheet:
        bank, money, charts = self.liquidity.bank, self.money, []
        frame = bank.balance_sheet()
        for side, title in (("Asset", "Assets"), ("Liability", "Liabilities")):
            wide = frame[frame["Side"] == side].pivot_table(
                "Balance", "Product", "Currency", "sum", 0.0
            )
            if len(wide):
                wide = wide.loc[wide.sum(axis=1).nlargest(_CHARTED).index].rename_axis(columns=None)
                table, codes = (
                    money.table(f"Largest {title.lower()}", wide.reset_index()),
                    list(wide),
                )
                charts.append(
                    Chart(
                        title, table, "Product", codes, money.label, "stacked", y_format=money.axis
                    )
                )
        fx = pd.DataFrame(
            {"Currency": bank.currencies, "FX rate": map(bank.fx_rates.get, bank.currencies)}
        )
        return Sheet(
            "Balance sheet",
            f"Assets of {money.words(bank.total('Asset'))} stand against liabilities of "
            f"{money.words(bank.total('Liability'))} and equity of {money.words(bank.total('Equity'))}. "
            f"Undrawn limits are {money.words(frame['Undrawn'].sum())}.",
            charts,
            [
                money.table("Balance sheet", frame, whole=["Positions"]),
                OutputTable("Exchange rates", fx, {"*": Format.FACTOR}),
            ],
        )

    def key_figures_sheet(self) -> Sheet:
        table = OutputTable("Key figures", self.figures.table(), {"Value": "#,##0.0000"})
        finding = "Give this workbook to the next pack as previous, and it shows what has moved."
        return Sheet("Key figures", finding, blocks=[table])
