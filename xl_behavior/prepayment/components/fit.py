"""Fitting the curves of a component model to a history of loans."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.components.model import (
    AdditiveModel,
    ComponentModel,
    Drivers,
    MultiplicativeModel,
    past_incentive,
)
from xl_behavior.prepayment.components.shapes import PAYOFF_MONTHS, curve_shapes
from xl_behavior.prepayment.components.trait_fit import (
    TraitBands,
    trait_doubts,
    trait_estimates,
    trait_shapes,
)
from xl_behavior.prepayment.history.back_test import FITTED, TESTED, BackTest
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.speed_cells import SpeedCells, age_bands
from xl_behavior.prepayment.history.speed_fit import UNSETTLED, solve, weights
from xl_behavior.prepayment.loan_columns import period_rates
from xl_behavior.progress import Progress, silent, stage

__all__ = ["ComponentFit", "fit_components"]


@frozen_result("parameters", "warnings")
class ComponentFit:
    """What ``fit_components`` found.

    Attributes:
        model: Fitted on all months.
        earlier_model: Fitted without the held-out months.
        test: The pool's actual speed beside both fits and a constant, all without defaults.
        cells: The data as they were fitted.
        warnings: Reasons to doubt the result, each with its remedy.
        traits: The multipliers of the loans' traits, with 95% intervals. Empty if none was fitted.
    """

    model: ComponentModel
    earlier_model: ComponentModel
    test: BackTest
    cells: SpeedCells
    warnings: tuple[str, ...]
    traits: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def parameters(self) -> pd.DataFrame:
        """The points of the curves of ``model``, as its ``from_table`` reads them."""
        return self.model.to_frame()

    @property
    def causes(self) -> pd.DataFrame:
        """The pool's fitted CPR by period, split by cause. Empty for a multiplicative model."""
        if not isinstance(self.model, AdditiveModel):
            return pd.DataFrame()
        frame, drivers = self.cells.frame, _lenient(self.model, self.cells.frame)
        total = self.cells.pooled(frame["month"], {"All": self.model.cpr(drivers)})["All"]
        amounts = pd.DataFrame(_shares(self.model, self.cells, drivers), frame.index)
        amounts = amounts.mul(frame["exposure"], axis=0).groupby(frame["month"]).sum()
        return amounts.div(amounts.sum(axis=1), axis=0).fillna(0.0).mul(total, axis=0)

    @property
    def cause_shares(self) -> pd.Series:
        """Each cause's share of an additive model's speed, weighted by exposure, largest first."""
        weighted = self.causes.mul(self.test.by_month["Exposure"], axis=0).sum()
        return (weighted / weighted.sum()).sort_values(ascending=False)


def fit_components(
    history: LoanHistory,
    structure: Literal["multiplicative", "additive"] = "multiplicative",
    holdout_months: int = 12,
    progress: Progress = silent,
    origins: int = 1,
    traits: Sequence[str] = (),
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
        origins: How many times to test: on the held-out months, and on as many before each.
        traits: Any of ``Loan size``, ``Credit score``, ``Loan to value`` and ``Occupancy``, which
            then get multipliers. Open the history with ``extra=trait_columns(traits)``.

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
    bands = TraitBands(traits)
    cells = SpeedCells.from_history(
        history,
        lambda part: _drivers(part, rates, history, additive) | bands.of(part),
        stage(progress, 0, 0.5),
    )
    cells = bands.named(cells)
    earlier = cells.without_last(holdout_months)
    model, settled, found = _fit(cells, additive, stage(progress, 0.5, 0.75))
    speeds, earlier_model = {FITTED: _prepaying(model, cells)}, model
    if holdout_months:
        earlier_model = _fit(earlier, additive, stage(progress, 0.75, 0.85))[0]
        speeds[TESTED] = _prepaying(earlier_model, cells)
    test = BackTest.of_cells(cells, earlier, speeds).rolled_on_cells(
        cells,
        lambda past: _fit(past, additive, silent)[0],
        _prepaying,
        origins,
        stage(progress, 0.85, 1),
    )
    warnings = (*cells.warnings, *test.warnings, *[UNSETTLED] * (not settled))
    return ComponentFit(model, earlier_model, test, cells, (*warnings, *trait_doubts(found)), found)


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
        found["remaining_months"] = (left, np.minimum(left, PAYOFF_MONTHS) // 12)
        if "price_gain" in part:
            found["price_gain"] = (part["price_gain"], np.maximum(part["price_gain"] // 0.1, -1))
    return found


def _lenient(model: ComponentModel, drivers: Drivers) -> Drivers:
    """A blank trait counts as typical, and so does an occupancy that is new since the fit."""
    return {**drivers, "traits": model.of_traits(drivers, strict=False)}


def _shares(model: AdditiveModel, cells: SpeedCells, drivers: Drivers) -> dict[str, FloatArray]:
    """The share of each cell's exposure that leaves in a period for each cause."""
    causes = model.causes(drivers)
    total = np.minimum(sum(causes.values()), 1.0)
    per_cpr = cells.share(total) / np.maximum(total, 1e-300)
    return {name: cpr * per_cpr for name, cpr in causes.items()}


def _prepaying(model: ComponentModel, cells: SpeedCells) -> FloatArray:
    """Each cell's CPR without defaults, as the actual speed is measured."""
    drivers = _lenient(model, cells.frame)
    if not isinstance(model, AdditiveModel):
        return model.cpr(drivers)
    shares = _shares(model, cells, drivers)
    return cells.cpr(sum(share for name, share in shares.items() if name != "Default"))


def _fit(
    cells: SpeedCells, additive: bool, progress: Progress
) -> tuple[ComponentModel, bool, pd.DataFrame]:
    """The model, whether the search settled, and the estimates for the traits."""
    traits = trait_shapes(cells)
    shapes = {n: s for n, s in (curve_shapes(cells, additive) | traits).items() if len(s.start)}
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
        occupancy = dict(zip(*curves.pop("Occupancy", ((), ())), strict=True))
        kind = AdditiveModel if additive else MultiplicativeModel
        return kind(curves, cells.lag_months, occupancy=occupancy)

    def residuals(values: FloatArray) -> FloatArray:
        drivers = _lenient(model := model_of(values), columns)
        if not isinstance(model, AdditiveModel):
            return weight * (cells.share(model.cpr(drivers)) - observed[0])
        shares, none = _shares(model, cells, drivers), np.zeros(len(weight))
        apart = [shares.pop(name, none) for name in ("Curtailment", "Default")]
        return (weight * (np.array([sum(shares.values()), *apart]) - observed)).ravel()

    start = np.concatenate([shape.start for shape in shapes.values()])
    low, high = np.repeat([(shape.low, shape.high) for shape in shapes.values()], sizes, axis=0).T
    solution = solve(residuals, [start], (low, high), progress)
    own = np.eye(len(start))[len(start) - sum(len(shape.start) for shape in traits.values()) :]
    errors = (
        solution.standard_errors(np.tile(columns["month"], len(amounts)), own) if traits else own
    )
    found = trait_estimates(traits, own @ solution.values, errors)
    # The search stays just inside its bounds, and a table should show 0 and not 1e-17.
    return model_of(solution.values.round(8)), solution.converged, found
