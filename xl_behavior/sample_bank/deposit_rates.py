"""Made-up rates of four linked dollar deposit products, priced by known rules."""

import numpy as np
import pandas as pd

from xl_behavior.deposits import PartialResponse
from xl_behavior.sample_bank.market import market_rate_history

__all__ = ["deposit_floors", "deposit_pricing", "deposit_rate_history"]

_RULES = {
    "Checking": (PartialResponse(-0.001, 0.18, 0.06, 0.35), "", 0.0),
    "Savings": (PartialResponse(-0.002, 0.42, 0.10, 0.45), "Checking", 0.0005),
    "Money market": (PartialResponse(-0.003, 0.68, 0.18, 0.60), "Savings", 0.001),
    "Premium": (PartialResponse(-0.002, 0.88, 0.35, 0.75), "Money market", 0.001),
}
_FLOOR = 0.0005


def deposit_rate_history() -> pd.DataFrame:
    """``Date`` and the made-up monthly rates of four products, as decimals to a basis point.

    Each follows its rule in ``deposit_pricing`` on ``market_rate_history``, with lasting noise.
    """
    market = market_rate_history()
    random = np.random.default_rng(5)
    exact: dict[str, np.ndarray] = {}
    history = market[["Date"]].copy()
    for name, (model, other, spread) in _RULES.items():
        floor = exact[other] + spread if other else _FLOOR
        exact[name] = model.simulate(market["Market rate"], floor=floor)
        noise = np.convolve(random.normal(0, 0.025, len(market)), 0.8 ** np.arange(24))
        history[name] = (exact[name] * np.exp(noise[: len(market)])).round(4)
    return history


def deposit_pricing() -> pd.DataFrame:
    """The rules behind the made-up ``deposit_rate_history``, with its last rates to start from."""
    last = deposit_rate_history().iloc[-1]
    rows = [
        (name, m.intercept, m.beta, m.speed_up, m.speed_down, _FLOOR, other, spread, last[name])
        for name, (m, other, spread) in _RULES.items()
    ]
    parameters = ["Intercept", "Beta", "Speed up", "Speed down"]
    floors = ["Floor", "Floor product", "Floor spread"]
    return pd.DataFrame(rows, columns=["Product", *parameters, *floors, "Start rate"])


def deposit_floors() -> pd.DataFrame:
    """Which made-up product is the floor of which, and at what spread."""
    return deposit_pricing()[["Product", "Floor", "Floor product", "Floor spread"]]
