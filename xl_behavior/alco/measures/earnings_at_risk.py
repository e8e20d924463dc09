"""Earnings at risk: the modelled year's income on simulated rate paths."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import ALL_CURRENCIES, Bank, Cohort
from xl_behavior.alco.measures.income import interest_by_month
from xl_behavior.alco.measures.rate_risk import NII, RateRisk
from xl_behavior.alco.measures.simulation import Simulation, sample_of
from xl_behavior.alco.projection.methods import MODELLED, reacts
from xl_behavior.alco.projection.projection import YEAR_MONTHS, Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.progress import Progress, silent
from xl_behavior.rates import Market, Scenario

PATHS_AT_ONCE = 500
BUMP = 0.001


def earnings_at_risk(
    risk: RateRisk,
    simulation: Simulation,
    progress: Progress = silent,
    changes_of: Callable[[Bank, Cohort], FloatArray] | None = None,
) -> pd.DataFrame:
    """By currency: the base case's income less that at the low quantile of Hull-White paths.

    The last row adds the currencies, with no credit for diversification. ``changes_of`` may
    know a cohort's ``simulated_changes`` already.
    """
    bank, cohorts = risk.model.bank, risk.model.cohorts
    changes_of = changes_of or partial(simulated_changes, simulation=simulation)
    bases = risk.base(NII, MODELLED)
    incomes = {currency: np.full(simulation.paths, bases[currency]) for currency in risk.currencies}
    for done, cohort in enumerate(cohorts):
        progress(done / len(cohorts), "Simulating income")
        incomes[cohort.currency] += changes_of(bank, cohort)
    rows: list[tuple[Any, ...]] = []
    for currency, own in incomes.items():
        low, high = np.quantile(own, [1 - simulation.confidence, simulation.confidence])
        rows.append(
            (currency, bases[currency], own.mean(), low, high, max(bases[currency] - low, 0.0))
        )
    rows.append((ALL_CURRENCIES, *np.sum([row[1:] for row in rows], axis=0)))
    columns = ["Currency", "Base NII", "Mean", "Low quantile", "High quantile", "Earnings at risk"]
    return pd.DataFrame(rows, columns=columns)


@lru_cache(maxsize=1)
def _factors(simulation: Simulation) -> FloatArray:
    return simulation.model().factors(YEAR_MONTHS, simulation.paths, simulation.seed)


def simulated_changes(bank: Bank, cohort: Cohort, simulation: Simulation) -> FloatArray:
    """A sample walks every path. What it misses of the whole cohort's response to each month's
    rates is measured on all rows, and added back."""
    if cohort.keeps_rate and not reacts(cohort):
        return np.zeros(simulation.paths)
    factors = _factors(simulation)
    curve, sample = bank.curves[cohort.currency], sample_of(cohort)

    def incomes(own: Cohort, paths: FloatArray) -> FloatArray:
        markets = simulation.markets(curve, Scenario(), paths, PATHS_AT_ONCE)
        return np.hstack([interest_by_month(Projection(bank, own, m)).sum(axis=0) for m in markets])

    base = interest_by_month(Projection(bank, sample, Market(curve, [Scenario()]))).sum()
    changes = incomes(sample, factors) - base
    if sample is cohort:
        return changes
    bumps = np.diag(np.r_[0.0, np.full(YEAR_MONTHS - 1, BUMP)])
    missed = incomes(cohort, bumps) - incomes(sample, bumps)
    return np.asarray(changes + np.subtract(missed, missed[0]) / BUMP @ factors)
