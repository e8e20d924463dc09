"""What the reports of fitted speed models share: the test on held-out months."""

from __future__ import annotations

import pandas as pd

from udfs.arguments import Count
from udfs.reports import Chart, Figure, Format, OutputTable, Sheet
from xl_behavior import prepayment

HOLDOUT_MONTHS = Count("The last months, which a second fit does not see. 0 for no test.", 0, 600)
_METHOD = (
    "Each model is given the actual loans and market rates of each period. Errors are in the "
    "pool's CPR, and every period counts alike. The bias is the model less the actual speed.",
    "Constant is the mean speed before the held-out months.",
)


def speed_table(title: str, speeds: pd.DataFrame, key: str, key_format: str) -> OutputTable:
    """A table of exposure and CPRs, whose index is its first column."""
    formats = {key: key_format, "Exposure": Format.AMOUNT, "*": Format.RATE}
    return OutputTable(title, speeds.rename_axis(key).reset_index(), formats)


def verdict(test: prepayment.SpeedTest) -> str:
    """The fit's error beside those of the other models, as a sentence."""
    held = test.by_month.index[test.held_out]
    errors = test.errors["RMSE out of sample" if len(held) else "RMSE in sample"]
    where = f"On the held-out periods from {held[0]:%B %Y}" if len(held) else "In sample"
    others = " and ".join(f"{error:.1%} for {name}" for name, error in errors.iloc[1:].items())
    return f"{where} the fit misses the pool's CPR by {errors.iloc[0]:.1%}, against {others}."


def error_figures(test: prepayment.SpeedTest) -> list[Figure]:
    errors = test.errors.iloc[0].dropna()
    return [
        Figure(str(name), error, Format.RATE, "Of the pool's CPR") for name, error in errors.items()
    ]


def back_test_sheet(test: prepayment.SpeedTest) -> Sheet:
    months = speed_table("By month", test.by_month, "Month", Format.MONTH)
    months.frame["Held out"] = ["yes" if held else "no" for held in test.held_out]
    models = list(test.errors.index)
    title = "Actual and modelled speed"
    return Sheet(
        "Back-test",
        verdict(test),
        [Chart(title, months, "Month", models, "CPR", points=["Actual"], y_format="0%")],
        [OutputTable("Back-test", test.errors.reset_index(), {"*": Format.RATE}), months],
        _METHOD,
    )
