"""The plan: how each product grows, and the term and margin of its new business."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.columns import ASSET, EQUITY, LIABILITY
from xl_behavior.alco.book.faults import read_all, refuse_rows
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import Column, Table, plain_name

Row = tuple[str, str, str]
"""A side, a product and a currency."""

PLAN_COLUMNS = (
    Column("product", "text", "As in the positions."),
    Column.optional("currency", "text", "Blank holds for each one without rows of its own.", "ccy"),
    Column.optional(
        "year", "count", "From which the growth holds. Blank is 1.", "from year", low=1, high=10
    ),
    Column.optional(
        "growth",
        "share",
        "Of the balance, a year. Blank is 0.",
        "growth a year",
        "annual growth",
        "growth rate",
        low=-1,
    ),
    Column.optional(
        "term_months",
        "count",
        "For which the rate of new business is fixed. Blank is that of what it replaces.",
        "term",
        "new term",
        low=1,
        high=limits.MONTHS,
    ),
    Column.optional(
        "margin",
        "rate",
        "Of new business, over the curve or its index. Blank is that of what it replaces.",
        "new margin",
        "spread",
        low=-0.25,
        high=0.5,
    ),
    Column.optional("date", "date", "With Forecast, in place of Growth: one row a month."),
    Column.optional("forecast", "number", "The balance then, as balance-forecast gives it.", low=0),
)
DOUBTFUL_GROWTH = 0.5
ANCHOR = 0.1
"""A forecast whose first month is within this share of today's balance continues that."""


class Planned(NamedTuple):
    """A product's plan. ``factors`` are its balance over today's, now and at each month's end."""

    factors: FloatArray
    months: int | None
    margin: float | None


def read_plan(table: Table, bank: Bank, months: int) -> dict[Row, Planned]:
    """A product on both sides, as one with overdrafts does, is planned on its larger."""
    problems = Problems()
    frame = read_all(table, PLAN_COLUMNS, problems)[0]
    problems.raise_any()
    frame["currency"] = frame["currency"].str.upper().fillna("").replace("ALL", "")
    frame["key"] = frame["product"].map(plain_name)
    held = bank.balance_sheet().sort_values("Balance", ascending=False, kind="stable")
    held = held[held["Side"].isin([ASSET, LIABILITY, EQUITY]) & (held["Balance"] != 0)]
    held = held.drop_duplicates(["Product", "Currency"])
    _check_rows(table, frame, held, problems)
    problems.raise_any()
    plan = {}
    for side, product, code, balance in held[["Side", "Product", "Currency", "Balance"]].to_numpy():
        rows = frame[frame["key"] == plain_name(product)]
        rows = rows[rows["currency"] == (code if code in set(rows["currency"]) else "")]
        if len(rows):
            with problems.gathering():
                factors = _factors(table, rows, bank, balance / bank.fx_rates[code], months)
                term, margin = (_only(table, rows[name]) for name in ("term_months", "margin"))
                plan[side, product, code] = Planned(factors, int(term) if term else None, margin)
    problems.raise_any()
    return plan


def _check_rows(table: Table, frame: pd.DataFrame, held: pd.DataFrame, problems: Problems) -> None:
    pairs = zip(held["Product"], held["Currency"], strict=True)
    known = {(plain_name(product), code) for product, own in pairs for code in (own, "")}
    for (key, code), rows in frame.groupby(["key", "currency"], sort=False):
        if (key, code) not in known:
            problem = (
                f"found the unknown product {rows['product'].iloc[0]}{f' in {code}' * bool(code)}. "
                f"Give one of the balance sheet: {listed(held['Product'].unique(), 30)}."
            )
            refuse_rows(table, pd.Series(True, rows.index), problem, problems)
    keys, dated, grows = [frame["key"], frame["currency"]], frame["date"].notna(), frame["growth"]
    later = frame["year"] > 1
    faults = {
        "give a Date and a Forecast together.": dated != frame["forecast"].notna(),
        "this product has a Forecast too. Keep that or its Growth.": grows.notna()
        & dated.groupby(keys).transform("any"),
        "this product and year came before. Keep one row.": grows.notna()
        & frame[grows.notna()].fillna({"year": 1}).duplicated(["key", "currency", "year"]),
        "a row for a later year needs a Growth. Give it, if only 0.": later & grows.isna(),
        "give a Growth, a Term months, a Margin or a Forecast.": frame[
            ["growth", "term_months", "margin", "forecast", "date"]
        ]
        .isna()
        .all(axis=1),
    }
    for problem, rows in faults.items():
        refuse_rows(table, rows, problem, problems)


def _only(table: Table, values: pd.Series) -> float | None:
    if len(given := values.dropna().drop_duplicates()) > 1:
        raise InputError(
            f"{table.place(given.index[1])}: this product has another "
            f"{str(values.name).replace('_', ' ')} in row {given.index[0]}. Give one for all years."
        )
    return float(given.iloc[0]) if len(given) else None


def _factors(
    table: Table, rows: pd.DataFrame, bank: Bank, balance: float, months: int
) -> FloatArray:
    if rows["date"].notna().any():
        return _from_forecast(table, rows.dropna(subset="date"), bank, balance, months)
    given = rows.dropna(subset="growth").fillna({"year": 1}).set_index("year")["growth"]
    if (given >= DOUBTFUL_GROWTH).any():
        table.warn(
            f"{table.name}: {rows['product'].iloc[0]} grows by {given.max():.0%} a year. If you "
            f"meant {given.max():g} percent, add the % sign."
        )
    if len(late := given.index[given.index > months // 12]):
        table.note(f"Did not use the growth of {rows['product'].iloc[0]} in year {late[0]:g}.")
    yearly = given.reindex(np.arange(1.0, months // 12 + 1)).ffill().fillna(0.0).to_numpy()
    return np.r_[1.0, np.cumprod((1 + yearly.repeat(12)) ** (1 / 12))]


def _from_forecast(
    table: Table, rows: pd.DataFrame, bank: Bank, balance: float, months: int
) -> FloatArray:
    product, today = rows["product"].iloc[0], bank.timeline.as_of
    ahead = 12 * (rows["date"].dt.year - today.year) + rows["date"].dt.month - today.month
    path = rows["forecast"].set_axis(ahead).sort_index()
    path = path[path.index >= 0]
    if len(path) < 2 or path.index[0] > 1 or (np.diff(path.index) != 1).any() or not path.all():
        raise InputError(
            f"{table.name}: the forecast of {product} has a gap. Give one balance above 0 for each "
            f"month after {today:%Y-%m}, and at least two."
        )
    if path.index[0] and abs(path.iloc[0] / balance - 1) <= ANCHOR:
        path[0] = balance
    elif path.index[0]:
        table.warn(
            f"{table.name}: the forecast of {product} starts at {path.iloc[0]:,.0f}, and its "
            f"balance is {balance:,.0f}. Took its growth alone, with the first month as the second."
        )
        path[0] = path[1] ** 2 / path[2]
    if path.index.max() < months:
        table.note(f"Held {product} constant after month {path.index.max()}, its forecast's last.")
    return np.asarray((path / path[0]).reindex(range(months + 1)).ffill(), dtype=float)
