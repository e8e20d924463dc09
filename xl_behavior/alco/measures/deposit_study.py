"""The table of a deposit study: beta, average life, value and duration under parallel shocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.shocks import BASIS_POINT, ShockedCurve
from xl_behavior.alco.measures.rate_model import RateModel

SHOCKS_BP = (-300, -200, -100, 0, 100, 200, 300)
STEP_BP = 10
STUDY_COLUMNS = [
    "Product",
    "Currency",
    "Shock in bp",
    "Beta",
    "Average life",
    "Value",
    "Premium",
    "Duration",
]


def study_deposits(model: RateModel) -> pd.DataFrame:
    """Core deposits by the modelled method, with margins and without a floor on market rates.

    Beta is the share of the shock that is paid after 12 months, and at no shock that of a rise
    of 10 bp. Value is a share of the balance. Duration is effective, over 10 bp either way.
    """
    products: dict[tuple[str, str], list[Cohort]] = {}
    for cohort in model.cohorts:
        if cohort.model == words.CORE_DEPOSIT:
            products.setdefault((cohort.product, cohort.currency), []).append(cohort)
    rows = []
    for key, cohorts in products.items():
        weights = [cohort.balance for cohort in cohorts]
        figures = [list(_figures(model, cohort)) for cohort in cohorts]
        means = np.average(figures, axis=0, weights=weights)
        for shock, (beta, life, value, slope) in zip(SHOCKS_BP, means, strict=True):
            rows.append((*key, shock, beta, life, value, 1 - value, slope / value))
    return pd.DataFrame(rows, columns=STUDY_COLUMNS)


def _figures(model: RateModel, cohort: Cohort) -> Iterator[tuple[float, ...]]:
    """For each shock: beta, average life, value, and the value's fall for a unit of rate."""
    years, today = model.bank.timeline.years, model.bank.curves[cohort.currency]
    shifts = np.add.outer(SHOCKS_BP, (-STEP_BP, 0, STEP_BP)) * BASIS_POINT
    curves = [ShockedCurve.parallel(today, shift) for shift in shifts.flat]
    profiles = model.deposit_profiles(cohort, curves)
    values = [p.value(c.discount(years), True) for p, c in zip(profiles, curves, strict=True)]
    shares = np.reshape(values, shifts.shape) / cohort.balance
    life = float(profiles[0].principal @ years) / cohort.balance
    deposit, market = model.deposit_rate(cohort), model.short_rate(cohort.currency)
    for shock, (below, value, above) in zip(SHOCKS_BP, shares, strict=True):
        beta = deposit.pass_through(market, (shock or STEP_BP) * BASIS_POINT)
        yield beta, life, value, (below - above) / (2 * STEP_BP * BASIS_POINT)
