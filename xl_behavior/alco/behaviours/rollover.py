"""Term deposits that leave early, leave at maturity, or roll, in constant shares."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import term_deposits
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence, Key, verdict
from xl_behavior.alco.behaviours.protocol import TERM_DEPOSITS, Answer, Question, Renewal, behaviour
from xl_behavior.alco.behaviours.spread import TERM_PARAMETERS, reaction
from xl_behavior.alco.behaviours.spread_evidence import from_outcomes
from xl_behavior.alco.behaviours.tracks import IN_FORCE, Track
from xl_behavior.alco.book.parameters import LIQUIDITY, Parameter, Values
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.term_deposits import columns

NAME, HISTORY = "Rollover", "term_deposits"
YEARS = Parameter(
    "Rollover years",
    help="Nothing rolls after this.",
    default=10,
    high=20,
    feeds=LIQUIDITY,
    varied=False,
)
TOLERANCE = 0.05
"""The fall in the rollover share, from the first half of a history to the second, that fails."""


def histories(evidence: Evidence, model: str) -> Iterator[tuple[Any, list[Key]]]:
    """The outcomes of each product of a model, from snapshots or from a table of outcomes.

    What they tell of the spread is recorded on the way.
    """
    if (table := evidence.table(HISTORY)) is None:
        return
    marks = (columns.PRODUCT, columns.CURRENCY)
    kept = [column.name for column in marks if table.has(column)]
    outcomes = evidence.once(HISTORY, lambda: term_deposits.read_outcomes(table, keep=kept))
    evidence.warnings += [f"{table.name}: {warning}" for warning in outcomes.warnings]
    groups = outcomes.segments.reindex(columns=[column.name for column in marks])
    members = groups.astype("str").fillna("").groupby(list(groups.columns)).indices
    for place, keys in evidence.matches(HISTORY, list(members), model):
        found = some_of(outcomes, list(members.values())[place])
        for key in keys:
            from_outcomes(evidence, table, found, key)
        yield found, keys


def some_of(outcomes: Any, rows: np.ndarray) -> Any:
    names, dates = ("tenor", "balances", "counts", "segments"), outcomes.maturity_date
    own = {name: getattr(outcomes, name).take(rows, axis=0) for name in names}
    return replace(outcomes, **own, maturity_date=None if dates is None else dates.iloc[rows])


def by_month(outcomes: Any, amounts: np.ndarray) -> pd.DataFrame:
    """Amounts for each outcome as shares of what matured in each month, and that as ``due``."""
    months = outcomes.maturities() + pd.offsets.MonthEnd(0)
    sums = pd.DataFrame(amounts, columns=["early", "withdrawn", "rolled"]).groupby(months).sum()
    due = sums.sum(axis=1)
    return sums.div(due, axis=0).assign(due=due)[due > 0]


def _tracks(outcomes: Any, source: str) -> Iterator[Track]:
    shares, rolled, early = by_month(outcomes, outcomes.balances), "Rollover", "Early withdrawal"
    shared: dict[str, Any] = {"source": source, "weights": shares["due"]}
    yield Track(
        "Share rolled over",
        shares["rolled"],
        itemgetter(rolled),
        [rolled],
        tolerance=0.05,
        **shared,
    )
    shared |= {"leads": False, "tests": [IN_FORCE]}
    yield Track("Share withdrawn early", shares["early"], itemgetter(early), [early], **shared)


def _estimate(evidence: Evidence) -> None:
    """By balance, over all tenors."""
    table = evidence.table(HISTORY)
    for outcomes, keys in histories(evidence, NAME):
        amounts, source, result = outcomes.balances, table.name, NOT_TESTED
        if outcomes.maturity_date is not None:
            dates = outcomes.maturities()
            source, result = evidence.source(table, dates), _test(amounts, dates)
        evidence.track(keys, NAME, partial(_tracks, outcomes, source))
        if amounts.sum() > 0:
            early, _, rolled = amounts.sum(axis=0) / amounts.sum()
            evidence.add(keys, {"Early withdrawal": early, "Rollover": rolled}, source, result)


def _test(amounts: np.ndarray, dates: pd.DatetimeIndex) -> str:
    later = np.asarray(dates > dates.min() + (dates.max() - dates.min()) / 2)
    halves = [amounts[rows].sum(axis=0) for rows in (~later, later)]
    if not all(half.sum() > 0 for half in halves):
        return NOT_TESTED
    before, after = (half[-1] / half.sum() for half in halves)
    holds = after >= before - TOLERANCE
    told = verdict(holds, dates.to_period("M").nunique() >= HOLDOUT_MONTHS)
    return f"{told}: {before:.0%} rolled in the first half, {after:.0%} in the second"


def _faults(values: Values) -> Iterator[str]:
    shares = values["Rollover"], values["Early withdrawal"]
    if max(shares) <= 1 < (total := sum(shares)) - 1e-9:
        yield (
            f"Rollover and Early withdrawal add up to {total:.1%}. Give shares of the same "
            "principal, at most 100% together."
        )


@behaviour(
    NAME,
    TERM_DEPOSITS,
    Parameter(
        "Rollover",
        (),
        "The share of a term's principal that rolls.",
        True,
        feeds=LIQUIDITY,
        varied=False,
    ),
    Parameter("Early withdrawal", help="The share that leaves early.", default=0),
    YEARS,
    *TERM_PARAMETERS,
    inputs=(HISTORY,),
    estimate=_estimate,
    history=HISTORY,
    faults=_faults,
)
def rollover(question: Question) -> Answer:
    """Of each term's principal, one share leaves early and one rolls into the same tenor.

    Both are shares of all that matured in the history, by balance and over all tenors.

    Limits: Tenors that behave differently need products of their own. Month-end snapshots
    understate early withdrawal. The shares do not answer to rates without a Spread sensitivity.
    """
    values, each = question.values, np.ones(question.cohort.size)
    early, rolled = (each * values[name] for name in ("Early withdrawal", "Rollover"))
    return Answer(renewal=Renewal(early, rolled, values[YEARS.name]), reaction=reaction(question))
