"""The command that scales a credit-line model's inputs."""

from __future__ import annotations

import pandas as pd

from udfs.arguments import Number
from udfs.commands.credit_lines.simulation.model_inputs import (
    ModelInputs,
    level_setting,
    model_case,
    model_notes,
    simulation_command,
)
from udfs.ranges import Many
from udfs.reports import Chart, Format, OutputTable, Report, Sheet, pieces
from xl_behavior import credit_lines, limits
from xl_behavior.credit_lines.simulation.levels import level_name
from xl_behavior.progress import Progress, silent

_INPUTS = {"usage_scale": "Usage", "draw_scale": "Draw probability"}
_MOST_SCALES = 41


@simulation_command(
    "Drawdown sensitivity",
    {
        "scales": Many(Number("The multipliers to try on each input.", low=0, high=20)),
        "level": level_setting("The quantile to follow."),
    },
    example_settings={"months": 24, "paths": 2_000, "level": 0.995},
)
def rcl_sensitivity(
    inputs: ModelInputs,
    run: credit_lines.RunSettings = credit_lines.RunSettings(),
    scales: tuple[float, ...] = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4),
    level: float = 0.9995,
    workers: credit_lines.Workers = credit_lines.Workers(),
    progress: Progress = silent,
) -> Report:
    """How the drawings on credit lines change if usage, or the chance of a drawing, is higher or
    lower than estimated."""
    model, book = inputs.open()
    limits.check_limit("scales, values", len(scales), _MOST_SCALES, "Give fewer.")
    result = credit_lines.simulate_sensitivity(
        model, book, scales, level, run=run, workers=workers, progress=progress
    )
    name = level_name(level)
    drawn, share = f"Drawn {name}", f"Share {name}"
    headers = {"input": "Input", "scale": "Scale", "month": "Month", "mean": "Mean drawn"}
    headers |= {"quantile": drawn, "share": share, "change": "Change"}
    monthly, peaks = (
        frame.replace({"input": _INPUTS}).filter(headers).rename(columns=headers)
        for frame in (result.by_month, result.peaks)
    )
    base = peaks[drawn][peaks.Scale == 1].iloc[0]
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
    wide = peaks.pivot(index="Scale", columns="Input", values=column)
    table = pieces.keyed_table(f"{title} by scale", wide, "Scale", Format.AMOUNT, Format.DECIMAL)
    return table.chart("Amount", list(_INPUTS.values()), title, kind="scatter")
