"""What the commands on rate scenarios share: inputs, settings and the fan of a rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from udfs.arguments import Count, Kind, Rate
from udfs.command import Input
from udfs.functions.rates import MEAN_REVERSION, MONTHS, RAMP_MONTHS, TENOR_MONTHS, VOLATILITY
from udfs.ranges import SEED, Many
from udfs.reports import Chart, Format, OutputTable, pieces
from xl_behavior import limits, sample_bank
from xl_behavior.arrays import FloatArray
from xl_behavior.rates.curve_tables import CURVE_COLUMNS

CURVE_INPUT = Input(
    "Today's curve: tenors beside zero or par rates, or the last day of an official download.",
    lambda: sample_bank.curve_table("USD"),
    CURVE_COLUMNS,
)
SCENARIO_SETTINGS: dict[str, Kind] = {
    "months": MONTHS,
    "paths": Count("How many random paths.", low=2, high=limits.PATHS),
    "mean_reversion": MEAN_REVERSION,
    "volatility": VOLATILITY,
    "seed": SEED,
    "tenor_months": TENOR_MONTHS,
    "shocks": Many(Rate("Parallel shocks: 2% for 200 basis points.", low=-0.25, high=0.25)),
    "ramp_months": RAMP_MONTHS,
}
BANDS = {"95%": 0.95, "75%": 0.75, "25%": 0.25, "5%": 0.05}
MOST_SHOCKS = 20


@dataclass(frozen=True)
class ShockSettings:
    """Which market rate to project, for how long, and under which parallel shocks."""

    months: int = 360
    tenor_months: int = 1
    shocks: tuple[float, ...] = (-0.03, -0.02, -0.01, 0.01, 0.02, 0.03)
    ramp_months: int = 0

    @property
    def named(self) -> dict[str, float]:
        """Each shock under a name such as ``+200 bp``, lowest first, with no shock among them."""
        limits.check_limit("shocks", len(self.shocks), MOST_SHOCKS, "Give fewer.")
        return {f"{1e4 * s:+g} bp" if s else "No shock": s for s in sorted({0.0, *self.shocks})}


def by_month(title: str, columns: dict[str, FloatArray]) -> OutputTable:
    frame = pd.DataFrame(columns).rename(index=lambda row: row + 1)
    return pieces.keyed_table(title, frame, "Month", Format.RATE, Format.WHOLE)


def fan(title: str, rates: FloatArray) -> Chart:
    """The mean and percentiles of a rate over its paths, month by month."""
    bands = dict(zip(BANDS, np.quantile(rates, list(BANDS.values()), axis=1), strict=True))
    table = by_month(title, {"Mean": rates.mean(axis=1)} | bands)
    return table.chart("Rate a year", kind="fan", lines=["Mean"])
