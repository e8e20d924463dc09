"""The one writer from a report to a workbook."""

import datetime as dt
import io
from dataclasses import replace
from typing import Any

import pandas as pd
import xlsxwriter

from udfs.reports.charts import make_chart
from udfs.reports.layout import CONTENTS, Page, lay_out, link_targets, workbook_names
from udfs.reports.report import Block, Figures, Formula, OutputTable, Report, Sheet
from udfs.reports.sheets import Mode, SheetWriter, Stored
from udfs.reports.spinners import with_spinners
from udfs.reports.styles import Styles
from udfs.reports.widths import PAGE_WIDTH
from xl_behavior.tables.formats import FORMAT_NAME, FORMAT_VERSION

_PIXELS_PER_CHARACTER, _PIXELS_PER_ROW = 7, 20


class ReportWorkbook:
    """A report laid out and computed once, to be written with formulas or with values alone."""

    def __init__(self, report: Report, taken: frozenset[str] = frozenset()) -> None:
        self.report = report
        self.pages = lay_out(report, taken)
        self.names = workbook_names(report, self.pages)
        self.stored: Stored = lambda sheet, row, column: None
        self.is_live = is_live(report)
        if self.is_live:
            from udfs.reports.stored_values import compute

            self.stored = compute(self.to_bytes("anchors"))

    def to_bytes(self, mode: Mode = "live", named: bool = True, from_1904: bool = False) -> bytes:
        """The .xlsx file. Sheets to be copied into another workbook go without their names."""
        buffer = io.BytesIO()
        options = {"in_memory": True, "use_future_functions": True, "date_1904": from_1904}
        with xlsxwriter.Workbook(buffer, options) as book:
            # A fixed date makes the same report the same file, so stale templates can be found.
            book.set_properties({"title": self.report.title, "created": dt.datetime(2000, 1, 1)})
            styles, targets = Styles(book), link_targets(self.pages)
            worksheets = [book.add_worksheet(page.name) for page in self.pages]
            for page, worksheet in zip(self.pages, worksheets, strict=True):
                SheetWriter(worksheet, page, styles, mode, self.stored, targets).write(self.report)
                if mode != "anchors":
                    self._draw_charts(book, worksheet, page)
            for name, reference in self.names.items() if named else ():
                book.define_name(name, reference)
            if named and mode != "anchors":
                book.define_name(FORMAT_NAME, f"={FORMAT_VERSION}")
        return with_spinners(buffer.getvalue())

    def computed(self) -> Report:
        """The report with each formula's value in its place, and without its charts."""
        if not self.is_live:
            return self.report
        sheets = []
        for page in (page for page in self.pages if page.sheet.name != CONTENTS):
            finding = page.sheet.finding
            finding = self.stored(page.name, 1, 0) if isinstance(finding, Formula) else finding
            blocks = [self._computed(page, b) if b.is_live else b for b in page.sheet.blocks]
            sheets.append(Sheet(page.name, finding, blocks=blocks))
        return replace(self.report, sheets=sheets)

    def _computed(self, page: Page, block: Block) -> Block:
        top = page.header_rows[block] + 1

        def value(cell: Any, row: int, column: int, spilled: bool = False) -> Any:
            live = spilled or isinstance(cell, Formula)
            return self.stored(page.name, top + row, column) if live else cell

        if isinstance(block, Figures):
            figures = [replace(f, value=value(f.value, n, 1)) for n, f in enumerate(block.figures)]
            return Figures(block.title, figures)
        columns = {
            name: [
                value(cell, n, c, bool(block.spill) or name in block.spills)
                for n, cell in enumerate(cells)
            ]
            for c, (name, cells) in enumerate(block.frame.items())
        }
        return OutputTable(block.title, pd.DataFrame(columns), block.formats)

    def _draw_charts(self, book: Any, worksheet: Any, page: Page) -> None:
        charts = page.sheet.charts
        full = int(min(sum(page.widths), 1.35 * PAGE_WIDTH) * _PIXELS_PER_CHARACTER)
        for index, chart in enumerate(charts):
            home = next(other for other in self.pages if chart.table in other.header_rows)
            native = make_chart(book, chart, home, 9 if page.sheet.kind == "working" else 11)
            alone = index == len(charts) - 1 and index % 2 == 0
            width = full if alone else full // 2 - 4
            native.set_size({"width": width, "height": page.chart_height * _PIXELS_PER_ROW - 8})
            worksheet.insert_chart(
                page.chart_row + index // 2 * page.chart_height,
                0,
                native,
                {"x_offset": index % 2 * (width + 8), "description": chart.title},
            )


def is_live(report: Report) -> bool:
    """Whether it has formulas."""
    texts = [text for sheet in report.sheets for text in (sheet.finding, *sheet.warnings)]
    blocks = [b for s in report.sheets for b in (*s.blocks, *(chart.table for chart in s.charts))]
    return Formula in map(type, [*report.warnings, *texts]) or any(b.is_live for b in blocks)
