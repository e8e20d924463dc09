"""A book of revolving credit lines."""

import datetime as dt
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.credit_lines.columns import BOOK_COLUMNS, LONGEST_TENOR
from xl_behavior.credit_lines.industries import Industries
from xl_behavior.credit_lines.matrices.ratings import RatingScale
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.limits import check_limit
from xl_behavior.tables import Table

__all__ = ["Book", "read_book"]

MOST_LINES = 2_000_000


@frozen_result("names", "limit", "drawn", "tenor_months")
class Book:
    """The first three arrays are by customer, and the others by line, in order of customer.

    Attributes:
        names: Of the customers.
        grade: Each customer's place on the rating scale today, 0 for the best.
        industry: Each customer's place among the industries.
        customer: Each line's owner, as a place in ``names``.
        limit: The committed amount.
        drawn: The amount drawn today.
        tenor_months: The full term, which a renewal grants again.
        left_months: Whole months to maturity.
        start_months: The months that were left when today's loan was drawn.
        term_out: Whether the line has an unused term-out option.
    """

    names: tuple[str, ...]
    grade: IntArray
    industry: IntArray
    customer: IntArray
    limit: FloatArray
    drawn: FloatArray
    tenor_months: IntArray
    left_months: IntArray
    start_months: IntArray
    term_out: BoolArray

    def __len__(self) -> int:
        return len(self.limit)

    @classmethod
    def of_one_line(cls, grade: int, tenor_months: int, term_out: bool = False) -> Self:
        """A new, undrawn line with a limit of 1."""
        first, tenor = np.zeros(1, dtype=np.int64), np.array([tenor_months])
        amounts, option = (np.ones(1), np.zeros(1)), np.array([term_out])
        return cls(("",), first + grade, first, first, *amounts, tenor, tenor, tenor, option)


@takes_frames
def read_book(
    table: Table,
    scale: RatingScale,
    industries: Industries,
    term_out_tenor: int = 12,
    as_of: dt.date | None = None,
) -> Book:
    """The book in a fixed order, so that the order of the table's rows changes no figure.

    Unless the table says otherwise, a line is new and undrawn, and has a customer of its own.

    Args:
        table: One row a line: Industry, Rating, Limit and Tenor in months, and perhaps Customer,
            Drawn, Months left or Maturity date, Months drawn and Term out.
        scale: The model's grades.
        industries: The model's industries.
        term_out_tenor: Lines of this tenor in months have the option, unless the table says.
        as_of: The day from which maturity dates count.
    """
    check_limit(f"{table.name}, lines", len(table), MOST_LINES, "Merge small lines.")
    rows = table.read(BOOK_COLUMNS)
    if "line" in rows and (again := rows.line.duplicated()).any():
        row = again.idxmax()
        raise InputError(
            f"{table.place(row)}: the line {rows.line[row]} came before. Keep one row."
        )
    if "customer" not in rows:
        table.note("No customer column: took each line as a customer of its own.")
        rows["customer"] = rows.get("line", "Row " + rows.index.astype("str"))
    if not rows.limit.sum():
        raise InputError(f"{table.name}: every limit is 0. Give the committed amounts.")
    rows["rating"] = scale.read(rows.rating, table)
    rows["industry"] = industries.read(rows.industry, table)
    _check_customers(rows, table)
    _check_currency(rows, table)
    rows = _with_opening_state(rows, table, term_out_tenor, as_of)
    by_line = ["limit", "drawn", "tenor", "months_left", "start", "term_out"]
    rows = rows.sort_values(["industry", "customer", *by_line])
    customers = rows.drop_duplicates("customer")
    return Book(
        tuple(customers.customer),
        customers.rating.to_numpy(),
        customers.industry.to_numpy(),
        pd.factorize(rows.customer)[0],
        rows.limit.to_numpy(dtype=float),
        rows.drawn.to_numpy(dtype=float),
        rows.tenor.to_numpy(dtype=np.int64),
        rows.months_left.to_numpy(dtype=np.int64),
        rows.start.to_numpy(dtype=np.int64),
        rows.term_out.to_numpy(dtype=bool),
    )


def _check_customers(rows: pd.DataFrame, table: Table) -> None:
    for column in ("rating", "industry"):
        differs = rows[column] != rows.groupby("customer")[column].transform("first")
        if differs.any():
            row = differs.idxmax()
            first = (rows.customer == rows.customer[row]).idxmax()
            raise InputError(
                f"{table.place(row)}: the customer {rows.customer[row]} has another {column} in "
                f"row {first}. Give a customer one {column}."
            )


def _check_currency(rows: pd.DataFrame, table: Table) -> None:
    if "currency" not in rows or (codes := rows.currency.dropna().str.upper()).nunique() < 2:
        return
    main = codes.mode()[0]
    row = (codes != main).idxmax()
    raise InputError(
        f"{table.place(row)}: found {codes[row]} beside {main}, and a total cannot mix currencies. "
        "Give one currency at a time, or convert the amounts and remove the column."
    )


def _with_opening_state(
    rows: pd.DataFrame, table: Table, term_out_tenor: int, as_of: dt.date | None
) -> pd.DataFrame:
    if "maturity_date" in rows and "months_left" not in rows:
        rows["months_left"] = _months_to_maturity(rows.maturity_date, table, as_of)
    if "undrawn" in rows and "drawn" not in rows:
        rows["drawn"] = _drawn_from_undrawn(rows, table)
    assumed = {
        "drawn": (0.0, "undrawn"),
        "months_left": (rows.tenor, "at the start of their term"),
        "term_out": (
            (rows.tenor == term_out_tenor).astype(float),
            f"having the option if their tenor is {term_out_tenor}",
        ),
    }
    rows = rows.reindex(columns=rows.columns.union([*assumed, "months_drawn"]))
    for column, (value, words) in assumed.items():
        if blanks := rows[column].isna().sum():
            header = column.replace("_", " ")
            table.note(f"Took {blanks:,} lines with no value for {header} as {words}.")
        rows[column] = rows[column].fillna(value)
    if (over := rows.drawn > rows.limit).any():
        table.note(f"Kept drawings above the limit: rows {listed(rows.index[over])}.")
    rows["start"] = (rows.months_left + rows.months_drawn.clip(lower=1)).fillna(
        np.maximum(rows.tenor, rows.months_left + 1)
    )
    return rows


def _drawn_from_undrawn(rows: pd.DataFrame, table: Table) -> pd.Series:
    if (over := rows.undrawn > rows.limit).any():
        raise InputError(
            f"{table.place(over.idxmax())}: more is undrawn than the limit. Correct one of the two."
        )
    table.note("Took the amount drawn as the limit less the undrawn amount.")
    return rows.limit - rows.undrawn


def _months_to_maturity(dates: pd.Series, table: Table, as_of: dt.date | None) -> pd.Series:
    if as_of is None:
        raise InputError(
            f"{table.name}: found maturity dates. Set as_of to the date of the book, or add a "
            "column Months left."
        )
    months = 12 * (dates.dt.year - as_of.year) + dates.dt.month - as_of.month
    if (far := months > LONGEST_TENOR).any():
        raise InputError(
            f"{table.place(far.idxmax())}: the maturity is over {LONGEST_TENOR} months after "
            "as_of. Correct it."
        )
    if (past := months < 0).any():
        table.note(f"Took lines past their maturity as due now: rows {listed(months.index[past])}.")
    return months.clip(lower=0)
