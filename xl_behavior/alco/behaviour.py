"""From the register's values to the behavioural models. Estimated or typed, they project alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist
from typing import Self

import numpy as np

from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book import parameters as names
from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.shocks import ShockedCurve
from xl_behavior.alco.schedules import Schedule, Speed
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.horizons import Horizon
from xl_behavior.deposits.partial_response import PartialResponse
from xl_behavior.deposits.runoff_ladder import runoff_profile
from xl_behavior.prepayment.ots import OtsModel
from xl_behavior.schedules.timeline import Timeline

__all__ = ["pass_through"]

MORTGAGE_TENOR_MONTHS = 120
LOWEST_MORTGAGE_RATE = 0.001
"""The OTS model divides by the market rate."""
FLIGHT_DAYS = 30
PASS_THROUGH_MONTHS = 12

Values = Mapping[str, float]
_normal_quantile = NormalDist().inv_cdf


def _filled(
    values: Values, stem: str, horizons: Sequence[str], tail: bool, power: float
) -> FloatArray:
    """A rising curve over the horizons. Those not given lie on a line in ``time^power``."""
    times = np.array([Horizon.parse(horizon).years for horizon in horizons]) ** power
    given = np.array([values.get(names.at_horizon(stem, h, tail), np.nan) for h in horizons])
    known = ~np.isnan(given)
    return np.interp(times, [0, *times[known]], np.maximum.accumulate([0, *given[known]]))


def runoff_curve(values: Values, confidence: float = names.BASE_CONFIDENCE) -> dict[str, float]:
    """The share gone by each horizon.

    Missing horizons follow the square root of time. Other confidences are linear in the
    half-normal quantile, through 0 and the values at 95% and 99%. Where 99% is not given, it is
    the half-normal's own: 1.314 times that at 95%.
    """
    z, at_base, at_tail = (
        _normal_quantile((1 + level) / 2)
        for level in (confidence, names.BASE_CONFIDENCE, names.TAIL_CONFIDENCE)
    )
    base = _filled(values, names.RUNOFF, names.RUNOFF_HORIZONS, False, 0.5)
    given = [values.get(names.at_horizon(names.RUNOFF, h, True)) for h in names.RUNOFF_HORIZONS]
    tail = [b * at_tail / at_base if t is None else t for b, t in zip(base, given, strict=True)]
    rise = np.maximum.accumulate(np.maximum(tail, base)) - base
    shares = (
        base * z / at_base if z <= at_base else base + rise * (z - at_base) / (at_tail - at_base)
    )
    shares = np.maximum.accumulate(np.minimum(shares, 1.0))
    return dict(zip(names.RUNOFF_HORIZONS, shares.tolist(), strict=True))


def stable_share(values: Values) -> float:
    return 1 - runoff_curve(values)["1Y"]


@lru_cache(maxsize=4)
def _horizon_years(timeline: Timeline) -> FloatArray:
    """Each day on the horizons' scale of time, where every month is a twelfth of a year."""
    week = Horizon(days=7)
    days, years = [0, week.days, *timeline.month_ends], np.arange(1, timeline.months + 1) / 12
    return np.interp(np.arange(timeline.undated + 1), days, [0, week.years, *years])


def _spread_by_day(timeline: Timeline, shares: Mapping[str, float]) -> FloatArray:
    """Cumulative shares at horizons as those of every day, in straight lines between."""
    years = [Horizon.parse(horizon).years for horizon in shares]
    return np.interp(_horizon_years(timeline), [0, *years], [0, *shares.values()])


@lru_cache(maxsize=64)
def _core_part(timeline: Timeline, stable: float, months: int) -> FloatArray:
    profile = runoff_profile(1.0, {"7D": 0.0, "1Y": 1 - stable}, months).set_index("Horizon")
    return _spread_by_day(timeline, profile["Core"].cumsum().to_dict())


def core_gone(
    values: Values, timeline: Timeline, confidence: float = names.BASE_CONFIDENCE, extra: float = 0
) -> FloatArray:
    """The share of a core deposit that has left by each day.

    A stress raises the volatile part and adds ``extra`` over 30 days. The core keeps its pace,
    so that the stressed outflow is never the smaller.
    """
    core = _core_part(timeline, stable_share(values), max(1, round(12 * values["Core years"])))
    gone = core + _spread_by_day(timeline, runoff_curve(values, confidence))
    gone += extra * np.minimum(np.arange(len(gone)) / FLIGHT_DAYS, 1.0)
    gone[timeline.undated] = 1.0
    return np.minimum(gone, 1.0)


