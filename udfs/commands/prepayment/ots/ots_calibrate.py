"""The command that fits the OTS prepayment model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Rate
from udfs.command import command
from udfs.commands.prepayment.history import back_test, inputs
from udfs.family import Family
from udfs.reports import Chart, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import prepayment
from xl_behavior.errors import InputError
from xl_behavior.prepayment.history.pool_history import pool_rates_shown
from xl_behavior.prepayment.loan_columns import MARKET_RATE
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

_HISTORY = replace(
    inputs.COHORT_HISTORY,
    help="One row for each loan and period. Or one for each pool and period, with the columns "
    "Date, Coupon, Age, CPR or SMM, and if you have them Balance and Pool.",
)
_MODELS = ["Calibrated", "Standard OTS"]
_METHOD = (
    "CPR = min(age / seasoning months, 1) x seasonality x (k1 - k2 atan(k3 (k4 - coupon / market "
    "rate))). The market rate is that of the lag months earlier.",
    "The fit is weighted least squares on the share prepaid in cells of like loans, over all "
    "months. Standard errors allow for shocks that all loans of a period share.",
    "Give the table Parameters, with its header, to OTS_CPR or to loan-cashflows.",
)


@command(
    "Calibrate OTS",
    Family.PREPAYMENT,
    {**inputs.HISTORY_INPUTS, "history": inputs.with_rate_type(_HISTORY)},
    {
        **inputs.HISTORY_SETTINGS,
        "holdout_months": back_test.HOLDOUT_MONTHS,
        "seasonality": Choice("A sine, or a multiplier for each month.", ("sine", "monthly")),
        "confidence": Rate("The confidence of the intervals.", 0.5, 0.9999),
        **inputs.EXIT_SETTINGS,
        "origins": back_test.ORIGINS,
        **inputs.RATE_TYPE_SETTING,
    },
    example_settings={"origins": 2},
)
def ots_calibrate(
    history: Table,
    market_rates: Table | None = None,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    holdout_months: int = 12,
    seasonality: str = "sine",
    confidence: float = 0.95,
    progress: Progress = silent,
    origins: int = 3,
) -> Report:
    """Fit the OTS prepayment model to your history, and test it on later months against the
    standard coefficients."""
    loans: prepayment.LoanHistory | prepayment.SpeedCells
    inputs.doubt_rate_types(history, settings)
    if prepayment.is_pool_history(history):
        if settings.rate_type != "all":
            raise InputError("rate_type: the history is by pool. Give the pools of one type alone.")
        rates = inputs.market_series(market_rates)
        taken: list[str] = []
        if rates is None and not history.has(MARKET_RATE):
            new, months, source = pool_rates_shown(history)
            rates, *taken = new.for_history(history.name, months, source)
        loans = prepayment.read_pool_history(history, rates, settings.lag_months)
        loans = replace(loans, warnings=(*taken, *loans.warnings))
    else:
        loans = inputs.open_history(history, market_rates, settings, needs_rate=True)
    fit = prepayment.fit_ots(
        loans, holdout_months, seasonality == "monthly", confidence, progress, origins
    )
    sheets = [_summary(fit), back_test.sheet(fit.test), _curves(fit)]
    return Report("OTS calibration", sheets, fit.warnings)


def _against(fit: prepayment.OtsFit, driver: str, title: str, key: str) -> Chart:
    table = back_test.speed_table(title, fit.against(driver), key, Format.DECIMAL)
    return table.chart("CPR", _MODELS, kind="scatter", points=["Actual"], y_format="0%")


def _summary(fit: prepayment.OtsFit) -> Sheet:
    standard = prepayment.OtsModel().to_frame().set_index("Parameter")["Value"]
    estimates = fit.estimates.rename(columns={"Term": "Parameter"})
    estimates.insert(1, "Standard OTS", estimates["Parameter"].map(standard))
    curve = _against(fit, "ratio", "S-curve against the data", "Coupon over market rate")
    ages = _against(fit, "age_months", "Speed by age", "Age in months")
    level, gain = np.clip(fit.model.refinancing([1.0, 1.25]), 0, 1)
    return pieces.charted_sheet(
        "OTS fit",
        f"Seasoned loans prepay at a CPR of {level:.1%} with a coupon at the market rate, and "
        f"{gain:.1%} with one a quarter above it. {back_test.verdict(fit.test)}",
        [curve, ages],
        [
            Figures("Errors", back_test.error_figures(fit.test)),
            pieces.parameters_table(fit.model.to_frame(), Format.FACTOR),
            pieces.estimates_table("Estimates", estimates, Format.FACTOR, alerts=("at a", "not")),
        ],
        _METHOD,
    )


def _curves(fit: prepayment.OtsFit) -> Sheet:
    def chart(title: str, key: str, points: np.ndarray, factor: str, style: str) -> Chart:
        models = {"Calibrated": fit.model, "Standard OTS": prepayment.OtsModel()}
        values = {name: getattr(model, factor)(points).clip(0) for name, model in models.items()}
        formats = {key: Format.DECIMAL if points.dtype == float else Format.WHOLE, "*": style}
        table = OutputTable(title, pd.DataFrame({key: points, **values}), formats)
        return table.chart("CPR" if "%" in style else "Multiplier")

    ratios = np.linspace(0.6, 1.6, 21).round(2)
    charts = [
        chart("Refinancing", "Coupon over market rate", ratios, "refinancing", Format.SHARE),
        chart("Seasonality", "Calendar month", np.arange(1, 13), "seasonality", Format.DECIMAL),
    ]
    low, high = fit.cells.quantiles("ratio", [0.01, 0.99])
    finding = (
        f"The history covers coupons from {low:.2f} to {high:.2f} times the market rate. Beyond "
        "that the curve is an assumption."
    )
    return pieces.charted_sheet("Curves", finding, charts)
