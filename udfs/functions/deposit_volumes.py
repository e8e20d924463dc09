"""Cell functions for the volume of non-maturity deposits."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from udfs.arguments import Count, Flag, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Each, Many, Series
from xl_behavior import deposits, limits
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.runoff import RUNOFF_CONFIDENCES, RUNOFF_HORIZONS, CoreRules
from xl_behavior.errors import InputError
from xl_behavior.tables import ReadOptions, Table, as_rows

MOST_HORIZONS = 60


@dataclass(frozen=True)
class Beside(Series):
    """A series that pairs with another, cell by cell. ``attrs["cells"]`` is its range's length."""

    def read(self, name: str, value: Any, options: ReadOptions) -> pd.Series:
        series = super().read(name, value, options)
        if not isinstance(value, Table | pd.Series):
            rows = as_rows(value)
            series.attrs["cells"] = len(rows) if len(rows) > 1 else len(rows[0])
        return series


def by_date(dates: pd.Series, balances: pd.Series) -> pd.Series:
    """Each balance under the date beside it. Either range may have a header, and run on."""
    if isinstance(balances.index, pd.DatetimeIndex):
        if len(strays := balances.dropna().index.difference(dates.dropna())):
            raise InputError(
                f"balances: found {strays[0]:%Y-%m-%d}, which is not among the dates. "
                "Give both from the same table."
            )
        return balances
    dates, balances = dates.sort_index(), balances.sort_index()
    shift = _rows_between(dates, balances)
    rows = balances.attrs.get("cells", balances.index[-1])
    if dates.last_valid_index() - shift > rows:
        raise InputError(
            f"The ranges differ in size: found {len(dates):,} dates and {len(balances):,} "
            "balances. Make them alike."
        )
    observed = balances.dropna()
    days = dates.reindex(observed.index + shift)
    if days.isna().any():
        raise InputError(
            f"balances, row {days.isna().idxmax() - shift}: found a balance with no date beside "
            "it. Fill the date in, or make the two ranges alike."
        )
    if (again := days.duplicated()).any():
        raise InputError(
            f"dates, row {again.idxmax()}: found {days[again].iloc[0]:%Y-%m-%d} more than once. "
            "Keep one row a date."
        )
    return observed.set_axis(pd.DatetimeIndex(days))


def _rows_between(dates: pd.Series, balances: pd.Series) -> int:
    """How many rows lower the dates begin, as they do if only they have a header."""
    shift = int(dates.index[0] - balances.index[0])
    bare = balances if shift > 0 else dates
    if not shift or pd.notna(bare.iloc[0]) or dates.attrs != balances.attrs:
        return shift
    if dates.index[-1] == balances.index[-1]:
        return 0  # The blank on top is an empty header.
    raise InputError(
        f"{bare.name}, row 1: found a blank beside the other range's header, so the rows may be "
        "out of step. Give both ranges a header, or neither."
    )


HISTORY = {
    "dates": Beside("The dates, daily, weekly or monthly, in any order.", "date", "keep"),
    "balances": Beside("The total balance on each date. A blank is no observation.", blanks="keep"),
}
CONFIDENCE = Rate("The percentile of the falls that counts as run-off.", low=0)
HORIZON = Text("The time over which a fall is measured, such as 7D, 3M or 1Y.")
HORIZONS = Many(Text("The horizons of the run-off table, such as 7D, 3M or 1Y."))
DETREND = Flag("TRUE removes the exponential trend first, so that growth cannot hide run-off.")
CORE_MONTHS = Count("Months over which the core part leaves evenly.", low=1, high=limits.MONTHS)
HOLDOUT_MONTHS = Count(
    "The last months, held out for a back-test. Default: a third of the history. 0 skips it.",
    high=limits.MONTHS,
)
EXAMPLE_HISTORY = [
    [[f"{year}-{day}"] for year in (2023, 2024) for day in ("03-31", "06-30", "09-30", "12-31")],
    [[balance] for balance in (100, 104, 98, 102, 95, 106, 97, 99)],
]


