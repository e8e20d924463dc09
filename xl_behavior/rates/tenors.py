"""Tenors as people write them."""

import re
import unicodedata
from collections.abc import Collection

from xl_behavior.rates.curve import OVERNIGHT_YEARS
from xl_behavior.tables.cells import plain_name

LONGEST_BARE_TENOR = 50
"""Above this, a tenor without a unit is more likely months than years."""

_YEARS = {
    **dict.fromkeys(("d", "day", "days"), 1 / 365),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 7 / 365),
    **dict.fromkeys(("m", "mo", "mth", "month", "months", "mois", "monat", "monate"), 1 / 12),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "j", "年"), 1.0),
    **dict.fromkeys(("jahr", "jahre"), 1.0),
}
_FRENCH = {"Y": r"(?<=\d) ?a(ns?)?$", "D": r"(?<=\d) ?j(ours?)?$", "W": r"(?<=\d) ?s$"}
_PART = r"(\d+(?:[.,]\d+)?)[ -]?([a-z年]+) ?"
_IN_HEADER = re.compile(
    rf"(?<![\d.,])(?:\d+(?:[.,]\d+)?[ -]?(?:{'|'.join(_YEARS)})(?![a-z]) ?)+|\bovernight\b|\bo/n\b"
)


def tenor_years(tenor: object, bare_unit: str = "years") -> float | None:
    """``3M``, ``1Y6M``, ``10 years``, ``ON`` or a bare number in years. None if it is no tenor."""
    text = unicodedata.normalize("NFKC", str(tenor)).strip().lower()
    if plain_name(text) in ("on", "overnight"):
        return OVERNIGHT_YEARS
    if len(text) > 40:
        return None
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        text += bare_unit
    parts = re.findall(_PART, text) if re.fullmatch(f"(?:{_PART})+", text) else []
    if not parts or any(unit not in _YEARS for _, unit in parts):
        return None
    return sum(float(count.replace(",", ".")) * _YEARS[unit] for count, unit in parts)


def from_french(tenors: Collection[str]) -> list[str]:
    """Where years are written 5A or 5 ans, S counts weeks and J days, not German years."""
    if not any(re.search(_FRENCH["Y"], tenor, re.I) for tenor in tenors):
        return list(tenors)
    for unit, letters in _FRENCH.items():
        tenors = [re.sub(letters, unit, tenor, flags=re.I) for tenor in tenors]
    return list(tenors)


def tenor_in(header: str) -> float | None:
    """The one tenor that a header names among other words, as in ``EUR swap 5Y``."""
    found = _IN_HEADER.findall(header[:300].lower())
    alone = tenor_years(header) or tenor_years(re.sub(r"^[A-Z]{3,5}[ _]|\(.*\)$", "", header))
    return tenor_years(found[0]) if len(found) == 1 else alone
