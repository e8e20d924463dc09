"""The sheets of the command ``loan-cashflows``."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from udfs.reports import Figure, Figures, Format, OutputTable, Sheet, pieces
from xl_behavior import prepayment

_METHOD = (
    "Payments fall at the end of each month. Scheduled principal is paid first, and the month's "
    "speed applies to the rest. A floating loan follows its index, and there are no losses.",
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
    amounts = months.frame.drop(columns=["Month", "Date", "CPR", "Market rate"], errors="ignore")
    how = {name: "last" if "balance" in name else "sum" for name in amounts}
    years = _by_year("By year", amounts, how | {"Opening balance": "first"})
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
    formats = {"Date": Format.MONTH, "CPR": Format.RATE, "Market rate": Format.RATE}
    return OutputTable("By month", frame.dropna(axis=1, how="all"), {**formats, "*": Format.AMOUNT})


def _by_year(title: str, by_month: pd.DataFrame, how: str | dict[str, str]) -> OutputTable:
    years = by_month.groupby(np.arange(len(by_month)) // 12 + 1).agg(how)
    return pieces.keyed_table(title, years, "Year", Format.AMOUNT)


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
    formats = {"Share": Format.SHARE}
    return pieces.charted_sheet(
        "Causes",
        f"{totals.index[0]} is the largest cause, with {shares['Share'].iloc[0]:.0%} of all "
        "prepayment.",
        [_by_year("Prepayment by cause", causes, "sum").chart("Amount", kind="stacked")],
        [pieces.keyed_table("Share of each cause", shares, "Cause", Format.AMOUNT, "", formats)],
    )
