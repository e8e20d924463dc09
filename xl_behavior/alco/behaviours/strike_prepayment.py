"""Borrowers who each refinance at their own strike, so that a pool burns out."""

from typing import Any

from xl_behavior import prepayment
from xl_behavior.alco.behaviours.loans import fitted_model
from xl_behavior.tables import Table


@fitted_model(
    "Strikes",
    "strike_parameters",
    "strike-calibrate",
    "Subjective strikes",
    synonyms=("subjective strikes", "strike prepayment"),
)
def strike_prepayment(table: Table) -> Any:
    """Borrowers refinance once the gain passes their strike, beside a base speed.

    The strikes' distribution and the base speed are fitted to the shares prepaid. A pool burns out
    as those with low strikes leave.

    Limits: Strikes above the highest gain that the history saw are an extrapolation. The report of
    strike-calibrate has the parameters' intervals.
    """
    model = prepayment.StrikeModel.from_table(table)
    if model.penalty:
        table.note("The penalty slows prepayment, and is not counted as value or income.")
    return model
