"""Data frames and series as a program hands them in: taking them as tables, and checking them."""

import functools
import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError
from xl_behavior.tables import Table

Given = ParamSpec("Given")
Result = TypeVar("Result")
_DATED = pd.DatetimeIndex | pd.PeriodIndex


def takes_frames(reader: Callable[Given, Result]) -> Callable[Given, Result]:
    """Let each parameter that is annotated with ``Table`` take a data frame too.

    The caller never holds that table, so its warnings are raised as Python's.
    """
    parameters = inspect.signature(reader).parameters
    wanted = {name for name, p in parameters.items() if re.search(r"\bTable\b", str(p.annotation))}

    @functools.wraps(reader)
    def call(*values: Any, **named: Any) -> Any:
        made: list[Table] = []

        def taken(name: str, value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: taken(key, each) for key, each in value.items()}
            if isinstance(value, pd.DataFrame | pd.Series):
                made.append(Table.from_frame(pd.DataFrame(value), name))
                return made[-1]
            if value is None or isinstance(value, Table) or callable(value):
                return value
            raise InputError(
                f"{name}: found a {type(value).__name__}. Give a data frame, or a Table such as "
                "tables.read_table makes of a file."
            )

        given = list(values)
        for place, (name, value) in enumerate(zip(parameters, values, strict=False)):
            given[place] = taken(name, value) if name in wanted else value
        named |= {name: taken(name, named[name]) for name in wanted & named.keys()}
        result = reader(*given, **named)
        for warning in (text for table in made for text in table.warnings):
            warnings.warn(warning, stacklevel=2)
        return result

    return call


def check_decimals(**rates: Any) -> None:
    """Refuse a rate beyond 100%, as the readers of tables do."""
    for name, given in rates.items():
        values = np.asarray(0.0 if given is None else given, dtype=float)
        if (beyond := values[np.isfinite(values) & (np.abs(values) > 1)]).size:
            raise InputError(
                f"{name}: found {max(beyond, key=abs):g}. Give a decimal, not a percent."
            )


def check_dated(name: str, given: Any, kind: type = pd.Series) -> None:
    """Refuse what is not a series, or else a frame, with its dates in the index."""
    if not (isinstance(given, kind) and isinstance(getattr(given, "index", None), _DATED)):
        how = "frame.set_index('Date')" + "['COLUMN']" * (kind is pd.Series)
        raise InputError(
            f"{name}: give a {kind.__name__} with the month ends as its index. From a data frame "
            f"with a column of dates, that is {how}."
        )


def check_rate_series(name: str, rates: pd.Series | None) -> None:
    """Refuse rates, if there are any, that are not one dated series of decimals."""
    if rates is not None:
        check_dated(name, rates)
        check_decimals(**{name: rates})


def check_same_months(**series: Any) -> None:
    """Series that are paired by position must, where they have dates, agree and run forwards."""
    first: tuple[str, pd.Index] | None = None
    for name, given in series.items():
        if isinstance(given, pd.DataFrame) and given.select_dtypes(exclude="number").shape[1]:
            raise InputError(f"{name}: give numbers only, with any dates as the index.")
        if not isinstance(dates := getattr(given, "index", None), _DATED):
            continue
        if not dates.is_monotonic_increasing:
            raise InputError(f"{name}: the dates are not oldest first. Use sort_index().")
        first = other, theirs = first or (name, dates)
        if not np.array_equal(*(12 * each.year + each.month for each in (dates, theirs))):
            raise InputError(
                f"{name}: found {_span(dates)}, and {other} has {_span(theirs)}. Give both a "
                "value for every month, as a.align(b, join='inner') does."
            )


def _span(dates: pd.Index) -> str:
    months = dates.strftime("%Y-%m")
    return f"{len(months)} months, from {months[0]} to {months[-1]}" if len(months) else "no months"
