"""Deposit rates that follow the market with a lag, faster one way than the other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import readable
from xl_behavior.errors import InputError
from xl_behavior.frames import check_decimals, check_same_months

__all__ = ["PartialResponse"]

PARAMETERS = {
    "intercept": "Intercept",
    "beta": "Beta",
    "speed_up": "Speed up",
    "speed_down": "Speed down",
}
"""Each parameter's header in a table."""
DEFAULT_BOUNDS = {
    "intercept": (-0.1, 0.1),
    "beta": (0.0, 1.5),
    "speed_up": (0.0, 1.0),
    "speed_down": (0.0, 1.0),
}
WIDEST_BOUNDS = DEFAULT_BOUNDS | {"intercept": (-0.25, 0.25), "beta": (-5.0, 5.0)}
Floor = ArrayLike | Literal["auto"] | None


@readable()
@dataclass(frozen=True)
class PartialResponse:
    """A deposit rate that closes part of the gap to its target each month.

    ``target(t) = max(intercept + beta * market(t), floor(t))``
    ``rate(t) = rate(t-1) + speed * (target(t) - rate(t-1))``

    The speed is ``speed_up`` when the target is above last month's rate, else ``speed_down``.
    Rates are yearly decimals, and speeds are shares of the gap a month.

    Attributes:
        intercept: The target when the market rate is zero.
        beta: The share of a market move that reaches the target.
        speed_up: The share of the gap closed in a month when rising, from 0 to 1.
        speed_down: The same when falling.

    Example:
        >>> from xl_behavior import deposits
        >>> model = deposits.PartialResponse(intercept=0, beta=0.5, speed_up=0.5, speed_down=1)
        >>> model.simulate([0.04, 0.04, 0.02], start_rate=0).round(4).tolist()
        [0.01, 0.015, 0.01]
    """

    intercept: float
    beta: float
    speed_up: float
    speed_down: float

    def __post_init__(self) -> None:
        for name, speed in (("speed_up", self.speed_up), ("speed_down", self.speed_down)):
            if not 0 <= speed <= 1:
                raise InputError(f"{name}: found {speed:g}. Give a share of the gap, from 0 to 1.")
        if not np.isfinite([self.intercept, self.beta]).all():
            raise InputError("intercept and beta: found no number. Give both.")

    def passed_on(self, months: int) -> float:
        """The share of a lasting rise in the market rate that has arrived, away from the floor."""
        return self.beta * (1 - (1 - self.speed_up) ** months)

    def on_target(self, rate: float, market_rate: float) -> PartialResponse:
        """With the intercept at which this rate is the target, so that a flat market holds it."""
        return replace(self, intercept=float(rate - self.beta * market_rate))

    def targets(self, market_rates: ArrayLike, floor: ArrayLike | None = 0.0) -> FloatArray:
        """The rate at which the product would settle at each market rate."""
        market = np.asarray(market_rates, dtype=float)
        return np.maximum(self.intercept + self.beta * market, floor_by_month(floor, market))

    def simulate(
        self,
        market_rates: ArrayLike,
        start_rate: float | FloatArray | None = None,
        floor: ArrayLike | None = 0.0,
        hard_floor: bool = False,
    ) -> FloatArray:
        """The rate paid in each month. Months run down, and a block has one scenario a column.

        ``start_rate`` is the rate of the month before the first, by default the first target.
        ``floor`` is a number, one a month, one for each market rate, or None. It holds for the
        target, and with ``hard_floor`` also for the rate paid.
        """
        market = market_path(market_rates)
        rates = self.targets(market, floor)
        lowest = floor_by_month(floor if hard_floor else None, market)
        rate = rates[0] if start_rate is None else start_rate
        if rates.ndim == 1 and not np.ndim(rate):  # Plain floats step one path ten times faster.
            path = [float(rate)]
            for goal, least in zip(rates.tolist(), lowest.tolist(), strict=True):
                speed = self.speed_up if goal > path[-1] else self.speed_down
                path.append(max(path[-1] + speed * (goal - path[-1]), least))
            return np.array(path[1:])
        for month, target in enumerate(rates):
            gap = target - rate
            rate = rate + np.where(gap > 0, self.speed_up, self.speed_down) * gap
            rates[month] = rate = np.maximum(rate, lowest[month])
        return rates


def market_path(market_rates: ArrayLike, name: str = "market_rates") -> FloatArray:
    market = np.asarray(market_rates, dtype=float)
    if not market.ndim or not market.size or not np.isfinite(market).all():
        raise InputError(f"{name}: give a rate for every month.")
    return market


def paired_history(
    deposit_rates: ArrayLike, market_rates: ArrayLike, name: str, fewest_months: int
) -> tuple[FloatArray, FloatArray]:
    """A product's rates and the market's, as decimals for the same months, with none missing."""
    check_same_months(deposit_rates=deposit_rates, market_rates=market_rates)
    check_decimals(deposit_rates=deposit_rates, market_rates=market_rates)
    rates, market = np.asarray(deposit_rates, dtype=float), np.asarray(market_rates, dtype=float)
    if rates.ndim != 1 or rates.shape != market.shape or not np.isfinite([rates, market]).all():
        raise InputError(f"{name}: give one deposit rate and one market rate for every month.")
    check_unbroken(getattr(deposit_rates, "index", None), name)
    limits.check_limit(f"{name}, months", len(rates), limits.MONTHS, "Give a shorter history.")
    if len(rates) < fewest_months:
        raise InputError(
            f"{name}: found {len(rates)} months with both a deposit rate and a market rate. Give "
            f"at least {fewest_months}, and best a whole cycle of rates."
        )
    return rates, market


def check_unbroken(dates: Any, name: str) -> None:
    """Refuse an index of dates that skips a month. Anything else passes."""
    if hasattr(dates, "month") and (12 * np.diff(dates.year) + np.diff(dates.month) != 1).any():
        raise InputError(f"{name}: a month is missing or repeated. Give one rate a month.")


def never_moved(rates: ArrayLike) -> bool:
    return bool(np.ptp(np.asarray(rates)) < 1e-9)


def default_floor(rates: ArrayLike) -> float | None:
    """Zero, unless the product has paid less."""
    return None if (np.asarray(rates) < 0).any() else 0.0


def floor_by_month(floor: ArrayLike | None, market: FloatArray) -> FloatArray:
    """A floor for each market rate."""
    floors = np.asarray(-np.inf if floor is None else floor, dtype=float)
    if floors.ndim == 1 and market.ndim == 2:
        floors = floors[:, None]
    if floors.ndim and floors.shape not in (market.shape, (*market.shape[:1], 1)[: market.ndim]):
        raise InputError(
            f"floor: found {floors.size:,} values for {market.size:,} market rates. Give one "
            "number, one a month, or one for each market rate."
        )
    return np.broadcast_to(floors, market.shape)
