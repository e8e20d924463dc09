"""Where each part of a report stands: sheets, rows, links and workbook names."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile

import pandas as pd
from xlsxwriter.utility import quote_sheetname, xl_range_abs

from udfs.reports.report import (
    Block,
    Chart,
    Figures,
    Formula,
    OutputTable,
    Place,
    Report,
    Sheet,
)
from udfs.reports.widths import column_format, column_widths
from xl_behavior import limits
from xl_behavior.tables.formats import slug

LONG_TABLE = 45
CONTENTS = "Contents"
_FRONT_ROWS = 31


@dataclass
class Page:
    """One worksheet with the first row of each of its parts."""

    sheet: Sheet
    name: str
    chart_row: int = 0
    notes_row: int = 0
    widths: list[float] = field(default_factory=list)
    header_rows: dict[Block, int] = field(default_factory=dict)

    @property
    def chart_height(self) -> int:
        """In rows. On a page of the front part, the charts take what the rest leaves."""
        sheet = self.sheet
        if sheet.kind != "front" or not sheet.charts:
            return 14 if sheet.kind == "reading" and len(sheet.charts) > 2 else 16
        rest = sum(rows_shown(block) + 4 for block in sheet.blocks) + 2 * len(sheet.notes)
        return min(max((_FRONT_ROWS - rest) // math.ceil(len(sheet.charts) / 2), 13), 21)

    def reference(self, row: int, column: int, last_row: int, last_column: int) -> str:
        return f"={quote_sheetname(self.name)}!{xl_range_abs(row, column, last_row, last_column)}"


def rows_shown(block: Block) -> int:
    """Rows on the sheet. Of a table that goes to a file, only the first show."""
    size = len(block.frame)
    return size if size <= limits.ROWS_ON_SHEET else 1000


def lay_out(report: Report, taken: frozenset[str] = frozenset()) -> list[Page]:
    """The report's pages, with names that differ from one another and from ``taken``."""
    sheets = [replace(s, charts=list(map(_with_bands, s.charts))) for s in report.sheets]
    unshown = [warning for warning in report.warnings if warning not in report.spelled_out]
    sheets[0] = replace(sheets[0], warnings=[*unshown, *sheets[0].warnings])
    placed = {block for sheet in sheets for block in sheet.blocks}
    loose = dict.fromkeys(c.table for s in sheets for c in s.charts if c.table not in placed)
    used = {name.lower() for name in taken}
    names = [free_name(sheet.name, used) for sheet in sheets]
    pages = []
    for sheet, name in zip(sheets, names, strict=True):
        alone = (len(sheet.blocks) == 1 and not sheet.charts) or sheet.kind != "working"
        long = [
            block
            for block in sheet.blocks
            if isinstance(block, OutputTable) and len(block.frame) > LONG_TABLE and not alone
        ]
        own = [
            Page(
                Sheet(
                    t.title, f"The rows behind the sheet {name}.", blocks=[t], warnings=_live(sheet)
                ),
                free_name(t.title if t.title.lower() not in used else f"{t.title} data", used),
            )
            for t in long
        ]
        pointers = [f"The table “{p.sheet.name}” is on the sheet “{p.name}”." for p in own]
        kept = [block for block in sheet.blocks if block not in long]
        pages += [Page(replace(sheet, blocks=kept, notes=[*pointers, *sheet.notes]), name), *own]
    if loose:
        data = Sheet("Chart data", "The figures behind the charts.", blocks=list(loose))
        pages.append(Page(data, free_name(data.name, used)))
    if front := sum(page.sheet.kind == "front" for page in pages):
        pages.insert(front, Page(_contents(pages), free_name(CONTENTS, used)))
    for page in pages:
        _place(page)
    return pages


def _contents(pages: list[Page]) -> Sheet:
    def holds(sheet: Sheet) -> str:
        titles = "; ".join(block.title for block in sheet.blocks[:6])
        return (sheet.title or titles) if sheet.kind == "reading" else (titles or sheet.title)

    parts = {"front": "Front", "reading": "Chapter", "working": "Appendix"}
    rows = [(page.name, parts[page.sheet.kind], holds(page.sheet)) for page in pages]
    frame = pd.DataFrame(rows, columns=["Sheet", "Part", "Holds"])
    table = OutputTable("Sheets", frame, links={"Sheet": [Place(f"#{p.name}") for p in pages]})
    finding = "Click a sheet to go there. Print gives the front part, while it is selected."
    return Sheet(CONTENTS, finding, blocks=[table], kind="reading")


