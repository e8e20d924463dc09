"""Corporate credit lines, whose drawings are simulated with their customers' ratings."""

from dataclasses import replace

import numpy as np

from xl_behavior import credit_lines
from xl_behavior.alco.behaviours.drawdown import DRAWN, DRAWN_PARAMETERS, drawdown, drawn_shares
from xl_behavior.alco.behaviours.evidence import Evidence
from xl_behavior.alco.behaviours.protocol import LIMITS, Answer, Question, behaviour
from xl_behavior.alco.book.stresses import TAIL_CONFIDENCE

NAME, BOOK = "Credit line", "book"
PATHS = 5000


def _estimate(evidence: Evidence) -> None:
    """The simulated book's mean and 99% quantile serve every product with this model."""
    (model, book), seed = evidence.table(BOOK), evidence.settings.get("seed", 0)
    run = credit_lines.simulate_drawdowns(model, book, 12, PATHS, seed, (TAIL_CONFIDENCE,))
    evidence.warnings += [f"{BOOK}: {warning}" for warning in run.warnings]
    undrawn = np.maximum(book.limit - book.drawn, 0).sum()
    values = drawn_shares([run.amounts.mean, run.amounts.quantile[0]], book.drawn.sum(), undrawn)
    evidence.add(evidence.products(NAME), values, f"{BOOK}, {len(book):,} lines on {PATHS:,} paths")


@behaviour(
    NAME,
    replace(LIMITS, sheet="Credit lines", effect="Drawings on credit lines"),
    *DRAWN_PARAMETERS,
    synonyms=("RCL",),
    inputs=(BOOK,),
    estimate=_estimate,
    doubts=DRAWN.doubts,
)
def credit_line(question: Question) -> Answer:
    """As Drawdown, with shares from a simulation of the lines and their ratings.

    Ratings move by the transition matrix, correlated by industry, and customers draw by rating.
    The shares are the mean and the 99% quantile of 5,000 paths.

    Limits: The simulation has no back-test. It is as good as its tables, which rcl-estimate fits
    to the bank's own lines.
    """
    return drawdown.answer(question)
