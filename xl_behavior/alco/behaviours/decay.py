"""Decay: the accounts of today lose the same share of what is left in every month."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import deposits
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence, Key, verdict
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
from xl_behavior.alco.behaviours.tracks import Tail, Track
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
    offer_tracks(evidence, NAME)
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


def offer_tracks(evidence: Evidence, model: str) -> None:
    """For a model that decays. Only for Decay itself is that the whole of its answer."""
    for portfolio, keys in portfolios(evidence):
        source = evidence.source(evidence.table(HISTORY), portfolio.balances.index)
        evidence.track(keys, model, partial(_tracks, evidence, portfolio, keys[0], source, model))


def _tracks(
    evidence: Evidence, portfolio: Any, key: Key, source: str, model: str
) -> Iterator[Track | Tail]:
    """What the accounts of each month's start lose by its end. And the run-off, for a stress."""
    yield from (replace(each, leads=False) for each in evidence.tracks_of(key, core_deposit.name))
    if portfolio.facts and portfolio.facts.vintages:
        steps = pd.concat(
            pd.DataFrame(vars(v.balances), v.start.to_period("M") + months)
            for v in portfolio.facts.vintages
            if len(months := v.balances.step_months.cumsum().astype(int))
        )
        sums = steps.groupby(level=0).agg(
            {"opening": "sum", "closing": "sum", "step_months": "max"}
        )
        sums = sums[sums["opening"] > 0]
        sums.index = sums.index.to_timestamp() + pd.offsets.MonthEnd(0)
        yield Track(
            "Share that open accounts lose",
            1 - sums["closing"] / sums["opening"],
            lambda values: 1 - (1 - values[DECAY]) ** (sums["step_months"].to_numpy() / 12),
            [DECAY],
            source,
            sums["opening"],
            leads=model == NAME,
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
    told = verdict(holds, max(curve.step_months.sum() for curve in curves) >= 2 * HOLDOUT_MONTHS)
    return f"{told}: {before:.0%} a year in the first half, {after:.0%} in the second"


@behaviour(
    NAME,
    DEPOSITS,
    *DECAY_PARAMETERS,
    *BALANCE_PARAMETERS,
    synonyms=("decay curve",),
    inputs=(HISTORY,),
    estimate=_estimate,
    history=HISTORY,
    stands_in_for=core_deposit.name,
    doubts=doubts,
)
def decay(question: Question) -> Answer:
    """The balance loses the same share of what is left in every month, until the final years.

    The decay is what the accounts open at each month's start lose by its end, pooled by balance.

    Limits: One rate serves accounts of every age and size. The final years are a judgement. The
    decay does not answer to interest rates, unless a Spread sensitivity is given.
    """
    return Answer(leaving=decaying(question), reaction=reaction(question))
