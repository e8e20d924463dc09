"""What a model asks of a column, and the conversion of raw cells to that."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray
from xl_behavior.tables.cells import (
    ERROR_CODES,
    BadCell,
    as_text,
    error_name,
    is_missing,
    plain_name,
    refuse_error,
)
from xl_behavior.tables.dates import (
    LAST_YEAR_AHEAD,
    in_century,
    is_no_date,
    read_dates,
    readings,
    with_leading_zeros,
)
from xl_behavior.tables.numbers import possible_marks, read_number, telling_mark
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.total_rows import TOTAL, is_plain_text

__all__ = ["DATE_NAMES", "Column", "ColumnKind"]

ColumnKind = Literal["text", "number", "count", "rate", "share", "date", "flag"]

DATE_NAMES = (
    "as of", "as of date", "observation date", "snapshot date", "reporting date", "balance date",
    "month", "month end", "period", "day", "week", "datum",
)  # fmt: skip
"""Usual other names of the column that dates an observation."""

ONE_CURRENCY = "all amounts are in one currency."
"""The default of a column of currencies."""

_MAY_BE_TOTAL = {"customer", "label"}
_INITIALS = {"cpr", "fx", "lcr", "ltv", "smm"}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "on", "ja", "wahr", "oui", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "0", "off", "nein", "falsch", "non", "faux"), 0.0),
}


@dataclass(frozen=True)
class Column:
    """A column that a model reads.

    Attributes:
        name: Its name in the frame that is read. A header matches it whatever its case and spacing.
        kind: ``text`` comes back as strings, ``date`` as timestamps at midnight, and all else as
            floats. A ``count`` is whole, a ``flag`` is 0 or 1, a ``rate`` is a decimal whatever
            unit it came in, and a ``share`` is a decimal from 0 to 1.
        help: What to put in it, for the input sheet and the reference.
        aliases: Other headers that it may have.
        required: Whether a table without it is refused.
        blanks: Whether they are refused, kept as missing values, or dropped with their row.
        low, high: The smallest and the largest value allowed, rates as decimals.
        ahead: Whether its dates lie ahead, as maturities do. A two-digit year up to 79 is then in
            this century.
        past: Whether its dates lie behind, as an opening does. A two-digit year beyond next year
            is then in the last century.
        default: What holds without it, if that moves a result: ``nothing is capped.``
    """

    name: str
    kind: ColumnKind
    help: str = ""
    aliases: tuple[str, ...] = ()
    required: bool = True
    blanks: Literal["refuse", "keep", "drop"] = "refuse"
    low: float | None = None
    high: float | None = None
    ahead: bool = False
    past: bool = False
    default: str = ""

    @classmethod
    def optional(
        cls, name: str, kind: ColumnKind, help: str = "", *aliases: str, **others: Any
    ) -> "Column":
        """A column that may be absent or have blanks. ``others`` are its further fields."""
        return cls(name, kind, help, aliases, required=False, blanks="keep", **others)

    @property
    def header(self) -> str:
        """The name as it stands on an input sheet."""
        text = " ".join(w.upper() if w in _INITIALS else w for w in self.name.split("_"))
        return text[:1].upper() + text[1:]


def faults(series: pd.Series, column: Column) -> Iterator[tuple[BoolArray, str]]:
    """For each of a column's rules, the rows that break it and the remedy."""
    if column.blanks == "refuse":
        yield np.asarray(series.array.isna()), "Fill it in, or delete the row."
    if column.kind == "count":
        yield series.to_numpy() % 1 > 0, "Give a whole number."
        yield np.abs(series.to_numpy()) > 2**53, "Give a smaller number."
    low = 0.0 if column.kind == "share" and column.low is None else column.low
    if low is not None:
        yield series.to_numpy() < low, f"Give at least {low:g}."
    if column.high is not None:
        yield series.to_numpy() > column.high, f"Give at most {column.high:g}."


def is_flag(value: object) -> bool:
    text = as_text(value)
    return plain_name(value) in _FLAGS and not text.startswith("-") and "." not in text


def read_flag(value: object) -> float:
    refuse_error(value)
    if not is_flag(value):
        raise BadCell(value, "Give TRUE or FALSE, yes or no, or 1 or 0.")
    return _FLAGS[plain_name(value)]


