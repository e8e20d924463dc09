"""The columns of large files, read once each and then kept as numbers.

A column of words or dates becomes a number for each row, and a list of its distinct texts. One of
amounts becomes floats, with the text of only those cells that are no plain number.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from xl_behavior import limits, memory
from xl_behavior.arrays import IntArray
from xl_behavior.tables import text_kernels
from xl_behavior.tables.scans import TEXT, Block, Scan, ahead, buffers, plain_numbers
from xl_behavior.tables.scratch import Scratch, Stored

ROW = "row"
MOST_SWEEPS = 8
"""Parts are picked from the blocks if that means no more than so many passes through them all."""


class Field(NamedTuple):
    """A column, and how it is kept."""

    position: int
    mark: str | None = None
    """The decimal mark of amounts, which may be empty. None for texts."""

    @property
    def name(self) -> str:
        return f"{self.position} {self.mark}"

    @property
    def odd(self) -> str:
        """The name of its cells that are no plain number."""
        return f"{self.name} odd"


@dataclass(frozen=True)
class Source:
    """One file of a table."""

    scan: Scan
    places: Sequence[int]
    """Where the file has each of the table's columns."""
    date: str = ""
    """From the file's name, as one more column."""


class Distinct:
    """The distinct texts of a column, numbered as they first come."""

    def __init__(self) -> None:
        self.count, self._known = 0, _room(1, 1)

    @property
    def texts(self) -> pa.Array:
        parts = [None, pa.py_buffer(self._known.offsets), pa.py_buffer(self._known.data)]
        return pa.Array.from_buffers(TEXT, self.count, parts)

    @property
    def cells(self) -> pd.Series:
        """The texts, each under the first row that has it."""
        return self.texts.to_pandas().set_axis(self._known.first_rows[: self.count])

    def number(self, cells: pa.Array, rows: IntArray) -> np.ndarray:
        texts = cells if cells.type == TEXT else cells.cast(TEXT)
        data, offsets = buffers(texts.fill_null("") if texts.null_count else texts)
        known, numbers = self._known, np.empty(len(rows), np.int32)
        count, size = self.count + len(rows), known.offsets[self.count] + offsets[-1] - offsets[0]
        if count > len(known.followers) or size > len(known.data):
            self._known, again = _room(2 * count, 2 * size), np.empty(self.count, np.int32)
            text_kernels.number_texts(
                self._known, 0, known.data, known.offsets, known.first_rows, again
            )
        self.count = text_kernels.number_texts(
            self._known, self.count, data, offsets, rows, numbers
        )
        return numbers


