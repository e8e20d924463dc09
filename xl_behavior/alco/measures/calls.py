"""The issuer's option to repay early: its value under Hull-White, and when it is used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from xl_behavior.alco.book.columns import EUROPEAN
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.rates import Curve, HullWhite, Market, Scenario
from xl_behavior.schedules.terms import NEVER
from xl_behavior.schedules.timeline import YEAR_DAYS

_GRID = np.linspace(-6.5, 6.5, 217)
"""The short rate's factor at a call date, in standard deviations."""


@dataclass(frozen=True, eq=False)
class _Call:
    """What an issuer saves by calling on a date is the value of later ``flows``, less ``cost``."""

    row: int
    dates: IntArray
    cost: FloatArray
    """By date and path."""
    days: IntArray
    flows: FloatArray


def _calls(projection: Projection, with_margins: bool) -> Iterator[_Call]:
    """On repricing flows, so that a floating rate is worth par and its margin."""
    positions, contracts = projection.cohort.positions, projection.contracts
    firsts, prices = positions["call_date_day"].to_numpy(), positions["call_price"].to_numpy()
    once = (positions["call_style"] == EUROPEAN).to_numpy()
    for row, days, flows in projection.by_contract(np.flatnonzero(~np.isnan(firsts))):
        paydays, first = contracts.payment_days(row), int(firsts[row])
        dates = np.unique(np.r_[first, paydays[:-1][(paydays[:-1] > first) & ~once[row]]])
        dates = dates[dates > 0]
        interest = flows.repricing_interest + with_margins * flows.margin
        later = (days > dates[:, None]) * 1.0
        owed, fixed = later @ flows.repaid, later @ flows.repricing_principal
        coming = np.searchsorted(paydays, dates, side="right")
        begun = np.r_[contracts.schedules.contracts["since"][row], paydays][coming]
        running = later * (days <= paydays[coming, None]) @ interest
        accrued = running * ((dates - begun) / (paydays[coming] - begun))[:, None]
        cost = owed * (prices[row] / 100 - 1) + fixed + accrued
        if len(dates):
            yield _Call(row, dates, cost, days, flows.repricing_principal + interest)


def call_values(projection: Projection, with_margins: bool, mean_reversion: float) -> FloatArray:
    """The value to the issuers on each path, with Hull-White fitted to that path's curve."""
    market, values = projection.market, np.zeros(projection.market.paths)
    if not projection.cohort.is_callable:
        return values
    if (key := ("calls", with_margins, mean_reversion)) in projection.memory:
        return projection.memory[key]
    projection.memory[key] = values
    factors = market.discount(projection.bank.timeline.years)
    volatilities = market.by_path([scenario.volatility for scenario in market.scenarios])
    for call in _calls(projection, with_margins):
        for volatility in np.unique(volatilities):
            paths = volatilities == volatility
            own = replace(call, cost=call.cost[:, paths], flows=call.flows[:, paths])
            values[paths] += _value(own, factors[:, paths], mean_reversion, float(volatility))
    return values


def _value(
    call: _Call, factors: FloatArray, mean_reversion: float, volatility: float
) -> FloatArray:
    """Backwards through the call dates, on a grid of the factor. All is in today's money."""
    flows, costs = call.flows * factors[call.days], call.cost * factors[call.dates]
    if not volatility:
        return np.asarray(
            ((call.days > call.dates[:, None]) @ flows - costs).max(axis=0, initial=0)
        )
    model, held = _model(mean_reversion, volatility), np.zeros((len(_GRID), flows.shape[1]))
    for place in reversed(range(len(call.dates))):
        date, later = call.dates[place], call.days > call.dates[place]
        bonds = _bonds(model, date, call.days[later])
        best = np.maximum(bonds @ flows[later] - costs[place], held)
        held = _step(mean_reversion, volatility, call.dates[place - 1] if place else 0, date) @ best
    return np.asarray(held[0])


def _model(mean_reversion: float, volatility: float) -> HullWhite:
    """A shock raises the volatility, perhaps past what the model takes as a setting."""
    model = HullWhite(Curve.flat(0.0), mean_reversion)
    object.__setattr__(model, "volatility", volatility)
    return model


def _bonds(model: HullWhite, day: int, later: IntArray) -> FloatArray:
    """On a day and at each point of the grid: zero-coupon bonds over their forward prices."""
    variance, loadings = model.variance(day / YEAR_DAYS), model.loading((later - day) / YEAR_DAYS)
    return np.exp(-np.outer(_GRID * np.sqrt(variance), loadings) - loadings**2 * variance / 2)


@lru_cache(maxsize=256)
def _step(mean_reversion: float, volatility: float, start: int, end: int) -> FloatArray:
    """From values on the grid at one date to those at an earlier one, under its forward measure."""
    model, years = _model(mean_reversion, volatility), (end - start) / YEAR_DAYS
    before, after = model.variance(np.array([start, end]) / YEAR_DAYS)
    means = np.exp(-mean_reversion * years) * (
        _GRID * np.sqrt(before) + model.loading(years) * before
    )
    distances = (_GRID * np.sqrt(after) - means[:, None]) ** 2 / model.variance(years)
    weights = np.exp(-(distances - distances.min(axis=1, keepdims=True)) / 2)
    return _bonds(model, start, np.array([end])) * weights / weights.sum(axis=1, keepdims=True)


def call_days(projection: Projection, last_day: int) -> IntArray | None:
    """By position and path: the first date on which the issuer can refinance for less.

    It would pay the same commercial margin again. None if nothing can be called in time.
    """
    cohort = projection.cohort
    if not (cohort.is_callable and cohort.positions["call_date_day"].min() <= last_day):
        return None
    market = projection.market
    today = replace(projection, market=Market(market.curve, [Scenario()]), months=NEVER)
    found = np.full((projection.cohort.size, market.paths), NEVER)
    for call in _calls(today, with_margins=False):
        for place in reversed(np.flatnonzero(call.dates <= last_day)):
            later = call.days > call.dates[place]
            ends = call.days[later] / YEAR_DAYS
            bonds = np.exp(-market.growth(np.full_like(ends, call.dates[place] / YEAR_DAYS), ends))
            gains = call.flows[later, 0] @ bonds > call.cost[place, 0] * (1 + 1e-9) + 1e-9
            found[call.row, gains] = call.dates[place]
    return found
