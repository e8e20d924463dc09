"""The table of a deposit study: beta, average life, value and duration under parallel shocks."""

import numpy as np
import pandas as pd

from xl_behavior.alco import columns as words
from xl_behavior.alco.bank import Cohort
from xl_behavior.alco.rate_model import RateModel
from xl_behavior.alco.shocks import BASIS_POINT, ShockedCurve

__all__ = ["study_deposits"]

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
        for shock in SHOCKS_BP:
            figures = [_figures(model, cohort, shock) for cohort in cohorts]
            beta, life, value, slope = np.average(figures, axis=0, weights=weights)
            rows.append((*key, shock, beta, life, value, 1 - value, slope / value))
    return pd.DataFrame(rows, columns=STUDY_COLUMNS)


def _figures(model: RateModel, cohort: Cohort, shock_bp: int) -> tuple[float, ...]:
    years, values = model.bank.timeline.years, []
    for shift in (shock_bp - STEP_BP, shock_bp, shock_bp + STEP_BP):
        curve = ShockedCurve.parallel(model.bank.curves[cohort.currency], shift * BASIS_POINT)
        profile = model.modelled(cohort, curve)
        values.append(profile.value(curve.discount(years), True) / cohort.balance)
    market, shock = model.short_rate(cohort.currency), (shock_bp or STEP_BP) * BASIS_POINT
    beta = model.deposit_rate(cohort).pass_through(market, shock)
    life = float(profile.principal @ years) / cohort.balance
    return beta, life, values[1], (values[0] - values[2]) / (2 * STEP_BP * BASIS_POINT)
