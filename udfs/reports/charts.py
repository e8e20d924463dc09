"""Native charts."""

import datetime as dt
import math
from dataclasses import replace
from typing import Any

import pandas as pd

from udfs.reports import styles
from udfs.reports.layout import Page, rows_shown
from udfs.reports.report import Chart, Format, Formula
from udfs.reports.widths import column_format
from udfs.results import plain

_TYPES: dict[str, dict[str, str]] = {
    "line": {"type": "line"},
    "scatter": {"type": "scatter", "subtype": "straight"},
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "bar": {"type": "bar"},
    "tornado": {"type": "bar"},
    "fan": {"type": "area", "subtype": "stacked"},
}
_FONT = {"color": "#374151", "bold": False}


def make_chart(workbook: Any, chart: Chart, home: Page, points: int = 9) -> Any:
    """The chart, drawn from its table on the page ``home``, in type of so many ``points``."""
    table, top = chart.table, home.header_rows[chart.table]
    if chart.kind == "line" and len(table.frame) > 24 and table.frame[chart.x].dtype.kind in "fiu":
        chart = replace(chart, kind="scatter")  # A numeric axis spaces its own labels.
    columns, size = list(table.frame.columns), rows_shown(table)

    def series(name: str) -> dict[str, Any]:
        x, y = columns.index(chart.x), columns.index(name)
        return {
            "name": [home.name, top, y],
            "categories": [home.name, top + 1, x, top + size, x],
            "values": [home.name, top + 1, y, top + size, y],
        }

    native = workbook.add_chart(_TYPES[chart.kind])
    drawn_as_lines = chart.kind in ("line", "scatter")
    names = (
        list(dict.fromkeys([*chart.y, *chart.points, *chart.lines])) if drawn_as_lines else chart.y
    )
    for index, name in enumerate(names):
        look = _line(index, name in chart.points) if drawn_as_lines else _fill(chart, index)
        native.add_series(series(name) | look)
    if chart.lines and not drawn_as_lines:
        over = workbook.add_chart({"type": "line"})
        for index, name in enumerate(chart.lines):
            over.add_series(
                series(name) | _line(index if chart.kind == "fan" else index + 5, False)
            )
        native.combine(over)
    _label(native, chart, size, len(names) + len(chart.lines), points)
    return native


def _line(index: int, as_points: bool) -> dict[str, Any]:
    colour = styles.SERIES_COLOURS[index % len(styles.SERIES_COLOURS)]
    if as_points:
        paint = {"fill": {"color": colour}, "border": {"color": colour}}
        return {"line": {"none": True}, "marker": {"type": "circle", "size": 4, **paint}}
    dash = styles.SERIES_DASHES[index % len(styles.SERIES_DASHES)]
    return {"line": {"color": colour, "width": 1.75, "dash_type": dash}, "marker": {"type": "none"}}


def _fill(chart: Chart, index: int) -> dict[str, Any]:
    if chart.kind == "fan":
        colour = styles.FAN_COLOURS[min(len(chart.y) - 1 - index, len(styles.FAN_COLOURS) - 1)]
        return {"fill": {"color": colour} if index else {"none": True}, "border": {"none": True}}
    colour = styles.FILL_COLOURS[index % len(styles.FILL_COLOURS)]
    overlap = {"overlap": 100} if chart.kind == "tornado" else {}
    return {"fill": {"color": colour}, "border": {"none": True}, "gap": 60, **overlap}


