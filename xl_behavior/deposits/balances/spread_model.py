"""A balance that grows at its own pace, and shrinks as the market pays more than the account."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError

__all__ = ["SpreadBalance", "smoothed_spread"]

SMOOTHING_MONTHS = 24
POINT = 0.01
STILL_POINTS = 0.05
"""A smoothed spread whose moves have a smaller deviation cannot show its effect."""
USUAL_SENSITIVITY = 0.1
"""US national totals give 0.08 to 0.13."""
HIGHEST_SENSITIVITY = 1.0


def smoothed_spread(spreads: ArrayLike, start: ArrayLike | None = None) -> FloatArray:
    """The spread as depositors feel it: each month it closes a 24th of the gap to the spread.

    Args:
        spreads: The market rate less the rate paid, one row a month. Further axes are kept.
        start: The smoothed spread of the month before. Without it, the first month's spread.

    Example:
        >>> from xl_behavior import deposits
        >>> deposits.smoothed_spread([0.0, 0.024, 0.024]).round(6).tolist()
        [0.0, 0.001, 0.001958]
    """
    smoothed = np.array(spreads, dtype=float)
    if smoothed.ndim == 0 or not len(smoothed) or not np.isfinite(smoothed).all():
        raise InputError("spreads: give a spread for every month.")
    last = smoothed[0] if start is None else np.asarray(start, dtype=float)
    for month, spread in enumerate(smoothed):
        last = smoothed[month] = last + (spread - last) / SMOOTHING_MONTHS
    return smoothed


@dataclass(frozen=True)
class SpreadBalance:
    """Where a balance goes, new business included, if the spread takes a given path.

    ``B(T+h) = B(T) exp(growth h - sensitivity (x(T+h) - x(T)))``, where ``x`` is the
    ``smoothed_spread`` in points.

    Attributes:
        sensitivity: The fall of the log balance for each lasting point of spread: 0.1 is about 10%.
        monthly_growth: Of the log balance, while the smoothed spread stands still.

    Example:
        A lasting point costs 4% in the first year, and 9.5% in the end.

        >>> from xl_behavior import deposits
        >>> model = deposits.SpreadBalance(sensitivity=0.1)
        >>> model.simulate([0.03] * 240, 100, start_spread=0.02)[[11, -1]].round(1).tolist()
        [96.1, 90.5]
    """

    sensitivity: float
    monthly_growth: float = 0.0

    def simulate(self, spreads: ArrayLike, start_balance: float, start_spread: float) -> FloatArray:
        """The balance at the end of each month.

        Args:
            spreads: The market rate less the rate paid as decimals, by month and any path.
            start_balance: That at the end of the month before.
            start_spread: The smoothed spread then, as a decimal.
        """
        moves = (smoothed_spread(spreads, start_spread) - start_spread) / POINT
        growth = self.monthly_growth * np.arange(1, len(moves) + 1)
        return np.asarray(start_balance * np.exp(growth - self.sensitivity * moves.T).T)
