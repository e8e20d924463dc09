"""The command that simulates a book of revolving credit lines."""

from __future__ import annotations

from udfs.arguments import Count, Flag, Rate
from udfs.commands.credit_lines.simulation.model_inputs import (
    ModelInputs,
    level_setting,
    simulation_command,
)
from udfs.commands.credit_lines.simulation.monte_carlo_report import drawdown_report
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import credit_lines, limits
from xl_behavior.credit_lines.simulation.levels import LEVELS
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent, stage

_MOST_LEVELS = 20


@simulation_command(
    "Simulate drawdowns",
    {
        "levels": Many(level_setting("The quantiles to report.")),
        "confidence": Rate("The confidence of the quantiles' intervals.", low=0.5, high=0.9999),
        "split_month": Count(
            "The month to split by rating, industry and customer. Blank is that of the peak.", low=1
        ),
        "split_level": level_setting(
            "The quantile beyond which the tail is split. Blank is the highest with 100 paths."
        ),
    },
    aim_at_tail=Flag(
        "TRUE draws more bad paths and weights them down. The highest quantiles then need "
        "several times fewer paths, and the mean about twice as many."
    ),
)
def rcl_monte_carlo(
    inputs: ModelInputs,
    run: credit_lines.RunSettings = credit_lines.RunSettings(),
    levels: tuple[float, ...] = LEVELS,
    confidence: float = 0.95,
    split_month: int | None = None,
    split_level: float | None = None,
    workers: credit_lines.Workers = credit_lines.Workers(),
    progress: Progress = silent,
    aim_at_tail: bool = False,
) -> Report:
    """How much of the committed credit lines will be drawn, month by month, on average and in the
    worst cases, as customers' ratings move together."""
    model, book = inputs.open()
    limits.check_limit("levels, values", len(levels), _MOST_LEVELS, "Give fewer.")
    if split_month and split_month > run.months:
        raise InputError(f"split_month: found {split_month}. Give at most months, {run.months}.")
    step = stage(progress, 0, 0.95)
    found = credit_lines.simulate_drawdowns(
        model,
        book,
        run=run,
        levels=levels,
        confidence=confidence,
        workers=workers,
        progress=step,
        aim_at_tail=aim_at_tail,
    )
    month, level = split_month or found.peak_month, split_level or found.split_level
    parts = found.contributions(month, level, workers, stage(progress, 0.95, 1))
    return drawdown_report(found, parts, month, level)
