"""Key rates: the change in value for a rise of 1 bp in one zero rate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.alco.book.shocks import BASIS_POINT
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.simulation import sample_of
from xl_behavior.alco.projection.projection import Projection
from xl_behavior.arrays import FloatArray
from xl_behavior.rates import Market
from xl_behavior.rates.scenarios import Shock
from xl_behavior.schedules.timeline import YEAR_DAYS

__all__ = ["key_rates"]

KEY_MONTHS = {"3M": 3, "6M": 6} | {f"{n}Y": 12 * n for n in (1, 2, 3, 5, 7, 10, 15, 20, 30)}
KEY_ROWS = 4000
"""So many rows split a larger product between the keys, if its flows follow rates."""


def key_rates(model: RateModel) -> pd.DataFrame:
    """The ``DV01`` of each product, tenor and currency, by the model's method. A loss is negative.

    A bump is 1 at its tenor and falls linearly in days to 0 at the tenors beside it. The first and
    last are flat outwards, so that all sum to a parallel move. ``DV01`` is half the difference
    between 1 bp up and 1 bp down. Customers react to each bump. Where a floor or a rule of pricing
    bends, the keys share what they leave of the parallel change, by their sizes.

    Args:
        model: The bank, and how it is measured.
    """
    bank = model.bank
    keys = bank.timeline.day_after(list(KEY_MONTHS.values())) / YEAR_DAYS

    def bump(sizes: FloatArray) -> Shock:
        return lambda rates, years: rates + np.interp(years, keys, sizes)

    def both_ways(code: str, shapes: FloatArray) -> Market:
        base = model.scenario(code, model.method)
        sizes = BASIS_POINT * np.vstack([shapes, -shapes])
        return Market(bank.curves[code], [replace(base, shock=bump(each)) for each in sizes])

    def dv01(projection: Projection) -> FloatArray:
        up, down = np.split(model.values(projection), 2)
        return np.asarray((up - down) / 2)

    codes, rows = {cohort.currency for cohort in bank.rate_sensitive}, []
    shapes = np.vstack([np.ones(len(keys)), np.eye(len(keys))])
    markets = {code: both_ways(code, shapes) for code in codes}
    for cohort in bank.rate_sensitive:
        projection = Projection(bank, cohort, markets[cohort.currency], model.method)
        sample = sample_of(cohort, KEY_ROWS) if projection.follows_rates else cohort
        whole, parts = np.split(dv01(replace(projection, cohort=sample)), [1])
        if sample is not cohort:
            whole = dv01(replace(projection, market=both_ways(cohort.currency, shapes[:1])))
        parts += (whole - parts.sum()) * np.abs(parts) / (np.abs(parts).sum() or 1.0)
        rows += [
            (cohort.product, *pair, cohort.currency) for pair in zip(KEY_MONTHS, parts, strict=True)
        ]
    frame = pd.DataFrame(rows, columns=["Product", "Tenor", "DV01", "Currency"])
    sums = frame.groupby(["Product", "Currency", "Tenor"], sort=False, as_index=False).sum()
    return sums[frame.columns]
