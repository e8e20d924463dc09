"""Turning a model's result into plain cell values."""

import datetime as dt
import math
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.errors import InputError
from xl_behavior.tables import Rows, is_blank

NO_FINITE_RESULT = "These inputs give no finite result. Check their size and units."


def plain(value: object) -> Any:
    """One value as a number, text, boolean or date. A missing one is empty text."""
    if isinstance(value, str):
        return str(value)
    if is_blank(value):
        return ""
    if isinstance(value, pd.Period):
        value = value.to_timestamp(how="end").normalize()
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        raise InputError(NO_FINITE_RESULT)
    if not isinstance(value, bool | int | float):
        raise TypeError(f"A cell cannot hold {type(value).__name__}.")
    return value


def frame_rows(frame: pd.DataFrame) -> Rows:
    """A frame's rows as plain values, without its header and index."""
    return [[plain(cell) for cell in row] for row in frame.itertuples(index=False, name=None)]


def to_cells(result: object) -> Any:
    """A scalar, or a list of rows. A frame gets its header, and a flat array is a column.

    In a frame, a missing value means "does not apply" and shows as a blank. Anywhere else it
    is a failed calculation, and is refused.
    """
    if isinstance(result, pd.DataFrame | pd.Series | np.ndarray):
        limits.check_limit("Result, cells", result.size, limits.CELLS_IN_MEMORY, "Ask for fewer.")
    if isinstance(result, pd.DataFrame):
        return [[plain(header) for header in result.columns], *frame_rows(result)]
    if isinstance(result, list):
        return [[plain(cell) for cell in row] for row in result]
    array = np.asarray(result)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise InputError(NO_FINITE_RESULT)
    if array.ndim == 0:
        return plain(array[()] if isinstance(result, np.ndarray) else result)
    if array.size == 0:
        return ""
    array = array.reshape(len(array), -1)
    return array.tolist() if array.dtype.kind in "fiub" else [list(map(plain, r)) for r in array]
