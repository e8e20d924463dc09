"""Loans whose speed is a regression on their age, coupon and incentive."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from xl_behavior import prepayment
from xl_behavior.alco.behaviours.loans import fitted_model
from xl_behavior.tables import Table


@fitted_model(
    "Pool regression",
    "pool_regression_parameters",
    "pool-regression",
    "Pool regression",
    adapt=lambda model: replace(model, whole_pool=False),
)
def pool_regression(table: Table) -> Any:
    """The regression at each row's own drivers, so that a product is the sum of its rows.

    It is fitted to the pool's speed in each period.

    Limits: A slope that is fitted to a pool's means may not hold for its single loans. The report
    of pool-regression has the coefficients' intervals.
    """
    return prepayment.PoolRegression.from_table(table)
