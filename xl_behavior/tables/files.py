"""Opening what the user names as one table: a file, a folder, or a pattern of files."""

import glob
import re
import zipfile
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import html_files, text_files
from xl_behavior.tables.cells import Rows, plain_name
from xl_behavior.tables.file_dates import file_dates
from xl_behavior.tables.layout import Heading
from xl_behavior.tables.options import ReadOptions
from xl_behavior.tables.table import Table
from xl_behavior.tables.workbook_files import WorkbookFile

__all__ = ["read_table"]

IN_MEMORY_BYTES = 2**24
"""Text beyond this, in all the files together, stays on disk."""
_HEAD_BYTES = 2**18
_INDEX = "__index_level_0__"
SUFFIXES = (
    ".csv",
    ".txt",
    ".tsv",
    ".gz",
    ".zip",
    ".parquet",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".xls",
    ".ods",
)

_TENOR = re.compile(r"(bc_)?\d[\d._]* ?(m|mo|month|y|yr|year|年)", re.I)


@dataclass
class _Opened:
    """One file's table. Of a large file it holds only the first rows."""

    path: Path
    table: Table
    whole: bool = True
    text: tuple[str, str, int] | None = None
    """A text file's encoding, separator and number of fields."""
    part_used: bool = False


def read_table(
    source: str | Path, name: str = "", options: ReadOptions | None = None, sheet: str = ""
) -> Table:
    """The table in a text file, a workbook or a Parquet file. A large file stays on disk.

    Args:
        source: ``FILE``, ``FILE#SHEET``, ``FILE#COLUMN,COLUMN`` or ``FILE#SHEET#COLUMN``. A folder
            or a pattern stands for its files, one below the other.
        name: What messages call the table. Without it, the file's name.
        options: The reading settings. Without them the table must tell.
        sheet: The sheet to read if a workbook has it and ``source`` names no other.
    """
    options = options or ReadOptions()
    paths, text, part = find_files(str(source), name)
    name = name or Path(text).name
    budget = IN_MEMORY_BYTES // len(paths)
    opened = [
        _open(
            path, name if len(paths) == 1 else f"{name}, {path.name}", options, part, sheet, budget
        )
        for path in paths
    ]
    table = opened[0].table if len(opened) == 1 and opened[0].whole else _join(opened, name)
    if not table.has_header and all(each.text for each in opened):
        table.drop_empty_fields()
    table.source = (
        Path(text).name + f" ({len(paths)} files)" * (len(paths) > 1) + f"#{part}" * bool(part)
    )
    table.folder, table.titles = paths[0].parent, opened[0].table.titles
    columns = part.partition("#")[2] if opened[0].part_used else part
    if not columns:
        return table
    return table.choose([columns] if table.position(columns) is not None else columns.split(","))


def find_files(source: str, name: str) -> tuple[list[Path], str, str]:
    where = f"{name}: " if name else ""
    if re.match(r"\w\w+://", source):
        raise InputError(f"{where}{source} is no local file. Download it, and give its path.")
    for cut in [len(source), *(m.start() for m in reversed(list(re.finditer("#", source))))]:
        text, part = source[:cut], source[cut + 1 :]
        try:
            path = Path(text).expanduser()
            if path.is_file():
                return [path], text, part
            if text and path.is_dir():
                found = [p for p in path.iterdir() if p.suffix.lower() in SUFFIXES]
            else:
                found = [Path(p) for p in glob.glob(str(path))]  # noqa: PTH207
        except (OSError, ValueError, RuntimeError):
            continue
        if files := sorted(p for p in found if p.is_file() and not p.name.startswith((".", "~$"))):
            return files, text, part
    raise InputError(f"{where}found no file {source.partition('#')[0]}. Check the path.")


def _open(
    path: Path, name: str, options: ReadOptions, part: str, sheet: str, budget: int
) -> _Opened:
    try:
        with path.open("rb") as file:
            magic = file.read(4)
        members = set()
        if magic == b"PK\x03\x04":
            with zipfile.ZipFile(path) as archive:
                members = set(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile) as error:
        raise InputError(f"{name}: cannot be read ({error}). Check or replace the file.") from None
    if magic == b"\xd0\xcf\x11\xe0" or members & {"[Content_Types].xml", "content.xml"}:
        return _open_workbook(path, name, options, part.partition("#")[0], sheet)
    if magic == b"PAR1":
        return _open_parquet(path, name, options, budget)
    return _open_text(path, name, options, budget)


