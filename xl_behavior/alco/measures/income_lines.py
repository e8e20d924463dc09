"""A cohort's balance and interest month by month, as lines of a planned balance sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import LIABILITY
from xl_behavior.alco.book.plan import Planned, Row
from xl_behavior.alco.book.rate_paths import parallel
from xl_behavior.alco.book.shocks import BASIS_POINT
from xl_behavior.alco.measures.income import accretion, interest_by_month, month_lengths
from xl_behavior.alco.measures.new_business import Vintages, usual_smm
from xl_behavior.alco.projection.flows import NewTerms
from xl_behavior.alco.projection.projection import Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Scenario

OVERNIGHT = "Overnight funding or cash"


class Line(NamedTuple):
    """By month and path, signed as for the bank: what it owes and pays is negative."""

    row: Row
    balance: FloatArray
    """Today and at each month's end."""
    mean_balance: FloatArray
    interest: FloatArray


def constant(months: int) -> Planned:
    return Planned(np.ones(months + 1), None, None)


def means(balances: FloatArray) -> FloatArray:
    return (balances[:-1] + balances[1:]) / 2


def overnight_row(currency: str) -> Row:
    return "", OVERNIGHT, currency


def keeps_its_rule(projection: Projection) -> bool:
    """Whether its balances are paid the product's own rate, however old they are."""
    return bool(projection.rates_paid or projection.cohort.keeps_rate)


def takes_a_term(projection: Projection) -> bool:
    """A floating rate is set as often as before, whatever the term."""
    return keeps_its_rule(projection) or not projection.cohort.resets


def yearly_income(
    bank: Bank, cohort: Cohort, shocks_bp: Sequence[float], months: int, held_still: bool
) -> FloatArray:
    """By year and parallel shock, on a constant balance sheet."""
    shocks = [parallel(bank.rules, bp * BASIS_POINT) if bp else None for bp in shocks_bp]
    scenarios = [Scenario(shock=shock, held_still=held_still) for shock in shocks]
    own = Projection(bank, cohort, market_of(bank, cohort.currency, scenarios))
    monthly = interest_by_month(own, months=months) + accretion(own, months)
    return np.asarray(monthly.reshape(-1, 12, len(shocks)).sum(axis=1))


def lines_of(projection: Projection, plan: Planned) -> Iterator[Line]:
    """The cohort's own line, and those that the spread moves its money to.

    Growth is new business, evenly over each month. A product shrinks pro rata, at par.
    """
    cohort, factors, months = projection.cohort, plan.factors, len(plan.factors) - 1
    new = NewTerms(plan.months if takes_a_term(projection) else None, plan.margin)
    span, ones = replace(projection, months=months + 1), np.ones(projection.market.paths)
    steps = np.divide(factors[1:], factors[:-1], out=np.ones(months), where=factors[:-1] > 0)
    kept = np.r_[1.0, np.cumprod(np.minimum(steps, 1))]
    if keeps_its_rule(span) and new == NewTerms():
        kept = factors
    grown = np.divide(factors, kept, out=np.ones(months + 1), where=kept > 0) - 1
    interest = interest_by_month(span, False, months, new) + accretion(projection, months)
    if grown.any():
        interest = interest + cohort.sign * _of_growth(span, new, grown)
    balance = cohort.sign * cohort.balance * np.outer(factors, ones)
    own = Line(cohort.row, balance, means(balance), interest * means(kept)[:, None])
    for moved in _moved(span, kept):
        own = Line(own.row, *(mine - its for mine, its in zip(own[1:], moved[1:], strict=True)))
        yield moved
    yield own


def _of_growth(span: Projection, new: NewTerms, grown: FloatArray) -> FloatArray:
    """The interest of what is added to today's balance, in the mix of today's contracts."""
    months, leaving = len(grown) - 1, span.answer.leaving
    mix: dict[int | None, float] = {None: 1.0}
    if leaving:
        ends = {term: gone[-1, 0] + 1e-300 for term, gone in leaving.tranches.items()}
        mix = {term: share / sum(ends.values()) for term, share in ends.items()}
    yearly, added = np.zeros((months, 1)), np.diff(means(grown), prepend=0.0)
    for term, share in mix.items():
        classes = span.replacing(months, new).classes(term)[1]
        book = Vintages(span, classes, months)
        book.needed[:-1] = share * np.outer(added, classes.balance)[..., None]
        margins = share * means(grown)[:, None] * (classes.balance @ classes.margin)
        yearly = yearly + book.rolled(0, usual_smm(span)) + margins
    return yearly / 12


def _moved(span: Projection, kept: FloatArray) -> Iterator[Line]:
    months, cohort = len(kept) - 1, span.cohort
    held = span.answer.reaction and replace(span, months=months + 2).holdings(months + 1)
    if not held:
        return
    lines = {
        (LIABILITY, product, cohort.currency): (balance, held.interest[product])
        for product, balance in held.balances.items()
        if product != cohort.product
    }
    lines[overnight_row(cohort.currency)] = held.gone, held.gone * span.market.monthly(months + 1)
    shares, lengths = cohort.sign * means(kept)[:, None], month_lengths(span, months)
    for row, (balance, yearly) in lines.items():
        closing = cohort.sign * kept[:, None] * balance
        yield Line(row, closing, shares * balance[:-1], shares * lengths * yearly[:-1])
