"""Monthly paths of the one-month rate: the user's own, shocks and ramps."""

import re
from functools import cached_property

import numpy as np

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.rates.curve import Curve
from xl_behavior.tables import Column, Table
from xl_behavior.tables.dates import readings
from xl_behavior.tables.layout import is_word
from xl_behavior.tables.series import common_months, date_position, monthly_series, value_positions

__all__ = ["RatePaths", "ramp", "read_rate_paths", "scenario_rates"]

FEWEST_COUNTED = 4
"""Fewer whole numbers in a row may be a path in percent."""
_OTHER_STEP = re.compile(
    r"\b(y|yrs?|years?|jahre?|ann[eé]es?|a[nñ]os?|q|qtrs?|quart\w+|weeks?|days?|half|time)\b", re.I
)


@frozen_result("months", "paths")
class RatePaths:
    """Paths of the one-month rate, and the discount factors along them.

    Attributes:
        short_rates: One row a month and one column a path. Row ``m`` holds the simple yearly rate
            fixed ``m`` months from today and paid a month later.
    """

    short_rates: FloatArray

    def __post_init__(self) -> None:
        rates = np.asarray(self.short_rates, dtype=float)
        if rates.ndim not in (1, 2) or not rates.size or not np.isfinite(rates).all():
            raise InputError("rate paths: give a rate for every month, one path a column.")
        object.__setattr__(self, "short_rates", rates.reshape(len(rates), -1))

    @property
    def months(self) -> int:
        """The number of rows."""
        return self.short_rates.shape[0]

    @property
    def paths(self) -> int:
        """The number of columns."""
        return self.short_rates.shape[1]

    @cached_property
    def discount_factors(self) -> FloatArray:
        """Row ``m`` discounts from the end of that month: the product of ``1 / (1 + r / 12)``."""
        return np.cumprod(1 / (1 + self.short_rates / 12), axis=0, dtype=float)

    def term_rates(self, tenor_months: int) -> FloatArray:
        """The zero rate of a tenor at the start of each month, compounded monthly."""
        if tenor_months != 1:
            raise InputError(
                f"rate paths: one-month rates do not tell the {tenor_months}-month rate. Use a "
                "tenor of 1 month, or give a curve and let the paths be simulated."
            )
        return self.short_rates


def ramp(shock: float, ramp_months: int, months: int) -> FloatArray:
    """A shift for each month that builds up in equal steps, and then holds.

    Args:
        shock: The whole shift: 0.02 is 200 basis points.
        ramp_months: The month in which it is reached. With 0 or 1 that is the first.
        months: How many months to give.
    """
    return shock * np.minimum(np.arange(1, months + 1) / max(ramp_months, 1), 1.0)


def scenario_rates(
    curve: Curve, months: int, shock: float = 0.0, ramp_months: int = 0, tenor_months: int = 1
) -> FloatArray:
    """The curve's forward rate of a tenor at the start of each month, plus a shock or ramp.

    Args:
        curve: Today's curve.
        months: How many months to give. The first starts today.
        shock: Added to the forward rates, which compound monthly: 0.02 is 200 basis points.
        ramp_months: The month in which the whole shock is reached, as in ``ramp``.
        tenor_months: The tenor of the rate.
    """
    limits.check_limit("months", months, limits.MONTHS, "Ask for fewer.")
    forwards = curve.forward(np.arange(months) / 12, tenor_months / 12)
    return forwards + ramp(shock, ramp_months, months)


@takes_frames
def read_rate_paths(table: Table) -> RatePaths:
    """The user's paths, one a column. A column of dates or month numbers puts them in order.

    Args:
        table: One-month rates, with one row for every month.
    """
    counter = month_number_position(table)
    if counter is not None:
        _check_counts_months(table, counter)
    if counter is None and len(table.headers) > 1 and date_position(table) is not None:
        frame = monthly_series(table, "rate")
        columns = common_months(*((table, frame[name]) for name in frame))
        if len(columns[0]) < len(frame):
            raise InputError(f"{table.name}: the paths cover different months. Make them alike.")
        return RatePaths(np.column_stack(columns))
    if counter is None:
        _check_months_run_down(table)
    positions = value_positions(table, counter)
    if not positions or not len(table):
        raise InputError(f"{table.name}: found no rates. Give one row a month, one path a column.")
    rates = np.column_stack([table.column(p, Column(table.headers[p], "rate")) for p in positions])
    if counter is None:
        return RatePaths(rates)
    months = table.column(counter, Column("month", "count"))
    if (jumps := months.sort_values().diff().iloc[1:] != 1).any():
        table.refuse(jumps.idxmax(), counter, "a month is missing or repeated. Give each once.")
    return RatePaths(rates[np.argsort(months.to_numpy())])


def month_number_position(table: Table) -> int | None:
    """The column of month numbers: one that is headed so, or a first one that counts the rows."""
    named = table.position("month", "months", "period", "step", "t")
    if named is None and (len(table.headers) < 2 or len(table) < FEWEST_COUNTED):
        return None
    texts = table.raw[named or 0].astype("str")
    if not texts.str.fullmatch(r"\d{1,4}(\.0)?").all():
        return None
    numbers = texts.astype(float).to_numpy()
    return 0 if named is None and numbers[0] <= 1 and (np.diff(numbers) == 1).all() else named


def _check_counts_months(table: Table, counter: int) -> None:
    """Rows numbered by year or by quarter would pass for as many months."""
    header = table.headers[counter]
    if "month" in header.lower():
        return
    if (
        _OTHER_STEP.search(header.replace("_", " "))
        or table.raw[counter].astype(float).min() > 1900
    ):
        raise InputError(
            f"{table.name}: the column {header} does not count months. Give one row a month, "
            "under dates or month numbers: a yearly rate stands twelve times."
        )
    table.note(f"Took the column {header} as month numbers.")


def _check_months_run_down(table: Table) -> None:
    """Refuse the layouts that would otherwise pass for paths."""
    labels = [cell for cell in table.raw[0] if is_word(cell) and not any(map(str.isdigit, cell))]
    dated = table.has_header and sum(bool(readings(header)) for header in table.headers) > 1
    if len(table.headers) > 1 and len(table) > 1 and (dated or len(labels) > len(table) / 2):
        raise InputError(
            f"{table.name}: the months seem to run across, with one scenario a row. Give one row "
            "a month and one column a path, with dates or month numbers as the only labels."
        )
    if (position := table.position("year", "years", "time")) is not None:
        raise InputError(
            f"{table.name}: found the column {table.headers[position]}. Give one row a month, "
            "under dates or month numbers."
        )
