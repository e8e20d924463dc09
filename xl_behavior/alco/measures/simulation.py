"""Hull-White paths around the scenarios, and a sample of a large cohort to walk along them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Curve, HullWhite, Market, Scenario

__all__ = ["Simulation"]

SAMPLE_ROWS = 400
_LIKENESS = ["floor", "cap", "rate", "reset_day", "end_day", "age_months", "renewal_months"]


@dataclass(frozen=True)
class Simulation:
    """Hull-White's parameters, which options use too, and how many paths to draw.

    Attributes:
        paths: For earnings at risk.
        seed: The same seed gives the same paths.
        mean_reversion: The speed at which the short rate returns, a year.
        volatility: The short rate's normal volatility a year: 0.01 is 100 bp.
        confidence: That of earnings at risk.
        option_paths: For the value of prepayment and of deposit floors. At 0, each scenario has one
            path.
    """

    paths: int = 2000
    seed: int = 0
    mean_reversion: float = 0.05
    volatility: float = 0.01
    confidence: float = 0.95
    option_paths: int = 0

    def model(self) -> HullWhite:
        """Its factor does not depend on the curve."""
        return HullWhite(Curve.flat(0.0), self.mean_reversion, self.volatility)

    def markets(
        self, curve: Curve, scenario: Scenario, factors: FloatArray, size: int
    ) -> Iterator[Market]:
        """The paths around a scenario, so many at a time."""
        for start in range(0, factors.shape[1], size):
            yield Market(
                curve, [scenario.simulated(self.model(), factors[:, start : start + size])]
            )


def sample_of(cohort: Cohort, size: int = 0) -> Cohort:
    """At most 400 rows, or ``size``, that stand for all: at equal steps through sorted terms.

    Neither the order of the rows nor splitting one changes which terms are taken.
    """
    if cohort.size <= (size := size or SAMPLE_ROWS):
        return cohort
    if (key := ("sample", size)) not in cohort.memory:
        order = np.lexsort([cohort.terms[name] for name in reversed(_LIKENESS)])
        running = cohort.terms["balance"][order].cumsum()
        marks = (np.arange(size) + 0.5) * running[-1] / size
        places, counts = np.unique(np.searchsorted(running, marks), return_counts=True)
        rows = cohort.positions.iloc[order[places]]
        scale = counts * running[-1] / size / rows["balance"]
        amounts = {name: rows[name] * scale for name in ("balance", "book_value", "payment")}
        cohort.memory[key] = cohort.holding(rows.assign(**amounts))
    sample: Cohort = cohort.memory[key]
    return sample.assuming(cohort.assumptions)
