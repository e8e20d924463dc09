"""A cohort's repricing profile on one path of a projection."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from xl_behavior.alco.book.shocks import ShockedCurve
from xl_behavior.alco.measures.income import income_by_month
from xl_behavior.alco.projection.flows import Renewals
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market


@dataclass(frozen=True, eq=False)
class Repricing:
    """Unsigned flows by day."""

    principal: FloatArray
    interest: FloatArray
    """Without the margin, until the principal reprices."""
    margin: FloatArray
    """Until the principal is repaid."""
    projection: Projection = field(repr=False)
    """On this path alone."""

    @classmethod
    def of(cls, projection: Projection, path: int = 0) -> Self:
        flows, market = projection.flows, projection.market
        alone = Market(market.curve, [market.scenarios[path]])
        return cls(
            flows.repricing_principal[:, path],
            flows.repricing_interest[:, path],
            flows.margin[:, path],
            replace(projection, market=alone, months=YEAR_MONTHS),
        )

    @property
    def income(self) -> float:
        """A year's interest if nothing were renewed."""
        return self.projection.cohort.balance * float(self.projection.mean_rates(12).mean())

    @cached_property
    def renewals(self) -> Renewals:
        return renewals_of(self.projection)

    def value(self, discount_factors: FloatArray, with_margins: bool) -> float:
        return float(
            discount_factors @ (self.principal + self.interest + with_margins * self.margin)
        )

    def year_income(self, curve: ShockedCurve, years: FloatArray) -> float:
        """Unsigned, on that curve. ``years`` times each day, exactly or by its bucket."""
        projection, market = self.projection, self.projection.market
        scenario = replace(market.scenarios[0], shock=curve.scenario().shock)
        in_buckets = not np.array_equal(years, projection.bank.timeline.years)
        own = replace(projection, market=Market(market.curve, [scenario]))
        return projection.cohort.sign * float(income_by_month(own, in_buckets).sum())


def renewals_of(projection: Projection) -> Renewals:
    """What reprices within a year on the first path. Nothing does where the bank sets the rate."""
    year, none = replace(projection, months=YEAR_MONTHS), np.zeros(0, np.int64)
    parts = [] if year.rates_paid else [part.renewals() for part in year.repriced(True)]
    return Renewals(
        *map(np.concatenate, zip((none, none, none * 1.0, none * 1.0), *parts, strict=True))
    )
