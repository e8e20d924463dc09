"""Kinds of arguments that take a range."""

import re
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from typing import Any, Literal

import numpy as np
import pandas as pd

from udfs.arguments import (
    CalendarMonth,
    Count,
    Kind,
    Number,
    Rate,
    Scalar,
    Text,
    filled_cells,
    table_cells,
)
from udfs.lists import split_list
from xl_behavior import limits
from xl_behavior.arrays import BoolArray
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Column, ColumnKind, ReadOptions, Table
from xl_behavior.tables.cells import ERROR_CODES, BadCell, Rows, as_rows, is_blank
from xl_behavior.tables.layout import Heading, is_word
from xl_behavior.tables.numbers import telling_mark
from xl_behavior.tables.series import DATE, date_position, value_positions
from xl_behavior.tables.units import LARGEST_SURE_DECIMAL, stated_unit


class _Repeats(Kind):
    """A kind made of many values of one scalar kind."""

    item: Scalar

    def __init__(self, item: Scalar) -> None:
        super().__init__(item.help)
        self.item = item


@dataclass(frozen=True)
class Block:
    """The values of one cell-by-cell argument, and where its cells were filled."""

    values: np.ndarray
    filled: BoolArray
    height: int = 0
    """Rows in the range as it was given."""
    has_header: bool = False
    blanks_follow: tuple[bool, bool] = (False, False)
    """Whether blank rows, and blank columns, were cut from its end."""

    def beside_headers(self, heights: set[int]) -> "Block":
        """Without a blank first row, where ranges as high as this one have a header there."""
        if (
            self.height in heights
            and not self.has_header
            and len(self.values) > 1
            and not self.filled[0].any()
        ):
            return replace(self, values=self.values[1:], filled=self.filled[1:])
        return self

    def padded(self, shape: tuple[int, ...]) -> "Block":
        """With those blanks back, as far as a longer range goes. Else a lone value would spread."""
        sizes = zip(shape, self.values.shape, self.blanks_follow, strict=True)
        margins = [(0, (wanted - size) * follow) for wanted, size, follow in sizes]
        if not any(after for _, after in margins):
            return self
        return Block(np.pad(self.values, margins), np.pad(self.filled, margins))


@dataclass(frozen=True)
class Dated:
    """An argument that came with dates: one row a month, from ``first``."""

    values: np.ndarray
    first: pd.Period
    before: bool = False
    """Whether it is the past of the others, and so ends in the month before their first."""


def paired_by_month(read: dict[str, Any]) -> dict[str, np.ndarray]:
    """The dated arguments, each cut to the months of the first of them."""
    dated = {name: value for name, value in read.items() if isinstance(value, Dated)}
    paired = {}
    for name, own in dated.items():
        leader, wanted = next(iter(dated.items()))
        start, months = wanted.first.ordinal - own.first.ordinal, len(wanted.values)
        if own.before and own is not wanted:
            if not 0 < start <= len(own.values):
                raise InputError(
                    f"{name}: runs from {own.first} to {own.first + len(own.values) - 1}, and "
                    f"{leader} starts in {wanted.first}. Give it up to the month before that."
                )
            start, months = 0, start
        if start < 0 or start + months > len(own.values):
            raise InputError(
                f"{name}: runs from {own.first} to {own.first + len(own.values) - 1}, and {leader} "
                f"from {wanted.first} to {wanted.first + months - 1}. Give it for all those months."
            )
        paired[name] = own.values[start : start + months]
    return paired


