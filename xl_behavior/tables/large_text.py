"""A large text file in blocks of whole rows, split into Arrow columns as a small file is split."""

import codecs
import io
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xl_behavior.arrays import BoolArray
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import row_kernels, text_files, text_kernels
from xl_behavior.tables.cells import Rows, is_blank
from xl_behavior.tables.large_totals import total_rows
from xl_behavior.tables.layout import footer_length
from xl_behavior.tables.scans import TEXT, Block, ahead, buffers
from xl_behavior.tables.scratch import CHANGED, Scratch, version
from xl_behavior.tables.table import Table
from xl_behavior.tables.total_rows import ends_in_bare_numbers

BLOCK_BYTES = 2**22
_LONGEST_ROW = 2**25
_TAIL_ROWS = 200


class _Span(NamedTuple):
    """The bytes of some whole rows."""

    start: int
    stop: int
    rows: range
    may_have_totals: bool


class TextScan:
    """Looks through the file once on opening, for its blocks, footers and totals."""

    def __init__(
        self, file: Path, head: Table, encoding: str, separator: str, width: int, scratch: Scratch
    ) -> None:
        self.file, self._path, self._name = file, file.resolve(), head.name
        self._separator, self._width, self._fields = separator, width, list(head.used_columns)
        self.first_row, self._totals = int(head.sample.index[0]), np.zeros(0, np.int64)
        self.notes: list[str] = []
        self._spans = self._decoded_spans(encoding, not head.options.encoding, scratch)
        end = self._spans[-1].rows.stop
        footers, bare_row = self._footers(range(max(end - _TAIL_ROWS, self.first_row), end), head)
        self._spans = self._within(range(self.first_row, min(footers, default=end)))
        self.last_row = end - 1
        every = range(len(self._fields))
        if suspects := [s for s in self._spans if s.may_have_totals or bare_row in s.rows]:
            labelled = (partial(self._block, span, every) for span in suspects)
            self._totals = np.array(total_rows(labelled, self.tasks(every), bare_row, head), int)
        if named := [*self._totals, *footers]:
            self.notes.append(f"Left out as footers or totals: rows {listed(named)}.")

    def tasks(self, positions: Sequence[int]) -> Iterator[Callable[[], Block]]:
        return (partial(self._block, span, positions) for span in self._spans)

    def _decoded_spans(self, encoding: str, guessed: bool, scratch: Scratch) -> list[_Span]:
        """Of the file itself if it is plain UTF-8, and else of a copy that is."""
        plain = not text_files.is_packed(self._path)
        if plain and codecs.lookup(encoding).name.startswith("utf-8"):
            try:
                return list(self._survey())
            except UnicodeError:
                pass
        if encoding == "utf-8" and guessed:
            # The first letters beyond ASCII tell, however far down they are.
            chunks = text_files.chunks(self._path, self._name)
            first = next((chunk for chunk in chunks if not chunk.isascii()), b"")
            if (encoding := text_files.find_encoding(first, whole=False)) != "utf-8":
                self.notes.append(text_files.GUESSED.format(encoding))
        decoder, lines = codecs.getincrementaldecoder(encoding)(), 1
        with scratch.writing(self._name), (copy := scratch.new_path()).open("wb") as stream:
            for chunk in itertools.chain(text_files.chunks(self._path, self._name), [b""]):
                try:
                    stream.write(decoder.decode(chunk, final=not chunk).encode())
                except UnicodeError as error:
                    lines += chunk.count(b"\n", 0, getattr(error, "start", 0))
                    raise text_files.undecodable(self._name, lines, encoding) from None
                lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
        self._path = copy
        return list(self._survey())

    def _survey(self) -> Iterator[_Span]:
        self._version, row = version(self._path), 1
        for start, stop, rows, may_have_totals in ahead(self._glances()):
            yield _Span(start, stop, range(row, row := row + rows), may_have_totals)

    def _glances(self) -> Iterator[Callable[[], tuple[int, int, int, bool]]]:
        """Cuts the file after whole rows. Each task gives a block's start, stop and ``glance``."""
        start = len(codecs.BOM_UTF8) * (self._read(0, 3) == codecs.BOM_UTF8)
        size = BLOCK_BYTES
        while data := self._read(start, start + size):
            last = len(data) < size
            # A return at the end may have its feed in the next block.
            end = data.rfind(b"\n") + 1
            end = max(end, data.rfind(b"\r", end, -1) + 1)
            if last and end < len(data):
                data += b"\n"
                end = len(data)
            rows, whole = 0, np.frombuffer(data, np.uint8, end)
            if b'"' in data:
                rows, end = row_kernels.whole_rows(whole, ord(self._separator), end)
            if rows < 0 or (end == 0 and (last or size > _LONGEST_ROW)):
                self._refuse_quotes()
            if not data.isascii():
                data[:end].decode()
            if end:
                yield partial(_glance, whole[:end], start, rows)
            start, size = start + end, BLOCK_BYTES if end else 2 * size

    def _read(self, start: int, stop: int) -> bytes:
        try:
            with self._path.open("rb") as stream:
                if version(self._path) != self._version:
                    raise InputError(f"{self._name}: {CHANGED}")
                stream.seek(start)
                return stream.read(stop - start)
        except OSError as error:
            raise InputError(f"{self._name}: cannot be read ({error}). Check the file.") from None

    def _refuse_quotes(self) -> NoReturn:
        with self._path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            lines = iter(partial(stream.readline, _LONGEST_ROW), "")
            deque(text_files.each_row(lines, self._separator, self._name), 0)
        raise InputError(f"{self._name}: has a row of over 32 MB. Check its line ends.")

    def _within(self, rows: range) -> list[_Span]:
        """The spans, cut to these rows."""

        def offset(span: _Span, row: int) -> int:
            if row in (span.rows.start, span.rows.stop):
                return span.start if row == span.rows.start else span.stop
            data = np.frombuffer(self._read(span.start, span.stop), np.uint8)
            before = row - span.rows.start
            return span.start + row_kernels.whole_rows(data, ord(self._separator), before)[1]

        return [
            _Span(offset(span, own.start), offset(span, own.stop), own, span.may_have_totals)
            for span in self._spans
            if (own := range(max(span.rows.start, rows.start), min(span.rows.stop, rows.stop)))
        ]

    def _footers(self, rows: range, head: Table) -> tuple[list[int], int]:
        """The footers among the last rows, and the row before if it may be a bare total."""
        tail = {
            number: [*row, *[""] * self._width]
            for span in self._within(rows)
            for number, row in zip(span.rows, self._rows(span), strict=True)
            if not all(map(is_blank, row))
        }
        numbers = list(tail)[-50:]
        cells = [
            [*(tail[n][field] for field in self._fields), *filter(None, tail[n][self._width :])]
            for n in numbers
        ]
        data = len(cells) - footer_length(cells, head.sample.iloc[0].tolist())
        return numbers[data:], numbers[data - 1] if ends_in_bare_numbers(cells[:data]) else 0

    def _rows(self, span: _Span) -> Rows:
        text = self._read(span.start, span.stop).decode(errors="replace")
        return list(text_files.each_row(io.StringIO(text, newline=""), self._separator, self._name))

    def _block(self, span: _Span, positions: Sequence[int]) -> Block:
        """Without the empty rows and the totals."""
        fields = [self._fields[position] for position in positions]
        columns = self._split(span, fields or self._fields[:1])
        rows = np.arange(span.rows.start, span.rows.stop)
        if (left_out := _may_be_blank(columns)).any():
            every = columns if len(set(fields)) == len(self._fields) else None
            for cells in every or self._split(span, self._fields):
                lengths = pc.binary_length(pc.utf8_trim_whitespace(cells)).fill_null(0)
                left_out &= lengths.to_numpy() == 0
        totals = self._totals[(self._totals >= rows[0]) & (self._totals <= rows[-1])]
        left_out[totals - rows[0]] = True
        if left_out.any():
            rows, columns = rows[~left_out], [cells.filter(~left_out) for cells in columns]
        return Block(rows, columns[: len(fields)])

    def _split(self, span: _Span, fields: Sequence[int]) -> list[pa.Array]:
        data, count = self._read(span.start, span.stop), len(span.rows)
        columns, stray = split_block(data, count, self._separator, self._width, fields)
        for number, row in zip(span.rows, self._rows(span), strict=True) if stray else ():
            text_files.check_width(row, self._width, self._separator, f"{self._name}, row {number}")
        return columns


