"""A cohort's positions as contracts for the walk, each with its commercial margin."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from xl_behavior.alco.book.arrays import filled
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import DAY_COUNTS, NO_RATE
from xl_behavior.alco.book.market import RateIndex
from xl_behavior.alco.projection.indices import curve_today, fixing_rates
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.rates import Curve, Market, Scenario
from xl_behavior.schedules.calendars import Schedules, lay_out
from xl_behavior.schedules.terms import (
    DAYS_A_YEAR,
    INTEREST,
    MARGIN,
    MOVED,
    NEVER,
    SCHEDULED,
    UNFIXED,
    Terms,
)
from xl_behavior.schedules.timeline import YEAR_DAYS
from xl_behavior.schedules.walk import Walk


@dataclass(frozen=True, eq=False)
class Contracts:
    schedules: Schedules
    indices: list[RateIndex]
    """Those that the terms number from 1."""

    @property
    def terms(self) -> Terms:
        return self.schedules.terms

    def above_curve(self, today: Market) -> FloatArray:
        """By contract, how far its index's fixing stands above the curve. Without an index, 0."""
        if not self.indices:
            return np.zeros(len(self.terms))
        fixings = np.array([np.nan, *(each.fixing for each in self.indices)])
        return np.nan_to_num(fixings[self.terms.index] - self.curve_part(today))

    def curve_part(self, today: Market) -> FloatArray:
        """By contract, the curve's rate at its index's tenor, by its day count. Else NaN."""
        curves = np.array([np.nan, *(curve_today(each, today) for each in self.indices)])
        return curves[self.terms.index] * (DAYS_A_YEAR[self.terms.day_count] / YEAR_DAYS)

    def payment_days(self, row: int) -> IntArray:
        own = self.schedules.contracts[row]
        months = np.arange(own["first_month"], own["last_month"] + 1, own["step"])
        return np.asarray(self.schedules.calendars.days[own["calendar"], months])


def contracts_of(bank: Bank, cohort: Cohort) -> Contracts:
    """Laid out once for each curve. Without one, every rate stays as it is today."""
    curve = bank.curves.get(cohort.currency)
    key = (curve, bank.timeline, *bank.indices.items())
    if key not in cohort.memory:
        names = [name for name in cohort.texts("index") if name and curve]
        indices = [bank.indices[name, cohort.currency] for name in names]
        numbers = cohort.places("index", names)
        terms = _terms(cohort, numbers, np.array([1.0, *(index.beta for index in indices)]))
        if curve is None:
            terms = replace(terms, reset_day=np.full(len(terms), NEVER))
        contracts = Contracts(lay_out(terms, bank.timeline), indices)
        if curve is not None and cohort.rate_type != NO_RATE:
            margins = _margins(cohort, contracts, _unshocked(curve))
            contracts = replace(contracts, schedules=with_margins(contracts.schedules, *margins))
        cohort.memory[key] = contracts
    return cast(Contracts, cohort.memory[key])


@lru_cache(maxsize=8)
def _unshocked(curve: Curve) -> Market:
    """One for all cohorts, as a market remembers its discount factors."""
    return Market(curve, [Scenario()])


def with_margins(schedules: Schedules, margin: FloatArray, later: FloatArray) -> Schedules:
    contracts = schedules.contracts.copy()
    contracts["margin"], contracts["later_margin"] = margin, later
    terms = replace(schedules.terms, margin=margin, later_margin=later)
    return replace(schedules, terms=terms, contracts=contracts)


def _terms(cohort: Cohort, index: IntArray, betas: FloatArray) -> Terms:
    terms, dated_reset = cohort.terms, cohort.column("dated_reset")

    def given(name: str, otherwise: Any = np.nan) -> FloatArray:
        return filled(cohort.column(name), otherwise)

    return Terms.of(
        terms["balance"],
        terms["rate"],
        terms["end_day"],
        level=terms["annuity"],
        linear=~terms["annuity"] & ~terms["bullet"],
        payment_months=terms["payment_months"],
        day_count=cohort.places("day_count", DAY_COUNTS),
        start_day=np.where(np.isnan(given("maturity_day")), 0, given("origination_day", -NEVER)),
        amortisation_day=np.fmax(given("amortisation_end_day"), 0),
        interest_only_day=np.fmax(given("interest_only_until_day"), 0),
        payment=given("payment"),
        reset_day=terms["reset_day"] if cohort.resets else NEVER,
        # An overnight rate with no period of its own is set each month.
        reset_months=given("reset_months", ~dated_reset),
        dated_reset=dated_reset,
        index=index,
        floor=terms["floor"],
        cap=terms["cap"],
        periodic_cap=given("periodic_cap", np.inf),
        index_beta=betas[index],
        option_only=cohort.is_option,
    )


def _margins(cohort: Cohort, contracts: Contracts, today: Market) -> tuple[FloatArray, FloatArray]:
    """Over the curve: until the reset, and after it.

    A blank one is the rate less the matched rate, or less the fixing of its index. After a fixed
    period it is 0 over the index.
    """
    # A rate model's cohorts show the result as their margin, and keep the user's beside it.
    terms = contracts.terms
    given = cohort.column("typed_margin" if cohort.has_column("typed_margin") else "margin")
    curve_part, above_curve = contracts.curve_part(today), contracts.above_curve(today)
    fixed_period = cohort.column("fixed_period")
    margin = given + above_curve
    margin = np.where(np.isnan(margin) & ~fixed_period, terms.rate - curve_part, margin)
    if len(rows := np.flatnonzero(np.isnan(margin))):
        margin[rows] = terms.rate[rows] - _matched_rates(contracts, today, rows)
    later = np.where(np.isnan(given) & fixed_period, above_curve, margin)
    if cohort.is_option:
        # Its strike is on the index itself, and it has no margin to leave out.
        return np.zeros(len(terms)), later
    return margin, later


def _matched_rates(contracts: Contracts, today: Market, rows: IntArray) -> FloatArray:
    """The rate at which each contract's repricing flows are worth par and its accrued interest."""
    schedules, terms = contracts.schedules, contracts.terms
    fixings = fixing_rates(schedules.fixings, contracts.indices, today)
    # With this margin, the interest without it is that at a rate of 1.
    walk = Walk(with_margins(schedules, terms.rate - 1, terms.rate), fixings, np.zeros(1))
    sums = walk.weighted(today.discount(schedules.timeline.years), rows)[..., 0].T
    principal = sums[SCHEDULED] + sums[MOVED]
    annuity = sums[INTEREST] - sums[MARGIN] + sums[UNFIXED]
    annuity -= terms.balance[rows] * schedules.accrued_years[rows]
    known = annuity > 1e-9 * terms.balance[rows]
    matched = (terms.balance[rows] - principal) / np.where(known, annuity, 1.0)
    matched = np.where(known, matched, terms.rate[rows])
    at_once = terms.reset_day[rows] == 0
    first = schedules.calendars.fixing[schedules.contracts["first_reset"][rows[at_once]]]
    matched[at_once] = fixings[first, 0]
    return matched
