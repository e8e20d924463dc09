"""The term-deposit report's sheets on how the shares move, and with what."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from udfs.commands.term_deposits.share_sheets import SHARE_FORMATS
from udfs.reports import Chart, Format, OutputTable, Sheet, pieces
from xl_behavior import estimation, term_deposits
from xl_behavior.term_deposits import OUTCOMES

WINDOW_START = "Start of the window of maturities"


def _p_text(p_value: float) -> str:
    return "p below 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _outcomes_chart(table: OutputTable, title: str, basis: str, x_label: str) -> Chart:
    return table.chart(f"Share of {basis}", OUTCOMES[::-1], title, x_label=x_label, y_format="0%")


def windows_sheet(study: term_deposits.TermDepositStudy) -> Sheet:
    windows = OutputTable("Moving windows", study.windows, SHARE_FORMATS)
    rows = [
        (basis.capitalize(), t.verdict, t.periods, t.statistic, t.degrees_of_freedom, t.p_value)
        for basis, t in study.stability.items()
    ]
    columns = ["Basis", "Verdict", "Periods", "Statistic", "Degrees of freedom", "p-value"]
    tests = pieces.estimates_table("Stability", pd.DataFrame(rows, columns=columns))
    chart = _outcomes_chart(windows, "The shares over time", study.basis, WINDOW_START)
    notes = [
        "A window holds the deposits that were due to mature in it. The first windows hold only "
        "short tenors, as longer ones began before the history.",
        "The test compares periods that do not overlap, within each tenor (Cochran-Mantel-"
        "Haenszel), at the 5% level. It takes deposits as independent. Where a few large ones "
        "carry a rare outcome, trust the test by count.",
    ]
    return Sheet("Over time", _windows_finding(study), [chart], [tests, windows], notes)


def _windows_finding(study: term_deposits.TermDepositStudy) -> str:
    rollover = study.windows["Rollover"]
    verdicts = (
        f"By {basis}, {test.verdict.lower()}"
        + (f" ({_p_text(test.p_value)})." if test.degrees_of_freedom else ".")
        for basis, test in study.stability.items()
    )
    return (
        f"Rollover ranges from {rollover.min():.1%} to {rollover.max():.1%}. {' '.join(verdicts)}"
    )


def _number_formats(names: Iterable[str], largest: float) -> dict[str, str]:
    """Macro series come in any unit, from a rate as a decimal to a stock index."""
    return dict.fromkeys(names, Format.MONEY if largest >= 100 else Format.FACTOR)


def drivers_sheet(fit: term_deposits.DriverFit, basis: str, confidence: float) -> Sheet:
    effects, terms = fit.effects(), fit.model.slopes.index
    largest = fit.model.fitted_range.abs().max(axis=None)
    formats = {**_number_formats(terms, largest), "*": Format.RATE}
    windows = OutputTable("Actual and fitted shares", fit.windows, formats)
    charts = [
        windows.chart(
            f"Share of {basis}",
            [f"{outcome}, fitted"],
            f"{outcome}, actual and fitted",
            x_label=WINDOW_START,
            points=[outcome],
            y_format=Format.SHARE,
        )
        for outcome in fit.model.slopes.columns[::-1]
    ]
    changes = OutputTable(
        "Effect of each driver",
        effects,
        {**_number_formats(["Mean", "Rise"], largest), "*": "+0.00%;-0.00%;0.00%"},
        "The change in each share when one driver rises by its standard deviation.",
    )
    notes = [
        "A multinomial logit of each window's shares, with constants for each tenor and common "
        f"slopes. The windows overlap, so each standard error is the larger of Newey-West's with "
        f"{fit.lags} lags and that of independent deposits, each counted once. The tests have "
        f"{fit.degrees_of_freedom} degrees of freedom.",
        "Series that trend together can fit without one causing the other. A history with no "
        "turn in rates says little about the next one.",
    ]
    coefficients = pieces.estimates_table(
        "Driver coefficients",
        fit.table(confidence),
        Format.FACTOR,
        f"Log-odds against withdrawal at maturity, with {confidence:.0%} intervals. "
        "ROLLOVER_SCENARIO reads this table.",
    )
    tables = [changes, coefficients, windows]
    return Sheet("Drivers", _drivers_finding(fit, effects), charts, tables, notes)


def _drivers_finding(fit: term_deposits.DriverFit, effects: pd.DataFrame) -> str:
    evidence = _p_text(fit.p_value)
    if not fit.has_effect:
        return f"The macro series have no clear effect on the shares ({evidence})."
    most = effects.loc[effects["Rollover"].abs().idxmax()]
    return (
        f"The macro series move the shares ({evidence}). The strongest is {most['Term']}: a "
        f"typical rise in it ({most['Rise']:.3g}) changes rollover by "
        f"{100 * most['Rollover']:+.1f} percentage points."
    )


def scenario_sheet(fit: term_deposits.DriverFit, path: pd.DataFrame, basis: str) -> Sheet:
    terms, last = fit.model.slopes.index, path.iloc[-1]
    numbers = _number_formats(terms, path[terms].abs().max(axis=None))
    months = OutputTable(
        "Shares under the scenario", path, {"Month": Format.MONTH, **numbers, "*": Format.RATE}
    )
    by_tenor = OutputTable(
        "Shares at the scenario's end",
        fit.model.shares(last[terms]).reset_index(),
        SHARE_FORMATS,
        "With shares by balance, TERM_DEPOSIT_PROFILE turns this table into a profile.",
    )
    finding = (
        f"Under the scenario, rollover goes from {path['Rollover'].iloc[0]:.1%} in "
        f"{path['Month'].iloc[0]:%b %Y} to {last['Rollover']:.1%} in {last['Month']:%b %Y}."
    )
    chart = _outcomes_chart(months, "Predicted shares", basis, "Month of maturity")
    if not fit.has_effect:
        finding += " Do not rely on this: the drivers have no clear effect, so it may be chance."
    notes = ["The tenors are mixed as they matured in the history."]
    return Sheet("Scenario", finding, [chart], [by_tenor, months], notes)


def back_test_sheet(test: estimation.Backtest) -> Sheet:
    """Charts the forecasts from the first origin at which every model gave one."""
    skill = test.skill()
    if skill.empty:
        return Sheet("Back-test", f"Rollover could not be back-tested. {test.verdict()}")
    found = test.forecasts
    first = found[found["Origin"] == found.groupby("Origin")["Model"].nunique().idxmax()]
    paths = first.pivot(index=["Period", "Actual"], columns="Model", values="Forecast")
    paths = paths.reset_index("Actual").dropna(subset="Actual")
    shown = pieces.keyed_table("Rollover forecasts", paths, "Month", Format.SHARE, Format.MONTH)
    title = f"Forecasts from {first['Origin'].iloc[0]:%B %Y}"
    return Sheet(
        "Back-test",
        f"Rollover: {test.verdict()}",
        [shown.chart("Rollover", title=title, points=["Actual"], y_format="0%")],
        [pieces.skill_table(skill, Format.SHARE)],
        [
            "At each origin a model sees the deposits that had matured, and how they ended within "
            "the grace days. It is told the later mix of tenors, and the logit the later macro "
            "series. No change holds the last month's share. Every month counts alike.",
            *test.warnings,
        ],
    )
