"""Cell functions for prepayment models that are built from curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from udfs.arguments import Choice, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.prepayment import AGE, CALENDAR_MONTH
from udfs.ranges import Block, Each, Range
from xl_behavior import limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment.components.model import AdditiveModel, Drivers
from xl_behavior.prepayment.traits import OCCUPANCY
from xl_behavior.tables import ReadOptions, Table, plain_name


class _Occupancies(Each):
    """Words, perhaps under their header."""

    def read(self, name: str, value: Any, options: ReadOptions) -> Block:
        block, headers = super().read(name, value, options), (OCCUPANCY.name, *OCCUPANCY.aliases)
        if len(block.values) > 1 and plain_name(block.values[0, 0]) in map(plain_name, headers):
            return replace(block, values=block.values[1:], filled=block.filled[1:], has_header=True)
        return block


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
_TRAITS = {
    "loan_size": Each(Number("The amount lent. For a Loan size curve.", low=0)),
    "credit_score": Each(Number("The score at origination. For a Credit score curve.", 0, 1000)),
    "loan_to_value": Each(Number("At origination: 0.8 for 80%. For a Loan to value curve.", 0, 3)),
    "occupancy": _Occupancies(Text("Such as Owner, if curves has a row Occupancy: Owner.")),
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
    loan_size: FloatArray | None = None
    credit_score: FloatArray | None = None
    loan_to_value: FloatArray | None = None
    occupancy: np.ndarray | None = None

    @property
    def drivers(self) -> Drivers:
        """Under the names that the models use."""
        renamed = {"age_months": self.age, "calendar_month": self.month}
        return {**vars(self), **renamed, "remaining_months": self.remaining_term}


@cell_function(
    Family.PREPAYMENT,
    _ARGUMENTS | _TRAITS,
    example=[0.01, 15, 8, [*_REFINANCING, ["Seasoning", 0, 0], ["Seasoning", 30, 1]]],
)
def multiplicative_cpr(loan: _Loan, curves: Table) -> FloatArray:
    """The yearly prepayment rate (CPR) as the product of your curves for refinancing,
    seasoning, seasonality, burnout and the loan's traits."""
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
        **_TRAITS,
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
