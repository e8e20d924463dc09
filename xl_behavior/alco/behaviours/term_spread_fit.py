"""How far term deposits' log-odds of rollover and of early withdrawal follow the spread."""

from typing import Any

import numpy as np
import pandas as pd

from xl_behavior import estimation
from xl_behavior.arrays import FloatArray
from xl_behavior.deposits.balances.spread_model import (
    POINT,
    SMOOTHING_MONTHS,
    STILL_POINTS,
    smoothed_spread,
)
from xl_behavior.errors import InputError
from xl_behavior.estimation.slopes import Slope, slope_with_interval
from xl_behavior.term_deposits.tenors import tenor_months

FEWEST_MONTHS = 36


def spread_at_maturity(market: FloatArray, term: int) -> FloatArray:
    """By month, in points, of a deposit that ends then and took the market's rate at each roll.

    The history holds no rates paid. A constant margin does not matter, as each tenor has its own
    level.
    """
    paid, kept = np.full(len(market), market[0]), (1 - 1 / SMOOTHING_MONTHS) ** term
    for month in range(term, len(market)):
        paid[month] = market[month - term] + (paid[month - term] - market[month - term]) * kept
    return (smoothed_spread(market) - paid) / POINT


def term_cells(outcomes: Any, market: pd.Series) -> pd.DataFrame:
    """By month of maturity and tenor: the amounts that went each way, and the spreads they saw.

    A deposit counts if it has a named tenor, and the market's months cover its term.
    """
    months = outcomes.maturities().to_period("M").asi8 - market.index[:1].to_period("M").asi8
    amounts = pd.DataFrame(outcomes.balances, columns=["early", "withdrawn", "rolled"])
    cells = amounts.groupby([months, np.asarray(outcomes.tenor)]).sum()
    cells = cells.rename_axis(["month", "tenor"]).reset_index()
    cells["term"] = cells["tenor"].map(tenor_months).round().clip(lower=1)
    cells = cells[cells["month"].between(cells["term"], len(market) - 1)]
    if (count := cells["month"].nunique()) < FEWEST_MONTHS:
        raise InputError(
            f"found maturities in {count} months with market rates. Give at least {FEWEST_MONTHS}."
        )
    parts = []
    for term, own in cells.groupby(cells["term"].astype(int)):
        spreads = spread_at_maturity(market.to_numpy(), term)
        start, end = spreads[own["month"] - term], spreads[own["month"]]
        parts.append(own.assign(at_end=end, in_term=(start + end) / 2))
    return pd.concat(parts)


def rollover_slope(cells: pd.DataFrame) -> Slope:
    """The fall in the log-odds that a deposit which reaches maturity rolls."""
    return _slope(cells, cells["withdrawn"], cells["rolled"], cells["at_end"])


def early_slope(cells: pd.DataFrame) -> Slope:
    """The rise in the log-odds of leaving early."""
    return _slope(cells, cells["early"], cells["withdrawn"] + cells["rolled"], cells["in_term"])


def _slope(cells: pd.DataFrame, leave: pd.Series, stay: pd.Series, spread: pd.Series) -> Slope:
    """A logit by balance with a level for each tenor, of those in which both outcomes happen."""
    rows = pd.DataFrame({"leave": leave, "size": leave + stay, "x": spread}).join(
        cells[["month", "tenor"]]
    )
    both = pd.concat([leave, stay], axis=1).groupby(cells["tenor"]).transform("sum").min(axis=1)
    rows = rows[(both > 0) & (rows["size"] > 0)]
    if rows.empty:
        raise InputError("all deposits of a tenor did the same, so there are no odds to fit.")
    if (rows["x"] - rows.groupby("tenor")["x"].transform("mean")).std() < STILL_POINTS:
        return Slope()
    drivers = pd.get_dummies(rows["tenor"], drop_first=True, dtype=float).assign(Spread=rows["x"])
    # The interval comes from the residuals, so the unit of the weights does not matter.
    sizes = 1000 * rows["size"] / rows["size"].mean()
    shares = (rows["leave"] / rows["size"]).clip(upper=1)
    model = estimation.fit_logit(drivers, shares, sizes, what="the shares").model
    chances = model.probabilities(drivers)
    told = sizes * chances * (1 - chances)
    sums = (
        pd.DataFrame({"x": told * rows["x"], "all": told}).groupby(rows["tenor"]).transform("sum")
    )
    parts = {"told": told, "x": told * (rows["x"] - sums["x"] / sums["all"]) ** 2}
    months = pd.DataFrame(parts | {"miss": sizes * (shares - chances)}).groupby(rows["month"]).sum()
    weights, residuals = np.sqrt(months["x"]) / months["x"].sum(), months["miss"]
    residuals = residuals / np.sqrt(months["told"])
    return slope_with_interval(
        model.coefficients["Spread"], weights.to_numpy(), residuals.to_numpy()
    )
