"""What simulated rate paths add to the value of prepayment and of deposit floors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.measures.simulation import Simulation, sample_of
from xl_behavior.alco.measures.value import cash_of
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market, Scenario

PAIRS_AT_ONCE = 50


def added_by_paths(
    bank: Bank,
    cohort: Cohort,
    scenarios: Sequence[Scenario],
    simulation: Simulation,
    with_margins: bool,
) -> FloatArray:
    """The value on paths less that on the scenario's one, by scenario and pair of mirrored paths.

    Only the flows' departure from those of the one path is discounted along the paths, since the
    rest is known from the curve. Every scenario and cohort gets the same random numbers.
    """
    curve, sample, years = bank.curves[cohort.currency], sample_of(cohort), bank.timeline.years
    pairs = -(-simulation.option_paths // 2)
    factors = simulation.model().factors(bank.timeline.months + 1, pairs, simulation.seed)

    def cash(market: Market) -> FloatArray:
        return cash_of(Projection(bank, sample, market).flows, with_margins)

    added = np.zeros((len(scenarios), pairs))
    for row, scenario in enumerate(scenarios):
        one = Market(curve, [scenario, replace(scenario, volatility=0.0)])
        counted, plain = cash(one).T
        added[row] = (plain - counted) @ one.discount(years)[:, 0]
        for mirror in (factors, -factors):
            markets = simulation.markets(curve, scenario, mirror, PAIRS_AT_ONCE)
            parts = [((cash(m) - plain[:, None]) * m.discount(years)).sum(axis=0) for m in markets]
            added[row] += np.concatenate(parts) / 2
    return cohort.sign * added