def _glance(block: np.ndarray, start: int, rows: int) -> tuple[int, int, int, bool]:
    """A block with quotes has had its ``rows`` counted, as they may hold line ends."""
    lines, may_have_totals = row_kernels.glance(block)
    return start, start + len(block), rows or lines, may_have_totals


def split_block(
    block: bytes, rows: int, separator: str, width: int, fields: Sequence[int]
) -> tuple[list[pa.Array], bool]:
    """Some fields of whole rows, and whether a row has text beyond the first ``width``."""
    data = np.concatenate([np.frombuffer(block, np.uint8), row_kernels.STOPS])
    wanted, places = sorted(set(fields)), np.full(max(fields) + 1, -1)
    places[wanted] = range(len(wanted))
    starts, sizes = np.zeros((2, len(wanted), rows), np.int32)
    stray = row_kernels.find_cells(data, ord(separator), width, places, starts, sizes)
    columns = [_packed(data, *own) for own in zip(starts, sizes, strict=True)]
    return [columns[places[field]] for field in fields], stray


def _packed(data: np.ndarray, starts: np.ndarray, sizes: np.ndarray) -> pa.Array:
    """An empty cell is null."""
    packed, offsets = np.empty(sizes.sum() + 8, np.uint8), np.empty(len(sizes) + 1, np.int64)
    text_kernels.pack(data, starts, sizes, packed, offsets)
    filled = None if sizes.all() else pa.py_buffer(np.packbits(sizes > 0, bitorder="little"))
    parts = [filled, pa.py_buffer(offsets), pa.py_buffer(packed[:-8])]
    return pa.Array.from_buffers(TEXT, len(sizes), parts)


def _may_be_blank(columns: Sequence[pa.Array]) -> BoolArray:
    """The rows in which no cell begins with a visible letter of ASCII."""
    blank = np.ones(len(columns[0]), bool)
    for data, offsets in map(buffers, columns):
        if len(data) and blank.any():
            first = data.take(offsets[:-1], mode="clip")
            blank &= (first - np.uint8(33) > 93) | (offsets[1:] == offsets[:-1])
    return blank
