"""Kinds of single values: what an argument or a setting accepts, and what the model gets."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.errors import InputError
from xl_behavior.tables import ReadOptions, Table, read_date, read_number
from xl_behavior.tables.cells import BadCell, as_rows, as_text, is_blank, plain_name, refuse_error
from xl_behavior.tables.columns import read_flag
from xl_behavior.tables.units import percent_hint


def table_cells(table: Table) -> list[list[Any]]:
    """The raw cells of the columns that the user chose, or of all."""
    positions = table.chosen or list(range(len(table.headings)))
    for position in positions:
        table.leave_out(position)
    return list(table.raw[positions].to_numpy(dtype=object).tolist())


def filled_cells(value: Any) -> list[Any]:
    """The cells that are not blank, row by row, in cell values or a table from a file."""
    rows = table_cells(value) if isinstance(value, Table) else as_rows(value)
    return [cell for row in rows for cell in row if not is_blank(cell)]


@dataclass(frozen=True)
class Kind:
    """What an argument means and accepts."""

    help: str

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        """The value for the model, from a scalar, rows of cells or a table from a file."""
        raise NotImplementedError

    def describe(self) -> str:
        """What it accepts, in a few words for the reference."""
        return type(self).__name__.lower()


@dataclass(frozen=True)
class Scalar(Kind):
    """A kind that takes one cell."""

    def read(self, name: str, value: Any, options: ReadOptions) -> Any:
        cells = filled_cells(value)
        if len(cells) != 1:
            raise InputError(f"{name}: found {len(cells):,} values. Give one.")
        try:
            return self.read_cell(cells[0], options)
        except BadCell as bad:
            raise InputError(f"{name}: {bad}") from None

    def read_cell(self, cell: object, options: ReadOptions) -> Any:
        raise NotImplementedError


@dataclass(frozen=True)
class Number(Scalar):
    """A float from ``low`` to ``high``, and strictly over ``above``."""

    low: float = -np.inf
    high: float = np.inf
    above: float = -np.inf

    def read_cell(self, cell: object, options: ReadOptions) -> Any:
        # A typed "1.250" has a decimal point. Only "1,250" is unclear.
        typed_point = "point" if isinstance(cell, str) and "," not in cell else ""
        number = read_number(cell, options.decimal_mark or typed_point)
        if not self.allows(np.array(number)):
            raise BadCell(cell, self.remedy(number))
        return number

    def allows(self, numbers: FloatArray) -> BoolArray:
        return (numbers >= self.low) & (numbers <= self.high) & (numbers > self.above)

    def remedy(self, number: float) -> str:
        return f"Give {self.describe()}."

    def describe(self) -> str:
        return f"a number{self._range()}"

    def _range(self) -> str:
        bounds = (("above", self.above), ("at least", self.low), ("at most", self.high))
        words = [f"{word} {bound:,.10g}" for word, bound in bounds if abs(bound) < 2**31 - 1]
        return f", {' and '.join(words)}" if words else ""


@dataclass(frozen=True)
class Rate(Number):
    """A rate or a share, as a decimal. One that looks like a percent gets a hint."""

    low: float = -1.0
    high: float = 1.0

    def remedy(self, number: float) -> str:
        looks_percent = abs(number) > 1 and self.allows(np.array(number / 100))
        return percent_hint(number) if looks_percent else super().remedy(number)

    def describe(self) -> str:
        return f"a decimal{self._range()}"


@dataclass(frozen=True)
class Count(Number):
    """A whole number, as an ``int``."""

    low: float = 0
    high: float = 2**31 - 1

    def read_cell(self, cell: object, options: ReadOptions) -> int:
        return int(super().read_cell(cell, options))

    def allows(self, numbers: FloatArray) -> BoolArray:
        return super().allows(numbers) & (numbers == np.floor(numbers))

    def describe(self) -> str:
        return f"a whole number{self._range()}"


@dataclass(frozen=True)
class Flag(Scalar):
    def read_cell(self, cell: object, options: ReadOptions) -> bool:
        return bool(read_flag(cell))

    def describe(self) -> str:
        return "TRUE or FALSE"


@dataclass(frozen=True)
class Text(Scalar):
    def read_cell(self, cell: object, options: ReadOptions) -> str:
        refuse_error(cell)
        return as_text(cell)


@dataclass(frozen=True)
class Choice(Scalar):
    """One of some words, whatever its case and spacing. The model gets it as declared."""

    choices: tuple[str, ...] = ()

    def read_cell(self, cell: object, options: ReadOptions) -> str:
        refuse_error(cell)
        for choice in self.choices:
            if plain_name(choice) == plain_name(cell):
                return choice
        raise BadCell(cell, f"Give {self.describe()}.")

    def describe(self) -> str:
        return "one of " + ", ".join(self.choices)


@dataclass(frozen=True)
class Date(Scalar):
    def read_cell(self, cell: object, options: ReadOptions) -> dt.date:
        return read_date(cell, options.date_order, options.date_system)

    def describe(self) -> str:
        return "a date"


@dataclass(frozen=True)
class CalendarMonth(Scalar):
    """1 to 12, from that number or from a date."""

    def read_cell(self, cell: object, options: ReadOptions) -> int:
        refuse_error(cell)
        if as_text(cell) in map(str, range(1, 13)):
            return int(as_text(cell))
        try:
            return read_date(cell, options.date_order, options.date_system).month
        except BadCell:
            raise BadCell(cell, f"Give {self.describe()}.") from None

    def describe(self) -> str:
        return "a month from 1 to 12, or a date such as 2024-01-31"
