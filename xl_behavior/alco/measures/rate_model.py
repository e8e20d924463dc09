"""One cohort's economic value and income under a rate scenario, by each method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xl_behavior.alco import behaviour, repricing
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.deposit_caps import CappedCore, capped_core
from xl_behavior.alco.book.rules import ShockSizes, published
from xl_behavior.alco.book.shocks import BASE, BASIS_POINT, ShockedCurve
from xl_behavior.alco.repricing import Repricing
from xl_behavior.alco.schedules import Speed
from xl_behavior.arrays import FloatArray, IntArray

__all__ = ["METHODS", "RateModel"]

MODELLED, STANDARDISED, NO_BEHAVIOUR = "Modelled", "Standardised", "No behaviour"
METHODS = (MODELLED, STANDARDISED)


@dataclass(frozen=True, eq=False)
class RateModel:
    """The methods are never mixed, or pass-through would count twice.

    - Modelled: deposit rates and prepayment follow their models; flows count at their dates.
    - Standardised: capped core deposits, the Basel multipliers, and the 19 buckets' midpoints.
    - No behaviour: contractual flows, timed as in the headline ``method``.
    """

    bank: Bank
    method: str = MODELLED
    margins_in_value: bool = True
    _factors: dict[tuple[str, bool, str], FloatArray] = field(default_factory=dict, repr=False)
    _curves: dict[tuple[str, str], ShockedCurve] = field(default_factory=dict, repr=False)

    @cached_property
    def cohorts(self) -> list[Cohort]:
        """Those that bear rate risk, each position with its margin."""
        return [
            repricing.with_margins(cohort, self.bank.timeline, self.curve(cohort.currency))
            for cohort in self.bank.rate_sensitive
        ]

    @cached_property
    def bucket_ends(self) -> IntArray:
        """The last day of each supervisory bucket but the last."""
        return np.maximum(self.bank.timeline.day_after(published("buckets")["Last month"][:-1]), 1)

    @cached_property
    def _midpoints(self) -> FloatArray:
        buckets = np.searchsorted(self.bucket_ends, np.arange(self.bank.timeline.undated + 1))
        return np.asarray(published("buckets")["Midpoint"].to_numpy()[buckets])

    def curve(self, currency: str, scenario: str = BASE) -> ShockedCurve:
        if (currency, scenario) not in self._curves:
            today = self.bank.curves[currency]
            self._curves[currency, scenario] = (
                ShockedCurve.parallel(today)
                if scenario == BASE
                else ShockedCurve.supervisory(today, self.bank.rules, currency, scenario)
            )
        return self._curves[currency, scenario]

    def short_rate(self, currency: str) -> float:
        """Today's one-month rate, which deposit rates follow."""
        return float(self.curve(currency).monthly(1)[0])

    def deposit_rate(self, cohort: Cohort) -> behaviour.DepositRate:
        return behaviour.DepositRate.of(cohort, self.short_rate(cohort.currency))

    def parallel_shock(self, currency: str) -> float:
        return max(self.bank.rules.sizes(currency).parallel, 1) * BASIS_POINT

    def pass_through(self, cohort: Cohort) -> float:
        """Of the currency's upward parallel shock."""
        shock = self.parallel_shock(cohort.currency)
        return self.deposit_rate(cohort).pass_through(self.short_rate(cohort.currency), shock)

    def core(self, cohort: Cohort) -> CappedCore:
        stable, years = behaviour.stable_share(cohort.assumptions), cohort.assumptions["Core years"]
        pass_through = self.pass_through(cohort)
        return capped_core(self.bank.rules, cohort.category, stable, pass_through, years / 2)

    def measure(
        self, cohort: Cohort, cases: Sequence[tuple[str, str]]
    ) -> Iterator[tuple[float, float, Repricing]]:
        """Signed value, signed income and the profile, for each method and scenario."""
        known: dict[object, Repricing] = {}
        if cohort.model == words.CORE_DEPOSIT and (own := [c for c in cases if c[0] == MODELLED]):
            curves = [self.curve(cohort.currency, scenario) for _, scenario in own]
            known.update(zip(own, self.deposit_profiles(cohort, curves), strict=True))
        for method, scenario in cases:
            if (key := self._what_matters(cohort, method, scenario)) not in known:
                known[key] = self.profile(cohort, method, scenario)
            bucketed = (self.method if method == NO_BEHAVIOUR else method) == STANDARDISED
            years = self._midpoints if bucketed else self.bank.timeline.years
            curve = self.curve(cohort.currency, scenario)
            if (place := (cohort.currency, bucketed, scenario)) not in self._factors:
                self._factors[place] = curve.discount(years)
            value = known[key].value(self._factors[place], self.margins_in_value)
            yield (
                cohort.sign * value,
                cohort.sign * known[key].year_income(curve, years),
                known[key],
            )

    def profile(self, cohort: Cohort, method: str, scenario: str = BASE) -> Repricing:
        bank, timeline = self.bank, self.bank.timeline
        if method == NO_BEHAVIOUR:
            return repricing.scheduled_repricing(cohort, timeline, None)
        if method == MODELLED:
            return self._modelled(cohort, self.curve(cohort.currency, scenario))
        if cohort.model == words.CORE_DEPOSIT:
            core = self.core(cohort)
            return repricing.slotted_repricing(
                cohort, timeline, core.capped_share, 2 * core.capped_years
            )
        multiplier = self._multiplier(cohort, scenario)
        speed = behaviour.prepayment_speed(bank, cohort, multiplier)
        profile = repricing.scheduled_repricing(cohort, timeline, speed)
        if cohort.model != words.ROLLOVER:
            return profile
        redeemed = min(cohort.assumptions["Early withdrawal"] * multiplier, 1.0)
        return profile.blended(repricing.slotted_repricing(cohort, timeline, 0, 0), redeemed)

    def deposit_profiles(self, cohort: Cohort, curves: Sequence[ShockedCurve]) -> list[Repricing]:
        """A core deposit's modelled profile on each curve, in one pass over the months."""
        timeline = self.bank.timeline
        gone = behaviour.core_gone(cohort.assumptions, timeline)
        markets = np.column_stack([curve.monthly(timeline.months) for curve in curves])
        principal = cohort.balance * np.diff(gone, prepend=0.0)
        paths = self.deposit_rate(cohort).path(markets).T
        return repricing.pooled_repricing(cohort, timeline, principal, paths)

    def _modelled(self, cohort: Cohort, curve: ShockedCurve) -> Repricing:
        if cohort.model == words.CORE_DEPOSIT:
            return self.deposit_profiles(cohort, [curve])[0]
        speed = behaviour.prepayment_speed(self.bank, cohort, scenario=curve)
        if cohort.model == words.ROLLOVER:
            speed = _early_withdrawal(cohort.assumptions["Early withdrawal"])
        return repricing.scheduled_repricing(cohort, self.bank.timeline, speed)

    def _multiplier(self, cohort: Cohort, scenario: str) -> float:
        """Customers react to a shock, so sizes of zero leave them as they are."""
        if scenario == BASE or self.bank.rules.sizes(cohort.currency) == ShockSizes(0, 0, 0):
            return 1.0
        kind = "redemption" if cohort.model == words.ROLLOVER else "CPR"
        return self.bank.rules[f"{scenario}: {kind} multiplier"]

    def _what_matters(self, cohort: Cohort, method: str, scenario: str) -> object:
        """Cases with the same answer have the same flows, which are projected once."""
        if method == NO_BEHAVIOUR or cohort.model in (words.CONTRACTUAL, *words.DRAWING):
            return NO_BEHAVIOUR
        if method == MODELLED:
            return method, scenario * (cohort.model in (words.CORE_DEPOSIT, words.OTS))
        return method, cohort.model == words.CORE_DEPOSIT or self._multiplier(cohort, scenario)


def _early_withdrawal(share_a_term: float) -> Speed:
    """The yearly speed at which that share leaves over a deposit's whole term."""
    return lambda block: 1 - (1 - share_a_term) ** (1 / block.terms["term_years"])
