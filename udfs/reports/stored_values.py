"""Computing a workbook's formulas, so that the file holds values that any reader can see."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import formualizer

from udfs.cell_function import CellFunction, functions
from udfs.reports.sheets import Stored
from xl_behavior.errors import InputError


def compute(workbook: bytes) -> Stored:
    """The values of a workbook's cells, with our functions bound. An error value is refused."""
    engine = formualizer.Workbook.from_bytes(workbook)
    causes: list[str] = []
    for function in functions().values():
        engine.register_function(function.name, _bound(function, causes))
    engine.evaluate_all()

    def stored(sheet: str, row: int, column: int) -> Any:
        value = engine.get_value(sheet, row + 1, column + 1)
        if isinstance(value, dict):
            formula = engine.get_formula(sheet, row + 1, column + 1)
            cause = causes[0] if causes else value
            raise InputError(f"Sheet {sheet}, row {row + 1}: {formula} gives an error. {cause}")
        return value.date() if isinstance(value, dt.datetime) else value

    return stored


def _bound(function: CellFunction, causes: list[str]) -> Callable[..., Any]:
    def call(*values: Any) -> Any:
        try:
            return function.call(values)
        except Exception as error:
            causes.append(f"{function.name}: {error}")
            raise

    return call
