"""Repricing profiles: when each cohort's rate resets, and the interest until then."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.shocks import ShockedCurve
from xl_behavior.alco.schedules import Speed, schedules
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline


class Renewals(NamedTuple):
    """Each amount that reprices within a year, with its day and its new term in months."""

    day: IntArray
    months: IntArray
    amount: FloatArray
    replaced: FloatArray
    """The yearly interest, without margin, that it earned until then."""

    def times(self, weight: float) -> "Renewals":
        return self._replace(amount=weight * self.amount, replaced=weight * self.replaced)


def joined(parts: Iterable[Renewals]) -> Renewals:
    return Renewals(*map(np.concatenate, zip(*parts, strict=True)))


_NO_RENEWALS = Renewals(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Repricing:
    """Unsigned flows by day, and what the first year's income needs."""

    principal: FloatArray
    interest: FloatArray
    """Without the margin, until the principal reprices."""
    margin: FloatArray
    """Until the principal is repaid."""
    income: float
    """A year's interest if nothing were renewed."""
    renewals: Renewals

    def value(self, discount_factors: FloatArray, with_margins: bool) -> float:
        flows = self.principal + self.interest
        return float(discount_factors @ (flows + self.margin if with_margins else flows))

    def year_income(self, curve: ShockedCurve, years: FloatArray) -> float:
        """On a constant balance: what reprices keeps its margin, over the forward rate of its term.

        A term that ends within the year is rolled on at forward rates. ``years`` times each day.
        """
        day, months, amount, replaced = self.renewals
        if not len(day):
            return self.income
        starts = years[day]
        change = amount * curve.forward(starts, np.maximum(starts + months / 12, 1.0)) - replaced
        return self.income + float(change @ np.maximum(1 - starts, 0))

    def blended(self, other: Self, share: float) -> Self:
        """A ``share`` of the other profile, and the rest of this one."""
        parts = ((self, 1 - share), (other, share))
        flows: dict[str, Any] = {
            name: sum(weight * getattr(part, name) for part, weight in parts)
            for name in ("principal", "interest", "margin", "income")
        }
        renewals = joined(part.renewals.times(weight) for part, weight in parts)
        return replace(self, **flows, renewals=renewals)


def with_margins(cohort: Cohort, timeline: Timeline, curve: ShockedCurve) -> Cohort:
    """The cohort with each blank margin as the rate less the par rate of its contractual flows."""
    margins = cohort.terms["margin"].copy()
    blank = np.flatnonzero(np.isnan(margins))
    if not len(blank):
        return cohort
    factors = curve.discount(timeline.years)
    terms = {name: values[blank] for name, values in cohort.terms.items()}
    for block in schedules(terms | {"balance": np.ones(len(blank))}, timeline):
        opening, repaid = block.balances()
        discounted = factors[np.minimum(block.days, block.terms["reset_day"])]
        annuity = (opening * block.years_until_reset * discounted).sum(axis=1)
        matched = (1 - (repaid * discounted).sum(axis=1)) / annuity
        margins[blank[block.terms["row"][:, 0]]] = block.terms["rate"][:, 0] - matched
    return replace(cohort, positions=cohort.positions.assign(margin=margins))


def scheduled_repricing(cohort: Cohort, timeline: Timeline, speed: Speed | None) -> Repricing:
    """Principal reprices when it is repaid, and at the latest on the next reset."""
    flows, renewals = np.zeros((3, timeline.undated + 1)), []
    year_end = timeline.month_ends[11]
    for block in schedules(cohort.terms, timeline):
        opening, repaid = block.balances(speed)
        days, margin = np.minimum(block.days, block.terms["reset_day"]), block.terms["margin"]
        bare_rate = block.terms["rate"] - margin
        flows[0] += timeline.by_day(days, repaid)
        flows[1] += timeline.by_day(days, opening * block.years_until_reset * bare_rate)
        flows[2] += timeline.by_day(block.days, opening * block.period_years * margin)
        rows, payments = np.nonzero((days <= year_end) & (repaid != 0))
        amounts = repaid[rows, payments]
        keys = days[rows, payments] + (year_end + 1) * block.terms["renewal_months"][rows, 0]
        renewals.append((keys, amounts, amounts * bare_rate[rows, 0]))
    keys, amounts, replaced = map(np.concatenate, zip(*renewals, strict=True))
    places, distinct = pd.factorize(keys)
    months, day = np.divmod(distinct, year_end + 1)
    sums = (np.bincount(places, each).astype(float) for each in (amounts, replaced))
    return Repricing(*flows, cohort.rate * cohort.balance, Renewals(day, months, *sums))  # type: ignore[call-arg]


def mean_margin(cohort: Cohort) -> float:
    return float(cohort.terms["margin"] @ cohort.terms["balance"]) / cohort.balance


def pooled_repricing(
    cohort: Cohort, timeline: Timeline, principal: FloatArray, rate_paths: Iterable[FloatArray]
) -> list[Repricing]:
    """For each path of monthly rates, a pool that pays them and leaves along ``principal``.

    Interest is paid on each month's last day. The income is that of a constant balance.
    """
    balance_years = principal[::-1].cumsum()[::-1] / YEAR_DAYS
    balance_years[0] = 0.0
    by_month = np.bincount(timeline.month_of_day, balance_years)
    margin = mean_margin(cohort)
    margins = timeline.by_day(timeline.month_ends, by_month * margin)
    return [
        Repricing(
            principal,
            timeline.by_day(timeline.month_ends, by_month * (rates - margin)),
            margins,
            cohort.balance * float(rates[:12].mean()),
            _NO_RENEWALS,
        )
        for rates in rate_paths
    ]


def slotted_repricing(cohort: Cohort, timeline: Timeline, core: float, years: float) -> Repricing:
    """A ``core`` share keeps today's rate and reprices evenly over ``years``.

    The rest reprices overnight.
    """
    months = min(max(1, round(12 * years)), timeline.months)
    last_day = timeline.month_ends[months - 1]
    principal = timeline.extended(np.r_[0.0, np.full(last_day, core / last_day)])
    principal[1] += 1 - core
    principal *= cohort.balance
    days = np.arange(1, timeline.month_ends[11] + 1)
    replaced = principal[days] * (cohort.rate - mean_margin(cohort))
    (pool,) = pooled_repricing(cohort, timeline, principal, [np.full(timeline.months, cohort.rate)])
    return replace(pool, renewals=Renewals(days, np.ones_like(days), principal[days], replaced))
