"""Cell functions that project and value deposit balances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Count, Flag, Kind, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.deposit_rates import MARKET_RATES, MonthlyRates, has_dates, months_down
from udfs.ranges import Dated, Each, Many, Range, Series, trimmed
from xl_behavior import deposits, limits, rates
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.horizons import DAYS_A_YEAR
from xl_behavior.errors import InputError
from xl_behavior.tables import DATE, ReadOptions, Table, as_rows, monthly_series

INTERVAL = Rate("The chance that the interval holds the balance.", low=0.5, high=0.9999)
ARIMA_SETTINGS: dict[str, Kind] = {
    "order": Many(Count("The AR terms, differences and MA terms: p, d, q, such as 1,1,0.")),
    "seasonal_order": Many(Count("The same for the year's season: P, D, Q, such as 0,1,1.")),
    "drift": Flag("TRUE gives the differenced balance a mean, so that the forecast has a trend."),
    "logarithm": Flag("TRUE models the logarithm, for a balance whose swings grow with its size."),
}
DISTRIBUTION = Choice("How the customers' strikes are spread.", ("uniform", "normal", "lognormal"))
STRIKE_MEAN = Rate("The mean strike: the market rate below which a customer saves here.")
STRIKE_DEVIATION = Rate(
    "The strikes' standard deviation. Without one, uniform strikes run from 0 to twice their mean.",
    above=0,
)
ATTRITION = Rate("The share of accounts that close in a year.", low=0)


@cell_function(
    Family.DEPOSITS,
    {
        "balances": Series("One balance a period, oldest first, or dates beside balances."),
        "periods": Count("How many periods to forecast.", low=1, high=limits.MONTHS),
        **ARIMA_SETTINGS,
        "confidence": INTERVAL,
    },
    example=[[[100], [102], [103], [106], [107], [110]], 2],
    slow=True,
)
def arima_forecast(
    balances: pd.Series,
    periods: int,
    order: tuple[int, ...] = (0, 1, 0),
    seasonal_order: tuple[int, ...] = (0, 0, 0),
    drift: bool | None = None,
    logarithm: bool = False,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """A balance's forecast and interval from an ARIMA model of a given order. It has a drift
    unless it is differenced twice. The command Balance forecast chooses the order for you.
    """
    if not order:
        raise InputError("order: found nothing. Give three whole numbers, such as 1,1,0.")
    season = _periods_a_year(balances)
    if any(seasonal_order) and season not in (2, 4, 12):
        raise InputError(
            "seasonal_order: needs monthly, quarterly or half-yearly balances. Leave it out."
        )
    season = season if any(seasonal_order) else 12
    rules = deposits.ArimaRules(order, seasonal_order, season, drift, logarithm)
    forecast = deposits.choose_arima(balances, rules).fit.forecast(periods, confidence)
    forecast.insert(0, "Period", forecast.index + 1)
    return forecast


def _periods_a_year(balances: pd.Series) -> int:
    """As evenly spaced dates tell. Balances without dates are monthly."""
    if not isinstance(balances.index, pd.DatetimeIndex) or len(balances) < 3:
        return 12
    steps = balances.index.to_series().diff().dt.days
    if steps.max() > 1.5 * steps.median() + 3:
        raise InputError(f"balances: a period is missing before {steps.idxmax():%Y-%m-%d}. Add it.")
    return round(DAYS_A_YEAR / max(steps.mean(), 1))


@cell_function(
    Family.DEPOSITS,
    {
        "market_rates": MARKET_RATES,
        "start_balance": Number("The mean account's balance today."),
        "target": Number("The balance that customers keep when they save elsewhere."),
        "speed": Rate("The share of the gap to the target that closes in a month.", low=0),
        "inflow": Number("What a customer adds in a month while the rate is below the strike."),
        "strike_mean": STRIKE_MEAN,
        "strike_deviation": STRIKE_DEVIATION,
        "distribution": DISTRIBUTION,
        "slopes": MonthlyRates("For a second factor: each month's long rate less its short rate."),
        "slope_mean": Rate("The mean slope above which a customer saves long instead."),
        "slope_deviation": Rate("The standard deviation of those normal strikes.", above=0),
    },
    example=[[[0.01], [0.03], [0.05]], 100, 100, 0.1, 8, 0.02],
)
def strike_balances(
    market_rates: FloatArray,
    start_balance: float,
    target: float,
    speed: float,
    inflow: float,
    strike_mean: float,
    strike_deviation: float | None = None,
    distribution: str = "uniform",
    slopes: FloatArray | None = None,
    slope_mean: float | None = None,
    slope_deviation: float | None = None,
) -> FloatArray:
    """The mean account's balance at each month's end. It moves towards a target, and gains an
    inflow from the customers whose strike is above the market rate.
    """
    strikes = deposits.deposit_strikes(distribution, strike_mean, strike_deviation)
    second = deposits.slope_strikes(slope_mean, slope_deviation)
    model = deposits.StrikeBalances(target, speed, inflow, strikes, second)
    slopes = None if slopes is None else months_down(slopes)
    balances = model.simulate(months_down(market_rates), start_balance, slopes)
    return balances.reshape(market_rates.shape if balances.size > 1 else ())


@dataclass(frozen=True)
class MonthlyAmounts(MonthlyRates):
    """As monthly rates, of any size."""

    def describe(self) -> str:
        return "a number, a row or column of them, or a block with one scenario a column"

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        if dated := _dated_amounts(name, value, options):
            return dated
        block = Each(Number(self.help)).read(name, value, options)
        if not block.filled.all():
            row, column = np.argwhere(~block.filled)[0] + 1
            raise InputError(
                f"{name}, value {row} down and {column} across: found a blank. Fill it."
            )
        return block.values


def _dated_amounts(name: str, value: Any, options: ReadOptions) -> Dated | None:
    """Without a header, amounts may look like dates. Those of a month after another are dates."""
    if not isinstance(value, Table) and min(np.shape(trimmed(as_rows(value), name))) == 1:
        return None
    table = Range("").read(name, value, options)
    if not has_dates(table):
        return None
    if not table.has_header:
        steps = table.column(0, DATE).sort_values().diff().dt.days.dropna()
        if not steps.between(25, 35).all():
            return None
    frame = monthly_series(table)
    if len(gaps := frame.index[frame.isna().any(axis=1)]):
        raise InputError(f"{name}: found no value in {gaps[0]:%Y-%m}. Fill it in.")
    return Dated(frame.to_numpy(), frame.index[0].to_period("M"))


@cell_function(
    Family.DEPOSITS,
    {
        "market_rates": MonthlyRates("Each month's one-month rate. A block is one path a column."),
        "balances": MonthlyAmounts("The balance held during each month, or one for all."),
        "deposit_rates": MonthlyRates(
            "The rate paid in each month, with any cost, or one for all."
        ),
        "attrition": ATTRITION,
        "start_balance": Number(
            "Today's balance. Give it if the balances are those at each month's end, as from "
            "STRIKE_BALANCES."
        ),
    },
    example=[[[0.03], [0.03], [0.03]], 1000, 0.01],
)
def deposit_premium(
    market_rates: FloatArray,
    balances: FloatArray,
    deposit_rates: FloatArray | None = None,
    attrition: float = 0.0,
    start_balance: float | None = None,
) -> float:
    """The present value of earning the market rate on deposits and paying the deposit rate, as a
    mean over the paths. Each month's margin is paid at its end.
    """
    paths = rates.RatePaths(months_down(market_rates))
    held = _for_paths("balances", balances, paths)
    paid = 0.0 if deposit_rates is None else _for_paths("deposit_rates", deposit_rates, paths)
    if start_balance is not None:
        held = deposits.opening_balances(start_balance, held)
    return float(deposits.path_premiums(paths, held, paid, attrition).mean())


def _for_paths(name: str, block: FloatArray, paths: rates.RatePaths) -> FloatArray:
    months = months_down(block)
    if months.size > 1 and (len(months) != paths.months or months.shape[1] not in (1, paths.paths)):
        raise InputError(
            f"{name}: found {len(months)} months by {months.shape[1]} paths, and the market rates "
            f"have {paths.months} by {paths.paths}. Make them alike, or give one value."
        )
    return np.broadcast_to(months, paths.short_rates.shape)