def _open_workbook(path: Path, name: str, options: ReadOptions, part: str, sheet: str) -> _Opened:
    book = WorkbookFile(path, name)
    named = book.find(part) if part else None
    cells = named or (book.find(sheet) if sheet else None) or book.first_sheet()
    options = replace(options, date_system="1904") if book.from_1904 else options
    table = Table.from_cells(cells.rows, name, options, cells.first_row)
    if len(book.sheets) > 1 and not named:
        table.note(f"Read the sheet {cells.sheet}. Name another as FILE#SHEET.")
        if part and table.position(part) is None and table.position(part.split(",")[0]) is None:
            raise InputError(
                f"{name}: found no sheet or column {part}. The sheets are "
                f"{listed(book.sheets, 30)}, and the columns {listed(table.headers, 30)}."
            )
    return _Opened(path, table, part_used=named is not None)


def _open_parquet(path: Path, name: str, options: ReadOptions, budget: int) -> _Opened:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            rows, schema = file.metadata.num_rows, file.schema_arrow
            limits.check_limit(f"{name}, rows", rows, limits.ROWS_IN_FILES, "Give fewer.")
            groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
            most = 2**26 + limits.PACKING_RATIO * path.stat().st_size
            size = sum(group.total_byte_size for group in groups)
            limits.check_limit(f"{name}, bytes unpacked", size, most, "Save it with less packing.")
            whole = max(size, rows * len(schema) * 8) <= budget or not rows
            data = file.read() if whole else next(file.iter_batches(2000))
            nullable = {pa.int64(): pd.Int64Dtype()}.get  # Floats would merge long identifiers.
            frame = data.replace_schema_metadata().to_pandas(types_mapper=nullable)
    except (pa.ArrowException, OSError, ValueError, StopIteration) as error:
        raise InputError(f"{name}: cannot be read as Parquet ({error}). Get a new copy.") from None
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        raise InputError(f"{name}: the columns {listed(nested)} hold lists. Save it without them.")
    # pandas stores an index without a name as a column. Only one of dates means anything.
    kept = [i for i, f in enumerate(schema) if f.name != _INDEX or pa.types.is_temporal(f.type)]
    table = Table.from_frame(frame.iloc[:, kept].rename(columns={_INDEX: "Date"}), name, options)
    table.in_sheet, table.used_columns = False, kept
    return _Opened(path, table, whole)


def _open_text(path: Path, name: str, options: ReadOptions, budget: int) -> _Opened:
    with closing(text_files.chunks(path, name, max(budget, _HEAD_BYTES) + 1)) as chunks:  # type: ignore[type-var]
        data = next(chunks, b"")
    whole = len(data) <= max(budget, _HEAD_BYTES)
    encoding = options.encoding or text_files.find_encoding(data, whole)
    content = text_files.decode(data if whole else data[:_HEAD_BYTES], encoding, name, whole)
    if html_files.is_html(content):
        return _open_html(path, name, options)
    if not whole:
        content = content[: max(content.rfind("\n"), content.rfind("\r")) + 1]
        content = (
            content[: content.rfind("\n", 0, content.rfind('"')) + 1]
            if content.count('"') % 2
            else content
        )
    separator = text_files.find_separator(content)
    rows = text_files.split_rows(content, separator, name)
    table = Table.from_cells(rows, name, options)
    table.in_sheet, table.usual_mark = False, "point" if separator == "," else ""
    width = _header_width(table, rows, separator)
    if not table.has_header:
        table.headings = [Heading(f"Column {number + 1}") for number in range(width)]
        table.sample = table.sample.set_axis(table.used_columns, axis=1).reindex(
            columns=range(width)
        )
        table.used_columns = list(range(width))
    if not encoding.startswith("utf") and not options.encoding:
        table.note(text_files.GUESSED.format(encoding))
    if not whole:
        table.notes[:] = [note for note in table.notes if "footers" not in note]
    return _Opened(path, table, whole, (encoding, separator, width))


def _open_html(path: Path, name: str, options: ReadOptions) -> _Opened:
    rows, *others = html_files.read_tables(path, options.encoding, name)
    table = Table.from_cells(rows, name, options)
    table.in_sheet = False
    if others:
        table.note(f"Read the largest of the file's {len(others) + 1} tables.")
    if any(other[0] in rows[:10] for other in others):
        raise InputError(f"{name}: holds several tables with one header. Join them in a CSV file.")
    return _Opened(path, table)


