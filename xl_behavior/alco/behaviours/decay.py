"""Decay: the accounts of today lose the same share of what is left in every month."""

from dataclasses import replace

import numpy as np

from xl_behavior import deposits
from xl_behavior.alco.behaviours.evidence import Evidence, verdict
from xl_behavior.alco.behaviours.horizons import horizon_years, spread_by_day
from xl_behavior.alco.behaviours.protocol import DEPOSITS, Answer, Leaving, Question, behaviour
from xl_behavior.alco.behaviours.run_off import (
    HISTORY,
    RUNOFF_PARAMETERS,
    core_deposit,
    doubts,
    portfolios,
    runoff_curve,
)
from xl_behavior.alco.behaviours.spread import BALANCE_PARAMETERS, reaction
from xl_behavior.alco.book.parameters import LIFE, Parameter
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits import DecayCurve

NAME, DECAY, FINAL = "Decay", "Decay a year", "Final years"
DECAY_PARAMETERS = (
    Parameter(
        DECAY,
        help="The share of what is left that goes in a year.",
        required=True,
        driver=LIFE,
        inverse=True,
    ),
    Parameter(FINAL, help="What is left then goes at once.", default=20, low=0.08, high=30),
    *(replace(each, required=False) for each in RUNOFF_PARAMETERS),
)
MEASURED = "measured"
TOLERANCE = 0.05
"""The rise in the yearly decay, from the first half of a history to the second, that fails."""


def decaying(question: Question, factor: FloatArray | None = None) -> Leaving:
    """Decay, times a ``factor`` by day and path. Under a stress, at least the run-off."""
    values, timeline = question.values, question.bank.timeline
    years = horizon_years(timeline)
    left = (1 - values[DECAY]) ** years * (years < values[FINAL])
    gone = 1 - left[:, None] * (1.0 if factor is None else factor)
    volatile = question.by_dials(
        lambda dials: (
            spread_by_day(timeline, runoff_curve(values, dials.run_off_confidence))
            if dials.run_off_confidence and dials.in_a_run
            else np.zeros(len(years))
        )
    )
    stable = 1 - max(runoff_curve(values)["1Y"], values[DECAY])
    life = float(deposits.decay_average_life(values[DECAY], np.ceil(12 * values[FINAL])))
    return Leaving({1: np.maximum(gone, volatile)}, stable, life)


def _estimate(evidence: Evidence) -> None:
    """From accounts. Where asked, it is also proposed in place of an even run-off of the core."""
    asked, table = evidence.settings.get("deposit_life") == MEASURED, evidence.table(HISTORY)
    for portfolio, keys in portfolios(evidence):
        if not (portfolio.facts and portfolio.facts.vintages):
            continue
        curves = [vintage.balances for vintage in portfolio.facts.vintages]
        decay = DecayCurve.pooled(curves).annual_decay
        source = evidence.source(table, portfolio.balances.index)
        even = [key for key in keys if key in evidence.products(core_deposit.name)]
        if decay > 0 and even and not asked:
            evidence.warnings.append(
                f"{portfolio.name}: its accounts decay by {decay:.1%} a year, and the pack uses "
                f"Core years instead. Set deposit_life to {MEASURED} to use the decay."
            )
        if decay > 0:
            test = _test(curves)
            evidence.add(keys, {DECAY: decay}, source, test)
            evidence.add(even * asked, {DECAY: decay}, source, test, model=NAME)
        elif (even and asked) or set(keys) & set(evidence.products(NAME)):
            evidence.warnings.append(
                f"{portfolio.name}: the balance of its existing accounts does not shrink, so no "
                "decay is estimated."
            )


def _test(curves: list[DecayCurve]) -> str:
    """Each vintage's later steps against its earlier ones."""
    halves = [
        [
            DecayCurve(*(np.array_split(steps, 2)[half] for steps in vars(c).values()))
            for c in curves
        ]
        for half in (0, 1)
    ]
    before, after = (DecayCurve.pooled(half).annual_decay for half in halves)
    if np.isnan(before + after):
        return NOT_TESTED
    holds = after <= before + TOLERANCE
    return f"{verdict(holds)}: {before:.0%} a year in the first half, {after:.0%} in the second"


@behaviour(
    NAME,
    DEPOSITS,
    *DECAY_PARAMETERS,
    *BALANCE_PARAMETERS,
    synonyms=("decay curve",),
    inputs=(HISTORY,),
    estimate=_estimate,
    stands_in_for=core_deposit.name,
    doubts=doubts,
)
def decay(question: Question) -> Answer:
    """The balance loses the same share of what is left in every month, until the final years."""
    return Answer(leaving=decaying(question), reaction=reaction(question))
