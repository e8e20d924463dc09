"""The table of a deposit study: beta, average life, value and duration under parallel shocks."""

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Cohort
from xl_behavior.alco.book.shocks import BASIS_POINT
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.value import present_value
from xl_behavior.alco.projection.methods import passed_on
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market, Scenario
from xl_behavior.schedules.timeline import YEAR_DAYS

SHOCKS_BP = (-300, -200, -100, 0, 100, 200, 300)
STEP_BP = 10
STUDY_COLUMNS = [
    "Product", "Currency", "Shock in bp", "Beta", "Average life", "Value", "Premium", "Duration",
]  # fmt: skip


def study_deposits(model: RateModel) -> pd.DataFrame:
    """Deposits without a maturity by the modelled method, with margins and no floor on the curve.

    Beta is the share of the shock that is paid after 12 months, and at no shock that of a rise
    of 10 bp. Value is a share of the balance. Duration is effective, over 10 bp either way. Money
    that moves to another product counts in the value, and no longer in the average life.
    """
    shifts = np.add.outer(SHOCKS_BP, (-STEP_BP, 0, STEP_BP)) * BASIS_POINT
    scenarios = [Scenario.parallel(shift) for shift in shifts.flat]
    markets = {code: Market(curve, scenarios) for code, curve in model.bank.curves.items()}
    products: dict[tuple[str, str], list[Cohort]] = {}
    for cohort in model.cohorts:
        if cohort.category:
            products.setdefault((cohort.product, cohort.currency), []).append(cohort)
    rows = []
    for key, cohorts in products.items():
        figures = [_figures(Projection(model.bank, c, markets[c.currency])) for c in cohorts]
        means = np.average(figures, axis=0, weights=[cohort.balance for cohort in cohorts])
        for shock, (beta, life, value, slope) in zip(SHOCKS_BP, means, strict=True):
            rows.append((*key, shock, beta, life, value, 1 - value, slope / value))
    return pd.DataFrame(rows, columns=STUDY_COLUMNS)


def _figures(projection: Projection) -> FloatArray:
    """For each shock: beta, average life, value, and the value's fall for a unit of rate."""
    balance = projection.cohort.balance
    below, values, above = -present_value(projection).reshape(-1, 3).T / balance
    lives = projection.own_balance[:, 1::3].sum(axis=0) / balance / YEAR_DAYS
    betas = [passed_on(projection.answer, (bp or STEP_BP) * BASIS_POINT) for bp in SHOCKS_BP]
    return np.column_stack([betas, lives, values, (below - above) / (2 * STEP_BP * BASIS_POINT)])
