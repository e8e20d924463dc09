"""A made-up history of a book, on which to try the estimation."""

import numpy as np
import pandas as pd

from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.states import tabulate

__all__ = ["simulate_history"]


def simulate_history(
    model: CreditLineModel, book: Book, dates: pd.DatetimeIndex, seed: int = 0
) -> pd.DataFrame:
    """One row a line and month end, up to the month in which the line ends.

    Customers move independently, a loan has its rating's usage, and only the rating itself
    triggers a term-out.

    Args:
        model: How ratings move, and how customers draw and repay.
        book: The lines, read on the model's scale and industries.
        dates: The month ends to simulate, in order.
        seed: The same seed gives the same history.

    Returns:
        Made-up rows as ``fit_history`` reads them.

    Example:
        With its chance doubled to 1, the line is surely drawn in the first month.

        >>> import pandas as pd
        >>> from xl_behavior import credit_lines, tables
        >>> matrix = [["From", "BBB", "D"], ["BBB", 1, 0]]
        >>> draws = [["Rating", "Draw probability", "Usage", "Group"], ["BBB", 0.5, 0.4, 1]]
        >>> returns = [["Group", "Start bucket", "Return bucket", "Cumulative"], [1, 1, 1, 0.9]]
        >>> given = [tables.Table.from_cells(rows, "example") for rows in (matrix, draws, returns)]
        >>> model = credit_lines.read_credit_line_model(*given)
        >>> line = credit_lines.Book.of_one_line(grade=0, tenor_months=12)
        >>> dates = pd.DatetimeIndex(["2026-01-31"])
        >>> history = credit_lines.simulate_history(model.stressed(draw_scale=2), line, dates)
        >>> history[["Rating", "Drawn", "Months left"]]
          Rating  Drawn  Months left
        0    BBB    0.4           11
    """
    random, tables = np.random.default_rng(seed), tabulate(model, book, len(dates))
    lines, state, grades = np.arange(len(book)), tables.first, book.grade
    better = np.cumsum(model.monthly_matrix, axis=1)[:, :-1]
    usage, months = np.zeros(len(book)), []
    for date in dates:
        grades = (random.random((len(grades), 1)) > better[grades]).sum(axis=1)
        grade = grades[book.customer[lines]]
        happens = random.random(len(lines)) < tables.chance[state, grade]
        before, state = state, tables.following[state, grade, happens.astype(int)]
        lives = state >= 0
        drawn = np.where(lives, tables.states.drawn[state], tables.states.drawn[before] & ~happens)
        usage = np.where(grade == model.scale.default, usage, model.usage[grade]) * drawn
        left = np.where(lives, tables.states.left[state], tables.states.left[before] - 1)
        columns = {
            "Line": lines + 1,
            "Customer": np.array(book.names)[book.customer[lines]],
            "Date": date,
            "Rating": np.array(model.scale.labels)[grade],
            "Limit": book.limit[lines],
            "Drawn": np.round(book.limit[lines] * usage, 2),
            "Months left": left,
        }
        months.append(pd.DataFrame(columns))
        lines, state, usage = lines[lives], state[lives], usage[lives]
    return pd.concat(months).sort_values(["Line", "Date"], ignore_index=True)
