"""Cells under their headers: which column is which, and what has been read of them."""

import copy
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn, Self

import pandas as pd

from xl_behavior.errors import InputError, listed
from xl_behavior.tables.cells import (
    as_text,
    is_blank,
    is_missing,
    plain_name,
)
from xl_behavior.tables.columns import (
    Column,
)
from xl_behavior.tables.headers import by_order, check_time_unit, find_heading, spellings
from xl_behavior.tables.layout import (
    Heading,
)
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.units import RateUnit


class RawTable:
    """The part of a ``Table`` that converts no value."""

    def __init__(
        self,
        name: str,
        headings: Sequence[Heading],
        raw: pd.DataFrame,
        options: ReadOptions | None = None,
    ) -> None:
        self.name = name
        self.headings = list(headings)
        self.sample = raw.set_axis(range(raw.shape[1]), axis=1)
        """Raw cells to judge the table by: all of them, or the first rows of a large file."""
        self.options = options or ReadOptions()
        self.source = "cells"
        self.has_header = True
        self.in_sheet = True
        self.usual_mark = "point"
        """The decimal mark to take when no value in the table tells."""
        self.chosen: list[int] = []
        """The columns that the user picked by name, if any."""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        """What a report shows on its first page."""
        self.noted_rows: dict[str, pd.Index] = {}
        """The rows that a note is about, by its words."""
        self.titles: list[str] = []
        """The lines above the header."""
        self.folder: Path | None = None
        """Where its file or workbook is, if that is known."""
        self.rate_units: dict[str, RateUnit] = {}
        """How each column of rates was read, by its header."""
        self.asked: dict[str, Column | None] = {}
        """By name, each column that a reader wanted: None if it is there."""
        self.hint = ""
        """Why a column that the user may expect is not there."""
        self._taken: set[int] = set()
        self.used_columns = list(range(len(self.headings)))
        """Each column's place in the source, which may have empty ones between."""
        self.empty_fields: set[str] = set()
        """Of a text file without a header: the plain names of the fields that are always blank."""
        self.column_options: dict[int, ReadOptions] = {}
        """For a part of a large file: what was decided from each whole column."""
        self._whole_rows = 0
        """For a part of a large file: how many rows the file has."""
        self.file_starts: list[tuple[int, str, int]] = []
        """For several files: each one's first row as numbered here, name, and own row number."""

    @property
    def raw(self) -> pd.DataFrame:
        """All raw cells, in columns numbered from 0."""
        return self.sample

    def __len__(self) -> int:
        return len(self.sample)

    @property
    def headers(self) -> list[str]:
        """Each column's header, from left to right."""
        return [heading.name for heading in self.headings]

    @property
    def assumed_units(self) -> set[str]:
        """The units of the rates for which neither the table nor a setting gave one."""
        return {rate.unit for rate in self.rate_units.values() if rate.assumed}

    @property
    def preview(self) -> pd.DataFrame:
        """The first five raw rows under their headers. A large file is not read for it."""
        return self.sample.head().set_axis(self.headers, axis=1)

    def note(self, text: str) -> None:
        """Record something that was read, assumed or left out, for the report."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Record a doubt for the report's first page. The text names the table."""
        if text not in self.warnings:
            self.warnings.append(text)

    def leave_out(self, position: int) -> None:
        """Count a column as dealt with, as one that a known layout does not need."""
        self._taken.add(position)

    def place(self, row: int) -> str:
        """A row as a message names it, with its file if there are several."""
        for start, file, own_row in reversed(self.file_starts):
            if row >= start:
                return f"{self.name}, {file}, row {row - start + own_row}"
        return f"{self.name}, row {row}"

    def refuse(self, row: int, position: int, problem: object) -> NoReturn:
        """Raise an ``InputError`` that names the row and the column at fault."""
        column = f", column {self.headers[position]}" if len(self.headings) > 1 else ""
        raise InputError(f"{self.place(row)}{column}: {problem}") from None

    def fingerprint(self) -> str:
        """A short digest that changes with any header or cell."""
        mixed = {name: "str" for name, kind in self.raw.dtypes.items() if kind.kind not in "fiM"}
        cells = pd.util.hash_pandas_object(self.raw.astype(mixed), index=False).to_numpy()
        return hashlib.sha256(repr(self.headers).encode() + cells.tobytes()).hexdigest()[:12]

    def position(self, *names: str) -> int | None:
        """Where the column with the first of these names is, whatever its case and spacing."""
        return find_heading(self.headings, names, self.name)

    def find(self, column: Column) -> int | None:
        """Where a model's column is: as the user named it, by its own name, or by a usual one."""
        named = self.options.columns.get(plain_name(column.name))
        if named and (position := self.position(named)) is not None:
            return position
        if named and not column.required and plain_name(named) in self.empty_fields:
            return None
        if named:
            raise InputError(
                f"{self.name}: the setting columns names {named} as {column.name}, but the "
                f"columns are {listed(self.headers, 30)}. Correct the setting."
            )
        position = self.position(column.name, *column.aliases)
        unused = position is not None and not column.required and self.is_blank_column(position)
        if (unused or position is None) and not column.required:
            self.asked.setdefault(column.name, column)
        return None if unused else position

    def is_blank_column(self, position: int) -> bool:
        """An optional column that has only its header, as on a blank input sheet, is not there."""
        cells = self.sample[position]
        first = cells.array[:200]  # Most columns show a value at once.
        return len(cells) > 0 and all(map(is_blank, first)) and all(map(is_blank, cells.dropna()))

    def drop_empty_fields(self) -> list[int]:
        """Drop the columns that are always blank. The others keep their names, and are returned."""
        kept = [p for p in range(len(self.headings)) if not self.is_blank_column(p)]
        self.empty_fields = {plain_name(h) for p, h in enumerate(self.headers) if p not in kept}
        self.headings = [self.headings[position] for position in kept]
        self.used_columns = [self.used_columns[position] for position in kept]
        self.sample = self.sample[kept].set_axis(range(len(kept)), axis=1)
        return kept

    def has(self, column: Column) -> bool:
        """Whether ``find`` finds the column."""
        return self.find(column) is not None

    def choose(self, names: Sequence[str]) -> Self:
        """This table with some columns picked by name. Series and matrices then use only those."""
        table = copy.copy(self)
        table.chosen = []
        for name in names:
            if (position := self.position(name)) is None:
                raise InputError(
                    f"{self.name}: found no column {name}. Choose from {listed(self.headers, 30)}."
                )
            table.chosen.append(position)
        return table

    def locate(self, columns: Sequence[Column]) -> dict[Column, int]:
        """The position of each column that is there. A missing required one is refused."""
        found = {column: self.find(column) for column in columns}
        if not self.has_header:
            claimed = set(map(self.position, self.options.columns.values()))
            found |= by_order(found, [p not in claimed for p in range(len(self.headings))])
        # A column that bears one name outright is not also another's alias.
        owned = {p for c, p in found.items() if p is not None and self._is_own_name(c, p)}
        found = {
            c: None if p in owned and p is not None and not self._is_own_name(c, p) else p
            for c, p in found.items()
        }
        if missing := [c.name for c, position in found.items() if position is None and c.required]:
            raise InputError(
                f"{self.name}: found no column {listed(missing)}. The columns are "
                f"{listed(self.headers, 30)}. Rename one, or set columns to {missing[0]}:YOUR_NAME."
                f"{self.hint}"
            )
        if not len(self.sample):
            raise InputError(f"{self.name}: found a header and no rows. Add the data under it.")
        located = {c: position for c, position in found.items() if position is not None}
        self._taken.update(located.values())
        self.asked |= dict.fromkeys(column.name for column in located)
        for column, position in located.items():
            check_time_unit(self.headers[position], column, self.name)
            if self.has_header and plain_name(column.name) != plain_name(self.headers[position]):
                self.note(f"Took the column {self.headers[position]} as {column.name}.")
        if located and not self.has_header:
            taken = (f"{self.headers[p]} as {c.name}" for c, p in located.items())
            self.note(f"No header: took {listed(taken, 60)}.")
        return located

    def unread(self) -> list[str]:
        """The headers of the filled columns that nothing has located or read."""
        return [self.headers[position] for position in self.unread_positions()]

    def unread_positions(self) -> list[int]:
        """Where the columns of ``unread`` are."""
        others = (p for p in range(len(self.headings)) if p not in self._taken)
        return [p for p in others if len(self.sample) and not self.is_blank_column(p)]

    @property
    def was_read(self) -> bool:
        """Whether any column was read, or there is no row to read."""
        return bool(self._taken) or not len(self.sample)

    def lacking(self) -> list[Column]:
        """The optional columns that a reader asked for in vain."""
        return [column for column in self.asked.values() if column]

    def texts(self, position: int, whole: bool = False) -> list[str]:
        """Up to 50 different values of a column's first rows, or of the ``whole`` of it."""
        cells = self.sample[position].head(None if whole else 500).dropna().unique()
        return list(dict.fromkeys(as_text(c) for c in cells[:60] if not is_missing(c)))[:50]

    def _is_own_name(self, column: Column, position: int) -> bool:
        name = plain_name(column.name)
        return name in self.options.columns or name in spellings(self.headers[position])