def link_targets(pages: list[Page]) -> Callable[[Place], str]:
    """Gives the address of a place. One that is not in the report is a fault of the code."""
    found = {page.sheet.name: (page, 0, 0) for page in reversed(pages)}
    found |= {f"#{page.name}": (page, 0, 0) for page in pages}
    for page in reversed(pages):
        found |= {b.title: (page, top, rows_shown(b)) for b, top in page.header_rows.items()}

    def address(place: Place) -> str:
        page, top, size = found[place.title]
        row = top if place.row is None else top + min(place.row + 1, size)
        return f"{quote_sheetname(page.name)}!A{row + 1}"

    return address


def _with_bands(chart: Chart) -> Chart:
    """A fan as stacked differences, lowest first. Spreadsheets differ on which area is in front."""
    if chart.kind != "fan":
        return chart
    table, rising = chart.table, list(reversed(chart.y))
    bands = {rising[0]: table.frame[rising[0]]} | {
        f"{low} to {high}": table.frame[high] - table.frame[low] for low, high in pairwise(rising)
    }
    frame = pd.DataFrame({name: table.frame[name] for name in (chart.x, *chart.lines)} | bands)
    formats = {chart.x: column_format(table, chart.x), "*": column_format(table, rising[0])}
    return replace(chart, table=OutputTable(f"{chart.title}: bands", frame, formats), y=list(bands))


def _live(sheet: Sheet) -> list[Formula]:
    return [warning for warning in sheet.warnings if isinstance(warning, Formula)]


def free_name(wanted: str, used: set[str]) -> str:
    """A legal sheet name that is not in ``used``, to which it is added in lower case."""
    stem = (
        " ".join(re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", wanted).split())[:31].strip("' ") or "Sheet"
    )
    stem += " data" * (stem.lower() == "history")  # Excel keeps that name for itself.
    name, number = stem, 1
    while name.lower() in used:
        number += 1
        name = f"{stem[:26].rstrip()} ({number})"
    used.add(name.lower())
    return name


def _place(page: Page) -> None:
    sheet = page.sheet
    page.widths = column_widths(sheet)
    if sheet.bare:
        page.header_rows[sheet.blocks[0]], page.notes_row = 0, rows_shown(sheet.blocks[0])
        return
    row = 3 + len(sheet.warnings)
    leading = len(list(takewhile(lambda block: isinstance(block, Figures), sheet.blocks)))
    for index, block in enumerate([*sheet.blocks, None]):
        if index == leading:
            page.chart_row = row
            row += math.ceil(len(sheet.charts) / 2) * page.chart_height + bool(sheet.charts)
        if isinstance(block, Figures):
            page.header_rows[block] = row
            row += len(block.figures) + 2
        elif block is not None:
            page.header_rows[block] = row + 1 + bool(table_note(block))
            row = page.header_rows[block] + rows_shown(block) + 2
    page.notes_row = row


def table_note(table: OutputTable) -> str:
    if len(table.frame) <= limits.ROWS_ON_SHEET:
        return table.note
    return (
        f"{table.note} Only the first {rows_shown(table):,} of {len(table.frame):,} rows are here. "
        f"All are beside this workbook, in the file that ends in {overflow_suffix(table)}."
    ).strip()


def overflow_suffix(table: OutputTable) -> str:
    return f"_{slug(table.title)}.csv"


def workbook_names(report: Report, pages: list[Page]) -> dict[str, str]:
    """Each workbook name and the cells that it stands for."""
    names: dict[str, str] = {}

    def define(name: str, reference: str) -> None:
        if names.setdefault(name, reference) != reference:
            raise ValueError(f"The workbook name {name} is given twice.")

    for page in pages:
        for block, top in page.header_rows.items():
            if isinstance(block, Figures):
                for row, figure in enumerate(block.figures, top + 1):
                    if figure.name:
                        define(figure.name, page.reference(row, 1, row, 1))
                    elif report.name:
                        name = slug(f"{report.name} {figure.label}")
                        names.setdefault(name, page.reference(row, 1, row, 1))
                continue
            bottom = top + max(rows_shown(block), 1)
            whole = page.reference(
                top + (not block.header), 0, bottom, max(block.frame.shape[1] - 1, 0)
            )
            if block.name:
                define(block.name, whole)
                for index, column in enumerate(block.frame.columns):
                    column_name = f"{block.name}.{slug(column) or index}"
                    names.setdefault(column_name, page.reference(top + 1, index, bottom, index))
            elif report.name and rows_shown(block) == len(block.frame):
                names.setdefault(slug(f"{report.name} {block.title}"), whole)
    return names
