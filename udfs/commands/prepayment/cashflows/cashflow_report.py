"""The sheets of the command ``loan-cashflows``."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from udfs.reports import Figure, Figures, Format, OutputTable, Sheet, pieces
from xl_behavior import prepayment

_METHOD = (
    "Payments fall at the end of each month. Scheduled principal is paid first, and the month's "
    "speed applies to the rest. Each loan keeps its coupon to maturity, and there are no losses.",
    "Average life is the mean time to the repayment of principal. Month m counts as m / 12 years.",
)


def cashflow_sheets(
    projection: prepayment.TapeProjection,
    shock: float,
    loans: int,
    as_of: dt.date | None,
    model: str,
    discounted_at: str,
) -> list[Sheet]:
    chosen, contract = projection.scenarios[shock], projection.contract
    flows, balance = chosen.cashflows, contract.frame["opening"].iloc[0]
    years = _by_year(flows, contract)
    figures = [
        Figure("Balance", balance, Format.AMOUNT),
        Figure("Loans", loans, Format.AMOUNT),
        Figure("Average life", flows.average_life_years, Format.DECIMAL, "Years"),
        Figure("Contractual average life", contract.average_life_years, Format.DECIMAL, "Years"),
        Figure("CPR in the first year", flows.mean_cpr(12), Format.RATE),
    ]
    if np.isfinite(chosen.value):
        figures.append(Figure("Value", chosen.value, Format.AMOUNT, f"At {discounted_at}"))
    day = f" as of {as_of:%B %Y}" if as_of else ""
    shocked = f" and a shock of {shock:+.2%}" if shock else ""
    parts = ["Scheduled principal", "Prepayment", "Interest"]
    balances = ["Closing balance", "Contractual balance"]
    months = _by_month(chosen, contract, as_of)
    summary = Sheet(
        "Cash flows",
        f"Under {model}{shocked}, the balance of {balance:,.0f}{day} has an average life of "
        f"{flows.average_life_years:.1f} years, against {contract.average_life_years:.1f} by "
        "contract.",
        [
            months.chart("Amount", balances, "Balance outstanding", kind="scatter"),
            years.chart("Amount", parts, "Cash flows by year", kind="stacked"),
        ],
        [Figures("Life and value", figures), years, months],
        _METHOD,
    )
    sheets = [summary]
    if len(projection.scenarios) > 1:
        sheets.append(_sensitivity(projection.sensitivities, discounted_at))
    if flows.causes.to_numpy().sum() > 0:
        sheets.append(_causes(flows.causes))
    return sheets


def _by_month(
    scenario: prepayment.Scenario, contract: prepayment.Cashflows, as_of: dt.date | None
) -> OutputTable:
    flows = scenario.cashflows
    frame = flows.to_frame(every_month=True).assign(
        **{
            "Contractual balance": contract.frame["closing"].to_numpy(),
            "CPR": flows.cpr.to_numpy(),
            "Market rate": scenario.market_rates,
        }
    )
    if as_of:
        months = pd.period_range(as_of, periods=len(frame) + 1, freq="M")[1:]
        frame.insert(1, "Date", months.to_timestamp(how="end").normalize())
    frame = frame.dropna(axis=1, how="all")
    formats = {"Month": Format.WHOLE, "Date": Format.MONTH}
    formats |= dict.fromkeys(("CPR", "Market rate"), Format.RATE)
    shown = {name: style for name, style in formats.items() if name in frame}
    return OutputTable("By month", frame, {**shown, "*": Format.AMOUNT})


def _years(by_month: pd.DataFrame) -> pd.api.typing.DataFrameGroupBy:
    return by_month.groupby(pd.Index(np.arange(len(by_month)) // 12 + 1, name="Year"))


def _by_year(flows: prepayment.Cashflows, contract: prepayment.Cashflows) -> OutputTable:
    months = flows.to_frame(every_month=True).drop(columns="Month")
    months["Contractual balance"] = contract.frame["closing"].to_numpy()
    how = {name: "last" if "balance" in name else "sum" for name in months}
    years = _years(months).agg(how | {"Opening balance": "first"})
    return pieces.keyed_table("By year", years, "Year", Format.AMOUNT, Format.WHOLE)


def _sensitivity(frame: pd.DataFrame, discounted_at: str) -> Sheet:
    formats = {"Average life": Format.DECIMAL, "*": Format.RATE}
    formats |= dict.fromkeys(("Value", "Change in value"), Format.AMOUNT)
    table = OutputTable("Rate shocks", frame, formats)
    low, high = frame.iloc[0], frame.iloc[-1]
    return Sheet(
        "Rate shocks",
        f"From a shock of {low['Shock']:+.2%} to one of {high['Shock']:+.2%}, the average life "
        f"goes from {low['Average life']:.1f} to {high['Average life']:.1f} years, and the price "
        f"from {low['Price']:.1%} to {high['Price']:.1%} of the balance.",
        [
            table.chart("Years", ["Average life"], "Average life", kind="column"),
            table.chart("Amount", ["Change in value"], "Change in value", kind="column"),
        ],
        [table],
        [
            f"Flows are discounted at {discounted_at}, plus the spread and the shock. Each value "
            "is that of one path of rates. prepayment-option values the option over many paths."
        ],
    )


def _causes(causes: pd.DataFrame) -> Sheet:
    totals = causes.sum().sort_values(ascending=False)
    shares = pd.DataFrame({"Prepayment": totals, "Share": totals / totals.sum()})
    years = _years(causes).sum()
    by_year = pieces.keyed_table("Prepayment by cause", years, "Year", Format.AMOUNT, Format.WHOLE)
    formats = {"Share": Format.SHARE}
    return pieces.charted_sheet(
        "Causes",
        f"{totals.index[0]} is the largest cause, with {shares['Share'].iloc[0]:.0%} of all "
        "prepayment.",
        [by_year.chart("Amount", kind="stacked")],
        [pieces.keyed_table("Share of each cause", shares, "Cause", Format.AMOUNT, "", formats)],
    )
