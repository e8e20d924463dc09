"""Made-up mortgages whose borrowers each refinance at their own strike."""

import numpy as np
import pandas as pd

from xl_behavior.estimation import NormalStrikes
from xl_behavior.prepayment import StrikeModel, refinancing_incentive, scheduled_share
from xl_behavior.sample_bank.loans import check_months, mortgage_rates

__all__ = ["STRIKE_BEHAVIOUR", "mortgage_pools", "strike_history"]

STRIKE_BEHAVIOUR = StrikeModel(NormalStrikes(0.10, 0.06), base_cpr=0.05, lag_months=3)
"""How the made-up borrowers prepay."""

TERM_MONTHS = 240


def strike_history(
    loans: int = 260, months: int = 84, seed: int = 0, behaviour: StrikeModel = STRIKE_BEHAVIOUR
) -> pd.DataFrame:
    """Month-end balances of made-up 20-year mortgages, on ``mortgage_rates``.

    Each borrower draws a strike above the loan's first incentive, and repays in full on reaching
    it, or by chance at the base speed.

    Args:
        loans: How many are made.
        months: The last months over which they are made, at most 239 less the lag.
        seed: The same seed gives the same data.
        behaviour: The strikes and the base speed.
    """
    check_months(months, behaviour.lag_months, fewest=2)
    random, market = np.random.default_rng(seed), mortgage_rates()
    rates = market["Mortgage rate"].to_numpy()
    made = np.sort(random.integers(len(rates) - months, len(rates) - 1, loans))
    coupon = (rates[made] + random.normal(0, 0.002, loans)).round(4)
    lent = random.uniform(100, 400, loans).round() * 1_000
    age = np.arange(months)[:, None]
    month = np.minimum(made + age, len(rates) - 1)
    incentive = refinancing_incentive(
        coupon, rates[month - behaviour.lag_months], TERM_MONTHS - age, behaviour.penalty
    )
    passed = behaviour.strikes.cdf(np.maximum(incentive[0], behaviour.start_incentive))
    strike = behaviour.strikes.quantile(random.uniform(passed, 1))
    leaves = (incentive > strike) | (random.random(month.shape) < behaviour.base_smm(age))
    leaves[0] = False
    shown = (leaves.cumsum(axis=0) - leaves == 0) & (made + age < len(rates))
    balance = lent * scheduled_share(coupon, TERM_MONTHS, age) * ~leaves
    loan, ages = np.nonzero(shown.T)
    return pd.DataFrame(
        {
            "Loan": np.char.mod("S%06d", loan + 1),
            "Date": market["Date"].to_numpy()[month[ages, loan]],
            "Balance": balance[ages, loan].round(2),
            "Coupon": coupon[loan],
            "Age": ages,
            "Remaining term": TERM_MONTHS - ages,
        }
    )


def mortgage_pools() -> pd.DataFrame:
    """Three made-up vintages of mortgages as they stand today, each made at the market rate."""
    age = np.array([0, 18, 40])
    return pd.DataFrame(
        {
            "Loan": ["New", "Recent", "Seasoned"],
            "Balance": [2e7, 5e7, 3e7],
            "Coupon": mortgage_rates()["Mortgage rate"].to_numpy()[-1 - age],
            "Remaining term": TERM_MONTHS - age,
            "Age": age,
        }
    )
