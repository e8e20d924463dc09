"""Cell functions for prepayment."""

from udfs.arguments import Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each
from xl_behavior import prepayment
from xl_behavior.arrays import FloatArray


@cell_function(
    Family.PREPAYMENT,
    {"smm": Each(Rate("The share of the balance that prepays in a month."))},
    example=[0.005],
)
def smm_to_cpr(smm: FloatArray) -> FloatArray:
    """The yearly prepayment rate (CPR) of a monthly one (SMM): 1 - (1 - smm)^12."""
    return prepayment.smm_to_cpr(smm)


@cell_function(
    Family.PREPAYMENT,
    {"cpr": Each(Rate("The share of the balance that prepays in a year."))},
    example=[0.06],
)
def cpr_to_smm(cpr: FloatArray) -> FloatArray:
    """The monthly prepayment rate (SMM) of a yearly one (CPR): 1 - (1 - cpr)^(1/12)."""
    return prepayment.cpr_to_smm(cpr)
