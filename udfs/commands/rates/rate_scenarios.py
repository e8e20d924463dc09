"""The command that turns a curve into shocks, ramps and random paths."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.arguments import Count
from udfs.command import command
from udfs.commands.rates import scenario_parts as parts
from udfs.family import Family
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import rates
from xl_behavior.progress import Progress, silent
from xl_behavior.tables.table import Table

CHECKED_MONTHS = (1, 12, 24, 60, 120, 240, 360)
DOUBTFUL_STANDARD_ERRORS = 4


@command(
    "Rate scenarios",
    Family.RATES,
    inputs={"curve": parts.CURVE_INPUT},
    settings=parts.SCENARIO_SETTINGS
    | {"paths_shown": Count("How many of the paths to write out.", low=1, high=2000)},
    example_settings={"months": 120},
)
def rate_scenarios(
    curve: Table,
    months: int = 360,
    paths: int = 1000,
    mean_reversion: float = 0.05,
    volatility: float = 0.01,
    seed: int = 0,
    tenor_months: int = 1,
    shocks: tuple[float, ...] = parts.SHOCKS,
    ramp_months: int = 12,
    paths_shown: int = 10,
    quote: str = "",
    currency_code: str = "",
    progress: Progress = silent,
) -> Report:
    """Turn today's curve into monthly market rates: forwards, shocks, ramps and Hull-White
    paths, with a check that the paths return the curve.
    """
    today = rates.read_curve(curve, quote, currency_code)
    sheets = [_shock_sheet(today, months, shocks, ramp_months, tenor_months), _curve_sheet(today)]
    simulated = rates.HullWhite(today, mean_reversion, volatility).simulate(months, paths, seed)
    progress(0.5, "Summing up the paths")
    market = simulated.term_rates(tenor_months)
    fan = parts.fan("Market rate by month", market)
    check = _curve_check(today, simulated)
    last = fan.table.frame.iloc[-1]
    shown = {f"Path {index + 1}": path for index, path in enumerate(market.T[:paths_shown])}
    written = parts.by_month("Rate paths", shown)
    figures = [
        Figure("Paths", paths, Format.AMOUNT),
        Figure("Rate in the first month", market[0, 0], Format.RATE),
        Figure("Months with a negative rate", (market < 0).mean(), Format.SHARE, "Of all paths."),
    ]
    first = Sheet(
        "Rate scenarios",
        f"The {tenor_months}-month rate starts at {market[0, 0]:.2%}. In month {months} nine "
        f"paths in ten lie between {last['5%']:.2%} and {last['95%']:.2%}.",
        [fan, Chart("Some paths", written, "Month", list(shown)[:4], "Rate a year")],
        [Figures("Headline figures", figures), check, fan.table, written],
        [
            "The paths are risk-neutral: they value cash flows, and are no forecast. Mean "
            "reversion and volatility are your settings, and are not fitted to option prices."
        ],
    )
    return Report("Rate scenarios", [first, *sheets], _doubts(check.frame))


def _curve_check(curve: rates.Curve, paths: rates.RatePaths) -> OutputTable:
    months = np.unique(np.minimum([*CHECKED_MONTHS, paths.months], paths.months))
    factors = paths.discount_factors[months - 1]
    frame = pd.DataFrame(
        {
            "Month": months,
            "Curve": curve.discount(months / 12),
            "Mean of the paths": factors.mean(axis=1),
            "Standard error": factors.std(axis=1, ddof=1) / np.sqrt(paths.paths),
        }
    )
    return OutputTable("Discount factors", frame, {"Month": Format.WHOLE, "*": "0.000000"})


def _doubts(check: pd.DataFrame) -> list[str]:
    gap = (check["Mean of the paths"] - check["Curve"]).abs()
    far = check[gap > DOUBTFUL_STANDARD_ERRORS * check["Standard error"] + 1e-10]
    return [
        f"In month {row['Month']:.0f} the paths give a discount factor of "
        f"{row['Mean of the paths']:.4f}, and the curve {row['Curve']:.4f}. Use more paths, or a "
        "lower volatility."
        for row in far.head(1).to_dict("records")
    ]


def _shock_sheet(
    curve: rates.Curve, months: int, shocks: tuple[float, ...], ramp_months: int, tenor_months: int
) -> Sheet:
    named = parts.shock_names(shocks)
    charts = []
    for title, ramp in (("Shocks", 0), ("Ramps", ramp_months)):
        paths = {
            name: rates.scenario_rates(curve, months, shock, ramp, tenor_months)
            for name, shock in named.items()
        }
        ends = list(dict.fromkeys(["No shock", next(iter(named)), list(named)[-1]]))
        charts.append(Chart(title, parts.by_month(title, paths), "Month", ends, "Rate a year"))
    return Sheet(
        "Shocks and ramps",
        f"Without a shock the rate follows the forwards from {paths['No shock'][0]:.2%} to "
        f"{paths['No shock'][-1]:.2%}. A ramp reaches its shock in month {max(ramp_months, 1)}.",
        charts,
        [chart.table for chart in charts],
        ["Shocked rates have no floor. Forward rates are constant between the curve's tenors."],
    )


def _curve_sheet(curve: rates.Curve) -> Sheet:
    years = curve.times_years
    starts = np.r_[0.0, years[:-1]]
    frame = pd.DataFrame(
        {
            "Years": years,
            "Zero rate": curve.zero_rates,
            "Forward rate": curve.forward(starts, years - starts),
            "Discount factor": curve.discount(years),
        }
    )
    formats = {"Years": Format.DECIMAL, "Discount factor": "0.000000", "*": "0.000%"}
    table = OutputTable("Curve", frame, formats, "Each forward rate runs from the tenor before.")
    return Sheet(
        "Today's curve",
        f"Zero rates run from {curve.zero_rates[0]:.2%} to {curve.zero_rates[-1]:.2%} at "
        f"{years[-1]:g} years, compounded continuously. The last forward rate holds after that.",
        [Chart("Zero rates", table, "Years", ["Zero rate"], "Rate a year", "scatter")],
        [table],
    )