def _room(texts: int, size: int) -> text_kernels.Texts:
    return text_kernels.Texts(
        np.zeros(size, np.uint8),
        np.zeros(texts + 1, np.int64),
        np.zeros(texts, np.int64),
        np.zeros(texts, np.int32),
        np.zeros(2 ** (texts * 3 // 2).bit_length(), np.int32),
    )


class Stage:
    """The rows of some files, one below the other, without the empty ones."""

    def __init__(self, sources: Sequence[Source], scratch: Scratch, name: str) -> None:
        self.sources, self._scratch, self._name = sources, scratch, name
        sizes = [source.scan.last_row - source.scan.first_row + 1 for source in sources]
        limits.check_limit(f"{name}, rows", sum(sizes), limits.ROWS_IN_FILES, "Give fewer.")
        self.starts: list[int] = (sources[0].scan.first_row + np.cumsum([0, *sizes[:-1]])).tolist()
        """Each file's first row, as numbered here."""
        self.distinct: dict[int, Distinct] = {}
        self._rows: list[range | Stored] = []
        self._sizes: list[int] | None = None
        self._columns: dict[Field, list[Stored]] = {}
        self._regrouped: dict[tuple[Field, ...], list[Callable[[], pa.Table]]] = {}

    def __len__(self) -> int:
        return sum(self.load([]))

    def load(self, fields: Sequence[Field]) -> list[int]:
        """Read the fields that are not kept yet, in one pass. Returns the blocks' sizes."""
        new = [field for field in dict.fromkeys(fields) if field not in self._columns]
        if self._sizes is not None and not new:
            return self._sizes
        distinct = {field.position: Distinct() for field in new if field.mark is None}
        columns: dict[Field, list[Stored]] = {field: [] for field in new}
        numbers, sizes = [], []
        for rows, cells in filter(lambda block: len(block[0]), ahead(self._tasks(new))):
            for field, own in zip(new, cells, strict=True):
                if field.mark is None:
                    own = {field.name: distinct[field.position].number(own[field.name], rows)}
                columns[field].append(self._scratch.put(pa.record_batch(own), self._name))
            if self._sizes is None:
                unbroken = range(rows[0], rows[-1] + 1)
                batch = None if len(unbroken) == len(rows) else pa.record_batch({ROW: rows})
                numbers.append(unbroken if batch is None else self._scratch.put(batch, self._name))
            sizes.append(len(rows))
        self._rows, self._sizes = self._rows or numbers, sizes
        self._columns |= columns
        self.distinct |= distinct
        self._scratch.has_free_core.set()
        memory.give_back()
        return sizes

    def _tasks(
        self, fields: Sequence[Field]
    ) -> Iterator[Callable[[], tuple[IntArray, list[dict[str, pa.Array]]]]]:
        for source, start in zip(self.sources, self.starts, strict=True):
            places = [source.places[f.position] for f in fields if f.position < len(source.places)]
            for task in source.scan.tasks(places):
                yield partial(_read, task, source, start, fields)

    def column(self, field: Field) -> Iterator[pa.RecordBatch]:
        """Each block of a loaded field."""
        return (fetch() for fetch in self._columns[field])

    def piece(self, blocks: Sequence[int], fields: Sequence[Field]) -> pa.Table:
        """Some blocks of loaded fields, with the ``ROW`` numbers."""
        tables = []
        for block in blocks:
            rows = self._rows[block]
            own = {ROW: np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows()[0]}
            for batch in (self._columns[field][block]() for field in fields):
                own |= zip(batch.column_names, batch.columns, strict=True)
            tables.append(pa.table(own))
        return pa.concat_tables(tables, promote_options="default")

    def pieces(self, fields: Sequence[Field], size: int) -> Iterator[pa.Table]:
        """All rows in the order of the files, about ``size`` at a time."""
        ends = np.cumsum(self.load(fields))
        for blocks in np.split(np.arange(len(ends)), np.flatnonzero(np.diff(ends // size)) + 1):
            yield from [self.piece(blocks.tolist(), fields)] if len(blocks) else ()

    def parts(
        self, fields: Sequence[Field], key: Field, owners: IntArray, size: int
    ) -> Iterator[pa.Table]:
        """As ``pieces``, with each owner's rows together. ``owners`` is by the key's texts.

        A part is a run of owners. If their rows are in order, it lies in a few blocks. If they are
        scattered over a long history, DuckDB regroups them.
        """
        blocks = range(len(self.load(fields)))
        counts = np.zeros(len(owners), np.int64)
        for batch in self.column(key):
            np.add.at(counts, batch[0].to_numpy(), 1)
        counts = np.bincount(owners, counts).astype(np.int64)
        remedy = "One identifier has too many rows. Check that the right column is named."
        most = counts.max(initial=0)
        limits.check_limit(f"{self._name}, rows in a part", most, limits.ROWS_IN_MEMORY, remedy)
        even = -(-len(self) // max(-(-len(self) // size), 1))
        part_of = ((counts.cumsum() - counts) // max(even, 1)).astype(np.int32)[owners]

        def parts_in(rows: pa.Table | pa.RecordBatch) -> np.ndarray:
            return part_of.take(rows[key.name].to_numpy())

        held = [np.flatnonzero(np.bincount(parts_in(batch))) for batch in self.column(key)]
        if sum(map(len, held)) <= MOST_SWEEPS * len(blocks):
            for part in np.unique(part_of):
                own = (self.piece([block], fields) for block in blocks if part in held[block])
                picked = [rows.filter(parts_in(rows) == part) for rows in own]
                yield pa.concat_tables(picked, promote_options="default")
            return
        if (known := (key, *fields)) not in self._regrouped:
            first = self.piece([0], fields).schema
            types = [pa.field(f.name, TEXT) if f.type == pa.null() else f for f in first]
            schema = pa.schema([*types, ("part", pa.int32())])
            each = (self.piece([block], fields) for block in blocks)
            marked = (rows.append_column("part", [parts_in(rows)]) for rows in each)
            self._regrouped[known] = self._scratch.regrouped(marked, schema, self._name)
        for read in self._regrouped[known]:
            rows = read()
            yield rows.take(np.argsort(rows[ROW].to_numpy(), kind="stable"))


def _read(
    task: Callable[[], Block], source: Source, start: int, fields: Sequence[Field]
) -> tuple[IntArray, list[dict[str, pa.Array]]]:
    rows, columns = task()
    found = []
    for field in fields if len(rows) else ():
        own = field.position < len(source.places)
        cells = columns.pop(0) if own else pa.repeat(pa.scalar(source.date, TEXT), len(rows))
        if field.mark is None:
            found.append({field.name: cells})
        else:
            numbers, odd = plain_numbers(cells, field.mark)
            found.append({field.name: numbers, field.odd: odd})
    return rows + (start - source.scan.first_row), found
