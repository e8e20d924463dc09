"""The balance of the mean account, whose holder saves in it while rates are below a strike."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.estimation import (
    NormalStrikes,
    Strikes,
    UniformStrikes,
    strikes_from_moments,
)

__all__ = ["StrikeBalances", "deposit_strikes", "slope_strikes"]


@dataclass(frozen=True)
class StrikeBalances:
    """The mean account's balance, whose holder saves in it while rates are below a strike.

    ``b(t) - b(t-1) = speed (target - b(t-1)) + inflow (1 - F(r(t)))``, by month.

    With a second factor, a customer saves in the account only while the slope of the curve is also
    below a strike of its own. The two are independent, so the inflow is further multiplied by ``1 -
    G(slope(t))``.

    Attributes:
        target: The balance that customers keep when they save elsewhere.
        speed: The share of the gap to the target that closes in a month, from 0 to 1.
        inflow: What a saving customer adds in a month.
        strikes: ``F``, the distribution of the strikes, as from ``deposit_strikes``.
        slope_strikes: ``G``, or None without a second factor.

    Example:
        >>> from xl_behavior import deposits
        >>> model = deposits.StrikeBalances(100, 0.1, 8, deposits.deposit_strikes("uniform", 0.02))
        >>> model.simulate([0.01, 0.05], start_balance=100).round(2).tolist()  # 75% save, then 0%.
        [106.0, 105.4]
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
    """How the market rates are spread below which customers save in the account.

    Args:
        distribution: ``uniform``, ``normal`` or ``lognormal``.
        mean: The mean strike, as a decimal rate.
        deviation: Their standard deviation. Only uniform strikes can do without, and then run from
            0 to twice their mean.
    """
    if deviation is not None:
        return strikes_from_moments(distribution, mean, deviation)
    if distribution != "uniform":
        raise InputError(f"strike_deviation: {distribution} strikes need one. Give it.")
    return UniformStrikes(0, 2 * mean)


def slope_strikes(mean: float | None, deviation: float | None) -> Strikes | None:
    """Strikes on the slope are normal, as a slope may be negative.

    Args:
        mean: The mean slope above which a customer saves long instead, as a decimal rate.
        deviation: The strikes' standard deviation. If both are None, so is the result.
    """
    if mean is None and deviation is None:
        return None
    if mean is None or deviation is None:
        raise InputError("slope_mean and slope_deviation: found only one. Give both, or neither.")
    return NormalStrikes(mean, deviation)
