"""Cell functions for prepayment models that are built from curves."""

from dataclasses import dataclass

import numpy as np

from udfs.arguments import Choice, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.prepayment import AGE, CALENDAR_MONTH
from udfs.ranges import Each, Range
from xl_behavior import limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment.components.model import AdditiveModel, Drivers
from xl_behavior.tables import Table

_ARGUMENTS = {
    "incentive": Each(
        Rate("The coupon less the rate on new loans some months earlier.", -0.2, 0.2)
    ),
    "age": Each(AGE),
    "month": Each(CALENDAR_MONTH),
    "curves": Range("The columns Component, At and Value, as prepayment-components writes them."),
    "burnout": Each(
        Rate("The sum of all earlier months' positive incentives, over 12. For a Burnout curve.", 0)
    ),
}
_REFINANCING = [["Component", "At", "Value"], ["Refinancing", 0, 0.04], ["Refinancing", 0.02, 0.3]]


@dataclass(frozen=True, eq=False)
class _Loan:
    incentive: FloatArray
    age: FloatArray
    month: FloatArray
    burnout: FloatArray | None = None
    spread: FloatArray | None = None
    price_gain: FloatArray | None = None
    remaining_term: FloatArray | None = None

    @property
    def drivers(self) -> Drivers:
        """Under the names that the models use."""
        renamed = {"age_months": self.age, "calendar_month": self.month}
        return {**vars(self), **renamed, "remaining_months": self.remaining_term}


@cell_function(
    Family.PREPAYMENT,
    _ARGUMENTS,
    example=[0.01, 15, 8, [*_REFINANCING, ["Seasoning", 0, 0], ["Seasoning", 30, 1]]],
)
def multiplicative_cpr(loan: _Loan, curves: Table) -> FloatArray:
    """The yearly prepayment rate (CPR) as the product of your curves for refinancing,
    seasoning, seasonality and burnout."""
    return prepayment.MultiplicativeModel.from_table(curves).cpr(loan.drivers)


@cell_function(
    Family.PREPAYMENT,
    {
        **_ARGUMENTS,
        "spread": Each(Rate("The coupon less the market rate at the start. For Credit cure.")),
        "price_gain": Each(
            Number("The rise in the home's price: 0.2 for 20%. For Cash-out.", -1, 4)
        ),
        "remaining_term": Each(Number("Months left. For Payoff.", 0, limits.MONTHS)),
        "cause": Choice("One cause to show in place of the sum.", ("All", *AdditiveModel.speeds)),
    },
    example=[0.01, 15, 8, [*_REFINANCING, ["Turnover", 0, 0], ["Turnover", 30, 0.06]]],
)
def additive_cpr(loan: _Loan, curves: Table, cause: str = "All") -> FloatArray:
    """The yearly prepayment rate (CPR) as the sum of your curves for turnover, refinancing,
    cash-out, credit cure, default, curtailment and payoff."""
    model = AdditiveModel.from_table(curves)
    if cause == "All":
        return model.cpr(loan.drivers)
    return model.causes(loan.drivers).get(cause, np.zeros(len(loan.age)))
