"""A made-up book of revolving credit lines, and published tables to run it with.

The four tables are from Y. Xie, "Modelling of Liquidity Requirements for Revolving Credit Lines"
(TU Munich, 2008). They are one bank's experience up to 2007.
"""

from importlib.resources import files

import numpy as np
import pandas as pd

from xl_behavior import credit_lines
from xl_behavior.tables import Table

__all__ = ["credit_line_book", "credit_line_history", "credit_line_tables"]

_TABLES = {
    "annual_matrix": "rcl_annual_matrix.csv",
    "correlation": "rcl_industry_correlation.csv",
    "by_rating": "rcl_behaviour_by_rating.csv",
    "return_table": "rcl_return_table.csv",
}
_RATING_MIX = {"AAA": 0.04, "AA": 0.14, "A": 0.3, "BBB": 0.32, "BB": 0.14, "B": 0.05, "CCC": 0.01}
_TENOR_MIX = {12: 0.35, 24: 0.25, 36: 0.2, 48: 0.1, 60: 0.1}


def credit_line_tables() -> dict[str, pd.DataFrame]:
    """Tables under the keys ``annual_matrix``, ``correlation``, ``by_rating``, ``return_table``.

    They are not made up, but from Y. Xie, "Modelling of Liquidity Requirements for Revolving Credit
    Lines" (TU Munich, 2008): one bank's experience up to 2007.
    """
    folder = files(__package__) / "data"
    return {role: pd.read_csv(folder / name) for role, name in _TABLES.items()}


def credit_line_book(lines: int = 200, seed: int = 0) -> pd.DataFrame:
    """Made-up lines of about 4 million each, part-way through their terms and partly drawn.

    Args:
        lines: How many. Some customers have several.
        seed: The same seed gives the same data.
    """
    random = np.random.default_rng(seed)
    customers = max(round(0.63 * lines), 1)
    owner = np.sort(np.append(np.arange(customers), random.integers(customers, size=lines))[:lines])
    ratings = random.choice(list(_RATING_MIX), customers, p=list(_RATING_MIX.values()))
    industries = random.choice(credit_line_tables()["correlation"].Industry.to_list(), customers)
    tenor = random.choice(list(_TENOR_MIX), lines, p=list(_TENOR_MIX.values()))
    limit = np.round(random.lognormal(np.log(3e6), 0.75, lines), -5).clip(min=1e5)
    usage = random.beta(3, 4, lines) * (random.random(lines) < 0.5)
    return pd.DataFrame(
        {
            "Line": [f"RCL-{line + 1:04d}" for line in range(lines)],
            "Customer": [f"Made-up company {customer + 1:03d}" for customer in owner],
            "Industry": industries[owner],
            "Rating": ratings[owner],
            "Limit": limit,
            "Tenor": tenor,
            "Drawn": np.round(limit * usage, -3),
            "Months left": random.integers(1, tenor + 1),
        }
    )


def credit_line_history(lines: int = 280, months: int = 36, seed: int = 0) -> pd.DataFrame:
    """Made-up month ends of one-year and two-year lines, up to 2025, from the published tables.

    Each has a customer of its own, and weak ratings are common, so that every grade is seen.

    Args:
        lines: How many there are in the book.
        months: The length of the history.
        seed: The same seed gives the same data.
    """
    tables = {role: Table.from_frame(frame, role) for role, frame in credit_line_tables().items()}
    model = credit_lines.read_credit_line_model(
        tables["annual_matrix"], tables["by_rating"], tables["return_table"]
    )
    rows = credit_line_book(lines, seed).drop(columns=["Drawn", "Months left"])
    rows["Customer"] = [f"Made-up company {line + 1:03d}" for line in range(lines)]
    rows["Rating"] = np.resize([*_RATING_MIX, "CCC"], lines)
    rows["Tenor"] = rows.Tenor.clip(upper=24)
    industries = credit_lines.read_industries(tables["correlation"])
    book = credit_lines.read_book(Table.from_frame(rows, "book"), model.scale, industries)
    return credit_lines.simulate_history(
        model, book, pd.date_range(end="2025-12-31", periods=months, freq="ME"), seed
    )
