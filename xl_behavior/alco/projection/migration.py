"""Money that the spread has moved to another product: where it is, and the rate that it is paid."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xl_behavior.alco.behaviours.protocol import Answer, Question, Reaction
from xl_behavior.alco.book.columns import LIABILITY
from xl_behavior.alco.projection.contracts import contracts_of
from xl_behavior.alco.projection.methods import asked
from xl_behavior.alco.projection.spreads import felt, rate_changes
from xl_behavior.arrays import FloatArray


class Landed(NamedTuple):
    """A share of a deposit that is in another product, by month, path and the deposit's group."""

    product: str
    share: FloatArray
    interest: FloatArray
    """That share times the yearly rate that it is paid."""
    margin: float


def landed(question: Question, reaction: Reaction, driven_out: FloatArray) -> Iterator[Landed]:
    """Where the share that is ``driven_out`` by each month's start has gone within the bank.

    The product's cohorts share it by their balances. One that reacts to its own spread loses as
    much of it as of its own money on a constant balance sheet, and passes its share of that on.
    """
    row, months = (LIABILITY, reaction.moves_to, question.cohort.currency), len(driven_out)
    cohorts = [each for each in question.bank.rate_sensitive if each.row == row]
    total = sum(each.balance for each in cohorts)
    for cohort in cohorts:
        there = replace(question, cohort=cohort)
        answer, arrived = asked(there), driven_out * reaction.moved_share * cohort.balance / total
        groups, changes = rate_changes(there, answer, months)
        weights = np.bincount(groups, cohort.terms["balance"]) / cohort.balance
        held = arrived
        if answer.leaving and answer.reaction:
            highest = np.maximum.accumulate(felt(there, changes[:-1]).clip(min=0))
            stays = np.exp(-answer.reaction.sensitivity * highest) @ weights
            held = arrived * np.vstack([np.ones_like(stays[:1]), stays])[..., None]
            yield from landed(there, answer.reaction, arrived - held)
        margins = contracts_of(question.bank, cohort).terms.margin
        margin = float(margins @ cohort.terms["balance"]) / cohort.balance
        if answer.rates or cohort.keeps_rate:
            interest = held * (cohort.rate + changes @ weights)[..., None]
        else:
            interest = _as_new_business(there, answer, held, margin)
        yield Landed(cohort.product, held, interest, margin)


def _as_new_business(
    question: Question, answer: Answer, held: FloatArray, margin: float
) -> FloatArray:
    """At the curve's rate for the product's mean term, or for each of its tranches, plus margin."""
    terms = question.cohort.terms
    floor, cap, term = (
        np.average(terms[name].clip(-1, high), weights=terms["balance"])
        for name, high in (("floor", 1), ("cap", 1), ("renewal_months", None))
    )
    mix = {max(round(term), 1): 1.0}
    if answer.leaving:
        ends = {months: gone[-1, 0] for months, gone in answer.leaving.tranches.items()}
        mix = {months: share / sum(ends.values()) for months, share in ends.items()}
    rates = {n: np.clip(question.market.monthly(len(held), n) + margin, floor, cap) for n in mix}
    return np.asarray(sum(share * _rolled(held, rates[n], n) for n, share in mix.items()))


def _rolled(held: FloatArray, rates: FloatArray, term: int) -> FloatArray:
    """Each arrival keeps its month's rate for a term, and then rolls. What goes, goes pro rata."""
    amounts, fixed = np.zeros((term, *held.shape[1:])), np.zeros((term, held.shape[1]))
    interest, before = np.zeros_like(held), np.zeros_like(held[0])
    for month, now in enumerate(held):
        amounts *= np.divide(now, before, out=np.ones_like(now), where=now < before)
        amounts[month % term] += np.maximum(now - before, 0)
        fixed[month % term], before = rates[month], now
        interest[month] = np.einsum("tpg,tp->pg", amounts, fixed)
    return interest
