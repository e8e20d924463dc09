"""Deposit rates that move on from today's rate, in part at once and in part over years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import (
    Floor,
    default_floor,
    floor_by_month,
    market_path,
)
from xl_behavior.display import readable
from xl_behavior.errors import InputError
from xl_behavior.frames import check_decimals

__all__ = ["TwoBetas"]

BETA_HEADERS = {"fast_beta": "Fast beta", "slow_beta": "Slow beta"}
"""Each parameter's header in a table."""
LARGEST_BETA = 3.0
SLOW_MONTHS = 24
KNEE, WIDTH = 0.01, 0.02
"""Half of a market move counts at the knee, and 88% of one that is two widths above it."""


@readable()
@dataclass(frozen=True)
class TwoBetas:
    """A deposit rate that moves from today's by a fast and a slow share of the market's move.

    ``g(t) = 2% ln(1 + exp((market(t) - 1%) / 2%))``
    ``a(t) = a(t-1) + (g(t) - a(t-1)) / 24``
    ``rate(t) = max(floor, rate(0) + fast_beta (g(t) - g(0)) + slow_beta (a(t) - a(0)))``

    ``g`` flattens near zero, so less is passed on when rates are low. ``a`` is its slow average,
    which starts as ``g`` in the first month known. Rates are yearly decimals.

    Attributes:
        fast_beta: The share of a move in ``g`` that is paid at once.
        slow_beta: The further share that arrives with the slow average.

    Example:
        >>> from xl_behavior import deposits
        >>> model = deposits.TwoBetas(fast_beta=0.6, slow_beta=0.2)
        >>> paid = model.simulate([0.04] * 12, start_rate=0.01, past_market_rates=[0.02])
        >>> paid[[0, 11]].round(5).tolist()
        [0.01885, 0.01989]
    """

    fast_beta: float
    slow_beta: float

    def __post_init__(self) -> None:
        for name, beta in vars(self).items():
            if not 0 <= beta <= LARGEST_BETA:
                raise InputError(f"{name}: found {beta:g}. Give a share of a move, such as 0.4.")

    def full_beta(self, market_rate: float) -> float:
        """The share of a small, lasting move from this market rate that is paid in the end."""
        return float((self.fast_beta + self.slow_beta) / (1 + np.exp((KNEE - market_rate) / WIDTH)))

    def pass_through(self, market_rate: float, shock: float, room: float = np.inf) -> float:
        """The share of a lasting shock that is paid after 12 months, from rest, and at most 1.

        ``room`` is how far the rate can fall before it meets its floor.
        """
        moved = self.simulate(np.full(12, market_rate + shock), 0.0, [market_rate], -room)
        return float(min(moved[-1] / shock, 1))

    def simulate(
        self,
        market_rates: ArrayLike,
        start_rate: float | FloatArray,
        past_market_rates: ArrayLike | None = None,
        floor: Floor = "auto",
    ) -> FloatArray:
        """The rate paid in each month. Months run down, and a block has one scenario a column.

        ``start_rate`` is the rate of the month before the first, and ``past_market_rates`` end
        in that month. Without them the market has always stood at its first rate, so a shock in
        the first month goes unseen. ``floor`` is a number, one a month, one for each market rate,
        or None. ``auto`` is 0, unless the rate starts below that.
        """
        market = market_path(market_rates)
        if not np.isfinite(start_rate).all():
            raise InputError("start_rate: found no number. Give last month's rate.")
        check_decimals(start_rate=start_rate, past_market_rates=past_market_rates)
        if past_market_rates is None:
            today = average = eased(market[0])
        else:
            past = eased(market_path(past_market_rates, "past_market_rates"))
            if past.ndim != 1:
                raise InputError("past_market_rates: give one series, for all scenarios.")
            today, average = past[-1], slow_average(past)[-1]
        fast = eased(market)
        slow = slow_average(np.concatenate([np.broadcast_to(average, fast[:1].shape), fast]))[1:]
        moves = self.fast_beta * (fast - today) + self.slow_beta * (slow - average)
        lowest = default_floor(start_rate) if isinstance(floor, str) else floor
        return np.maximum(start_rate + moves, floor_by_month(lowest, market))


def eased(market_rates: ArrayLike) -> FloatArray:
    """``g``: the market rate as deposit rates feel it."""
    return np.asarray(WIDTH * np.logaddexp(0, (np.asarray(market_rates) - KNEE) / WIDTH))


def slow_average(values: FloatArray) -> FloatArray:
    """``a`` in each month, from the first value on. The recursion is summed in closed form."""
    limits.check_limit("Months", len(values) - 1, 10 * limits.MONTHS, "Give one rate a month.")
    growth = (SLOW_MONTHS / (SLOW_MONTHS - 1)) ** np.arange(len(values))
    sums = ((values - values[0]).T * growth).cumsum(axis=-1)
    return np.asarray(values[0] + (sums / growth).T / SLOW_MONTHS)


def standing_rate(past_market_rates: ArrayLike) -> float:
    """The one market rate that, had it always stood, would have left the same slow average."""
    average = slow_average(eased(past_market_rates))[-1]
    return float(KNEE + WIDTH * np.log(np.expm1(average / WIDTH)))
