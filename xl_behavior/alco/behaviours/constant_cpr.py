"""Loans that prepay at one speed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

from xl_behavior.alco.behaviours import loans
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.mortgage_rates import MARKET
from xl_behavior.alco.behaviours.protocol import LOANS, Answer, Question, behaviour
from xl_behavior.alco.behaviours.tracks import Track
from xl_behavior.alco.book.parameters import PREPAYMENT, Parameter
from xl_behavior.alco.book.register import NOT_TESTED
from xl_behavior.prepayment.history.back_test import BackTest

NAME = "Constant CPR"


def _estimate(evidence: Evidence) -> None:
    """All prepayment over all exposure. The back-test takes that of the earlier months."""
    for cells, held_out, source, key in loans.speeds_by_age(evidence, NAME):
        test = NOT_TESTED
        if held_out:
            seen = cells.frame["month"] < cells.months[-held_out]
            earlier = replace(cells, frame=cells.frame[seen])
            error = BackTest.of_cells(cells, earlier, {}).errors["RMSE out of sample"]["Constant"]
            test = f"RMSE {error:.1%} CPR on later months"
        evidence.add([key], {"CPR": cells.mean_cpr}, source, test)
        evidence.track([key], NAME, partial(_tracks, cells, source))


def _tracks(cells: Any, source: str) -> Iterator[Track]:
    months = cells.pooled(cells.frame["month"], {})
    yield loans.speed_track(months, cells.period_months, itemgetter("CPR"), "CPR", source)


@behaviour(
    NAME,
    LOANS,
    Parameter("CPR", help="The yearly prepayment rate.", required=True, driver=PREPAYMENT),
    synonyms=("CPR", "prepayment"),
    inputs=(loans.HISTORY, MARKET),
    estimate=_estimate,
    history=loans.HISTORY,
)
def constant_cpr(question: Question) -> Answer:
    """Each period prepays ``1 - (1 - CPR)^years`` of what remains, whatever rates do.

    The CPR is all prepayment in the history over all exposure, as a yearly rate.

    Limits: It answers neither to interest rates nor to a loan's age, so it understates how far
    fixed-rate loans shorten when rates fall and lengthen when they rise.
    """
    return Answer(prepaid=question.speeds(question.values["CPR"]))
