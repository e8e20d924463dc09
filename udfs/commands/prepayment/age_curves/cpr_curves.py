"""The command that fits and ranks seven curves of CPR by age."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from udfs.arguments import Choice, Number, Rate
from udfs.command import Input, command
from udfs.commands.prepayment.history.back_test import ALL_MONTHS_NOTE, HOLDOUT_MONTHS
from udfs.commands.prepayment.history.inputs import EXIT_SETTINGS, HISTORY_SETTINGS, open_history
from udfs.family import Family
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import limits, prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.prepayment.age_curves.observed import AGE_SPEED_COLUMNS, CPR
from xl_behavior.prepayment.history.layouts import find_layout
from xl_behavior.prepayment.loan_columns import LOAN
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Table

SHAPES = ("Line", "Ramp then flat", "Ramp then line")
MODELS = ("best", "Constant", *SHAPES, *(f"Dynamic {shape.lower()}" for shape in SHAPES))
_AGE_AXIS = "Age in months"


def _age(help: str) -> Number:
    return Number(help, low=0, high=limits.MONTHS)


@command(
    "CPR curves",
    Family.PREPAYMENT,
    inputs={
        "history": Input(
            "A pool's CPR by age, or else one row for each loan and month.",
            lambda: sample_bank.term_loan_speeds(),
            AGE_SPEED_COLUMNS,
        ),
        "market_rates": Input("With a history of loans: dates and the rate on new loans."),
    },
    settings={
        "holdout_months": HOLDOUT_MONTHS,
        "model": Choice("The curve for the table Parameters. best fits best in sample.", MODELS),
        "weights": Choice("Whether a speed counts by its balance.", ("balance", "equal")),
        "last_age": _age("Cut the speeds after this age in months."),
        "thin_share": Rate("Cut the last ages, with under this share of the top balance.", low=0),
        "cap_percentile": Rate("Cap spikes at this percentile, such as 90%.", low=0.5),
        "cap_from_age": _age("The first age of the range that is capped."),
        "cap_to_age": _age("Its last age."),
        **HISTORY_SETTINGS,
        **EXIT_SETTINGS,
    },
    example_settings={
        "thin_share": 0.05,
        "cap_percentile": 0.95,
        "cap_from_age": 61,
        "lag_months": 0,
    },
)
def cpr_curves(
    history: Table,
    progress: Progress,
    market_rates: Table | None = None,
    holdout_months: int = 12,
    model: str = "best",
    weights: str = "balance",
    last_age: float | None = None,
    cap_to_age: float | None = None,
    treatment: prepayment.Treatment = prepayment.Treatment(),
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
) -> Report:
    """Fit seven curves of CPR by loan age, from a constant to a ramp with incentive and season,
    and rank them by their errors in and out of sample.
    """
    if find_layout(history, settings.layout) or (history.has(LOAN) and not history.has(CPR)):
        loans = open_history(history, market_rates, settings, needs_rate="Dynamic" in model)
        speeds = prepayment.age_speeds_of(loans, stage(progress, 0, 0.7))
    elif market_rates is None:
        speeds = prepayment.read_age_speeds(history, settings.lag_months)
    else:
        raise InputError(
            "market_rates: speeds by age have no coupon to compare them with. Give the coupon "
            "less the market rate as a column incentive, and leave this input out."
        )
    last_age, cap_to_age = (math.inf if age is None else age for age in (last_age, cap_to_age))
    treatment = replace(treatment, last_age_months=last_age, cap_to_age=cap_to_age)
    fit = prepayment.fit_age_curves(
        speeds, holdout_months, treatment, weights == "balance", stage(progress, 0.7, 1)
    )
    chosen = fit.ranking["Model"].iloc[0] if model == "best" else model
    if chosen not in fit.earlier_curves:
        raise InputError(f"model: {chosen} needs an incentive or dates. Add them, or choose best.")
    sheets = [_ranking_sheet(fit, chosen), _parameter_sheet(fit, chosen), _treatment_sheet(fit)]
    return Report("CPR by age", sheets, fit.warnings)


def _ranking_sheet(fit: prepayment.AgeCurvesFit, chosen: str) -> Sheet:
    ranking = fit.ranking.set_index("Model")
    inside, outside = ranking["RMSE in sample"], ranking["RMSE out of sample"].dropna()
    finding = (
        f'The best of {len(ranking)} curves in sample is "{ranking.index[0]}", with an error '
        f"of {inside.iloc[0]:.2%} CPR against {inside['Constant']:.2%} for a constant."
    )
    if len(outside):
        finding += (
            f" On the held-out months it errs by {outside.iloc[0]:.2%}, and the best there is "
            f'"{outside.idxmin()}", at {outside.min():.2%}.'
        )
    figures = [
        Figure("Curve chosen", chosen),
        Figure(
            "Break month", fit.curves[chosen].break_month or None, Format.WHOLE, "On all months."
        ),
        Figure("RMSE in sample", inside[chosen], Format.RATE),
        Figure("RMSE out of sample", outside.get(chosen), Format.RATE),
    ]
    whole = ("Parameters", "Break month", "Rank in sample", "Rank out of sample")
    formats = {"*": Format.RATE} | dict.fromkeys(whole, Format.WHOLE)
    charts = [_curve_chart("CPR by age", fit.speeds, chosen)]
    if len(outside):
        charts.append(_curve_chart("Back-test by age", fit.earlier_speeds, chosen))
    tested = OutputTable("Ranking", fit.ranking, formats, "Fitted without the held-out months.")
    return Sheet(
        "Curves",
        finding,
        charts,
        [Figures("The chosen curve", figures), tested],
        notes=[
            "A ramp starts at a CPR of 0 at age 0. Its break is the best of all whole months.",
            "Dynamic curves add the incentive and a yearly wave, with their own coefficients in "
            "each sloping piece. A flat piece is a bare constant.",
            "A curve never fits worse in sample than a simpler one within it. Choose by the error "
            "out of sample, which is measured on speeds that were not capped.",
        ],
    )


def _curve_chart(title: str, speeds: pd.DataFrame, chosen: str) -> Chart:
    rows = speeds[speeds["use"] != "cut"]
    fitted = rows["use"] == "fitted"
    frame = pd.DataFrame(
        {
            "Age": rows["age"],
            "Fitted months": rows["treated"].where(fitted),
            "Held-out months": rows["cpr"].mask(fitted),
            **{name: rows[name].clip(0, 1) for name in (chosen, "Ramp then flat")},
        }
    )
    # Where an age is both fitted and held out, its curve is drawn once.
    frame = frame.groupby("Age", as_index=False).first() if "loans" in rows else frame
    frame = frame.dropna(axis=1, how="all")
    points = [name for name in frame if name.endswith(" months")]
    table = OutputTable(title, frame, {"Age": Format.WHOLE, "*": Format.RATE})
    return table.chart("CPR", list(frame)[1:], kind="scatter", x_label=_AGE_AXIS, points=points)


def _parameter_sheet(fit: prepayment.AgeCurvesFit, chosen: str) -> Sheet:
    parameters = fit.curves[chosen].to_frame()
    every = parameters[["Parameter"]].assign(
        **{name: curve.to_frame()["Value"] for name, curve in fit.curves.items()}
    )
    return Sheet(
        "Parameters",
        f'The curve chosen is "{chosen}". AGE_CURVE_CPR and the command Loan cash flows '
        "read its parameters as they stand here.",
        blocks=[pieces.parameters_table(parameters), pieces.estimates_table("All curves", every)],
        notes=[
            "Slopes are CPR per month of age. The incentive is a decimal, so a coefficient of 2 "
            "adds 2 points of CPR for each point by which the coupon exceeds the market rate.",
            ALL_MONTHS_NOTE,
        ],
    )


def _treatment_sheet(fit: prepayment.AgeCurvesFit) -> Sheet:
    rows = fit.speeds
    cut, capped = rows[rows["use"] == "cut"], rows[rows["treated"] < rows["cpr"]]
    tail = f"{len(cut):,} speeds from age {cut['age'].min():g} were cut" if len(cut) else ""
    cap = (
        f"{len(capped):,} were capped at {capped['treated'].max():.2%}"
        if len(capped)
        else "none was capped"
    )
    before, after = rows["cpr"], rows["treated"][rows["use"] == "fitted"]
    summary = pd.DataFrame([before.describe(), after.describe()]).set_axis(
        ["Speeds", "Mean", "Deviation", "Lowest", "25%", "Median", "75%", "Highest"], axis=1
    )
    summary.insert(0, "Data", ["As observed", "As fitted"])
    speeds = pd.DataFrame(
        {
            "Age": rows["age"],
            "Use": np.where(rows["treated"] < rows["cpr"], "capped", rows["use"]),
            "Balance": rows.get("balance"),
            "Observed CPR": rows["cpr"],
            "Treated CPR": rows["treated"].where(rows["use"] == "fitted"),
            **{name: rows[name].clip(0, 1) for name in fit.curves},
        }
    ).dropna(axis=1, how="all")
    table = OutputTable(
        "Speeds by age", speeds, {"Age": Format.WHOLE, "Balance": Format.AMOUNT, "*": Format.RATE}
    )
    shown = ["Observed CPR", "Treated CPR"]
    title = "Speeds before and after treatment"
    return Sheet(
        "Treatment",
        f"{tail or 'No speed was cut'}, and {cap}. The mean CPR is {before.mean():.2%} before "
        f"treatment and {after.mean():.2%} after it.",
        [table.chart("CPR", shown, title, kind="scatter", x_label=_AGE_AXIS, points=shown[:1])],
        [OutputTable("What changed", summary, {"Speeds": Format.WHOLE, "*": Format.RATE}), table],
        notes=["A cap removes prepayment that did occur, so the curves then run a little slow."],
    )
