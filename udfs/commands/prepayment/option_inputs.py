"""What the commands that fit or value subjective strikes have in common."""

from __future__ import annotations

import pandas as pd

from udfs.arguments import Choice, Count, Kind, Rate
from udfs.command import Input
from udfs.functions.prepayment_strikes import DEVIATION, FAMILIES, MEAN_STRIKE
from udfs.functions.rates import MEAN_REVERSION, VOLATILITY
from udfs.ranges import SEED
from udfs.reports import Figure, Format, OutputTable
from xl_behavior import estimation, limits, prepayment, rates, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.rates.curve_tables import CURVE_COLUMNS
from xl_behavior.tables import Table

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


def families(distribution: str) -> tuple[str, ...]:
    """The distributions to fit."""
    return FAMILIES if distribution == "auto" else (distribution,)


def opinion_strikes(
    distribution: str,
    mean_strike: float | None,
    deviation: float | None,
    share_negative: float | None,
    instead: str,
) -> estimation.Strikes:
    """The strikes that the settings describe. ``instead`` is the input that could replace them."""
    family = families(distribution)[0]
    if mean_strike is not None and deviation is not None and share_negative is None:
        return estimation.strikes_from_moments(family, mean_strike, deviation)
    if mean_strike is not None and deviation is None and share_negative is not None:
        return estimation.strikes_from_opinion(family, mean_strike, share_negative)
    raise InputError(
        "The strikes are not settled. Set mean_strike and either deviation or share_negative, "
        f"or give the input {instead}."
    )


def refuse_both(role: str, **settings: object) -> None:
    """Refuse strikes by opinion beside an input that gives them too."""
    if given := [name for name, value in settings.items() if value is not None]:
        raise InputError(
            f"{', '.join(given)}: the input {role} gives the strikes too. Leave one of them out."
        )


def loan_market(
    curve: Table,
    market_rate: float | None,
    tenor_months: int,
    discount_spread: float,
    mean_reversion: float,
    volatility: float,
    shock: float,
    paths: int,
    seed: int,
) -> prepayment.LoanMarket:
    """The market in which the rate on new loans keeps today's spread over the curve."""
    if market_rate is None:
        raise InputError("market_rate: found nothing. Give today's rate on new loans.")
    today = rates.read_curve(curve)
    spread = market_rate - float(today.forward(0, tenor_months / 12))
    model = rates.HullWhite(today, mean_reversion, volatility)
    return prepayment.LoanMarket(model, spread, tenor_months, discount_spread, paths, seed, shock)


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


def estimates_table(estimates: pd.DataFrame) -> OutputTable:
    return OutputTable(
        "Estimates",
        estimates.drop(columns=["t", "p-value"]),
        {"*": "0.000%"},
        note="Lower and Upper are the ends of a 95% interval. An estimate on a bound has none.",
    )


def comparison_table(comparison: pd.DataFrame) -> OutputTable:
    formats = {"Deviance": "0.000000", "*": Format.RATE}
    return OutputTable("Distributions compared", comparison, formats)
