"""What each method makes of the behaviours' answers."""

from dataclasses import replace

import numpy as np

from xl_behavior.alco.behaviours.protocol import (
    Answer,
    Behaviour,
    Leaving,
    Question,
    checked,
    declared_behaviours,
)
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import FLOATING
from xl_behavior.alco.book.deposit_caps import CappedCore, capped_core
from xl_behavior.alco.book.shocks import BASIS_POINT
from xl_behavior.alco.projection.contracts import contracts_of
from xl_behavior.alco.projection.pools import floating_rates, slotted
from xl_behavior.alco.projection.spreads import TermSpreads
from xl_behavior.errors import InputError
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.timeline import MONTH_END

__all__ = ["METHODS"]

MODELLED, STANDARDISED, NO_BEHAVIOUR = "Modelled", "Standardised", "No behaviour"
METHODS = (MODELLED, STANDARDISED)
ALL_METHODS = (*METHODS, NO_BEHAVIOUR)


def behaviours_of(cohort: Cohort) -> list[Behaviour]:
    """Its model and what prices it, where it has them."""
    declared = declared_behaviours()
    return [declared[name] for name in (cohort.model, cohort.pricing) if name in declared]


def reacts(cohort: Cohort) -> bool:
    """Whether what its customers do, or the rate of its accounts, depends on interest rates."""
    pool_floats = bool(cohort.category) and cohort.rate_type == FLOATING
    return pool_floats or any(
        model.reacts or any(p.reacts and cohort.assumptions.get(p.name) for p in model.parameters)
        for model in behaviours_of(cohort)
    )


def asked(question: Question, pricing_only: bool = False) -> Answer:
    """The answer of the cohort's model, with that of what prices it."""
    cohort, models, answer = question.cohort, declared_behaviours(), Answer()
    for name in (cohort.pricing,) if pricing_only else (cohort.pricing, cohort.model):
        if name in models:
            answer |= checked(models[name].answer(question), question, name)
    if answer.reaction and not reacts(cohort):
        raise InputError(f"{cohort.product}, {cohort.model}: a reaction needs reacts=True. Add it.")
    priced = cohort.currency in question.bank.curves
    if answer.leaving and not answer.rates and cohort.rate_type == FLOATING and priced:
        return answer | Answer(rates=floating_rates(question, contracts_of(question.bank, cohort)))
    return answer


def modelled(question: Question) -> Answer:
    """Early withdrawal is the speed at which its share at the month's spread leaves in a term."""
    answer = asked(question)
    if answer.renewal is None or not answer.renewal.early.any():
        return answer
    early, terms, timeline = answer.renewal.early, question.cohort.terms, question.bank.timeline
    months = min(question.months, int(terms["end_month"].max())) + 1
    spreads = TermSpreads.of(question, answer, months)
    groups, firsts = grouped(early, terms["term_years"], spreads.groups if spreads else early)
    shares = early[firsts]
    if spreads:
        ends = timeline.month_of_day.take(
            timeline.day_in(np.arange(months), MONTH_END), mode="clip"
        )
        shares = spreads.early(early, firsts).take(ends, axis=0, mode="clip")
    speeds = 1 - (1 - shares) ** (1 / terms["term_years"][firsts])
    return answer | Answer(prepaid=question.speeds(speeds, groups, "redemption"))


def standardised(question: Question) -> Answer:
    """A capped core reprices evenly at today's rate, and the rest of a deposit overnight.

    The rules' multipliers stand for all that customers do in a shock, so the spread moves nobody.
    """
    answer = replace(asked(question), reaction=None)
    if answer.leaving is None:
        return answer
    cores = [
        core_of(question.bank, question.cohort, answer, m) for m in question.market.dial("core")
    ]
    shares, years = np.array([(core.capped_share, core.capped_years) for core in cores]).T
    gone = slotted(question.bank.timeline, shares, 2 * years)
    return replace(answer, leaving=Leaving({1: gone}, shares[0], years[0]))


def parallel_shock(bank: Bank, currency: str) -> float:
    return max(bank.rules.sizes(currency).parallel, 1) * BASIS_POINT


def passed_on(answer: Answer, shock: float) -> float:
    return answer.rates.pass_through(shock) if answer.rates else 0.0


def core_of(bank: Bank, cohort: Cohort, answer: Answer, multiplier: float = 1.0) -> CappedCore:
    """With the pass-through of the currency's upward parallel shock."""
    assert answer.leaving is not None
    passed = passed_on(answer, parallel_shock(bank, cohort.currency))
    stable, years = answer.leaving.stable_share, answer.leaving.core_years
    return capped_core(
        bank.rules, cohort.category, stable, passed, years, cohort.financial, multiplier
    )
