"""Transfer prices: the matched rate, the liquidity premium, and the cost of undrawn limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.alco.behaviour import stable_share
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.bank import ROW_KEYS, Bank, Cohort
from xl_behavior.alco.book.stresses import Stress
from xl_behavior.alco.measures.profiles import Profile
from xl_behavior.alco.measures.rate_model import MODELLED, RateModel
from xl_behavior.alco.measures.survival import LCR_DAYS
from xl_behavior.alco.repricing import slotted_repricing
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.rates.curve import Curve

__all__ = ["TransferPrices", "liquidity_premium", "matched_rate", "price_transfers"]

PASS_THROUGH_SHOCK = 0.02
"""Transfer prices need no supervisory shock sizes, so one shock serves every currency."""


@dataclass(frozen=True, eq=False)
class TransferPrices:
    products: pd.DataFrame
    """The margin is what the product earns against its transfer price, on either side."""
    undrawn: pd.DataFrame


def _annuities(curve: Curve, years: FloatArray) -> FloatArray:
    """The value of 1 a year until each time, paid monthly and for the broken last month."""
    whole = np.floor(12 * years + 1e-9).astype(np.int64)
    sums = np.r_[0.0, curve.discount(np.arange(1, whole.max() + 1) / 12).cumsum() / 12]
    return sums[whole] + (years - whole / 12) * curve.discount(years)


def matched_rate(curve: Curve, years: FloatArray, principal: FloatArray) -> float:
    """The rate, paid monthly, at which principal that reprices at these times is worth par."""
    return float(principal @ (1 - curve.discount(years)) / (principal @ _annuities(curve, years)))


def liquidity_premium(
    curve: Curve, spreads: Curve, years: FloatArray, principal: FloatArray
) -> float:
    """The one spread that costs as much as funding each repayment at its own term's spread.

    Spreads are linear between the tenors given, and flat beyond them.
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

    The buffer against an undrawn limit is the largest 30-day drawing of any stress. It earns
    the risk-free rate, and is funded for ``buffer_months``.
    """
    model, priced = RateModel(bank), []
    with_margins = dict(zip(bank.rate_sensitive, model.cohorts, strict=True))
    for done, profile in enumerate(profiles):
        progress(done / len(profiles), "Pricing transfers")
        if profile.cohort in with_margins:
            priced.append(_price(model, with_margins[profile.cohort], profile))
    if not priced:
        raise InputError("positions: no asset or liability has a rate to price. Add the rates.")
    columns = ["Repricing years", "Liquidity years", "Customer rate", "Matched rate"]
    columns.append("Liquidity premium")
    products = _by_row(priced, "Balance", columns)
    products["Transfer price"] = products["Matched rate"] + products["Liquidity premium"]
    signs = products["Side"].map(words.SIGNS)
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


def _price(model: RateModel, cohort: Cohort, profile: Profile) -> tuple[object, ...]:
    bank, years = model.bank, model.bank.timeline.years
    if cohort.model == words.CORE_DEPOSIT:
        market = model.short_rate(cohort.currency)
        passed_on = model.deposit_rate(cohort).pass_through(market, PASS_THROUGH_SHOCK)
        core = stable_share(cohort.assumptions) * (1 - passed_on)
        repricing = slotted_repricing(cohort, bank.timeline, core, cohort.assumptions["Core years"])
    else:
        repricing = model.profile(cohort, MODELLED)
    curve, spreads = bank.curves[cohort.currency], bank.funding_spreads[cohort.currency]
    funded = np.r_[years[:-1], spreads.times_years[-1]]
    return (
        *cohort.row,
        cohort.balance,
        repricing.principal @ years / cohort.balance,
        profile.behavioural @ funded / cohort.balance,
        cohort.rate,
        matched_rate(curve, years, repricing.principal),
        liquidity_premium(curve, spreads, funded, profile.behavioural),
    )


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
