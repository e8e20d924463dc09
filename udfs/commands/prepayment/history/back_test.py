"""What the commands that calibrate a model share: the test on held-out months."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.arguments import Count
from udfs.reports import Figure, Format, OutputTable, Sheet, pieces
from xl_behavior import estimation, limits, prepayment
from xl_behavior.estimation.backtest import NO_CHANGE
from xl_behavior.prepayment.history.origins import MEAN

HOLDOUT_MONTHS = Count(
    "The last months, kept from a second fit to test it. 0 for no test. Parameters use all months.",
    high=limits.MONTHS,
)
ORIGINS = Count(
    "How many times to test: on the held-out months, and on as many months before each. Each time "
    "takes another fit, and at least two years of history before it.",
    low=1,
    high=50,
)
ALL_MONTHS_NOTE = "These are fitted on all months. The back-test fits again without the last ones."
_METHOD = (
    "Each model is given the actual loans and market rates of each period. Errors are in the "
    "pool's CPR, weighted by exposure. The bias is the model less the actual speed.",
    "Constant is the mean speed before the held-out months.",
)


def speed_table(
    title: str, speeds: pd.DataFrame, key: str = "Month", key_format: str = Format.MONTH
) -> OutputTable:
    """A table of CPRs and perhaps their exposure, whose index is its first column."""
    amounts = {"Loans": Format.AMOUNT, "Exposure": Format.AMOUNT}
    return pieces.keyed_table(title, speeds, key, Format.RATE, key_format, amounts)


def verdict(test: prepayment.BackTest) -> str:
    """The fit's error beside those of the other models, as a sentence."""
    held = test.by_month.index[test.held_out]
    errors = test.errors["RMSE out of sample" if len(held) else "RMSE in sample"]
    where = f"On the held-out periods from {held[0]:%B %Y}" if len(held) else "In sample"
    rivals = errors.iloc[1:].rename({"Constant": "a constant speed"})
    others = " and ".join(f"{error:.1%} for {name}" for name, error in rivals.items())
    return f"{where} the fit misses the pool's CPR by {errors.iloc[0]:.1%}, against {others}."


def error_figures(test: prepayment.BackTest) -> list[Figure]:
    errors = test.errors.iloc[0].dropna()
    return [
        Figure(str(name), error, Format.RATE, "Of the pool's CPR") for name, error in errors.items()
    ]


def sheet(test: prepayment.BackTest) -> Sheet:
    months = speed_table("Back-test by month", test.by_month)
    months.frame["Held out"] = ["yes" if held else "no" for held in test.held_out]
    models, title = list(test.errors.index), "Actual and modelled speed"
    chart = months.chart("CPR", models, title, points=["Actual"], y_format="0%")
    errors = test.errors.reset_index()
    held_out = pieces.back_test_sheet(verdict(test), errors, Format.RATE, chart, _METHOD)
    return with_skill(held_out, test.rolling, test.period_months)


def with_skill(sheet: Sheet, test: estimation.Backtest | None, period_months: int) -> Sheet:
    """With the table of the rolling test before the sheet's last, and its result in the notes."""
    if test is None:
        return sheet
    *others, last = sheet.blocks
    table = pieces.skill_table(test.skill(), Format.RATE, period_months)
    method = (
        "For Forecast skill the model is fitted afresh at each origin, and every period counts "
        "alike. No change holds the last period's speed. The setting origins says how many to try."
    )
    notes = [*sheet.notes, test.verdict(period_months), *test.warnings, method]
    blocks = [*others, *[table][: len(table.frame)], last]
    return replace(sheet, blocks=blocks, notes=notes, warnings=[*sheet.warnings, *beaten(test)])


def beaten(test: estimation.Backtest | None) -> list[str]:
    """A warning for under a sheet's finding, if the last speed forecast better than every model."""
    skill = None if test is None else test.skill().dropna().set_index("Model")
    if skill is None or (own := skill.drop([NO_CHANGE, MEAN], errors="ignore")["Ratio"]).empty:
        return []
    warning = (
        f"Holding the last speed forecast better: the lowest error of a model is {own.min():.2f} "
        "times as large. See the table Forecast skill before you rely on a model's level."
    )
    return [warning] * bool(own.min() > 1)
