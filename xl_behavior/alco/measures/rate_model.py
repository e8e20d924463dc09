"""One cohort's economic value and income under the supervisory scenarios, by each method."""

from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any

import numpy as np

from xl_behavior.alco.behaviours.deposit_rate import DepositRate
from xl_behavior.alco.behaviours.protocol import Answer
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.deposit_caps import CappedCore
from xl_behavior.alco.book.rules import ShockSizes
from xl_behavior.alco.book.shocks import BASE, ShockedCurve, shock, supervisory_shock
from xl_behavior.alco.measures import value
from xl_behavior.alco.measures.income import income_by_month
from xl_behavior.alco.measures.repricing import Repricing
from xl_behavior.alco.measures.simulation import Simulation
from xl_behavior.alco.projection import methods
from xl_behavior.alco.projection.contracts import contracts_of
from xl_behavior.alco.projection.methods import MODELLED, NO_BEHAVIOUR, STANDARDISED
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.rates import Dials, Market, Scenario

__all__ = ["RateModel"]


@frozen_result("method", "margins_in_value", "simulation")
class RateModel:
    """A bank and a way to measure its rate risk. ``study_rate_risk`` has an example.

    The methods are never mixed, or pass-through would count twice.

    - Modelled: deposit rates and prepayment follow their models; flows count at their dates.
    - Standardised: capped core deposits, the Basel multipliers, and the 19 buckets' midpoints.
    - No behaviour: contractual flows, timed as in the headline ``method``.

    Attributes:
        bank: With a curve and shock sizes for each currency.
        method: That of the headline: Modelled or Standardised.
        margins_in_value: Whether economic value includes commercial margins.
        simulation: Options count at its volatility and mean reversion.
    """

    bank: Bank
    method: str = MODELLED
    margins_in_value: bool = True
    _factors: dict[Any, Market] = field(default_factory=dict, repr=False)
    _curves: dict[tuple[str, str], ShockedCurve] = field(default_factory=dict, repr=False)
    simulation: Simulation = field(default_factory=Simulation)

    @cached_property
    def cohorts(self) -> list[Cohort]:
        """Those that bear rate risk, each position with its margin over the curve."""
        return [self._with_margins(cohort) for cohort in self.bank.rate_sensitive]

    def _with_margins(self, cohort: Cohort) -> Cohort:
        margins = contracts_of(self.bank, cohort).terms.margin
        positions = cohort.positions.assign(margin=margins, typed_margin=cohort.terms["margin"])
        return replace(cohort, positions=positions)

    @cached_property
    def bucket_ends(self) -> IntArray:
        """The last day of each supervisory bucket but the last."""
        return value.bucket_ends(self.bank.timeline)

    def curve(self, currency: str, scenario: str = BASE) -> ShockedCurve:
        """A currency's zero rates in the base case or one of ``SCENARIOS``, after any floor."""
        if (currency, scenario) not in self._curves:
            today = self.bank.curves[currency]
            self._curves[currency, scenario] = (
                ShockedCurve.parallel(today)
                if scenario == BASE
                else ShockedCurve.supervisory(today, self.bank.rules, currency, scenario)
            )
        return self._curves[currency, scenario]

    def in_buckets(self, method: str) -> bool:
        """Whether a method times flows at the buckets' midpoints, and not at their dates."""
        return (self.method if method == NO_BEHAVIOUR else method) == STANDARDISED

    def scenario(self, currency: str, method: str, name: str = BASE) -> Scenario:
        """A supervisory scenario. Customers react to a shock, so sizes of zero move no dial."""
        rules, volatility = self.bank.rules, self.simulation.volatility
        if name == BASE:
            return Scenario(volatility=volatility)
        scenario = Scenario(name, supervisory_shock(rules, currency, name), volatility=volatility)
        if not self.in_buckets(method) or rules.sizes(currency) == ShockSizes(0, 0, 0):
            return scenario
        scenario = replace(
            scenario, volatility=volatility * rules["Volatility multiplier in a shock"]
        )
        if method == NO_BEHAVIOUR:
            return scenario
        short_end, core = float(shock(rules, currency, name, 0.0)), 1.0
        if rules.regime.name == "EU" and short_end:
            core = rules[
                f"EU core multiplier when short rates {'rise' if short_end > 0 else 'fall'}"
            ]
        prepayment, redemption = (
            rules[f"{name}: {kind} multiplier"] for kind in ("CPR", "redemption")
        )
        return replace(scenario, dials=Dials(prepayment, redemption, core=core))

    def project(
        self, cohort: Cohort, method: str, scenarios: Sequence[str] = (BASE,)
    ) -> Projection:
        """A cohort by a method, with one path for each named scenario."""
        key = (cohort.currency, method, *scenarios, self.method, self.simulation)
        if key not in self._factors:
            own = [self.scenario(cohort.currency, method, name) for name in scenarios]
            self._factors[key] = Market(self.bank.curves[cohort.currency], own)
        return Projection(self.bank, cohort, self._factors[key], method)

    def levels(self, projection: Projection) -> tuple[FloatArray, FloatArray]:
        """Signed value and a year's signed income, in each of its scenarios."""
        return self.values(projection), self.incomes(projection)

    def values(self, projection: Projection) -> FloatArray:
        """Economic value to the bank in each of a projection's scenarios, by its method."""
        in_buckets, reversion = self.in_buckets(projection.method), self.simulation.mean_reversion
        return value.present_value(projection, self.margins_in_value, in_buckets, reversion)

    def incomes(self, projection: Projection) -> FloatArray:
        """A year's interest to the bank in each of a projection's scenarios, by its method."""
        return np.asarray(
            income_by_month(projection, self.in_buckets(projection.method)).sum(axis=0)
        )

    def answer(self, cohort: Cohort) -> Answer:
        """What its behaviours say in the base case."""
        return self.project(cohort, MODELLED).answer

    def short_rate(self, currency: str) -> float:
        """Today's one-month rate, which deposit rates follow."""
        return float(self.curve(currency).monthly(1)[0])

    def deposit_rate(self, cohort: Cohort) -> DepositRate:
        """The rule by which a cohort's mean rate follows the one-month rate from today on."""
        return DepositRate.of(cohort, self.short_rate(cohort.currency))

    def parallel_shock(self, currency: str) -> float:
        """The size of a currency's parallel shock, as a decimal and at least 1 bp."""
        return methods.parallel_shock(self.bank, currency)

    def pass_through(self, cohort: Cohort) -> float:
        """The share of the currency's upward parallel shock that is paid after 12 months."""
        shock = self.parallel_shock(cohort.currency)
        if (paid := self.answer(cohort).rates) is not None:
            return paid.pass_through(shock)
        return self.deposit_rate(cohort).pass_through(self.short_rate(cohort.currency), shock)

    def core(self, cohort: Cohort) -> CappedCore:
        """The core of a deposit without a maturity, before and after the standardised caps."""
        return methods.core_of(self.bank, cohort, self.answer(cohort))

    def measure(
        self, cohort: Cohort, cases: Sequence[tuple[str, str]]
    ) -> Iterator[tuple[float, float, Repricing]]:
        """Signed value, signed income and the profile, for each method and scenario."""
        found = {}
        for method in dict.fromkeys(method for method, _ in cases):
            names = list(dict.fromkeys(name for own, name in cases if own == method))
            projection = self.project(cohort, method, names)
            values, incomes = (levels.tolist() for levels in self.levels(projection))
            for path, name in enumerate(names):
                found[method, name] = values[path], incomes[path], Repricing.of(projection, path)
        return (found[case] for case in cases)

    def profile(self, cohort: Cohort, method: str, scenario: str = BASE) -> Repricing:
        """A cohort's repricing principal, interest and margin by day, by a method in a scenario."""
        return Repricing.of(self.project(cohort, method, [scenario]))

    def deposit_profiles(self, cohort: Cohort, curves: Sequence[ShockedCurve]) -> list[Repricing]:
        """A cohort's modelled profile on each curve, in one pass."""
        market = Market(self.bank.curves[cohort.currency], [curve.scenario() for curve in curves])
        projection = Projection(self.bank, cohort, market)
        return [Repricing.of(projection, path) for path in range(len(curves))]
