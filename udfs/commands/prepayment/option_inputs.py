"""What the commands that fit or value subjective strikes have in common."""

from __future__ import annotations

from udfs.arguments import Choice, Count, Kind, Rate
from udfs.command import Input
from udfs.functions.prepayment_strikes import DEVIATION, MEAN_STRIKE
from udfs.functions.rates import MEAN_REVERSION, VOLATILITY
from udfs.ranges import SEED
from udfs.reports import Figure, Format, OutputTable, pieces
from xl_behavior import estimation, limits, prepayment, sample_bank
from xl_behavior.prepayment.strikes.opinion import FAMILIES
from xl_behavior.rates.curve_tables import CURVE_COLUMNS

DISTRIBUTION = Choice(
    "How the strikes are spread. auto takes the best fit, or normal where nothing is fitted.",
    ("auto", *FAMILIES),
)
CURVE = Input("Today's curve.", lambda: sample_bank.curve_table("USD"), CURVE_COLUMNS)
OPINION_SETTINGS: dict[str, Kind] = {
    "distribution": DISTRIBUTION,
    "mean_strike": MEAN_STRIKE,
    "deviation": DEVIATION,
    "share_negative": Rate("Instead of the deviation: the share of strikes below 0.", low=0),
}
MARKET_SETTINGS: dict[str, Kind] = {
    "market_rate": Rate(
        "Today's rate on new loans. Default: the latest in the history.", -0.1, 0.5
    ),
    "tenor_months": Count("The tenor on the curve with which that rate moves.", 1, limits.MONTHS),
    "discount_spread": Rate("Added to the curve for discounting.", -0.1, 0.25),
    "mean_reversion": MEAN_REVERSION,
    "volatility": VOLATILITY,
    "shock": Rate("The parallel move for duration and convexity.", 1e-4, 0.05),
    "paths": Count("How many rate paths to simulate.", 2, 1_000_000),
    "seed": SEED,
}


def strike_figures(strikes: estimation.Strikes) -> list[Figure]:
    return [
        Figure("Distribution", strikes.family),
        Figure("Mean strike", strikes.mean, Format.RATE),
        Figure("Deviation of strikes", strikes.deviation, Format.RATE),
    ]


def market_figures(market: prepayment.LoanMarket) -> list[Figure]:
    over = f"Over the curve at {market.tenor_months} months, on every path."
    return [
        Figure("Rate on new loans", market.loan_rate_today, Format.RATE),
        Figure("Loan spread", market.loan_spread, Format.RATE, over),
    ]


def fit_tables(fit: prepayment.StrikeFit | prepayment.ConversionFit) -> list[OutputTable]:
    """The estimates of the best distribution, and how each of them fits."""
    estimates = fit.estimates.drop(columns=["t", "p-value"])
    note = "Lower and Upper are the ends of a 95% interval. An estimate on a bound has none."
    formats = {"Deviance": Format.COEFFICIENT, "*": Format.RATE}
    return [
        pieces.estimates_table("Estimates", estimates, "0.000%", note),
        OutputTable("Distributions compared", fit.comparison, formats),
    ]
