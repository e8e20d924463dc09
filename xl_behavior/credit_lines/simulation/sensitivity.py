"""How the drawings answer to the two inputs that are least sure: usage and draw probabilities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xl_behavior.credit_lines.book import Book
from xl_behavior.credit_lines.model import CreditLineModel
from xl_behavior.credit_lines.settings import RunSettings
from xl_behavior.credit_lines.simulation.drawdowns import check_size, simulate_drawdowns
from xl_behavior.credit_lines.simulation.workers import Workers
from xl_behavior.display import frozen_result
from xl_behavior.progress import Progress, silent, stage
from xl_behavior.settings import spread

__all__ = ["Sensitivity", "simulate_sensitivity"]


@frozen_result("peaks", "warnings")
class Sensitivity:
    """The drawings with usage, and then the draw probabilities, scaled.

    Attributes:
        by_month: By ``input`` (usage_scale or draw_scale), ``scale`` and ``month``: the ``mean``
            amount, its ``quantile`` at the level, and that of the ``share``.
        warnings: Inputs that look like a slip, and too few paths for the level.
    """

    by_month: pd.DataFrame
    warnings: tuple[str, ...]

    @property
    def peaks(self) -> pd.DataFrame:
        """Each figure's highest month by input and scale, and the quantile's relative ``change``
        from its value at scale 1."""
        runs = self.by_month.drop(columns="month").groupby(["input", "scale"], sort=False)
        peaks = runs.max().reset_index()
        base = peaks["quantile"][peaks.scale == 1].iloc[0]
        return peaks.assign(change=peaks["quantile"] / (base or np.nan) - 1)


@spread("run")
def simulate_sensitivity(
    model: CreditLineModel,
    book: Book,
    scales: Sequence[float],
    level: float = 0.9995,
    run: RunSettings = RunSettings(),
    workers: Workers = Workers(),
    progress: Progress = silent,
) -> Sensitivity:
    """Simulate with usage, and then the draw probabilities, times each scale and times 1.

    Every run has the same random numbers, so a difference between two is the input's doing.

    Args:
        model: How ratings move, and how customers draw and repay.
        book: The lines, read on the model's scale and industries.
        scales: Multipliers, on top of those of the model's stress.
        level: The quantile to follow.
        run: The ``months``, ``paths`` and ``seed``, each of which can also be given on its own.
        workers: Where the paths run. By default on every core of this machine.
        progress: Told the share done, now and then.

    Example:
        One line's tail is its usage, however likely a drawing is.

        >>> from xl_behavior import credit_lines, tables
        >>> matrix = [["From", "BBB", "D"], ["BBB", 1, 0]]
        >>> draws = [["Rating", "Draw probability", "Usage", "Group"], ["BBB", 0.5, 0.4, 1]]
        >>> returns = [["Group", "Start bucket", "Return bucket", "Cumulative"], [1, 1, 1, 0.9]]
        >>> given = [tables.Table.from_cells(rows, "example") for rows in (matrix, draws, returns)]
        >>> model = credit_lines.read_credit_line_model(*given)
        >>> line = credit_lines.Book.of_one_line(grade=0, tenor_months=12)
        >>> found = credit_lines.simulate_sensitivity(model, line, [1.5], 0.95, months=1, paths=500)
        >>> found.peaks[["input", "scale", "quantile"]].round(2)
                 input  scale  quantile
        0  usage_scale    1.0       0.4
        1  usage_scale    1.5       0.6
        2   draw_scale    1.0       0.4
        3   draw_scale    1.5       0.4
    """
    scales = sorted({1.0, *scales})
    cases = [(name, scale) for name in ("usage_scale", "draw_scale") for scale in scales]
    check_size(book, run.months, run.paths, len(cases) - 1)
    results: dict[object, pd.DataFrame] = {}
    frames = []
    for done, (name, scale) in enumerate(cases):
        scaled = model.stressed(**{name: getattr(model.stress, name) * scale})
        if scaled.stress not in results:
            step = stage(progress, done / len(cases), (done + 1) / len(cases))
            found = simulate_drawdowns(
                scaled, book, run=run, levels=[level], workers=workers, progress=step
            )
            results[scaled.stress] = pd.DataFrame(
                {
                    "month": np.arange(1, run.months + 1),
                    "mean": found.amounts.mean,
                    "quantile": found.amounts.quantile[0],
                    "share": found.shares.quantile[0],
                }
            )
        frames.append(results[scaled.stress].assign(input=name, scale=scale))
    return Sensitivity(pd.concat(frames, ignore_index=True), found.warnings)
