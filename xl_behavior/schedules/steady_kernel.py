"""The kernel's payments for plain loans after their first, on several loans at once.

Most months of a large book are those of monthly loans at a fixed rate. With none of the other
terms in the loop, the processor works on such loans side by side, over ten times as fast.
"""

import numba
import numpy as np

from xl_behavior.arrays import FloatArray
from xl_behavior.schedules.terms import INTEREST, MARGIN, PREPAID, SCHEDULED

_OPTIONS = {"cache": True, "fastmath": True, "error_model": "numpy", "nogil": True}


@numba.njit(**_OPTIONS)
def _pay(
    month: float,
    owed: FloatArray,
    instalment: FloatArray,
    speed: FloatArray,
    rate: FloatArray,
    margin: FloatArray,
    split: FloatArray,
    begins: FloatArray,
    ends: FloatArray,
) -> tuple[float, float, float, float]:
    """Scheduled principal, prepayment, and a year's interest and margin."""
    scheduled, prepaid, interest, on_margin = 0.0, 0.0, 0.0, 0.0
    for i in range(len(owed)):
        opening = owed[i]
        due = (instalment[i] - opening * split[i]) * (month >= begins[i])
        due = min(max(due, opening * (month >= ends[i])), opening)
        early = (opening - due) * speed[i]
        scheduled += due
        prepaid += early
        interest += opening * rate[i]
        on_margin += opening * margin[i]
        owed[i] = opening - due - early
        instalment[i] *= 1 - speed[i]
    return scheduled, prepaid, interest, on_margin


@numba.njit(**_OPTIONS)
def advance_steadily(
    first_month: int,
    last_month: int,
    contracts: np.ndarray,
    states: np.ndarray,
    periods: FloatArray,
    smm: FloatArray,
    amounts: FloatArray,
) -> None:
    """Contracts come in runs that share their slots, and within a run by their last month."""
    owed, instalment = states["owed"].T.copy(), states["instalment"].T.copy()
    rate, margin = states["rate"][:, 0].copy(), contracts["margin"].copy()
    split, groups = rate * contracts["level"] / 12, contracts["group"].copy()
    begins, ends = contracts["amortises_from"] * 1.0, contracts["last_month"] * 1.0
    slots, speed = contracts["payment_slot"].copy(), np.empty(len(contracts))
    highs = np.append(np.flatnonzero(slots[1:] != slots[:-1]) + 1, len(slots))
    lows = np.append(0, highs[:-1])
    for month in range(first_month, last_month + 1):
        for run in range(len(lows)):
            while lows[run] < highs[run] and ends[lows[run]] < month:
                lows[run] += 1
            if lows[run] == highs[run]:
                continue
            part, slot = slice(lows[run], highs[run]), slots[lows[run]] + month
            years, own = periods[contracts[lows[run]]["calendar"], month], groups[part]
            terms = (rate[part], margin[part], split[part], begins[part], ends[part])
            for s in range(len(owed)):
                speeds = smm[min(month, len(smm) - 1), s]
                for i in range(len(own)):
                    speed[i] = speeds[own[i]]
                paid = _pay(month, owed[s, part], instalment[s, part], speed, *terms)
                amounts[slot, SCHEDULED, s] += paid[0]
                amounts[slot, PREPAID, s] += paid[1]
                amounts[slot, INTEREST, s] += paid[2] * years
                amounts[slot, MARGIN, s] += paid[3] * years