@cell_function(
    Family.DEPOSITS,
    HISTORY | {"confidence": CONFIDENCE, "horizon": HORIZON, "detrend": DETREND},
    example=EXAMPLE_HISTORY,
)
def core_ratio(dates: pd.Series, balances: pd.Series, rules: CoreRules = CoreRules()) -> float:
    """The share of a deposit balance that stays: 1 minus a percentile of its past falls over the
    horizon. It is 1 if the balance never fell, as growth can hide run-off: see detrend.
    """
    return deposits.core_ratio(
        by_date(dates, balances), rules.confidence, rules.horizon, rules.detrend
    )


@cell_function(
    Family.DEPOSITS,
    HISTORY
    | {
        "confidences": Many(Rate("The percentiles of the falls, one a column.", low=0)),
        "horizons": HORIZONS,
        "detrend": DETREND,
    },
    example=EXAMPLE_HISTORY,
)
def runoff_table(
    dates: pd.Series,
    balances: pd.Series,
    confidences: tuple[float, ...] = RUNOFF_CONFIDENCES,
    rules: CoreRules = CoreRules(),
) -> pd.DataFrame:
    """The share of a deposit balance that runs off, by horizon and confidence, with the number of
    windows and of falls behind it. A horizon that the data cannot measure stays blank.
    """
    for name, given in (("confidences", confidences), ("horizons", rules.horizons)):
        limits.check_limit(f"{name}, values", len(given), MOST_HORIZONS, "Give a shorter list.")
    history = by_date(dates, balances)
    return deposits.runoff_table(history, confidences, rules.horizons, rules.detrend)


@cell_function(
    Family.DEPOSITS,
    HISTORY | {"confidence": CONFIDENCE, "core_months": CORE_MONTHS, "detrend": DETREND},
    example=EXAMPLE_HISTORY,
)
def runoff_profile(
    dates: pd.Series, balances: pd.Series, rules: CoreRules = CoreRules()
) -> pd.DataFrame:
    """When the latest balance leaves, for a cash-flow ladder. The volatile part follows the worst
    run-off up to each horizon within a year, and the core part leaves evenly by month.
    """
    history = by_date(dates, balances).dropna().sort_index()
    deposits.core_ratio(history)  # Refuses less than a year, which would overstate the core.
    runoff = {
        horizon: deposits.balance_windows(history, horizon, rules.detrend).runoff(rules.confidence)
        for horizon in RUNOFF_HORIZONS
    }
    return deposits.runoff_profile(history.iloc[-1], runoff, rules.core_months)


ANNUAL_DECAY = Each(Rate("The share of the balance that leaves in a year.", low=0))


@cell_function(
    Family.DEPOSITS,
    {
        "balance": Each(Number("Today's balance.")),
        "annual_decay": ANNUAL_DECAY,
        "months": Each(Number("Months from today.", low=0, high=limits.MONTHS)),
    },
    example=[100, 0.25, 12],
)
def decay_balance(balance: FloatArray, annual_decay: FloatArray, months: FloatArray) -> FloatArray:
    """What is left of a decaying balance: balance x (1 - annual_decay)^(months / 12)."""
    return balance * deposits.decay_remaining(annual_decay, months)


@cell_function(
    Family.DEPOSITS,
    {
        "annual_decay": ANNUAL_DECAY,
        "final_month": Each(
            Count("The month in which all that is left goes.", low=1, high=limits.MONTHS)
        ),
    },
    example=[0.25],
)
def decay_average_life(
    annual_decay: FloatArray, final_month: FloatArray | None = None
) -> FloatArray:
    """The average life in years of a decaying balance, with each month's outflow leaving at the
    end of that month.
    """
    return deposits.decay_average_life(annual_decay, np.inf if final_month is None else final_month)


@cell_function(
    Family.DEPOSITS,
    {"balances": Series("One balance for each customer.", blanks="drop")},
    example=[[[50], [30], [20]]],
)
def deposit_concentration(balances: pd.Series) -> pd.DataFrame:
    """The share of deposits that the largest 1, 10, 20 and 100 customers hold, and the Herfindahl
    index, which is the sum of the squared shares.
    """
    if (balances < 0).sum() > (balances > 0).sum():
        raise InputError("balances: most are below 0. Give deposits as positive amounts.")
    figures = deposits.measure_concentration(balances).figures()
    return pd.DataFrame({"Figure": list(figures), "Value": list(figures.values())})
