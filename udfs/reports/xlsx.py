"""The one writer from a report to a workbook."""

import datetime as dt
import io
from typing import Any

import xlsxwriter

from udfs.reports.charts import make_chart
from udfs.reports.layout import CHART_ROWS, PAGE_WIDTH, Page, lay_out, workbook_names
from udfs.reports.report import Formula, OutputTable, Report
from udfs.reports.sheets import Mode, SheetWriter, Stored
from udfs.reports.styles import Styles

FORMAT_VERSION = 1
"""Of input sheets and parameter tables. Each workbook carries it as the name below."""
FORMAT_NAME = "xl_behavior_format"

_PIXELS_PER_CHARACTER, _PIXELS_PER_ROW = 7, 20


class ReportWorkbook:
    """A report laid out and computed once, to be written with formulas or with values alone."""

    def __init__(self, report: Report, taken: frozenset[str] = frozenset()) -> None:
        self.report = report
        self.pages = lay_out(report, taken)
        self.names = workbook_names(report, self.pages)
        self.stored: Stored = lambda sheet, row, column: None
        if any(map(_has_formulas, self.pages)):
            from udfs.reports.stored_values import compute

            self.stored = compute(self.to_bytes("anchors"))

    def to_bytes(self, mode: Mode = "live") -> bytes:
        buffer = io.BytesIO()
        with xlsxwriter.Workbook(buffer, {"in_memory": True, "use_future_functions": True}) as book:
            # A fixed date makes the same report the same file, so stale templates can be found.
            book.set_properties({"title": self.report.title, "created": dt.datetime(2000, 1, 1)})
            styles = Styles(book)
            worksheets = [book.add_worksheet(page.name) for page in self.pages]
            for page, worksheet in zip(self.pages, worksheets, strict=True):
                SheetWriter(worksheet, page, styles, mode, self.stored).write(self.report.title)
                if mode != "anchors":
                    self._draw_charts(book, worksheet, page)
            for name, reference in self.names.items():
                book.define_name(name, reference)
            if mode != "anchors":
                book.define_name(FORMAT_NAME, f"={FORMAT_VERSION}")
        return buffer.getvalue()

    def _draw_charts(self, book: Any, worksheet: Any, page: Page) -> None:
        charts = page.sheet.charts
        full = int(min(sum(page.widths), 1.35 * PAGE_WIDTH) * _PIXELS_PER_CHARACTER)
        for index, chart in enumerate(charts):
            home = next(other for other in self.pages if chart.table in other.header_rows)
            native = make_chart(book, chart, home)
            alone = index == len(charts) - 1 and index % 2 == 0
            width = full if alone else full // 2 - 4
            native.set_size({"width": width, "height": CHART_ROWS * _PIXELS_PER_ROW - 8})
            worksheet.insert_chart(
                page.chart_row + index // 2 * CHART_ROWS,
                0,
                native,
                {"x_offset": index % 2 * (width + 8), "description": chart.title},
            )


def _has_formulas(page: Page) -> bool:
    if any(isinstance(text, Formula) for text in (page.sheet.finding, *page.sheet.warnings)):
        return True
    for block in page.sheet.blocks:
        if isinstance(block, OutputTable) and (block.spill or block.spills):
            return True
        if any(
            cells.dtype == object and Formula in map(type, cells)
            for _, cells in block.frame.items()
        ):
            return True
    return False
