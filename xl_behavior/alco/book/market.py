"""Reading the market beside a book: exchange rates, curves, funding spreads and indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from xl_behavior.alco.book.columns import FX_COLUMNS, INDEX_COLUMNS
from xl_behavior.alco.book.faults import read_all, refuse_rows
from xl_behavior.alco.book.positions import distinct_rows
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.rates import Curve
from xl_behavior.rates.tenors import tenor_years
from xl_behavior.tables import Table, plain_name


@dataclass(frozen=True)
class RateIndex:
    """``index(t) = fixing + beta (curve's rate at t - lag, less the curve's rate today)``."""

    tenor_years: float
    fixing: float
    """NaN stands for the curve's rate today."""
    beta: float = 1.0
    lag_months: float = 0.0


def read_fx(table: Table | None, held: Sequence[str], problems: Problems) -> dict[str, float]:
    if table is None and len(held) > 1:
        raise InputError(f"fx_rates: the positions are in {listed(held)}. Give a rate for each.")
    if table is None:
        return dict.fromkeys(held, 1.0)
    frame = table.read(FX_COLUMNS)
    codes = frame["currency"].str.upper()
    refuse_rows(table, codes.duplicated(), "this currency came before. Keep one row.", problems)
    rates = dict(zip(codes, frame["fx_rate"], strict=True))
    if missing := [code for code in held if code not in rates]:
        problems.add(f"{table.name}: found no rate for {listed(missing)}. Add a row for each.")
    if 1 not in rates.values():
        problems.add(f"{table.name}: no rate is 1. Add the reporting currency, with a rate of 1.")
    return rates


def reporting_currency(fx: Mapping[str, float], frame: pd.DataFrame) -> str:
    """The one at a rate of 1. Of several at par with each other, that with the most balances."""
    at_par = [code for code, rate in fx.items() if rate == 1]
    return max(at_par, key=lambda code: frame["balance"][frame["currency"] == code].sum())


def covering(table: Table, curves: dict[str, Curve], needed: Sequence[str]) -> dict[str, Curve]:
    """The curves by currency. One without a currency serves the only one that is needed."""
    if "" in curves and len(needed) == 1:
        return {needed[0]: curves[""]}
    if missing := [code for code in needed if code not in curves]:
        others = f", only for {listed(curves)}" * ("" not in curves)
        raise InputError(
            f"{table.name}: found no curve for {listed(missing)}{others}. Add its tenors and "
            "rates, with the code in a column Currency."
        )
    return curves


def read_indices(
    table: Table | None, positions: Table, frame: pd.DataFrame, problems: Problems
) -> dict[tuple[str, str], RateIndex]:
    """Each index that a position follows. A row for its currency wins over one for all."""
    known: dict[tuple[str, str], RateIndex] = {}
    if table is not None:
        rows = read_all(table, INDEX_COLUMNS, problems)[0][[c.name for c in INDEX_COLUMNS]]
        named, has_tenor = rows["index"].notna(), rows["tenor"].notna()
        rows["index"] = rows["index"].map(plain_name)
        rows["currency"] = rows["currency"].astype("str").fillna("").str.upper()
        years = rows["tenor"].map(tenor_years).astype(float)
        bare = rows["tenor"].str.fullmatch(r"[\d.,]+")
        remedy = "give the tenor with its unit, such as ON, 1M or 5Y."
        refuse_rows(table, has_tenor & (bare | ~years.between(1e-9, 50)), remedy, problems)
        again = named & rows.duplicated(["index", "currency"])
        refuse_rows(table, again, "this index came before. Keep one row.", problems)
        if (unfixed := named & rows["fixing"].isna()).any():
            table.note(f"Took a blank fixing as the curve's: rows {listed(rows.index[unfixed])}.")
        rows = rows.assign(tenor=years).fillna({"beta": 1.0, "lag_months": 0.0})
        known = {row[:2]: RateIndex(*row[2:]) for row in rows.itertuples(index=False, name=None)}
    found = {}
    for name, currency in (row for row in distinct_rows(frame, "index", "currency") if row[0]):
        if index := known.get((plain_name(name), currency), known.get((plain_name(name), ""))):
            found[name, currency] = index
        else:
            problem = (
                f"the index {name} in {currency} is not in the input indices. Add it there, with "
                "its tenor and today's fixing, or clear it to follow the curve."
            )
            rows_of = (frame["index"] == name) & (frame["currency"] == currency)
            refuse_rows(positions, rows_of, problem, problems)
    return found
