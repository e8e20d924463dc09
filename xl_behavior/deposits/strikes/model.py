"""The balance of the mean account, whose holder saves in it while rates are below a strike."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import (
    NormalStrikes,
    Strikes,
    UniformStrikes,
    strikes_from_moments,
)

__all__ = ["StrikeBalances", "deposit_strikes", "slope_strikes"]


@dataclass(frozen=True)
class StrikeBalances:
    """``b(t) - b(t-1) = speed (target - b(t-1)) + inflow (1 - F(r(t)))``, by month.

    ``F`` is the distribution of the strikes. With a second factor, a customer saves in the account
    only while the slope of the curve is also below a strike of its own. The two are independent,
    so the inflow is further multiplied by ``1 - G(slope(t))``.
    """

    target: float
    speed: float
    inflow: float
    strikes: Strikes
    slope_strikes: Strikes | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.speed <= 1:
            raise InputError(f"speed: found {self.speed:g}. Give a share a month, from 0 to 1.")

    def simulate(
        self, market_rates: ArrayLike, start_balance: float, slopes: ArrayLike | None = None
    ) -> FloatArray:
        """The balance at the end of each month. Months run down, and each column is a path."""
        shares = saving_shares(self.strikes, market_rates, self.slope_strikes, slopes)
        balances = self.speed * self.target + self.inflow * np.atleast_1d(shares)
        balances[0] += (1 - self.speed) * start_balance
        for month in range(1, len(balances)):
            balances[month] += (1 - self.speed) * balances[month - 1]
        return balances


def saving_shares(
    strikes: Strikes, rates: ArrayLike, second: Strikes | None, slopes: ArrayLike | None
) -> FloatArray:
    """The share of customers who save in the account."""
    if (second is None) != (slopes is None):
        raise InputError(
            "slopes: the second factor needs both slopes and their strikes. Give both."
        )
    if second is None or slopes is None:
        return strikes.survival(rates)
    if np.shape(slopes) != np.shape(rates):
        raise InputError("slopes: they differ in size from the market rates. Make them alike.")
    return strikes.survival(rates) * second.survival(slopes)


def deposit_strikes(distribution: str, mean: float, deviation: float | None = None) -> Strikes:
    """Uniform strikes with no deviation given run from 0 to twice their mean."""
    if deviation is not None:
        return strikes_from_moments(distribution, mean, deviation)
    if distribution != "uniform":
        raise InputError(f"strike_deviation: {distribution} strikes need one. Give it.")
    return UniformStrikes(0, 2 * mean)


def slope_strikes(mean: float | None, deviation: float | None) -> Strikes | None:
    """Strikes on the slope are normal, as a slope may be negative."""
    if mean is None and deviation is None:
        return None
    if mean is None or deviation is None:
        raise InputError("slope_mean and slope_deviation: found only one. Give both, or neither.")
    return NormalStrikes(mean, deviation)
