"""The kernel's payments for plain loans after their first, on several loans at once.

Most months of a large book are those of monthly loans at a fixed rate. With none of the other
terms in the loop, the processor works on such loans side by side, over ten times as fast.
"""

import numpy as np

from xl_behavior.compiling import Floats3, kernel, part
from xl_behavior.schedules.terms import (
    EARNING,
    ENDED_MARGIN,
    INTEREST,
    MARGIN,
    PREPAID,
    SCHEDULED,
    Calendars,
    Contracts,
    States,
    Sums,
)


@part(inline="always", fastmath=True)
def _due(
    month: int, owed: float, instalment: float, split: float, begins: float, ends: float
) -> float:
    due = (instalment - owed * split) * (month >= begins)
    return min(max(due, owed * (month >= ends)), owed)


@kernel(fastmath=True)
def advance_steadily(
    first_month: int,
    last_month: int,
    contracts: Contracts,
    states: States,
    calendars: Calendars,
    smm: Floats3,
    sums: Sums,
) -> None:
    """Contracts come in runs with one calendar and bin, and within a run by their last month."""
    amounts, stride, weights, earnings = sums
    owed, instalment = states["owed"].T.copy(), states["instalment"].T.copy()
    rate, margin = states["rate"][:, 0].copy(), contracts["margin"].copy()
    split, groups = rate * contracts["level"] / 12, contracts["group"].copy()
    begins, ends = contracts["amortises_from"] * 1.0, contracts["last_month"] * 1.0
    slots, speed = contracts["payment_slot"].copy(), np.empty(len(contracts))
    runs = slots if stride else contracts["calendar"].copy()
    highs = np.append(np.flatnonzero(runs[1:] != runs[:-1]) + 1, len(runs))
    lows, own = np.append(0, highs[:-1]), np.zeros((3, len(owed), 0 if stride else len(runs)))
    for month in range(first_month, last_month + 1):
        for run in range(len(lows)):
            while lows[run] < highs[run] and ends[lows[run]] < month:
                lows[run] += 1
            if lows[run] == highs[run]:
                continue
            # Unsigned places spare the loops below a check, which would keep them to one loan.
            low, high, slot = np.uint64(lows[run]), np.uint64(highs[run]), slots[lows[run]] + month
            calendar, row = contracts[lows[run]]["calendar"], min(month, len(smm) - 1)
            day, years = calendars.days[calendar, month], calendars.years[calendar, month]
            for s in range(len(owed)):
                for i in range(low, high):
                    speed[i] = smm[row, s, groups[i]]
                if not stride:
                    weight = weights[min(day, len(weights) - 1), s]
                    for i in range(low, high):
                        due = _due(
                            month, owed[s, i], instalment[s, i], split[i], begins[i], ends[i]
                        )
                        own[0, s, i] += weight * due
                        own[1, s, i] += weight * (owed[s, i] - due) * speed[i]
                        own[2, s, i] += weight * owed[s, i] * years
                scheduled = prepaid = interest = on_margin = ended = ended_margin = 0.0
                for i in range(low, high):
                    opening = owed[s, i]
                    due = _due(month, opening, instalment[s, i], split[i], begins[i], ends[i])
                    early = (opening - due) * speed[i]
                    scheduled += due
                    prepaid += early
                    interest += opening * rate[i]
                    on_margin += opening * margin[i]
                    ended += (due + early) * (rate[i] - margin[i])
                    ended_margin += (due + early) * margin[i]
                    owed[s, i] = opening - due - early
                    instalment[s, i] *= 1 - speed[i]
                if stride:
                    amounts[slot, SCHEDULED, s] += scheduled
                    amounts[slot, PREPAID, s] += prepaid
                    amounts[slot, INTEREST, s] += interest * years
                    amounts[slot, MARGIN, s] += on_margin * years
                if earnings:
                    earns = contracts[lows[run]]["earns"]
                    amounts[slot, EARNING, s] -= ended * earns
                    amounts[slot, ENDED_MARGIN, s] += ended_margin * earns
    for s in range(len(owed)):
        for i in range(own.shape[2]):
            amounts[slots[i], SCHEDULED, s] += own[0, s, i]
            amounts[slots[i], PREPAID, s] += own[1, s, i]
            amounts[slots[i], INTEREST, s] += own[2, s, i] * rate[i]
            amounts[slots[i], MARGIN, s] += own[2, s, i] * margin[i]
