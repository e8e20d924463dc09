"""The market in which an option on loans is valued, as a user describes it."""

from dataclasses import dataclass

__all__ = ["MarketSettings"]


@dataclass(frozen=True)
class MarketSettings:
    """What ``LoanMarket.on_curve`` needs beside a curve. Rates are yearly decimals.

    Attributes:
        market_rate: Today's rate on new loans. It must be known by the time of the valuation.
        tenor_months: The tenor on the curve with which that rate moves.
        discount_spread: Added to the curve for discounting, compounded continuously.
        mean_reversion: The yearly pull of the Hull-White short rate to its level.
        volatility: Its absolute yearly volatility: 0.01 is 100 basis points.
        shock: The parallel move for duration and convexity.
        paths: How many rate paths to simulate.
        seed: The same seed gives the same paths.
    """

    market_rate: float | None = None
    tenor_months: int = 120
    discount_spread: float = 0.0
    mean_reversion: float = 0.05
    volatility: float = 0.01
    shock: float = 0.01
    paths: int = 2_000
    seed: int = 0
