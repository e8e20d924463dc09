"""A table in HTML, which many systems export under the name .xls."""

import re
from html.parser import HTMLParser
from pathlib import Path

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.tables import text_files
from xl_behavior.tables.cells import Rows

_START = re.compile(r"\s*<(!doctype|!--|\?xml|html|head|meta|style|body|div|table)\b", re.I)


def is_html(text: str) -> bool:
    return bool(_START.match(text))


class _Tables(HTMLParser):
    """Gathers each table's rows. A merged cell's text stands in its first place."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[Rows] = []
        self._open: list[tuple[Rows, dict[int, int]]] = []
        """Each with the last row that a merged cell covers, by column."""
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.found.append([])
            self._open.append((self.found[-1], {}))
        if tag in ("table", "tr", "script", "style"):
            self._cell = None
        if not self._open:
            return
        rows, covered = self._open[-1]
        if tag == "tr":
            rows.append([])
        elif tag in ("td", "th") and rows:
            row, spans = (
                rows[-1],
                {k: int(v) for k, v in attrs if v and re.fullmatch(r"\d{1,3}", v)},
            )
            while covered.get(len(row), 0) >= len(rows):
                row.append("")
            self._cell = len(row)
            for _ in range(spans.get("colspan") or 1):
                covered[len(row)] = len(rows) + spans.get("rowspan", 1) - 1
                row.append("")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._open[-1][0][-1][self._cell] += data


def read_tables(path: Path, encoding: str, source: str) -> list[Rows]:
    """The rows of each table, the largest table first."""
    data = bytearray()
    for chunk in text_files.chunks(path, source):
        data += chunk
        remedy = "Save the data as CSV."
        limits.check_limit(f"{source}, bytes", len(data), limits.UNPACKED_WORKBOOK_BYTES, remedy)
    parser = _Tables()
    whole = bytes(data)
    parser.feed(text_files.decode(whole, encoding or text_files.find_encoding(whole), source))
    if not (found := [rows for rows in parser.found if any(rows)]):
        raise InputError(f"{source}: is HTML or XML without a table. Save it as CSV or .xlsx.")
    tidy = [[[" ".join(cell.split()) for cell in row] for row in rows] for rows in found]
    return sorted(tidy, key=lambda rows: -sum(map(len, rows)))
