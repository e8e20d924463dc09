"""Cell functions for the rates paid on deposits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from udfs.arguments import Flag, Kind, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Dated, Each, Many, Range, trimmed
from xl_behavior import deposits, limits, rates
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.pricing.product_tables import matching_product
from xl_behavior.deposits.pricing.two_betas import LARGEST_BETA
from xl_behavior.errors import InputError
from xl_behavior.rates.paths import month_number_position
from xl_behavior.tables import DATE, Column, ReadOptions, Table, as_rows, plain_name
from xl_behavior.tables.series import date_position, monthly_series
from xl_behavior.tables.units import LARGEST_SURE_DECIMAL, percent_hint

MOST_MONTHS = 10 * limits.MONTHS


@dataclass(frozen=True)
class MonthlyRates(Kind):
    """Rates for every month, as a block in the shape that they came in."""

    def describe(self) -> str:
        return "a row or column of monthly rates, or a block with one scenario a column"

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        if isinstance(value, Table):
            paths = rates.read_rate_paths(value).short_rates
            if month_number_position(value) is not None or not has_dates(value):
                return paths
            return Dated(paths, monthly_series(value, "rate").index[0].to_period("M"))
        rows = trimmed(as_rows(value), name)
        try:
            block = Each(Rate(self.help)).read(name, rows, options)
        except InputError:
            if min(len(rows), len(rows[0])) == 1:
                raise
            # The first column may hold dates or month numbers.
            table = Table.from_cells(rows, name, options)
            read = self.read(name, table, options)
            _check_one_row_a_month(table, len(read.values if isinstance(read, Dated) else read))
            return read
        if not block.filled.all():
            row, column = np.argwhere(~block.filled)[0] + np.shape(rows) - block.filled.shape + 1
            place = f", row {row}" * (len(rows) > 1) + f", column {column}" * (len(rows[0]) > 1)
            raise InputError(f"{name}{place}: found a blank. Give a rate for every month.")
        return block.values


def has_dates(table: Table) -> bool:
    return len(table.headers) > 1 and date_position(table) is not None


def _check_one_row_a_month(table: Table, months: int) -> None:
    """A result has no dates of its own, so its rows must be those of the range beside it."""
    if (position := month_number_position(table)) is not None:
        order = table.column(position, Column("month", "count"))
    elif (position := date_position(table)) is not None:
        order = table.column(position, DATE)
    else:
        return
    if not order.is_monotonic_increasing or len(order) > months:
        raise InputError(
            f"{table.name}: the result would not line up with these rows. Give one row a month, "
            "oldest first."
        )


@dataclass(frozen=True)
class Floor(MonthlyRates):
    """As monthly rates, or the word "none" for None."""

    auto: bool = False
    """Whether the word "auto" is taken too."""

    def describe(self) -> str:
        return 'a rate, a range of rates, or "none"'

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        cells = None if isinstance(value, Table) else trimmed(as_rows(value), name)
        word = plain_name(cells[0][0]) if cells and np.shape(cells) == (1, 1) else ""
        if word == "none":
            return None
        return word if word == "auto" and self.auto else super().read(name, value, options)


@dataclass(frozen=True)
class PastRates(MonthlyRates):
    """One series of monthly rates that comes before the others."""

    def describe(self) -> str:
        return "a row or column of monthly rates"

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        read = super().read(name, value, options)
        block = read.values if isinstance(read, Dated) else read
        if block.size > max(block.shape):
            raise InputError(f"{name}: found several series. Give one, for all scenarios.")
        return Dated(block.ravel(), read.first, True) if isinstance(read, Dated) else block.ravel()


MARKET_RATES = MonthlyRates(
    "The market rate of each month, oldest first. A block is one scenario a column."
)


@cell_function(
    Family.DEPOSITS,
    {
        "market_rates": MARKET_RATES,
        "intercept": Rate("The target rate when the market rate is zero."),
        "beta": Number("The share of a market move that reaches the target.", low=-5, high=5),
        "speed_up": Rate("The share of the gap closed in a month when rising.", low=0),
        "speed_down": Rate("The share of the gap closed in a month when falling.", low=0),
        "start_rate": Rate("The rate of the month before the first. Default: the first target."),
        "floor": Floor('The lowest target: a number, another product\'s rates, or "none".'),
        "hard_floor": Flag("TRUE holds the rate paid at or above the floor too."),
        "on_target_at": Rate(
            "Today's market rate, if the start rate is to be on target there. That replaces the "
            "intercept, so that a flat market gives a flat rate."
        ),
    },
    example=[[[0.02], [0.03], [0.03], [0.01]], -0.005, 0.6, 0.2, 0.5, 0.007],
)
def partial_response(
    market_rates: FloatArray,
    model: deposits.PartialResponse,
    start_rate: float | None = None,
    floor: FloatArray | float | None = 0.0,
    hard_floor: bool = False,
    on_target_at: float | None = None,
) -> FloatArray:
    """The deposit rate of each month. It closes part of the gap to its target, intercept + beta x
    market rate, at one speed when it rises and another when it falls.
    """
    if on_target_at is not None:
        if start_rate is None:
            raise InputError("start_rate: on_target_at needs it. Give last month's rate.")
        model = model.on_target(start_rate, on_target_at)
    paid = model.simulate(months_down(market_rates), start_rate, _floors(floor), hard_floor)
    return paid.reshape(market_rates.shape if paid.size > 1 else ())


TWO_BETAS: dict[str, Kind] = {
    "fast_beta": Number("The share of a market move that is paid at once.", 0, LARGEST_BETA),
    "slow_beta": Number("The further share that arrives over some years.", 0, LARGEST_BETA),
}


@cell_function(
    Family.DEPOSITS,
    {
        "market_rates": MARKET_RATES,
        **TWO_BETAS,
        "start_rate": Rate("The rate of the month before the first."),
        "past_market_rates": PastRates(
            "Monthly, oldest first, up to the start rate's month. Without them the market has "
            "always stood at its first rate, so a shock in the first month goes unseen."
        ),
        "floor": Floor(
            'The lowest rate: a number, a range, or "none". auto is 0, or none from below 0.',
            auto=True,
        ),
    },
    example=[[[0.04], [0.04], [0.04]], 0.6, 0.2, 0.01, 0.02],
)
def two_beta_rate(
    market_rates: FloatArray,
    model: deposits.TwoBetas,
    start_rate: float,
    past_market_rates: FloatArray | None = None,
    floor: FloatArray | float | Literal["auto"] | None = "auto",
) -> FloatArray:
    """The deposit rate of each month, moving on from today's. The fast beta acts at once and the
    slow beta over years, and both count for less when market rates are low.
    """
    last = -np.inf if past_market_rates is None else np.ravel(past_market_rates)[-1]
    if last - np.ravel(market_rates)[0] > LARGEST_SURE_DECIMAL:
        raise InputError(f"past_market_rates: they end at {last:.0%}. {percent_hint(last)}")
    paid = model.simulate(months_down(market_rates), start_rate, past_market_rates, _floors(floor))
    return paid.reshape(market_rates.shape if paid.size > 1 else ())


@cell_function(
    Family.DEPOSITS,
    {
        "market_rate": Rate("Today's market rate."),
        "shock": Rate("The lasting move of the market rate, up or down."),
        **TWO_BETAS,
    },
    example=[0.02, 0.02, 0.6, 0.2],
)
def two_beta_pass_through(market_rate: float, shock: float, model: deposits.TwoBetas) -> float:
    """The share of a market shock that has reached a deposit rate after 12 months, from 0 to 1.
    The rate follows TWO_BETA_RATE from rest, without a floor."""
    if abs(shock) < 1e-8:
        raise InputError("shock: found no move. Give one such as 2%.")
    return model.pass_through(market_rate, shock)


def _floors(floor: Any) -> Any:
    if isinstance(floor, np.ndarray):
        return floor.item() if floor.size == 1 else months_down(floor)
    return floor


LINKED_ARGUMENTS: dict[str, Kind] = {
    "products": Range(
        "One row a product: Product, Intercept, Beta, Speed up, Speed down, and if you like "
        "Floor, Floor product, Floor spread, Hard floor and Start rate."
    ),
    "market_rates": MARKET_RATES,
}
LINKED_EXAMPLE = [
    [
        ["Product", "Intercept", "Beta", "Speed up", "Speed down", "Floor product"],
        ["Savings", 0.0, 0.5, 0.5, 0.5, None],
        ["Premium", -0.01, 0.9, 0.1, 0.8, "Savings"],
    ],
    [[0.02], [0.04], [0.04], [0.01]],
]


@cell_function(
    Family.DEPOSITS,
    LINKED_ARGUMENTS
    | {
        "product": Text("Gives only this product's rates, in the shape of the market rates."),
        "start_rates": Many(Rate("One rate a product, to use in place of the column Start rate.")),
    },
    example=LINKED_EXAMPLE,
    slow=True,
)
def linked_rates(
    products: Table,
    market_rates: FloatArray,
    product: str = "",
    start_rates: tuple[float, ...] = (),
) -> pd.DataFrame | FloatArray:
    """The monthly rates of deposit products whose floors are one another's rates, one column a
    product. Name one product to get its rates for a block of scenarios.
    """
    linked = deposits.read_products(products)
    if start_rates:
        linked = linked.starting_from(start_rates)
    paid = linked.simulate(months_down(market_rates))
    if product:
        index = linked.names.index(matching_product(product, linked.names, "product"))
        return paid[index].reshape(market_rates.shape)
    if paid.shape[2] > 1:
        raise InputError(
            f"market_rates: found {paid.shape[2]:,} scenarios. Give one, or name a product."
        )
    return pd.DataFrame(paid[:, :, 0].T, columns=linked.names)


@cell_function(Family.DEPOSITS, LINKED_ARGUMENTS, example=LINKED_EXAMPLE, slow=True)
def linked_breaches(products: Table, market_rates: FloatArray) -> pd.DataFrame:
    """How many months each linked deposit product pays less than its floor product plus the
    spread, over all scenarios, and the largest shortfall.
    """
    linked = deposits.read_products(products)
    if not any(product.floor.product for product in linked.products):
        raise InputError("products: none has a floor product. Add a column Floor product.")
    return linked.breaches(linked.simulate(months_down(market_rates)))


def months_down(block: FloatArray) -> FloatArray:
    """A single row runs across, and all else down."""
    months = block.T if len(block) == 1 else block
    limits.check_limit("Months", len(months), MOST_MONTHS, "Give one rate a month.")
    return months
