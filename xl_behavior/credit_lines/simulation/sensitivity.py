"""How the drawings answer to the two inputs that are least sure: usage and draw probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.simulation.drawdowns import ALL_CORES, check_size, simulate_drawdowns
from xl_behavior.credit_lines.simulation.workers import Workers
from xl_behavior.progress import Progress, silent, stage

__all__ = ["Sensitivity", "simulate_sensitivity"]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    by_month: pd.DataFrame
    """By ``input`` (usage_scale or draw_scale), ``scale`` and ``month``: the ``mean`` amount, its
    ``quantile`` at the level, and that of the ``share``."""
    warnings: tuple[str, ...]


def simulate_sensitivity(
    model: CreditLineModel,
    book: Book,
    scales: Sequence[float],
    level: float = 0.9995,
    months: int = 48,
    paths: int = 20_000,
    seed: int = 0,
    workers: Workers = ALL_CORES,
    progress: Progress = silent,
) -> Sensitivity:
    """Simulate with usage, and then the draw probabilities, times each scale and times 1.

    Every run has the same random numbers, so a difference between two is the input's doing.
    """
    scales = sorted({1.0, *scales})
    cases = [(name, scale) for name in ("usage_scale", "draw_scale") for scale in scales]
    check_size(book, months, paths, len(cases) - 1)
    results: dict[object, pd.DataFrame] = {}
    frames = []
    for done, (name, scale) in enumerate(cases):
        scaled = model.stressed(**{name: getattr(model.stress, name) * scale})
        if scaled.stress not in results:
            step = stage(progress, done / len(cases), (done + 1) / len(cases))
            run = simulate_drawdowns(
                scaled, book, months, paths, seed, [level], workers=workers, progress=step
            )
            results[scaled.stress] = pd.DataFrame(
                {
                    "month": np.arange(1, months + 1),
                    "mean": run.amounts.mean,
                    "quantile": run.amounts.quantile[0],
                    "share": run.shares.quantile[0],
                }
            )
        frames.append(results[scaled.stress].assign(input=name, scale=scale))
    return Sensitivity(pd.concat(frames, ignore_index=True), run.warnings)
