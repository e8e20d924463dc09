"""Writing one page's cells."""

import datetime as dt
import math
import re
import textwrap
from collections.abc import Callable
from typing import Any, Literal

from xlsxwriter.utility import xl_rowcol_to_cell

from udfs.reports import layout, widths
from udfs.reports.layout import Page
from udfs.reports.printing import ROW_POINTS, set_up_page
from udfs.reports.report import Figure, Figures, Formula, OutputTable, Place, Report
from udfs.reports.spinners import mark_spinner
from udfs.reports.styles import LINK, Styles
from udfs.results import plain
from xl_behavior.tables.dates import serial_number

Mode = Literal["anchors", "live", "values"]
"""Formulas alone for the engine to compute, formulas with their values, or values alone."""
Stored = Callable[[str, int, int], Any]
"""The computed value at a sheet, row and column, counted from 0."""

Targets = Callable[[Place], str]

_GAP_POINTS = 6
_LETTERS_A_DIGIT = 1.08
"""Widths are in digits, and running text is narrower."""


class SheetWriter:
    def __init__(
        self,
        worksheet: Any,
        page: Page,
        styles: Styles,
        mode: Mode,
        stored: Stored,
        targets: Targets,
    ) -> None:
        self.worksheet, self.page, self.styles = worksheet, page, styles
        self.mode, self.stored, self.targets = mode, stored, targets
        self.last_column = len(page.widths) - 1
        self.heights: dict[int, float] = {}
        self.folded: set[int] = set()

    def write(self, report: Report) -> None:
        sheet, worksheet, report_title = self.page.sheet, self.worksheet, report.title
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
        if sheet.kind != "working":
            self.narrow_gaps()
        elif not sheet.bare and any(each.kind == "front" for each in report.sheets):
            back = self.styles.get("note", **LINK)
            self.put(2 + len(sheet.warnings), 0, layout.CONTENTS, back, Place(layout.CONTENTS))
        for row in self.heights.keys() | self.folded:
            hidden = {"hidden": True, "level": 1} if row in self.folded else {}
            worksheet.set_row(row, min(self.heights.get(row, ROW_POINTS), 409), None, hidden)
        shown = self.heights | dict.fromkeys(self.folded, 0.0)
        set_up_page(worksheet, self.page, report, shown)

    def narrow_gaps(self) -> None:
        """Of the empty rows between the parts of a page."""
        page = self.page
        ends = [top + layout.rows_shown(block) + 1 for block, top in page.header_rows.items()]
        for row in (2 + len(page.sheet.warnings), *ends):
            self.heights[row] = _GAP_POINTS

    def put(self, row: int, column: int, value: Any, style: Any, link: Place | None = None) -> Any:
        """Write one cell, and return what it shows. Text is never taken for a formula."""
        if link and self.mode != "anchors":
            shown = value[:255] if isinstance(value, str) else None
            self.worksheet.write_url(row, column, f"internal:{self.targets(link)}", style, shown)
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
        room, parts = int(max(width - 2, 1) * _LETTERS_A_DIGIT), str(text)[:4000].split("\n")
        lines = sum(len(textwrap.wrap(part, room)) if len(part) > room else 1 for part in parts)
        if lines > 1 or size > 1:
            self.heights[row] = max(self.heights.get(row, 0), lines * ROW_POINTS * size)

    def figures(self, block: Figures, top: int) -> None:
        self.put(top, 0, block.title, self.styles.get("heading"))
        if block.folded:
            self.folded |= set(range(top + 1, top + 1 + len(block.figures)))
            self.worksheet.outline_settings(symbols_below=False)
            self.worksheet.set_row(top, None, None, {"collapsed": True})
            hint = f"{len(block.figures)} rows. Click the + in the margin to open them."
            self.put(top, 2, hint, self.styles.get("note", text_wrap=False, indent=1))
        for row, figure in enumerate(block.figures, top + 1):
            look = self.styles.get("cell", text_wrap=True, **LINK if figure.link else {})
            self.put(row, 0, figure.label, look, figure.link)
            self.fit(row, figure.label, self.page.widths[0])
            value = figure.value
            known = self.stored(self.page.name, row, 1) if isinstance(value, Formula) else value
            style = self.styles.get(
                "input" if figure.editable and self.mode != "values" else "cell",
                figure.format or widths.value_format(known),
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
            look = self.styles.get("heading", underline=int(bool(table.more)))
            self.put(top - 1 - bool(note), 0, table.title, look, table.more)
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
            number_format = widths.column_format(table, name)
            textual = any(isinstance(c, str) and c for c in cells[:200]) and not number_format
            textual |= number_format == "@"
            align = {"align": "left", "indent": int(column > 0)} if textual else {"align": "right"}
            editable = name in table.editable and self.mode != "values"
            heading = "optional header" if name in table.optional else "header"
            header = looks[top, column] = self.styles.get(heading, **align)
            style = "input" if editable else "cell"
            look = self.styles.get(style, number_format, text_wrap=textual, **align)
            looks[top + 1, column] = look
            prose = column == len(names) - 1 and widths.runs_on(table)
            if prose and table.header and column < self.last_column:
                self.worksheet.merge_range(top, column, top, self.last_column, "", header)
            if hint := table.hints.get(name):
                rule = {"validate": "any", "input_message": textwrap.shorten(hint, 255)}
                self.worksheet.data_validation(top, column, top, column, rule)
            if table.header and not (table.spill and self.mode == "anchors"):
                self.put(top, column, str(plain(name)), header)
            if table.header:
                self.fit(top, name, self.page.widths[column] * (3 if prose else 0.9))
            elif self.page.sheet.kind != "working":
                self.heights[top] = 1
            if column not in spilled or self.mode != "anchors":
                own = [self.styles.get(style, f, **align) for f in table.row_formats.get(name, ())]
                self.body(cells, top + 1, column, names, own or [look] * size, prose)
                linked = self.styles.get(style, number_format, text_wrap=textual, **align, **LINK)
                for row, link in enumerate(table.links.get(name, ())[:size]):
                    if link:
                        self.put(top + 1 + row, column, cells[row], linked, link)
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
