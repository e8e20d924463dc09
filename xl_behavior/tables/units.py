"""Whether a column of rates is in decimals, percent or basis points."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from xl_behavior.tables.cells import BadCell

LARGEST_SURE_DECIMAL = 0.25
"""Unlabelled rates that all stay within this are decimals."""
SHARE_SURE_PERCENT = 0.2
"""Unlabelled rates are in percent if at least this share of them is above 1."""
LARGEST_SURE_PERCENT = 60.0
"""Above this they may as well be basis points."""

_PERCENT = re.compile(r"%|per\s?cent(?!il)|prozent|(?<![a-z])pct(?![a-z])", re.I)
_BASIS_POINTS = re.compile(r"(?<![a-z])bps?(?![a-z])|basis points", re.I)
_QUANTITY = re.compile(r"\d\s?(%|bps?\b|basis points|per\s?cent)", re.I)
_SETTLE = "Set unit to decimal, percent or bp."


@dataclass(frozen=True)
class Sizes:
    """What the choice of unit needs to know of a column's values."""

    largest: float
    """The value furthest from zero."""
    share_above_one: float


def stated_unit(labels: Iterable[str]) -> str:
    """The unit that a column's header or the lines above it state, or empty text.

    A unit that belongs to a number, as in "+200 bp" or "5% savings account", states none,
    and neither do labels that name two.
    """
    text = " / ".join(_QUANTITY.sub("", label) for label in labels)
    units = [
        unit for unit, words in (("bp", _BASIS_POINTS), ("percent", _PERCENT)) if words.search(text)
    ]
    return units[0] if len(units) == 1 else ""


def choose_unit(sizes: Sizes, stated: str, in_sheet: bool, in_formula: bool) -> tuple[str, str]:
    """The unit of a column of rates for which the user set none, and the reason."""
    largest = abs(sizes.largest)
    # A sheet shows 0.05 as 5%, so there a header that says % proves nothing of small values.
    doubtful = stated == "percent" and in_sheet and 0 < largest <= LARGEST_SURE_DECIMAL
    if doubtful and not in_formula:
        raise BadCell(
            sizes.largest, f"The header says percent, but all values are small. {_SETTLE}"
        )
    if stated and not doubtful:
        return stated, "as the table says"
    if in_formula:
        if largest > 1:
            raise BadCell(sizes.largest, percent_hint(sizes.largest))
        return "decimal", "as in all formulas"
    if largest <= LARGEST_SURE_DECIMAL:
        return "decimal", f"assumed, as no value is beyond {LARGEST_SURE_DECIMAL}"
    if sizes.share_above_one >= SHARE_SURE_PERCENT and largest <= LARGEST_SURE_PERCENT:
        return "percent", f"assumed, as values reach {sizes.largest:g}"
    raise BadCell(sizes.largest, f"The unit of these rates is unclear. {_SETTLE}")


def percent_hint(value: float) -> str:
    return f"Rates are decimals: for {value:g} percent, type {value:g}% or {value / 100:g}."
