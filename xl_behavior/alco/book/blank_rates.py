"""What blanks mean in a position's rate: its type, its resets, and its floors, caps and calls."""

from collections.abc import Mapping

import numpy as np

from xl_behavior import limits
from xl_behavior.alco.book import columns
from xl_behavior.alco.book.arrays import Settling, filled, given, only
from xl_behavior.alco.book.contradictions import LONGEST_DAYS
from xl_behavior.alco.book.parameters import Declaration
from xl_behavior.arrays import BoolArray
from xl_behavior.schedules.timeline import YEAR_DAYS

MONTH_DAYS = YEAR_DAYS / 12
RESET_TERMS = ["floor", "cap", "periodic_cap"]


def settle_rates(
    frame: Settling, pooled: BoolArray, models: Mapping[str, Declaration]
) -> list[str]:
    warnings = _doubts(frame, pooled)
    _settle_types(frame, pooled, models)
    return [*warnings, *_settle_resets(frame, pooled), *_settle_options(frame)]


def _doubts(frame: Settling, pooled: BoolArray) -> list[str]:
    """What would take a long position out of rate risk, and so make the risk look smaller."""
    kind, long = frame["rate_type"], frame["maturity_day"] > YEAR_DAYS
    long &= ~frame["side"].isin([*columns.UNRATED, *columns.OPTIONS]) & (frame["balance"] > 0)
    doubts = {
        "a position with over a year to run has no rate, so it is left out of rate risk. Give its "
        "rate, or the rate type None.": long & (kind == "") & np.isnan(frame["rate"]),
        "a fixed rate has a next reset that is not after the as-of date, so it reprices overnight. "
        "Clear the date if the rate is fixed until maturity.": (kind == columns.FIXED)
        & (frame["next_reset_day"] <= 0)
        & ~pooled,
        "a fixed rate names an index and has no next reset, so it stays until maturity. Give the "
        "end of the fixed period, or clear the index.": long
        & (kind == columns.FIXED)
        & (frame["index"] != "")
        & np.isnan(frame["next_reset_day"]),
        "a floating rate's next reset is over a year after maturity, so it never resets. Check "
        "the two dates.": long
        & (kind == columns.FLOATING)
        & (frame["next_reset_day"] > frame["maturity_day"] + YEAR_DAYS + 7),
    }
    if (frame["day_count"] != "").any():
        accrued = frame["product"].isin(
            [p for p in frame["product"].words if "accrued" in p.lower()]
        )
        twice = (
            "accrued interest has a rate, and the coupons with a day count hold it too. Give it "
            "the rate type None, so that it counts once."
        )
        doubts[twice] = (
            accrued & (kind != columns.NO_RATE) & given(frame["rate"]) & given(frame["maturity"])
        )
    return frame.named(doubts)


def _settle_types(frame: Settling, pooled: BoolArray, models: Mapping[str, Declaration]) -> None:
    kind, option = frame["rate_type"], frame["side"].isin(columns.OPTIONS)
    unrated, has_reset = frame["side"].isin(columns.UNRATED), given(frame["next_reset_day"])
    blank, pays = (kind == "") & ~unrated & ~option, filled(frame["rate"], 0) != 0
    silent = blank & ~pooled & (np.isnan(frame["rate"]) | (frame["undated"] & ~pays))
    frame.note(silent, "Left out of rate risk for lack of a rate")
    frame.note(
        blank & ~silent,
        "Took a blank rate type as Floating with a next reset or an index, or if it pays interest "
        "on demand, as Administered if such a deposit has a model, and else as Fixed",
    )
    undated = np.isnan(frame["maturity_day"])
    floats = has_reset | (frame["index"] != "") | (undated & pays & ~frame["overdue"])
    kind = kind.mask(blank, columns.FIXED).mask((blank & floats) | option, columns.FLOATING)
    kind = kind.mask(blank & pooled & pays & (frame["index"] == ""), columns.ADMINISTERED)
    kind = kind.mask(silent | unrated, columns.NO_RATE)
    kind = kind.mask((kind == columns.NO_RATE) & pooled, columns.FIXED)
    stays = (kind == columns.FIXED) & undated & (pooled | frame["overdue"] | ~has_reset)
    endless = stays & frame["undated"] & ~pooled & ~frame["overdue"]
    frame["rate_type"] = kind.mask(endless, columns.NO_RATE)
    frame["keeps_rate"] = stays | (frame["status"] == columns.NON_PERFORMING)
    kept = "Kept a fixed rate without a maturity, whatever rates do"
    frame.note(stays & pays & ~endless & ~pooled, kept)
    pricing = {
        model.rate_type: name
        for name, model in models.items()
        if model.rate_type and not model.stands_in_for
    }
    own = frame["model"].isin([name for name, model in models.items() if model.sets_rate])
    frame["pricing"] = frame["rate_type"].map(lambda word: pricing.get(word, "")).mask(own, "")


