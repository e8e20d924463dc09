"""The report of the loan-level logits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.commands.prepayment.history import back_test
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import estimation, prepayment

WIDE = "[<0.0001]0.00E+00;[>=100000]0.00E+00;0.0000"
COEFFICIENT = "0.000000##"


def logit_report(fit: prepayment.LoanLogitFit, confidence: float) -> Report:
    events = [_event_sheet(fit, event, confidence) for event in fit.fits]
    parameters = Sheet(
        "Parameters",
        "The command Loan cash flows reads this table as it stands.",
        blocks=[pieces.parameters_table(fit.model.to_frame(), COEFFICIENT)],
        notes=[
            "In a projection, a macro series stays at its Value, that at the history's end. Other "
            "columns stay as they are on the tape.",
            back_test.ALL_MONTHS_NOTE,
        ],
    )
    sheets = [_pool_sheet(fit), back_test.sheet(fit.test), *events, parameters]
    return Report("Loan-level prepayment", sheets, fit.warnings)


def _pool_sheet(fit: prepayment.LoanLogitFit) -> Sheet:
    sample = "out of sample" if fit.test.held_out.any() else "in sample"
    aucs = {event: each.auc for (event, name), each in fit.rankings.items() if name == sample}
    ranks = [f"{auc:.2f} for {event}" for event, auc in aucs.items() if np.isfinite(auc)]
    finding = back_test.verdict(fit.test)
    if ranks:
        finding += f" Its AUC there is {' and '.join(ranks)} prepayments, where 0.5 is chance."
    figures = [
        Figure("Loan periods fitted", int(next(iter(fit.fits.values())).cases), Format.AMOUNT),
        *(
            Figure(f"{event.capitalize()} prepayments", round(each.events), Format.AMOUNT)
            for event, each in fit.fits.items()
        ),
        Figure("Partial size", fit.model.partial_size, Format.RATE, "M, as a share of exposure."),
        *back_test.error_figures(fit.test),
    ]
    months = back_test.speed_table("Speeds by month", fit.months.set_index("Month"))
    return pieces.charted_sheet(
        "Pool",
        finding,
        [months.chart("CPR", ["Actual CPR", "Predicted CPR"], "The pool's speed")],
        [Figures("The fit", figures)],
        notes=[
            "The pool's speed is the mean of p(full) + M x p(partial), weighted by exposure: the "
            "balance less scheduled principal. M makes predicted and actual partial amounts equal.",
            "Defaults and maturities are not prepayments. Held-out months are predicted with their "
            "actual drivers, so this tests the model and not a forecast of rates.",
            "Your own columns are read from the row of the period itself. Give only what was known "
            "before its outcome.",
        ],
    )


def _event_sheet(fit: prepayment.LoanLogitFit, event: str, confidence: float) -> Sheet:
    logit, name = fit.fits[event], event.capitalize()
    rankings = {sample: each for (kind, sample), each in fit.rankings.items() if kind == event}
    coefficients = fit.odds_ratios(event, confidence)
    finding = f"{logit.events:,.0f} of {logit.cases:,.0f} loan periods had a {event} prepayment."
    if logit.slopes:
        best = coefficients.loc[coefficients["Wald"].iloc[1:].idxmax()]
        finding += (
            f" The clearest driver is {best['Term']}: a rise of {best['Step']:,g} multiplies the "
            f"odds by {best['Odds ratio']:.3g}."
        )
    p_value = logit.likelihood_ratio_p_value
    gain = "The drivers add " + ("to" if p_value < 1 - confidence else "nothing clear to")
    figures = [
        Figure("Deviance", logit.deviance, Format.MONEY),
        Figure("Null deviance", -2 * logit.null_log_likelihood, Format.MONEY, "A constant alone."),
        Figure("Likelihood ratio", logit.likelihood_ratio, Format.MONEY),
        Figure("Degrees of freedom", logit.slopes, Format.WHOLE),
        Figure("p-value", p_value, Format.FACTOR, f"{gain} a constant."),
        Figure("Pseudo R squared", logit.pseudo_r_squared, Format.FACTOR, "McFadden's."),
    ]
    formats = {"Estimate": COEFFICIENT, "Standard error": COEFFICIENT, "Wald": Format.MONEY}
    formats |= {"p-value": Format.FACTOR, "Step": "General", "*": WIDE}
    deciles = _deciles(name, rankings)
    return Sheet(
        f"{name} prepayment",
        finding,
        [_roc_chart(name, rankings), deciles.chart("Share that prepays")],
        [
            OutputTable(f"{name}: coefficients", coefficients, formats),
            Figures(f"{name}: fit", figures),
            _classification(name, rankings),
            deciles,
        ],
        notes=[
            "An odds ratio is for a rise of one Step, and a category is compared with the "
            f"commonest. Lower and Upper are its {100 * confidence:.4g}% interval.",
            "Coefficients and figures in sample are those of all months. Out of sample is a second "
            "fit, on the months that it has not seen.",
            "The tests take loan periods as independent. Loans share each month's shocks, so "
            "drivers that move with the calendar are less certain than they look.",
        ],
    )


def _classification(name: str, rankings: dict[str, estimation.Ranking]) -> OutputTable:
    frame = pd.DataFrame(
        {
            "Sample": sample.capitalize(),
            "Periods": round(ranking.total("cases")),
            "Events": round(ranking.total("events")),
            "Expected": ranking.total("expected"),
            "AUC": ranking.auc,
            "Cut-off": ranking.cutoff,
            "Sensitivity": ranking.sensitivity,
            "Specificity": ranking.specificity,
        }
        for sample, ranking in rankings.items()
    )
    formats = dict.fromkeys(("Periods", "Events", "Expected"), Format.AMOUNT)
    return OutputTable(
        f"{name}: classification", frame, {**formats, "AUC": "0.000", "*": Format.RATE}
    )


def _roc_chart(name: str, rankings: dict[str, estimation.Ranking]) -> Chart:
    grid = np.linspace(0, 1, 101)
    curves = {
        sample.capitalize(): np.interp(grid, *each.roc()) for sample, each in rankings.items()
    }
    frame = pd.DataFrame({"Others flagged": grid, **curves, "Chance": grid}).dropna(axis=1)
    table = OutputTable(f"{name}: ROC", frame, {"*": Format.SHARE})
    return table.chart("Prepayments flagged", kind="scatter")


def _deciles(name: str, rankings: dict[str, estimation.Ranking]) -> OutputTable:
    columns = [
        ranking.deciles().set_index("Decile")[["Predicted", "Actual"]].add_suffix(f" {sample}")
        for sample, ranking in rankings.items()
    ]
    frame = pd.concat(columns, axis=1).sort_index().reset_index()
    return OutputTable(f"{name}: deciles", frame, {"*": Format.RATE})