def distinct(raw: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each cell's code, and the distinct values, so that a value is parsed only once."""
    cells = raw.to_numpy() if raw.dtype == object else raw
    if raw.dtype == object and (flags := {bool, np.bool_}) & set(map(type, cells)):
        # True equals 1, and would hide behind it.
        cells = np.fromiter((str(c).upper() if type(c) in flags else c for c in cells), object)
    codes, values = pd.factorize(cells, use_na_sentinel=False)
    return codes, values.tolist()


def to_texts(values: Sequence[object], column: Column) -> pd.api.extensions.ExtensionArray:
    if is_plain_text(values):
        return pd.array([str(value).strip() or None for value in values], dtype="str")
    for value in values:
        refuse_error(value)
        if (
            column.name not in _MAY_BE_TOTAL
            and isinstance(value, str)
            and TOTAL.fullmatch(value.strip())
        ):
            raise BadCell(value, "Delete the row if it is a total. If it is not, change its name.")
    return pd.array([as_text(value) or None for value in values], dtype="str")


def unreadable(values: Sequence[object], kind: ColumnKind) -> list[object]:
    """The values that are nothing of this kind, however the column is read."""

    def fails(value: object) -> bool:
        if kind == "text" or is_missing(value) or error_name(value):
            return bool(error_name(value))
        if kind == "date":
            return not (readings(value) or is_no_date(value))
        return kind != "flag" and isinstance(value, str) and not possible_marks(value)

    return list(filter(fails, values))


def to_flags(values: Sequence[object]) -> np.ndarray:
    return np.array([np.nan if is_missing(value) else read_flag(value) for value in values])


def to_dates(
    values: Sequence[object], options: ReadOptions, column: Column
) -> tuple[np.ndarray, str]:
    filled = np.array([not is_no_date(value) for value in values], dtype=bool)
    present = with_leading_zeros([v for v, keep in zip(values, filled, strict=True) if keep])
    days, order = read_dates(present, options.date_order, options.date_system)
    if column.ahead or column.past:
        last = LAST_YEAR_AHEAD if column.ahead else dt.date.today().year + 1
        days = [in_century(value, day, last) for value, day in zip(present, days, strict=True)]
    result = np.full(len(values), np.datetime64("NaT"), dtype="datetime64[s]")
    ordinals = np.fromiter(map(dt.date.toordinal, days), np.int64)  # NumPy is slow to read dates.
    result[filled] = np.datetime64(dt.date.min) + (ordinals - 1)
    return result, order


def to_numbers(
    values: Sequence[object], options: ReadOptions, table_mark: Callable[[], str]
) -> tuple[np.ndarray, str]:
    """Numbers, and the decimal mark taken. The column decides, and failing that its table."""
    mark = options.decimal_mark or telling_mark(values)
    if not mark and any(isinstance(v, str) and ("," in v or "." in v[1:]) for v in values):
        mark = table_mark()
    return np.array([np.nan if is_missing(v) else read_number(v, mark) for v in values]), mark


def plain_floats(raw: pd.Series, mark: Callable[[], str]) -> np.ndarray | None:
    """The column at once if it holds only ordinary numbers and blanks, else None."""
    mixed = raw.dtype == object
    types = set(map(type, raw.to_numpy())) - {type(None)} if mixed else {raw.dtype.type}
    if types == {str}:
        texts = raw.astype("str").replace("", None)
        if not (texts.str.fullmatch(r"-?[0-9]{1,20}(\.[0-9]{1,30})?") | texts.isna()).all():
            return None
        if texts.str.contains(".", regex=False).any() and mark() != "point":
            return None
        raw = texts.astype("float64[pyarrow]")
    elif mixed:
        if not types <= {float}:
            return None
    elif raw.dtype.kind not in "fiu":
        return None
    numbers = raw.to_numpy(dtype=float, na_value=np.nan)
    odd = numbers[(numbers < -2e9) | (numbers > 2e9)]
    if len(odd) and (np.isin(odd, list(ERROR_CODES)).any() or (np.abs(odd) >= 1e100).any()):
        return None
    return numbers
