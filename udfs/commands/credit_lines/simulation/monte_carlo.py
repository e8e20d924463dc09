"""The command that simulates a book of revolving credit lines."""

from __future__ import annotations

from udfs.arguments import Count, Rate
from udfs.command import command
from udfs.commands.credit_lines.simulation.model_inputs import (
    MODEL_INPUTS,
    MODEL_SETTINGS,
    RUN_SETTINGS,
    level_setting,
    on_model,
)
from udfs.commands.credit_lines.simulation.monte_carlo_report import drawdown_report
from udfs.family import Family
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import credit_lines, limits
from xl_behavior.credit_lines.simulation.levels import LEVELS
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent, stage

_MOST_LEVELS = 20
_PATHS_FOR_A_SPLIT = 100


@command(
    "Simulate drawdowns",
    Family.CREDIT_LINES,
    MODEL_INPUTS,
    {
        **RUN_SETTINGS,
        "levels": Many(level_setting("The quantiles to report.")),
        "confidence": Rate("The confidence of the quantiles' intervals.", low=0.5, high=0.9999),
        "split_month": Count(
            "The month to split by rating, industry and customer. Blank is that of the peak.", low=1
        ),
        "split_level": level_setting(
            "The quantile beyond which the tail is split. Blank is the highest with 100 paths."
        ),
        **MODEL_SETTINGS,
    },
)
@on_model
def rcl_monte_carlo(
    model: credit_lines.CreditLineModel,
    book: credit_lines.Book,
    months: int = 48,
    paths: int = 20_000,
    seed: int = 0,
    levels: tuple[float, ...] = LEVELS,
    confidence: float = 0.95,
    split_month: int | None = None,
    split_level: float | None = None,
    threads: int = 0,
    scheduler: str = "",
    progress: Progress = silent,
) -> Report:
    """How much of the committed credit lines will be drawn, month by month, on average and in the
    worst cases, as customers' ratings move together."""
    limits.check_limit("levels, values", len(levels), _MOST_LEVELS, "Give fewer.")
    if split_month and split_month > months:
        raise InputError(f"split_month: found {split_month}. Give at most months, {months}.")
    workers = credit_lines.Workers(threads, scheduler)
    run = credit_lines.simulate_drawdowns(
        model, book, months, paths, seed, levels, confidence, workers, stage(progress, 0, 0.95)
    )
    month = split_month or int(run.amounts.quantile[-1].argmax()) + 1
    well_filled = [q for q in run.levels if round(paths * (1 - q)) >= _PATHS_FOR_A_SPLIT]
    level = split_level or max(well_filled, default=run.levels[0])
    parts = run.contributions(month, level, workers, stage(progress, 0.95, 1))
    return drawdown_report(run, parts, month, level)
