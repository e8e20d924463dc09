"""The cell function for curves of CPR by age."""

from __future__ import annotations

from udfs.arguments import CalendarMonth, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each, Range
from xl_behavior import limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.tables import Table


@cell_function(
    Family.PREPAYMENT,
    {
        "parameters": Range("The table Parameters that the command CPR curves writes."),
        "age": Each(Number("The loan's age in months.", low=0, high=limits.MONTHS)),
        "incentive": Each(Rate("The coupon less the market rate. A dynamic curve needs it.")),
        "month": Each(CalendarMonth("1 to 12, or a date. Left out, the season is neutral.")),
    },
    example=[[["Parameter", "Value"], ["Break month", 30], ["Ramp slope", 0.002]], 15],
)
def age_curve_cpr(
    parameters: Table,
    age: FloatArray,
    incentive: FloatArray | None = None,
    month: FloatArray | None = None,
) -> FloatArray:
    """The yearly prepayment rate (CPR) on a fitted curve by age: a constant, a line, or a ramp
    and then a line, with the effects of incentive and season if the curve has them.
    """
    curve = prepayment.AgeCurve.from_table(parameters)
    if incentive is None and curve.uses_incentive:
        raise InputError("incentive: found nothing. Give the coupon less the market rate.")
    return curve.cpr(age, 0.0 if incentive is None else incentive, month)