def _settle_resets(frame: Settling, pooled: BoolArray) -> list[str]:
    """When each rate is first set, and for how long what replaces it is fixed."""
    kind, rate, dated = frame["rate_type"], frame["rate"], given(frame["maturity_day"])
    floats = kind.isin([columns.FLOATING, columns.ADMINISTERED])
    typed = only(~frame["keeps_rate"] | pooled, frame["next_reset_day"])
    fresh = floats & np.isnan(typed) & ((frame["origination_day"] == 0) | np.isnan(rate))
    today = dated & (fresh | (typed == 0))
    overnight = (kind == columns.FLOATING) & ~(typed > 0) & ~today
    frame.note(overnight, "Repriced overnight for lack of a future reset date")
    reset = np.clip(np.where(floats, filled(typed, 1), typed), 1, LONGEST_DAYS)
    reset = np.where(today, 0, reset)
    end = filled(filled(frame["maturity_day"], only(frame["undated"], reset)), 1)
    frame["end_day"], frame["reset_day"] = (
        end.astype(np.int64),
        np.fmin(reset, end).astype(np.int64),
    )
    frame["resets"] = (frame["reset_day"] < frame["end_day"]) & (kind != columns.NO_RATE)
    frame["dated_reset"] = today | (typed > 0)
    start = filled(only(dated & ~floats, frame["origination_day"]), 0)
    term = np.clip(np.round((frame["reset_day"] - start) / MONTH_DAYS), 1, limits.MONTHS)
    term = np.where(today, filled(frame["payment_months"], 1), term)
    frame["renewal_months"] = filled(frame["reset_months"], term).astype(np.int64)
    # A floating rate that waits longer than its period, or than a year, is in a fixed period.
    waits = frame["reset_day"] > np.fmin(frame["reset_months"], 12) * MONTH_DAYS + 7
    derivative = frame["side"].isin([*columns.SWAP_LEGS, *columns.OPTIONS])
    blank = np.isnan(frame["margin"]) & (frame["balance"] > 0)
    fixed_period = frame["fixed_period"] = frame["resets"] & (~floats | waits)
    frame.note(blank & frame["side"].isin(columns.SWAP_LEGS), "Took the margin of a swap leg as 0")
    frame.put(blank & (derivative | np.isnan(rate)), margin=0.0)
    implied = blank & ~derivative & frame["resets"] & given(rate)
    frame.note(implied & ~fixed_period, "Took a floating rate less today's index as its margin")
    doubts = {
        "a fixed period has no margin, so the rate after it is taken as the index alone. Give "
        "the column Margin.": implied & fixed_period,
        "a rate stands on its floor or cap and has no margin, so the margin is taken as if it did "
        "not. Give the column Margin.": implied
        & ~fixed_period
        & ((rate == frame["floor"]) | (rate == frame["cap"])),
        "a fixed rate is below the floor that holds after its reset. Check the floor and its "
        "unit.": frame["resets"] & ~floats & (rate < frame["floor"] - 1e-9),
    }
    return frame.named(doubts)


def _settle_options(frame: Settling) -> list[str]:
    fixed = frame["rate_type"].isin([columns.FIXED, columns.NO_RATE]) & ~frame["resets"]
    fixed &= ~(frame["undated"] & given(frame["next_reset_day"]))
    bounded = np.any([given(frame[name]) for name in RESET_TERMS], axis=0)
    idle = fixed & (bounded | (frame["index"] != ""))
    frame.note(idle, "Did not use the index, floor or caps of a rate that never resets")
    frame.put(idle, **dict.fromkeys(RESET_TERMS, np.nan), index="")
    managed = (frame["rate_type"] == columns.ADMINISTERED) & (frame["index"] != "")
    frame.put(managed, rate_type=columns.FLOATING, pricing="")
    frame.note(managed, "Took an administered rate that names an index as Floating")
    frame["floor"], frame["cap"] = filled(frame["floor"], -np.inf), filled(frame["cap"], np.inf)
    payoff = np.abs(np.clip(frame["rate"], frame["floor"], frame["cap"]) - frame["rate"])
    frame.put(frame["side"].isin(columns.OPTIONS), rate=payoff)
    frame["rate"], day = filled(frame["rate"], 0.0), frame["call_date_day"]
    frame.note(given(day) & np.isnan(frame["call_price"]), "Took a blank call price as 100")
    frame.note(given(day) & (frame["call_style"] == ""), "Took a blank call style as Bermudan")
    lapsed = (frame["call_style"] == columns.EUROPEAN) & (day <= 0)
    frame.note(lapsed, "Left out a European call whose date has passed")
    frame["call_date_day"] = only(~lapsed & (day < frame["maturity_day"]), day)
    frame["call_price"] = filled(frame["call_price"], 100.0)
    periodic = "a periodic cap is left out, as the position has no maturity. Give it one."
    return frame.named({periodic: given(frame["periodic_cap"]) & np.isnan(frame["maturity_day"])})