def _header_width(table: Table, rows: Rows, separator: str) -> int:
    """The fields that have a name. A value beyond them was pushed there by a stray separator."""
    if not len(table) or not table.has_header:
        return max(map(len, rows))
    named = [i for i, header in enumerate(table.headers) if header != f"Column {i + 1}"]
    width = table.used_columns[max(named, default=-1)] + 1
    for number in table.sample.index:
        if len(row := rows[number - 1]) > width:
            text_files.check_width(row, width, separator, f"{table.name}, row {number}")
    return width


def _join(opened: list[_Opened], name: str) -> Table:
    """Several files, or one large one, as one table. Columns are matched by name."""
    if all(each.whole for each in opened):
        _align_tenors([each.table for each in opened])
    first = opened[0].table
    wanted = [plain_name(header) for header in first.headers]
    orders = []
    for each in opened:
        found = [plain_name(header) for header in each.table.headers]
        if sorted(found) != sorted(wanted) or (found != wanted and len(set(found)) < len(found)):
            raise InputError(
                f"{each.table.name}: has the columns {listed(each.table.headers, 30)}, but "
                f"{opened[0].path.name} has {listed(first.headers, 30)}. Make them alike."
            )
        if {h.unit for h in each.table.headings} != {h.unit for h in first.headings}:
            raise InputError(
                f"{each.table.name}: states other units than the first file. Make them alike."
            )
        orders.append(
            list(range(len(found))) if found == wanted else list(map(found.index, wanted))
        )
    dates, hint = file_dates([each.path for each in opened], [each.table for each in opened])
    frames = [each.table.sample[order] for each, order in zip(opened, orders, strict=True)]
    frames = [frame.set_axis(range(len(wanted)), axis=1) for frame in frames]
    starts, last = [], 0
    for index, each in enumerate(opened):
        starts.append((last + 1, each.path.name, 1))
        frame = frames[index].set_axis(frames[index].index + last)
        if dates:
            frame[len(wanted)] = dates[index]
        frames[index] = frame
        last = max(frame.index, default=last + 1)
    table = Table(
        name, [*first.headings, *[Heading("Date")] * bool(dates)], pd.concat(frames), first.options
    )
    table.in_sheet = first.in_sheet
    table.usual_mark = first.usual_mark
    table.has_header = first.has_header
    table.file_starts, table.hint = starts, hint
    for each in opened:
        for note in each.table.notes:
            table.note(f"{each.path.name}: {note}" if len(opened) > 1 else note)
    if len(opened) > 1:
        table.note(f"Read {listed(each.path.name for each in opened)}, one below the other.")
    if dates:
        table.note("Took each file's date from its name.")
    if all(each.whole for each in opened):
        return table
    return _on_disk(table, opened, orders, dates)


def _align_tenors(parts: list[Table]) -> None:
    """Publishers add and drop tenors over the years. A file that lacks one gets it blank."""
    tenors = {plain_name(h.name): h for t in parts for h in t.headings if _TENOR.fullmatch(h.name)}
    for table in parts:
        own = set(map(plain_name, table.headers))
        for heading in (h for key, h in tenors.items() if key not in own and own & tenors.keys()):
            table.sample[len(table.headings)] = None
            table.headings.append(heading)
            table.note(f"Has no column {heading.name}.")


def _on_disk(
    head: Table, opened: list[_Opened], orders: list[list[int]], dates: list[str]
) -> Table:
    from xl_behavior.tables.large_table import LargeTable
    from xl_behavior.tables.large_text import TextScan
    from xl_behavior.tables.scans import ParquetScan, Scan, SmallScan
    from xl_behavior.tables.scratch import Scratch
    from xl_behavior.tables.staging import Source, Stage

    scratch, sources = Scratch(), []
    digest = scratch.digest([each.path for each in opened])
    for index, (each, order) in enumerate(zip(opened, orders, strict=True)):
        if each.whole:
            scan: Scan = SmallScan(each.path, each.table)
        elif not len(each.table):
            raise InputError(f"{each.table.name}: found a header and no rows. Check the file.")
        elif each.text:
            scan = TextScan(each.path, each.table, *each.text, scratch)
        else:
            scan = ParquetScan(each.path, each.table)
        for note in scan.notes:
            head.note(f"{each.path.name}: {note}" if len(opened) > 1 else note)
        sources.append(Source(scan, order, dates[index] if dates else ""))
    return LargeTable(head, Stage(sources, scratch, head.name), digest)
