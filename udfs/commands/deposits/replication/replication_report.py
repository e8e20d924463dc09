"""The report of ``replicating-portfolio``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from udfs.commands.deposits.balances.balance_forecast import ESTIMATE
from udfs.reports import Figure, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import deposits

FINE = "0.000%"
STEADY_VOLUME = 100.0
"""Without balances the ladder is in percent."""


def replication_report(study: deposits.ReplicationStudy, warnings: Sequence[str]) -> Report:
    sheets = [_portfolio_sheet(study), _ladder_sheet(study.data, study.fit)]
    if study.data.volumes is not None:
        sheets.append(_trend_sheet(study, study.data.volumes))
    return Report("Replicating portfolio", sheets, [*warnings, *study.warnings])


def _portfolio_sheet(study: deposits.ReplicationStudy) -> Sheet:
    data, fit, earlier = study.data, study.fit, study.earlier
    model, paid = fit.model, data.customer_rates
    formats = {"Rolling yield": Format.RATE, "*": Format.SHARE}
    weights = OutputTable("Weights", study.weights, formats)
    series = {"Portfolio yield": paid + fit.margins, "Customer rate": paid, "Margin": fit.margins}
    history = pieces.keyed_table("Yield and margin", series, "Date", Format.RATE, Format.MONTH)
    unhedged = data.short_tracking_error
    span = f"{paid.index[0]:%b %Y} to {paid.index[-1]:%b %Y}."
    figures = [
        Figure("Margin", fit.margin, FINE, f"The mean from {span}"),
        Figure("Tracking error", fit.tracking_error, FINE, "The margin's standard deviation."),
        Figure("Tracking error, all short", unhedged, FINE, "With all in the shortest tenor."),
        Figure("Average life (years)", model.average_life_years, Format.DECIMAL, "Of the trend."),
    ]
    later = ""
    if earlier:
        held = len(paid) - earlier.fitted_months
        note = f"Around the margin fitted without the last {held} months."
        figures.insert(2, Figure("Tracking error out of sample", earlier.later_error, FINE, note))
        later = f" ({earlier.later_error:.2%} out of sample)"
    return Sheet(
        "Portfolio",
        f"A portfolio with an average life of {model.average_life_years:.1f} years earned "
        f"{fit.margin:.2%} over the deposit rate, with a tracking error of "
        f"{fit.tracking_error:.2%}{later}.",
        [weights.chart("Weight", list(weights.frame)[2:-1], kind="column"), history.chart("Rate")],
        [pieces.headline(*figures), weights, history],
        [
            "Each tenor earns the mean of its rate over as many months as it is long. The volume "
            "off its trend earns the one-month rate. The weights minimise the margin's variance.",
            "This is a view of repricing, not of liquidity, and it treats rises and falls alike.",
        ],
    )


def _ladder_sheet(data: deposits.ReplicationData, fit: deposits.ReplicationFit) -> Sheet:
    volume = STEADY_VOLUME if data.volumes is None else data.volumes.iloc[-1]
    frame = fit.model.ladder(volume, volume * fit.trend_shares.iloc[-1])
    table = OutputTable(
        "Run-off ladder", frame, {"*": Format.AMOUNT if volume > 1e5 else Format.MONEY}
    )
    return Sheet(
        "Ladder",
        f"Of {volume:,.0f}, {frame['Outflow'].head(12).sum() / volume:.1%} matures within a year, "
        f"and the last in month {len(frame)}.",
        [table.chart("Volume", ["Remaining"], "Volume still invested", kind="column")],
        [table],
        [
            "A tenor of j months is j equal contracts, of which one is due at each month's end.",
            "The balancing part is the volume less its trend. If negative, it is borrowed."
            if data.volumes is not None
            else "No balances were given, so the ladder is for a steady volume of 100.",
        ],
    )


def _trend_sheet(study: deposits.ReplicationStudy, volumes: pd.Series) -> Sheet:
    fit = study.fit
    rows = pd.DataFrame(
        {
            "Trend": form,
            "R squared": whole.model.trend.r_squared if whole.model.trend else np.nan,
            "Margin": whole.margin,
            "Tracking error": whole.tracking_error,
            "Out of sample": earlier.later_error,
            "Average life (years)": whole.model.average_life_years,
        }
        for form, (whole, earlier) in study.trends.items()
    )
    formats = {"R squared": Format.FACTOR, "Average life (years)": Format.DECIMAL, "*": FINE}
    blocks = [OutputTable("Trends compared", rows, formats)]
    if not (trend := fit.model.trend):
        return Sheet("Trend", "No trend was taken, so the whole volume is invested.", blocks=blocks)
    note = "Months count from the first, and rates are decimals less their mean."
    if trend.growth_per_month:
        note += f" The exponential term is exp({trend.growth_per_month:.6g} x month)."
    style = Format.AMOUNT if volumes.max() > 1e7 else ESTIMATE
    blocks.append(pieces.estimates_table("Trend terms", trend.regression.table(), style, note))
    series = {"Volume": volumes, "Trend": volumes * fit.trend_shares}
    drawn = pieces.keyed_table("Volume and trend", series, "Date", Format.AMOUNT, Format.MONTH)
    return Sheet(
        "Trend",
        f"The {trend.form} trend stays within {abs(fit.trend_shares - 1).max():.1%} of the volume.",
        [drawn.chart("Volume")],
        blocks,
        [
            "Rates of near tenors move together, so their single coefficients mean little. A rate "
            "that is constant, or follows from the others, has no term."
        ],
    )