class Each(_Repeats):
    """One value, or a range that the function works through cell by cell.

    All such arguments of a call are broadcast together. The function gets them as flat arrays
    of one length, without the places where any is blank, and returns one value for each.
    """

    def describe(self) -> str:
        return f"{self.item.describe()}; or a range of them"

    def read(self, name: str, value: Any, options: ReadOptions) -> Block:
        rows = self._rows_of(value) if isinstance(value, Table) else as_rows(value)
        if block := self._all_numbers(rows):
            return block
        height, width = len(rows), max(map(len, rows), default=0)
        rows = trimmed(rows, name)
        blanks_follow = (len(rows) < height, len(rows[0]) < width)
        numeric = isinstance(self.item, Number | CalendarMonth)
        header = int(numeric and len(rows) > 1 and all(map(is_word, rows[0])))
        labels = rows[0] * header
        if numeric and len(rows) == 1 and len(rows[0]) > 1 and is_word(rows[0][0]):
            labels, rows = rows[0][:1], [rows[0][1:]]
        if isinstance(self.item, Rate) and (unit := stated_unit(labels)):
            _refuse_unit(name, unit, rows[header:])
        if block := self._all_numbers(rows[header:]):
            return Block(block.values, block.filled, height, bool(header), blanks_follow)
        filled = np.array([[not is_blank(cell) for cell in row] for row in rows[header:]])
        values = np.zeros(filled.shape, dtype=float if numeric else object)
        if not options.decimal_mark:
            options = replace(options, decimal_mark=telling_mark(chain.from_iterable(rows)))
        for row, column in np.argwhere(filled).tolist():
            try:
                values[row, column] = self.item.read_cell(rows[row + header][column], options)
            except BadCell as bad:
                place = f", row {row + header + 1}" * (len(rows) > 1)
                place += f", column {column + 1}" * (filled.shape[1] > 1)
                raise InputError(f"{name}{place}: {bad}") from None
        return Block(values, filled, height, bool(header), blanks_follow)

    def _all_numbers(self, rows: Rows) -> Block | None:
        """The usual case at array speed: a full block of acceptable floats."""
        if not isinstance(self.item, Number) or len(set(map(len, rows))) != 1:
            return None
        cells = list(chain.from_iterable(rows))
        if not cells or not set(map(type, cells)) <= {float}:
            return None
        values = np.array(cells).reshape(len(rows), -1)
        ordinary = (values > max(ERROR_CODES)) & (values < 1e100)
        return Block(values, ordinary) if (ordinary & self.item.allows(values)).all() else None

    def _rows_of(self, table: Table) -> Rows:
        if not isinstance(self.item, Number):
            return table_cells(table)
        dates = date_position(table) if len(table.headings) > 1 else None
        kind: ColumnKind = "rate" if isinstance(self.item, Rate) else "number"
        columns = [
            table.column(position, Column(table.headers[position], kind, blanks="keep"))
            for position in value_positions(table, dates)
        ]
        return list(np.column_stack(columns).tolist()) if columns else []


class Many(_Repeats):
    """A short list, as a tuple: a range, or one text with commas or semicolons between."""

    def describe(self) -> str:
        return f"a list with semicolons or commas between, each {self.item.describe()}"

    def read(self, name: str, value: Any, options: ReadOptions) -> tuple[Any, ...]:
        cells = filled_cells(value)
        if len(cells) == 1 and isinstance(cells[0], str):
            cells = split_list(name, cells[0], options.decimal_mark, self._accepts)
        limits.check_limit(f"{name}, values", len(cells), limits.MONTHS, "Give a shorter list.")
        return tuple(self.item.read(name, cell, options) for cell in cells)

    def _accepts(self, text: str) -> bool:
        if isinstance(self.item, Text):  # Of texts, only a tenor can have decimals.
            return bool(re.fullmatch(r"(?i)\s*(\d\d?|[\d.]+ ?[dwmy][a-z]*)\s*", text))
        try:
            value = self.item.read_cell(text, ReadOptions())
        except BadCell:
            return False
        # To a count, 1.0 is no number that anyone would type.
        return not (isinstance(value, int) and "." in text)


