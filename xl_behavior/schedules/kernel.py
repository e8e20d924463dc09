"""The walk through contracts, one month at a time, with the paths in the inner loop.

It also runs as plain Python, so that a few loans need not wait for Numba.
"""

import math

import numpy as np

from xl_behavior.compiling import kernel, part
from xl_behavior.schedules.terms import (
    EARNING,
    ENDED_MARGIN,
    INTEREST,
    LATER_EARNING,
    MARGIN,
    MOVED,
    NEVER,
    OPTION,
    PREPAID,
    SCHEDULED,
    UNFIXED,
    Calendars,
    Contracts,
    Paths,
    States,
    Sums,
)

CACHED_CONTRACTS = 256
"""So many go through all their months together, while they are in the processor's cache."""
_FAST_MATH = {"contract", "arcp", "nsz"}
"""The bounds of a rate may be infinite, so only this much is safe."""


@kernel(fastmath=_FAST_MATH)
def advance(
    first_month: int,
    last_month: int,
    pays: bool,
    contracts: Contracts,
    states: States,
    calendars: Calendars,
    paths: Paths,
    sums: Sums,
) -> None:
    """Walk through some calendar months. Unless it ``pays``, only the rates are reset."""
    for low in range(0, len(contracts), CACHED_CONTRACTS):
        rows = slice(low, low + CACHED_CONTRACTS)
        some, own, calls = contracts[rows], states[rows], paths.call_days[rows]
        floats = some["first_reset"].max() > 0
        for month in range(first_month, min(last_month, some["last_month"].max()) + 1):
            if floats:
                _reset(month, some, own, calendars, paths, sums)
            if pays:
                _pay(month, some, own, calls, calendars, paths, sums)


@part(fastmath=_FAST_MATH)
def _reset(
    month: int,
    contracts: np.ndarray,
    states: np.ndarray,
    calendars: Calendars,
    paths: Paths,
    sums: Sums,
) -> None:
    """Set each rate that is due before the next payment, and work the instalment out again.

    Interest up to a reset is carried to the payment. But for its margin, it earns the index
    until then, so that a floater is worth par on any dates.
    """
    days, _, month_ends, reset_days, fixing_rows = calendars
    fixings, volatilities = paths.fixings, paths.volatility
    amounts, stride, weights, earnings = sums
    for i in range(len(contracts)):
        c = contracts[i]
        while c["next_month"] != NEVER:
            place, pay_day = c["next_reset"], days[c["calendar"], c["next_month"]]
            day, number, years = reset_days[place], place - c["first_reset"], 0.0
            if day >= pay_day or day > month_ends[month]:
                break
            if day > c["since"]:
                years = (day - c["since"]) / c["days_a_year"]
                c["since"], c["years"] = day, (pay_day - day) / c["days_a_year"]
            on_margin = c["carried_margin"]
            c["carried_margin"] += years * (c["later_margin"] if number else c["margin"])
            next_due = max(c["next_month"], c["amortises_from"])
            payments = (c["amortises_until"] - next_due) / c["step"] + 1
            last_day = reset_days[place - 1] if number else 0
            root = abs(c["index_beta"]) * math.sqrt(day / 365)
            step_root = abs(c["index_beta"]) * math.sqrt((day - last_day) / 365)
            slot = c["reset_slot"] + (number * stride if earnings else 0)
            for s in range(states.shape[1]):
                state, weight = states[i, s], weights[min(day, len(weights) - 1), s]
                owed, old = state["owed"], state["rate"]
                bare = state["carried"] - owed * on_margin
                state["carried"] += (bare * state["fixing"] + owed * old) * years
                state["carried_option"] += owed * state["option_rate"] * years
                state["fixing"] = fixings[fixing_rows[place], s]
                plain = state["fixing"] + c["later_margin"]
                rate = expected_within(plain, c["floor"], c["cap"], volatilities[s] * root)
                if c["periodic_cap"] < 1:
                    lowest, highest = old - c["periodic_cap"], old + c["periodic_cap"]
                    rate = expected_within(rate, lowest, highest, volatilities[s] * step_root)
                added = rate - plain
                if c["option_only"]:
                    rate = added = abs(added)
                state["rate"], state["option_rate"] = rate, added
                if c["level"]:
                    state["instalment"] = owed / annuity(rate * c["step"] / 12, payments)
                if not number:
                    amounts[slot, MOVED, s] += weight * owed
                    bare = state["carried"] - owed * c["carried_margin"]
                    amounts[slot, UNFIXED, s] += weight * bare
                if earnings:
                    earning, before = (
                        weight * owed * c["earns"],
                        old if number else c["later_margin"],
                    )
                    amounts[slot, EARNING, s] += earning * (before - old)
                    amounts[slot, LATER_EARNING, s] += earning * (rate - before)
            c["next_reset"] += 1


