"""What calamine does not tell of a sheet: its error cells, and its size before it is loaded.

Calamine returns an error cell as a blank. A blank balance is simply no observation, so without
this scan a ``#N/A`` in a file would drop a row in silence.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

_BINARY_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_NOT_CALCULATED = "#CALC!"
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')
_ERROR_TYPE = re.compile(rb' t="e"[^>]*>.{0,9000}?<(?:\w+:)?v>([^<]*)<', re.S)
_NO_VALUE = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Scan:
    """Error values by row and column from 0, and the extent of the filled cells."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    rows: int = 0
    columns: int = 0

    def saw(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)


def column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - 64
    return index - 1


def scan_sheet(path: Path, index: int) -> Scan:
    if not zipfile.is_zipfile(path):
        return _scan_xls(path, index)
    with zipfile.ZipFile(path) as archive:
        if "content.xml" in archive.namelist():
            return _scan_ods(archive, index)
        if "xl/workbook.bin" in archive.namelist():
            sheets = [
                data for kind, data in _records(archive.read("xl/workbook.bin")) if kind == 156
            ]
            length = struct.unpack_from("<I", sheets[index], 8)[0]
            link = sheets[index][12 : 12 + 2 * length].decode("utf-16-le")
            return _scan_xlsb(archive.read(_part(archive, "workbook.bin", link)))
        sheet = ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")[
            index
        ]
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        return _scan_xlsx(archive.read(_part(archive, "workbook.xml", link)))


def defined_names(path: Path) -> dict[str, str]:
    """An .xlsx file's workbook names, in lower case, and what each refers to."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        names = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}definedName"
        )
    return {name.get("name", "").lower(): name.text or "" for name in names}


def _part(archive: zipfile.ZipFile, workbook: str, link: str) -> str:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _scan_xlsx(xml: bytes) -> Scan:
    scan, letters, last_row = Scan(), set(), b"0"
    for cell in _CELL.finditer(xml):
        letters.add(cell[1])
        last_row = cell[2]
    scan.rows = int(last_row)
    scan.columns = max((column_index(text.decode()) + 1 for text in letters), default=0)
    for pattern in (_ERROR_TYPE, _NO_VALUE):
        for found in pattern.finditer(xml):
            owner = _CELL.match(xml, max(xml.rfind(b"<c ", 0, found.start() + 1), 0))
            owner = owner or _CELL.match(xml, xml.rfind(b"<", 0, found.start()))
            if owner and b't="str"' not in owner[0]:
                error = found[1].decode() if pattern is _ERROR_TYPE else _NOT_CALCULATED
                scan.errors[int(owner[2]) - 1, column_index(owner[1].decode())] = error
    return scan


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The records of an .xlsb part. Type and length come in groups of seven bits."""
    position = 0
    while position < len(data):
        numbers = []
        for _ in range(2):
            number = shift = 0
            while True:
                byte = data[position]
                position += 1
                number |= (byte & 0x7F) << shift
                shift += 7
                if byte < 0x80 or shift > 28:
                    break
            numbers.append(number)
        yield numbers[0], data[position : position + numbers[1]]
        position += numbers[1]


def _scan_xlsb(data: bytes) -> Scan:
    scan, row = Scan(), 0
    for kind, record in _records(data):
        if kind == 0:
            row = struct.unpack_from("<I", record)[0]
        elif 2 <= kind <= 11:
            column = struct.unpack_from("<I", record)[0]
            scan.saw(row, column)
            if kind in (3, 11):  # An error, typed or from a formula.
                scan.errors[row, column] = _BINARY_ERRORS.get(record[8], "#N/A")
    return scan


def _scan_xls(path: Path, index: int) -> Scan:
    """An .xls sheet has at most 65,536 rows of 256 cells, so only its errors matter."""
    import xlrd

    scan = Scan()
    with xlrd.open_workbook(path, on_demand=True, ragged_rows=True, verbosity=0) as book:
        sheet = book.sheet_by_index(index)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    scan.errors[row, column] = _BINARY_ERRORS.get(
                        sheet.cell_value(row, column), "#N/A"
                    )
    return scan


def _scan_ods(archive: zipfile.ZipFile, index: int) -> Scan:
    """Calamine loads every sheet of an .ods file, so the extent is that of the largest."""
    scan, sheet, row = Scan(), 0, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS}table":
            sheet, row = sheet + 1, 0
        elif element.tag == f"{_ODS}table-row":
            rows, column = int(element.get(f"{_ODS}number-rows-repeated", 1)), 0
            for cell in element:
                columns = int(cell.get(f"{_ODS}number-columns-repeated", 1))
                if any(key.endswith("}value-type") for key in cell.attrib):
                    scan.saw(row + rows - 1, column + columns - 1)
                if sheet == index and "error" in cell.attrib.values():
                    text = "".join(cell.itertext())
                    for offset in range(min(columns, 1000)):
                        scan.errors[row, column + offset] = text if text[:1] == "#" else "#VALUE!"
                column += columns
            row += rows
            element.clear()
    return scan
