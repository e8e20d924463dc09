"""The market's past rises and falls, and the share of each that a product passed on."""

from itertools import pairwise

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.partial_response import paired_history
from xl_behavior.frames import check_dated

__all__ = ["cumulative_betas"]

SMALLEST_CYCLE = 0.0075
COLUMNS = ["Move", "From", "To", "Market change", "Rate change", "Cumulative beta"]
_ROUNDING = 1e-12


def cumulative_betas(deposit_rates: pd.Series, market_rates: pd.Series) -> pd.DataFrame:
    """For each rise and fall of at least 0.75 points, the change in the rate over the market's.

    A move runs from the last month at one extreme of the market to the last month at the next. So
    it includes what was passed on while the market stood at its peak or trough.

    Args:
        deposit_rates: One a month, as decimals, indexed by month end.
        market_rates: For the same months.

    Returns:
        ``Move``, ``From``, ``To``, ``Market change``, ``Rate change`` and ``Cumulative beta``.
    """
    check_dated("deposit_rates", deposit_rates)
    rates, market = paired_history(deposit_rates, market_rates, "deposit_rates", 2)
    rows = []
    for first, last in pairwise(_turns(market)):
        moved, paid = market[last] - market[first], rates[last] - rates[first]
        months = deposit_rates.index[[first, last]]
        rows.append(("Rise" if moved > 0 else "Fall", *months, moved, paid, paid / moved + 0.0))
    return pd.DataFrame(rows, columns=COLUMNS)


def _turns(market: FloatArray) -> list[int]:
    """The months of the peaks and troughs, the last of which may yet be passed."""
    spans = np.maximum.accumulate(market) - np.minimum.accumulate(market)
    if not (enough := spans >= SMALLEST_CYCLE - _ROUNDING).any():
        return []
    reached = int(enough.argmax())
    way = np.sign(market[reached] - market[0])
    before = way * market[:reached]
    turns = [int(np.flatnonzero(before <= before.min() + _ROUNDING)[-1]), reached]
    for month in range(reached + 1, len(market)):
        further = way * (market[month] - market[turns[-1]])
        if further >= -_ROUNDING:
            turns[-1] = month
        elif further <= _ROUNDING - SMALLEST_CYCLE:
            turns, way = [*turns, month], -way
    return turns
