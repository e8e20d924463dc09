"""The back-test of income: last period's forecast beside what was booked."""

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.columns import ASSET, LIABILITY
from xl_behavior.alco.book.faults import read_all, refuse_rows
from xl_behavior.alco.measures.month_end import MonthEnd
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.tables import DATE_NAMES, Column, Table, plain_name

ACTUAL_COLUMNS = (
    Column("product", "text", "As in the positions."),
    Column("month", "date", "Any day in it.", ("date", *(n for n in DATE_NAMES if n != "month"))),
    Column("interest", "number", "Earned or paid in the month, positive. Of a swap, net received."),
    Column("mean_balance", "number", "Over the month.", ("average balance", "balance"), low=0),
    Column.optional("currency", "text", "That of the row. Blank is all, in the reporting one."),
)
FAR = 4
"""Actual figures so many times the forecast, or as far below it, are in another unit or period."""


def income_test(table: Table, before: MonthEnd, bank: Bank) -> pd.DataFrame:
    """By product, signed as NII. ``Volume`` is the miss in balances at the forecast rates."""
    problems, forecast = Problems(), _forecast(before.forecast)
    rows = read_all(table, ACTUAL_COLUMNS, problems)[0]
    problems.raise_any()
    sides = {c.product: c.side for c in sorted(bank.cohorts, key=lambda cohort: cohort.balance)}
    sides |= forecast.sort_values("Mean balance").set_index("Product")["Side"].to_dict()
    names = rows["product"].map(plain_name).map({plain_name(name): name for name in sides})
    codes, months = rows["currency"].str.upper().fillna(""), rows["month"].dt.to_period("M")
    worth = codes.map({**bank.fx_rates, **before.fx_rates, "": 1.0})
    for name in rows["product"][names.isna()].unique():
        problem = f"found the unknown product {name}. Choose from {listed(sides, 30)}."
        refuse_rows(table, rows["product"] == name, problem, problems)
    refuse_rows(table, worth.isna(), "this currency has no exchange rate. Check it.", problems)
    keys = pd.DataFrame({"Product": names, "Month": months, "Currency": codes}).dropna()
    twice = keys.duplicated() | (
        keys.duplicated(["Product", "Month"], keep=False) & (keys["Currency"] == "")
    )
    refuse_rows(table, twice, "this product and month stand twice. Keep one row.", problems)
    problems.raise_any()
    covered = months.isin(forecast["Month"]) & (
        months.dt.start_time <= pd.Timestamp(bank.timeline.as_of)
    )
    if not covered.any():
        raise InputError(
            f"{table.name}: found no month after {before.as_of} and up to {bank.timeline.as_of}. "
            "Give the months since the last pack."
        )
    if not covered.all():
        left = listed(sorted(months[~covered].unique()))
        table.note(
            f"Left out the months that the last pack did not forecast, or are to come: {left}."
        )
    signs = np.where(names.map(sides) == LIABILITY, -1, 1)
    actual = keys.assign(Actual=signs * rows["interest"] * worth, Held=rows["mean_balance"] * worth)
    result = _compared(actual[covered], forecast)
    if missing := sorted(set(forecast["Product"][forecast["Interest"] != 0]) - set(names)):
        table.warn(f"{table.name}: has no rows for {listed(missing)}, so the test leaves them out.")
    _doubt(table, result[result["Product"].map(sides).isin([ASSET, LIABILITY])])
    return result


def _forecast(lines: pd.DataFrame) -> pd.DataFrame:
    """A product's sides net, with the balance and the name of the larger."""
    lines = lines.assign(Month=lines["Month"].dt.to_period("M")).sort_values("Mean balance")
    sums = {"Interest": "sum", "Mean balance": "last", "Side": "last"}
    return lines.groupby(["Product", "Month", "Currency"], as_index=False).agg(sums)


def _compared(actual: pd.DataFrame, forecast: pd.DataFrame) -> pd.DataFrame:
    keys, figures = ["Product", "Month", "Currency"], ["Interest", "Mean balance"]
    scopes = pd.concat([forecast, forecast.assign(Currency="")]).groupby(keys)[figures].sum()
    both = actual.join(scopes, on=keys).fillna(dict.fromkeys(figures, 0.0))
    rates = (both["Interest"] / both["Mean balance"]).where(both["Mean balance"] > 0)
    miss = both["Actual"] - both["Interest"]
    volume = ((both["Held"] - both["Mean balance"]) * rates).fillna(miss)
    months = both.groupby("Product")["Month"].transform("nunique")
    table = pd.DataFrame(
        {
            "Forecast": both["Interest"],
            "Actual": both["Actual"],
            "Miss": miss,
            "Rate": miss - volume,
            "Volume": volume,
            "Forecast balance": both["Mean balance"] / months,
            "Actual balance": both["Held"] / months,
        }
    )
    return table.groupby(both["Product"], sort=False).sum().reset_index()


def _doubt(table: Table, result: pd.DataFrame) -> None:
    for ours, theirs, remedy in (
        (
            "Forecast balance",
            "Actual balance",
            "mean balance of {} is far from the forecast. Check its unit",
        ),
        (
            "Forecast",
            "Actual",
            "interest of {} is far from the forecast. Give one month's, as positive",
        ),
    ):
        ratios = (result[theirs] / result[ours])[result[ours] != 0]
        if len(far := result["Product"][ratios.index[~ratios.between(1 / FAR, FAR)]]):
            table.warn(f"{table.name}: the {remedy.format(listed(far))}.")
