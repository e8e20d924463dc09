"""The sheets of the report on deposit rates."""

from __future__ import annotations

import pandas as pd

from udfs.commands.deposits.pricing import deposit_rates_tables as rate_tables
from udfs.commands.deposits.pricing.forecast_sheets import (
    best_in_words,
    skill_sheet,
    two_betas_sheet,
)
from udfs.reports import Figure, Format, Report, Sheet, pieces
from xl_behavior import deposits
from xl_behavior.errors import listed


def rates_report(
    study: deposits.RateStudy,
    forecasts: deposits.ForecastStudy,
    market: pd.Series,
    left_out: list[str],
) -> Report:
    """Either study may have no product."""
    sheets: list[Sheet | None] = []
    if forecasts.products:
        sheets = [two_betas_sheet(forecasts, study.rules), skill_sheet(forecasts, study.rules)]
    if study.products:
        sheets = [_fit_sheet(study, forecasts, market), *sheets, _ranges_sheet(study)]
        sheets += [_backtest_sheet(study), _drift_sheet(study)]
    warnings = [*left_out, *study.warnings, *forecasts.warnings]
    return Report("Deposit rates", [sheet for sheet in sheets if sheet], warnings)


def _charted(study: deposits.RateStudy) -> list[tuple[str, deposits.ProductStudy]]:
    return list(study.products.items())[: rate_tables.MOST_CHARTED]


def _fit_sheet(
    study: deposits.RateStudy, forecasts: deposits.ForecastStudy, market: pd.Series
) -> Sheet:
    history = rate_tables.history(study, market)
    figures = [
        Figure("Products fitted", len(study.products), Format.WHOLE),
        Figure("First month", history.frame["Date"].iloc[0], Format.MONTH),
        Figure("Last month", history.frame["Date"].iloc[-1], Format.MONTH),
        Figure("Largest RMSE", max(fit.rmse for fit in study.fits.values()), rate_tables.ERROR),
    ]
    charts = [
        history.chart(
            "Rate a year",
            [f"{name} actual", f"{name} simulated", "Market rate"],
            f"{name}: actual and simulated",
            y_format=Format.SHARE,
        )
        for name, _ in _charted(study)
    ]
    optional = [
        t for t in (rate_tables.decisions(study), rate_tables.breaches(study)) if len(t.frame)
    ]
    if study.rules.start_on_target:
        optional.insert(0, rate_tables.on_target(study, market))
    return Sheet(
        "Deposit rates",
        f"{_finding(study)} {best_in_words(forecasts)}".strip(),
        charts,
        [pieces.headline(*figures), rate_tables.parameters(study, forecasts), *optional, history],
        [
            "Each month a rate closes part of the gap to its target, which is intercept + beta x "
            "market rate and not below the floor. Speed up applies when the target is above last "
            "month's rate, and speed down otherwise.",
            "The fit minimises the error of the path simulated from the first rate, which sees no "
            "later actual rate. A linked product's floor is the other product's simulated rate.",
        ],
    )


def _finding(study: deposits.RateStudy) -> str:
    fits = study.fits
    by_beta = sorted(fits, key=lambda name: fits[name].product.model.beta)
    low, high = (fits[name] for name in (by_beta[0], by_beta[-1]))
    if len(fits) == 1:
        text = (
            f"By the partial response, {by_beta[0]} passes on {low.model.beta:.0%} of a market "
            f"move in the long run, and {low.model.passed_on(12):.0%} of a rise within a year. "
            f"Simulated over {len(low.actual) - 1} months, it misses the actual rate by "
            f"{100 * low.rmse:.3f} percentage points (RMSE)."
        )
    else:
        text = (
            f"By the partial response, the {len(fits)} products pass on from {low.model.beta:.0%} "
            f"({by_beta[0]}) to {high.model.beta:.0%} ({by_beta[-1]}) of a market move in the "
            f"long run. The largest RMSE is {100 * max(f.rmse for f in fits.values()):.3f} "
            "percentage points."
        )
    if anchored := [fit.anchored for fit in fits.values() if fit.anchored]:
        kept = sum(decision.kept for decision in anchored)
        text += f" The approved parameters stand for {kept} of {len(anchored)}."
    if changed := [name for name, product in study.products.items() if product.pricing_changed]:
        text += f" Pricing has changed for {listed(changed)}."
    return text


def _ranges_sheet(study: deposits.RateStudy) -> Sheet:
    betas = {name: product.ranges.loc["beta"] for name, product in study.products.items()}
    widest = max(betas, key=lambda name: betas[name]["Highest"] - betas[name]["Lowest"])
    return Sheet(
        "How sure",
        f"For {widest}, any beta from {betas[widest]['Lowest']:.2f} to "
        f"{betas[widest]['Highest']:.2f} fits almost equally well. No product's range is wider.",
        blocks=[rate_tables.near_equal_fits(study), rate_tables.pricing_changes(study)],
        notes=["The ranges are not confidence intervals, and they do not all hold at once."],
    )


def _backtest_sheet(study: deposits.RateStudy) -> Sheet:
    methods = rate_tables.methods(study)
    findings = []
    for column, span in (("Hold-out RMSE", "the held-out months"), ("Next-year RMSE", "a year")):
        errors = methods.frame.pivot(index="Product", columns="Method", values=column).dropna()
        if len(errors):
            pooled = 100 * (errors**2).mean() ** 0.5
            findings.append(
                f"Over {span} the best fit misses by {pooled['Best fit']:.3f} percentage points, "
                f"the one-step regression by {pooled['One-step']:.3f} and no change by "
                f"{pooled['No change']:.3f}."
            )
    drawn = ["Actual", "Best fit", "One-step"]
    charts = [
        rate_tables.holdout(name, product).chart("Rate a year", drawn, f"{name}: held-out months")
        for name, product in _charted(study)
        if len(product.holdout.forecasts)
    ]
    return Sheet(
        "Back-test",
        " ".join(findings) or "Nothing was tested out of sample.",
        charts,
        [methods],
        [
            "The one-step regression fits the same rule to each month's change from the actual "
            "rate before it. Both are then simulated from the last actual rate that they saw, on "
            "the market rates that came.",
            "The hold-out test fits once, without the last months. The next-year test refits each "
            "month and pools the errors of the following twelve. Errors of several products are "
            "pooled in the sentence at the top.",
        ],
    )


def _drift_sheet(study: deposits.RateStudy) -> Sheet | None:
    stability = rate_tables.stability(study)
    if stability.frame.empty:
        return None
    totals = stability.frame.groupby("Method")[["Refits", "Changes"]].sum()
    charts = []
    for name, product in _charted(study):
        if len(product.monthly.forecasts):
            drift = rate_tables.drift(name, product)
            for header in ("Beta", "Speed up"):
                lines = [f"{header}, anchored", f"{header}, best fit"]
                title = f"{name}: {header.lower()} as data arrive"
                charts.append(drift.chart(header, lines, title, x_label="Data up to"))
    return Sheet(
        "Drift",
        f"In {totals.loc['Anchored', 'Refits']:,} monthly refits the anchored parameters change "
        f"{totals.loc['Anchored', 'Changes']:,} times, and the plain best fit "
        f"{totals.loc['Best fit', 'Changes']:,} times.",
        charts,
        [stability],
        [
            "This replays the past: the anchored parameters start as the best fit of the first "
            "window, and each month is anchored to the one before. The input approved plays no "
            "part in it."
        ],
    )
