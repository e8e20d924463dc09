"""A user's table: raw cells under their headers, read into typed columns on demand."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from xl_behavior.display import readable
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables.cells import (
    BadCell,
    as_rows,
    as_text,
    is_missing,
    shown,
)
from xl_behavior.tables.columns import (
    Column,
    ColumnKind,
    distinct,
    faults,
    plain_floats,
    to_dates,
    to_flags,
    to_numbers,
    to_texts,
    unreadable,
)
from xl_behavior.tables.layout import (
    Heading,
    filled_cells,
    find_layout,
    footer_length,
    is_word,
    row_texts,
    sub_headings,
)
from xl_behavior.tables.numbers import telling_mark
from xl_behavior.tables.options import UNITS, ReadOptions
from xl_behavior.tables.raw_table import RawTable
from xl_behavior.tables.total_rows import total_rows
from xl_behavior.tables.units import RateUnit, Sizes, column_unit, stated_unit

__all__ = ["Table"]


@readable("name", "source", "preview", "notes")
class Table(RawTable):
    """Cells as the user brought them. ``read`` gives typed columns, or says what is wrong.

    Make one with ``read_table``, ``Table.from_frame`` or ``Table.from_cells``. Frames that come
    from a table are indexed by the row's number in its source, so that a later check can name the
    row. ``notes`` gathers what was read, assumed and left out.

    Args:
        name: What messages call the table.
        headings: Each column's header, other names and stated unit.
        raw: The cells under the headers, indexed by row number.
        options: The reading settings. Without them the table must tell.
    """

    @classmethod
    def from_cells(
        cls, cells: object, name: str, options: ReadOptions | None = None, first_row: int = 1
    ) -> Self:
        """The table in a grid of cell values, without its titles, empty rows and footers."""
        numbers, rows, used = filled_cells(as_rows(cells), first_row, name)
        layout = find_layout(rows, name)
        body = rows[layout.start :]
        end = len(rows) - (footer_length(body[-50:], body[0]) if body else 0)
        raw = pd.DataFrame(
            rows[layout.start : end], numbers[layout.start : end], range(len(used)), dtype=object
        )
        totals = total_rows(raw)
        table = cls(name, layout.headings, raw.drop(totals) if totals else raw, options)
        table.has_header = layout.has_header
        table.used_columns = used
        table.titles = row_texts(rows[: layout.start - layout.has_header])
        if above := numbers[: layout.start - layout.has_header]:
            table.note(f"Left out as titles and descriptions: rows {listed(above)}.")
        if below := [*totals, *numbers[end:]]:
            table.note(f"Left out as footers or totals: rows {listed(below)}.")
        return table

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str, options: ReadOptions | None = None) -> Self:
        """A data frame as a table. Its first row is row 2, as under a header on a sheet."""
        meaningful = isinstance(frame.index, pd.DatetimeIndex) or frame.index.name
        if meaningful and (frame.index.name or "Date") not in frame:
            frame = frame.reset_index(names=frame.index.name or "Date")
        headings = [Heading(as_text(h), (), stated_unit([as_text(h)])) for h in frame.columns]
        return cls(name, headings, frame.set_axis(pd.RangeIndex(2, len(frame) + 2)), options)

    def head(self, rows: int) -> "Table":
        """The first rows as a table of their own, with notes of its own."""
        table = Table(self.name, self.headings, self.sample.head(rows), self.options)
        table.has_header, table.in_sheet = self.has_header, self.in_sheet
        table.usual_mark, table.file_starts = self.usual_mark, self.file_starts
        return table

    def split(self, column: Column) -> dict[str, Self]:
        """A table for each text in a column. Without that column, the whole under empty text."""
        if not self.has(column):
            return {"": self}
        texts = self.read([column])[column.name]
        return {text: self._only(column, text, texts) for text in texts.unique()}

    def _only(self, column: Column, text: str, texts: pd.Series) -> Self:
        table = copy.copy(self)
        table.sample = self.sample.loc[texts.index[texts == text]]
        return table

    def _without(self, rows: pd.Index) -> "Table":
        table = Table(self.name, self.headings, self.raw.drop(rows))
        vars(table).update(vars(self), sample=table.sample)
        return table

    def read(self, columns: Sequence[Column]) -> pd.DataFrame:
        """The columns under their own names. An optional one that is not there is left out."""
        located = self.locate(columns)
        frame = self.convert(located)
        for column in located:
            if column.blanks == "drop" and (blank := frame[column.name].isna()).any():
                self._note_blanks(column.name, frame.index[blank])
                frame = frame[~blank]
        if located and frame.empty:
            raise InputError(f"{self.name}: no row has all the values needed. Fill them in.")
        return frame

    def _note_blanks(self, name: str, rows: Any) -> None:
        more = f" and {len(rows) - 8:,} more" * (len(rows) > 8)
        self.note(f"Left out {len(rows):,} rows with no {name}: rows {listed(rows[:8])}{more}.")

    def convert(self, located: dict[Column, int]) -> pd.DataFrame:
        """Typed columns from their positions. Every column's first fault is listed."""
        problems, result = Problems(), {}
        for column, position in located.items():
            with problems.gathering():
                result[column.name] = self.column(position, column)
        problems.raise_any()
        return pd.DataFrame(result, copy=False)

    def parts(self, columns: Sequence[Column], by: str) -> Iterator[pd.DataFrame]:
        """As ``read``, in parts that fit in memory. Rows with the same ``by`` stay together."""
        yield self.read(columns)

    def batches(self, columns: Sequence[Column]) -> Iterator[pd.DataFrame]:
        """As ``read``, some rows at a time in their own order. Texts are categories, which are the
        same in every batch."""
        yield with_categories(self.read(columns), [c.name for c in columns if c.kind == "text"])

    def totals(self, columns: Sequence[Column], of: str) -> pd.DataFrame:
        """The sum of the column ``of``, and the number of ``rows``, by all the other columns."""
        return summed(self.read(columns), of)

    def column(self, position: int, column: Column) -> pd.Series:
        """The cells at a position as ``column`` asks. Blanks to be dropped are still there."""
        raw = self.raw[position]
        self._taken.add(position)
        try:
            values = self._convert(raw, position, column)
        except BadCell as bad:
            same = (
                row
                for row, cell in raw.items()
                if as_text(cell).upper() == as_text(bad.value).upper()
            )
            row = next(same, raw.index[0])
            faulty = unreadable(distinct(raw)[1][:50_000], column.kind)
            others = raw.index[raw.isin(faulty)].difference([row])
            more = f" Rows {listed(others)} cannot be read either." if len(others) else ""
            self.refuse(row, position, f"{bad}{more}")
        series = pd.Series(values, index=raw.index, name=column.name)
        if column.kind in ("rate", "share"):
            series = self._in_decimals(series, position, column)
        self.check(series, position, column)
        return series

    def check(self, series: pd.Series, position: int, column: Column) -> None:
        """Refuse the first value that the column does not allow."""
        for fault, remedy in faults(series, column):
            if fault.any():
                row = series.index[fault.argmax()]
                count = "At least " * (len(series) < self._whole_rows) + f"{fault.sum() - 1:,}"
                more = f" {count} more rows have this." if fault.sum() > 1 else ""
                self.refuse(row, position, f"found {shown(series[row])}. {remedy}{more}")

    def matrix(self, kind: ColumnKind = "number", blanks: Any = "refuse") -> pd.DataFrame:
        """A block of numbers. The first column labels the rows if it is text or repeats the header.

        Rows without labels are numbered from 0, and so are columns without a header.
        """
        if not len(self.raw):
            raise InputError(f"{self.name}: found a header and no rows. Add the numbers under it.")
        if len(rows := sub_headings(self.raw, self.headers)):
            self.note(f"Left out as sub-headings: rows {listed(rows)}.")
            return self._without(rows).matrix(kind, blanks)
        first = [as_text(cell) for cell in self.raw[0]]
        worded = sum(map(is_word, first)) > len(first) / 2
        size = min(len(first), len(self.headers) - 1)
        labelled = worded or (
            self.has_header and size > 0 and first[:size] == self.headers[1:][:size]
        )
        positions = self.chosen or list(range(labelled, len(self.headings)))
        if not positions:
            raise InputError(f"{self.name}: found only text. Give a block of numbers.")
        values = [self.column(p, Column("value", kind, blanks=blanks)) for p in positions]
        return pd.DataFrame(
            np.column_stack(values),
            index=self.column(0, Column("label", "text")).to_list() if labelled else None,
            columns=[self.headers[p] for p in positions] if self.has_header else None,
        )

    def _convert(self, raw: pd.Series, position: int, column: Column) -> Any:
        numeric = column.kind not in ("text", "date", "flag")
        header, options = self.headers[position], self.column_options.get(position, self.options)

        def mark_here() -> str:
            return options.decimal_mark or telling_mark(raw.head(200)) or self.table_mark

        if numeric and (numbers := plain_floats(raw, mark_here)) is not None:
            return numbers
        codes, values = distinct(raw)
        if column.kind == "text":
            return to_texts(values, column).take(codes)
        if column.kind == "flag":
            return to_flags(values)[codes]
        if column.kind == "date":
            days, order = to_dates(values, options, column)
            if order:
                self.note(f"Read the dates in {header} in the order {order}.")
            if not all(is_missing(values[n]) for n in np.flatnonzero(np.isnat(days))):
                self.note(f"Took the dates of zeros or nines in {header} as blank.")
            return days[codes]
        numbers, mark = to_numbers(values, options, lambda: self.table_mark)
        if mark == "comma":
            self.note(f"Read {header} with a decimal comma.")
        return numbers[codes]

    @cached_property
    def table_mark(self) -> str:
        """The decimal mark that the table as a whole shows."""
        cells = self.sample.head(2000).to_numpy(dtype=object).ravel()
        told = telling_mark(cells)
        commas = any(isinstance(c, str) and "," in c and c[-1:].isdigit() for c in cells)
        return told or ("" if commas else self.usual_mark)

    def _in_decimals(self, series: pd.Series, position: int, column: Column) -> pd.Series:
        raw, values, header = self.raw[position], series.to_numpy(), self.headers[position]
        signed = np.zeros(len(raw), bool)
        if raw.dtype.kind not in "fiu" and pd.api.types.infer_dtype(raw) != "floating":
            signed = raw.astype("str").str.contains("%", regex=False, na=False).to_numpy(bool)
        if not len(bare := np.flatnonzero(~signed & ~np.isnan(values))):
            if column.kind == "rate" and signed.any():
                size = series.abs()
                self.rate_units[header] = RateUnit("percent", False, size.max(), size.mean())
            return series
        sizes = np.abs(values[bare])
        row, largest = raw.index[bare[sizes.argmax()]], values[bare[sizes.argmax()]]
        try:
            scale = self.scale(Sizes(largest, (sizes > 1).mean(), sizes.mean()), position, column)
        except BadCell as bad:
            self.refuse(row, position, bad)
        if signed.any() and abs(largest) / scale > 10 * series[signed].abs().max() > 0:
            self.refuse(row, position, f"found {largest:g} among percents. Add its % sign.")
        return pd.Series(np.where(signed, values, values / scale), series.index, name=series.name)

    def scale(self, sizes: Sizes, position: int, column: Column) -> float:
        """What to divide a column of rates or shares by. Notes the unit taken."""
        name, stated = self.headings[position].name, self.headings[position].unit
        options = self.column_options.get(position, self.options)
        unit, reason = column_unit(sizes, column, name, stated, options, self.in_sheet)
        if reason and position not in self.column_options:
            self.note(f"Read {name} in {'decimals' if unit == 'decimal' else unit}, {reason}.")
            # Zeros say nothing of a unit, and a cap stands out by its nature.
            if column.kind == "rate" and column.name != "cap" and sizes.largest:
                assumed = reason.startswith("assumed")
                size = np.abs([sizes.largest, sizes.mean or sizes.largest]) / UNITS[unit]
                self.rate_units[name] = RateUnit(unit, assumed, *size)
        return UNITS[unit]


def summed(frame: pd.DataFrame, of: str) -> pd.DataFrame:
    keys = [name for name in frame if name != of]
    sums = frame.groupby(keys, dropna=False)[of].agg(["sum", "count"])
    return sums.set_axis([of, "rows"], axis=1).query("rows > 0").reset_index()


def with_categories(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Those of the named columns that are there as categories, without sorting them."""
    own = (name for name in names if name in frame and frame[name].dtype != "category")
    return frame.assign(**{n: pd.Categorical.from_codes(*pd.factorize(frame[n])) for n in own})