def drawdown_curve(values: Values, quantile: float = 0.5) -> dict[str, float]:
    """The share of the undrawn limit that is drawn by each horizon.

    Missing horizons are linear in time. The mean stands at the quantile 50%, and others are
    linear in the normal quantile through it and the value at 99%.
    """
    mean, tail = (
        _filled(values, names.DRAWN, names.DRAWDOWN_HORIZONS, tail, 1.0) for tail in (False, True)
    )
    weight = _normal_quantile(quantile) / _normal_quantile(names.TAIL_CONFIDENCE)
    shares = np.maximum.accumulate(np.minimum(mean + weight * np.maximum(tail - mean, 0), 1.0))
    return dict(zip(names.DRAWDOWN_HORIZONS, shares.tolist(), strict=True))


def drawn_by_day(values: Values, timeline: Timeline, quantile: float = 0.5) -> FloatArray:
    return _spread_by_day(timeline, drawdown_curve(values, quantile))


@dataclass(frozen=True)
class DepositRate:
    """A core deposit's rate from today on. A fixed rate has beta 0, and a floating one beta 1."""

    response: PartialResponse
    floor: float
    start_rate: float

    @classmethod
    def of(cls, cohort: Cohort, market_rate: float) -> Self:
        values, rate = cohort.assumptions, cohort.rate
        if cohort.rate_type != words.ADMINISTERED:
            beta = float(cohort.rate_type == words.FLOATING)
            return cls(PartialResponse(rate - beta * market_rate, beta, 1, 1), -np.inf, rate)
        intercept = values.get("Intercept", rate - values["Beta"] * market_rate)
        response = PartialResponse(
            intercept, values["Beta"], values["Speed up"], values["Speed down"]
        )
        return cls(response, min(values["Rate floor"], rate), rate)

    def path(self, market_rates: FloatArray) -> FloatArray:
        return self.response.simulate(market_rates, self.start_rate, self.floor)

    def pass_through(self, market_rate: float, shock: float) -> float:
        return pass_through(self.response, self.floor, market_rate, shock)


def pass_through(
    response: PartialResponse, floor: float, market_rate: float, shock: float
) -> float:
    """The share of a lasting shock that is paid after 12 months, from rest, within 0 and 1."""
    at_rest = float(response.targets(market_rate, floor))
    paid = response.simulate(np.full(PASS_THROUGH_MONTHS, market_rate + shock), at_rest, floor)
    return float(np.clip((paid[-1] - at_rest) / shock, 0, 1))


def ots_model(values: Values) -> OtsModel:
    return OtsModel(**{key: values[name] for name, (key, *_) in names.OTS_FIELDS.items()})  # type: ignore[arg-type]


def mortgage_rates(
    values: Values, today: ShockedCurve, later: ShockedCurve, months: int
) -> FloatArray:
    """The lagged market mortgage rate for months 0 and on. Until the lag is over it is today's."""
    first = today.monthly(1, MORTGAGE_TENOR_MONTHS)
    path = later.monthly(months + 1, MORTGAGE_TENOR_MONTHS)[1:]
    lagged = np.r_[np.repeat(first, OtsModel.lag_months + 1), path][: months + 1]
    return np.maximum(lagged + values["Mortgage spread"], LOWEST_MORTGAGE_RATE)


def prepayment_speed(
    bank: Bank, cohort: Cohort, multiplier: float = 1.0, scenario: ShockedCurve | None = None
) -> Speed | None:
    """The cohort's CPR times a multiplier, at most 1. OTS follows the scenario's forward rates."""
    values, timeline = cohort.assumptions, bank.timeline
    if cohort.model == words.CONSTANT_CPR:
        return lambda block: min(values["CPR"] * multiplier, 1.0)
    if cohort.model != words.OTS:
        return None
    model, scale = ots_model(values), values["Prepayment multiplier"]
    today = ShockedCurve.parallel(bank.curves[cohort.currency])
    market_rates = mortgage_rates(values, today, scenario or today, timeline.months)
    calendar_months = (timeline.as_of.month + np.arange(timeline.months + 1) - 1) % 12 + 1
    seasonal = replace(model, multipliers=tuple(model.seasonality(np.arange(1, 13))))

    def speed(block: Schedule) -> FloatArray:
        coupons, months = block.terms["rate"], block.months
        ages = block.terms["age_months"] + months
        cpr = seasonal.cpr(coupons, market_rates[months], ages, calendar_months[months])
        return np.minimum(cpr * (scale * multiplier), min(multiplier, 1.0))

    return speed
