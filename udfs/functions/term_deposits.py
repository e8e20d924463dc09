"""Cell functions for term deposits."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from udfs.arguments import Choice, Count, Date, Number, Rate, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Many, Range
from xl_behavior import limits, term_deposits
from xl_behavior.errors import InputError, listed
from xl_behavior.tables import Table

BASIS = Choice("Weigh deposits by balance or by count.", ("balance", "count"))
BY = Many(Text("Further columns to group by, such as Segment or Currency."))
GRACE_DAYS = Count("A deposit opened up to this many days after maturity is a rollover.", high=366)
WINDOW_MONTHS = Number("The window's length, in whole or half months.", low=0.5, high=120)
STEP_MONTHS = Number("How far the window moves, in whole or half months.", low=0.5, high=120)
MONTHS = Count("Nothing rolls over after this month. 0 gives repricing.", high=limits.MONTHS)
_SNAPSHOTS = Range(
    "Snapshots with their header: Observation Date, Account Number, Current Balance, "
    "Origination Date, Maturity Date."
)
_PROFILE_ARGUMENTS = {
    "book": Range(
        "Today's deposits with their header: Balance, Origination Date, Maturity Date, and "
        "perhaps Contractual (TRUE for those that keep their dates)."
    ),
    "shares": Range("Tenor, Early withdrawal, Withdrawal and Rollover, as from ROLLOVER_RATES."),
    "as_of": Date("The date of the book."),
    "months": MONTHS,
    "matrix": Range("Old tenor to new, as from ROLLOVER_MATRIX. Without it, tenors stay."),
    "rollover_cut": Rate("Stress: the part by which the chance to roll falls.", low=0),
    "early_times": Number("Stress: the multiple of early withdrawal.", low=0, high=1000),
}

_EXAMPLE_SNAPSHOTS = [
    ["Observation Date", "Account Number", "Current Balance", "Origination Date", "Maturity Date"],
    ["2025-01-02", "A", 100, "2025-01-02", "2025-02-02"],
    ["2025-01-15", "A", 100, "2025-01-02", "2025-02-02"],
    ["2025-01-15", "B", 200, "2025-01-15", "2025-02-15"],
    ["2025-02-01", "A", 100, "2025-01-02", "2025-02-02"],
    ["2025-02-01", "B", 200, "2025-01-15", "2025-02-15"],
    ["2025-02-14", "B", 150, "2025-01-15", "2025-02-15"],
    ["2025-02-28", "B", 151, "2025-02-15", "2025-05-15"],
]
_EXAMPLE_PROFILE = [
    [["Balance", "Origination Date", "Maturity Date"], [1000, "2025-12-31", "2026-03-31"]],
    [["Tenor", "Early withdrawal", "Withdrawal", "Rollover"], ["3M", 0.02, 0.28, 0.7]],
    "2025-12-31",
    12,
]


def _down_the_rows(warnings: tuple[str, ...], table: pd.DataFrame) -> list[str]:
    return [text[:255] for text in (*warnings, *[""] * len(table))][: len(table)]


def _with_warning(table: pd.DataFrame, warnings: tuple[str, ...]) -> pd.DataFrame:
    """A cell cannot warn, so figures that are in doubt get a last column that says why."""
    return table.assign(Warning=_down_the_rows(warnings, table)) if warnings else table


@cell_function(
    Family.TERM_DEPOSITS,
    {
        "table": Range(
            "With its header, either snapshots (Observation Date, Account Number, Current Balance, "
            "Origination Date, Maturity Date) or outcomes (Tenor, Outcome, Balance, perhaps Count)."
        ),
        "basis": BASIS,
        "by": BY,
        "grace_days": GRACE_DAYS,
    },
    example=[
        [
            ["Tenor", "Outcome", "Balance", "Count"],
            ["1M", "Early withdrawal", 20, 1],
            ["1M", "Withdrawal", 180, 9],
            ["1M", "Rollover", 800, 90],
        ]
    ],
    slow=True,
)
def rollover_rates(
    table: Table, basis: str = "balance", by: tuple[str, ...] = (), grace_days: int = 7
) -> pd.DataFrame:
    """The shares of term deposits withdrawn early, withdrawn at maturity and rolled over, for
    each tenor and for all. A column Warning appears if the snapshots cannot carry the shares.
    """
    headers = term_deposits.segment_headers(table, by)
    outcomes = term_deposits.read_outcomes(table, grace_days, list(headers))
    rates = term_deposits.rollover_rates(outcomes, basis, list(headers))
    return _with_warning(rates.rename(columns=headers), outcomes.warnings)


@cell_function(
    Family.TERM_DEPOSITS,
    {"snapshots": _SNAPSHOTS, "basis": BASIS, "grace_days": GRACE_DAYS},
    example=[_EXAMPLE_SNAPSHOTS],
    slow=True,
)
def rollover_matrix(snapshots: Table, basis: str = "balance", grace_days: int = 7) -> pd.DataFrame:
    """Of the term deposits that rolled over from each tenor, the share that took each new tenor."""
    history = term_deposits.read_history(snapshots, grace_days)
    matrix = term_deposits.tenor_matrix(history, basis)
    if matrix.empty:
        raise InputError("snapshots: no deposit rolled over. Check the accounts and grace_days.")
    return _with_warning(matrix.reset_index(), history.warnings)


@cell_function(
    Family.TERM_DEPOSITS,
    {"snapshots": _SNAPSHOTS, "grace_days": GRACE_DAYS},
    example=[_EXAMPLE_SNAPSHOTS],
    slow=True,
)
def rollover_counts(snapshots: Table, grace_days: int = 7) -> pd.DataFrame:
    """How often new term deposits roll over: the share that reaches each number of rolls, and
    the share that ends there. Deposits that are still open count for as long as they were seen.
    """
    history = term_deposits.read_history(snapshots, grace_days)
    counts = term_deposits.roll_counts(history)
    if counts.empty:
        raise InputError("snapshots: no new deposit began in this history. Give a longer one.")
    return _with_warning(counts, history.warnings)


@cell_function(
    Family.TERM_DEPOSITS,
    {
        "snapshots": _SNAPSHOTS,
        "basis": BASIS,
        "window_months": WINDOW_MONTHS,
        "step_months": STEP_MONTHS,
        "grace_days": GRACE_DAYS,
    },
    example=[_EXAMPLE_SNAPSHOTS],
    slow=True,
)
def rollover_windows(
    snapshots: Table,
    window: term_deposits.WindowSettings = term_deposits.WindowSettings(),
    grace_days: int = 7,
) -> pd.DataFrame:
    """The shares of term deposits withdrawn early, withdrawn at maturity and rolled over, on a
    moving window of maturity dates.
    """
    outcomes = term_deposits.read_history(snapshots, grace_days).outcomes()
    windows = term_deposits.moving_shares(outcomes, window=window)
    return _with_warning(windows, outcomes.warnings)


@cell_function(
    Family.TERM_DEPOSITS,
    {
        "coefficients": Range("The table Driver coefficients of the term-deposit report."),
        "values": Range("Term and Value: each driver's value, in the unit of the fit."),
    },
    example=[
        [
            ["Outcome", "Term", "Tenor", "Estimate"],
            ["Rollover", "Constant", "3M", 2.0],
            ["Rollover", "Market rate", "", -20.0],
        ],
        [["Term", "Value"], ["Market rate", 0.05]],
    ],
)
def rollover_scenario(coefficients: Table, values: Table) -> pd.DataFrame:
    """The three shares of term deposits by tenor under a macro scenario, from the fitted logit.
    The column Note says where the scenario is outside the history.
    """
    model = term_deposits.read_driven_shares(coefficients)
    terms = term_deposits.read_term_values(values, model)
    shares = model.shares(terms).reset_index()
    return shares.assign(Note=_down_the_rows(model.beyond_the_fit(pd.DataFrame([terms])), shares))


@dataclass(frozen=True)
class ProfileInputs:
    """Today's deposits, and how they are to behave."""

    book: Table
    shares: Table
    as_of: dt.date
    months: int = 120
    matrix: Table | None = None
    rollover_cut: float = 0.0
    early_times: float = 1.0

    def profile(self) -> term_deposits.MaturityProfile:
        behaviour = term_deposits.read_behaviour(self.shares, self.matrix)
        behaviour = behaviour.stressed(self.rollover_cut, self.early_times)
        book = term_deposits.read_book(self.book, self.as_of)
        profile = term_deposits.maturity_profile(book, behaviour, self.months)
        if profile.tenors_without_shares:
            raise InputError(
                f"shares: found no row for {listed(profile.tenors_without_shares)}. "
                "Add one, or mark those deposits TRUE in a column Contractual."
            )
        return profile


@cell_function(Family.TERM_DEPOSITS, _PROFILE_ARGUMENTS, example=_EXAMPLE_PROFILE, slow=True)
def term_deposit_profile(inputs: ProfileInputs) -> pd.DataFrame:
    """What leaves today's term deposits in each month: by contract, and with early withdrawal
    and repeated rollover. Each of the two sums to the balance.
    """
    return inputs.profile().by_month


@cell_function(Family.TERM_DEPOSITS, _PROFILE_ARGUMENTS, example=_EXAMPLE_PROFILE, slow=True)
def term_deposit_life(inputs: ProfileInputs) -> float:
    """The average life of today's term deposits in years, with early withdrawal and repeated
    rollover. Each amount counts on the day that it leaves.
    """
    return inputs.profile().average_life_years
