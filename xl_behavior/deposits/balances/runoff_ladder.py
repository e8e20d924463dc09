"""The run-off profile: when today's balance leaves, for the cash-flow ladder."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.deposits.balances.horizons import Horizon
from xl_behavior.errors import InputError

__all__ = ["runoff_profile"]


def runoff_profile(
    balance: float, runoff: Mapping[str, float] | Mapping[Horizon, float], core_months: int = 60
) -> pd.DataFrame:
    """Outflows that sum to the balance: one row for each horizon in days, and for each month.

    The volatile part leaves along the run-off's running maximum, in a straight line between
    horizons. The rest is core.

    Args:
        balance: Today's amount.
        runoff: The share gone by each horizon. A NaN is passed over.
        core_months: The core leaves in equal parts at the end of months 1 to this one.
    """
    if not 1 <= core_months <= limits.MONTHS:
        raise InputError(f"core_months: found {core_months}. Give 1 to {limits.MONTHS:,}.")
    curve = {Horizon.parse(h): share for h, share in runoff.items() if not np.isnan(share)}
    if not curve or not all(0 <= share <= 1 for share in curve.values()):
        raise InputError("runoff: give a share from 0 to 1 for at least one horizon.")
    known = sorted(curve, key=lambda horizon: horizon.years)
    last_month = max(core_months, *(horizon.months for horizon in known))
    steps = {*known, *(Horizon(months=month) for month in range(1, last_month + 1))}
    horizons = sorted(steps, key=lambda horizon: (horizon.years, horizon.days))
    years = np.array([horizon.years for horizon in horizons])
    rising = np.maximum.accumulate([0, *(curve[horizon] for horizon in known)])
    volatile = balance * np.interp(years, [0, *(horizon.years for horizon in known)], rising)
    months_gone = np.maximum.accumulate([horizon.months for horizon in horizons])
    core = (balance - volatile[-1]) * np.minimum(months_gone / core_months, 1)
    return pd.DataFrame(
        {
            "Horizon": list(map(str, horizons)),
            "Years": years,
            "Volatile": np.diff(volatile, prepend=0),
            "Core": np.diff(core, prepend=0),
            "Outflow": np.diff(volatile + core, prepend=0),
            "Remaining": np.maximum(balance - volatile - core, 0),
        }
    )
