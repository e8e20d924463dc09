"""A report (findings, charts, tables and notes), and its writers."""

from udfs.reports.report import (
    Chart,
    Figure,
    Figures,
    Format,
    Formula,
    OutputTable,
    Place,
    Report,
    Sheet,
)

__all__ = [
    "Chart",
    "Figure",
    "Figures",
    "Format",
    "Formula",
    "OutputTable",
    "Place",
    "Report",
    "Sheet",
]
