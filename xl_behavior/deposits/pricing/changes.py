"""Whether a product has been priced by one rule throughout its history."""

from dataclasses import dataclass, replace

import numpy as np

from xl_behavior.deposits.pricing.fit import RateFit
from xl_behavior.deposits.pricing.partial_response import PartialResponse
from xl_behavior.deposits.pricing.rules import FEWEST_MONTHS

__all__ = ["PricingSplit"]

FEWEST_MONTHS_BEFORE = 36
CHANGE_RATIO = 0.5
SMALLEST_GAIN = 0.0001
"""One basis point of RMSE. Less is rounding, however large a share it is."""


@dataclass(frozen=True)
class PricingSplit:
    """Two fits, before and after the month that best splits a product's history.

    Attributes:
        month: The month in which they meet, counted from 0.
        before: The fit up to that month.
        after: The fit from that month on.
        rmse: The pooled error of the two, as a decimal rate.
        single_rmse: The error of one fit to the whole history.
    """

    month: int
    before: PartialResponse
    after: PartialResponse
    rmse: float
    single_rmse: float

    @property
    def changed(self) -> bool:
        """Whether two rules at least halve the error of one.

        Simulated errors are so persistent that an F test would find a change in every history.
        """
        gain = self.single_rmse - self.rmse
        return self.rmse <= CHANGE_RATIO * self.single_rmse and gain >= SMALLEST_GAIN


def best_split(fit: RateFit) -> PricingSplit | None:
    """Of the splits a year apart, the one with the least error. None if the history is short."""
    series = fit.surface.series
    last = series.shape[1] - 1
    splits = []
    for month in range(last - FEWEST_MONTHS, FEWEST_MONTHS_BEFORE - 1, -12):
        parts = (series[:, : month + 1].copy(), series[:, month:].copy())
        surfaces = [replace(fit.surface, series=part) for part in parts]
        points = [surface.lowest()[0] for surface in surfaces]
        errors = [surface.error(point) for surface, point in zip(surfaces, points, strict=True)]
        pooled = float(np.sqrt(np.average(np.square(errors), weights=[month, last - month])))
        before, after = (PartialResponse(*point.tolist()) for point in points)
        splits.append(PricingSplit(month, before, after, pooled, fit.lowest_rmse))
    return min(splits, key=lambda split: split.rmse, default=None)
