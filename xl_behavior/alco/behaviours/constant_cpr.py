"""Loans that prepay at one speed."""

import numpy as np

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, Question, behaviour
from xl_behavior.alco.book.parameters import Parameter

NAME = "Constant CPR"


def _estimate(evidence: Evidence) -> None:
    for table, market, key in loans.histories(evidence, NAME):
        fit = loans.fit_ots(table, market)
        mean = fit.cells.pooled(np.zeros(len(fit.cells.frame)), {})["Actual"].iloc[0]
        error = fit.test.errors["RMSE out of sample"]["Constant"]
        source = evidence.source(table, fit.cells.months)
        evidence.add([key], {"CPR": mean}, source, f"RMSE {error:.1%} CPR on later months")


@behaviour(
    NAME,
    LOANS,
    Parameter("CPR", help="The yearly prepayment rate.", required=True),
    synonyms=("CPR", "prepayment"),
    inputs=(loans.HISTORY, loans.MARKET),
    estimate=_estimate,
)
def constant_cpr(question: Question) -> Answer:
    """Each period prepays ``1 - (1 - CPR)^years`` of what remains, whatever rates do."""
    return Answer(prepaid=question.speeds(question.values["CPR"]))
