"""A large text file made ready for DuckDB, so that it reads as a small one does."""

import codecs
import csv
import itertools
import re
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from xl_behavior.errors import InputError
from xl_behavior.tables import text_files
from xl_behavior.tables.cells import is_blank
from xl_behavior.tables.layout import footer_length
from xl_behavior.tables.table import Table
from xl_behavior.tables.total_rows import ends_in_bare_numbers

_TAIL_BYTES, _TAIL_ROWS, _CHUNK_BYTES = 200_000, 50, 2**20
_TOTAL_WORDS = (b"total", b"gesamt", b"ergebnis")
_SUM = re.compile(rb"sum(me)?(?![a-z])")


class LargeText:
    """Looks through a file once. DuckDB reads ``path``: the file itself, or a tidy UTF-8 copy."""

    def __init__(
        self, file: Path, head: Table, encoding: str, separator: str, width: int, folder: Path
    ) -> None:
        self._head, self._separator, self._width, self._folder = head, separator, width, folder
        self.path, self.first_row = file.resolve(), int(head.sample.index[0])
        self.notes: list[str] = []
        self.footers: list[int] = []
        self.after_data = range(0)
        """The rows of ``path`` that hold the footers."""
        self.may_have_totals = False
        self.bare_last_row = 0
        """The number of the last row of data, if it may be a total without a label."""
        if encoding == "utf-8" and not head.options.encoding:
            encoding = self._whole_encoding()
        if text_files.is_packed(file) or not codecs.lookup(encoding).name.startswith("utf-8"):
            self.path = self._plain_copy(encoding)
        if not self._survey():
            self.path = self.tidy_copy()

    def _whole_encoding(self) -> str:
        """The first letters beyond ASCII tell, however far down they are."""
        chunks = text_files.chunks(self.path, self._head.name)
        first = next((chunk for chunk in chunks if not chunk.isascii()), b"")
        if (encoding := text_files.find_encoding(first, whole=False)) != "utf-8":
            self.notes.append(text_files.GUESSED.format(encoding))
        return encoding

    @contextmanager
    def _scratch(self) -> Iterator[IO[str]]:
        try:
            with tempfile.NamedTemporaryFile(
                "w", dir=self._folder, suffix=".csv", delete=False, encoding="utf-8", newline=""
            ) as copy:
                yield copy
        except UnicodeError:
            raise InputError(f"{self._head.name}: has several encodings. Set encoding.") from None
        except OSError as error:
            raise InputError(
                f"{self._head.name}: could not be copied ({error.strerror}). Free some space in "
                f"{self._folder.parent}."
            ) from None

    def _plain_copy(self, encoding: str) -> Path:
        """DuckDB reads plain UTF-8 fastest, and unpacking here keeps to the limits."""
        decoder = codecs.getincrementaldecoder(encoding)()
        with self._scratch() as copy:
            for chunk in itertools.chain(text_files.chunks(self.path, self._head.name), [b""]):
                copy.write(decoder.decode(chunk, final=not chunk))
        return Path(copy.name)

    def _survey(self) -> bool:
        """Whether the lines are the rows, with one kind of line end. If so, find the footers."""
        with self.path.open("rb") as stream:
            above = b"".join(stream.readline(_CHUNK_BYTES) for _ in range(self.first_row - 1))
            start, size = stream.tell(), self.path.stat().st_size
            stream.seek(max(start, size - _TAIL_BYTES))
            tail = stream.read().splitlines(keepends=True)[1:][-_TAIL_ROWS:]
            texts = (line.decode(errors="replace") for line in tail)
            rows = [next(csv.reader([text], delimiter=self._separator), []) for text in texts]
            cut, bare = self._footer_start(rows)
            end = size - sum(map(len, tail[cut:]))
            stream.seek(start)
            feeds, returns, gaps, quoted = above.count(b"\n"), above.count(b"\r"), False, False
            pairs = above.count(b"\r\n")
            while chunk := stream.read(min(_CHUNK_BYTES, max(end - stream.tell(), 0))):
                chunk += b"" if chunk.endswith(b"\n") else stream.readline(_CHUNK_BYTES)
                data, lower = np.frombuffer(chunk, np.uint8), chunk.lower()
                ends = np.flatnonzero(data == 10)
                feeds, returns = feeds + len(ends), returns + int(np.count_nonzero(data == 13))
                pairs += chunk.count(b"\r\n") if returns else 0
                gaps |= bool((np.diff(ends, prepend=-1) <= 1 + bool(returns)).any())
                if cut < len(rows) and b'"' in chunk:
                    quoted |= bool((np.searchsorted(np.flatnonzero(data == 34), ends) % 2).any())
                found = any(word in lower for word in _TOTAL_WORDS) or _SUM.search(lower)
                self.may_have_totals |= bool(found)
        self.footers = [n for n, row in enumerate(rows[cut:], feeds + 1) if not _is_empty(row)]
        self.after_data = range(feeds + 1, feeds + 1 + len(rows[cut:]) * bool(self.footers))
        self.bare_last_row = feeds * bare + (bare and cut == len(rows) and tail[-1][-1:] != b"\n")
        return not (gaps or quoted) and returns == pairs and pairs in (0, feeds)

    def _footer_start(self, tail: list[list[str]]) -> tuple[int, bool]:
        """The place of the first row after the data, and whether that ends in bare numbers."""
        used = self._head.used_columns
        places = [place for place, row in enumerate(tail) if not _is_empty(row)]
        padded = ([*tail[place], *[""] * self._width] for place in places)
        rows = [[*(row[i] for i in used), *filter(None, row[self._width :])] for row in padded]
        data = len(rows) - footer_length(rows, self._head.sample.iloc[0].tolist())
        return places[data - 1] + 1 if data else 0, ends_in_bare_numbers(rows[:data])

    def tidy_copy(self) -> Path:
        """Each row as the reader of small files parses it, on a line that DuckDB will not skip."""
        name, tail = self._head.name, deque[tuple[int, list[str]]]()
        with self._scratch() as copy, self.path.open(encoding="utf-8-sig", newline="") as lines:
            writer: Any = csv.writer(copy, delimiter=self._separator, lineterminator="\r\n")

            def write(number: int, row: list[str]) -> None:
                if len(row) > self._width and number >= self.first_row:
                    text_files.check_width(
                        row, self._width, self._separator, f"{name}, row {number}"
                    )
                writer.writerow(row[: self._width] if row and number >= self.first_row else [" "])

            for numbered in enumerate(text_files.each_row(lines, self._separator, name), 1):
                tail.append(numbered)
                if len(tail) > _TAIL_ROWS:
                    write(*tail.popleft())
            last = list(tail)
            cut, bare = self._footer_start([row for _, row in last])
            for number, row in last[:cut]:
                write(number, row)
        self.after_data, self.bare_last_row = range(0), last[cut - 1][0] if bare else 0
        self.footers = [number for number, row in last[cut:] if not _is_empty(row)]
        return Path(copy.name)


def _is_empty(row: list[str]) -> bool:
    return all(map(is_blank, row))
