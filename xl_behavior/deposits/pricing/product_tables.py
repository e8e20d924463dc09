"""Reading users' tables of deposit products: parameters, floors and bounds."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from xl_behavior import limits
from xl_behavior.deposits.pricing.linked_products import LinkedProducts, PricedProduct, RateFloor
from xl_behavior.deposits.pricing.partial_response import (
    DEFAULT_BOUNDS,
    PARAMETERS,
    WIDEST_BOUNDS,
    PartialResponse,
)
from xl_behavior.deposits.pricing.two_betas import BETA_HEADERS, LARGEST_BETA, TwoBetas
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.tables import Column, Table, read_number
from xl_behavior.tables.cells import BadCell, is_missing, plain_name, shown

__all__ = ["read_approved", "read_bounds", "read_floors", "read_products", "read_two_betas"]

MOST_PRODUCTS = 1000
NO_FLOOR = "none"
LARGEST_FLOOR = 0.25
RATE_PARAMETERS = ("intercept", "floor", "floor_spread", "start_rate")


def _optional_number(name: str, help: str, largest: float, *aliases: str) -> Column:
    return Column.optional(name, "number", help, *aliases, low=-largest, high=largest)


def _parameter(name: str, help: str, *aliases: str) -> Column:
    low, high = WIDEST_BOUNDS[name]
    return Column(name, "number", help, aliases, low=low, high=high)


# Parameters are always decimals, so that a unit set for the histories cannot rescale them.
PRODUCT = Column("product", "text", "The product's name.", ("name", "product name"))
FLOOR_COLUMNS = (
    PRODUCT,
    Column.optional(
        "floor",
        "text",
        "The lowest target, or none.",
        "minimum rate",
        default="each floor is 0, or none in a fit to rates below 0.",
    ),
    Column.optional(
        "floor_product",
        "text",
        "The product whose rate is this one's floor.",
        "linked product",
        "linked to",
    ),
    _optional_number("floor_spread", "Added to the floor product's rate.", LARGEST_FLOOR, "spread"),
    Column.optional(
        "hard_floor",
        "flag",
        "TRUE holds the rate paid, too, at or above the floor.",
        "hard",
        default="a floor holds only the target.",
    ),
)
_PARAMETER_COLUMNS = (
    _parameter("intercept", "The target at a market rate of zero, as a decimal.", "alpha"),
    _parameter("beta", "The share of a market move that reaches the target.", "pass through"),
    _parameter("speed_up", "The share of the gap closed a month when rising.", "up speed"),
    _parameter("speed_down", "The share of the gap closed a month when falling.", "down speed"),
)
_START = replace(
    _optional_number(
        "start_rate", "Last month's rate. Blank is the first target.", 1, "current rate", "start"
    ),
    default="each rate starts at its first target.",
)
PRODUCT_COLUMNS = (PRODUCT, *_PARAMETER_COLUMNS, *FLOOR_COLUMNS[1:], _START)
APPROVED_COLUMNS = (
    PRODUCT,
    *(replace(c, blanks="keep") if "speed" in c.name else c for c in _PARAMETER_COLUMNS),
    *FLOOR_COLUMNS[1:],
)
TWO_BETA_COLUMNS = tuple(
    Column.optional(name, "number", "Of the model Two betas.", low=0, high=LARGEST_BETA)
    for name in BETA_HEADERS
)
BOUND_COLUMNS = (
    replace(PRODUCT, help="Blank for every product.", required=False, blanks="keep"),
    Column("parameter", "text", f"One of {listed(PARAMETERS.values())}."),
    _optional_number("lowest", "Its lowest value.", 5, "low", "lower", "min", "minimum"),
    _optional_number("highest", "Its highest value.", 5, "high", "upper", "max", "maximum"),
    _optional_number("lock", "The one value that it must take.", 5, "locked", "fixed", "value"),
)


def matching_product(text: str, names: Iterable[str], place: str) -> str:
    """The product of this name, whatever its case and spacing."""
    known = list(names)
    alike = [text] if text in known else [n for n in known if plain_name(n) == plain_name(text)]
    if len(alike) != 1:
        raise InputError(f"{place}: found the product {shown(text)}. Choose from {listed(known)}.")
    return alike[0]


@takes_frames
def read_products(table: Table) -> LinkedProducts:
    """Products with their parameters, floors and start rates, one a row.

    Args:
        table: Product, Intercept, Beta, Speed up and Speed down, and if you like Floor, Floor
            product, Floor spread, Hard floor and Start rate. Rates are decimals.
    """
    frame = _by_product(table, PRODUCT_COLUMNS)
    floors = _floors(table, frame, list(frame["product"]))
    return LinkedProducts(
        [
            PricedProduct(
                row["product"],
                PartialResponse(*(row[name] for name in PARAMETERS)),
                floors[row["product"]],
                row.get("start_rate"),
            )
            for row in _filled(frame).values()
        ]
    )


@takes_frames
def read_floors(table: Table, names: Sequence[str]) -> dict[str, RateFloor]:
    """The floors of those among ``names`` that the table lists.

    Args:
        table: Product, and any of Floor, Floor product, Floor spread and Hard floor.
        names: The products that have a history. The table may differ in case and spacing.
    """
    frame = _by_product(table, FLOOR_COLUMNS, names)
    if frame.shape[1] == 1:
        raise InputError(
            f"{table.name}: found no column Floor or Floor product. The columns are "
            f"{listed(table.headers)}. Rename one."
        )
    return _floors(table, frame, names)


@takes_frames
def read_approved(
    table: Table, names: Sequence[str]
) -> tuple[dict[str, dict[str, float]], dict[str, RateFloor]]:
    """The approved parameters and floors of those among ``names`` that the table lists.

    Args:
        table: As ``read_products`` takes it, but a speed may be blank.
        names: The products that have a history. The table may differ in case and spacing.
    """
    frame = _by_product(table, APPROVED_COLUMNS, names)
    parameters = {
        row["product"]: {name: row[name] for name in PARAMETERS if name in row}
        for row in _filled(frame).values()
    }
    return parameters, _floors(table, frame, names)


@takes_frames
def read_two_betas(table: Table, names: Sequence[str]) -> dict[str, TwoBetas]:
    """The two betas of those among ``names`` for which the table gives them.

    Args:
        table: Product, and if you like Fast beta and Slow beta. A row gives both or neither.
        names: The products that have a history. The table may differ in case and spacing.
    """
    found = {}
    for number, row in _filled(_by_product(table, (PRODUCT, *TWO_BETA_COLUMNS), names)).items():
        if len(betas := [row[name] for name in BETA_HEADERS if name in row]) == 1:
            raise InputError(
                f"{table.place(number)}: give both Fast beta and Slow beta, or neither."
            )
        if betas:
            found[row["product"]] = TwoBetas(*betas)
    return found


@takes_frames
def read_bounds(table: Table, names: Sequence[str]) -> dict[str, dict[str, tuple[float, float]]]:
    """Each product's bounds. A row that names a product overrides one that names none.

    Args:
        table: Product and Parameter, with either Lock, or one or both of Lowest and Highest.
        names: The products that have a history.
    """
    given: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in ("", *names)}
    known = {plain_name(name): name for name in PARAMETERS}
    for number, row in _filled(table.read(BOUND_COLUMNS)).items():
        place = table.place(number)
        product = matching_product(row["product"], names, place) if "product" in row else ""
        if (parameter := known.get(plain_name(row["parameter"]))) is None:
            raise InputError(
                f"{place}: found the parameter {shown(row['parameter'])}. Choose from "
                f"{listed(PARAMETERS.values())}."
            )
        if parameter in given[product]:
            raise InputError(f"{place}: this parameter of this product came before. Keep one row.")
        if ("lock" in row) == ("lowest" in row or "highest" in row):
            raise InputError(f"{place}: give either Lock, or one or both of Lowest and Highest.")
        low = row.get("lock", row.get("lowest", DEFAULT_BOUNDS[parameter][0]))
        high = row.get("lock", row.get("highest", DEFAULT_BOUNDS[parameter][1]))
        least, most = WIDEST_BOUNDS[parameter]
        if not least <= low <= high <= most:
            raise InputError(
                f"{place}: found {PARAMETERS[parameter]} from {low:g} to {high:g}. Give the lower "
                f"first, and both as decimals from {least:g} to {most:g}."
            )
        given[product][parameter] = (low, high)
    return {name: given[""] | given[name] for name in names}


def _by_product(table: Table, columns: Sequence[Column], names: Sequence[str] = ()) -> pd.DataFrame:
    """One row a product. Given ``names``, only theirs, and spelt as they are."""
    limits.check_limit(f"{table.name}, products", len(table), MOST_PRODUCTS, "Give fewer.")
    for column, position in table.locate(columns).items():
        if column.name in RATE_PARAMETERS and table.headings[position].unit:
            raise InputError(
                f"{table.name}: the header {table.headers[position]} states a unit, but parameters "
                "are decimals. Take the unit out, and for half a percent type 0.5% or 0.005."
            )
    frame = table.read(columns)
    if names:
        spelt = {plain_name(name): name for name in names}
        found = frame["product"].map(lambda n: n if n in names else spelt.get(plain_name(n)))
        if found.isna().all():
            matching_product(frame["product"].iloc[0], names, table.place(frame.index[0]))
        if found.isna().any():
            unknown = listed(frame["product"][found.isna()])
            table.note(f"Left out, as they have no history here: {unknown}.")
        frame = frame.assign(product=found).dropna(subset="product")
    if (again := frame["product"].duplicated()).any():
        name = frame["product"][again].iloc[0]
        raise InputError(f"{table.place(again.idxmax())}: {shown(name)} came before. Keep one row.")
    return frame


def _filled(frame: pd.DataFrame) -> dict[int, dict[str, Any]]:
    """Each row's cells that are not blank."""
    return {
        number: {name: cell for name, cell in row.items() if pd.notna(cell)}
        for number, row in frame.to_dict("index").items()
    }


