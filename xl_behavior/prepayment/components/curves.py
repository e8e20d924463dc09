"""The curves that a component model may have, and their table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.loan_columns import refuse_rows
from xl_behavior.prepayment.traits import OCCUPANCY
from xl_behavior.tables import Column, Table, plain_name

Curve = tuple[FloatArray, FloatArray]
"""A driver's rising points, and the CPR or multiplier at each."""
HIGHEST_MULTIPLIER = 20


class Component(NamedTuple):
    driver: str
    highest: float
    """1 for a CPR, and more for a multiplier."""


COMPONENTS = {
    "Turnover": Component("age_months", 1),
    "Refinancing": Component("incentive", 1),
    "Cash-out": Component("price_gain", 1),
    "Credit cure": Component("spread", 1),
    "Default": Component("age_months", 1),
    "Curtailment": Component("age_months", 1),
    "Payoff": Component("remaining_months", 1),
    "Seasoning": Component("age_months", HIGHEST_MULTIPLIER),
    "Seasonality": Component("calendar_month", HIGHEST_MULTIPLIER),
    "Burnout": Component("burnout", HIGHEST_MULTIPLIER),
    "Loan size": Component("loan_size", HIGHEST_MULTIPLIER),
    "Credit score": Component("credit_score", HIGHEST_MULTIPLIER),
    "Loan to value": Component("loan_to_value", HIGHEST_MULTIPLIER),
}
TRAIT_CURVES = ("Loan size", "Credit score", "Loan to value")
DRIVER_RANGES = {
    "age_months": (0, limits.MONTHS),
    "remaining_months": (0, limits.MONTHS),
    "calendar_month": (1, 12),
    "incentive": (-0.2, 0.2),
    "spread": (-0.2, 0.2),
    "burnout": (0, 0.9),
    "price_gain": (-1, 4),
    "loan_size": (0, 1e18),
    "credit_score": (0, 1000),
    "loan_to_value": (0, 3),
}
"""Wide enough for any curve, and narrow enough to catch one that is drawn in percent."""
LAG, GROWTH = "Lag months", "House price growth"
COMPONENT_COLUMNS = (
    Column("component", "text", "The curve's name, such as Refinancing.", ("curve", "factor")),
    Column("at", "number", "The driver's value at this point.", ("x", "point"), blanks="keep"),
    Column("value", "number", "The CPR or multiplier there.", ("y",)),
)
PRICE_GAIN = Column(
    "price_gain",
    "number",
    "The rise in the home's price since the loan was made, as a decimal.",
    ("house price gain", "appreciation"),
    required=False,
    low=-1,
    high=20,
)


def read_curves(table: Table, names: Sequence[str]) -> tuple[dict[str, Curve], dict[str, float]]:
    """The curves with these names, and the multiplier of each row such as ``Occupancy: Owner``."""
    limits.check_limit(f"{table.name}, rows", len(table), 10_000, "Give fewer points.")
    known, rows = {plain_name(name): name for name in names}, table.read(COMPONENT_COLUMNS)
    head, _, kind = (part.str.strip() for _, part in rows["component"].str.partition(":").items())
    occupied = (head.map(plain_name) == OCCUPANCY.name) & (kind != "")
    faults = {
        "this occupancy came before. Keep one.": kind.map(plain_name)[occupied].duplicated(),
        f"give a multiplier from 0 to {HIGHEST_MULTIPLIER}, and no point.": occupied
        & (~rows["value"].between(0, HIGHEST_MULTIPLIER) | rows["at"].notna()),
    }
    for problem, wrong in faults.items():
        refuse_rows(table, wrong, problem)
    occupancy, rows = (
        dict(zip(kind[occupied], rows["value"][occupied], strict=True)),
        rows[~occupied],
    )
    found = rows["component"].map(lambda name: known.get(plain_name(name)))
    if found.isna().any():
        row, offered = found.isna().idxmax(), listed([*names, "Occupancy: Owner"], 15)
        raise InputError(f"{table.place(row)}: found {rows['component'][row][:30]}. Use {offered}.")
    groups = rows.groupby(found, sort=False)
    return {str(name): _points(table, str(name), points) for name, points in groups}, occupancy


def _points(table: Table, name: str, rows: pd.DataFrame) -> Curve:
    driver, highest = COMPONENTS.get(name, ("", np.inf))
    low, high = DRIVER_RANGES.get(driver, (-np.inf, np.inf))
    at = rows["at"].fillna(max(low, 0.0)) if len(rows) == 1 else rows["at"]
    faults = {
        f"{name} takes one value. Keep one row.": (at.index > at.index[0]) & (not driver),
        f"give a point of {name} from {low:g} to {high:g}; rates are decimals.": (
            ~at.between(low, high)
        ),
        f"this point of {name} came before. Keep one.": at.duplicated(),
        f"give a value of {name} from 0 to {highest:g}, as a decimal and not a percent.": (
            ~rows["value"].between(0, highest) & bool(driver)
        ),
    }
    for problem, wrong in faults.items():
        refuse_rows(table, pd.Series(wrong, rows.index), problem)
    order = np.argsort(at.to_numpy())
    return at.to_numpy()[order], rows["value"].to_numpy()[order]
