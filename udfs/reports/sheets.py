"""Writing one page's cells."""

import datetime as dt
import math
import re
from collections.abc import Callable
from typing import Any, Literal

from xlsxwriter.utility import xl_rowcol_to_cell

from udfs.reports import layout
from udfs.reports.layout import Page
from udfs.reports.report import Figure, Figures, Formula, OutputTable
from udfs.reports.spinners import mark_spinner
from udfs.reports.styles import Styles
from udfs.results import plain
from xl_behavior.tables.dates import serial_number

Mode = Literal["anchors", "live", "values"]
"""Formulas alone for the engine to compute, formulas with their values, or values alone."""
Stored = Callable[[str, int, int], Any]
"""The computed value at a sheet, row and column, counted from 0."""

_LINE_HEIGHT = 15


class SheetWriter:
    def __init__(
        self, worksheet: Any, page: Page, styles: Styles, mode: Mode, stored: Stored
    ) -> None:
        self.worksheet, self.page, self.styles = worksheet, page, styles
        self.mode, self.stored = mode, stored
        self.last_column = len(page.widths) - 1
        self.heights: dict[int, float] = {}

    def write(self, report_title: str) -> None:
        sheet, worksheet = self.page.sheet, self.worksheet
        for column, width in enumerate(self.page.widths):
            worksheet.set_column(column, column, width)
        if not sheet.bare:
            title = report_title + f": {sheet.name}" * (
                sheet.name.lower() not in report_title.lower()
            )
            self.put(0, 0, sheet.title or title, self.styles.get("title"))
            self.heights[0] = 28
            self.prose(1, 0, sheet.finding, "finding")
        for row, warning in enumerate(sheet.warnings, 2):
            self.prose(row, 0, warning, "warning")
        for block, top in self.page.header_rows.items():
            if isinstance(block, Figures):
                self.figures(block, top)
            else:
                self.table(block, top)
        for row, note in enumerate(sheet.notes, self.page.notes_row):
            self.prose(row, 0, note, "note")
        for row, height in self.heights.items():
            worksheet.set_row(row, min(height, 409))
        self.set_up_page()

    def set_up_page(self) -> None:
        sheet, worksheet = self.page.sheet, self.worksheet
        worksheet.hide_gridlines(2)
        worksheet.set_paper(9)
        lone_table = len(sheet.blocks) == 1 and isinstance(sheet.blocks[0], OutputTable)
        if lone_table and not sheet.charts:
            top = self.page.header_rows[sheet.blocks[0]]
            worksheet.freeze_panes(top + 1, 0)
            worksheet.repeat_rows(top)
        else:
            worksheet.freeze_panes(1, 0)
        if sum(self.page.widths) > 1.35 * layout.PAGE_WIDTH:
            worksheet.set_landscape()
        worksheet.fit_to_pages(1, int(sheet.one_page))
        worksheet.print_area(0, 0, self.page.notes_row + len(sheet.notes), self.last_column)
        worksheet.set_margins(0.5, 0.5, 0.6, 0.7)
        worksheet.set_footer("&L&8&A&R&8Page &P of &N")

    def put(self, row: int, column: int, value: Any, style: Any) -> Any:
        """Write one cell, and return what it shows. Text is never taken for a formula."""
        if isinstance(value, Formula):
            shown = self.stored(self.page.name, row, column)
            if self.mode != "values":
                self.worksheet.write_formula(row, column, value.text, style, _cached(shown))
                return shown
            value = shown
        infinite = isinstance(value, float) and math.isinf(value)
        value = ("infinite" if value > 0 else "-infinite") if infinite else plain(value)
        if isinstance(value, str) and value:
            self.worksheet.write_string(row, column, value[:32767], style)
        elif isinstance(value, bool):
            self.worksheet.write_boolean(row, column, value, style)
        elif isinstance(value, dt.date):
            self.worksheet.write_datetime(row, column, value, style)
        elif value == "":
            self.worksheet.write_blank(row, column, None, style)
        else:
            self.worksheet.write_number(row, column, value, style)
        return value

    def prose(self, row: int, column: int, text: Any, style: str) -> None:
        """Wrapped text from a column to the page's edge."""
        look = self.styles.get(style, text_wrap=True, align="left", indent=int(column > 0))
        if column < self.last_column:
            self.worksheet.merge_range(row, column, row, self.last_column, "", look)
        shown = self.put(row, column, text, look)
        larger = 1.12 if style in ("finding", "warning") else 1.0
        self.fit(row, shown, sum(self.page.widths[column:]) / larger, larger)

    def fit(self, row: int, text: object, width: float, size: float = 1.0) -> None:
        """Make a row high enough for text wrapped at a width."""
        lines = sum(math.ceil(len(line) / max(width - 2, 1)) or 1 for line in str(text).split("\n"))
        if lines > 1 or size > 1:
            self.heights[row] = max(self.heights.get(row, 0), lines * _LINE_HEIGHT * size + 2)

    def figures(self, block: Figures, top: int) -> None:
        self.put(top, 0, block.title, self.styles.get("heading"))
        for row, figure in enumerate(block.figures, top + 1):
            self.put(row, 0, figure.label, self.styles.get("cell", text_wrap=True))
            self.fit(row, figure.label, self.page.widths[0])
            value = figure.value
            known = self.stored(self.page.name, row, 1) if isinstance(value, Formula) else value
            style = self.styles.get(
                "input" if figure.editable and self.mode != "values" else "cell",
                figure.format or layout.value_format(known),
                align="right",
                text_wrap=isinstance(known, str),
            )
            if isinstance(shown := self.put(row, 1, value, style), str):
                self.fit(row, shown, self.page.widths[1])
            if figure.note:
                self.prose(row, 2, figure.note, "note")
            if figure.editable and (rule := _validation(figure)):
                self.worksheet.data_validation(row, 1, row, 1, rule)

    def table(self, table: OutputTable, top: int) -> None:
        note, size = layout.table_note(table), layout.rows_shown(table)
        if top:
            self.put(top - 1 - bool(note), 0, table.title, self.styles.get("heading"))
        if top and note:
            self.prose(top - 1, 0, note, "note")
        names = list(table.frame.columns)
        spills = self.spills(table, top)
        spilled = {c for _, first, _, last, _ in spills for c in range(first, last + 1)}
        looks = {}
        for column, name in enumerate(names):
            cells = table.frame.iloc[:size, column].tolist()
            if column in spilled:
                cells = [self.stored(self.page.name, top + 1 + i, column) for i in range(size)]
            number_format = layout.column_format(table, name)
            textual = any(isinstance(c, str) and c for c in cells[:200]) and not number_format
            textual |= number_format == "@"
            align = {"align": "left", "indent": int(column > 0)} if textual else {"align": "right"}
            editable = name in table.editable and self.mode != "values"
            header = looks[top, column] = self.styles.get("header", **align)
            style = "input" if editable else "cell"
            look = self.styles.get(style, number_format, text_wrap=textual, **align)
            looks[top + 1, column] = look
            prose = column == len(names) - 1 and layout.runs_on(table)
            if prose and column < self.last_column:
                self.worksheet.merge_range(top, column, top, self.last_column, "", header)
            if table.header and not (table.spill and self.mode == "anchors"):
                self.put(top, column, str(plain(name)), header)
            self.fit(top, name, self.page.widths[column] * (3 if prose else 0.9))
            if column not in spilled or self.mode != "anchors":
                own = [self.styles.get(style, f, **align) for f in table.row_formats.get(name, ())]
                self.body(cells, top + 1, column, names, own or [look] * size, prose)
            if editable:
                self.validate_column(table, name, top, column)
        for first_row, first, last_row, last, formula in spills:
            self.write_spill((first_row, first, last_row, last), formula, looks)
        marks = {"alert": table.alerts, "caution": table.cautions} if size else {}
        for style, word in ((style, word) for style, words in marks.items() for word in words):
            rule = {"type": "text", "criteria": "begins with", "value": word}
            self.worksheet.conditional_format(
                top + 1, 0, top + size, len(names) - 1, rule | {"format": self.styles.get(style)}
            )

    def body(
        self,
        cells: list[Any],
        top: int,
        column: int,
        names: list[str],
        looks: list[Any],
        prose: bool,
    ) -> None:
        width = self.page.widths[column]
        for row, (cell, look) in enumerate(zip(cells, looks, strict=True), top):
            if isinstance(cell, Formula):
                cell = Formula(_with_addresses(cell.text, row, names))
            if prose:
                self.prose(row, column, cell, "cell")
            elif isinstance(shown := self.put(row, column, cell, look), str):
                self.fit(row, shown, width)

    def spills(self, table: OutputTable, top: int) -> list[tuple[int, int, int, int, str]]:
        """Each spill's first row and column, last row and column, and formula."""
        names, bottom = list(table.frame.columns), top + len(table.frame)
        if table.spill:
            return [(top, 0, bottom, len(names) - 1, table.spill)]
        found = []
        for name, formula in table.spills.items():
            first = last = names.index(name)
            while last + 1 < len(names) and table.spills.get(names[last + 1]) == "":
                last += 1
            if formula:
                found.append((top + 1, first, bottom, last, formula))
        return found

    def write_spill(
        self, area: tuple[int, int, int, int], formula: str, looks: dict[Any, Any]
    ) -> None:
        """A dynamic array over its whole range. The other cells keep their values."""
        row, column, last_row, last_column = area
        if self.mode == "anchors":
            self.worksheet.write_formula(row, column, formula)
            return
        corner, below = (
            self.stored(self.page.name, r, last_column) for r in (last_row, last_row + 1)
        )
        if corner is None or below not in (None, ""):
            raise ValueError(f"{self.page.name}: {formula} does not fill its table exactly.")
        if self.mode == "live":
            value = _cached(self.stored(self.page.name, row, column))
            kept = {r: dict(self.worksheet.table[r]) for r in range(row, last_row + 1)}
            self.worksheet.write_dynamic_array_formula(*area, formula, looks[row, column], value)
            del kept[row][column]
            for r, cells in kept.items():  # XlsxWriter has just filled the range with zeros.
                self.worksheet.table[r].update(cells)

    def validate_column(self, table: OutputTable, name: str, top: int, column: int) -> None:
        cells = table.frame[name]
        if name in table.spinners and self.mode == "live":
            for row, value in enumerate(cells, top + 1):
                mark_spinner(self.worksheet, row, column, int(value), table.spinners[name])
        sample = 0.0 if cells.dtype.kind in "fiu" else ""
        rule = _validation(Figure(name, sample, choices=table.choices.get(name, ())))
        if rule and len(cells):
            self.worksheet.data_validation(top + 1, column, top + len(cells), column, rule)


def _with_addresses(formula: str, row: int, names: list[str]) -> str:
    return re.sub(
        r"\[([@^])([^\]]+)\]",
        lambda match: xl_rowcol_to_cell(row - (match[1] == "^"), names.index(match[2])),
        formula,
    )


def _cached(value: Any) -> Any:
    """A formula's stored value as the file holds it."""
    if isinstance(value, dt.date):
        return serial_number(value)
    return "" if value is None else value


def _validation(figure: Figure) -> dict[str, Any] | None:
    if figure.choices or isinstance(figure.value, bool):
        words = list(figure.choices) or ["TRUE", "FALSE"]
        fits = len(",".join(words)) <= 255  # Excel's limit on a typed list.
        return {"validate": "list", "source": words} if fits else None
    if not isinstance(figure.value, int | float):
        return None
    low = -1e15 if figure.low is None else figure.low
    high = 1e15 if figure.high is None else figure.high
    bounds = f" from {low:g}" * (figure.low is not None) + f" up to {high:g}" * (
        figure.high is not None
    )
    return {
        "validate": "decimal",
        "criteria": "between",
        "minimum": low,
        "maximum": high,
        "error_message": f"Give a number{bounds}.",
    }
