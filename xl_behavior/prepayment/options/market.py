"""The simulated rates on which options on loans are valued, and a value on them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.options.settings import MarketSettings
from xl_behavior.prepayment.speed_model import Tilt, curve_tilt
from xl_behavior.progress import Progress, stage
from xl_behavior.rates import Curve, HullWhite, Market, Scenario

__all__ = ["LoanMarket", "ShockedValues"]

SHOCKS = np.array([-2, -1, 0, 1, 2])
"""The parallel moves at which all is valued, in units of the market's ``shock``."""
TODAY = 2
MOST_CELLS = 20_000_000
"""Months times paths."""
MOST_WORK = 5_000_000_000
"""Months times paths, summed over loans."""


@dataclass(frozen=True)
class LoanMarket:
    """The simulated rates on which options on loans are valued. Rates are yearly decimals.

    Attributes:
        rates: The model of the short rate, with today's curve.
        loan_spread: The rate on new loans is that of ``tenor_months`` on each path, plus this.
        tenor_months: The tenor with which the rate on new loans moves.
        discount_spread: Cash flows are discounted along each path at the one-month rate, and by
            this, compounded continuously.
        paths: How many paths to simulate.
        seed: The same seed gives the same paths.
        shock: Values are also found after parallel moves of once and twice this, each way.

    Example:
        >>> from xl_behavior import prepayment, rates
        >>> settings = prepayment.MarketSettings(market_rate=0.02, volatility=0, paths=2)
        >>> market = prepayment.LoanMarket.on_curve(rates.Curve.flat(0.0), settings)
        >>> market.simulate(3).loan_rates[:, 0].round(6).tolist()  # nothing moves the rate
        [0.02, 0.02, 0.02]
    """

    rates: HullWhite
    loan_spread: float = 0.0
    tenor_months: int = 120
    discount_spread: float = 0.0
    paths: int = 1_000
    seed: int = 0
    shock: float = 0.01

    def __post_init__(self) -> None:
        if self.paths < 2 or self.shock <= 0:
            raise InputError("paths and shock: give at least 2 paths, and a shock above 0.")

    @classmethod
    def on_curve(cls, curve: Curve, settings: MarketSettings) -> Self:
        """The market in which the rate on new loans keeps today's spread over the curve."""
        if settings.market_rate is None:
            raise InputError("market_rate: found nothing. Give today's rate on new loans.")
        rates = HullWhite(curve, settings.mean_reversion, settings.volatility)
        spread = settings.market_rate - float(curve.forward(0, settings.tenor_months / 12))
        market = cls(rates, spread, settings.tenor_months, settings.discount_spread)
        return replace(market, paths=settings.paths, seed=settings.seed, shock=settings.shock)

    @property
    def loan_rate_today(self) -> float:
        """The curve's rate for ``tenor_months``, compounded monthly, plus ``loan_spread``."""
        return float(self.rates.curve.forward(0, self.tenor_months / 12)) + self.loan_spread

    def simulate(self, months: int, shift: float = 0.0) -> "MarketPaths":
        """Paths on the curve plus a shift. Every shift gets the same random numbers."""
        limits.check_limit("months times paths", months * self.paths, MOST_CELLS, "Lower paths.")
        limits.check_limit("months", months, limits.MONTHS + 1, "Ask for fewer.")
        factors = self.rates.factors(months, self.paths, self.seed)
        return MarketPaths(self, shift, factors)

    def shocked(
        self,
        months: int,
        value: Callable[["MarketPaths", Progress], FloatArray],
        progress: Progress,
    ) -> FloatArray:
        """What ``value`` gives on the paths of each parallel move, stacked along the first axis."""
        results = []
        for number, shift in enumerate(SHOCKS * self.shock):
            step = stage(progress, number / len(SHOCKS), (number + 1) / len(SHOCKS))
            step(0.0, "Simulating rates")
            results.append(value(self.simulate(months, shift), step))
        return np.array(results)


@dataclass(frozen=True, eq=False)
class MarketPaths:
    """Row ``m`` has the loan rate ``m`` months from today, and the discount from a month later.

    The market's curve gets the parallel ``shift``, and ``factors`` move it on each path.
    """

    market: LoanMarket
    shift: float
    factors: FloatArray

    @cached_property
    def curves(self) -> Market:
        """The whole curve in every month and on every path."""
        model = self.market.rates
        return Market(model.curve.shifted(self.shift), [Scenario().simulated(model, self.factors)])

    @cached_property
    def loan_rates(self) -> FloatArray:
        zero = self.curves.monthly(len(self.factors), self.market.tenor_months)
        return 12 * np.expm1(zero / 12) + self.market.loan_spread

    @cached_property
    def discount_factors(self) -> FloatArray:
        short = self.curves.monthly(len(self.factors)) + self.market.discount_spread
        return np.exp(-short.cumsum(axis=0) / 12)

    @property
    def tilt(self) -> Tilt:
        today = Market(self.market.rates.curve, [Scenario()])
        return curve_tilt(today, self.curves, self.market.tenor_months)

    def forwards(self) -> Self:
        """The one path that is left without volatility."""
        still = replace(self.market, rates=replace(self.market.rates, volatility=0.0))
        return replace(self, market=still, factors=np.zeros((len(self.factors), 1)))

    def parts(self, size: int) -> Iterator[Self]:
        """The paths in their order, so many at a time."""
        for start in range(0, self.factors.shape[1], size):
            yield replace(self, factors=self.factors[:, start : start + size])


def standard_error(by_path: FloatArray) -> FloatArray:
    """Of the mean over the last axis."""
    return np.asarray(by_path.std(axis=-1, ddof=1) / np.sqrt(by_path.shape[-1]))


@frozen_result("value", "standard_error", "duration", "convexity", "shifts", "values")
class ShockedValues:
    """A simulated value, on today's curve and after parallel moves of it.

    Attributes:
        by_path: One row a move, as in ``shifts``, and one column a path.
        shock: The size ``s`` of one move, as a decimal.
    """

    by_path: FloatArray
    shock: float

    @property
    def shifts(self) -> FloatArray:
        """The five moves of the curve: -2, -1, 0, 1 and 2 times ``shock``."""
        return SHOCKS * self.shock

    @property
    def values(self) -> FloatArray:
        """The mean over the paths, for each of ``shifts``."""
        return self.by_path.mean(axis=1)

    @property
    def standard_errors(self) -> FloatArray:
        """The simulation's standard error of each of ``values``."""
        return standard_error(self.by_path)

    @property
    def value(self) -> float:
        """The mean over the paths, on today's curve."""
        return float(self.values[TODAY])

    @property
    def standard_error(self) -> float:
        """The simulation's standard error of ``value``."""
        return float(self.standard_errors[TODAY])

    @property
    def duration(self) -> float:
        """``(V(-s) - V(+s)) / (2 s V)``, in years."""
        down, _, up = self.values[TODAY - 1 : TODAY + 2]
        return float(down - up) / (2 * self.shock * self.value or np.nan)

    @property
    def convexity(self) -> float:
        """``(V(-s) + V(+s) - 2 V) / (s^2 V)``, in years squared."""
        down, today, up = self.values[TODAY - 1 : TODAY + 2]
        return float(down + up - 2 * today) / (self.shock**2 * self.value or np.nan)
