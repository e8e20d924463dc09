"""The smallest notionals that bring value and income within their limits: a linear programme."""

from collections.abc import Mapping, Sequence

import numpy as np

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.trades import UNIT
from xl_behavior.alco.measures.gauge import Gauge
from xl_behavior.arrays import FloatArray

INSIDE = 1e-5
"""How far within each limit to aim, so that rounding breaches none."""
ROUNDS = 100
LARGEST = 100
"""No hedge is larger than so many times Tier 1."""


def smallest_hedges(
    gauge: Gauge, candidates: Mapping[str, Sequence[Cohort]], bounds: Mapping[str, float]
) -> dict[str, float] | None:
    """Each candidate's notional in its own currency, or None if no mix meets the ``bounds``.

    Their sum in the reporting currency is least. Which scenario is worst, and which currency gains,
    depends on the answer. So each round adds the constraints that the last answer broke.
    """
    from scipy.optimize import linprog

    bank, hedges = gauge.bank, list(candidates.values())
    units = np.array([bank.tier1 / (UNIT * bank.fx_rates[own[0].currency]) for own in hedges])
    sizes, cuts = np.zeros(len(hedges)), list[FloatArray]()
    for _ in range(ROUNDS):
        near, before = list(zip(sizes * units, hedges, strict=True)), len(cuts)
        for name, bound in bounds.items():
            sign = gauge.limits[name].sign
            amounts, scales = np.transpose(
                [gauge.linear(name, own, near) for own in (None, *hedges)]
            )
            excess = (sign * (amounts - bound * scales) + INSIDE * scales) * np.r_[1, units]
            scale = abs(scales @ np.r_[1, sizes * units]) or 1.0
            if excess @ np.r_[1, sizes] > INSIDE / 2 * scale:
                cuts.append(excess / scale)
        if len(cuts) == before:
            return dict(zip(candidates, map(float, sizes * units * UNIT), strict=True))
        rows = np.array(cuts)
        solved = linprog(np.ones(len(hedges)), rows[:, 1:], -rows[:, 0], bounds=(0, LARGEST))
        if not solved.success:
            break
        sizes = solved.x
    return None
