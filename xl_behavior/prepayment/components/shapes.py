"""Where a fitted curve has its points, and which values it may take there."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.prepayment.components.curves import DRIVER_RANGES
from xl_behavior.prepayment.history.speed_cells import SpeedCells

_AGES = np.array([0.0, 12, 24, 36, 60, 120])
PAYOFF_MONTHS = 60.0
THIN_SHARE = 0.02
"""A curve ends where only this share of the exposure lies beyond."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A curve whose values at its points follow from some bounded numbers."""

    points: FloatArray
    values: Callable[[FloatArray], FloatArray]
    start: FloatArray
    low: float = 0.0
    high: float = 1.0


def _points(
    cells: SpeedCells, driver: str, shares: ArrayLike, above: float = -np.inf
) -> FloatArray:
    """Round values of a driver at some quantiles."""
    digits = 3 if driver != "price_gain" else 2
    points = np.unique(
        np.clip(cells.quantiles(driver, shares), *DRIVER_RANGES[driver]).round(digits)
    )
    return points[points > above]


def _from_zero(cells: SpeedCells, driver: str, shares: ArrayLike, start: float) -> Shape:
    """A speed that is 0 where its driver is, and never falls."""
    points = _points(cells, driver, shares, above=0)
    return Shape(
        np.r_[0.0, points],
        lambda steps: np.minimum(np.r_[0.0, steps].cumsum(), 1.0),
        np.full(len(points), start),
    )


def curve_shapes(cells: SpeedCells, additive: bool) -> dict[str, Shape]:
    level, wide = cells.mean_cpr, [THIN_SHARE, 0.2, 0.4, 0.6, 0.8, 1 - THIN_SHARE]
    youngest, oldest = cells.quantiles("age_months", [THIN_SHARE, 1 - THIN_SHARE]).round()
    ages = np.unique(np.r_[youngest, _AGES[(youngest + 5 < _AGES) & (oldest - 5 > _AGES)], oldest])
    burnt = _points(cells, "burnout", [0.6, 0.8, 1 - THIN_SHARE], above=0)
    months = np.arange(1.0, 13)
    waves = np.column_stack([np.sin(months * np.pi / 6), np.cos(months * np.pi / 6)])
    shared = {
        "Seasonality": Shape(months, lambda w: 1 + waves @ w, np.zeros(2), -0.7, 0.7),
        "Burnout": Shape(
            np.r_[0.0, burnt], lambda kept: np.r_[1.0, kept].cumprod(), np.full(len(burnt), 0.9)
        ),
    }
    if not additive:
        incentives = _points(cells, "incentive", wide)
        steps = np.r_[level / 2, np.full(len(incentives) - 1, level / 5)]
        seasoning = Shape(ages, lambda v: np.r_[v, 1.0], np.ones(len(ages) - 1), high=5.0)
        refinancing = Shape(incentives, lambda v: np.minimum(v.cumsum(), 1.0), steps)
        return {"Refinancing": refinancing, "Seasoning": seasoning, **shared}
    by_age = Shape(ages, lambda values: values, np.full(len(ages), level / 4))
    shapes = {
        "Turnover": by_age,
        "Refinancing": _from_zero(cells, "incentive", wide[2:], level / 5),
        "Credit cure": _from_zero(cells, "spread", [1 - THIN_SHARE], level / 10),
    }
    if "price_gain" in cells.frame:
        shapes["Cash-out"] = _from_zero(cells, "price_gain", [0.7, 1 - THIN_SHARE], level / 10)
    for name, amounts in (("Default", "defaulted"), ("Curtailment", "prepaid_partial")):
        if cells.frame[amounts].sum() > 1e-4 * cells.frame["prepaid"].sum():
            shapes[name] = by_age
    if cells.quantiles("remaining_months", THIN_SHARE) < PAYOFF_MONTHS - 12:
        points = np.array([0.0, PAYOFF_MONTHS])
        shapes["Payoff"] = Shape(points, lambda v: np.r_[v, 0.0], np.array([level / 4]))
    return shapes | shared
