"""Loans whose speed follows their age: a fitted curve, or a table of speeds or survivors."""

from typing import Any

from xl_behavior import prepayment
from xl_behavior.alco.behaviours.loans import fitted_model
from xl_behavior.tables import Table


@fitted_model(
    "Age curve",
    "age_curve_parameters",
    "cpr-curves, or Age beside CPR or Surviving",
    "CPR curve",
    synonyms=("CPR curve",),
)
def age_curve(table: Table) -> Any:
    """The CPR is a curve in the loan's age, which may also move with incentive and season.

    The curve is fitted to the speeds observed at each age, or is given as a table.

    Limits: Old ages rest on few loans. Without a term for the incentive it does not answer to
    rates. The report of cpr-curves compares the curves.
    """
    if table.position("parameter") is not None:
        return prepayment.AgeCurve.from_table(table)
    by_speed = table.position("cpr", "speed") is not None
    return (prepayment.SpeedByAge if by_speed else prepayment.SurvivalTable).from_table(table)
