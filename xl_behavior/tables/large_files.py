"""Files too large for memory, as DuckDB scans them. Paths are always bound parameters."""

import codecs
import csv
import glob
import hashlib
import itertools
import re
import shutil
import tempfile
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from xl_behavior.errors import InputError
from xl_behavior.tables import text_files
from xl_behavior.tables.cells import is_blank
from xl_behavior.tables.layout import footer_length
from xl_behavior.tables.table import Table

MEMORY_LIMIT = "600MB"
_TAIL_BYTES = 50_000


@dataclass(frozen=True)
class Scan:
    """One file as a relation."""

    file: Path
    """As the user named it."""
    path: Path
    """What DuckDB reads: the same file, or an unpacked UTF-8 copy."""
    sql: str
    parameters: dict[str, Any]
    fields: Sequence[str]
    """For each of the table's columns, an expression for its text."""
    first_row: int
    footer_rows: int = 0


class Store:
    """A scratch folder and a database in it, both gone with the last table that uses them."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="xl_behavior_"))
        self._connections: list[duckdb.DuckDBPyConnection] = []
        weakref.finalize(self, _discard, self._connections, self.folder)

    def connect(self, scans: Sequence[Scan]) -> duckdb.DuckDBPyConnection:
        """The database. It can read these files and no others, and loads no extension."""
        if not self._connections:
            config: dict[str, Any] = {
                "autoinstall_known_extensions": False,
                "autoload_known_extensions": False,
                "memory_limit": MEMORY_LIMIT,
                "temp_directory": str(self.folder / "spill"),
            }
            connection = duckdb.connect(config=config)
            paths = [str(scan.path) for scan in scans]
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
            if parameters.get("parallel") and "quoted new lines" in str(error):
                parameters["parallel"] = False
                return self.run(sql, parameters, source)
            raise InputError(_explained(str(error), source)) from None


def _explained(error: str, source: str) -> str:
    line = re.search(r"Line: (\d+)", error)
    place = f"{source}, line {line[1]}" if line else source
    for sign, problem in (
        ("Expected Number of Columns", "has more fields than the header. Put text in quotes."),
        ("nvalid unicode", "is not UTF-8. Set encoding, for instance to cp1252."),
        ("state machine", "has line ends of two kinds, or a stray quote. Save it again."),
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
    path = file.resolve()
    if text_files.is_packed(file) or codecs.lookup(encoding).name not in ("utf-8", "utf-8-sig"):
        path = _plain_copy(file, encoding, head.name, store)
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _TAIL_BYTES))
        lines = stream.read().decode(errors="replace").splitlines()[1:][-50:]
    tail = [next(csv.reader([line], delimiter=separator)) for line in lines if line]
    tail = [row + [""] * (width - len(row)) for row in tail]
    filled = [row for row in tail if not all(map(is_blank, row))]
    footers = footer_length(filled, head.sample.iloc[0].tolist())
    first = next(
        (i for i, row in enumerate(tail) if footers and row is filled[-footers]), len(tail)
    )
    sql = (
        "read_csv($path, delim = $separator, skip = $skip, columns = $columns, header = false, "
        "auto_detect = false, quote = '\"', escape = '\"', null_padding = true, "
        "compression = 'none', parallel = $parallel)"
    )
    parameters = {
        "path": glob.escape(str(path)),
        "separator": separator,
        "skip": int(head.sample.index[0]) - 1,
        "columns": {f"f{index}": "VARCHAR" for index in range(width)},
        "parallel": True,
    }
    fields = [f"f{index}" for index in head.used_columns]
    return Scan(file, path, sql, parameters, fields, int(head.sample.index[0]), len(tail) - first)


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
        path,
        sql,
        {"path": glob.escape(str(path)), **parameters},
        [names[i] for i in head.used_columns],
        2,
    )


def _plain_copy(file: Path, encoding: str, source: str, store: Store) -> Path:
    """DuckDB reads plain UTF-8 fastest, and unpacking here keeps to the limits."""
    decoder = codecs.getincrementaldecoder(encoding)()
    with tempfile.NamedTemporaryFile(dir=store.folder, suffix=".csv", delete=False) as copy:
        try:
            for chunk in itertools.chain(text_files.chunks(file, source), [b""]):
                copy.write(decoder.decode(chunk, final=not chunk).encode())
        except UnicodeError:
            raise InputError(f"{source}: is not all {encoding}. Set encoding.") from None
        except OSError as error:
            raise InputError(
                f"{source}: could not be unpacked ({error.strerror}). Free some space in "
                f"{store.folder.parent}."
            ) from None
    return Path(copy.name)


def digest(scans: Sequence[Scan]) -> str:
    total = hashlib.sha256()
    for scan in scans:
        with scan.file.open("rb") as stream:
            total.update(hashlib.file_digest(stream, "sha256").digest())
    return total.hexdigest()[:12]