def _label(native: Any, chart: Chart, size: int, series_count: int, points: int) -> None:
    table, lying = chart.table, chart.kind in ("bar", "tornado")
    x_format = column_format(table, chart.x)
    across: dict[str, Any] = {
        "name": _as_text(chart.x_label or chart.x),
        "label_position": "low",
        "line": {"color": styles.GREY},
        "major_gridlines": {"visible": False},
    }
    if points > 9 and not chart.x_label and x_format in ("", Format.DATE, Format.MONTH):
        del across["name"]  # Large type needs the room, and words and dates explain themselves.
    if x_format:
        across["num_format"] = str(x_format)
    if x_format in (Format.DATE, Format.MONTH) and chart.kind != "scatter":
        across |= _date_axis(table.frame[chart.x], chart.kind in ("line", "fan"))
    elif chart.kind != "scatter" and not lying and size > 24:
        step = math.ceil(size / 8)
        across |= {"interval_unit": step, "interval_tick": step}
    if lying:
        across["reverse"] = True
    first = [*chart.y, *chart.points][0]
    up: dict[str, Any] = {
        "name": _as_text(chart.y_label),
        "num_format": str(chart.y_format or column_format(table, first) or "General"),
        "major_gridlines": {"visible": True, "line": {"color": styles.RULE}},
        "line": {"none": True},
        "label_position": "high" if lying else "low",
    }
    if chart.kind in ("column", "bar") and _stands_on_zero(chart):
        up["min"] = 0
    if "%" in up["num_format"] and _ends_at_one(chart):
        up["max"] = 1
    if "%" in x_format and chart.kind == "scatter" and table.frame[chart.x].eq(1).any():
        across["max"] = 1 if table.frame[chart.x].max() == 1 else None
    font = _FONT | {"size": points}
    fonts = {"name_font": font, "num_font": font}
    # XlsxWriter calls the horizontal axis of a bar chart x, whatever it shows.
    horizontal, vertical = (up, across) if lying else (across, up)
    native.set_x_axis(horizontal | fonts)
    native.set_y_axis(vertical | fonts)
    native.set_title(
        {"name": _as_text(chart.title), "name_font": {"size": points + 2, "color": styles.NAVY}}
    )
    hidden = {"delete_series": [0]} if chart.kind == "fan" else {}
    native.set_legend(
        {"position": "bottom", "font": font, **hidden} if series_count > 1 else {"none": True}
    )
    native.set_chartarea({"border": {"color": styles.RULE}})
    native.show_blanks_as("gap")


def _date_axis(cells: pd.Series, continuous: bool) -> dict[str, Any]:
    """About six labels, on whole months or years."""
    known = (plain(cell) for cell in cells if not isinstance(cell, Formula))
    days = [day for day in known if isinstance(day, dt.date)]
    months = (max(days) - min(days)).days / 30.4 if days else 0
    if months < 3 or (len(days) <= 24 and not continuous):
        return {"text_axis": True}
    if months > 48:
        step, unit, shown = math.ceil(months / 12 / 8), "years", "yyyy"
    else:
        step = next(step for step in (1, 2, 3, 6, 12) if months / step <= 6)
        unit, shown = "months", str(Format.MONTH)
    return {"date_axis": True, "major_unit": step, "major_unit_type": unit, "num_format": shown}


def _stands_on_zero(chart: Chart) -> bool:
    """Bars of nearly one length would get an axis that cuts them short, and so mislead."""
    table, values = chart.table, chart.table.frame[[*chart.y, *chart.lines]]
    fixed = all(kind.kind in "fiu" for kind in values.dtypes) and not (table.spill or table.spills)
    return fixed and bool(values.min(axis=None) > 0)


def _ends_at_one(chart: Chart) -> bool:
    """Whether the chart shows shares that reach 100%, where an axis would go on to 120%."""
    table = chart.table
    values = table.frame[[*chart.y, *chart.lines, *chart.points]]
    if any(kind.kind not in "fiu" for kind in values.dtypes):
        return False
    if table.spill or table.spills:  # Live values may grow, unless they are parts of a whole.
        return chart.kind == "stacked" and bool(values.sum(axis=1).between(0.9999, 1.0001).all())
    tops = (
        values[list(chart.y)].sum(axis=1)
        if chart.kind in ("stacked", "fan")
        else values.max(axis=1)
    )
    return bool(0.9 < tops.max() <= 1 + 1e-9)


def _as_text(title: str) -> str:
    """XlsxWriter takes a title such as ``=Sheet1!A1`` for a reference."""
    return title.replace("!", "\u200b!\u200b")
