"""Fitting the curves of a component model to a history of loans."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.components.model import (
    DRIVER_RANGES,
    AdditiveModel,
    ComponentModel,
    MultiplicativeModel,
    past_incentive,
)
from xl_behavior.prepayment.history.back_test import FITTED, TESTED, BackTest
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.speed_cells import SpeedCells, age_bands
from xl_behavior.prepayment.history.speed_fit import UNSETTLED, solve, weights
from xl_behavior.prepayment.loan_columns import period_rates
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ComponentFit", "fit_components"]

_AGES = np.array([0.0, 12, 24, 36, 60, 120])
_PAYOFF_MONTHS = 60.0
_THIN_SHARE = 0.02
"""A curve ends where only this share of the exposure lies beyond."""


@frozen_result("parameters", "warnings")
class ComponentFit:
    """What ``fit_components`` found.

    Attributes:
        model: Fitted on all months.
        earlier_model: Fitted without the held-out months.
        test: The pool's actual speed beside both fits and a constant, all without defaults.
        cells: The data as they were fitted.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    model: ComponentModel
    earlier_model: ComponentModel
    test: BackTest
    cells: SpeedCells
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> pd.DataFrame:
        """The points of the curves of ``model``, as its ``from_table`` reads them."""
        return self.model.to_frame()

    @property
    def causes(self) -> pd.DataFrame:
        """The pool's fitted CPR by period, split by cause. Empty for a multiplicative model."""
        if not isinstance(self.model, AdditiveModel):
            return pd.DataFrame()
        frame = self.cells.frame
        total = self.cells.pooled(frame["month"], {"All": self.model.cpr(frame)})["All"]
        amounts = pd.DataFrame(_shares(self.model, self.cells, frame), frame.index)
        amounts = amounts.mul(frame["exposure"], axis=0).groupby(frame["month"]).sum()
        return amounts.div(amounts.sum(axis=1), axis=0).fillna(0.0).mul(total, axis=0)

    @property
    def cause_shares(self) -> pd.Series:
        """Each cause's share of an additive model's speed, weighted by exposure, largest first."""
        weighted = self.causes.mul(self.test.by_month["Exposure"], axis=0).sum()
        return (weighted / weighted.sum()).sort_values(ascending=False)


@dataclass(frozen=True, eq=False)
class _Shape:
    """A curve whose values at its points follow from some bounded numbers."""

    points: FloatArray
    values: Callable[[FloatArray], FloatArray]
    start: FloatArray
    low: float = 0.0
    high: float = 1.0


def fit_components(
    history: LoanHistory,
    structure: Literal["multiplicative", "additive"] = "multiplicative",
    holdout_months: int = 12,
    progress: Progress = silent,
) -> ComponentFit:
    """Fit the curves by exposure-weighted least squares.

    Refinancing never falls with the incentive, burnout never rises, and seasonality is a wave.
    The additive model fits payoffs, partial prepayments and defaults each to their own amounts,
    and cash-out only if the history was read with the column ``price_gain``.

    Args:
        history: The loans, with a series of market rates.
        structure: A ``multiplicative`` or an ``additive`` model.
        holdout_months: The last months, kept from a second fit to test it. 0 for no test.
        progress: Told the share of the work that is done, and what is being done.

    Example:
        These made-up borrowers, once seasoned, prepay about 11% a year without an incentive:

        >>> from xl_behavior import prepayment, sample_bank, tables
        >>> rows = tables.Table.from_frame(sample_bank.mortgage_cohorts(20, 36), "history")
        >>> rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
        >>> history = prepayment.LoanHistory(rows, rates)
        >>> fit = prepayment.fit_components(history, holdout_months=0)
        >>> abs(float(fit.model.curve("Refinancing", {"incentive": 0.0})) - 0.11) < 0.02
        True
    """
    if history.market_rates is None:
        raise InputError("market_rates: this input is missing, and burnout needs it. Give it.")
    rates, additive = period_rates(history.market_rates, 1).ffill(), structure == "additive"
    cells = SpeedCells.from_history(
        history, lambda part: _drivers(part, rates, history, additive), stage(progress, 0, 0.5)
    )
    earlier = cells.without_last(holdout_months)
    model, settled = _fit(cells, additive, stage(progress, 0.5, 0.75))
    speeds, earlier_model = {FITTED: _prepaying(model, cells)}, model
    if holdout_months:
        earlier_model, _ = _fit(earlier, additive, stage(progress, 0.75, 1))
        speeds[TESTED] = _prepaying(earlier_model, cells)
    test = BackTest.of_cells(cells, earlier, speeds)
    warnings = (*cells.warnings, *test.warnings, *[UNSETTLED] * (not settled))
    return ComponentFit(model, earlier_model, test, cells, warnings)


