"""A table that stays on disk. DuckDB splits it, and each part is read as any small table is."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import BadCell, is_missing, plain_name
from xl_behavior.tables.columns import Column, to_dates
from xl_behavior.tables.large_files import Scan, Store, digest, filled
from xl_behavior.tables.numbers import read_number, telling_mark
from xl_behavior.tables.options import UNITS, ReadOptions
from xl_behavior.tables.table import Table
from xl_behavior.tables.units import Sizes

PART_ROWS = 2_500_000

_PLAIN_NUMBER = {
    # A number that SQL reads just as we would. Any other goes to the usual reader as text.
    "point": "CASE WHEN NOT contains({0}, '_') THEN TRY_CAST({0} AS DOUBLE) END",
    "comma": (
        "CASE WHEN regexp_full_match({0}, "
        "'-?([0-9]+|[1-9][0-9]{{0,2}}([.][0-9]{{3}})+)(,[0-9]+)?') "
        "THEN CAST(replace(replace({0}, '.', ''), ',', '.') AS DOUBLE) END"
    ),
    "": "CASE WHEN regexp_full_match({0}, '-?[0-9]+') THEN CAST({0} AS DOUBLE) END",
}


@dataclass(frozen=True)
class _Stage:
    """Some columns, copied into the database: text as ``tN``, and plain numbers as ``nN``."""

    name: str
    numeric: dict[int, bool]
    rows: int
    options: dict[int, ReadOptions]
    """By position, with all that must be decided from the whole column settled."""

    @property
    def filled(self) -> str:
        """The query for its rows that are not empty, with their numbers."""
        cells = [f"t{p}" for p in self.numeric] + [f"n{p}" for p in self.numeric if self.numeric[p]]
        return f"SELECT rowid AS number, {', '.join(cells)} FROM {self.name} WHERE filled"


class LargeTable(Table):
    def __init__(self, head: Table, scans: Sequence[Scan], store: Store) -> None:
        vars(self).update(vars(head))
        self._scans, self._store = scans, store
        self._stages: dict[tuple[Any, ...], _Stage] = {}
        self._copies: dict[tuple[Any, ...], tuple[str, int]] = {}
        self._marks: dict[int, str] = {}
        """The decimal mark of each column that shows one only beyond the first rows."""
        self._known: dict[str, int] = {}
        self.file_starts = []
        self._kept: dict[Column, str] = {}
        """For a part of a split table: the text that its rows have."""

    def _only(self, column: Column, text: str, texts: pd.Series) -> Self:
        table = copy.copy(self)
        table._kept = {**self._kept, column: text}
        return table

    def __len__(self) -> int:
        if "rows" not in self._known:
            self._stage({Column("first", "text", blanks="keep"): 0})
        return self._known["rows"]

    def is_blank_column(self, position: int) -> bool:
        if not super().is_blank_column(position):
            return False
        blank = [p for p in range(len(self.headings)) if Table.is_blank_column(self, p)]
        stage = self._stage({Column(str(p), "text"): p for p in blank})
        found = f"SELECT 1 FROM {stage.name} WHERE {filled([f't{position}'])} LIMIT 1"
        return not self._run(found).fetchall()

    def drop_empty_fields(self) -> list[int]:
        kept = super().drop_empty_fields()
        self._scans = [replace(s, fields=[s.fields[p] for p in kept]) for s in self._scans]
        self._stages, self._copies = {}, {}
        return kept

    def texts(self, position: int, whole: bool = False) -> list[str]:
        if not whole and (found := super().texts(position)):
            return found
        stage = self._stage({Column("any", "text"): position})
        rows = self._run(f"SELECT DISTINCT trim(t{position}) FROM {stage.name} ORDER BY 1 LIMIT 50")
        return [text for (text,) in rows.fetchall() if not is_missing(text)]

    def fingerprint(self) -> str:
        return digest(self._scans)

    @property
    def raw(self) -> pd.DataFrame:
        width = len(self.headings)
        what, remedy = f"{self.name}, cells", "This input must be smaller. Give only what it needs."
        limits.check_limit(what, len(self) * width, limits.CELLS_IN_MEMORY, remedy)
        stage = self._stage({Column(str(p), "text"): p for p in range(width)})
        return self._kept_rows(self._all_cells(stage))

    def column(self, position: int, column: Column) -> pd.Series:
        stage = self._stage({column: position})
        self._check_memory(stage)
        self._taken.add(position)
        return self._piece(stage, self._kept_rows(self._all_cells(stage))).column(position, column)

    def _kept_rows(self, raw: pd.DataFrame) -> pd.DataFrame:
        return raw.loc[raw.index.intersection(self.read([]).index)] if self._kept else raw

    def read(self, columns: Sequence[Column]) -> pd.DataFrame:
        stage = self._stage(self.locate([*columns, *self._kept]))
        self._check_memory(stage)
        return pd.concat(self._read_each(columns, stage, self._in_order(stage)))

    def parts(self, columns: Sequence[Column], by: str) -> Iterator[pd.DataFrame]:
        located = self.locate([*columns, *self._kept])
        stage = self._stage(located)
        key = next((position for column, position in located.items() if column.name == by), None)
        if key is None:
            yield self.read(columns)
            return
        yield from self._read_each(columns, stage, self._by_key(stage, key))

    def _in_order(self, stage: _Stage) -> Iterator[pa.Table]:
        for start in range(0, stage.rows, PART_ROWS):
            yield self._run(
                f"{stage.filled} AND rowid BETWEEN {start} AND {start + PART_ROWS - 1}", arrow=True
            )

    def _by_key(self, stage: _Stage, key: int) -> Iterator[pa.Table]:
        """The rows in parts by a hash of one column, written once and read as often as asked."""
        folder = self._store.folder / f"{stage.name}_by_{key}"
        if not folder.exists():
            # Padding is no part of an identifier, so it must not move a row to another part.
            bare = f"replace(replace(replace(t{key}, ' ', ''), chr(9), ''), chr(160), '')"
            count = math.ceil(stage.rows / PART_ROWS)
            part = f"hash({f'n{key}' if stage.numeric[key] else bare}) % {count}"
            self._run(
                f"COPY (SELECT *, {part} AS part FROM ({stage.filled})) TO $folder "
                "(FORMAT parquet, PARTITION_BY (part), COMPRESSION lz4)",
                folder=str(folder),
            )
        texts = [f"t{position}" for position, numeric in stage.numeric.items() if not numeric]
        for directory in sorted(folder.glob("part=*")):
            files = [pq.ParquetFile(path, read_dictionary=texts) for path in directory.iterdir()]
            size = sum(file.metadata.num_rows for file in files)
            remedy = "One identifier has too many rows. Check that the right column is named."
            limits.check_limit(f"{self.name}, rows in a part", size, limits.ROWS_IN_MEMORY, remedy)
            rows = (
                pa.concat_tables([file.read() for file in files])
                .unify_dictionaries()
                .combine_chunks()
            )
            yield rows.take(np.argsort(rows["number"].to_numpy(), kind="stable"))

    def totals(self, columns: Sequence[Column], of: str) -> pd.DataFrame:
        """Summed while scanning, if every value is plain. Otherwise part by part."""
        located = self.locate(columns)
        frames = self._plain_totals(located, of)
        if frames is None:
            stage = self._stage(located)
            keys = [column.name for column in located if column.name != of]
            frames = [
                part.groupby(keys, dropna=False)[of]
                .agg(**{of: "sum", "rows": "count"})
                .reset_index()
                for part in self._read_each(columns, stage, self._in_order(stage))
            ]
        frame = pd.concat(frames)
        sums = frame.groupby(
            [name for name in frame if name not in (of, "rows")], dropna=False
        ).sum()
        return sums.query("rows > 0").reset_index()

    def _plain_totals(self, located: dict[Column, int], of: str) -> list[pd.DataFrame] | None:
        value = next(column for column in located if column.name == of)
        keys = {column: position for column, position in located.items() if column is not value}
        if value.kind != "number" or self._kept or any(scan.left_out for scan in self._scans):
            return None
        groups = []
        for scan in self._scans:
            number = _PLAIN_NUMBER[self._mark(located[value])].format(scan.fields[located[value]])
            picked = ", ".join(f'{scan.fields[p]} AS "{p}"' for p in keys.values())
            groups.append(
                self._run(
                    f"SELECT * EXCLUDE (n), sum(n) AS total, count(*) AS size, count(n) AS plain, "
                    f"min(n) AS low, max(n) AS high FROM (SELECT {picked}, {number} AS n "
                    f"FROM {scan.sql}) GROUP BY ALL",
                    scan,
                ).df()
            )
        found = pd.concat(groups, ignore_index=True)
        low, high = -2e9 if value.low is None else value.low, value.high or 1e99
        if not (found["size"].eq(found.plain) & found.low.ge(low) & found.high.le(high)).all():
            return None
        raw = found.rename(columns=lambda name: int(name) if name.isdigit() else name)
        piece = Table(
            self.name, self.headings, raw.reindex(columns=range(len(self.headings))), self.options
        )
        try:
            typed = {
                column.name: piece.column(p, replace(column, blanks="refuse"))
                for column, p in keys.items()
            }
        except InputError:
            return None  # The slower way names the row.
        for note in piece.notes:
            self.note(note)
        self._known["rows"] = int(found["size"].sum())
        return [pd.DataFrame({**typed, of: found.total, "rows": found["size"]})]

    def _check_memory(self, stage: _Stage) -> None:
        remedy = "This model needs all rows at once. Give fewer, or a sample."
        limits.check_limit(f"{self.name}, rows", stage.rows, limits.ROWS_IN_MEMORY, remedy)

    def _read_each(
        self, columns: Sequence[Column], stage: _Stage, pieces: Iterator[pa.Table]
    ) -> Iterator[pd.DataFrame]:
        located, kept = self.locate([*columns, *self._kept]), 0
        dropped: dict[str, list[pd.Index]] = {c.name: [] for c in located if c.blanks == "drop"}
        for raw in (self._cells(stage, rows) for rows in pieces):
            if len(raw):
                frame = self._piece(stage, raw).convert(located)
                del raw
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

    def _piece(self, stage: _Stage, raw: pd.DataFrame) -> Table:
        piece = Table(self.name, self.headings, raw, self.options)
        piece.in_sheet, piece.file_starts = False, self.file_starts
        piece.usual_mark, piece.column_options = "", stage.options
        piece.notes, piece.rate_units = self.notes, self.rate_units
        return piece

    def _all_cells(self, stage: _Stage) -> pd.DataFrame:
        return self._cells(stage, self._run(stage.filled, arrow=True))

    def _cells(self, stage: _Stage, found: pa.Table) -> pd.DataFrame:
        """Staged rows as raw cells, under their row numbers."""
        index = pd.Index(found["number"].to_numpy() + self._scans[0].first_row)
        cells = {}
        for position in range(len(self.headings)):
            if position not in stage.numeric:
                cells[position] = pd.Series(np.broadcast_to(False, len(index)), index, copy=False)
                continue
            texts = found[f"t{position}"]
            series = texts.to_pandas().set_axis(index)
            if stage.numeric[position]:
                numbers = pd.Series(found[f"n{position}"].to_numpy(), index)
                plain = texts.null_count == len(texts)
                series = numbers if plain else numbers.astype(object).where(series.isna(), series)
            cells[position] = series
        return pd.DataFrame(cells, copy=False)

    def _mark(self, position: int) -> str:
        return (
            self.options.decimal_mark
            or self._marks.get(position)
            or telling_mark(self.sample[position].head(2000))
            or self.table_mark
        )

    def _stage(self, located: dict[Column, int]) -> _Stage:
        key = (*located.items(), repr(self.options))
        if key not in self._stages:
            worded = {p for column, p in located.items() if column.kind in ("text", "date", "flag")}
            numeric = {position: position not in worded for position in located.values()}
            name, rows = self._copy(numeric)
            for p in numeric:
                if numeric[p] and not telling_mark(self.sample[p].head(2000)):
                    self._marks[p] = telling_mark(self._distinct(name, p)) or self._marks.get(p, "")
            name, rows = self._copy(numeric)
            options = {
                p: self._settle(name, p, column, numeric[p]) for column, p in located.items()
            }
            self._stages[key] = _Stage(name, numeric, rows, options)
        return self._stages[key]

    def _distinct(self, stage: str, position: int) -> list[str]:
        query = f"SELECT DISTINCT t{position} FROM {stage} WHERE t{position} IS NOT NULL"
        return [text for (text,) in self._run(f"{query} LIMIT 200000").fetchall()]

    def _copy(self, numeric: dict[int, bool]) -> tuple[str, int]:
        """The name and rows of the columns' copy, which is made once for each way to read them."""
        key = tuple((p, self._mark(p) if numeric[p] else None) for p in numeric)
        if key not in self._copies:
            name = f"stage{len(self._copies)}"
            self._copies[key] = name, self._copy_in(name, numeric)
        return self._copies[key]

    def _copy_in(self, name: str, numeric: dict[int, bool]) -> int:
        """Copy columns into the database, and return the number of rows there."""
        fields = "".join(f", t{p} VARCHAR" + f", n{p} DOUBLE" * numeric[p] for p in numeric)
        self._run(f"CREATE OR REPLACE TABLE {name} (filled BOOLEAN{fields})")
        starts, rows = [], 0
        for scan in self._scans:
            own = [field for field in scan.fields if field.startswith("f")]
            inner = [f"{filled(own) if scan.skips_blank_rows else 'true'} AS filled"]
            outer = ["filled"]
            for p, is_number in numeric.items():
                inner.append(f"{scan.fields[p]} AS t{p}")
                if is_number:
                    inner.append(f"{_PLAIN_NUMBER[self._mark(p)].format(scan.fields[p])} AS n{p}")
                    plain = f"abs(n{p}) < 1e100"
                    outer += [
                        f"CASE WHEN {plain} THEN NULL ELSE t{p} END",
                        f"CASE WHEN {plain} THEN n{p} END",
                    ]
                else:
                    outer.append(f"t{p}")
            select = f"SELECT {', '.join(outer)} FROM (SELECT {', '.join(inner)} FROM {scan.sql})"
            starts.append((rows + self._scans[0].first_row, scan.file.name, scan.first_row))
            left_out = [row - scan.first_row + rows for row in scan.left_out]
            rows += self._run(f"INSERT INTO {name} {select}", scan).fetchall()[0][0]
            limits.check_limit(f"{self.name}, rows", rows, limits.ROWS_IN_FILES, "Give fewer.")
            if left_out:
                self._run(
                    f"DELETE FROM {name} WHERE rowid IN (SELECT unnest($rows))", rows=left_out
                )
        self.file_starts[:] = starts if len(starts) > 1 else []
        self._known["rows"] = self._run(f"SELECT count(filled) FROM {name}").fetchall()[0][0]
        return rows

    def _settle(self, stage: str, position: int, column: Column, numeric: bool) -> ReadOptions:
        """Decide from the whole column what no single part could: date order, mark and unit."""
        options = self.options
        try:
            if column.kind == "date":
                _, order = to_dates(self._distinct(stage, position), options, column)
                return replace(options, date_order=order or options.date_order)
            if numeric:
                options = replace(options, decimal_mark=self._mark(position))
                first = self.sample[position].head(2000)
                if "comma" in (self._marks.get(position), telling_mark(first)):
                    self.note(f"Read {self.headers[position]} with a decimal comma.")
            if column.kind in ("rate", "share") and (
                sizes := self._sizes(stage, position, options.decimal_mark)
            ):
                scale = self.scale(sizes, position, column)
                unit = next(unit for unit in UNITS if UNITS[unit] == scale)
                options = replace(options, unit={plain_name(column.name): unit})
        except BadCell as bad:
            field = f"t{position}" if isinstance(bad.value, str) else f"n{position}"
            first = f"SELECT min(rowid) FROM {stage} WHERE {field} = $value"
            row = self._run(first, value=bad.value).fetchall()[0][0] or 0
            self.refuse(row + self._scans[0].first_row, position, bad)
        return options

    def _sizes(self, stage: str, position: int, mark: str) -> Sizes | None:
        """Of the values without a percent sign, whether or not SQL could read them."""
        n, t = f"n{position}", f"t{position}"
        plain = f"arg_max({n}, abs({n})), count({n}), count_if(abs({n}) > 1), sum(abs({n}))"
        (found,) = self._run(f"SELECT {plain} FROM {stage}").fetchall()
        largest, count, above, total = (value or 0 for value in found)
        odd = f"SELECT {t}, count(*) FROM {stage} WHERE NOT contains({t}, '%') GROUP BY 1"
        for text, times in self._run(f"{odd} LIMIT 200000").fetchall():
            if not is_missing(text):
                number = read_number(text, mark)
                largest = max(largest, number, key=abs)
                count, above = count + times, above + times * (abs(number) > 1)
                total += times * abs(number)
        return Sizes(largest, above / count, total / count) if count else None

    def _run(self, sql: str, scan: Scan | None = None, arrow: bool = False, **values: Any) -> Any:
        source = f"{self.name}, {scan.file.name}" if scan and len(self._scans) > 1 else self.name
        return self._store.run(sql, scan.parameters if scan else values, source, arrow)
