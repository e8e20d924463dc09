"""What it costs at the margin to keep money by raising a deposit's rate."""

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank
from xl_behavior.alco.book.migration import SENSITIVITY
from xl_behavior.alco.book.register import DEFAULT
from xl_behavior.deposits.balances.spread_model import POINT, USUAL_SENSITIVITY, smoothed_spread
from xl_behavior.errors import InputError

__all__ = ["marginal_costs"]

ILLUSTRATION = "An illustration: left out"


def marginal_costs(bank: Bank, rise: float = 0.0025) -> pd.DataFrame:
    """For each deposit without a maturity: a higher rate's extra interest, over the money kept.

    With the rise, today's balance ``B`` stays. Without it, ``kept = B (1 - exp(-k x))`` has gone,
    where ``x`` is the rise in points as it is felt after 12 months, or for good. The extra interest
    is ``B rise + kept rate``. Where the sensitivity ``k`` is left out, 0.1 stands in, and the
    ``Basis`` says so. Where it is 0, nothing is kept and the cost is blank.

    Args:
        bank: As ``open_bank`` gives it, with curves.
        rise: Of the rate paid, as a yearly decimal.
    """
    if not 0 < rise <= 0.05:
        raise InputError(f"rate_rise: found {rise:g}. Give above 0 and up to 5%, such as 0.0025.")
    held = [c for c in bank.rate_sensitive if c.category and SENSITIVITY in c.assumptions]
    rows = [(c.product, c.currency, c.balance, c.balance * c.rate) for c in held]
    frame = pd.DataFrame(rows, columns=["Product", "Currency", "Balance", "Rate"])
    frame = frame.groupby(["Product", "Currency"], sort=False).sum().astype(float)
    known = bank.register.frame.query("Assumption == @SENSITIVITY")
    known = known.set_index(["Product", "Currency"]).reindex(frame.index)
    sensitivity = known["In force"].mask(known["Basis"] == DEFAULT, USUAL_SENSITIVITY)
    frame["Rate"] /= frame["Balance"]

    def priced(felt: float) -> tuple[pd.Series, pd.Series, pd.Series]:
        kept = -frame["Balance"] * np.expm1(-sensitivity * felt / POINT)
        extra = frame["Balance"] * rise + kept * frame["Rate"]
        return extra, kept, extra / kept.where(kept > 0)

    extra, kept, cost = priced(smoothed_spread(np.full(12, rise), 0.0)[-1])
    market = [float(bank.curves[code].zero(1.0)) for _, code in frame.index]
    figures = {"Extra interest": extra, "Money kept": kept, "Marginal cost": cost}
    others = {"Lasting cost": priced(rise)[2], "One-year rate": market, SENSITIVITY: sensitivity}
    basis = known["Basis"].replace(DEFAULT, ILLUSTRATION)
    return frame.assign(**figures, **others, Basis=basis).reset_index()
