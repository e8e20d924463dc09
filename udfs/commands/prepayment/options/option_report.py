"""The sheets of the command ``prepayment-option``."""

from __future__ import annotations

import pandas as pd

from udfs.commands.prepayment import option_inputs
from udfs.reports import Figure, Figures, Format, OutputTable, Sheet, pieces
from xl_behavior import prepayment


def value_sheet(
    valuation: prepayment.LoanValuation,
    model: prepayment.SpeedModel,
    label: str,
    market: prepayment.LoanMarket,
) -> Sheet:
    loans, scheduled, option = valuation.prepayable, valuation.scheduled, valuation.option
    values = pd.DataFrame({name: v.values for name, v in valuation.cases.items()}, loans.shifts)
    columns = {**values, "Option": option.values, "Standard error": option.standard_errors}
    by_shift = pieces.keyed_table("Value by shift", columns, "Shift", Format.AMOUNT, Format.RATE)
    formats = {"Value": Format.AMOUNT, "*": Format.DECIMAL}
    part = ("Time value", "The value along the forward rates, less the value.")
    name, note = ("Of which refinancing", "") if isinstance(model, prepayment.StrikeModel) else part
    figures = [
        Figure("Balance", valuation.balance, Format.AMOUNT),
        Figure("Value", loans.value, Format.AMOUNT),
        Figure("Option value", option.value, Format.AMOUNT, "As scheduled, less the value."),
        Figure(name, valuation.base.value - loans.value, Format.AMOUNT, note),
        Figure("Standard error", loans.standard_error, Format.AMOUNT, "Of the value."),
        Figure("Duration", loans.duration, Format.DECIMAL, "Years."),
        Figure("Convexity", loans.convexity, Format.DECIMAL, "Years squared."),
    ]
    assumed = [*_assumed(model, label), *option_inputs.market_figures(market)]
    over_par = values / valuation.balance - 1
    premiums = pieces.keyed_table("Premium by shift", over_par, "Shift", Format.SHARE, Format.RATE)
    title = "Value over par after a parallel shift"
    return Sheet(
        "Value",
        f"The loans are worth {loans.value / valuation.balance:.2%} of their balance, with a "
        f"standard error of {loans.standard_error / valuation.balance:.2%}. Prepayment "
        f"{'costs' if option.value >= 0 else 'gains'} the bank {abs(option.value):,.0f}, or "
        f"{abs(option.value) / valuation.balance:.2%} of the balance, and takes the duration from "
        f"{scheduled.duration:.1f} to {loans.duration:.1f} years.",
        [premiums.chart("Share of the balance", title=title)],
        [
            Figures("Value and risk", figures),
            OutputTable("Duration and convexity", valuation.risk, formats),
            by_shift,
            Figures("Assumed", assumed),
        ],
        notes=[
            f"{market.paths:,} Hull-White paths, with the same random numbers for every shift. "
            f"Duration and convexity come from shifts of {market.shock:.2%} each way.",
            "Loans prepay at par, under strikes plus the penalty. No loss or cost is "
            "deducted, other than through the discount spread.",
            "Standard errors are those of the simulation, and by shift they are the option's. The "
            "model is far less certain.",
        ],
    )


def _assumed(model: prepayment.SpeedModel, label: str) -> list[Figure]:
    if not isinstance(model, prepayment.StrikeModel):
        return [Figure("Model", label.removeprefix("the "))]
    return [
        *option_inputs.strike_figures(model.strikes),
        Figure("Base CPR", model.base_cpr, Format.RATE),
        Figure("Penalty", model.penalty, Format.RATE, "Of a loan that has none of its own."),
        Figure("Gain discounted at", "the curve" if model.whole_curve else "one rate"),
    ]


def flows_sheet(valuation: prepayment.LoanValuation) -> Sheet:
    frame, lives = valuation.by_month, pd.Series(valuation.lives_years)
    rates = dict.fromkeys(["CPR", "Error of the CPR"], Format.RATE)
    months = pieces.keyed_table("Expected flows", frame, "Month", Format.AMOUNT, "", rates)
    life, error = valuation.average_life_years, valuation.average_life_error
    figures = [
        Figure("Average life", life, Format.DECIMAL, "Years. The mean over the paths."),
        Figure("Error of the average life", error, Format.DECIMAL, "Years."),
    ]
    balances = ["Closing balance", "Balance, low", "Balance, high"]
    return pieces.charted_sheet(
        "Flows",
        f"The expected average life is {life:.1f} years, with a standard error of {error:.2f}. "
        f"On nine paths in ten it is from {lives.quantile(0.05):.1f} to "
        f"{lives.quantile(0.95):.1f} years.",
        [
            months.chart("Amount", balances, "Balance outstanding", kind="scatter"),
            months.chart("CPR", ["CPR"], "Expected speed", kind="scatter", y_format="0%"),
        ],
        [Figures("Life on the paths", figures)],
        [
            "Amounts are means over the paths on today's curve, without penalties. The CPR is that "
            "of the mean prepayment over the mean exposure. Errors are standard errors. The "
            "balance is below its low on 5% of the paths, and above its high on 5%.",
            "Discounting the mean flows does not give the value, as prepayment is high where rates "
            "are low. The paths price the curve, and are no forecast.",
        ],
    )
