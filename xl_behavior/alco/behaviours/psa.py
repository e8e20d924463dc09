"""Loans that prepay at a multiple of the PSA benchmark."""

import numpy as np

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import HOLDOUT_MONTHS, Evidence
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, Question, behaviour
from xl_behavior.alco.book.parameters import ORIGINATION, Parameter
from xl_behavior.prepayment import psa_cpr

NAME, SPEED = "PSA", "PSA speed"


def _estimate(evidence: Evidence) -> None:
    """The speed at which the benchmark has the history's mean CPR."""
    for table, market, key in loans.histories(evidence, NAME):
        cells = loans.fit_ots(table, market).cells
        months = cells.pooled(cells.frame["month"], {NAME: psa_cpr(cells.frame["age_months"])})
        seen, later = months.iloc[:-HOLDOUT_MONTHS], months.iloc[-HOLDOUT_MONTHS:]
        whole, early = (
            part[["Actual", NAME]].mul(part["Exposure"], axis=0).sum() for part in (months, seen)
        )
        guesses = (
            later[NAME] * early["Actual"] / early[NAME],
            early["Actual"] / seen["Exposure"].sum(),
        )
        errors = (
            np.sqrt(np.average((g - later["Actual"]) ** 2, weights=later["Exposure"]))
            for g in guesses
        )
        source, test = evidence.source(table, cells.months), loans.against_a_constant(*errors)
        evidence.add([key], {SPEED: 100 * whole["Actual"] / whole[NAME]}, source, test)


@behaviour(
    NAME,
    LOANS,
    Parameter(SPEED, help="100 is the benchmark.", required=True, high=5000),
    needs=(ORIGINATION,),
    inputs=(loans.HISTORY, loans.MARKET),
    estimate=_estimate,
    doubts=lambda values, bases: (
        [f"a {SPEED} of {values[SPEED]:g} is tiny. 100 is the benchmark."]
        * (0 < values[SPEED] < 10)
    ),
)
def psa(question: Question) -> Answer:
    """At a speed of 100, the CPR rises by 0.2% a month to 6% at an age of 30 months."""
    speeds = loans.loan_speeds(question)
    return Answer(prepaid=speeds.by_age(lambda ages: psa_cpr(ages, question.values[SPEED])))
