"""What the commands on rate scenarios share: inputs, settings and the fan of a rate."""

from __future__ import annotations

import numpy as np
import pandas as pd

from udfs.arguments import Count, Kind, Rate
from udfs.command import Input
from udfs.functions import rates as kinds
from udfs.ranges import SEED, Many
from udfs.reports import Chart, Format, OutputTable
from xl_behavior import limits, sample_bank
from xl_behavior.arrays import FloatArray
from xl_behavior.rates.curve_tables import CURVE_COLUMNS

CURVE_INPUT = Input(
    "Today's curve: tenors beside zero rates or par rates.",
    lambda: sample_bank.curve_table("USD"),
    CURVE_COLUMNS,
)
SHOCKS = (-0.03, -0.02, -0.01, 0.01, 0.02, 0.03)
SCENARIO_SETTINGS: dict[str, Kind] = {
    "months": kinds.MONTHS,
    "paths": Count("How many random paths.", low=2, high=limits.PATHS),
    "mean_reversion": kinds.MEAN_REVERSION,
    "volatility": kinds.VOLATILITY,
    "seed": SEED,
    "tenor_months": kinds.TENOR_MONTHS,
    "shocks": Many(Rate("Parallel shocks: 2% for 200 basis points.", low=-0.25, high=0.25)),
    "ramp_months": kinds.RAMP_MONTHS,
    **kinds.CURVE_CHOICES,
}
BANDS = {"95%": 0.95, "75%": 0.75, "25%": 0.25, "5%": 0.05}
MOST_SHOCKS = 20


def shock_names(shocks: tuple[float, ...]) -> dict[str, float]:
    """Each shock under a name such as ``+200 bp``, lowest first, with no shock among them."""
    limits.check_limit("shocks", len(shocks), MOST_SHOCKS, "Give fewer.")
    return {f"{1e4 * s:+g} bp" if s else "No shock": s for s in sorted({0.0, *shocks})}


def by_month(title: str, columns: dict[str, FloatArray], note: str = "") -> OutputTable:
    frame = pd.DataFrame(columns)
    frame.insert(0, "Month", frame.index + 1, allow_duplicates=True)
    return OutputTable(title, frame, {"Month": Format.WHOLE, "*": Format.RATE}, note)


def fan(title: str, rates: FloatArray) -> Chart:
    """The mean and percentiles of a rate over its paths, month by month."""
    bands = dict(zip(BANDS, np.quantile(rates, list(BANDS.values()), axis=1), strict=True))
    table = by_month(title, {"Mean": rates.mean(axis=1)} | bands)
    return Chart(title, table, "Month", list(BANDS), "Rate a year", "fan", lines=["Mean"])
