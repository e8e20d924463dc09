"""Paths of the mortgage rate, and what a shock to them does to a tape's life and value."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.cashflows.projection import Cashflows, project_cashflows
from xl_behavior.prepayment.cashflows.tape_terms import FIXED_PERIOD_MONTHS, floating, implied_index
from xl_behavior.prepayment.loan_columns import month_numbers, period_rates
from xl_behavior.prepayment.ots.model import OtsModel
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.rates.curve import Curve
from xl_behavior.rates.paths import RatePaths, ramp, scenario_rates

__all__ = ["Scenario", "mortgage_path", "project_shocks"]

LOWEST_OTS_RATE = 0.001
"""The OTS model divides by the market rate, so a scenario holds it at this or above."""


def mortgage_path(
    as_of: dt.date,
    market_rates: pd.Series | None = None,
    flat_rate: float | None = None,
    curve: Curve | None = None,
    tenor_months: int = 120,
) -> MortgageRates:
    """Past rates from a dated series, and future ones from its dates after ``as_of``.

    Without such dates, ``flat_rate`` or else the last rate holds, and moves as the curve's
    forward rate of the tenor does. A month without a rate takes the one before.
    """
    today = int(month_numbers(pd.DatetimeIndex([as_of]))[0])
    known = pd.Series() if market_rates is None else period_rates(market_rates, 1).dropna()
    if len(known) and not known.index[0] - 1 <= today <= known.index[-1] + 3:
        raise InputError(
            f"market_rates: found rates for {_span(market_rates)}, and as_of is in "
            f"{as_of:%Y-%m}. Give rates that reach that month."
        )
    if len(known):
        known = known.reindex(range(known.index[0], max(known.index[-1], today) + 1)).ffill()
    past, future = (
        known[side].to_numpy(float) for side in (known.index <= today, known.index > today)
    )
    if flat_rate is not None or not len(future):
        future = np.full(limits.MONTHS, past[-1] if flat_rate is None else flat_rate)
        if curve is not None:
            forwards = scenario_rates(curve, limits.MONTHS, tenor_months=tenor_months)
            future += forwards - forwards[0]
    return MortgageRates(as_of, future, past if len(past) else future[:1])


def index_rates(tape: pd.DataFrame, rates: MortgageRates, curve: Curve | None) -> FloatArray:
    """The one-month rate that floating loans follow, from month 1: the curve's forward rate.

    Without a curve it starts from what their coupons imply, and moves as the mortgage rate does.
    """
    if curve is not None:
        return scenario_rates(curve, limits.MONTHS)
    moves = np.array([rates.at(month) for month in range(1, limits.MONTHS + 1)]) - rates.at(0)
    return implied_index(tape) + np.nan_to_num(moves)


def with_margins(
    tape: pd.DataFrame, rates: MortgageRates, curve: Curve | None
) -> tuple[pd.DataFrame, list[str]]:
    """The tape with a margin for each floating loan, and what to warn of.

    A blank one is the coupon less today's index. After a fixed period it is 0 over a curve.
    """
    floats, warnings = floating(tape), []
    if not floats.any():
        return tape, []
    margins = tape.get("margin", pd.Series(np.nan, tape.index))
    fixed = (tape["months_to_reset"] > FIXED_PERIOD_MONTHS) & (curve is not None)
    implied = (tape["coupon"] - index_rates(tape, rates, curve)[0]).mask(fixed, 0.0)
    if (blank := floats & margins.isna()).any():
        warnings.append(
            f"tape, rows {listed(tape.index[blank])}: a floating loan has no margin. Took its "
            f"coupon less today's index{', or 0 after a fixed period' * bool(fixed[blank].any())}. "
            "Give the column Margin."
        )
    if curve is None:
        warnings.append(
            "curve: not given, so floating loans follow an index that starts from their mean "
            "coupon less margin, and moves as the market rate does. Give the curve."
        )
    return tape.assign(margin=margins.fillna(implied)), warnings


def _span(series: pd.Series) -> str:
    return f"{series.first_valid_index():%Y-%m} to {series.last_valid_index():%Y-%m}"


@dataclass(frozen=True, eq=False)
class Scenario:
    shock: float
    market_rates: FloatArray
    """By month of the projection. Missing if there are none."""
    cashflows: Cashflows
    value: float
    warnings: tuple[str, ...]


def project_shocks(
    tape: pd.DataFrame,
    model: SpeedModel,
    rates: MortgageRates,
    shocks: Sequence[float],
    *,
    ramp_months: int = 0,
    curve: Curve | None = None,
    spread: float = 0.0,
    reduces: str = "instalment",
    progress: Progress = silent,
) -> dict[float, Scenario]:
    """Cash flows and value with each shock added to all future rates, at once or along a ramp.

    Flows are discounted at the curve's one-month forward rates, or else at the mortgage rates,
    plus the shock and ``spread``. The value is that of one path, without the option's time value.
    Floating loans follow ``index_rates`` plus the shock.
    """
    months = int(tape["remaining_months"].max())
    base = np.array([rates.at(month) for month in range(1, months + 1)])
    discounting = spread + (base if curve is None else scenario_rates(curve, months))
    index, scenarios = index_rates(tape, rates, curve), {}
    for done, shock in enumerate(shocks):
        shifts = ramp(shock, ramp_months, limits.MONTHS)
        shift = shifts[:months]
        path, warnings = replace(rates, future=base + shift), []
        lowest = min(path.future.min(), *(path.at(-back) for back in range(25)))
        if isinstance(model, OtsModel) and lowest < LOWEST_OTS_RATE:
            floored = (np.maximum(side, LOWEST_OTS_RATE) for side in (path.future, path.past))
            path = MortgageRates(rates.as_of, *floored)
            warnings.append(
                f"With a shock of {shock:.2%} the market rate falls to {lowest:.2%}. The OTS model "
                f"needs a positive rate, and got {LOWEST_OTS_RATE:.1%} there."
            )
        part = stage(progress, done / len(shocks), (done + 1) / len(shocks))
        flows = project_cashflows(tape, model, path, reduces, part, index + shifts)
        value = np.nan
        if np.isfinite(discounting).all():
            value = flows.value(RatePaths(discounting + shift).discount_factors[:, 0])
        scenarios[shock] = Scenario(shock, base + shift, flows, value, tuple(warnings))
    return scenarios
