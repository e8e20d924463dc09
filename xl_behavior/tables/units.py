"""Whether a column of rates is in decimals, percent or basis points."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from xl_behavior.errors import listed
from xl_behavior.tables.cells import BadCell, plain_name
from xl_behavior.tables.columns import Column
from xl_behavior.tables.options import UNITS, ReadOptions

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
    mean: float = 0.0
    """Of the absolute values, if it is known."""


@dataclass(frozen=True)
class RateUnit:
    """How a column of rates was read, and its size in decimals, to set against other inputs."""

    unit: str
    assumed: bool
    largest: float
    mean: float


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


def column_unit(
    sizes: Sizes, column: Column, header: str, stated: str, options: ReadOptions, in_sheet: bool
) -> tuple[str, str]:
    """The unit of a column of rates or shares, and the reason if one is worth stating."""
    unit = options.unit.get(plain_name(column.name)) or options.unit.get(plain_name(header))
    reason = "as set"
    if column.kind == "rate":
        unit = unit or options.unit.get("")
        if not unit:
            unit, reason = _choose_unit(sizes, stated, in_sheet, options.in_formula)
    elif not unit:
        in_percent = stated == "percent" and (sizes.largest > 1 or not in_sheet)
        unit, reason = ("percent", "as the table says") if in_percent else ("decimal", "")
    if abs(sizes.largest) / UNITS[unit] > max(1.0, column.high or 1.0):
        hint = percent_hint(sizes.largest) if unit == "decimal" else f"That is over 100% in {unit}."
        remedy = "" if options.in_formula else f" Or set unit to {header}:percent."
        raise BadCell(sizes.largest, hint + (remedy if unit == "decimal" else " Check unit."))
    return unit, reason


def _choose_unit(sizes: Sizes, stated: str, in_sheet: bool, in_formula: bool) -> tuple[str, str]:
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


def unit_doubts(inputs: Mapping[str, Mapping[str, RateUnit]]) -> list[str]:
    """Rates near zero in percent look like decimals. Beside the other inputs, that may show."""
    columns = [(name, h, rate) for name, own in inputs.items() for h, rate in own.items()]
    percent = dict.fromkeys(n for n, _, rate in columns if rate.assumed and rate.unit == "percent")
    warnings = []
    for name, own in inputs.items():
        guessed = {h: rate for h, rate in own.items() if rate.assumed and rate.unit == "decimal"}
        others = [rate for n, h, rate in columns if n != name or h not in guessed]
        if guessed and list(percent) == [name]:
            warnings.append(
                f"{name}: took some rates as percent and some as decimals: {listed(guessed)}. "
                f"If that is wrong, set {name}.unit to percent."
            )
        elif guessed and percent:
            warnings.append(
                f"Rates in {', '.join(percent)} were taken as percent, and rates in {name} as "
                f"decimals. If that is wrong, set {name}.unit to percent."
            )
        elif high := {h: rate for h, rate in guessed.items() if _stands_out(rate, others)}:
            largest = max(rate.largest for rate in high.values())
            warnings.append(
                f"{name}: took {listed(high)} as decimals, so that {largest:g} is {largest:.2%}, "
                f"which the other rates do not bear out. If it is {largest:g}%, set {name}.unit "
                "to percent. If not, set it to decimal."
            )
    return warnings


def _stands_out(rate: RateUnit, others: list[RateUnit]) -> bool:
    """Tenths that no rate of a known unit comes near, or far more than all the other rates."""
    known = [other for other in others if not other.assumed]
    if others and rate.mean >= 0.1 and all(rate.mean > 2 * other.mean for other in known):
        return True
    times = 2 if rate.largest >= 0.1 else 3
    return bool(known) and all(rate.largest > times * other.largest for other in others)


def percent_hint(value: float) -> str:
    return f"Rates are decimals: for {value:g} percent, type {value:g}% or {value / 100:g}."
