"""Matching a name to a header, whatever its case, spacing and unit."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from xl_behavior.errors import InputError
from xl_behavior.tables.cells import plain_name
from xl_behavior.tables.columns import Column
from xl_behavior.tables.layout import Heading

_NOT_MONTHS = re.compile(r"[(\[]\s*(in )?(years?|yrs?|days?|weeks?|quarters?)\s*[)\]]", re.I)


@lru_cache(maxsize=4096)
def spellings(header: str) -> set[str]:
    """A header as it stands, and without a unit in brackets: ``Coupon (%)``."""
    return {plain_name(header), plain_name(header.split("(")[0].split("[")[0])} - {""}


def find_heading(headings: Sequence[Heading], names: Sequence[str], source: str) -> int | None:
    """For the first name that has one: an exact header, a like one, or a label above one."""
    for name in names:
        plain = plain_name(name)
        for matches in (
            [i for i, heading in enumerate(headings) if heading.name == name],
            [i for i, heading in enumerate(headings) if plain in spellings(heading.name)],
            [i for i, heading in enumerate(headings) if plain in map(plain_name, heading.labels)],
        ):
            if len(matches) > 1:
                raise InputError(f"{source}: {len(matches)} columns are called {name}. Keep one.")
            if matches:
                return matches[0]
    return None


def by_order(found: Mapping[Column, int | None], free: Sequence[bool]) -> dict[Column, int]:
    """Without a header, the columns that the user did not name stand in our order.

    None does if the required ones are all named. If a named one is out of that order, the file
    has another layout, and nothing after the last required one is taken.
    """
    named = {order: place for order, place in enumerate(found.values()) if place is not None}
    needed = [order for order, column in enumerate(found) if column.required and order not in named]
    if named and not needed:
        return {}
    end = len(found) if all(order == place for order, place in named.items()) else needed[-1] + 1
    columns = enumerate(list(found)[: min(end, len(free))])
    return {column: order for order, column in columns if order not in named and free[order]}


def check_time_unit(header: str, column: Column, source: str) -> None:
    """``Term (years)`` matches a column ``term``, but must not pass for months."""
    in_months = column.kind in ("count", "number") and "month" in column.help.lower()
    declared = " ".join([column.name, column.help, *column.aliases]).lower()
    years = "year" in header.lower() and "year" not in declared
    if in_months and (years or _NOT_MONTHS.search(header)):
        raise InputError(
            f"{source}, column {header}: this is read as months. Convert it, and call it "
            f"{column.header}."
        )
