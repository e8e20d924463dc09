"""All that a pack has worked out, and its figures in the forms that several sheets share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from udfs.commands.alco.common_sheets import lights_table
from udfs.commands.alco.pack_moves import Moves
from udfs.commands.alco.pack_opening import Estimated
from udfs.commands.alco.pack_questions import Answers
from udfs.commands.alco.wording import Money
from udfs.reports import OutputTable
from xl_behavior import alco
from xl_behavior.alco.measures.checks import failed_checks
from xl_behavior.alco.measures.comparison import DATA, KeyFigures, key_figures
from xl_behavior.alco.measures.indicators import lights


@dataclass(frozen=True)
class Results:
    estimated: Estimated
    liquidity: alco.LiquidityStudy
    rates: alco.RateStudy
    prices: alco.TransferPrices | None
    answers: Answers

    @property
    def bank(self) -> alco.Bank:
        return self.liquidity.bank

    @property
    def validation(self) -> alco.Validation:
        return self.estimated.validation

    @cached_property
    def money(self) -> Money:
        return Money.of(self.bank)

    @cached_property
    def checks(self) -> pd.DataFrame:
        return alco.reconcile(self.liquidity, self.rates)

    @property
    def failed_checks(self) -> list[str]:
        return list(failed_checks(self.checks))

    @cached_property
    def figures(self) -> KeyFigures:
        risk, extracts = self.rates.risk, self.estimated.extracts
        headlines = {
            "Total assets": self.bank.total("Asset"),
            "Liquidity buffer": self.liquidity.test.survival["Buffer"].iloc[0],
            "NII over a year": risk.base("NII", risk.model.method).sum(),
            **{name.partition(" to ")[0]: loss for name, loss in self.rates.losses.items()},
        }
        indicators = self.liquidity.indicators | self.rates.indicators | self.answers.by_shock
        limits = self.estimated.opened.limits
        found = key_figures(risk.model, indicators, headlines, self.liquidity.stresses, limits)
        found = found.with_section(DATA, extracts.key_figures()) if extracts else found
        return found.carrying(self.estimated.last_pack)

    @cached_property
    def moves(self) -> Moves | None:
        previous, limits = self.estimated.last_pack, self.estimated.opened.limits
        return Moves(self.figures, previous, limits, self.money) if previous else None

    @cached_property
    def lights(self) -> OutputTable:
        previous, limits = self.estimated.last_pack, self.estimated.opened.limits
        frame = lights(self.figures.section("Indicator").to_dict(), limits)
        if previous:
            frame.insert(2, "Last pack", frame["Indicator"].map(previous.section("Indicator")))
        return lights_table(frame, limits)
