"""Files too large for memory, as DuckDB scans them. Paths are always bound parameters."""

import csv
import glob
import hashlib
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import duckdb

from xl_behavior.errors import InputError, listed
from xl_behavior.tables.cells import as_text
from xl_behavior.tables.large_text import LargeText
from xl_behavior.tables.numbers import telling_mark
from xl_behavior.tables.table import Table
from xl_behavior.tables.total_rows import LIKE_A_TOTAL, confirmed

MEMORY_LIMIT = "600MB"
_UNTIDY = re.compile("Expected Number of Columns|state machine|unterminated quote|line size", re.I)
_LABEL = f"'{LIKE_A_TOTAL.pattern}'"
_MOST_TOTALS = 500_000
"""A label on more rows than this is a name."""
_CSV = (
    "read_csv($path, delim = $separator, skip = $skip, columns = $columns, header = false, "
    "auto_detect = false, quote = '\"', escape = '\"', null_padding = true, "
    "compression = 'none', parallel = $parallel)"
)


@dataclass(frozen=True)
class Scan:
    """One file as a relation."""

    file: Path
    """As the user named it."""
    sql: str
    parameters: dict[str, Any]
    fields: Sequence[str]
    """For each of the table's columns, an expression for its text."""
    first_row: int
    left_out: Sequence[int] = ()
    """The numbers of the rows that are totals or footers."""
    notes: Sequence[str] = ()
    skips_blank_rows: bool = False


class Store:
    """A scratch folder and a database in it, both gone with the last table that uses them."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="xl_behavior_"))
        self._connections: list[duckdb.DuckDBPyConnection] = []
        self.tidiers: dict[object, Callable[[], Path]] = {}
        """By a text file's path: makes a copy that DuckDB can parse, should it fail to."""
        weakref.finalize(self, _discard, self._connections, self.folder)

    def connect(self, files: Sequence[Path]) -> duckdb.DuckDBPyConnection:
        """The database. It can read these files and no others, and loads no extension."""
        if not self._connections:
            config: dict[str, Any] = {
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "memory_limit": MEMORY_LIMIT,
                "temp_directory": str(self.folder / "spill"),
            }
            connection = duckdb.connect(config=config)
            paths = [str(file.resolve()) for file in files]
            connection.execute("SET allowed_paths = ?", [paths + [glob.escape(p) for p in paths]])
            connection.execute("SET allowed_directories = ?", [[str(self.folder)]])
            connection.execute("SET enable_external_access = false")
            connection.execute("SET enable_progress_bar = false")
            self._connections.append(connection)
        return self._connections[0]

    def run(self, sql: str, parameters: dict[str, Any], source: str, arrow: bool = False) -> Any:
        """A query's result. A failure is told in the user's terms."""
        try:
            if arrow:
                return self._connections[0].sql(sql).to_arrow_table()
            return self._connections[0].execute(sql, parameters or None)
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.Error as error:
            if _UNTIDY.search(str(error)) and (
                tidy := self.tidiers.pop(parameters.get("path"), None)
            ):
                parameters["path"] = glob.escape(str(tidy()))
                return self.run(sql, parameters, source)
            if parameters.get("parallel") and "quoted new lines" in str(error):
                parameters["parallel"] = False
                return self.run(sql, parameters, source)
            raise InputError(_explained(str(error), source)) from None


def _explained(error: str, source: str) -> str:
    line = re.search(r"Line: (\d+)", error)
    place = f"{source}, line {line[1]}" if line else source
    for sign, problem in (
        ("nvalid unicode", "is not UTF-8. Set encoding, for instance to cp1252."),
        ("quote", "has a quote that is not closed. Fix the line."),
        ("No space", "could not be read, as the disk is full. Free some space for scratch files."),
    ):
        if sign in error:
            return f"{place}: {problem}"
    return f"{place}: cannot be read ({error.splitlines()[0][:150]}). Check the file."


def _discard(connections: list[duckdb.DuckDBPyConnection], folder: Path) -> None:
    for connection in connections:
        connection.close()
    shutil.rmtree(folder, ignore_errors=True)


def text_scan(
    file: Path, head: Table, encoding: str, separator: str, width: int, store: Store
) -> Scan:
    """The scan of a delimited file whose first rows are ``head``."""
    text = LargeText(file, head, encoding, separator, width, store.folder)
    scan = _csv_scan(file, text.path, head, separator, width, text.first_row, text.first_row - 1)
    store.tidiers[scan.parameters["path"]] = text.tidy_copy
    last = text.bare_last_row
    totals = _total_rows(scan, head, store, last) if text.may_have_totals or last else []
    totals = [row for row in totals if row not in text.after_data]
    if named := [*totals, *text.footers]:
        text.notes.append(f"Left out as footers or totals: rows {listed(named)}.")
    return replace(scan, left_out=[*totals, *text.after_data], notes=text.notes)


