"""Cell functions for rating matrices and revolving credit lines."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Count, Flag, Text
from udfs.cell_function import cell_function
from udfs.family import Family
from udfs.ranges import Range
from xl_behavior import credit_lines
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.tables import Rows, Table

ROOT_METHOD = Choice(
    "qom: the root, moved to the nearest valid matrix. best: the matrix whose power is closest. "
    "generator: by way of the nearest continuous-time model.",
    ("qom", "best", "generator"),
)
RENEW_RATING = Text("The worst rating at which an undrawn line is renewed. Blank is BB.")
TERM_OUT_RATING = Text("The best rating at which a customer terms out. Blank is B.")
_ANNUAL = Range(
    "The one-year transition matrix, one row for each rating at the start, with or without "
    "labels. Decimals, percents or counts. An NR column and a missing default row are fine."
)
_MONTHLY = Range("The one-month transition matrix, from the best rating down to default.")
_PERIODS = Count("The periods in a year: 12 for months, 4 for quarters.", low=1, high=366)
_ONE_LINE = {
    "rating": Text("The customer's rating today."),
    "tenor": Count("The line's term in months. The line is new and undrawn.", low=1, high=120),
    "months": Count("The number of months to show.", low=1, high=360),
    "monthly_matrix": _MONTHLY,
    "by_rating": Range("A table with the columns Rating, Draw probability, Usage, Rating group."),
    "return_table": Range(
        "A table with the columns Rating group, Start bucket, Return bucket and Cumulative "
        "probability."
    ),
    "term_out": Flag("Whether the customer can extend the line once by 12 months."),
    "renew_rating": RENEW_RATING,
    "term_out_rating": TERM_OUT_RATING,
}

_ANNUAL_EXAMPLE = [[0.9, 0.1, 0.0], [0.1, 0.8, 0.1], [0.0, 0.0, 1.0]]
_MONTHLY_EXAMPLE = [["From", "BBB", "B", "D"], ["BBB", 0.99, 0.01, 0], ["B", 0.01, 0.98, 0.01]]
_LINE_EXAMPLE = [
    "BBB",
    3,
    6,
    _MONTHLY_EXAMPLE,
    [
        ["Rating", "Draw probability", "Usage", "Rating group"],
        ["BBB", 0.3, 0.4, 1],
        ["B", 0.4, 0.6, 1],
    ],
    [["Rating group", "Start bucket", "Return bucket", "Cumulative probability"], [1, 1, 1, 0.96]],
]


@cell_function(
    Family.CREDIT_LINES,
    {"annual": _ANNUAL, "periods": _PERIODS, "method": ROOT_METHOD},
    example=[_ANNUAL_EXAMPLE],
)
def monthly_root_matrix(
    annual: Table, periods: int = 12, method: str = "qom"
) -> pd.DataFrame | FloatArray:
    """The monthly rating transition matrix of an annual one. No entry is negative, and each row
    sums to 1."""
    matrix = credit_lines.read_transition_matrix(annual)
    root = replace(matrix, values=credit_lines.matrix_root(matrix.values, periods, method))
    return root.frame if root.labels else root.values


@cell_function(
    Family.CREDIT_LINES,
    {"annual": _ANNUAL, "monthly": _MONTHLY, "periods": _PERIODS},
    example=[_ANNUAL_EXAMPLE, [[0.99, 0.01, 0.0], [0.01, 0.98, 0.01], [0.0, 0.0, 1.0]]],
)
def root_matrix_error(annual: Table, monthly: Table, periods: int = 12) -> Rows:
    """How far twelve steps of a monthly matrix are from the annual one: the largest error in a
    cell, and the Frobenius error over all cells."""
    year, month = map(credit_lines.read_transition_matrix, (annual, monthly))
    states = list(range(len(month.values)))
    if year.labels and month.labels:
        scale = credit_lines.RatingScale(month.labels)
        states = [scale.grade(label, "annual") for label in year.labels]
    if len(set(states)) != len(year.values) or len(month.values) != len(year.values):
        raise InputError("annual and monthly have different states. Give both the same ratings.")
    error = credit_lines.root_error(year.values, month.values[np.ix_(states, states)], periods)
    return [["Largest error", error.largest], ["Frobenius error", error.frobenius]]


@cell_function(Family.CREDIT_LINES, {"monthly": _MONTHLY}, example=[_MONTHLY_EXAMPLE])
def rating_thresholds(monthly: Table) -> Rows:
    """For each rating, the standard normal asset return below which a customer ends the month in
    the column's rating or worse. Where that is certain it shows "always", and where it is
    impossible "never"."""
    matrix = credit_lines.read_transition_matrix(monthly)
    credit_lines.RatingScale(matrix.labels).check_order(monthly.name)
    words = {np.inf: "always", -np.inf: "never"}
    thresholds = credit_lines.rating_thresholds(matrix.values).tolist()
    rows = [[words.get(threshold, threshold) for threshold in row] for row in thresholds]
    if not matrix.labels:
        return rows
    labelled = ([label, *row] for label, row in zip(matrix.labels, rows, strict=True))
    return [["From", *matrix.labels], *labelled]


@dataclass(frozen=True)
class OneLine:
    """A new line, and the tables of its model."""

    rating: str
    tenor: int
    monthly_matrix: Table
    by_rating: Table
    return_table: Table
    term_out: bool = False
    rules: credit_lines.Rules = credit_lines.Rules()

    def model_and_grade(self) -> tuple[credit_lines.CreditLineModel, int]:
        tables = self.monthly_matrix, self.by_rating, self.return_table
        model = credit_lines.read_credit_line_model(*tables, periods=1)
        return replace(model, rules=self.rules), model.scale.grade(self.rating, "rating")


@cell_function(Family.CREDIT_LINES, _ONE_LINE, example=_LINE_EXAMPLE, slow=True)
def rcl_expected_usage(line: OneLine, months: int) -> pd.DataFrame:
    """The expected share of a revolving credit line that is drawn in each month, exactly, as the
    rating moves and the line is drawn, repaid and renewed."""
    model, grade = line.model_and_grade()
    book = credit_lines.Book.of_one_line(grade, line.tenor, line.term_out)
    usage = credit_lines.expected_drawdowns(model, book, months)
    return pd.DataFrame(
        {
            "Month": usage.index,
            "Expected usage": usage.drawn,
            "Performing": usage.performing,
            "Defaulted or expired": usage.defaulted + usage.expired,
        }
    )


@cell_function(Family.CREDIT_LINES, _ONE_LINE, example=_LINE_EXAMPLE, slow=True)
def rcl_usage_distribution(line: OneLine, months: int) -> pd.DataFrame:
    """For each month, the exact chance that a revolving credit line is undrawn, or drawn at the
    usage of each rating."""
    model, grade = line.model_and_grade()
    chances = credit_lines.usage_distribution(model, grade, line.tenor, months, line.term_out)
    levels = zip(model.scale.labels[:-1], model.usage, chances.T, strict=False)
    drawn = {f"{usage:.2%} ({label})": chance for label, usage, chance in levels}
    return pd.DataFrame({"Month": range(1, months + 1), "Undrawn": chances[:, -1], **drawn})
