"""Opening a user's file as a table."""

import gzip
from pathlib import Path

from python_calamine import CalamineWorkbook

from xl_behavior.errors import InputError
from xl_behavior.tables import text_files
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.table import Table

__all__ = ["read_table"]


def read_table(source: str | Path, name: str = "", options: ReadOptions | None = None) -> Table:
    """The table in ``FILE``, ``FILE#SHEET`` or ``FILE#COLUMN,COLUMN``."""
    options = options or ReadOptions()
    text, _, part = (str(source), "", "") if Path(source).exists() else str(source).partition("#")
    path = Path(text)
    name = name or path.name
    if not path.is_file():
        raise InputError(f"{name}: found no file {path}. Check the path.")
    if path.suffix.lower() in (".xls", ".xlsx"):
        book = CalamineWorkbook.from_path(path)
        sheet, part = (part, "") if part in book.sheet_names else (book.sheet_names[0], part)
        cells = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        table = Table.from_cells(cells, name, options)
    else:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        content = text_files.decode(data, options.encoding or text_files.find_encoding(data), name)
        rows = text_files.split_rows(content, text_files.find_separator(content), name)
        table = Table.from_cells(rows, name, options)
        table.in_sheet = False
    table.source = path.name
    return table.choose(part.split(",")) if part else table
