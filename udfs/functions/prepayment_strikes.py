"""Cell functions for subjective strikes: prepayment with burnout, and the borrowing option."""

from __future__ import annotations

from dataclasses import dataclass

from udfs.arguments import Choice, Flag, Kind, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.deposit_rates import MonthlyRates, months_down
from udfs.ranges import Each
from xl_behavior import estimation, limits, prepayment
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.prepayment.schedules import REPAYMENTS
from xl_behavior.prepayment.strikes.opinion import FAMILIES

DISTRIBUTION = Choice("How the strikes are spread: normal, lognormal or uniform.", FAMILIES)
MEAN_STRIKE = Rate("The mean of the customers' strikes.", low=-2, high=2)
DEVIATION = Rate("The standard deviation of the strikes.", low=1e-6, high=2)
PENALTY = Rate("The penalty for prepaying, as a share of the balance.", low=0)
START_INCENTIVE = Rate("The highest incentive so far: 0 for a new loan at the market rate.")
PREPAY_BELOW = Flag("TRUE keeps strikes below the start incentive, and prepays them in month 1.")
POOL: dict[str, Kind] = {
    "incentives": MonthlyRates(
        "The REFINANCING_INCENTIVE of each month, oldest first. A block is one scenario a column."
    ),
    "mean_strike": MEAN_STRIKE,
    "deviation": DEVIATION,
    "distribution": DISTRIBUTION,
    "start_incentive": START_INCENTIVE,
}
EXAMPLE_POOL = [[[0.02], [0.08], [0.05], [0.12]], 0.1, 0.06]


@dataclass(frozen=True)
class _Moments:
    mean_strike: float
    deviation: float
    distribution: str = "normal"

    def strikes(self) -> estimation.Strikes:
        return estimation.strikes_from_moments(self.distribution, self.mean_strike, self.deviation)


@cell_function(
    Family.PREPAYMENT,
    {
        "coupon": Each(Rate("The loan's yearly rate.", low=-0.1)),
        "market_rate": Each(Rate("The rate on new loans.", low=-0.1)),
        "remaining_term": Each(Number("Monthly payments to come.", low=1, high=limits.MONTHS)),
        "penalty": Each(PENALTY),
        "repayment": Choice("level, linear or bullet.", REPAYMENTS),
    },
    example=[0.06, 0.05, 240],
)
def refinancing_incentive(
    coupon: FloatArray,
    market_rate: FloatArray,
    remaining_term: FloatArray,
    penalty: FloatArray | float = 0.0,
    repayment: str = "level",
) -> FloatArray:
    """What a borrower gains by refinancing, as a share of the balance: the remaining instalments
    discounted at the market rate, over the balance, less 1 and less the penalty.
    """
    return prepayment.refinancing_incentive(coupon, market_rate, remaining_term, penalty, repayment)


@cell_function(
    Family.PREPAYMENT,
    {
        "mean_strike": MEAN_STRIKE,
        "share_below": Rate("The share of customers whose strike is below the level.", low=0),
        "level": Rate("The level in question. With 0, they are those who act at a loss."),
        "distribution": DISTRIBUTION,
    },
    example=[0.1, 0.05],
)
def strike_deviation(
    mean_strike: float, share_below: float, level: float = 0.0, distribution: str = "normal"
) -> float:
    """The standard deviation of customers' strikes, from an expert's view of their mean and of
    the share that lies below a level.
    """
    return estimation.strikes_from_opinion(distribution, mean_strike, share_below, level).deviation


@cell_function(
    Family.PREPAYMENT,
    {
        **POOL,
        "base_cpr": MonthlyRates("The CPR for all other reasons: one, or one for each month."),
        "prepay_below": PREPAY_BELOW,
    },
    example=EXAMPLE_POOL,
)
def strike_smm(
    incentives: FloatArray,
    moments: _Moments,
    start_incentive: float = 0.0,
    base_cpr: FloatArray | None = None,
    prepay_below: bool = False,
) -> FloatArray:
    """Each month's prepayment rate (SMM) when every borrower refinances at their own strike. Only
    a new high in the incentive adds to the base speed, so the pool burns out.
    """
    strikes, months = moments.strikes(), months_down(incentives)
    base = 0.0 if base_cpr is None else _base_smm(months_down(base_cpr), months)
    pool = prepayment.burnout(months, strikes, base, start_incentive, prepay_below)
    return pool.smm.reshape(incentives.shape)


def _base_smm(base_cpr: FloatArray, months: FloatArray) -> FloatArray:
    if base_cpr.shape not in ((1, 1), (len(months), 1), months.shape) or base_cpr.min() < 0:
        raise InputError(
            f"base_cpr: found {base_cpr.size:,} speeds, the lowest {base_cpr.min():g}. Give one, "
            f"or one for each of the {len(months):,} months, and none below 0."
        )
    return prepayment.cpr_to_smm(base_cpr)


@cell_function(Family.PREPAYMENT, POOL, example=EXAMPLE_POOL)
def burnout_index(
    incentives: FloatArray, moments: _Moments, start_incentive: float = 0.0
) -> FloatArray:
    """The mean strike of the borrowers who are left after each month. It never falls: the higher
    it is, the less the pool responds to rates.
    """
    pool = prepayment.burnout(months_down(incentives), moments.strikes(), 0.0, start_incentive)
    return pool.index.reshape(incentives.shape)


@cell_function(
    Family.PREPAYMENT,
    {
        "market_rate": Each(Rate("The rate on new loans.")),
        "contract_rate": Each(Rate("The fixed rate at which the saver may borrow.")),
        "mean_strike": Rate("The mean gap between the two rates at which a saver borrows."),
        "deviation": DEVIATION,
        "distribution": DISTRIBUTION,
    },
    example=[0.05, 0.04, 0.008, 0.009],
)
def conversion_rate(
    market_rate: FloatArray, contract_rate: FloatArray, moments: _Moments
) -> FloatArray:
    """The share of savers who use their right to borrow at the contract rate, when each does so
    once the market rate exceeds it by their own strike.
    """
    return prepayment.conversion_rate(market_rate, contract_rate, moments.strikes())
