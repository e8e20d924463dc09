"""Paths of the mortgage rate, and what a shock to them does to a tape's life and value."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import check_rate_series
from xl_behavior.prepayment.cashflows.doubts import model_doubts
from xl_behavior.prepayment.cashflows.projection import Cashflows, project_cashflows
from xl_behavior.prepayment.cashflows.settings import ShockSettings
from xl_behavior.prepayment.cashflows.tape_terms import FIXED_PERIOD_MONTHS, floating, implied_index
from xl_behavior.prepayment.loan_columns import month_number, period_rates
from xl_behavior.prepayment.ots.model import OtsModel
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel, curve_tilt
from xl_behavior.prepayment.static_speeds import ConstantSpeed
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.rates import Curve, Market, RatePaths, ramp, scenario_rates
from xl_behavior.rates import Scenario as RateScenario

__all__ = ["Scenario", "TapeProjection", "mortgage_path", "project_shocks", "project_tape"]

LOWEST_OTS_RATE = 0.001
"""The OTS model divides by the market rate, so a scenario holds it at this or above."""


def mortgage_path(
    as_of: dt.date,
    market_rates: pd.Series | None = None,
    flat_rate: float | None = None,
    curve: Curve | None = None,
    tenor_months: int = 120,
) -> MortgageRates:
    """The past and future rate on new loans, for a projection.

    The future is ``flat_rate`` if given, or else the series' dates after ``as_of``, or else its
    last rate. A month without a rate takes the one before.

    Args:
        as_of: The day of the loans' balances.
        market_rates: The rate on new loans, as decimals by month end.
        flat_rate: One rate for all future months. Without a series it is needed.
        curve: If given, a flat or last rate moves as this curve's forward rate does.
        tenor_months: The tenor of that forward rate.
    """
    check_rate_series("market_rates", market_rates)
    today = month_number(as_of)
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
    tilt = None
    if curve is not None:
        market = Market(curve, [RateScenario()])
        tilt = curve_tilt(market, market, tenor_months, lead_months=1)
    return MortgageRates(as_of, future, past if len(past) else future[:1], tilt)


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


@frozen_result("shock", "value", "cashflows", "warnings")
class Scenario:
    """A tape's cash flows and value under one shock.

    Attributes:
        shock: The shift of all future rates, as a decimal.
        market_rates: The shocked rate on new loans, by month of the projection. Missing if there
            are none.
        cashflows: The sum over all loans.
        value: Today's value of interest and principal. Missing without a curve or market rates.
        warnings: One if the rate had to be held above 0 for the OTS model.
    """

    shock: float
    market_rates: FloatArray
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

    The value is that of one path, without the option's time value. Floating loans follow their
    index plus the shock.

    Args:
        tape: The loans, as ``project_cashflows`` takes them.
        model: Anything that gives a month's speeds.
        rates: The rate on new loans without a shock.
        shocks: Parallel shifts, as decimals. They are the keys of the result.
        ramp_months: Months over which a shock builds up. At 0 it comes at once.
        curve: Its one-month forward rates discount the flows and are the index. Without it, flows
            are discounted at ``rates``.
        spread: Added to the discount rates, as a decimal.
        reduces: What a partial prepayment lowers, unless the tape says: ``instalment`` or ``term``.
        progress: Told the share of the work that is done, and what is being done.

    Example:
        At its own coupon a loan is worth par, and at a rate of 0 the sum of its payments:

        >>> import datetime as dt
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.12)
        >>> found = prepayment.project_shocks(tape, prepayment.ConstantSpeed(0), rates, [0, -0.12])
        >>> [round(scenario.value, 6) for scenario in found.values()]
        [100.0, 102.0]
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
            future, past = (np.maximum(side, LOWEST_OTS_RATE) for side in (path.future, path.past))
            path = MortgageRates(rates.as_of, future, past)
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


@frozen_result("sensitivities", "warnings")
class TapeProjection:
    """What ``project_tape`` found.

    Attributes:
        scenarios: By shock, from the lowest.
        contract: The cash flows without prepayment and without a shock.
        warnings: What had to be assumed, each with its remedy.
    """

    scenarios: dict[float, Scenario]
    contract: Cashflows
    warnings: list[str]

    @property
    def sensitivities(self) -> pd.DataFrame:
        """By shock: average life in years, first-year CPR, value, price and change in value."""
        balance, unshocked = self.contract.frame["opening"].iloc[0], self.scenarios.get(0.0)
        return pd.DataFrame(
            {
                "Shock": shock,
                "Average life": scenario.cashflows.average_life_years,
                "CPR in the first year": scenario.cashflows.mean_cpr(12),
                "Value": scenario.value,
                "Price": scenario.value / balance,
                "Change in value": scenario.value - unshocked.value if unshocked else np.nan,
            }
            for shock, scenario in self.scenarios.items()
        )


def project_tape(
    tape: pd.DataFrame,
    model: SpeedModel,
    rates: MortgageRates,
    curve: Curve | None = None,
    settings: ShockSettings = ShockSettings(),
    progress: Progress = silent,
) -> TapeProjection:
    """A tape under each shock, beside its contractual cash flows.

    Unlike ``project_shocks``, it fills in the missing margins of floating loans, adds the shock of
    0, and warns where the rates do not reach back as far as the model remembers. With neither a
    curve nor a market rate there is nothing to value at, and only the main shock is projected.

    Args:
        tape: The loans, as ``project_cashflows`` takes them.
        model: Anything that gives a month's speeds.
        rates: The rate on new loans without a shock.
        curve: Discounts the flows and sets floating rates. Without it, ``rates`` discount.
        settings: The shocks, and how they apply.
        progress: Told the share of the work that is done, and what is being done.

    Example:
        At its own coupon a loan is worth par, however fast it prepays:

        >>> import datetime as dt
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.12)
        >>> projection = prepayment.project_tape(tape, prepayment.ConstantSpeed(0.3), rates)
        >>> round(projection.scenarios[0].value, 6)
        100.0
    """
    tape, warnings = with_margins(tape, rates, curve)
    priced = curve is not None or np.isfinite(rates.at(1))
    shocks = sorted({0.0, settings.shock, *settings.shocks}) if priced else [settings.shock]
    terms = {name: getattr(settings, name) for name in ("ramp_months", "spread", "reduces")}
    scenarios = project_shocks(tape, model, rates, shocks, curve=curve, progress=progress, **terms)
    index = index_rates(tape, rates, curve)
    contract = project_cashflows(tape, ConstantSpeed(0), None, settings.reduces, progress, index)
    warnings += [warning for scenario in scenarios.values() for warning in scenario.warnings]
    return TapeProjection(scenarios, contract, warnings + model_doubts(tape, model, rates.past))
