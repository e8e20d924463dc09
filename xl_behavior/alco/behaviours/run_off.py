"""Core deposits: a volatile part leaves within a year, and the rest evenly."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import deposits
from xl_behavior.alco.behaviours.evidence import Evidence, Key
from xl_behavior.alco.behaviours.horizons import Shares, normal_quantile, spread_by_day
from xl_behavior.alco.behaviours.protocol import DEPOSITS, Answer, Leaving, Question, behaviour
from xl_behavior.alco.behaviours.spread import BALANCE_PARAMETERS, balance_doubts, reaction
from xl_behavior.alco.behaviours.spread_evidence import from_balances
from xl_behavior.alco.behaviours.tracks import STABILITY, Tail, Track
from xl_behavior.alco.book.parameters import BOTH, LIFE, LIQUIDITY, Parameter, Values
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.alco.book.stresses import BASE_CONFIDENCE, TAIL_CONFIDENCE
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits import runoff_profile
from xl_behavior.deposits.balances.account_rows import ACCOUNT
from xl_behavior.deposits.balances.breaks import break_warnings
from xl_behavior.deposits.balances.runoff import ROUNDING
from xl_behavior.rates import Dials
from xl_behavior.schedules.timeline import Timeline

NAME, HISTORY = "Core deposit", "deposit_balances"
FEWEST_FALLS = 40
"""So many are needed to back-test a level of 95%."""
RUNOFF = Shares("Run-off", ("1D", "7D", "1M", "3M", "6M", "1Y"), 0.5)
RUNOFF_PARAMETERS = tuple(
    Parameter(
        RUNOFF.name(horizon, tail),
        help=f"The share that leaves within {horizon}, at "
        f"{TAIL_CONFIDENCE if tail else BASE_CONFIDENCE:.0%} confidence.",
        required=horizon == "1Y" and not tail,
        feeds=LIQUIDITY if tail else BOTH,
        varied=RUNOFF.stem,
    )
    for tail in (False, True)
    for horizon in RUNOFF.horizons
)


def runoff_curve(values: Values, confidence: float = BASE_CONFIDENCE) -> dict[str, float]:
    """The share gone by each horizon, at 95% or more.

    Missing horizons follow the square root of time, and levels the half-normal quantile. Where
    99% is not given, it is the half-normal's own: 1.314 times that at 95%.
    """
    z, at_base, at_tail = (
        normal_quantile((1 + level) / 2) for level in (confidence, BASE_CONFIDENCE, TAIL_CONFIDENCE)
    )
    base, tail = RUNOFF.filled(values, False), RUNOFF.given(values, True)
    tail = np.where(np.isnan(tail), base * at_tail / at_base, tail)
    return RUNOFF.at_level(base, tail, z, at_base, at_tail)


def doubts(values: Values, bases: Mapping[str, str]) -> list[str]:
    return [*RUNOFF.doubts(values, bases), *balance_doubts(values)]


@lru_cache(maxsize=64)
def _evenly(timeline: Timeline, months: int) -> FloatArray:
    profile = runoff_profile(1.0, {"7D": 0.0, "1Y": 0.0}, months).set_index("Horizon")
    return spread_by_day(timeline, profile["Core"].cumsum().to_dict())


def portfolios(evidence: Evidence) -> list[tuple[Any, list[Key]]]:
    """Each history of totals or of accounts, with its products. Its run-off is estimated once."""
    return list(evidence.once(HISTORY, lambda: _studied(evidence)))


def _studied(evidence: Evidence) -> list[tuple[Any, list[Key]]]:
    if (table := evidence.table(HISTORY)) is None:
        return []
    if table.has(ACCOUNT):
        found, _ = deposits.account_portfolios(table, split_by=["product"])
    else:
        totals = deposits.read_totals(table, ["product"])
        found = [replace(p, balances=evidence.recent(table, p.balances)) for p in totals]
    found = [portfolio for portfolio in found if not portfolio.is_sum]
    labels = [(p.group[1] if any(p.group) else p.name, p.currency) for p in found]
    served = [(found[place], keys) for place, keys in evidence.matches(HISTORY, labels)]
    for portfolio, keys in served:
        study = deposits.study_core(portfolio, detrend=evidence.settings.get("detrend", False))
        source = evidence.source(table, portfolio.balances.index)
        evidence.warnings += study.warnings
        for horizon, windows in study.curves[study.basis].items():
            for tail in (False, True) if len(windows) else ():
                share = windows.runoff(TAIL_CONFIDENCE if tail else BASE_CONFIDENCE)
                test = study.backtests[horizon]
                result = f"{test.verdict}: {test.breaches} of {test.falls} falls were larger"
                name = RUNOFF.name(str(horizon), tail)
                evidence.add(keys, {name: share}, source, NOT_TESTED if tail else result)
        evidence.track(keys, NAME, partial(_tracks, study, source))
        for key in keys:
            from_balances(evidence, table, portfolio.balances, key)
    return served


def _tracks(study: Any, source: str) -> Iterator[Track | Tail]:
    """The falls at each horizon, and whether the size of the balance's moves has changed.

    The longest horizon that has enough falls leads, or else the shortest.
    """
    apart = {str(h): w.apart() for h, w in study.curves[study.basis].items() if len(w)}
    moves = {horizon: pd.Series(-w.changes, w.ends) for horizon, w in apart.items()}
    falls = {horizon: own[own > ROUNDING] for horizon, own in moves.items()}
    if not falls:
        return
    main = [next(iter(falls)), *(h for h, own in falls.items() if len(own) >= FEWEST_FALLS)][-1]
    for horizon, own in falls.items():
        name, bound = RUNOFF.name(horizon), partial(_run_off_at, horizon)
        figure = f"Fall over {horizon}"
        yield Tail(figure, own, bound, name, BASE_CONFIDENCE, source, horizon == main)
    short = next((h for h in moves if h != "1D"), "1D")  # A day's moves go by the calendar.
    facts, sizes = study.portfolio.facts, moves[short].abs()
    whole = study.portfolio.balances if not (facts and facts.cut_off) else sizes[:0]
    steps = break_warnings(whole, facts.accounts if facts else np.inf)
    yield Track(
        f"Size of a move over {short}",
        sizes,
        lambda values: sizes.mean(),
        (),
        source,
        tests=[STABILITY],
        tolerance=0.25,
        breaks=[step[:1].upper() + step[1:] for step in steps],
    )


def _run_off_at(horizon: str, values: Values) -> float:
    return runoff_curve(values)[horizon]


@behaviour(
    NAME,
    DEPOSITS,
    *RUNOFF_PARAMETERS,
    Parameter(
        "Core years",
        help="The years over which the core leaves evenly.",
        default=5,
        low=0.08,
        high=30,
        driver=LIFE,
    ),
    *BALANCE_PARAMETERS,
    synonyms=("core", "core ratio"),
    inputs=(HISTORY,),
    estimate=portfolios,
    history=HISTORY,
    doubts=doubts,
)
def core_deposit(question: Question) -> Answer:
    """The volatile part leaves along the run-off, and the rest evenly over the core years.

    In a test of survival the core's pace applies to all that the run-off has left so far. Were it
    to apply to what a whole year leaves, a higher run-off would slow the first months.

    The run-off at each horizon is the 95th percentile of the balance's falls over that time.

    Limits: The core years are a judgement, which no history of totals can test. Growth hides
    run-off, and few histories hold a run. A year's run-off takes decades to test, so the verdict
    rests on a shorter horizon.
    """
    values, timeline = question.values, question.bank.timeline
    stable = 1 - runoff_curve(values)["1Y"]
    evenly = _evenly(timeline, max(1, round(12 * values["Core years"])))

    def gone(dials: Dials) -> FloatArray:
        volatile = spread_by_day(
            timeline, runoff_curve(values, dials.run_off_confidence or BASE_CONFIDENCE)
        )
        return volatile + evenly * (1 - volatile if dials.run_off_confidence else stable)

    leaving = Leaving({1: question.by_dials(gone)}, stable, values["Core years"] / 2)
    return Answer(leaving=leaving, reaction=reaction(question))
