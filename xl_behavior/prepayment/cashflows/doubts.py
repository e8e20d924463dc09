"""What a model of prepayment cannot see in a tape."""

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.errors import listed
from xl_behavior.prepayment.cashflows.tape_terms import FIXED_PERIOD_MONTHS, floating
from xl_behavior.prepayment.components.curves import COMPONENTS, TRAIT_CURVES
from xl_behavior.prepayment.components.model import ComponentModel, traits_of
from xl_behavior.prepayment.speed_model import SpeedModel
from xl_behavior.prepayment.strikes.model import StrikeModel

__all__ = ["unvalued_terms"]


def model_doubts(tape: pd.DataFrame, model: SpeedModel, past_rates: FloatArray) -> list[str]:
    """Where the model's curves, its memory of rates or its gain from refinancing fall short."""
    found = unvalued_terms(tape) if isinstance(model, StrikeModel) else []
    found += _beyond_curves(tape, model) if isinstance(model, ComponentModel) else []
    if not getattr(model, "remembers_rates", False):
        return found
    ages = np.asarray(tape.get("age_months", 0))
    told = tape["highest_incentive"].notna() if "highest_incentive" in tape else np.False_
    if older := np.sum((ages > len(past_rates)) & ~told):
        found.append(
            f"{older:,} loans are older than the market rates given, so the model cannot see "
            "all their earlier chances to refinance. Give market_rates from their origination."
        )
    if isinstance(model, ComponentModel) and "months_to_reset" in tape:
        moved = floating(tape) & (tape["months_to_reset"] <= FIXED_PERIOD_MONTHS) & (ages > 0)
        if moved.any():
            found.append(
                f"tape, rows {listed(tape.index[moved])}: a floating loan's earlier coupons are "
                "unknown, so burnout and credit cure take today's for all its past. Fit these "
                "loans apart with rate_type, or use the OTS model, which has no memory."
            )
    return found


def _beyond_curves(tape: pd.DataFrame, model: ComponentModel) -> list[str]:
    """A trait on another scale than its curve, such as sizes in thousands, gets one end's value."""
    found = []
    for name in (name for name in TRAIT_CURVES if name in model.curves):
        points, values = model.curves[name][0], traits_of(tape)[COMPONENTS[name].driver]
        inside = pd.Series(values).between(points[0], points[-1])
        if len(points) > 1 and (share := 1 - np.average(inside, weights=tape["balance"])) > 0.5:
            found.append(
                f"{name}: {share:.0%} of the balance lies beyond its curve, which runs from "
                f"{points[0]:,.6g} to {points[-1]:,.6g}. Check that both are on one scale."
            )
    return found


def unvalued_terms(tape: pd.DataFrame) -> list[str]:
    """A warning if some loans have terms that the strikes' incentive ignores, and else nothing.

    Args:
        tape: The loans, as ``read_tape`` gives them.
    """
    rows = tape.filter(["amortisation_months", "interest_only_months"]).notna().any(axis=1)
    return [
        f"loans, rows {listed(tape.index[rows])}: a balloon or a period of interest only is in the "
        "cash flows, but left out of the gain from refinancing, which is then too small. Where "
        "little is repaid before maturity, give the loan as a bullet."
    ] * bool(rows.any())
