"""Every cell function's example as a live formula, beside what Python alone gives for it."""

import datetime as dt
from typing import Any

import pandas as pd

from udfs.cell_function import CellFunction
from udfs.hosts.self_test import FAIL, FUNCTION_CHECKS, PASS, SPILL_CHECKS
from udfs.registry import functions
from udfs.reports import Figure, Figures, Formula, OutputTable, Report, Sheet
from udfs.reports.pieces import spilled_table
from xl_behavior.tables import as_rows
from xl_behavior.tables.dates import serial_number

SPILLED = "ROLLOVER_RATES"
_VERDICT = (
    f'=IF(ISERROR([@Sum here]),"{FAIL}",'
    f'IF(ABS([@Sum here]-[@Sum expected])<=tolerance*ABS([@Sum expected]),"{PASS}","{FAIL}"))'
)


def build() -> Report:
    ranges: list[OutputTable] = []
    rows, calls = [], {}
    for function in functions().values():
        call = calls[function.name] = _call(function, ranges)
        result = function(*function.example)
        measure = "LEN" if isinstance(result, str) else "SUM"
        expected = len(result) if isinstance(result, str) else _total(result)
        rows.append((function.name, Formula(f"={measure}({call})"), expected, Formula(_VERDICT)))
    checks = _checks("Checks", rows, FUNCTION_CHECKS)
    note = "The largest relative difference that passes. Machines differ in the last digits."
    tolerance = Figure("Tolerance", 1e-6, "0.000000", note, "tolerance", editable=True, low=0)
    finding = Formula(
        f'=COUNTIF({FUNCTION_CHECKS}.result,"{PASS}")&" of "&ROWS({FUNCTION_CHECKS}.result)'
        '&" functions give here what they give in Python."'
    )
    notes = [
        "Until this workbook is recalculated, it shows stored values and proves nothing. "
        "Press Self test on the Behaviour tab: that recalculates it, and runs every command too."
    ]
    return Report(
        "Self test",
        [
            Sheet(
                "Functions", finding, blocks=[Figures("Settings", [tolerance]), checks], notes=notes
            ),
            _spill_sheet(functions()[SPILLED], calls[SPILLED]),
            Sheet("Examples", "The made-up ranges that the examples use.", blocks=ranges),
        ],
    )


def _checks(title: str, rows: list[Any], name: str) -> OutputTable:
    return OutputTable(
        title,
        pd.DataFrame(rows, columns=["Function", "Sum here", "Sum expected", "Result"]),
        {"Sum here": "#,##0.000000", "Sum expected": "#,##0.000000"},
        name=name,
        alerts=[FAIL],
    )


def _spill_sheet(function: CellFunction, call: str) -> Sheet:
    """A sum of the call would pass even if its table never reached the cells, so sum the cells."""
    result = function(*function.example)
    table = spilled_table("Spilled table", result, {"*": "General"}, "spilled", f"={call}")
    row = (f"{function.name}, spilled", Formula("=SUM(spilled)"), _total(result), Formula(_VERDICT))
    return Sheet(
        "Spill",
        "One formula fills the table below, as in the templates.",
        blocks=[_checks("Spill check", [row], SPILL_CHECKS), table],
    )


def _call(function: CellFunction, ranges: list[OutputTable]) -> str:
    """The example as a formula. Its ranges and dates go on the sheet, under workbook names."""
    texts = []
    for argument, value in zip(function.arguments, function.example, strict=False):
        if isinstance(value, list | tuple | dt.date):
            name = f"{function.name.lower()}_{argument.name}"
            frame = pd.DataFrame(as_rows(value), dtype=object).rename(columns=str)
            title = f"{function.name}: {argument.name}"
            ranges.append(OutputTable(title, frame, {"*": "General"}, name=name, header=False))
            texts.append(name)
        elif isinstance(value, str) or value is None:
            texts.append('"' + (value or "").replace('"', '""') + '"')
        else:
            texts.append(repr(value).upper())
    return f"{function.name}({','.join(texts)})"


def _total(result: Any) -> float:
    cells = [cell for row in as_rows(result) for cell in row]
    numbers = [serial_number(cell) if isinstance(cell, dt.date) else cell for cell in cells]
    return float(sum(n for n in numbers if not isinstance(n, str | bool)))