def _floors(table: Table, frame: pd.DataFrame, names: Sequence[str]) -> dict[str, RateFloor]:
    floors = {}
    for number, row in _filled(frame).items():
        place, other = table.place(number), row.get("floor_product", "")
        if plain_name(other) == NO_FLOOR and other not in names:
            other = ""
        if row.get("floor_spread") and not other:
            raise InputError(
                f"{place}: found a spread and no floor product. Name one, or clear it."
            )
        floors[row["product"]] = RateFloor(
            _level(table, row.get("floor", ""), place),
            matching_product(other, names, f"{place}, column Floor product") if other else "",
            row.get("floor_spread", 0.0),
            bool(row.get("hard_floor")),
        )
    return floors


def _level(table: Table, text: str, place: str) -> float | Literal["auto"] | None:
    """A cell of the column Floor, which mixes numbers with a word."""
    if is_missing(text):
        return "auto"
    if plain_name(text) == NO_FLOOR:
        return None
    with suppress(BadCell):
        level = read_number(text, table.options.decimal_mark if "," in text else "point")
        if abs(level) <= LARGEST_FLOOR:
            return level
    raise InputError(
        f"{place}, column Floor: found {shown(text)}. Give none, or a decimal within "
        f"{LARGEST_FLOOR} of 0: for half a percent, type 0.5% or 0.005."
    )
