"""Single cell values: blanks, errors and how to show one in a message."""

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["Rows", "as_rows", "as_text", "error_name", "is_blank", "plain_name"]

Rows = list[list[Any]]


@dataclass(frozen=True)
class Cells:
    """Cells of one sheet, from the sheet's row ``first_row``."""

    sheet: str
    rows: Rows
    first_row: int = 1
    folder: Path | None = None
    """That of the workbook, from which any path in the cells starts."""


_COM_ERROR_BASE = -2146828288
_ERROR_NUMBERS = {
    2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?",
    2036: "#NUM!", 2042: "#N/A", 2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!",
    2047: "#BLOCKED!", 2048: "#UNKNOWN!", 2049: "#FIELD!", 2050: "#CALC!", 2051: "#BUSY!",
}  # fmt: skip
ERROR_CODES = {_COM_ERROR_BASE + number: name for number, name in _ERROR_NUMBERS.items()}
_LOCAL_ERRORS = {"#NV", "#WERT!", "#BEZUG!", "#ZAHL!", "#VALEUR!", "#NOM?", "#N/D", "#N/B"}
ERROR_TEXTS = {*_ERROR_NUMBERS.values(), *_LOCAL_ERRORS}

MISSING_MARKS = {
    "",
    ".",
    "..",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "nd",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
}
"""What publishers write for a missing number or date. In a text column these stay text."""


class BadCell(Exception):
    """One value cannot be read. The caller knows its place, and raises the input error."""

    def __init__(self, value: object, remedy: str) -> None:
        super().__init__(f"found {shown(value)}. {remedy}")
        self.value = value


def is_blank(value: object) -> bool:
    """Whether a cell is empty: None, NaN, NaT, NA, or text of nothing but white space.

    Args:
        value: One cell. Marks such as ``n/a`` are not blank.
    """
    if isinstance(value, str):
        return not value.strip()
    return value is None or value is pd.NaT or value is pd.NA or value != value


def is_missing(value: object) -> bool:
    """A blank, or a mark that stands for a missing number or date."""
    return value.strip().lower() in MISSING_MARKS if isinstance(value, str) else is_blank(value)


def error_name(value: object) -> str | None:
    """The spreadsheet error that a cell holds, such as ``#N/A``, or None.

    Args:
        value: One cell. An error comes as its text or as its COM code.
    """
    if isinstance(value, str):
        text = value.strip().upper()
        return text if text in ERROR_TEXTS else None
    return ERROR_CODES.get(value) if isinstance(value, int | float | np.number) else None  # type: ignore[arg-type]


def refuse_error(value: object) -> None:
    if error_name(value):
        raise BadCell(value, "Fix the cell or clear it.")


def as_text(value: object) -> str:
    """A cell as the user sees it: an identifier typed as 17 is ``17``, not ``17.0``.

    Args:
        value: One cell. A blank gives empty text, and a time at midnight its ISO date.
    """
    if is_blank(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value).strip()


def shown(value: object) -> str:
    if is_blank(value):
        return "a blank"
    text = as_text(value)
    text = text if len(text) <= 40 else text[:37] + "..."
    if isinstance(value, float) and abs(value) < 1e15 and not error_name(value):
        return f"{value:.10g}"
    return error_name(value) or (f"'{text}'" if isinstance(value, str) else text)


def plain_name(name: object) -> str:
    """A header without case, accents, spaces and punctuation, for comparing.

    Args:
        name: Any cell. ``Zero rate`` and ``zero_rate`` both give ``zerorate``.
    """
    return _plain(name if isinstance(name, str) else as_text(name))


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def as_rows(value: object) -> Rows:
    """Any block of cells as a list of rows.

    Args:
        value: A scalar, a flat sequence (one column), a sequence of rows, or a data frame, whose
            headers become the first row.
    """
    if isinstance(value, pd.DataFrame):
        return [list(value.columns), *value.to_numpy(dtype=object).tolist()]
    if isinstance(value, np.ndarray | pd.Series | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if isinstance(value, list) and set(map(type, value)) == {list}:
        return value
    return [list(row) if isinstance(row, list | tuple) else [row] for row in value]
