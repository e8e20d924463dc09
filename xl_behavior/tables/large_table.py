"""A table that stays on disk. It is read in pieces, each by the rules of any small table."""

import copy
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xl_behavior import limits
from xl_behavior.errors import InputError, Problems
from xl_behavior.tables.cells import BadCell, is_missing, plain_name
from xl_behavior.tables.columns import Column
from xl_behavior.tables.numbers import read_number, telling_mark
from xl_behavior.tables.options import UNITS, ReadOptions
from xl_behavior.tables.scans import one_ahead
from xl_behavior.tables.staging import ROW, Field, Stage
from xl_behavior.tables.table import Table, summed
from xl_behavior.tables.units import Sizes

PART_ROWS = 2_500_000
_BATCHES_A_PART = 5
_MOST_ODD_TEXTS = 200_000
"""So many of a column's cells that are no plain number are enough to tell its mark and unit."""


@dataclass(frozen=True)
class _Reading:
    """Columns, with all that must be decided from the whole of each."""

    located: dict[Column, int]
    fields: dict[Column, Field]
    options: dict[int, ReadOptions]


class LargeTable(Table):
    def __init__(self, head: Table, stage: Stage, digest: Callable[[], str]) -> None:
        vars(self).update(vars(head))
        self._stage, self._digest = stage, digest
        self._places = list(range(len(self.headings)))
        """Each column's position in the stage."""
        self._readings: dict[tuple[Any, ...], _Reading] = {}
        self._meanings: dict[tuple[Any, ...], Any] = {}
        self._first_marks: dict[int, str] = {}
        self._marks: dict[int, str] = {}
        """The decimal mark of each column that shows one only beyond the first rows."""
        self._kept: dict[Column, str] = {}
        """For a part of a split table: the text that its rows have."""
        starts = zip(stage.starts, (source.scan for source in stage.sources), strict=True)
        self.file_starts = [(start, scan.file.name, scan.first_row) for start, scan in starts]
        self.file_starts *= len(stage.sources) > 1

    def _only(self, column: Column, text: str, texts: pd.Series) -> Self:
        table = copy.copy(self)
        table._kept = {**self._kept, column: text}
        return table

    def __len__(self) -> int:
        return len(self._stage)

    def _distinct(self, position: int) -> pd.Series:
        self._stage.load([Field(self._places[position])])
        return self._stage.distinct[self._places[position]].cells

    def is_blank_column(self, position: int) -> bool:
        if not super().is_blank_column(position):
            return False
        blank = (p for p in range(len(self.headings)) if Table.is_blank_column(self, p))
        self._stage.load([Field(self._places[p]) for p in blank])
        return bool((self._distinct(position).str.strip() == "").all())

    def drop_empty_fields(self) -> list[int]:
        kept = super().drop_empty_fields()
        self._places, self._readings, self._meanings = [self._places[p] for p in kept], {}, {}
        return kept

    def texts(self, position: int, whole: bool = False) -> list[str]:
        if not whole and (found := super().texts(position)):
            return found
        texts = self._distinct(position).str.strip().drop_duplicates().sort_values()
        return [text for text in texts.head(60) if not is_missing(text)][:50]

    def fingerprint(self) -> str:
        return self._digest()

    @property
    def raw(self) -> pd.DataFrame:
        fields = [Field(place) for place in self._places]
        what, remedy = f"{self.name}, cells", "This input must be smaller. Give only what it needs."
        limits.check_limit(what, len(self) * len(fields), limits.CELLS_IN_MEMORY, remedy)
        rows = self._all_rows(fields)
        texts = (self._stage.distinct[f.position].texts.take(rows[f.name]) for f in fields)
        cells = (pc.if_else(pc.equal(own, ""), None, own).to_pandas() for own in texts)
        return pd.DataFrame(dict(enumerate(cells))).set_axis(rows[ROW].to_numpy())

    def column(self, position: int, column: Column) -> pd.Series:
        reading = self._reading({column: position})
        self._check_memory()
        self._taken.add(position)
        rows = self._all_rows(list(reading.fields.values()))
        return self._converted(reading, rows, coded=False)[column.name]

    def _all_rows(self, fields: Sequence[Field]) -> pa.Table:
        rows = self._stage.piece(range(len(self._stage.load(fields))), fields)
        if self._kept:
            return rows.filter(np.isin(rows[ROW].to_numpy(), self.read([]).index))
        return rows

    def read(self, columns: Sequence[Column]) -> pd.DataFrame:
        self._reading(self.locate([*columns, *self._kept]))
        self._check_memory()
        return pd.concat(self._frames(columns, PART_ROWS))

    def batches(self, columns: Sequence[Column]) -> Iterator[pd.DataFrame]:
        return one_ahead(self._frames(columns, PART_ROWS // _BATCHES_A_PART, coded=True))

    def parts(self, columns: Sequence[Column], by: str) -> Iterator[pd.DataFrame]:
        located = self.locate([*columns, *self._kept])
        key = next((c for c in located if c.name == by and c.kind == "text"), None)
        yield from [self.read(columns)] if key is None else self._frames(columns, PART_ROWS, key)

    def totals(self, columns: Sequence[Column], of: str) -> pd.DataFrame:
        frame = pd.concat(summed(batch, of) for batch in self.batches(columns))
        keys = [name for name in frame if name not in (of, "rows")]
        frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), "str"))
        return frame.groupby(keys, dropna=False).sum().reset_index()

    def _check_memory(self) -> None:
        remedy = "This model needs all rows at once. Give fewer, or a sample."
        limits.check_limit(f"{self.name}, rows", len(self), limits.ROWS_IN_MEMORY, remedy)

    def _frames(
        self, columns: Sequence[Column], size: int, key: Column | None = None, coded: bool = False
    ) -> Iterator[pd.DataFrame]:
        located, kept = self.locate([*columns, *self._kept]), 0
        reading = self._reading(located)
        fields = list(dict.fromkeys(reading.fields.values()))
        if key is None:
            pieces = self._stage.pieces(fields, size)
        else:
            owners = self._meaning(located[key], key).codes.astype(np.int64) + 1
            pieces = self._stage.parts(fields, reading.fields[key], owners, size)
        dropped: dict[str, list[pd.Index]] = {c.name: [] for c in located if c.blanks == "drop"}
        for frame in map(partial(self._converted, reading, coded=coded), pieces):
            for column, text in self._kept.items():
                frame = frame[frame[column.name] == text].drop(columns=column.name)
            for name, rows in dropped.items():
                if (blank := frame[name].isna()).any():
                    rows.append(frame.index[blank])
                    frame = frame[~blank]
            kept += len(frame)
            if len(frame):
                yield frame
        for name, rows in dropped.items():
            if rows:
                self._note_blanks(name, np.sort(np.concatenate(rows)))
        if not kept:
            raise InputError(f"{self.name}: no row has all the values needed. Fill them in.")

    def _converted(self, reading: _Reading, rows: pa.Table, coded: bool) -> pd.DataFrame:
        """Amounts are converted as in any table. Texts, dates and flags are only looked up."""
        index, problems, result = _index(rows[ROW]), Problems(), {}
        for column, position in reading.located.items():
            field = reading.fields[column]
            with problems.gathering():
                if field.mark is None:
                    meanings = self._meaning(position, column)
                    found = _looked_up(meanings, rows[field.name], coded)
                    result[column.name] = pd.Series(found, index, copy=False)
                    if column.blanks == "refuse" and pd.isna(meanings).any():
                        cells = result[column.name]
                        self._piece(position, cells).check(cells, position, column)
                    continue
                cells = pd.Series(rows[field.name].to_numpy(), index, copy=False)
                if (odd := rows[field.odd]).null_count < len(odd):
                    texts = odd.to_pandas().set_axis(index)
                    cells = cells.astype(object).where(texts.isna(), texts)
                piece = self._piece(position, cells)
                piece.column_options = reading.options
                result[column.name] = piece.column(position, column)
        problems.raise_any()
        return pd.DataFrame(result, copy=False)

    def _meaning(self, position: int, column: Column) -> Any:
        """What each distinct text of a column stands for. Words are a ``Categorical``."""
        key = (position, column, repr(self.options))
        if key not in self._meanings:
            piece = self._piece(position, self._distinct(position))
            values = piece.column(position, replace(column, blanks="keep"))
            if column.kind == "text":
                self._meanings[key] = pd.Categorical.from_codes(*pd.factorize(values.array))
            else:
                self._meanings[key] = values.to_numpy()
        return self._meanings[key]

    def _piece(self, position: int, cells: pd.Series) -> Table:
        """A small table of some cells, which notes and refuses in this one's name."""
        unread = pd.Series(np.broadcast_to(False, len(cells)), cells.index, copy=False)
        raw = dict.fromkeys(range(len(self.headings)), unread) | {position: cells}
        piece = Table(self.name, self.headings, pd.DataFrame(raw, copy=False), self.options)
        piece.in_sheet, piece.file_starts, piece.usual_mark = False, self.file_starts, ""
        piece.notes, piece.rate_units, piece._whole_rows = self.notes, self.rate_units, len(self)
        return piece

    def _field(self, position: int, column: Column) -> Field:
        if column.kind in ("text", "date", "flag"):
            return Field(self._places[position])
        told = self._marks.get(position) or self._first_mark(position) or self.table_mark
        return Field(self._places[position], self.options.decimal_mark or told)

    def _first_mark(self, position: int) -> str:
        if (place := self._places[position]) not in self._first_marks:
            self._first_marks[place] = telling_mark(self.sample[position].head(2000))
        return self._first_marks[place]

    def _reading(self, located: dict[Column, int]) -> _Reading:
        key = (*located.items(), repr(self.options))
        if key not in self._readings:
            fields = {column: self._field(p, column) for column, p in located.items()}
            self._stage.load(list(fields.values()))
            amounts = {c: p for c, p in located.items() if fields[c].mark is not None}
            for column, p in amounts.items():
                if not self._first_mark(p):
                    late = telling_mark(self._odd_texts(fields[column]).index)
                    if late and self._marks.setdefault(p, late):
                        fields[column] = self._field(p, column)
            self._stage.load(list(fields.values()))
            options = {p: self._settle(p, column, fields[column]) for column, p in amounts.items()}
            self._readings[key] = _Reading(located, fields, options)
        return self._readings[key]

    def _settle(self, position: int, column: Column, field: Field) -> ReadOptions:
        """Decide from the whole column what no single piece could: its mark and its unit."""
        options = replace(self.options, decimal_mark=field.mark or "")
        if "comma" in (self._marks.get(position), self._first_mark(position)):
            self.note(f"Read {self.headers[position]} with a decimal comma.")
        try:
            if column.kind in ("rate", "share") and (sizes := self._sizes(field)):
                scale = self.scale(sizes, position, column)
                unit = next(unit for unit in UNITS if UNITS[unit] == scale)
                options = replace(options, unit={plain_name(column.name): unit})
        except BadCell as bad:
            name = field.odd if isinstance(bad.value, str) else field.name
            pieces = self._stage.pieces([field], PART_ROWS)
            rows = (own[ROW].filter(pc.equal(own[name], bad.value)) for own in pieces)
            first = next((own[0].as_py() for own in rows if len(own)), self.sample.index[0])
            self.refuse(first, position, bad)
        return options

    def _odd_texts(self, field: Field) -> pd.Series:
        """How often each cell that is no plain number occurs."""
        counts: Counter[str] = Counter()
        for batch in self._stage.column(field):
            if (odd := batch[field.odd]).null_count < len(odd) and len(counts) < _MOST_ODD_TEXTS:
                found = odd.drop_null().value_counts()
                counts.update(dict(zip(*(own.to_pylist() for own in found.flatten()), strict=True)))
        return pd.Series(counts, dtype=int)

    def _sizes(self, field: Field) -> Sizes | None:
        """Of the values without a percent sign, whether or not they are plain."""
        largest, count, above, total = 0.0, 0, 0, 0.0
        odd = [(t, n) for t, n in self._odd_texts(field).items() if not ("%" in t or is_missing(t))]
        read = np.array([read_number(text, field.mark or "") for text, _ in odd])
        plain = (batch[field.name].drop_null().to_numpy() for batch in self._stage.column(field))
        for numbers in chain(plain, [read.repeat([times for _, times in odd])] if odd else []):
            if len(sizes := np.abs(numbers)):
                largest = max(largest, float(numbers[sizes.argmax()]), key=abs)
                count, above, total = (
                    count + len(sizes),
                    above + (sizes > 1).sum(),
                    total + sizes.sum(),
                )
        return Sizes(largest, above / count, total / count) if count else None


def _index(rows: pa.ChunkedArray) -> pd.Index:
    """From row numbers, which rise."""
    if len(rows) and rows[-1].as_py() - (first := rows[0].as_py()) == len(rows) - 1:
        return pd.RangeIndex(first, first + len(rows))
    return pd.Index(rows.to_numpy(), copy=False)


def _looked_up(meanings: Any, numbers: pa.ChunkedArray, coded: bool) -> Any:
    """Block by block, which spares a copy of all the numbers."""
    if not isinstance(meanings, pd.Categorical):
        found, start = np.empty(len(numbers), meanings.dtype), 0
        for block in numbers.chunks:
            meanings.take(block.to_numpy(), out=found[start : start + len(block)], mode="clip")
            start += len(block)
        return found
    codes = _looked_up(meanings.codes, numbers, coded)
    if coded:
        return pd.Categorical.from_codes(codes, dtype=meanings.dtype, validate=False)
    return meanings.categories.array.take(codes, allow_fill=True)
