"""Cells from .xlsx, .xlsm, .xlsb, .xls and .ods files."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineWorkbook

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.tables.cells import Cells, Rows, is_blank, plain_name
from xl_behavior.tables.formats import FORMAT_NAME, check_format, slug
from xl_behavior.tables.workbook_scan import column_index, defined_names, scan_sheet

_MAIN_SHEETS = ("RFR_spot_no_VA",)
"""Of publishers' workbooks that open with menus and notes: EIOPA's risk-free curves."""
_ADDRESS = re.compile(r"(.+)!\$?([A-Za-z]{1,3})\$?(\d+)(?::\$?([A-Za-z]{1,3})\$?(\d+))?")


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged file can make calamine panic, which is no Exception.
        raise InputError(
            f"{source}: cannot be read as a workbook ({str(error)[:80]}). If it has a password, "
            "take that off. Otherwise open it in Excel and save it again."
        ) from None


class WorkbookFile:
    def __init__(self, path: Path, source: str) -> None:
        self.path, self.source = path, source
        self.from_1904 = False
        with _readable(source):
            if zipfile.is_zipfile(path):
                self._check_archive()
            self.names = defined_names(path)
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
        self.sheets = self._book.sheet_names
        if FORMAT_NAME in self.names:
            check_format(self.names[FORMAT_NAME], source)

    def _check_archive(self) -> None:
        with zipfile.ZipFile(self.path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            what = f"{self.source}, bytes unpacked"
            limits.check_limit(what, size, limits.UNPACKED_WORKBOOK_BYTES, "Save the data as CSV.")
            for member in archive.infolist():  # Reading to the end finds a size that was false.
                with archive.open(member) as part:
                    while part.read(2**24):
                        pass
            if "xl/workbook.xml" in archive.namelist():
                flag = re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml"))
                self.from_1904 = bool(flag)
            elif "content.xml" in archive.namelist():
                self._check_extent(0)

    def _check_extent(self, index: int) -> dict[tuple[int, int], str]:
        scan = scan_sheet(self.path, index)
        remedy = "Save the data as CSV, or clear stray cells far from the table."
        what = f"{self.source}, cells"
        limits.check_limit(what, scan.rows * scan.columns, limits.CELLS_IN_MEMORY, remedy)
        return scan.errors

    def sheet(self, name: str) -> Cells:
        index = self.sheets.index(name)
        with _readable(self.source):
            errors = self._check_extent(index)
            rows: Rows = self._book.get_sheet_by_index(index).to_python(skip_empty_area=False)
        for (row, column), error in errors.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = error
        return Cells(name, rows)

    def first_sheet(self) -> Cells:
        """The first sheet that holds more than a cover's few words."""
        fallback = Cells("", [])
        for name in sorted(self.sheets, key=lambda name: name not in _MAIN_SHEETS):
            cells = self.sheet(name)
            filled = [sum(not is_blank(cell) for cell in row) for row in cells.rows[:500]]
            numbers = any(not isinstance(c, str | None) for row in cells.rows[:500] for c in row)
            if sum(count > 1 for count in filled) > 1 or numbers:
                return cells
            if any(filled) and not fallback.sheet:
                fallback = cells
        return fallback

    def find(self, part: str) -> Cells | None:
        """A sheet, a workbook name, an address, or a table of one of our reports by its title."""
        ours = FORMAT_NAME in self.names
        titled = [name for name in self.names if ours and name.endswith(f"_{slug(part)}")]
        titled = [name for name in titled if ":" in self.names[name]]
        sheet = next((s for s in self.sheets if plain_name(s) == plain_name(part)), None)
        sheet = part if part in self.sheets else sheet
        if titled:
            cells = self._area(self.names[min(titled, key=len)])
            if cells and sheet in (None, cells.sheet):
                return cells
        if sheet is not None:
            return self._lone_table(sheet) if ours else self.sheet(sheet)
        return self._area(self.names.get(part.lower(), part))

    def _lone_table(self, sheet: str) -> Cells:
        """On one of our sheets, the frozen header's table without the finding above it."""
        cells = self.sheet(sheet)
        counts = [sum(not is_blank(cell) for cell in row) for row in cells.rows]
        first = next((index for index, count in enumerate(counts) if count > 1), 0)
        last = next(
            (index for index in range(first, len(counts)) if not counts[index]), len(counts)
        )
        if first == 0 or any(count > 1 for count in counts[last:]):
            return cells
        return Cells(sheet, cells.rows[first:last], first + 1)

    def _area(self, reference: str) -> Cells | None:
        address = _ADDRESS.fullmatch(reference.lstrip("="))
        sheet = address[1].strip("'").replace("''", "'") if address else ""
        if not address or sheet not in self.sheets:
            return None
        top, bottom = int(address[3]), int(address[5] or address[3])
        left, right = column_index(address[2]), column_index(address[4] or address[2])
        rows = self.sheet(sheet).rows[max(top - 1, 0) : bottom]
        return Cells(sheet, [row[left : right + 1] for row in rows], top)