def copy_scan(file: Path, table: Table, store: Store) -> Scan:
    """The scan of a file that is in memory already, as a small one among large ones is."""
    rows = table.sample.index
    first, width = (int(rows[0]) if len(rows) else 1), len(table.headings)
    cells = table.sample.reindex(range(first, max(rows, default=first) + 1)).astype(object)
    with tempfile.NamedTemporaryFile(
        "w", dir=store.folder, suffix=".csv", delete=False, encoding="utf-8", newline=""
    ) as copy:
        writer = csv.writer(copy, quoting=csv.QUOTE_ALL)
        writer.writerows(map(as_text, row) for row in cells.itertuples(index=False))
    scan = _csv_scan(file, Path(copy.name), table, ",", width, first, 0)
    return replace(scan, fields=[f"f{index}" for index in range(width)])


def _csv_scan(
    file: Path, path: Path, head: Table, separator: str, width: int, first_row: int, skip: int
) -> Scan:
    parameters = {
        "path": glob.escape(str(path)),
        "separator": separator,
        "skip": skip,
        "columns": {f"f{index}": "VARCHAR" for index in range(width)},
        "parallel": True,
    }
    fields = [f"f{index}" for index in head.used_columns]
    return Scan(file, _CSV, parameters, fields, first_row, skips_blank_rows=True)


def _total_rows(scan: Scan, head: Table, store: Store, bare_row: int) -> list[int]:
    """As in memory, but the database sums the rows between the labelled ones."""
    label = " OR ".join(f"regexp_full_match(trim({f}), {_LABEL}, 'i')" for f in scan.fields)
    rows = (
        f"(SELECT *, coalesce({label}, false) OR number = {bare_row} AS labelled FROM "
        f"(SELECT *, row_number() OVER () + {scan.first_row - 1} AS number FROM {scan.sql}))"
    )
    query = f"SELECT number, {', '.join(scan.fields)} FROM {rows} WHERE labelled"
    labelled = store.run(f"{query} LIMIT {_MOST_TOTALS}", scan.parameters, head.name).df()
    if not 0 < len(labelled) < _MOST_TOTALS:
        return []
    parts = []
    for position, field in enumerate(scan.fields):
        comma = (telling_mark(head.sample[position].head(200)) or "point") == "comma"
        digits = f"regexp_replace({field}, '[^0-9{',' if comma else '.'}]', '', 'g')"
        sign = f"CASE WHEN regexp_matches({field}, '[-(\u2212]') THEN -1 ELSE 1 END"
        number = f"{sign} * TRY_CAST(replace({digits}, ',', '.') AS DOUBLE)"
        parts += [f"coalesce(sum({number}), 0)", f"count({number})", f"count({filled([field])})"]
    blocks = store.run(
        f"SELECT block, count(*), {', '.join(parts)} FROM (SELECT *, sum(labelled::INT) OVER "
        f"(ROWS UNBOUNDED PRECEDING) AS block FROM {rows}) "
        f"WHERE NOT labelled AND {filled(scan.fields)} GROUP BY block",
        scan.parameters,
        head.name,
    ).df()
    blocks = blocks.set_index("block")
    above = blocks.reindex(range(len(labelled)), fill_value=0)
    always = blocks.iloc[:, 3::3].sum() == blocks.iloc[:, 0].sum()
    cells = labelled.set_index("number").astype(object)
    return confirmed(cells, above.iloc[:, 1::3], above.iloc[:, 2::3], always)


def filled(fields: Sequence[str]) -> str:
    """An expression that is true if any of the fields has more than spaces, and else NULL."""
    tests = (
        f"CASE WHEN {f} >= '!' OR trim({f}, ' ' || chr(9)) <> '' THEN true END" for f in fields
    )
    return f"coalesce({', '.join(tests)})"


def parquet_scan(file: Path, head: Table, zones: Sequence[str]) -> Scan:
    """The scan of a Parquet file. A time stamp keeps the day that it has in its own zone."""
    path = file.resolve()
    names = [f"f{index}" for index in range(len(zones))]
    picked = ", ".join(
        f"CAST({f'timezone($zone_{name}, {name})' if zone else name} AS VARCHAR) AS {name}"
        for name, zone in zip(names, zones, strict=True)
    )
    sql = f"(SELECT {picked} FROM read_parquet($path) AS file({', '.join(names)}))"
    parameters = {f"zone_{name}": zone for name, zone in zip(names, zones, strict=True) if zone}
    return Scan(
        file,
        sql,
        {"path": glob.escape(str(path)), **parameters},
        [names[i] for i in head.used_columns],
        2,
    )


def digest(scans: Sequence[Scan]) -> str:
    total = hashlib.sha256()
    for scan in scans:
        with scan.file.open("rb") as stream:
            total.update(hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()[:12]
