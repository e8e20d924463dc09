"""The command that turns a curve into shocks, ramps and random paths."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.arguments import Count
from udfs.command import command
from udfs.commands.rates.scenario_parts import (
    CURVE_INPUT,
    SCENARIO_SETTINGS,
    ShockSettings,
    by_month,
    fan,
)
from udfs.family import Family
from udfs.functions.rates import CURVE_CHOICES, CurveChoice
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import rates
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Rate scenarios",
    Family.RATES,
    inputs={"curve": CURVE_INPUT},
    settings=SCENARIO_SETTINGS
    | {"paths_shown": Count("How many of the paths to write out.", low=1, high=2000)}
    | CURVE_CHOICES,
    example_settings={"months": 120},
)
def rate_scenarios(
    curve: Table,
    progress: Progress,
    scenarios: ShockSettings = ShockSettings(ramp_months=12),
    simulation: rates.PathSettings = rates.PathSettings(),
    paths_shown: int = 10,
    choice: CurveChoice = CurveChoice(),
) -> Report:
    """Turn today's curve into monthly market rates: forwards, shocks, ramps and Hull-White
    paths, with a check that the paths return the curve.
    """
    today, months = choice.read(curve), scenarios.months
    sheets = [_shock_sheet(today, scenarios), _curve_sheet(today)]
    simulated = simulation.draw(today, months)
    progress(0.5, "Summing up the paths")
    market = simulated.term_rates(scenarios.tenor_months)
    bands = fan("Market rate by month", market)
    formats = {"Month": Format.WHOLE, "*": Format.COEFFICIENT}
    check = OutputTable("Discount factors", simulated.curve_check(), formats)
    last = bands.table.frame.iloc[-1]
    shown = {f"Path {index + 1}": path for index, path in enumerate(market.T[:paths_shown])}
    written = by_month("Rate paths", shown)
    figures = pieces.headline(
        Figure("Paths", simulated.paths, Format.AMOUNT),
        Figure("Rate in the first month", market[0, 0], Format.RATE),
        Figure("Months with a negative rate", (market < 0).mean(), Format.SHARE, "Of all paths."),
    )
    first = pieces.charted_sheet(
        "Rate scenarios",
        f"The {scenarios.tenor_months}-month rate starts at {market[0, 0]:.2%}. In month {months} "
        f"nine paths in ten lie between {last['5%']:.2%} and {last['95%']:.2%}.",
        [bands, written.chart("Rate a year", list(shown)[:4], "Some paths")],
        [figures, check],
        [
            "The paths are risk-neutral: they value cash flows, and are no forecast. Mean "
            "reversion and volatility are your settings, and are not fitted to option prices."
        ],
    )
    return Report("Rate scenarios", [first, *sheets], simulated.curve_warnings())


def _shock_sheet(curve: rates.Curve, scenarios: ShockSettings) -> Sheet:
    named, ramp_months, charts = scenarios.named, scenarios.ramp_months, []
    for title, ramp in (("Shocks", 0), ("Ramps", ramp_months)):
        paths = {
            name: rates.scenario_rates(curve, scenarios.months, shock, ramp, scenarios.tenor_months)
            for name, shock in named.items()
        }
        ends = list(dict.fromkeys(["No shock", next(iter(named)), list(named)[-1]]))
        charts.append(by_month(title, paths).chart("Rate a year", ends))
    return pieces.charted_sheet(
        "Shocks and ramps",
        f"Without a shock the rate follows the forwards from {paths['No shock'][0]:.2%} to "
        f"{paths['No shock'][-1]:.2%}. A ramp reaches its shock in month {max(ramp_months, 1)}.",
        charts,
        notes=[
            "Shocked rates have no floor. Forward rates are constant between the curve's tenors."
        ],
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
    formats = {"Years": Format.DECIMAL, "Discount factor": Format.COEFFICIENT, "*": "0.000%"}
    table = OutputTable("Curve", frame, formats, "Each forward rate runs from the tenor before.")
    return Sheet(
        "Today's curve",
        f"Zero rates run from {curve.zero_rates[0]:.2%} to {curve.zero_rates[-1]:.2%} at "
        f"{years[-1]:g} years, compounded continuously. The last forward rate holds after that.",
        [table.chart("Rate a year", ["Zero rate"], "Zero rates", kind="scatter")],
        [table],
    )
