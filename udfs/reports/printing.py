"""How a sheet prints and scrolls."""

from collections.abc import Mapping
from typing import Any

from udfs.reports import layout, widths
from udfs.reports.layout import Page
from udfs.reports.report import Figures, OutputTable, Report

ROW_POINTS = 15
PAGE_POINTS = 515
"""What an A4 page on its side holds between our margins."""
SMALLEST_SCALE = 0.83
"""At this, our type of 11 points is still above 9."""


def set_up_page(worksheet: Any, page: Page, report: Report, heights: Mapping[int, float]) -> None:
    sheet, last_row = page.sheet, page.notes_row + len(page.sheet.notes) - (not page.sheet.bare)
    worksheet.hide_gridlines(2)
    worksheet.set_paper(9)
    lone_table = len(sheet.blocks) == 1 and isinstance(sheet.blocks[0], OutputTable)
    if lone_table and not sheet.charts and sheet.kind != "front":
        top = page.header_rows[sheet.blocks[0]]
        worksheet.freeze_panes(top + 1, 0)
        worksheet.repeat_rows(top)
    else:
        worksheet.freeze_panes(1, 0)
    if sheet.kind != "working" or sum(page.widths) > 1.35 * widths.PAGE_WIDTH:
        worksheet.set_landscape()
    one_page = sheet.one_page
    if sheet.kind != "working":
        points = [heights.get(row, ROW_POINTS) for row in range(last_row + 1)]
        if not (one_page := sum(points) * SMALLEST_SCALE <= PAGE_POINTS):
            worksheet.set_h_pagebreaks(_breaks(page, points))
    if sheet.kind == "front":
        worksheet.select()
    worksheet.fit_to_pages(1, int(one_page))
    worksheet.print_area(0, 0, last_row, len(page.widths) - 1)
    worksheet.set_margins(0.5, 0.5, 0.45, 0.6)
    # A footer takes 255 characters, and an ampersand starts a code.
    whose = ": ".join(filter(None, [report.owner[:60], report.title[:60]])).replace("&", "&&")
    worksheet.set_footer(f"&L&11 {whose[:200]}&R&11&A, page &P of &N", {"margin": 0.3})


def _breaks(page: Page, points: list[float]) -> list[int]:
    """Before each part that would fit on a page, and not on what is left of this one."""
    starts = {page.chart_row, page.notes_row} | {
        top if isinstance(block, Figures) else top - 1 - bool(layout.table_note(block))
        for block, top in page.header_rows.items()
    }
    starts, breaks, used = {0, *starts}, [], 0.0
    for row, height in enumerate(points):
        end = min((start for start in starts if start > row), default=len(points))
        part = sum(points[row:end]) if row in starts else height
        # A part that is longer than a page still starts with its title and some rows.
        if used + (part if part <= PAGE_POINTS / 2 + 10 else 6 * ROW_POINTS) > PAGE_POINTS:
            breaks.append(row)
            used = 0.0
        used += height
    return breaks