@dataclass(frozen=True)
class Series(Kind):
    """One row or column of values, or dates beside values, as a ``pandas.Series``.

    With dates it is sorted, and indexed by them. Without, it keeps its order, and is indexed by
    row number. A blank inside is refused, kept as missing, or dropped.
    """

    kind: ColumnKind = "number"
    blanks: Literal["refuse", "keep", "drop"] = "refuse"
    low: float | None = None
    spreads: bool = False
    """Whether one value stands for all rows. It may not then be the first of a longer range."""

    def describe(self) -> str:
        return "a row or column" + ", or dates beside values" * (self.kind != "date")

    def read(self, name: str, value: Any, options: ReadOptions) -> pd.Series:
        table = value if isinstance(value, Table) else _series_table(name, value, options)
        dates = date_position(table) if len(table.headings) > 1 else None
        if len(table.headings) == 1:
            positions = [0]
        elif self.kind in ("date", "text"):
            positions = table.chosen or ([] if dates is None else [dates])
        else:
            positions = value_positions(table, dates)
        if len(positions) != 1 or not len(table):
            raise InputError(
                f"{name}: needs one column of values, and found {len(table):,} rows under "
                f"{listed(table.headers)}. Give one row or column, or name it as FILE#COLUMN."
            )
        column = Column(name, self.kind, blanks="keep", low=self.low)
        series = table.column(positions[0], column)
        if dates is not None:
            days = table.column(dates, DATE)
            if (again := days.duplicated()).any():
                table.refuse(again.idxmax(), dates, "this date came before. Keep one row a date.")
            series = series[days.sort_values().index]
            if self.blanks != "keep":  # A series may begin later than the others in its file.
                series = series[series.notna().cummax() & series.notna()[::-1].cummax()[::-1]]
        if self.blanks == "refuse":
            table.check(series, positions[0], replace(column, blanks="refuse"))
        if dates is not None and self.kind != "date":
            series = series.set_axis(pd.DatetimeIndex(days[series.index], name="date"))
        if series.isna().all():
            raise InputError(f"{name}: found no values. Point at the cells that hold them.")
        if (
            len(series) == 1
            and self.spreads
            and not isinstance(value, Table)
            and sum(map(len, as_rows(value))) > table.sample.index[-1]
        ):
            raise InputError(
                f"{name}: found one value and then blanks. Give one cell for all, or fill each."
            )
        return series.dropna() if self.blanks == "drop" else series


@dataclass(frozen=True)
class Range(Kind):
    """A table or a matrix, as a ``Table`` for the function to read."""

    def describe(self) -> str:
        return "a table"

    def read(self, name: str, value: Any, options: ReadOptions) -> Table:
        if isinstance(value, pd.DataFrame):
            return Table.from_frame(value, name, options)
        return value if isinstance(value, Table) else Table.from_cells(value, name, options)


SEED = Count("Seed of the random numbers. The same seed gives the same figures.")


def _refuse_unit(name: str, unit: str, rows: Rows) -> None:
    """Under a header that says percent, 0.05 may be shown as 5%, but 0.5 is half a percent."""
    sizes = [abs(cell) for row in rows for cell in row if isinstance(cell, int | float)]
    if max(sizes, default=0) > (LARGEST_SURE_DECIMAL if unit == "percent" else 0):
        raise InputError(
            f"{name}: the header says {unit}, and this argument takes decimals. Convert the "
            "values, or leave the header out if they are decimals."
        )


def trimmed(rows: Rows, name: str) -> Rows:
    """Rows of equal length, without the blank rows and columns at their end."""
    limits.check_limit(f"{name}, cells", sum(map(len, rows)), limits.CELLS_IN_MEMORY, "Give fewer.")
    end = len(rows)
    while end and all(map(is_blank, rows[end - 1])):
        end -= 1
    rows = rows[:end]
    width = max(map(len, rows), default=0)
    rows = [row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows]
    full = width
    while width and all(is_blank(row[width - 1]) for row in rows):
        width -= 1
    return (rows if width == full else [row[:width] for row in rows]) or [[None]]


def _series_table(name: str, value: Any, options: ReadOptions) -> Table:
    """Cells as a table. A single row or column keeps its blanks, for each is a period."""
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex):
        return Table.from_frame(value.to_frame(name), name, options)
    rows = trimmed(as_rows(value), name)
    if len(rows) > 1 and len(rows[0]) > 1:
        return Table.from_cells(rows, name, options)
    cells = list(chain.from_iterable(rows))
    opening = list(takewhile(lambda cell: is_word(cell) or is_blank(cell), cells))
    words = [number for number, cell in enumerate(opening, 1) if is_word(cell)]
    # Titles and a header end where the values begin. A list of words has only its first line.
    header = words[-1] if words and len(opening) < len(cells) else int(is_word(cells[0]))
    heading = Heading(name, (), stated_unit(filter(is_word, cells[:header])))
    raw = pd.DataFrame({0: cells[header:]}, index=range(header + 1, len(cells) + 1), dtype=object)
    return Table(name, [heading], raw, options)
