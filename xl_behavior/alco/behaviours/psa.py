"""Loans that prepay at a multiple of the PSA benchmark."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence
from xl_behavior.alco.behaviours.mortgage_rates import MARKET
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, Question, behaviour
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import ORIGINATION, PREPAYMENT, Parameter, Values
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.prepayment import psa_cpr

NAME, SPEED = "PSA", "PSA speed"


def _estimate(evidence: Evidence) -> None:
    """The speed at which the benchmark has the history's mean CPR."""
    for cells, held_out, source, key in loans.speeds_by_age(evidence, NAME):
        months = cells.pooled(cells.frame["month"], {NAME: psa_cpr(cells.frame["age_months"])})
        test, enough = NOT_TESTED, held_out * cells.period_months >= HOLDOUT_MONTHS
        if held_out:
            test = _test(months.iloc[:-held_out], months.iloc[-held_out:], enough)
        evidence.add([key], {SPEED: 100 * _multiple(months)}, source, test)
        evidence.track([key], NAME, partial(_tracks, cells, months, source))


def _tracks(cells: Any, months: pd.DataFrame, source: str) -> Iterator[Track]:
    def cpr(values: Values) -> pd.Series:
        return months[NAME] * values[SPEED] / 100

    yield loans.speed_track(months, cells.period_months, cpr, SPEED, source)


def _multiple(months: pd.DataFrame) -> float:
    return float(months["Actual"] @ months["Exposure"] / (months[NAME] @ months["Exposure"]))


def _test(seen: pd.DataFrame, later: pd.DataFrame, enough: bool) -> str:
    guesses = later[NAME] * _multiple(seen), np.average(seen["Actual"], weights=seen["Exposure"])
    errors = (np.average((g - later["Actual"]) ** 2, weights=later["Exposure"]) for g in guesses)
    own, plain = map(np.sqrt, errors)
    return loans.against_a_constant(own, plain, enough)


@behaviour(
    NAME,
    LOANS,
    Parameter(SPEED, help="100 is the benchmark.", required=True, high=5000, driver=PREPAYMENT),
    needs=(ORIGINATION,),
    inputs=(loans.HISTORY, MARKET),
    estimate=_estimate,
    history=loans.HISTORY,
    doubts=lambda values, bases: (
        [f"a {SPEED} of {values[SPEED]:g} is tiny. 100 is the benchmark."]
        * (0 < values[SPEED] < 10)
    ),
)
def psa(question: Question) -> Answer:
    """At a speed of 100, the CPR rises by 0.2% a month to 6% at an age of 30 months.

    The speed is that at which this benchmark has the history's mean CPR.

    Limits: It does not answer to interest rates, and its ramp is that of US mortgages.
    """
    speeds = loans.loan_speeds(question)
    return Answer(prepaid=speeds.by_age(lambda ages: psa_cpr(ages, question.values[SPEED])))
