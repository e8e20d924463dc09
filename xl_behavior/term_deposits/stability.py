"""Whether the three shares are the same in every period."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import month_numbers
from xl_behavior.display import readable
from xl_behavior.estimation import SIGNIFICANCE
from xl_behavior.term_deposits.shares import Outcomes, check_one_currency, shares_of

__all__ = ["Stability", "stability_of"]

MOST_PERIODS = 12
FEWEST_A_PERIOD = 30


@readable("verdict", "p_value", "statistic", "degrees_of_freedom", "periods")
@dataclass(frozen=True)
class Stability:
    """A test of constant shares. With too few deposits there is none, and ``p_value`` is NaN.

    Attributes:
        periods: How many runs of months were compared, at most 12.
        statistic: Chi-squared, if the shares are constant.
        degrees_of_freedom: Of that distribution, and 0 if there is no test.
        p_value: The chance of so large a statistic under constant shares.
    """

    periods: int
    statistic: float
    degrees_of_freedom: int
    p_value: float

    @property
    def verdict(self) -> str:
        """The conclusion at the 5% level, in words."""
        if math.isnan(self.p_value):
            return "Too few deposits to tell"
        return "The shares move over time" if self.p_value < SIGNIFICANCE else "No sign of change"


def stability_of(outcomes: Outcomes, basis: str = "balance") -> Stability:
    """The generalised Cochran-Mantel-Haenszel test of period against outcome, within tenors.

    The periods are equal runs of calendar months of maturity, and do not overlap. Each deposit's
    amounts, less what its tenor's shares would give, are summed by period. The statistic sets
    those sums against their exact covariance if deposits of one tenor were dealt to the periods
    at random. So a drift in the mix of tenors is not taken for a change in behaviour.

    Args:
        outcomes: Of one currency, and from snapshots, since they need maturity dates.
        basis: Weigh deposits by ``balance`` or by ``count``.
    """
    check_one_currency(outcomes.segments, outcomes.name)
    amounts, tenor = outcomes.amounts(basis), outcomes.tenor.cat.codes.to_numpy()
    month = month_numbers(outcomes.maturities())
    most = min(MOST_PERIODS, max(len(month) // FEWEST_A_PERIOD, 1))
    period, periods = pd.factorize(
        (month - month.min()) // math.ceil((np.ptp(month) + 1) / most), sort=True
    )
    scaled = amounts / amounts.sum()
    strata = [
        _stratum(scaled[tenor == code], period[tenor == code], len(periods))
        for code in np.unique(tenor)
    ]
    sums, covariance = (np.sum(parts, axis=0) for parts in zip(*strata, strict=True))
    variances, directions = np.linalg.eigh(covariance)
    # Less than this is rounding error, as when every deposit has the same outcome.
    free = variances > 1e-10 * max(variances.max(), (scaled**2).sum() * 1e-6)
    if not free.any():
        return Stability(len(periods), math.nan, 0, math.nan)
    statistic = float(((sums @ directions[:, free]) ** 2 / variances[free]).sum())
    freedom = int(free.sum())
    return Stability(len(periods), statistic, freedom, float(special.chdtrc(freedom, statistic)))


def _stratum(amounts: FloatArray, period: IntArray, periods: int) -> tuple[FloatArray, FloatArray]:
    """One tenor's misses summed by period, and the covariance of those sums."""
    misses = (amounts - amounts.sum(axis=1, keepdims=True) * shares_of(amounts.sum(axis=0)))[:, :2]
    sums = np.column_stack([np.bincount(period, miss, periods) for miss in misses.T])
    counts, size = np.bincount(period, minlength=periods), len(period)
    dealing = np.diag(counts) - np.outer(counts, counts) / size
    return sums.ravel().astype(float), np.kron(dealing, misses.T @ misses / max(size - 1, 1))
