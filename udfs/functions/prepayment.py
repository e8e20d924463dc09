"""Cell functions for prepayment."""

from udfs.arguments import CalendarMonth, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each, Range
from xl_behavior import limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.tables import Table

AGE = Number("Months since the loan was made: 1 in its first month.", 0, limits.MONTHS)


class RateInRatio(Rate):
    """One of two rates of which only the ratio matters, so both may be percents."""

    def describe(self) -> str:
        return "a rate above 0" if self.above == 0 else "a rate from 0"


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


@cell_function(
    Family.PREPAYMENT,
    {
        "coupon": Each(RateInRatio("The loan's yearly rate.", 0, 100)),
        "market_rate": Each(
            RateInRatio("The rate on new loans three months earlier.", high=100, above=0)
        ),
        "age": Each(AGE),
        "month": Each(CalendarMonth("The calendar month, 1 to 12, or a date.")),
        "parameters": Range(
            "Names beside values, as ots-calibrate writes them. Rows January to December "
            "replace the seasonal sine. The default is the OTS's own coefficients."
        ),
    },
    example=[0.06, 0.05, 15, 8],
)
def ots_cpr(
    coupon: FloatArray,
    market_rate: FloatArray,
    age: FloatArray,
    month: FloatArray,
    parameters: Table | None = None,
) -> FloatArray:
    """The yearly prepayment rate (CPR) in the OTS model: seasoning times seasonality times
    the incentive to refinance."""
    ots = prepayment.OtsModel
    model = ots() if parameters is None else ots.from_table(parameters)
    return model.cpr(coupon, market_rate, age, month)
