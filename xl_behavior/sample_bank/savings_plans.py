"""Made-up savings plans whose holders may borrow at a fixed rate when they close them."""

import numpy as np
import pandas as pd

from xl_behavior.estimation import NormalStrikes
from xl_behavior.sample_bank.loans import mortgage_rates

__all__ = ["SAVER_STRIKES", "plan_closures", "plan_conversions"]

SAVER_STRIKES = NormalStrikes(0.008, 0.009)
"""The spreads at which the made-up savers take up their loans."""


def plan_conversions(seed: int = 0) -> pd.DataFrame:
    """Ten years of made-up closures by month, and the share that took up the loan.

    A plan's rate is a point below the market of its opening, five years before. Savers borrow by
    ``SAVER_STRIKES`` of the market rate less that.

    Args:
        seed: The same seed gives the same data.
    """
    random, market = np.random.default_rng(seed), mortgage_rates()
    rates = market["Mortgage rate"]
    contract = ((rates.shift(60) - 0.01) * 400).round() / 400
    closures = random.integers(150, 400, len(rates))
    taken = random.binomial(closures, SAVER_STRIKES.cdf((rates - contract).fillna(0.0)))
    history = {
        "Date": market["Date"],
        "Market rate": rates,
        "Contract rate": contract,
        "Closures": closures,
        "Conversion rate": (taken / closures).round(4),
    }
    return pd.DataFrame(history).tail(120).reset_index(drop=True)


def plan_closures() -> pd.DataFrame:
    """The made-up loan rights that will fall due in each of the next 32 quarters."""
    month = np.arange(3, 97, 3)
    return pd.DataFrame(
        {
            "Month": month,
            "Amount": (2e7 * np.exp(-month / 60)).round(-4),
            "Contract rate": np.where(month <= 36, 0.045, 0.05),
            "Term": 180,
        }
    )