def _drivers(
    part: pd.DataFrame, rates: pd.Series, history: LoanHistory, additive: bool
) -> dict[str, tuple[ArrayLike, ArrayLike]]:
    """Before the series of market rates begins, its first rate stands in."""
    month, age = part["month_number"].to_numpy(), part["age_months"].round().to_numpy(np.int64)
    first = (month - age).min() - history.lag_months - history.period_months
    path = rates.reindex(range(first, month.max() + 1), method="nearest").to_numpy()
    coupon, step = part["coupon"].to_numpy(), history.period_months
    last = month - first - step - history.lag_months
    burnout = past_incentive(coupon, path, last, np.maximum(age - step, 0))
    found: dict[str, tuple[ArrayLike, ArrayLike]] = {
        "age_months": (part["age_months"], age_bands(part["age_months"], 6)),
        "incentive": (part["incentive"], part["incentive"] // 0.0025),
        "burnout": (burnout, np.floor(np.sqrt(burnout) * 20)),
    }
    if additive:
        spread, left = coupon - path[month - first - age], part["remaining_months"]
        found["spread"] = (spread, np.clip(spread // 0.01, -1, 5))
        found["remaining_months"] = (left, np.minimum(left, _PAYOFF_MONTHS) // 12)
        if "price_gain" in part:
            found["price_gain"] = (part["price_gain"], np.maximum(part["price_gain"] // 0.1, -1))
    return found


def _points(
    cells: SpeedCells, driver: str, shares: ArrayLike, above: float = -np.inf
) -> FloatArray:
    """Round values of a driver at some quantiles."""
    digits = 3 if driver != "price_gain" else 2
    points = np.unique(
        np.clip(cells.quantiles(driver, shares), *DRIVER_RANGES[driver]).round(digits)
    )
    return points[points > above]


def _from_zero(cells: SpeedCells, driver: str, shares: ArrayLike, start: float) -> _Shape:
    """A speed that is 0 where its driver is, and never falls."""
    points = _points(cells, driver, shares, above=0)
    return _Shape(
        np.r_[0.0, points],
        lambda steps: np.minimum(np.r_[0.0, steps].cumsum(), 1.0),
        np.full(len(points), start),
    )


def _shapes(cells: SpeedCells, additive: bool) -> dict[str, _Shape]:
    level, wide = cells.mean_cpr, [_THIN_SHARE, 0.2, 0.4, 0.6, 0.8, 1 - _THIN_SHARE]
    youngest, oldest = cells.quantiles("age_months", [_THIN_SHARE, 1 - _THIN_SHARE]).round()
    ages = np.unique(np.r_[youngest, _AGES[(youngest + 5 < _AGES) & (oldest - 5 > _AGES)], oldest])
    burnt = _points(cells, "burnout", [0.6, 0.8, 1 - _THIN_SHARE], above=0)
    months = np.arange(1.0, 13)
    waves = np.column_stack([np.sin(months * np.pi / 6), np.cos(months * np.pi / 6)])
    shared = {
        "Seasonality": _Shape(months, lambda w: 1 + waves @ w, np.zeros(2), -0.7, 0.7),
        "Burnout": _Shape(
            np.r_[0.0, burnt], lambda kept: np.r_[1.0, kept].cumprod(), np.full(len(burnt), 0.9)
        ),
    }
    if not additive:
        incentives = _points(cells, "incentive", wide)
        steps = np.r_[level / 2, np.full(len(incentives) - 1, level / 5)]
        seasoning = _Shape(ages, lambda v: np.r_[v, 1.0], np.ones(len(ages) - 1), high=5.0)
        refinancing = _Shape(incentives, lambda v: np.minimum(v.cumsum(), 1.0), steps)
        return {"Refinancing": refinancing, "Seasoning": seasoning, **shared}
    by_age = _Shape(ages, lambda values: values, np.full(len(ages), level / 4))
    shapes = {
        "Turnover": by_age,
        "Refinancing": _from_zero(cells, "incentive", wide[2:], level / 5),
        "Credit cure": _from_zero(cells, "spread", [1 - _THIN_SHARE], level / 10),
    }
    if "price_gain" in cells.frame:
        shapes["Cash-out"] = _from_zero(cells, "price_gain", [0.7, 1 - _THIN_SHARE], level / 10)
    for name, amounts in (("Default", "defaulted"), ("Curtailment", "prepaid_partial")):
        if cells.frame[amounts].sum() > 1e-4 * cells.frame["prepaid"].sum():
            shapes[name] = by_age
    if cells.quantiles("remaining_months", _THIN_SHARE) < _PAYOFF_MONTHS - 12:
        points = np.array([0.0, _PAYOFF_MONTHS])
        shapes["Payoff"] = _Shape(points, lambda v: np.r_[v, 0.0], np.array([level / 4]))
    return shapes | shared


def _shares(
    model: AdditiveModel, cells: SpeedCells, drivers: pd.DataFrame
) -> dict[str, FloatArray]:
    """The share of each cell's exposure that leaves in a period for each cause."""
    causes = model.causes(drivers)
    total = np.minimum(sum(causes.values()), 1.0)
    per_cpr = cells.share(total) / np.maximum(total, 1e-300)
    return {name: cpr * per_cpr for name, cpr in causes.items()}


def _prepaying(model: ComponentModel, cells: SpeedCells) -> FloatArray:
    """Each cell's CPR without defaults, as the actual speed is measured."""
    if not isinstance(model, AdditiveModel):
        return model.cpr(cells.frame)
    shares = _shares(model, cells, cells.frame)
    return cells.cpr(sum(share for name, share in shares.items() if name != "Default"))


def _fit(cells: SpeedCells, additive: bool, progress: Progress) -> tuple[ComponentModel, bool]:
    shapes = {name: shape for name, shape in _shapes(cells, additive).items() if len(shape.start)}
    sizes = [len(shape.start) for shape in shapes.values()]
    columns = {name: values.to_numpy() for name, values in cells.frame.items()}
    amounts = ("prepaid_full", "prepaid_partial", "defaulted") if additive else ("prepaid",)
    observed = np.array([columns[name] / columns["exposure"] for name in amounts])
    weight = weights(cells)

    def model_of(values: FloatArray) -> ComponentModel:
        parts = np.split(values, np.cumsum(sizes)[:-1])
        curves = {
            n: (s.points, s.values(v)) for (n, s), v in zip(shapes.items(), parts, strict=True)
        }
        return (AdditiveModel if additive else MultiplicativeModel)(curves, cells.lag_months)

    def residuals(values: FloatArray) -> FloatArray:
        model = model_of(values)
        if not isinstance(model, AdditiveModel):
            return weight * (cells.share(model.cpr(columns)) - observed[0])
        shares, none = _shares(model, cells, columns), np.zeros(len(weight))
        apart = [shares.pop(name, none) for name in ("Curtailment", "Default")]
        return (weight * (np.array([sum(shares.values()), *apart]) - observed)).ravel()

    start = np.concatenate([shape.start for shape in shapes.values()])
    low, high = np.repeat([(shape.low, shape.high) for shape in shapes.values()], sizes, axis=0).T
    solution = solve(residuals, [start], (low, high), progress)
    # The search stays just inside its bounds, and a table should show 0 and not 1e-17.
    return model_of(solution.values.round(8)), solution.converged
