"""The scenarios of earnings: shocks, ramps and twists, and the paths that a user gives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.faults import read_all, refuse_rows
from xl_behavior.alco.book.rules import Rules
from xl_behavior.alco.book.shocks import BASE, BASIS_POINT, floored, supervisory_shock
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.rates import Curve, Market, Scenario
from xl_behavior.rates.scenarios import Shock
from xl_behavior.rates.tenors import tenor_years
from xl_behavior.tables import Column, Table

SHOCKS_BP = (-400, -300, -200, -100, 100, 200, 300, 400)
RAMPS_BP = (-200, 200)
TWISTS = ("Steepener", "Flattener")
MOST_PATHS = 20
SMALLEST_BP = 5
"""A scenario that never moves so far was typed in percent or as decimals."""
PATH_COLUMNS = (
    Column("scenario", "text", "Its name.", ("name",)),
    Column("month", "count", "From the as-of date, which is 0.", ("months",), low=0, high=600),
    Column.optional(
        "shift_in_bp",
        "number",
        "What is added to the base case's rates then. It holds after the last month.",
        "shift",
        "bp",
        "shock in bp",
        low=-2000,
        high=2000,
    ),
    Column.optional("rate", "rate", "In place of a shift: the zero rate then, at the Tenor."),
    Column.optional("tenor", "text", "Such as 3M or 10Y. Blank moves the whole curve."),
    Column.optional("currency", "text", "Blank holds for each one without rows of its own.", "ccy"),
)


def parallel(rules: Rules, shift: float) -> Shock:
    """Every zero rate moves at once, down to the regime's floor."""
    if rules.regime.floored:
        return lambda rates, years: floored(rules, rates, shift, years)
    return lambda rates, years: rates + shift


def usual_scenarios(
    rules: Rules, currency: str, shocks_bp: Sequence[float], ramps_bp: Sequence[float]
) -> list[Scenario]:
    """The base case first. The twists are the supervisors', at once."""
    for name, sizes in (("shocks", shocks_bp), ("ramps", ramps_bp)):
        if small := [size for size in sizes if abs(size) < SMALLEST_BP]:
            raise InputError(f"{name}: found {small[0]:g}. Give basis points: 2% is 200.")
    shocks, ramps = (dict.fromkeys(sizes) for sizes in (shocks_bp, ramps_bp))
    return [
        Scenario(BASE),
        *(Scenario(f"{bp:+g}", parallel(rules, bp * BASIS_POINT)) for bp in shocks),
        *(replace(Scenario.ramp(bp * BASIS_POINT), name=f"{bp:+g} ramp") for bp in ramps),
        *(Scenario(name, supervisory_shock(rules, currency, name)) for name in TWISTS),
    ]


def read_paths(
    table: Table, bank: Bank, taken: Sequence[str], held_still: bool
) -> dict[str, list[Scenario]]:
    """By currency. Shifts are linear between months and between tenors, and flat beyond them."""
    problems = Problems()
    frame = read_all(table, PATH_COLUMNS, problems)[0]
    problems.raise_any()
    frame["currency"] = frame["currency"].str.upper().fillna("").replace("ALL", "")
    frame["years"] = frame["tenor"].map(tenor_years, na_action="ignore").astype(float)
    currencies = list(dict.fromkeys(cohort.currency for cohort in bank.rate_sensitive))
    _check_rows(table, frame, taken, list(bank.curves), problems)
    problems.raise_any()
    found: dict[str, list[Scenario]] = {code: [] for code in currencies}
    limits.check_limit(table.name, frame["scenario"].nunique(), MOST_PATHS, "Give fewer scenarios.")
    for name, rows in frame.groupby("scenario", sort=False):
        for code in currencies:
            own = rows[rows["currency"] == (code if code in set(rows["currency"]) else "")]
            with problems.gathering():
                if own.empty:
                    raise InputError(
                        f"{table.name}: {name} has a gap, with no rows for {code}. Add them, if "
                        "only one with a shift of 0."
                    )
                found[code].append(_path(table, name, own, bank.curves[code], held_still))
    problems.raise_any()
    return found


