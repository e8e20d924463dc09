"""Cell functions for prepayment speeds."""

from udfs.arguments import CalendarMonth, Count, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each, Range
from xl_behavior import limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.tables import Table

AGE = Number("Months since the loan was made: 1 in its first month.", 0, limits.MONTHS)

CALENDAR_MONTH = CalendarMonth("The calendar month, 1 to 12, or a date.")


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
        "month": Each(CALENDAR_MONTH),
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


@cell_function(
    Family.PREPAYMENT,
    {
        "age": Each(AGE),
        "speed": Each(Number("The PSA speed: type 150 for 150% PSA.", 0, 100_000)),
    },
    example=[17, 150],
)
def psa_cpr(age: FloatArray, speed: FloatArray | float = 100.0) -> FloatArray:
    """The yearly prepayment rate (CPR) at a PSA speed. At 100 it rises by 0.2% a month, to 6%
    at 30 months."""
    return prepayment.psa_cpr(age, speed)


@cell_function(
    Family.PREPAYMENT,
    {"cpr": Each(Rate("The yearly prepayment rate.")), "age": Each(AGE)},
    example=[0.051, 17],
)
def cpr_to_psa(cpr: FloatArray, age: FloatArray) -> FloatArray:
    """The PSA speed, such as 150, that gives a yearly prepayment rate (CPR) at an age."""
    return prepayment.cpr_to_psa(cpr, age)


@cell_function(
    Family.PREPAYMENT,
    {
        "opening": Each(Number("The balance at the start of the month.", above=0)),
        "scheduled_principal": Each(Number("The principal that was due in the month.", 0)),
        "prepaid": Each(Number("The principal repaid beyond that.")),
    },
    example=[100_000, 100, 500],
)
def observed_smm(
    opening: FloatArray, scheduled_principal: FloatArray, prepaid: FloatArray
) -> FloatArray:
    """A month's prepayment rate (SMM): prepaid / (opening - scheduled_principal)."""
    return prepayment.observed_smm(opening, scheduled_principal, prepaid)


@cell_function(
    Family.PREPAYMENT,
    {
        "start_factor": Each(Number("The earlier pool factor, or balance.", above=0)),
        "end_factor": Each(Number("The later one.", 0)),
        "coupon": Each(Rate("The loans' gross yearly rate.", -0.1)),
        "remaining_term": Each(Number("Months left at the earlier date.", 1, limits.MONTHS)),
        "months": Each(Count("Months between the two factors.", 1, limits.MONTHS)),
    },
    example=[0.85150625, 0.84732282, 0.095, 344],
)
def factor_cpr(
    start_factor: FloatArray,
    end_factor: FloatArray,
    coupon: FloatArray,
    remaining_term: FloatArray,
    months: FloatArray | int = 1,
) -> FloatArray:
    """The yearly prepayment rate (CPR) of a level-payment pool between two pool factors."""
    return prepayment.factor_cpr(start_factor, end_factor, coupon, remaining_term, months)


@cell_function(
    Family.PREPAYMENT,
    {"age": Each(AGE), "years": Number("The age at which all is repaid, in years.", 1, 100)},
    example=[144],
)
def twelve_year_cpr(age: FloatArray, years: float = 12) -> FloatArray:
    """The 12-year life as a speed: a CPR of 0 before month 144, and of 1 from then on."""
    return prepayment.FixedLife(12 * years).cpr(age)


@cell_function(
    Family.PREPAYMENT,
    {
        "age": Each(AGE),
        "survival": Range(
            "Ages beside the share or number of loans still there. Ages are months, or years "
            "under the header Year."
        ),
    },
    example=[18, [["Year", "Surviving"], [0, 1], [1, 0.99], [2, 0.96], [3, 0.91]]],
)
def survival_cpr(age: FloatArray, survival: Table) -> FloatArray:
    """The yearly prepayment rate (CPR) that a survival table, such as FHA experience, implies
    at an age."""
    return prepayment.SurvivalTable.from_table(survival).cpr(age)
