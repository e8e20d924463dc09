"""Made-up balances of the sample bank's non-maturity deposits."""

import numpy as np
import pandas as pd

from xl_behavior.deposits import StrikeBalances, deposit_strikes
from xl_behavior.sample_bank.market import AS_OF, market_rate_history

__all__ = ["deposit_accounts", "deposit_totals", "mean_account_balances", "mean_account_model"]

_PRODUCTS = {
    # Last balance, growth a year, size of the slow swings, and of the year's season.
    "Current accounts": (1_800e6, 0.02, 0.045, 0.025),
    "Savings accounts": (2_400e6, 0.015, 0.03, 0.008),
    "Business accounts": (950e6, 0.03, 0.09, 0.04),
}
_MEAN_ACCOUNT = {"Target": 4_000.0, "Speed": 0.08, "Inflow": 220.0, "Strike mean": 0.02}


def deposit_totals(years: int = 8, frequency: str = "B", seed: int = 11) -> pd.DataFrame:
    """Made-up totals of three products: ``Date``, then one column a product.

    Each grows by 1.5% to 3% a year, with slow swings and a season that peaks at the year's end.

    Args:
        years: The length of the history.
        frequency: ``B`` for business days or ``ME`` for month-ends, of one and the same history.
        seed: The same seed gives the same data.
    """
    days = pd.date_range(end=AS_OF, periods=round(years * 365.25))
    frame = pd.DataFrame(index=days)
    for number, (product, (last, growth, swing, season)) in enumerate(_PRODUCTS.items()):
        noise = np.random.default_rng([seed, number]).standard_normal((len(days), 2))[::-1]
        # An exponential mean over n days has 1 / (2n) of the variance of its noise.
        slow = pd.Series(np.r_[0, noise[:, 0]]).ewm(alpha=1 / 400, adjust=False).mean()[1:]
        logs = (
            growth * np.arange(len(days)) / 365.25
            + swing * (np.sqrt(800) * slow.to_numpy() + 0.03 * noise[:, 1])
            + season * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25)
        )
        frame[product] = np.round(last * np.exp(logs - logs[-1]), -3)
    return frame.asfreq(frequency).reset_index(names="Date")


def deposit_accounts(accounts: int = 130, months: int = 60, seed: int = 12) -> pd.DataFrame:
    """Made-up month-end snapshots of accounts that open, swing and close, one row each a month.

    Each month 0.9% of retail accounts close, and 1.6% of business accounts.

    Args:
        accounts: How many there ever are. About six in ten are open from the start.
        months: The length of the history.
        seed: The same seed gives the same data.
    """
    generator = np.random.default_rng(seed)
    business = generator.random(accounts) < 0.3
    savings = ~business & (generator.random(accounts) < 0.5)
    opened = np.where(generator.random(accounts) < 0.6, 0, generator.integers(1, months, accounts))
    closed = opened + generator.geometric(np.where(business, 0.016, 0.009))
    swing = np.select([business, savings], [0.22, 0.06], 0.15)
    logs = np.zeros((months, accounts))
    for step in range(1, months):
        logs[step] = 0.8 * logs[step - 1] + swing * generator.standard_normal(accounts)
    size = np.select([business, savings], [60e3, 25e3], 9e3) * generator.lognormal(0, 0.7, accounts)
    month, account = np.nonzero(
        (opened <= np.arange(months)[:, None]) & (np.arange(months)[:, None] < closed)
    )
    return pd.DataFrame(
        {
            "Date": pd.date_range(end=AS_OF, periods=months, freq="ME")[month],
            "Account id": [f"A{number + 1:05d}" for number in account],
            "Customer": [f"C{number * 4 // 5 + 1:05d}" for number in account],
            "Product": np.where(savings, "Savings", "Current")[account],
            "Segment": np.where(business, "Business", "Retail")[account],
            "Currency": "EUR",
            "Balance": np.round(size[account] * np.exp(logs[month, account]), 2),
        }
    )


def mean_account_balances(seed: int = 13) -> pd.DataFrame:
    """The made-up mean dollar checking account by month-end: ``Date`` and ``Mean balance``.

    It follows ``mean_account_model`` on ``market_rate_history``, with noise.

    Args:
        seed: The same seed gives the same data.
    """
    market = market_rate_history()
    target, speed, inflow, strike_mean = _MEAN_ACCOUNT.values()
    model = StrikeBalances(target, speed, inflow, deposit_strikes("uniform", strike_mean))
    shocks = np.random.default_rng(seed).normal(0, 25, len(market))
    noise = np.convolve(shocks, (1 - model.speed) ** np.arange(len(market)))[: len(market)]
    balances = model.simulate(market["Market rate"], 4_200) + noise
    return market[["Date"]].assign(**{"Mean balance": balances.round(2)})


def mean_account_model() -> pd.DataFrame:
    """The model behind ``mean_account_balances``, as the row that ``deposit-premium`` reads."""
    start = mean_account_balances()["Mean balance"].iloc[-1]
    return pd.DataFrame([{**_MEAN_ACCOUNT, "Start balance": start}])
