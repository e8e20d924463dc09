"""How each column shows its values, and so how wide it must be."""

import datetime as dt
import math
import re
from weakref import WeakKeyDictionary

import pandas as pd

from udfs.reports.report import Block, Figures, Format, Formula, OutputTable, Sheet
from xl_behavior.tables import as_text

PAGE_WIDTH = 140
"""In characters. Two charts fit side by side."""
READING_WIDTH = 122
"""So many print across an A4 page at 9 points, even in the widest font that stands in for ours."""
_WIDEST_COLUMN = 58
_FORMATS: WeakKeyDictionary[OutputTable, dict[str, str]] = WeakKeyDictionary()


def column_format(table: OutputTable, column: str) -> str:
    """The declared format, or else one that suits the column's values."""
    found = _FORMATS.setdefault(table, dict(table.formats))
    if column not in found:
        found[column] = _suited_format(table, column)
    return found[column]


def _suited_format(table: OutputTable, column: str) -> str:
    values = table.frame[column].head(2000).dropna().infer_objects()
    if values.dtype.kind == "M" or (
        len(values) and isinstance(values.iloc[0], dt.date | pd.Period)
    ):
        return Format.DATE
    if values.dtype.kind in "iu":
        return Format.AMOUNT if len(values) and values.abs().max() > 2200 else Format.WHOLE
    if "*" in table.formats and not (len(values) and all(isinstance(v, str) for v in values)):
        return table.formats["*"]
    return value_format(float(values.abs().max())) if values.dtype.kind == "f" else ""


def value_format(value: object) -> str:
    if isinstance(value, dt.date | pd.Period):
        return Format.DATE
    if isinstance(value, bool) or not pd.api.types.is_number(value):
        return ""
    whole = pd.api.types.is_integer(value)
    return Format.AMOUNT if whole or abs(value) >= 1000 else Format.FACTOR  # type: ignore[arg-type]


def shown_length(value: object, number_format: str) -> int:
    """About how many characters a value takes on the sheet."""
    if isinstance(value, str):
        return len(value)
    if isinstance(value, Formula):
        return 13
    if not isinstance(value, int | float) or not math.isfinite(value):
        return 10
    return len(shown_text(value, number_format)) + 1


def shown_text(value: object, number_format: str) -> str:
    """A value about as its number format shows it."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return as_text(value)
    if number_format == "General":
        return f"{value:.10g}"
    look = (number_format or value_format(value)).split(";")[0]
    words = "".join(re.findall(r'"([^"]*)"', look)) + "%" * ("%" in look)
    decimals = re.sub(r'"[^"]*"', "", look).partition(".")[2].count("0")
    scale = (100 if "%" in look else 1) / 1000 ** len(re.findall(r"(?<=[0,]),(?![#0])", look))
    return f"{value * scale:,.{decimals}f}{words}"


def column_widths(sheet: Sheet) -> list[float]:
    widths: list[float] = []

    def need(column: int, length: float) -> None:
        widths.extend([11.0] * (column + 1 - len(widths)))
        widths[column] = max(widths[column], min(length * 1.05 + 2, _WIDEST_COLUMN))

    for block in sheet.blocks:
        if isinstance(block, Figures):
            for figure in block.figures:
                label, value = (_WIDEST_COLUMN, 30) if sheet.kind == "working" else (34, 18)
                need(0, min(label, len(figure.label)))
                need(1, min(value, shown_length(figure.value, figure.format)))
            continue
        for index, column in enumerate(block.frame.columns):
            values, number_format = block.frame[column], column_format(block, column)
            numeric = values.dtype.kind in "fiu" and len(values)
            sample = (
                [float(values.min()), float(values.max())]
                if numeric
                else values.iloc[:: 1 + len(values) // 2000].tolist()
            )
            words = str(column).split() or [""]
            header = max(*map(len, words), min(len(str(column)) / 2 + 2, 22))
            last = index == block.frame.shape[1] - 1
            longest = max((shown_length(value, number_format) for value in sample), default=0)
            if sheet.kind != "working" and Formula in map(type, sample):
                longest = 8  # Such a page has short figures, and no room to spare.
            # Long text in the last column runs on to the page's edge instead.
            need(index, max(header, 0 if last and runs_on(block) else longest))
    full = PAGE_WIDTH if sheet.kind == "working" else READING_WIDTH
    if sheet.kind != "working" and not any(map(_is_wordy, sheet.blocks)):
        spare = min(max(full - sum(widths), 0) / max(len(widths), 1), 8)
        widths[:] = [width + spare for width in widths]
    while sum(widths) < full - 1e-9 or len(widths) < 3:
        widths.append(max(4.0, min(20.0, full - sum(widths))))
    for block in sheet.blocks:
        first = 2 if isinstance(block, Figures) else block.frame.shape[1] - 1
        if _is_wordy(block) and sum(widths[first:]) < 45:
            widths.append(45 - sum(widths[first:]))
    while sheet.kind != "working" and sum(widths) > full + 1e-9:  # Text gives way, as it wraps.
        widths[widths.index(max(widths))] -= min(1.0, sum(widths) - full)
    return widths


def _is_wordy(block: Block) -> bool:
    return any(f.note for f in block.figures) if isinstance(block, Figures) else runs_on(block)


def runs_on(table: OutputTable) -> bool:
    """Whether the last column is prose, which takes the rest of the page's width."""
    if (
        not table.frame.size
        or (not table.header and bool(table.name))
        or table.spill
        or table.spills
        or len(table.frame) > 300
        or table.frame.columns[-1] in table.editable
    ):
        return False
    return any(isinstance(cell, str) and len(cell) > 30 for cell in table.frame.iloc[:, -1])
