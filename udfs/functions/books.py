"""Cell functions that value a small book of positions, so that a typed trade moves them at once."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Count, Date, Kind, Rate
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.functions.rates import CURVE, EXAMPLE_CURVE, QUOTE, VOLATILITY
from udfs.ranges import Each, Range
from xl_behavior import alco, limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.tables import Table
from xl_behavior.tables.unread import refuse_lookalikes

MOST_ROWS = 5000
_LAST: dict[str, alco.Bank] = {}
_BOOK: dict[str, Kind] = {
    "positions": Range("The book with its headers, laid out as for the ALCO commands."),
    "curve": CURVE,
    "as_of": Date("The book's date."),
}
_SHOCK = Each(Rate("A parallel shock: 2% for 200 basis points.", low=-0.25, high=0.25))
_FURTHER: dict[str, Kind] = {
    "trades": Range("Further rows, with their own headers. A negative balance is a sale."),
    "assumptions": Range("Needed if a position has a behavioural model."),
    "fx_rates": Range("Needed for several currencies."),
    "indices": Range("Needed if a position names an index."),
    **QUOTE,
}
_EXAMPLE = [
    [
        ["Side", "Product", "Currency", "Balance", "Rate", "Maturity"],
        ["Asset", "Loans", "USD", 1000, 0.05, dt.date(2030, 12, 31)],
        ["Liability", "Deposits", "USD", 900, 0.03, dt.date(2026, 6, 30)],
    ],
    EXAMPLE_CURVE,
    dt.date(2025, 12, 31),
]


@dataclass(frozen=True)
class Further:
    """What a book may need beside its positions. A table of headers alone is none."""

    trades: Table | None = None
    assumptions: Table | None = None
    fx_rates: Table | None = None
    indices: Table | None = None
    quote: str = ""

    def open(self, positions: Table, curve: Table, as_of: dt.date) -> alco.Bank:
        limits.check_limit("positions, rows", len(positions), MOST_ROWS, "Use a command.")
        given: dict[str, Any] = {k: v for k, v in vars(self).items() if v is not None and len(v)}
        trades = given.pop("trades", None)
        with pd.option_context("mode.string_storage", "python"):  # Arrow is slow on few rows.
            bank = _opened({"positions": positions, "curves": curve, "as_of": as_of, **given})
            if trades is not None:
                bank = alco.add_trades(bank, trades, given.get("assumptions"), given.get("indices"))
        if not bank.rate_sensitive:
            raise InputError("positions: none has a rate. Add the column Rate.")
        return bank


def _opened(given: dict[str, Any]) -> alco.Bank:
    """A sheet asks often about one book, and again after each trade. So the last is kept."""
    tables = [each for each in given.values() if isinstance(each, Table)]
    if not all(table.options.in_formula for table in tables):
        return alco.open_bank(**given)
    cells = [
        (t.headings, t.options, t.raw.index.tolist(), t.raw.to_numpy().tolist()) for t in tables
    ]
    if (key := repr([*given, given["as_of"], given.get("quote"), cells])) not in _LAST:
        bank = alco.open_bank(**given)
        for table in tables:
            refuse_lookalikes(table)
        _LAST.clear()
        _LAST[key] = bank
    return _LAST[key]


@cell_function(
    Family.ALCO,
    _BOOK | {"shock": _SHOCK} | _FURTHER | {"volatility": VOLATILITY},
    _EXAMPLE,
    slow=True,
)
def book_value(
    positions: Table,
    curve: Table,
    as_of: dt.date,
    shock: FloatArray = 0.0,  # type: ignore[assignment]
    further: Further = Further(),
    volatility: float = 0.01,
) -> FloatArray:
    """The economic value of equity of a small book, today or after a parallel shock. BOOK_WARNINGS
    lists any doubts about the book."""
    model = _model(further.open(positions, curve, as_of), volatility)
    return np.asarray(alco.value_by_shock(model, _in_bp(shock))["EVE"])


@cell_function(
    Family.ALCO,
    _BOOK
    | {"shock": _SHOCK}
    | _FURTHER
    | {
        "year_number": Count("Which year's income: 1 is the coming one.", low=1, high=10),
        "base_case": Choice(
            "Whether rates follow their forwards, or stay.", ("forwards", "unchanged")
        ),
    },
    _EXAMPLE,
    slow=True,
)
def book_nii(
    positions: Table,
    curve: Table,
    as_of: dt.date,
    shock: FloatArray = 0.0,  # type: ignore[assignment]
    further: Further = Further(),
    year_number: int = 1,
    base_case: str = "forwards",
) -> FloatArray:
    """A year's net interest income of a small book on a constant balance sheet, in the base case or
    after a parallel shock. BOOK_WARNINGS lists any doubts about the book."""
    bank = further.open(positions, curve, as_of)
    return alco.income_by_shock(bank, _in_bp(shock), year_number, base_case)[-1]


@cell_function(Family.ALCO, _BOOK | _FURTHER | {"volatility": VOLATILITY}, _EXAMPLE, slow=True)
def key_rate_dv01(
    positions: Table,
    curve: Table,
    as_of: dt.date,
    further: Further = Further(),
    volatility: float = 0.01,
) -> pd.DataFrame:
    """By tenor, the change in a small book's value for a rise of 1 bp in that zero rate. They sum
    to the change for a parallel rise."""
    rows = alco.key_rates(_model(further.open(positions, curve, as_of), volatility))
    return rows.groupby("Tenor", sort=False, as_index=False)["DV01"].sum()


@cell_function(Family.ALCO, _BOOK | _FURTHER, _EXAMPLE, slow=True)
def book_warnings(
    positions: Table, curve: Table, as_of: dt.date, further: Further = Further()
) -> str:
    """What a command would warn of in a small book, or empty text. A formula has no other way to
    tell, so put this beside BOOK_VALUE."""
    found = further.open(positions, curve, as_of).warnings
    text = f"{len(found)} warnings. " * (len(found) > 1) + " ".join(found)
    return text if len(text) <= 255 else f"{text[:252]}..."


def _model(bank: alco.Bank, volatility: float) -> alco.RateModel:
    return alco.RateModel(bank, simulation=replace(alco.Simulation(), volatility=volatility))


def _in_bp(shocks: FloatArray) -> tuple[float, ...]:
    limits.check_limit("shock, values", len(shocks), 100, "Give fewer.")
    return tuple(map(float, np.round(1e4 * shocks, 8)))