@part(fastmath=_FAST_MATH)
def _pay(
    month: int,
    contracts: np.ndarray,
    states: np.ndarray,
    call_days: np.ndarray,
    calendars: Calendars,
    paths: Paths,
    sums: Sums,
) -> None:
    """Interest and scheduled principal are paid, and then the SMM of the rest.

    A period of several months takes the speeds of them all, and a short first one its share.
    """
    days, periods = calendars.days[:, month], calendars.years
    smm, payoffs, prorated = paths.smm, paths.payoffs, paths.prorated
    amounts, stride, weights, earnings = sums
    speeds, earliest = smm[min(month, len(smm) - 1)], int(calendars.month_ends[0] == 0)
    for i in range(len(contracts)):
        c = contracts[i]
        if c["next_month"] != month:
            continue
        calendar, group, step, years = c["calendar"], c["group"], c["step"], c["years"]
        day, first, last = days[calendar], month == c["first_month"], month == c["last_month"]
        floating, amortises = c["next_reset"] > c["first_reset"], month >= c["amortises_from"]
        margin = c["later_margin"] if floating else c["margin"]
        split = periods[calendar, month] if c["exact_split"] else step / 12
        split, slot = split if c["level"] else 0.0, c["payment_slot"] + month * stride
        for s in range(states.shape[1]):
            state, weight = states[i, s], weights[min(day, len(weights) - 1), s]
            owed, rate, instalment = state["owed"], state["rate"], state["instalment"]
            due = min(max(instalment - owed * rate * split, 0.0), owed) if amortises else 0.0
            due, speed = owed if last else due, speeds[s, group]
            if first or step > 1:
                kept, count = 1.0, min(step, month + 1 - earliest)
                for back in range(count):
                    kept *= 1 - smm[min(month - back, len(smm) - 1), s, group]
                speed = 1 - (kept ** (c["first_span"] / count) if first and prorated else kept)
            if len(call_days) and day >= call_days[i, s]:
                speed = 1.0
            prepaid = (owed - due) * speed
            state["exposure"], state["owed"] = owed - due, owed - due - prepaid
            if c["shortens"]:
                speed = payoffs[month, s, group] if len(payoffs) else 0.0
            state["instalment"] = instalment * (1 - speed)
            interest, on_margin = owed * rate * years, owed * margin * years
            if floating:
                bare = state["carried"] - owed * c["carried_margin"]
                interest += state["carried"] + bare * state["fixing"] * years
                on_margin += owed * c["carried_margin"]
                on_options = state["carried_option"] + owed * state["option_rate"] * years
                state["carried"] = state["carried_option"] = 0.0
                amounts[slot, OPTION, s] += weight * on_options
                amounts[slot, MOVED, s] -= weight * (due + prepaid)
                amounts[slot, UNFIXED, s] -= weight * (interest - on_margin)
            amounts[slot, SCHEDULED, s] += weight * due
            amounts[slot, PREPAID, s] += weight * prepaid
            amounts[slot, INTEREST, s] += weight * interest
            amounts[slot, MARGIN, s] += weight * on_margin
            if earnings:
                ended = weight * (due + prepaid) * c["earns"]
                amounts[slot, LATER_EARNING if floating else EARNING, s] -= ended * (rate - margin)
                amounts[slot, ENDED_MARGIN, s] += ended * margin
        c["since"], c["carried_margin"] = day, 0.0
        c["next_month"] = NEVER if last else month + step
        c["years"] = 0.0 if last else periods[calendar, month + step]


@part(fastmath=_FAST_MATH)
def annuity(rate: float, payments: float) -> float:
    """The value of 1 at the end of each period, at a rate for the period."""
    if abs(rate) < 1e-12:
        return payments
    return -math.expm1(-payments * math.log1p(max(rate, -0.5))) / rate


@part(fastmath=_FAST_MATH)
def expected_within(mean: float, lowest: float, highest: float, deviation: float) -> float:
    """The mean of a normal variable that is held within two bounds."""
    held = min(max(mean, lowest), highest)
    return held + time_value(mean - lowest, deviation) - time_value(mean - highest, deviation)


@part(fastmath=_FAST_MATH)
def time_value(distance: float, deviation: float) -> float:
    """Bachelier's value of an option at a distance from its strike, beyond its intrinsic value."""
    if not abs(distance) < 7 * deviation:
        return 0.0
    z = abs(distance) / deviation
    density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return deviation * (density - z * math.erfc(z / math.sqrt(2)) / 2)
