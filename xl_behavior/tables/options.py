"""What the user can say about a table that the table cannot tell by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from xl_behavior.display import readable
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import plain_name

__all__ = ["READING_SETTINGS", "ReadOptions"]

UNITS = {"decimal": 1.0, "percent": 100.0, "bp": 10_000.0}

READING_SETTINGS = {
    "unit": "The unit of rates: decimal, percent or bp. For single columns: coupon:percent.",
    "date_order": "The order of a date's parts: dmy, mdy, ymd, or ym for 202401.",
    "decimal_mark": "The mark before the decimals: point or comma.",
    "columns": "Which of your columns is which of ours: balance:SALDO, date:DATUM.",
    "by_month": "How several values in a month become one: mean or last.",
    "encoding": "The encoding of a text file, such as utf-8, cp1250 or cp1251.",
    "date_system": "The workbook's date system, for dates given as numbers: 1900 or 1904.",
}
_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd", "ym"),
    "decimal_mark": ("point", "comma"),
    "by_month": ("mean", "last"),
    "date_system": ("1900", "1904"),
}


@readable()
@dataclass(frozen=True)
class ReadOptions:
    """The reading settings. Empty text means that the table should tell.

    Attributes:
        unit: ``decimal``, ``percent`` or ``bp``, by a column's ``plain_name``. The key ``""`` holds
            for every rate column.
        columns: The user's header, by the ``plain_name`` of our column.
        date_order: ``dmy``, ``mdy``, ``ymd``, or ``ym`` for 202401.
        decimal_mark: ``point`` or ``comma``.
        by_month: How several values in a month become one: ``mean`` or ``last``.
        encoding: That of a text file, such as ``cp1250``.
        date_system: ``1900`` or ``1904``, for dates given as serial numbers.
        in_formula: Whether a cell function reads. It has no report in which to state a guess, so it
            makes none.
    """

    unit: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str = ""
    decimal_mark: str = ""
    by_month: str = ""
    encoding: str = ""
    date_system: str = "1900"
    in_formula: bool = False

    def with_setting(self, key: str, value: object) -> "ReadOptions":
        """These options with one setting as the user typed it."""
        text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
        if key == "columns":
            return replace(self, columns={**self.columns, **_pairs(key, text)})
        if key == "unit":
            units = _pairs(key, text.lower()) if ":" in text else {"": text.lower()}
            units = {name: "percent" if unit == "%" else unit for name, unit in units.items()}
            if not set(units.values()) <= set(UNITS):
                raise InputError(f"unit: found {text!r}. Use decimal, percent or bp.")
            return replace(self, unit={**self.unit, **units})
        text = {".": "point", ",": "comma"}.get(text, text.lower())
        if key in _CHOICES and text not in _CHOICES[key]:
            raise InputError(f"{key}: found {text!r}. Use one of {', '.join(_CHOICES[key])}.")
        return replace(self, **{key: text})  # type: ignore[arg-type]


def _pairs(key: str, text: str) -> dict[str, str]:
    pairs = [part.partition(":") for part in text.split(",") if part.strip()]
    if not all(ours.strip() and theirs.strip() for ours, _, theirs in pairs):
        raise InputError(f"{key}: found {text!r}. {READING_SETTINGS[key]}")
    return {plain_name(ours): theirs.strip() for ours, _, theirs in pairs}
