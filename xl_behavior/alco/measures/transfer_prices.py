"""Transfer prices: the matched rate, the liquidity premium, and the cost of undrawn limits."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ROW_KEYS, Bank
from xl_behavior.alco.book.columns import SIGNS
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.alco.measures.survival import LCR_DAYS
from xl_behavior.alco.projection import pools
from xl_behavior.alco.projection.methods import passed_on
from xl_behavior.alco.projection.projection import Projection, market_of
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import Curve

__all__ = ["TransferPrices", "liquidity_premium", "matched_rate", "price_transfers"]

PASS_THROUGH_SHOCK = 0.02
"""Transfer prices need no supervisory shock sizes, so one shock serves every currency."""


@frozen_result()
class TransferPrices:
    """What ``price_transfers`` finds, by side, product and currency. Rates are yearly decimals.

    Attributes:
        products: The matched rate and the liquidity premium, whose sum is the transfer price. The
            margin is what the product earns against that, on either side.
        undrawn: The stressed drawing on undrawn limits, and the cost of the buffer held for it.
    """

    products: pd.DataFrame
    undrawn: pd.DataFrame


def _annuities(curve: Curve, years: FloatArray) -> FloatArray:
    """The value of 1 a year until each time, paid monthly and for the broken last month."""
    whole = np.floor(12 * years + 1e-9).astype(np.int64)
    sums = np.r_[0.0, curve.discount(np.arange(1, whole.max() + 1) / 12).cumsum() / 12]
    return sums[whole] + (years - whole / 12) * curve.discount(years)


def matched_rate(curve: Curve, years: FloatArray, principal: FloatArray) -> float:
    """The rate, paid monthly, at which principal that reprices at these times is worth par.

    It is ``sum(P (1 - DF)) / sum(P A)``, where ``A`` is the value of 1 a year until that time.

    Args:
        curve: The risk-free curve, which gives ``DF``.
        years: When each amount reprices.
        principal: The amounts ``P``, all positive.
    """
    return float(principal @ (1 - curve.discount(years)) / (principal @ _annuities(curve, years)))


def liquidity_premium(
    curve: Curve, spreads: Curve, years: FloatArray, principal: FloatArray
) -> float:
    """The one spread that costs as much as funding each repayment at its own term's spread.

    Args:
        curve: The risk-free curve, which discounts the spread paid.
        spreads: Funding spreads as yearly decimals: linear between the tenors given, and flat
            beyond them.
        years: When each amount is repaid.
        principal: The amounts, all positive.
    """
    weights = principal * _annuities(curve, years)
    return float(weights @ _spreads_at(spreads, years) / weights.sum())


def _spreads_at(spreads: Curve, years: FloatArray | float) -> FloatArray:
    return np.asarray(np.interp(years, spreads.times_years, spreads.zero_rates))


def price_transfers(
    bank: Bank,
    profiles: Sequence[Profile],
    stresses: Sequence[Stress],
    buffer_months: int = 12,
    progress: Progress = silent,
) -> TransferPrices:
    """Today's prices for what remains of each asset and liability that bears a rate.

    Each position has a price of its own, and a product's is their mean by balance.

    Args:
        bank: With curves and funding spreads.
        profiles: As ``liquidity_profiles`` gives them.
        stresses: The buffer against an undrawn limit is the largest 30-day drawing of any of these.
        buffer_months: The term for which that buffer is funded. It earns the risk-free rate.
        progress: Is told the share done and the step at hand.
    """
    priced = []
    for done, profile in enumerate(profiles):
        progress(done / len(profiles), "Pricing transfers")
        if profile.cohort in bank.rate_sensitive and not profile.cohort.is_swap:
            priced.append(_price(bank, profile))
    if not priced:
        raise InputError("positions: no asset or liability has a rate to price. Add the rates.")
    columns = ["Repricing years", "Liquidity years", "Customer rate", "Matched rate"]
    columns.append("Liquidity premium")
    products = _by_row(priced, "Balance", columns)
    products["Transfer price"] = products["Matched rate"] + products["Liquidity premium"]
    signs = products["Side"].map(SIGNS)
    products["Margin"] = signs * (products["Customer rate"] - products["Transfer price"])
    products["Margin a year"] = products["Margin"] * products["Balance"]
    lines = [
        _buffer_cost(bank, profile, stresses, buffer_months)
        for profile in profiles
        if profile.cohort.undrawn > 0
    ]
    undrawn = _by_row(lines, "Undrawn", ["Stressed drawing", "Funding spread", "Charge"])
    undrawn["Cost a year"] = undrawn["Charge"] * undrawn["Undrawn"]
    return TransferPrices(products, undrawn)


def _price(bank: Bank, profile: Profile) -> tuple[object, ...]:
    """As ``matched_rate`` and ``liquidity_premium``, from each position's weighted flows."""
    cohort, years = profile.cohort, np.maximum(bank.timeline.years, bank.timeline.years[1])
    curve, spreads = bank.curves[cohort.currency], bank.funding_spreads[cohort.currency]
    funded = np.r_[years[:-1], spreads.times_years[-1]]
    annuities = _annuities(curve, funded)
    weights = np.column_stack(
        [1 - curve.discount(funded), annuities, funded, annuities * _spreads_at(spreads, funded)]
    )
    projection = Projection(bank, cohort, market_of(bank, cohort.currency))
    balances, answer = cohort.terms["balance"], projection.answer
    if answer.leaving:
        repricing = leaving = np.outer(balances, profile.behavioural @ weights / cohort.balance)
        if answer.rates or cohort.keeps_rate:
            core = answer.leaving.stable_share * (1 - passed_on(answer, PASS_THROUGH_SHOCK))
            gone = pools.slotted(
                bank.timeline, np.array([core]), np.array([2 * answer.leaving.core_years])
            )
            repricing = np.outer(balances, pools.outflows(gone)[:, 0] @ weights)
    else:
        sums = projection.weighted(weights)
        repricing, leaving = sums.repricing_principal, sums.repaid
        if projection.rolling:
            leaving = balances[:, None] * projection.rolling.weighted(weights)
        elif cohort.undated:
            leaving = np.outer(balances, weights[-1])
    held = balances > 0
    (cost, annuity, repriced, _), (_, term, stays, spread) = repricing[held].T, leaving[held].T
    means = (np.average(rates, weights=balances[held]) for rates in (cost / annuity, spread / term))
    lives = (each.sum() / cohort.balance for each in (repriced, stays))
    return (*cohort.row, cohort.balance, *lives, cohort.rate, *means)


def _buffer_cost(
    bank: Bank, profile: Profile, stresses: Sequence[Stress], buffer_months: int
) -> tuple[object, ...]:
    cohort = profile.cohort
    drawn = max(profile.under(bank, stress).drawn[: LCR_DAYS + 1].sum() for stress in stresses)
    spread = float(_spreads_at(bank.funding_spreads[cohort.currency], buffer_months / 12))
    share = drawn / cohort.undrawn
    return *cohort.row, cohort.undrawn, share, spread, share * spread


def _by_row(rows: Sequence[tuple[object, ...]], weight: str, means: list[str]) -> pd.DataFrame:
    """Cohorts as products in a currency, with weighted means."""
    frame = pd.DataFrame(rows, columns=[*ROW_KEYS, weight, *means])
    frame = frame.astype(dict.fromkeys([weight, *means], float))
    frame[means] = frame[means].mul(frame[weight], axis=0)
    frame = frame.groupby(ROW_KEYS, sort=False, as_index=False).sum()
    frame[means] = frame[means].div(frame[weight], axis=0)
    return frame
