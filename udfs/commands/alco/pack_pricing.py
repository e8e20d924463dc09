"""The pack's live formulas for a rate that the bank sets, by whichever model sets it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from udfs.commands.alco.pack_governance import LiveRegister
from udfs.reports import Figure, Figures, Format, Formula, OutputTable
from udfs.reports.pieces import number_input
from udfs.reports.report import Block
from xl_behavior import alco
from xl_behavior.alco.behaviours.pricing_history import PAST
from xl_behavior.deposits.pricing.partial_response import PARAMETERS
from xl_behavior.deposits.pricing.rules import TWO_BETAS
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS

_PATH_MONTHS = 24
_TODAY = "INDEX(deposit_path.market,1)"
_PAID = {
    "Paid in the base case": "market",
    "Paid if up": "market_up",
    "Paid if down": "market_down",
}


@dataclass(frozen=True)
class LivePricing:
    cohort: alco.Cohort
    model: alco.RateModel
    live: LiveRegister

    def pass_through(self) -> Formula:
        """For a row that has the columns Rate, Market rate and Shock."""
        *terms, floor = self._terms("[@Rate]", "[@Market rate]").values()
        arguments = f"[@Market rate],[@Shock],{','.join(terms)}"
        if self.cohort.pricing == TWO_BETAS:
            return Formula(f"=TWO_BETA_PASS_THROUGH({arguments})")
        return Formula(f"=DEPOSIT_PASS_THROUGH({arguments},{floor})")

    def path(self) -> tuple[list[Block], OutputTable]:
        """What the model is given, and the rate paid month by month."""
        cohort, terms = self.cohort, self._terms("deposit_start", _TODAY)
        names = {label: f"deposit_{label.lower().replace(' ', '_')}" for label in terms}
        shock = self.model.parallel_shock(cohort.currency)
        figures = [
            *(Figure(k, Formula("=" + terms[k]), Format.FACTOR, name=n) for k, n in names.items()),
            Figure("Today's rate", cohort.rate, Format.RATE, name="deposit_start"),
            number_input("Shock", shock, Format.RATE, "deposit_shock", 0, 0.2, "Try another"),
        ]
        frame = pd.DataFrame(
            {
                "Month": np.arange(1, _PATH_MONTHS + 1),
                "Market": self.model.curve(cohort.currency).monthly(_PATH_MONTHS),
                "Market up": Formula("=[@Market]+deposit_shock"),
                "Market down": Formula("=[@Market]-deposit_shock"),
                **dict.fromkeys(_PAID, 0.0),
            }
        )
        *response, floor = names.values()
        past = [self._past()] if cohort.pricing == TWO_BETAS else []
        function = "TWO_BETA_RATE" if past else "PARTIAL_RESPONSE"
        arguments = [*response, "deposit_start", *(f"{table.name}.rate" for table in past), floor]
        spills = {
            k: f"={function}(deposit_path.{c},{','.join(arguments)})" for k, c in _PAID.items()
        }
        formats = {"*": Format.RATE}
        return (
            [Figures(f"Pricing of {cohort.product} {cohort.currency}, live", figures), *past],
            OutputTable(
                "Deposit rate path, live", frame, formats, name="deposit_path", spills=spills
            ),
        )

    def _held(self) -> dict[str, str]:
        key = self.cohort.row[1:]
        return {name: self.live.term(*key, name) for name in self.live.numbers(*key)}

    def _terms(self, rate: str, market: str) -> dict[str, str]:
        """A formula's term for each parameter, with the floor last."""
        held, names = self._held(), BETA_HEADERS
        if self.cohort.pricing != TWO_BETAS:
            on_target = f"{rate}-{held['Beta']}*{market}"
            held = {"Intercept": on_target, "Speed up": "1", "Speed down": "1"} | held
            names = PARAMETERS
        floor = f"MIN({held['Rate floor']},{rate})"
        return {name: held[name] for name in names.values()} | {"Rate floor": floor}

    def _past(self) -> OutputTable:
        rates = [Formula("=" + term) for term in (self._held().get(PAST, _TODAY), _TODAY)]
        frame = pd.DataFrame({"When": ["Up to last month", "Today"], "Rate": rates})
        return OutputTable(
            "Past market rates, live", frame, {"Rate": Format.RATE}, name="deposit_past"
        )
