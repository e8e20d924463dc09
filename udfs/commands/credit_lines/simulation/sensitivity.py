"""The command that scales a credit-line model's inputs."""

from __future__ import annotations

import pandas as pd

from udfs.arguments import Number
from udfs.command import command
from udfs.commands.credit_lines.simulation.model_inputs import (
    MODEL_INPUTS,
    MODEL_SETTINGS,
    RUN_SETTINGS,
    level_setting,
    model_case,
    model_notes,
    on_model,
)
from udfs.family import Family
from udfs.ranges import Many
from udfs.reports import Chart, Format, OutputTable, Report, Sheet
from xl_behavior import credit_lines, limits
from xl_behavior.credit_lines.simulation.levels import level_name
from xl_behavior.progress import Progress, silent

_INPUTS = {"usage_scale": "Usage", "draw_scale": "Draw probability"}
_MOST_SCALES = 41


@command(
    "Drawdown sensitivity",
    Family.CREDIT_LINES,
    MODEL_INPUTS,
    {
        **RUN_SETTINGS,
        "scales": Many(Number("The multipliers to try on each input.", low=0, high=20)),
        "level": level_setting("The quantile to follow."),
        **MODEL_SETTINGS,
    },
    example_settings={"months": 24, "paths": 2_000, "level": 0.995},
)
@on_model
def rcl_sensitivity(
    model: credit_lines.CreditLineModel,
    book: credit_lines.Book,
    months: int = 48,
    paths: int = 20_000,
    seed: int = 0,
    scales: tuple[float, ...] = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4),
    level: float = 0.9995,
    threads: int = 0,
    scheduler: str = "",
    progress: Progress = silent,
) -> Report:
    """How the drawings on credit lines change if usage, or the chance of a drawing, is higher or
    lower than estimated."""
    limits.check_limit("scales, values", len(scales), _MOST_SCALES, "Give fewer.")
    workers = credit_lines.Workers(threads, scheduler)
    result = credit_lines.simulate_sensitivity(
        model, book, scales, level, months, paths, seed, workers, progress
    )
    runs, name = result.by_month, level_name(level)
    drawn, share = f"Drawn {name}", f"Share {name}"
    headers = {"input": "Input", "scale": "Scale", "month": "Month", "mean": "Mean drawn"}
    headers |= {"quantile": drawn, "share": share}
    monthly = runs.assign(input=runs.input.map(_INPUTS))[list(headers)].rename(columns=headers)
    peaks = (
        monthly.drop(columns="Month").groupby(["Input", "Scale"], sort=False).max().reset_index()
    )
    base = peaks[drawn][peaks.Scale == 1].iloc[0]
    peaks["Change"] = peaks[drawn] / base - 1 if base else float("nan")
    formats = {"Scale": Format.DECIMAL, "Month": Format.WHOLE, "*": Format.AMOUNT}
    formats |= dict.fromkeys((share, "Change"), Format.SHARE)
    tried = peaks.Scale.max() if peaks.Scale.max() > 1 else peaks.Scale.min()
    by_usage, by_draws = peaks[drawn][peaks.Scale == tried]
    sheet = Sheet(
        "Sensitivity",
        f"At {name}{model_case(model)}, the amount drawn peaks at {base:,.0f}. It peaks at "
        f"{by_usage:,.0f} with usage times {tried:g}, and at {by_draws:,.0f} with draw "
        f"probabilities times {tried:g}.",
        [
            _chart(f"Highest drawn at {name}", peaks, drawn),
            _chart("Highest mean", peaks, "Mean drawn"),
        ],
        [
            OutputTable("Sensitivity", peaks, formats, "Each figure is that of its highest month."),
            OutputTable("Sensitivity by month", monthly, formats),
        ],
        [
            "Every run has the same random numbers. A scaled usage or probability stops at 100%, "
            "and today's loans never shrink below today's balance.",
            *model_notes(model),
        ],
    )
    return Report("Sensitivity of credit-line drawdowns", [sheet], result.warnings)


def _chart(title: str, peaks: pd.DataFrame, column: str) -> Chart:
    wide = peaks.pivot(index="Scale", columns="Input", values=column).reset_index()
    table = OutputTable(f"{title} by scale", wide, {"Scale": Format.DECIMAL, "*": Format.AMOUNT})
    return Chart(title, table, "Scale", list(_INPUTS.values()), "Amount", "scatter")
