"""The command that finds what breaks each limit, and its sheets."""

from __future__ import annotations

import pandas as pd

from udfs.command import command
from udfs.commands.alco.common_sheets import lights_table
from udfs.commands.alco.earnings import BASE
from udfs.commands.alco.inputs import LIMIT_INPUTS, LIMIT_SETTINGS, BankInputs, RateSettings
from udfs.commands.alco.wording import SIGNED, counted, indicator_format, joined, lower_first
from udfs.family import Family
from udfs.reports import Format, OutputTable, Report, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures import breaking_points as search
from xl_behavior.alco.measures.indicators import lights
from xl_behavior.progress import Progress, silent

_NAMED = 3


@command("Reverse stress", Family.ALCO, LIMIT_INPUTS, LIMIT_SETTINGS | BASE)
def reverse_stress(
    given: BankInputs, settings: RateSettings, base: str = "forwards", progress: Progress = silent
) -> Report:
    """For each limit, the smallest move in one driver that breaches it: a rate shock, beta, deposit
    life, prepayment, drawdown, or a run on uninsured deposits."""
    opened = given.open(settings)
    bank, gauge = opened.bank, opened.gauge(settings.model(opened.bank), base)
    table = lights_table(lights(gauge.values(), opened.limits), opened.limits)
    sheets = breaking_sheets(search.breaking_points(gauge, progress))
    today = Sheet("Limits", "Where each indicator stands today.", blocks=[table])
    return Report(f"Reverse stress at {bank.timeline.as_of}", [*sheets, today], bank.warnings)


def _format(row: pd.Series) -> str:
    if row["Driver"] == search.SHOCK:
        return SIGNED
    is_share = row["Driver"] == search.RUN or row["Unit"] in ("CPR", "Decay a year")
    return Format.SHARE if is_share else Format.DECIMAL


def _move_in_words(row: pd.Series) -> str:
    if row["Driver"] == search.SHOCK:
        return f"a shock of {row['Breaks at']:+.0f} bp"
    if row["Unit"] == search.TIMES:
        return f"{row['Breaks at']:.2f} times today's {lower_first(row['Driver'])}"
    name = row["Driver"] if row["Driver"] == search.RUN else row["Unit"]
    style = ".1%" if _format(row) == Format.SHARE else ".2f"
    return f"{lower_first(name)} at {row['Breaks at']:{style}}, from {row['Today']:{style}}"


def breaking_in_words(found: alco.BreakingPoints) -> str:
    """For each driver, the limit that it breaks first."""
    points = found.points
    breaks = points[points["Result"] == search.BREAKS]
    nearest = (
        (breaks["Breaks at"] - breaks["Today"]).abs().groupby(breaks["Driver"], sort=False).idxmin()
    )
    first = breaks.loc[nearest].sort_values(
        "Driver", key=lambda d: ~d.isin([search.SHOCK, search.RUN]), kind="stable"
    )
    sentences = [
        f"{row['Limit']} breaks with {_move_in_words(row)}."
        for _, row in first.head(_NAMED).iterrows()
    ]
    today = points["Limit"][points["Result"].str.startswith("In breach")].unique()
    if len(today):
        sentences.insert(0, f"In breach today: {joined([lower_first(name) for name in today])}.")
    if safe := points["Limit"].nunique() - len({*breaks["Limit"], *today}):
        sentences.append(
            f"Nothing in range breaks {safe} of {counted(points['Limit'].nunique(), 'limit')}."
        )
    return " ".join(sentences)


def breaking_sheets(found: alco.BreakingPoints) -> list[Sheet]:
    points = found.points
    own = [_format(row) for _, row in points.iterrows()]
    formats = dict.fromkeys(["Today", "Breaks at", "Tried from", "Tried to"], own)
    formats["Value there"] = [indicator_format(name) for name in points["Limit"]]
    table = OutputTable(
        "Breaking points",
        points,
        row_formats=formats,
        alerts=["In breach"],
        cautions=[search.BREAKS],
    )
    notes = [
        "One driver moves at a time, and all else stays. An assumption moves by one factor in "
        "every product, within its bounds, and is shown as its mean by balance. Beta stops at 1.",
        "A parallel shock stands in for the limit's own scenarios, and does not reprice the "
        "liquidity buffer. The run on uninsured deposits is that of the harshest stress, and every "
        "stress gains as much. A deposit without an insured amount counts as uninsured.",
        "Each point is just inside the breach. Survival moves in whole days, and a core in whole "
        "months, so the value there can be a step past the limit.",
    ]
    sheets = [
        Sheet(
            "Breaking points", breaking_in_words(found), blocks=[table], notes=notes, one_page=True
        )
    ]
    if len(found.assumptions):
        typed = OutputTable(
            "Values at the breaking points", found.assumptions, {"*": Format.COEFFICIENT}
        )
        finding = "To repeat a point in a full run, approve its values or put them in the stresses."
        sheets.append(Sheet("Breaking values", finding, blocks=[typed]))
    return sheets
