"""The parts that many reports have, each put together in one place."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from udfs.reports.report import Block, Chart, Figure, Figures, Format, OutputTable, Sheet
from xl_behavior.tables import Rows

_STATISTICS = {"t": Format.DECIMAL, "Statistic": Format.DECIMAL, "p-value": Format.FACTOR}


def headline(*figures: Figure) -> Figures:
    return Figures("Headline figures", figures)


def number_input(
    label: str, value: float, number_format: str, name: str, low: float, high: float, note: str = ""
) -> Figure:
    """A cell for the reader to change, within bounds, and known to formulas by ``name``."""
    return Figure(label, value, number_format, note, name, editable=True, low=low, high=high)


def spilled_table(
    title: str, rows: Rows, formats: Mapping[str, str], name: str, formula: str
) -> OutputTable:
    """The table of one formula. ``rows`` are what its cell function gives, header first."""
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    return OutputTable(title, frame, formats, name=name, spill=formula)


def keyed_table(
    title: str,
    values: Any,
    key: str,
    number_format: str,
    key_format: str = "",
    formats: Mapping[str, str] | None = None,
    note: str = "",
) -> OutputTable:
    """A frame, a series or columns by name, with the index as a first column headed ``key``.

    ``number_format`` is for all floats but those that ``formats`` names.
    """
    frame = pd.DataFrame(values).rename_axis(index=key, columns=None)
    own = {key: key_format} if key_format else {}
    rows = frame.reset_index(allow_duplicates=True)
    return OutputTable(title, rows, {**own, "*": number_format, **(formats or {})}, note)


def estimates_table(
    title: str,
    frame: pd.DataFrame,
    number_format: str = Format.COEFFICIENT,
    note: str = "",
    alerts: Sequence[str] = (),
) -> OutputTable:
    """Coefficients with their errors and intervals, or the statistics of tests."""
    statistics = {name: style for name, style in _STATISTICS.items() if name in frame}
    return OutputTable(title, frame, {**statistics, "*": number_format}, note, alerts=alerts)


def parameters_table(
    frame: pd.DataFrame, number_format: str = Format.COEFFICIENT, note: str = ""
) -> OutputTable:
    """A fitted model, under the title by which other commands find it."""
    return OutputTable("Parameters", frame, {"*": number_format}, note)


def charted_sheet(
    name: str,
    finding: str,
    charts: Sequence[Chart],
    blocks: Sequence[Block] = (),
    notes: Sequence[str] = (),
) -> Sheet:
    """A sheet on which the charts' own tables follow the ``blocks``."""
    tables = dict.fromkeys([*blocks, *(chart.table for chart in charts)])
    return Sheet(name, finding, charts, list(tables), notes)


def skill_table(skill: pd.DataFrame, number_format: str, period_months: int = 1) -> OutputTable:
    """What ``Backtest.skill`` gives, where the naive rule is no change."""
    frame = skill.assign(Horizon=skill["Horizon"] * period_months)
    return OutputTable(
        "Forecast skill",
        frame.rename(columns={"Ratio": "Ratio to no change"}),
        {"RMSE": number_format, "Ratio to no change": Format.DECIMAL},
        "Errors over all months up to the horizon. A ratio below 1 beats no change.",
    )


def back_test_sheet(
    finding: str,
    errors: pd.DataFrame,
    number_format: str,
    forecasts: Chart,
    notes: Sequence[str] = (),
) -> Sheet:
    """A chart of what was forecast and what came, each model's errors, and the chart's rows."""
    table = OutputTable("Back-test", errors, {"*": number_format})
    return charted_sheet("Back-test", finding, [forecasts], [table], notes)
