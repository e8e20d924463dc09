"""A file as blocks of Arrow columns. Delimited text has a module of its own."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from xl_behavior.arrays import IntArray
from xl_behavior.errors import InputError
from xl_behavior.tables import text_kernels
from xl_behavior.tables.cells import as_text
from xl_behavior.tables.table import Table

T = TypeVar("T")
TEXT = pa.large_string()
_THREADS = min(os.cpu_count() or 1, 4)
_PARQUET_ROWS = 2**17
_GROUPED = r"([0-9]+|[1-9][0-9]{{0,2}}([{}][0-9]{{3}})+)([{}][0-9]*)?"
_MARK_BYTES = {"point": ord("."), "comma": ord(",")}
_PLAIN_NUMBER = {
    "point": f"^[-+]?{_GROUPED.format(',', '.')}([eE][-+]?[0-9]{{1,3}})?$",
    "comma": f"^[-+]?{_GROUPED.format('.', ',')}$",
    "": "^[-+]?[0-9]+$",
}


class Block(NamedTuple):
    """Some rows, under their numbers in the file. A cell is ``TEXT``, a number, or null."""

    rows: IntArray
    columns: list[pa.Array]


class Scan(Protocol):
    file: Path
    first_row: int
    last_row: int
    notes: list[str]

    def tasks(self, positions: Sequence[int]) -> Iterator[Callable[[], Block]]:
        """For each block in turn, what reads these columns of the file's table, on any thread."""


def ahead(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """The tasks' results in order, while the next few are worked on."""
    with ThreadPoolExecutor(_THREADS) as pool:
        running: deque[Future[T]] = deque()
        for task in tasks:
            running.append(pool.submit(task))
            if len(running) > 2 * _THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def one_ahead(items: Iterator[T]) -> Iterator[T]:
    """After the first, each item is made on a thread while the one before is used."""
    with ThreadPoolExecutor(1) as pool:
        item = next(items, None)
        while item is not None:
            coming = pool.submit(next, items, None)
            yield item
            item = coming.result()


def buffers(texts: pa.Array) -> tuple[np.ndarray, IntArray]:
    """The bytes of texts, and where in them each begins. One more offset ends the last."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
    return np.frombuffer(data or b"", np.uint8), starts


def plain_numbers(cells: pa.Array, mark: str) -> tuple[pa.Array, pa.Array]:
    """The numbers that Arrow reads just as we would, and the other cells as text."""
    numbers = _at_once(cells, mark)
    if numbers is None:
        bare = pc.ascii_trim_whitespace(cells)
        bare = pc.if_else(pc.match_substring_regex(bare, _PLAIN_NUMBER[mark]), bare, None)
        bare = pc.replace_substring(bare, "." if mark == "comma" else ",", "")
        numbers = pc.replace_substring(bare, ",", ".").cast(pa.float64())
    values = numbers.to_numpy(zero_copy_only=False)
    if (
        numbers.null_count == cells.null_count == 0
        and -1e100 < values.min() <= values.max() < 1e100
    ):
        return numbers, pa.nulls(len(cells))
    plain = np.abs(values) < 1e100
    if np.count_nonzero(plain) == len(cells) - cells.null_count:
        return numbers, pa.nulls(len(cells))
    return pc.if_else(plain, numbers, None), pc.if_else(plain, None, cells.cast(TEXT))


def _at_once(cells: pa.Array, mark: str) -> pa.Array | None:
    """Short decimals are read by a kernel, in about half of Arrow's time."""
    if cells.type == TEXT and not cells.null_count:
        values = np.empty(len(cells))
        if text_kernels.read_decimals(*buffers(cells), _MARK_BYTES.get(mark, -1), values):
            return pa.array(values)
    if cells.type == TEXT and mark != "point":
        data = buffers(cells)[0]
        if (data == ord(".")).any():
            return None
        if mark:
            pointed = pa.py_buffer(data - np.uint8(ord(",") - ord(".") + 256) * (data == ord(",")))
            parts = [*cells.buffers()[:2], pointed]
            cells = pa.Array.from_buffers(TEXT, len(cells), parts, offset=cells.offset)
    try:
        return cells.cast(pa.float64(), safe=False)
    except pa.ArrowInvalid:
        return None


class SmallScan:
    """A file that is in memory already, as a small one among large ones is."""

    def __init__(self, file: Path, table: Table) -> None:
        self.file, self._cells = file, table.sample
        self.notes: list[str] = []
        self.first_row = min(self._cells.index, default=1)
        self.last_row = max(self._cells.index, default=1)

    def tasks(self, positions: Sequence[int]) -> Iterator[Callable[[], Block]]:
        columns = [pa.array([as_text(c) or None for c in self._cells[p]], TEXT) for p in positions]
        yield partial(Block, self._cells.index.to_numpy(np.int64), columns)


class ParquetScan:
    """A Parquet file. A time stamp keeps the day that it has in its own zone."""

    def __init__(self, file: Path, head: Table) -> None:
        self.file, self._head, self.first_row = file, head, 2
        self.notes: list[str] = []
        with file.open("rb") as stream:
            self.last_row = 1 + pq.read_metadata(stream).num_rows

    def tasks(self, positions: Sequence[int]) -> Iterator[Callable[[], Block]]:
        fields, row = [self._head.used_columns[p] for p in positions], self.first_row
        try:
            with self.file.open("rb") as stream:
                file = pq.ParquetFile(stream, pre_buffer=False)
                names = file.schema_arrow.names
                # Columns are asked for by name, which only works if no two share one.
                wanted = [names[f] for f in fields] if len(set(names)) == len(names) else None
                for batch in file.iter_batches(_PARQUET_ROWS, columns=wanted and list(set(wanted))):
                    columns = [batch.column(key) for key in (fields if wanted is None else wanted)]
                    yield partial(self._block, np.arange(row, row + len(batch)), columns)
                    row += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self._head.name}: cannot be read as Parquet ({error}). Get a new copy."
            ) from None

    @staticmethod
    def _block(rows: IntArray, columns: list[pa.Array]) -> Block:
        return Block(rows, [_text_or_number(column) for column in columns])


def _text_or_number(cells: pa.Array) -> pa.Array:
    kind = cells.type
    if pa.types.is_dictionary(kind):
        return _text_or_number(cells.dictionary).take(cells.indices)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By its shortest digits, a narrow 0.1 is 0.1.
        numbers = cells if kind == pa.float64() else cells.cast(TEXT).cast(pa.float64())
        return pc.if_else(pc.is_nan(numbers), None, numbers)
    if pa.types.is_integer(kind):
        return cells
    if kind in (pa.string(), TEXT, pa.null()):
        return cells.cast(TEXT)
    coded = cells.dictionary_encode()
    return pa.array(list(map(as_text, coded.dictionary.to_pandas())), TEXT).take(coded.indices)
