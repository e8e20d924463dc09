"""Calibration of the OTS model to a bank's own history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation.regression import coefficient_table
from xl_behavior.prepayment.history.back_test import FITTED, TESTED, BackTest
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.speed_cells import SpeedCells, age_bands
from xl_behavior.prepayment.history.speed_fit import UNSETTLED, Solution, solve, weights
from xl_behavior.prepayment.ots.model import LABELS, MONTH_NAMES, OtsModel, rate_ratio
from xl_behavior.progress import Progress, silent, stage

__all__ = ["OtsFit", "fit_ots"]

STANDARD = "Standard OTS"
BOUNDS = {
    "k1": (0.0, 1.0),
    "k2": (0.0, 0.6),
    "k3": (0.1, 50.0),
    "k4": (0.5, 2.0),
    "seasoning_months": (1.0, 120.0),
}
_WAVE_BOUND = 0.7
"""Of the weights of the sine and the cosine, which keeps the amplitude below 1."""


@frozen_result("estimates", "warnings")
class OtsFit:
    """What ``fit_ots`` found.

    Attributes:
        model: Fitted on all months.
        earlier_model: Fitted without the held-out months.
        estimates: Each coefficient with its standard error and interval. The errors allow for
            shocks that all loans of a period share.
        test: The pool's actual speed beside both fits, the standard coefficients and a constant.
        cells: The data as they were fitted.
        warnings: Reasons to doubt the result, each with its remedy.
    """

    model: OtsModel
    earlier_model: OtsModel
    estimates: pd.DataFrame
    test: BackTest
    cells: SpeedCells
    warnings: tuple[str, ...]

    def against(self, driver: str) -> pd.DataFrame:
        """Actual, calibrated and standard CPR by ``ratio`` or ``age_months``."""
        speeds = {
            "Calibrated": _cpr(self.model, self.cells),
            STANDARD: _cpr(OtsModel(), self.cells),
        }
        return self.cells.pooled_by_driver(driver, speeds)


def fit_ots(
    history: LoanHistory | SpeedCells,
    holdout_months: int = 12,
    monthly_seasonality: bool = False,
    confidence: float = 0.95,
    progress: Progress = silent,
    origins: int = 1,
) -> OtsFit:
    """Fit the OTS model by least squares on each cell's share prepaid, weighted by exposure.

    Args:
        history: Loans with a market rate, or cells with ``coupon``, ``lagged_rate`` and
            ``age_months``, as ``read_pool_history`` gives them.
        holdout_months: The last months, kept from a second fit to test it. 0 for no test.
        monthly_seasonality: Whether twelve multipliers with a mean of 1 replace the sine.
        confidence: The level of the intervals, as a decimal.
        progress: Told the share of the work that is done, and what is being done.
        origins: How many times to test: on the held-out months, and on as many before each.

    Example:
        These made-up borrowers have ``k1`` 0.19, ``k2`` 0.10 and ``k4`` 1.15:

        >>> from xl_behavior import prepayment, sample_bank, tables
        >>> rows = tables.Table.from_frame(sample_bank.mortgage_cohorts(20, 36), "history")
        >>> rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
        >>> history = prepayment.LoanHistory(rows, rates)
        >>> fit = prepayment.fit_ots(history, holdout_months=0)
        >>> found = fit.model.k1, fit.model.k2, fit.model.k4
        >>> [abs(a - b) < 0.015 for a, b in zip(found, (0.19, 0.10, 1.15))]
        [True, True, True]
    """
    if isinstance(history, LoanHistory):
        cells = SpeedCells.from_history(history, _drivers, stage(progress, 0, 0.5))
    else:
        ratio = rate_ratio(history.frame["coupon"], history.frame["lagged_rate"])
        cells = replace(history, frame=history.frame.assign(ratio=ratio))
    earlier = cells.without_last(holdout_months)
    model, solution = _fit(cells, monthly_seasonality, stage(progress, 0.5, 0.75))
    speeds, earlier_model = {FITTED: _cpr(model, cells)}, model
    if holdout_months:
        earlier_model, _ = _fit(earlier, monthly_seasonality, stage(progress, 0.75, 0.85))
        speeds[TESTED] = _cpr(earlier_model, cells)
    test = BackTest.of_cells(cells, earlier, {**speeds, STANDARD: _cpr(OtsModel(), cells)})
    test = test.rolled_on_cells(
        cells,
        lambda past: _fit(past, monthly_seasonality, silent)[0],
        _cpr,
        origins,
        stage(progress, 0.85, 1),
    )
    estimates = _estimates(model, solution, cells, confidence)
    warnings = (*cells.warnings, *_warnings(estimates, solution), *test.warnings)
    return OtsFit(model, earlier_model, estimates, test, cells, warnings)


def _drivers(periods: pd.DataFrame) -> dict[str, tuple[ArrayLike, ArrayLike]]:
    ratio, age = rate_ratio(periods["coupon"], periods["lagged_rate"]), periods["age_months"]
    return {"ratio": (ratio, np.floor(ratio * 100)), "age_months": (age, age_bands(age, 1))}


def _cpr(model: OtsModel, cells: SpeedCells) -> FloatArray:
    frame = cells.frame
    return model.cpr_at(frame["ratio"], frame["age_months"], frame["calendar_month"])


def _model(values: FloatArray, lag_months: int) -> OtsModel:
    """Seasonality is searched as a sine and a cosine, or as the logs of eleven multipliers."""
    k1, k2, k3, k4, seasoning, *season = values.tolist()
    model = OtsModel(k1, k2, k3, k4, seasoning, lag_months=lag_months)
    if len(season) == 2:
        phase = float(np.arctan2(season[1], season[0]))
        return replace(model, amplitude=float(np.hypot(*season)), phase=phase)
    multipliers = np.exp([*season, 0.0])
    return replace(model, multipliers=tuple((multipliers / multipliers.mean()).tolist()))


def _fit(cells: SpeedCells, monthly: bool, progress: Progress) -> tuple[OtsModel, Solution]:
    if monthly and cells.frame["calendar_month"].nunique() < 12:
        raise InputError("seasonality: the history lacks some calendar months. Choose sine.")
    ratio, age, month = (
        cells.frame[n].to_numpy() for n in ("ratio", "age_months", "calendar_month")
    )
    observed, weight = (cells.frame["prepaid"] / cells.frame["exposure"]).to_numpy(), weights(cells)

    def residuals(values: FloatArray) -> FloatArray:
        cpr = _model(values, cells.lag_months).cpr_at(ratio, age, month)
        return weight * (cells.share(cpr) - observed)

    season = [(-3.0, 3.0)] * 11 if monthly else [(-_WAVE_BOUND, _WAVE_BOUND)] * 2
    low, high = np.array([*BOUNDS.values(), *season]).T
    level, standard = cells.mean_cpr, OtsModel()
    turns = cells.quantiles("ratio", [0.5, 0.85])
    # Seasoning that ends below every age has no slope to follow, so one start lies within them.
    lengths = (standard.seasoning_months, cells.quantiles("age_months", 0.1), 60.0)
    starts = [
        np.r_[level, level / 2, standard.k3, turn, length, np.zeros(len(season))]
        for turn, length in zip((standard.k4, *turns), lengths, strict=True)
    ]
    solution = solve(residuals, starts, (low, high), progress)
    return _model(solution.values, cells.lag_months), solution


def _estimates(
    model: OtsModel, solution: Solution, cells: SpeedCells, confidence: float
) -> pd.DataFrame:
    values = model.to_frame().set_index("Parameter")["Value"].drop(LABELS["lag_months"])
    transform = np.eye(len(values), len(solution.values))
    if model.multipliers:
        shares = values[list(MONTH_NAMES)].to_numpy()
        transform[5:, 5:] = (np.diag(shares) - np.outer(shares, shares) / 12)[:, :11]
    else:
        cos, sin, size = np.cos(model.phase), np.sin(model.phase), max(model.amplitude, 1e-9)
        transform[5:, 5:] = [[cos, sin], [-sin / size, cos / size]]
    errors = solution.standard_errors(cells.frame["month"], transform)
    at_bound = np.abs(transform) @ solution.at_bound > 0
    table = coefficient_table(
        values, np.where(at_bound, np.nan, errors), len(cells.months) - 1, confidence
    )
    status = np.where(at_bound, "at a bound", np.where(np.isnan(errors), "not estimable", ""))
    return table.drop(columns=["t", "p-value"]).assign(Status=status)


def _warnings(estimates: pd.DataFrame, solution: Solution) -> list[str]:
    curve = estimates.head(len(BOUNDS))
    names = {
        "ended at a bound": estimates["Term"][estimates["Status"] == "at a bound"],
        "cannot be estimated": estimates["Term"][estimates["Status"] == "not estimable"],
        "are uncertain by over half their size": curve["Term"][
            curve["Standard error"] > curve["Estimate"].abs() / 2
        ],
    }
    found = [
        f"These coefficients {fault}: {listed(terms)}. Use the fit only for the ages and rates "
        "that the history covers, or give one that covers more."
        for fault, terms in names.items()
        if len(terms)
    ]
    return found + [UNSETTLED] * (not solution.converged)
