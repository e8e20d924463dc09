"""The pack's pages on what the bank will earn, what to do, what breaks it, and why it moved."""

from __future__ import annotations

from dataclasses import dataclass, replace

from udfs.arguments import Flag
from udfs.commands.alco import attribution, earnings, reverse_stress, what_if
from udfs.commands.alco.inputs import BankInputs, given_tables
from udfs.commands.alco.pack_governance import EVERYTHING, RATE_RISK, stale_after
from udfs.commands.alco.wording import Money
from udfs.reports import Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.breaking_points import breaking_points
from xl_behavior.alco.measures.comparison import KeyFigures
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.alco.measures.indicators import shock_limit
from xl_behavior.alco.measures.month_end import month_end
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Table

QUESTION_INPUTS = {
    **earnings.EARNINGS_INPUTS,
    **what_if.TRIAL_INPUTS,
    "actual_income": attribution.ACTUAL,
}
QUESTION_SETTINGS = {
    **earnings.EARNINGS_SETTINGS,
    **what_if.TRIAL_SETTINGS,
    "reverse_stress": Flag("Whether to search for what breaks each limit, which takes longest."),
}


@dataclass(frozen=True)
class Answers:
    sheets: list[Sheet]
    points: dict[str, str]
    """A sentence for the summary, by topic."""
    warnings: list[str]
    closing: alco.MonthEnd
    income: alco.Earnings
    breaking: alco.BreakingPoints | None
    move: attribution.Move | None

    @property
    def by_shock(self) -> dict[str, float]:
        """The indicators of the bank's limits for single shocks."""
        return {name: value for name, value in self.closing.figures.items() if shock_limit(name)}


@dataclass(frozen=True)
class Questions:
    outlook: earnings.EarningsInputs = earnings.EarningsInputs()
    trial: what_if.Trial = what_if.Trial()
    actual_income: Table | None = None
    reverse_stress: bool = True

    @property
    def tables(self) -> list[Table]:
        return [
            t for group in (self.outlook, self.trial, self) for t in given_tables(group).values()
        ]

    def answer(
        self,
        gauge: Gauge,
        given: BankInputs,
        previous: Table | None,
        figures: KeyFigures | None,
        progress: Progress,
    ) -> Answers:
        """``figures`` are those of the ``previous`` pack."""
        bank, income = gauge.bank, self.outlook.study(gauge.bank, stage(progress, 0, 0.2))
        first, *others = earnings.earnings_sheets(income, self.outlook.plan is not None)
        of_rates = [replace(first, warnings=income.warnings), *others]
        of_rates += what_if.deposit_price_sheet(bank, self.trial.rate_rise)
        sheets, warnings, found, move = list[Sheet](), list[str](), None, None
        points = {"Earnings": " ".join([earnings.earnings_in_words(income), *income.warnings[:1]])}
        closing = month_end(gauge, given.positions, income)
        if self.trial.proposes:
            tried = self.trial.run(gauge, given.indices, stage(progress, 0.2, 0.3))
            sheets.append(what_if.trial_sheet(tried, self.trial, bank))
            points["What is proposed"] = what_if.trial_in_words(tried, self.trial)
            warnings += tried.warnings
        if self.reverse_stress:
            found = breaking_points(gauge, stage(progress, 0.3, 0.7))
            sheets += reverse_stress.breaking_sheets(found)
            points["What breaks us"] = reverse_stress.breaking_in_words(found)
        if previous is not None and figures:
            before, told = attribution.last_month(previous, figures), stage(progress, 0.7, 1)
            move = attribution.explain(gauge, closing, before, self.actual_income, told)
            sheets += attribution.move_sheets(move, bank)
            points["Why it moved"] = attribution.move_in_words(move, Money.of(bank))
        elif self.actual_income is not None:
            self.actual_income.warn(
                "actual_income: not tested, for lack of a forecast. Give previous."
            )
        sheets = [*stale_after(RATE_RISK[:1], of_rates), *stale_after(EVERYTHING, sheets)]
        return Answers(sheets, points, warnings, closing, income, found, move)