def _check_rows(
    table: Table, frame: pd.DataFrame, taken: Sequence[str], held: list[str], problems: Problems
) -> None:
    shifted, level = frame["shift_in_bp"].notna(), frame["rate"].notna()
    bare = frame["tenor"].str.fullmatch(r"[\d.,]+")
    reserved = {*map(str.lower, taken), "month", "year"}
    faults = {
        "has a gap. Give its Shift in bp, or its Rate.": ~shifted & ~level,
        "has both a shift and a rate. Keep one.": shifted & level,
        "gives a Rate without its Tenor. Add that, such as 1M.": level & frame["tenor"].isna(),
        "has a tenor that cannot be read. Give one such as 3M or 10Y.": frame["tenor"].notna()
        & (bare | ~frame["years"].between(1e-9, 50)),
        "has this month twice. Keep one row.": frame.duplicated(
            ["scenario", "currency", "years", "month"]
        ),
        f"is in a currency without a curve. Choose from {listed(held)}.": ~frame["currency"].isin(
            ["", *held]
        ),
        "is a name that is taken. Choose another.": frame["scenario"].str.lower().isin(reserved),
    }
    spelt = frame["scenario"].groupby(frame["scenario"].str.lower()).transform("first")
    faults["is spelt in two ways. Keep one."] = spelt != frame["scenario"]
    for problem, rows in faults.items():
        for name in frame["scenario"][rows].unique():
            refuse_rows(table, rows & (frame["scenario"] == name), f"{name} {problem}", problems)
    largest = frame["shift_in_bp"].abs().groupby(frame["scenario"]).max()
    for name in largest.index[largest.between(0, SMALLEST_BP, "neither")]:
        problems.add(
            f"{table.name}: {name} moves by at most {largest[name]:g}. Give basis points: 2% is "
            "200."
        )


def _path(table: Table, name: str, rows: pd.DataFrame, curve: Curve, held_still: bool) -> Scenario:
    place = f"{table.name}: {name} has a gap"
    if 0 < rows["years"].isna().sum() < len(rows):
        raise InputError(f"{place}, as only some of its rows have a Tenor. Give each one.")
    starts, tenors = rows["month"].to_numpy() / 12, rows["years"].fillna(1.0).to_numpy()
    base = Market(curve, [Scenario(held_still=held_still)]).forward(starts, starts + tenors)[:, 0]
    shifts = (rows["shift_in_bp"] * BASIS_POINT).fillna(rows["rate"] - base)
    grid = shifts.set_axis([rows["month"].astype(int), tenors]).unstack()
    if len(holes := np.argwhere(grid.isna().to_numpy())):
        month, years = grid.index[holes[0, 0]], grid.columns[holes[0, 1]]
        tenor = rows["tenor"][rows["years"] == years].iloc[0]
        raise InputError(f"{place}, with no row for {tenor} in month {month}. Add it.")
    if grid.index[0]:
        table.note(f"Took {name} to start from today's rates in month 0.")
        grid = grid.reindex([0, *grid.index], fill_value=0.0)
    if len(uneven := np.flatnonzero(np.diff(grid.index, 2) < 0)):
        first, last = grid.index[uneven[0] : uneven[0] + 2]
        raise InputError(
            f"{place} between the months {first} and {last}, as later rows are closer together. "
            "Add the months between."
        )
    months, keys, values = grid.index.to_numpy(), grid.columns.to_numpy(float), grid.to_numpy()
    levels = rows["rate"].notna().all()

    def drift(begins: FloatArray, ends: FloatArray) -> FloatArray:
        total = np.zeros(len(begins))
        for key, weights, path in zip(keys, np.eye(len(keys)), values.T, strict=True):
            shift = np.interp(12 * begins, months, path)
            if levels:  # It is the rate that is linear and then holds, whatever the base case does.
                own = Market(curve, [Scenario(held_still=held_still)])
                knots, now = (own.forward(t, t + key)[:, 0] for t in (months / 12, begins))
                shift += np.interp(12 * begins, months, knots) - now
            total += shift * np.interp(ends - begins, keys, weights)
        return (total * (ends - begins))[:, None]

    return Scenario(name, drift=drift)
