"""Cell functions for the rates paid on deposits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from udfs.arguments import Flag, Kind, Number, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each, trimmed
from xl_behavior import deposits, limits, rates
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import as_rows, plain_name
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.table import Table

MOST_MONTHS = 10 * limits.MONTHS


@dataclass(frozen=True)
class MonthlyRates(Kind):
    """Rates for every month, as a block in the shape that they came in."""

    def describe(self) -> str:
        return "a row or column of monthly rates, or a block with one scenario a column"

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        if isinstance(value, Table):
            return rates.read_rate_paths(value).short_rates
        rows = trimmed(as_rows(value), name)
        try:
            block = Each(Rate(self.help)).read(name, rows, options)
        except InputError:
            if min(len(rows), len(rows[0])) == 1:
                raise
            # The first column may hold dates or month numbers.
            return self.read(name, Table.from_cells(rows, name, options), options)
        if not block.filled.all():
            row, column = np.argwhere(~block.filled)[0] + np.shape(rows) - block.filled.shape + 1
            place = f", row {row}" * (len(rows) > 1) + f", column {column}" * (len(rows[0]) > 1)
            raise InputError(f"{name}{place}: found a blank. Give a rate for every month.")
        return block.values


@dataclass(frozen=True)
class Floor(MonthlyRates):
    """As monthly rates, or the word "none" for None."""

    def describe(self) -> str:
        return 'a rate, a range of rates, or "none"'

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        cells = None if isinstance(value, Table) else trimmed(as_rows(value), name)
        if cells and np.shape(cells) == (1, 1) and plain_name(cells[0][0]) == "none":
            return None
        return super().read(name, value, options)


@cell_function(
    Family.DEPOSITS,
    {
        "market_rates": MonthlyRates(
            "The market rate of each month, oldest first. A block is one scenario a column."
        ),
        "intercept": Rate("The target rate when the market rate is zero."),
        "beta": Number("The share of a market move that reaches the target.", low=-5, high=5),
        "speed_up": Rate("The share of the gap closed in a month when rising.", low=0),
        "speed_down": Rate("The share of the gap closed in a month when falling.", low=0),
        "start_rate": Rate("The rate of the month before the first. Default: the first target."),
        "floor": Floor('The lowest target: a number, another product\'s rates, or "none".'),
        "hard_floor": Flag("TRUE holds the rate paid at or above the floor too."),
    },
    example=[[[0.02], [0.03], [0.03], [0.01]], -0.005, 0.6, 0.2, 0.5, 0.007],
)
def partial_response(
    market_rates: FloatArray,
    intercept: float,
    beta: float,
    speed_up: float,
    speed_down: float,
    start_rate: float | None = None,
    floor: FloatArray | float | None = 0.0,
    hard_floor: bool = False,
) -> FloatArray:
    """The deposit rate of each month. It closes part of the gap to its target, intercept + beta x
    market rate, at one speed when it rises and another when it falls.
    """
    market = months_down(market_rates)
    if isinstance(floor, np.ndarray):
        floor = floor.item() if floor.size == 1 else months_down(floor)
    model = deposits.PartialResponse(intercept, beta, speed_up, speed_down)
    paid = model.simulate(market, start_rate, floor, hard_floor)
    return paid.reshape(market_rates.shape if paid.size > 1 else ())


def months_down(block: FloatArray) -> FloatArray:
    """A single row runs across, and all else down."""
    months = block.T if len(block) == 1 else block
    limits.check_limit("Months", len(months), MOST_MONTHS, "Give one rate a month.")
    return months
