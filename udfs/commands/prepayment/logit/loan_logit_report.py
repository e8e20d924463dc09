"""The report of the loan-level logits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.commands.prepayment.history.back_test import (
    ALL_MONTHS_NOTE,
    back_test_sheet,
    error_figures,
    verdict,
)
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import estimation, prepayment

STEPS = {
    "Age": 12,
    "Time left": 12,
    "Share outstanding": 0.1,
    "Incentive": 0.01,
    "Coupon": 0.01,
    "Balance": 100_000,
}
"""The rise in a derived driver for which its odds ratio is shown. For all others it is 1."""
WIDE = "[<0.0001]0.00E+00;[>=100000]0.00E+00;0.0000"
COEFFICIENT = "0.000000##"


def logit_report(fit: prepayment.LoanLogitFit, confidence: float) -> Report:
    events = [_event_sheet(fit, event, confidence) for event in fit.fits]
    parameters = Sheet(
        "Parameters",
        "The command Loan cash flows reads this table as it stands.",
        blocks=[OutputTable("Parameters", fit.model.to_frame(), {"*": COEFFICIENT})],
        notes=[
            "In a projection, a macro series stays at its Value, that at the history's end. Other "
            "columns stay as they are on the tape.",
            ALL_MONTHS_NOTE,
        ],
    )
    sheets = [_pool_sheet(fit), back_test_sheet(fit.test), *events, parameters]
    return Report("Loan-level prepayment", sheets, fit.warnings)


def _pool_sheet(fit: prepayment.LoanLogitFit) -> Sheet:
    sample = "out of sample" if fit.test.held_out.any() else "in sample"
    aucs = {event: each.auc for (event, name), each in fit.rankings.items() if name == sample}
    ranks = [f"{auc:.2f} for {event}" for event, auc in aucs.items() if np.isfinite(auc)]
    finding = verdict(fit.test)
    if ranks:
        finding += f" Its AUC there is {' and '.join(ranks)} prepayments, where 0.5 is chance."
    figures = [
        Figure("Loan periods fitted", int(next(iter(fit.fits.values())).cases), Format.AMOUNT),
        *(
            Figure(f"{event.capitalize()} prepayments", round(each.events), Format.AMOUNT)
            for event, each in fit.fits.items()
        ),
        Figure("Partial size", fit.model.partial_size, Format.RATE, "M, as a share of exposure."),
        *error_figures(fit.test),
    ]
    formats = {"Month": Format.MONTH, "Loans": Format.AMOUNT, "Exposure": Format.AMOUNT}
    months = OutputTable("Speeds by month", fit.months, formats | {"*": Format.RATE})
    speeds = ["Actual CPR", "Predicted CPR"]
    return Sheet(
        "Pool",
        finding,
        [Chart("The pool's speed", months, "Month", speeds, "CPR")],
        [Figures("The fit", figures), months],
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
    derived = {driver.term for driver in fit.model.drivers if driver.kind == "derived"}
    coefficients = _coefficients(logit, derived, confidence)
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
    rates = list(deciles.frame)[1:]
    by_decile = Chart(
        deciles.title, deciles, "Decile", rates, "Share that prepays", x_label="Decile"
    )
    return Sheet(
        f"{name} prepayment",
        finding,
        [_roc_chart(name, rankings), by_decile],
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


def _coefficients(logit: estimation.LogitFit, derived: set[str], confidence: float) -> pd.DataFrame:
    table = logit.table(confidence)
    steps = pd.Series([STEPS.get(t, 1) if t in derived else 1 for t in table["Term"]], dtype=float)
    steps[0] = np.nan
    ends = {"Odds ratio": "Estimate", "Lower": "Lower", "Upper": "Upper"}
    odds = {name: np.exp((table[end] * steps).clip(upper=700)) for name, end in ends.items()}
    return table[["Term", "Estimate", "Standard error"]].assign(
        **{"Wald": table["t"] ** 2, "p-value": table["p-value"], "Step": steps}, **odds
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
    table, (x, *y) = OutputTable(f"{name}: ROC", frame, {"*": Format.SHARE}), frame.columns
    return Chart(table.title, table, x, y, "Prepayments flagged", "scatter", x)


def _deciles(name: str, rankings: dict[str, estimation.Ranking]) -> OutputTable:
    columns = [
        ranking.deciles().set_index("Decile")[["Predicted", "Actual"]].add_suffix(f" {sample}")
        for sample, ranking in rankings.items()
    ]
    frame = pd.concat(columns, axis=1).sort_index().reset_index()
    return OutputTable(f"{name}: deciles", frame, {"Decile": Format.WHOLE, "*": Format.RATE})
