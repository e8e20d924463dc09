"""The command that compares all prepayment models on one history."""

from __future__ import annotations

from udfs.arguments import Choice, Count, Rate
from udfs.command import command
from udfs.commands.prepayment.history import back_test, inputs
from udfs.family import Family
from udfs.ranges import Many
from udfs.reports import Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import prepayment
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

MODELS = (
    "100 PSA", "12-year life", "Standard OTS", "Calibrated OTS", "Multiplicative", "Additive",
    "CPR curve", "Pool regression", "Loan logit", "Subjective strikes",
)  # fmt: skip
_LIVES = ("Life, rates down", "Average life", "Life, rates up")
_DRAWN = 3
_METHOD = (
    "Each model is fitted up to the cut-off, with its default settings. It then projects the loans "
    "of that day, and is told nothing but the market rates that came. Errors are in the CPR of "
    "those loans, and the bias is the forecast less the actual speed.",
    "One held-out stretch is one experiment: small differences in the error are noise.",
)


@command(
    "Compare models",
    Family.PREPAYMENT,
    {**inputs.HISTORY_INPUTS, "history": inputs.COHORT_HISTORY},
    {
        **inputs.HISTORY_SETTINGS,
        "holdout_months": Count("The last months, which the models must forecast.", 1, 600),
        "shock": Rate("The shift of the market rate, down and up, for average lives.", 0.0001, 0.1),
        "models": Many(Choice("The models to compare with a constant speed.", MODELS)),
        **inputs.EXIT_SETTINGS,
        "origins": back_test.ORIGINS,
    },
    example_settings={
        "models": "100 PSA, Standard OTS, Calibrated OTS, Multiplicative",
        "origins": 1,
    },
)
def prepayment_study(
    history: Table,
    market_rates: Table | None = None,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    holdout_months: int = 24,
    shock: float = 0.02,
    models: tuple[str, ...] = MODELS,
    progress: Progress = silent,
    origins: int = 3,
) -> Report:
    """Fit every prepayment model to your history, rank them on the same held-out months, and
    show what each does to the average life of today's loans."""
    loans = inputs.open_history(history, market_rates, settings).with_rate_series()
    study = prepayment.compare_models(
        loans, holdout_months, (-shock, shock), models, progress, origins
    )
    return Report("Prepayment study", study_sheets(study), study.warnings)


def study_sheets(study: prepayment.ModelComparison) -> list[Sheet]:
    """The ranking, the forecasts and the lives, from a study with one shock down and one up."""
    lives = study.lives.set_axis(_LIVES, axis=1)
    frame = study.errors[["Model", "RMSE", "Bias"]].join(lives, on="Model")
    formats = {"RMSE": Format.RATE, "Bias": Format.RATE, "*": Format.DECIMAL}
    shock = study.lives.columns[-1]
    note = f"Lives are in years. Rates move by {shock:.2%} at once."
    ranking = OutputTable("Models compared", frame, formats, note)
    best, (first, last) = frame.iloc[0], study.forecasts.index[[0, -1]]
    figures = [
        Figure("Best model", best["Model"]),
        Figure("Its RMSE", best["RMSE"], Format.RATE, "Of the pool's CPR"),
        Figure("Its average life", best["Average life"], Format.DECIMAL, "Years"),
        Figure("Contractual average life", study.contractual_life_years, Format.DECIMAL, "Years"),
        Figure("Balance today", study.tape["balance"].sum(), Format.AMOUNT),
    ]
    summary = Sheet(
        "Comparison",
        f"From {first:%B %Y} to {last:%B %Y}, {best['Model']} forecasts best, with an error of "
        f"{best['RMSE']:.1%} CPR. It gives today's loans an average life of "
        f"{best['Average life']:.1f} years, against {study.contractual_life_years:.1f} by "
        f"contract. The models range from {frame['Average life'].min():.1f} to "
        f"{frame['Average life'].max():.1f} years.",
        [
            ranking.chart("RMSE of the CPR", ["RMSE"], "Error on held-out months", kind="bar"),
            ranking.chart("Years", ["Average life"], "Average life", kind="bar"),
        ],
        [Figures("Result", figures), ranking],
        [*_METHOD, *(f"{model}: {warning}" for model, warning in study.fit_warnings.to_numpy())],
        back_test.beaten(study.rolling),
    )
    leaders = list(frame["Model"].head(_DRAWN))
    forecasts = back_test.with_skill(_forecasts(study, leaders), study.rolling, study.period_months)
    return [summary, forecasts, _lives(study, ranking, leaders)]


def _forecasts(study: prepayment.ModelComparison, leaders: list[str]) -> Sheet:
    table = back_test.speed_table("Held-out months", study.forecasts)
    means, drawn = study.forecasts.mean(), list(dict.fromkeys([*leaders, "Constant"]))
    title = "Actual speed and the best forecasts"
    return Sheet(
        "Forecasts",
        f"The actual CPR averaged {means['Actual']:.1%} on the held-out months. {leaders[0]} "
        f"forecast {means[leaders[0]]:.1%}, and the mean of the earlier months was "
        f"{means['Constant']:.1%}.",
        [table.chart("CPR", drawn, title, points=["Actual"], y_format="0%")],
        [table],
    )


def _lives(study: prepayment.ModelComparison, ranking: OutputTable, leaders: list[str]) -> Sheet:
    yearly = study.balances.reindex(range(0, len(study.balances) + 12, 12), fill_value=0.0)
    yearly.iloc[0] = study.tape["balance"].sum()
    yearly.index //= 12
    table = pieces.keyed_table("Balance by year", yearly, "Year", Format.AMOUNT)
    down, base, up = ranking.frame.loc[0, list(_LIVES)]
    return Sheet(
        "Average life",
        f"Under {leaders[0]} the average life of {base:.1f} years becomes {down:.1f} if rates "
        f"fall by {study.lives.columns[-1]:.2%}, and {up:.1f} if they rise as much.",
        [
            table.chart("Amount", ["Contractual", *leaders], "Balance outstanding", kind="scatter"),
            ranking.chart("Years", _LIVES[::2], "Average life as rates move", kind="bar"),
        ],
        [table],
        ["Here each model is fitted on all months, and today's market rate holds."],
    )
