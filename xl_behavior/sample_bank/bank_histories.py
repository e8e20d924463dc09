"""Made-up histories of the sample bank's dollar products, under the names in its positions."""

import numpy as np
import pandas as pd

from xl_behavior import sample_bank
from xl_behavior.prepayment import OtsModel
from xl_behavior.sample_bank.market import curve_history

__all__ = [
    "bank_card_history",
    "bank_deposit_balances",
    "bank_deposit_rates",
    "bank_market_rates",
    "bank_mortgage_history",
    "bank_mortgage_rates",
    "bank_term_deposit_history",
]

_RATE_HISTORIES = {
    "Current accounts": "Checking",
    "Savings accounts": "Savings",
    "Business accounts": "Money market",
}
_MORTGAGE_SPREAD = 0.019
_MORTGAGES = OtsModel(k1=0.19, k2=0.105, k3=6.5, k4=1.12, seasoning_months=26, amplitude=0.15)


def bank_deposit_balances() -> pd.DataFrame:
    """The made-up ``deposit_totals`` by business day, headed by product and currency."""
    return sample_bank.deposit_totals().rename(columns={n: f"{n} USD" for n in _RATE_HISTORIES})


def bank_deposit_rates() -> pd.DataFrame:
    """``Date`` and the made-up monthly rates on the three dollar deposits without a maturity.

    They are the first three products of ``deposit_rate_history``, with betas of 0.18, 0.42 and
    0.68.
    """
    names = {old: f"{product} USD" for product, old in _RATE_HISTORIES.items()}
    return sample_bank.deposit_rate_history()[["Date", *names]].rename(columns=names)


def bank_market_rates() -> pd.DataFrame:
    """``Date`` and the made-up one-month rate that those deposits follow, headed ``USD``."""
    return curve_history()[["Date", "1M"]].rename(columns={"1M": "USD"})


def bank_term_deposit_history() -> pd.DataFrame:
    """The made-up ``term_deposit_snapshots``, without product and segment."""
    return sample_bank.term_deposit_snapshots().drop(columns=["Product", "Segment"])


def bank_card_history() -> pd.DataFrame:
    """The cards of the made-up ``facility_history``, under the product's name in the positions."""
    facilities = sample_bank.facility_history()
    cards = facilities[facilities["Product type"] == "Card"].assign(**{"Product type": "Cards"})
    return cards.dropna(axis=1, how="all").reset_index(drop=True)


def bank_mortgage_rates() -> pd.DataFrame:
    """``Date`` and the made-up rate on new mortgages: the 10-year dollar rate plus 1.9 points."""
    history = curve_history()
    rates = (history["10Y"] + _MORTGAGE_SPREAD).round(4)
    return pd.DataFrame({"Date": history["Date"], "Mortgage rate": rates})


def bank_mortgage_history() -> pd.DataFrame:
    """Made-up monthly speeds of one pool for each of ten years: an OTS model's, with noise.

    Its k1 to k4 are 0.19, 0.105, 6.5 and 1.12, on ``bank_mortgage_rates``. It seasons in 26 months.
    """
    market, random, pools = bank_mortgage_rates(), np.random.default_rng(11), []
    rates, lag = market["Mortgage rate"].to_numpy(), _MORTGAGES.lag_months
    for start in range(len(market) - 126, len(market) - 12, 12):
        months = np.arange(start + 1, len(market))
        dates, ages = market["Date"].iloc[months], months - start
        cpr = _MORTGAGES.cpr(rates[start], rates[months - lag], ages, dates.dt.month)
        cpr = cpr * random.lognormal(0, 0.12, len(months))
        balance = 6e8 * np.cumprod((1 - cpr) ** (1 / 12) * 0.998)
        terms = {
            "Coupon": rates[start],
            "Age": ages,
            "CPR": cpr.round(4),
            "Balance": balance.round(),
        }
        pool = f"Made in {market['Date'].iloc[start].year}"
        pools.append(pd.DataFrame({"Date": dates, "Pool": pool, **terms}))
    return pd.concat(pools, ignore_index=True)
