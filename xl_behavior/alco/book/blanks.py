"""What each blank and oddity in the positions is taken to mean. The table's notes record it."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book import columns
from xl_behavior.alco.book.contradictions import (
    INTEREST_ALONE,
    LEAST_PRICE,
    LONGEST_DAYS,
    has_instalments,
    period_interest,
)
from xl_behavior.alco.book.faults import rows_named
from xl_behavior.alco.book.parameters import LIMIT, NO_MATURITY, Declaration, needing
from xl_behavior.errors import listed
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline
from xl_behavior.tables import Table

MONTH_DAYS = YEAR_DAYS / 12
_RESET_TERMS = ["floor", "cap", "periodic_cap"]


def blank_zeros(table: Table, frame: pd.DataFrame) -> None:
    """A core system writes 0 for none. That is taken so where 0 can mean nothing else."""
    below_rate = (frame["rate"] > 0) & ~frame["side"].isin(columns.OPTIONS)
    for name, telling in (("payment_months", True), ("reset_months", True), ("cap", below_rate)):
        rows = (frame[name] == 0) & telling
        frame[name] = frame[name].mask(rows)
        _note(table, rows, f"Took 0 under {name.replace('_', ' ')} as blank")


def turn_overdrawn(table: Table, frame: pd.DataFrame, dates_known: pd.Series) -> None:
    """An overdrawn account is an asset, and a card in credit a liability, both on demand.

    A negative amount without a rate stays where it is, as an allowance does. Where most of a side
    is negative, that is a ledger's sign and not an overdraft, and is left to be refused.
    """
    side, negative = frame["side"], frame["balance"] < 0
    by_side = negative.groupby(side)
    signed = (by_side.transform("mean") > 0.5) & (by_side.transform("sum") > 1)
    signed &= frame["balance"].groupby(side).transform("sum") < 0
    own = negative & ~signed & dates_known & side.isin([columns.ASSET, columns.LIABILITY])
    unrated = (
        frame["rate"].isna() & frame["maturity"].isna() & (frame["model"] == columns.CONTRACTUAL)
    )
    frame["contra"] = own & unrated & (side == columns.ASSET) & frame["limit"].isna()
    rows = own & ~frame["contra"] & (frame["maturity"].isna() | frame["limit"].notna())
    if not rows.any():
        return
    frame.loc[rows, "side"] = np.where(
        side[rows] == columns.ASSET, columns.LIABILITY, columns.ASSET
    )
    frame.loc[rows, "balance"] *= -1
    frame.loc[rows, ["model", "amortisation"]] = [columns.CONTRACTUAL, columns.ON_DEMAND]
    frame.loc[rows, ["buffer_class", "lcr_class", "status"]] = ""
    frame.loc[rows, ["maturity", "next_reset"]] = pd.NaT
    cleared = ["limit", "maturity_day", "next_reset_day", "payment", "pledged", "insured"]
    frame.loc[rows, [*cleared, "market_value", "book_value"]] = np.nan
    frame.loc[rows & (frame["rate_type"] == columns.ADMINISTERED), "rate_type"] = columns.FLOATING
    _note(table, rows, "Took a negative balance as on demand on the other side, at its own rate")


def settle(
    table: Table, frame: pd.DataFrame, models: Mapping[str, Declaration], as_of: dt.date
) -> list[str]:
    """Fill in the frame, and return the warnings."""
    draws = frame["model"].isin(needing(models, LIMIT))
    warnings = [*_settle_amounts(table, frame, draws), *_settle_maturities(table, frame, draws)]
    _settle_status(table, frame)
    pooled = frame["model"].isin(needing(models, NO_MATURITY))
    warnings += _doubts_on_rates(table, frame, pooled)
    _settle_rate_types(table, frame, pooled, models)
    warnings += [*_settle_resets(table, frame, pooled), *_settle_options(table, frame, pooled)]
    _settle_classes(table, frame, pooled)
    _settle_liquidity(frame, draws)
    warnings += _settle_exchanges(table, frame)
    _add_schedule(frame, as_of)
    return warnings


def _note(table: Table, rows: pd.Series, text: str) -> None:
    if rows.any():
        first = rows.index[rows]
        more = f" and {len(first) - 5:,} more" * (len(first) > 5)
        places = (
            rows_named(table, first) if table.file_starts else f"rows {listed(first[:5])}{more}"
        )
        table.note(f"{text}: {places}.")
        table.noted_rows[text] = first


def _warn(table: Table, doubts: Mapping[str, pd.Series]) -> list[str]:
    return [
        f"{rows_named(table, rows.index[rows])}: {text}"
        for text, rows in doubts.items()
        if rows.any()
    ]


def _settle_amounts(table: Table, frame: pd.DataFrame, draws: pd.Series) -> list[str]:
    line = frame["side"] == columns.FUNDING_LINE
    off_balance = line | (frame["side"] == columns.COMMITMENT)
    frame["limit"] = frame["limit"].mask(off_balance & frame["limit"].isna(), frame["balance"])
    frame["balance"] = frame["balance"].mask(off_balance, 0.0).fillna(0.0)
    lends = frame["side"].isin([columns.ASSET, columns.COMMITMENT])
    room = (frame["limit"] - frame["balance"]).where(lends).fillna(0.0)
    _note(table, room < 0, "Took nothing as undrawn where the balance is over the limit")
    frame["undrawn"] = room.clip(lower=0).mask(frame["status"] == columns.NON_PERFORMING, 0.0)
    frame["available"] = frame["limit"].where(line).fillna(0.0)
    _note(table, line & frame["days_to_draw"].isna(), "Took a funding line to pay out in one day")
    frame["days_to_draw"] = frame["days_to_draw"].fillna(1.0)
    frame["market_value"] = frame["market_value"].fillna(frame["balance"])
    derivative = frame["side"].isin([*columns.SWAP_LEGS, *columns.OPTIONS])
    booked = frame["book_value"] > 0
    _note(table, booked & derivative, "Did not use the book value of a swap, cap or floor")
    frame["book_value"] = frame["book_value"].mask(derivative | off_balance)
    _note(
        table, (frame["book_value"] == 0) & (frame["balance"] > 0), "Took a book value of 0 as par"
    )
    frame["book_value"] = frame["book_value"].replace(0.0, np.nan).fillna(frame["balance"])
    idle = (
        "an undrawn limit has no model of drawings, so no stress draws on it. Give it a model "
        "such as Drawdown."
    )
    booked_at, priced_at = (
        frame[name] / frame["balance"].where(frame["balance"] > 0)
        for name in ("book_value", "market_value")
    )
    earns = (frame["rate"] > 0) & (frame["status"] != columns.NON_PERFORMING)
    in_buffer = (frame["buffer_class"] != "") & (priced_at > 0)
    doubts = {
        idle: (frame["undrawn"] > 0) & ~draws,
        "the book value is under half the balance, and the difference counts as income. If it is "
        "a price, give the amount.": earns & (booked_at < 0.5) & frame["maturity"].notna(),
        "the market value is far from the balance, and is what the buffer counts. Give both as "
        "amounts, in one unit.": in_buffer & ~priced_at.between(LEAST_PRICE, 2),
    }
    return _warn(table, doubts)


def _settle_maturities(table: Table, frame: pd.DataFrame, draws: pd.Series) -> list[str]:
    far, overdue = frame["maturity_day"] > LONGEST_DAYS, frame["maturity_day"] <= 0
    _note(table, far, "Took a maturity more than 99 years away as none")
    shaped = (frame["amortisation"] == "") & has_instalments(frame) & ~overdue
    _note(
        table, shaped, "Took a blank amortisation as Annuity, as other terms speak of instalments"
    )
    frame["maturity_day"] = frame["maturity_day"].mask(far | overdue)
    frame["overdue"] = overdue
    frame["model"] = frame["model"].mask(overdue & ~draws, columns.CONTRACTUAL)
    dated = frame["maturity_day"].notna()
    given = frame["amortisation"].mask(overdue, "").mask(shaped, columns.ANNUITY)
    at_call = (frame["side"] == columns.LIABILITY) | (frame["buffer_class"] == "Cash")
    _note(table, dated & (given == ""), "Took a blank amortisation as Bullet")
    given = given.mask(~dated & (given == columns.BULLET), "")
    given = given.mask((given == "") & dated, columns.BULLET)
    frame["amortisation"] = given.mask((given == "") & at_call, columns.ON_DEMAND).replace(
        "", columns.UNDATED
    )
    frame["undated"] = frame["amortisation"] == columns.UNDATED
    ended = overdue & frame["side"].isin(
        [*columns.SWAP_LEGS, *columns.OPTIONS, columns.FUNDING_LINE]
    )
    frame.loc[ended, ["balance", "book_value", "available"]] = 0.0
    amortises = frame["amortisation"].isin([columns.LINEAR, columns.ANNUITY])
    of_interest = frame["payment"] <= INTEREST_ALONE * period_interest(frame)
    unused = (
        ~amortises
        | (frame["payment"] == 0)
        | (of_interest & (frame["interest_only_until_day"] > 0))
    )
    _note(table, unused & (frame["payment"] > 0), "Did not use a payment that holds no instalment")
    _note(table, amortises & (frame["payment"] == 0), "Worked the instalment out where it was 0")
    frame["payment"] = frame["payment"].mask(unused)
    past = (
        "the maturity is not after the as-of date. Such a liability leaves overnight, such an "
        "asset never comes back, such a swap is left out, and a fixed rate stays. Check the dates."
    )
    periods = frame["maturity_day"] // (MONTH_DAYS * frame["payment_months"].fillna(1))
    periods -= frame["interest_only_until_day"].clip(lower=0).fillna(0) // (
        MONTH_DAYS * frame["payment_months"].fillna(1)
    )
    principal = frame["payment"] - period_interest(frame) * (
        frame["amortisation"] == columns.ANNUITY
    )
    early = (
        "the payment repays the balance in under a third of the time to maturity. Check that it "
        "is that of one period, in the unit of the balance."
    )
    soon = (principal * periods > 3 * frame["balance"]) & (frame["balance"] > 0) & (periods > 1)
    return _warn(table, {past: overdue, early: soon})


def _settle_status(table: Table, frame: pd.DataFrame) -> None:
    """A non-performing loan is its principal alone, on its contract's dates."""
    if (rows := frame["status"] == columns.NON_PERFORMING).any():
        _note(table, rows, "Took a non-performing loan to earn, prepay and draw nothing")
        rated = rows & (frame["rate"].notna() | (frame["rate_type"] == columns.FLOATING))
        frame.loc[rated, ["rate_type", "rate", "margin"]] = [columns.FIXED, 0.0, 0.0]
        frame.loc[rows, ["model", "buffer_class", "index"]] = [columns.CONTRACTUAL, "", ""]
        frame.loc[rows, [*_RESET_TERMS, "next_reset_day", "call_date_day", "payment"]] = np.nan


def _doubts_on_rates(table: Table, frame: pd.DataFrame, pooled: pd.Series) -> list[str]:
    """What would take a long position out of rate risk, and so make the risk look smaller."""
    kind, long = frame["rate_type"], frame["maturity_day"] > YEAR_DAYS
    long &= ~frame["side"].isin([*columns.UNRATED, *columns.OPTIONS]) & (frame["balance"] > 0)
    doubts = {
        "a position with over a year to run has no rate, so it is left out of rate risk. Give its "
        "rate, or the rate type None.": long & (kind == "") & frame["rate"].isna(),
        "a fixed rate has a next reset that is not after the as-of date, so it reprices overnight. "
        "Clear the date if the rate is fixed until maturity.": (kind == columns.FIXED)
        & (frame["next_reset_day"] <= 0)
        & ~pooled,
        "a fixed rate names an index and has no next reset, so it stays until maturity. Give the "
        "end of the fixed period, or clear the index.": long
        & (kind == columns.FIXED)
        & (frame["index"] != "")
        & frame["next_reset_day"].isna(),
        "a floating rate's next reset is over a year after maturity, so it never resets. Check "
        "the two dates.": long
        & (kind == columns.FLOATING)
        & (frame["next_reset_day"] > frame["maturity_day"] + YEAR_DAYS + 7),
    }
    if (frame["day_count"] != "").any():
        accrued = frame["product"].isin(
            [p for p in frame["product"].unique() if "accrued" in p.lower()]
        )
        twice = (
            "accrued interest has a rate, and the coupons with a day count hold it too. Give it "
            "the rate type None, so that it counts once."
        )
        doubts[twice] = (
            accrued & (kind != columns.NO_RATE) & frame["rate"].notna() & frame["maturity"].notna()
        )
    return _warn(table, doubts)


def _settle_rate_types(
    table: Table, frame: pd.DataFrame, pooled: pd.Series, models: Mapping[str, Declaration]
) -> None:
    kind, option = frame["rate_type"], frame["side"].isin(columns.OPTIONS)
    unrated, has_reset = frame["side"].isin(columns.UNRATED), frame["next_reset_day"].notna()
    blank, pays = (kind == "") & ~unrated & ~option, frame["rate"].fillna(0) != 0
    silent = blank & ~pooled & (frame["rate"].isna() | (frame["undated"] & ~pays))
    _note(table, silent, "Left out of rate risk for lack of a rate")
    _note(
        table,
        blank & ~silent,
        "Took a blank rate type as Floating with a next reset or an index, or if it pays interest "
        "on demand, as Administered if such a deposit has a model, and else as Fixed",
    )
    undated = frame["maturity_day"].isna()
    floats = has_reset | (frame["index"] != "") | (undated & pays & ~frame["overdue"])
    kind = kind.mask(blank, columns.FIXED).mask((blank & floats) | option, columns.FLOATING)
    kind = kind.mask(blank & pooled & pays & (frame["index"] == ""), columns.ADMINISTERED)
    kind = kind.mask(silent | unrated, columns.NO_RATE)
    kind = kind.mask((kind == columns.NO_RATE) & pooled, columns.FIXED)
    stays = (kind == columns.FIXED) & undated & (pooled | frame["overdue"] | ~has_reset)
    endless = stays & frame["undated"] & ~pooled & ~frame["overdue"]
    frame["rate_type"] = kind.mask(endless, columns.NO_RATE)
    frame["keeps_rate"] = stays | (frame["status"] == columns.NON_PERFORMING)
    _note(
        table,
        stays & pays & ~endless & ~pooled,
        "Kept a fixed rate without a maturity, whatever rates do",
    )
    pricing = {
        model.rate_type: name
        for name, model in models.items()
        if model.rate_type and not model.stands_in_for
    }
    own = frame["model"].isin([name for name, model in models.items() if model.sets_rate])
    frame["pricing"] = (
        frame["rate_type"].where(frame["rate_type"].isin(pricing) & ~own, "").replace(pricing)
    )


def _settle_resets(table: Table, frame: pd.DataFrame, pooled: pd.Series) -> list[str]:
    """When each rate is first set, and for how long what replaces it is fixed."""
    floats = frame["rate_type"].isin([columns.FLOATING, columns.ADMINISTERED])
    given = frame["next_reset_day"].mask(frame["keeps_rate"] & ~pooled)
    fresh = floats & given.isna() & ((frame["origination_day"] == 0) | frame["rate"].isna())
    today = frame["maturity_day"].notna() & (fresh | (given == 0))
    _note(
        table,
        (frame["rate_type"] == columns.FLOATING) & ~(given > 0) & ~today,
        "Repriced overnight for lack of a future reset date",
    )
    reset = given.mask(floats & given.isna(), 1).clip(1, LONGEST_DAYS).mask(today, 0)
    end = frame["maturity_day"].fillna(reset.where(frame["undated"])).fillna(1)
    frame["end_day"] = end.astype(np.int64)
    frame["reset_day"] = np.minimum(reset.fillna(end), end).astype(np.int64)
    frame["resets"] = (frame["reset_day"] < frame["end_day"]) & (
        frame["rate_type"] != columns.NO_RATE
    )
    frame["dated_reset"] = today | (given > 0)
    start = frame["origination_day"].mask(floats | frame["maturity_day"].isna()).fillna(0)
    term = ((frame["reset_day"] - start) / MONTH_DAYS).round().clip(1, limits.MONTHS)
    term = term.mask(today, frame["payment_months"].fillna(1))
    frame["renewal_months"] = frame["reset_months"].fillna(term).astype(np.int64)
    # A floating rate that waits longer than its period, or than a year, is in a fixed period.
    waits = frame["reset_day"] > frame["reset_months"].clip(upper=12).fillna(12) * MONTH_DAYS + 7
    derivative = frame["side"].isin([*columns.SWAP_LEGS, *columns.OPTIONS])
    blank = frame["margin"].isna() & (frame["balance"] > 0)
    frame["fixed_period"] = frame["resets"] & (~floats | waits)
    _note(
        table, blank & frame["side"].isin(columns.SWAP_LEGS), "Took the margin of a swap leg as 0"
    )
    frame["margin"] = frame["margin"].mask(blank & (derivative | frame["rate"].isna()), 0.0)
    implied = blank & ~derivative & frame["resets"] & frame["rate"].notna()
    _note(
        table,
        implied & ~frame["fixed_period"],
        "Took a floating rate less today's index as its margin",
    )
    doubts = {
        "a fixed period has no margin, so the rate after it is taken as the index alone. Give "
        "the column Margin.": implied & frame["fixed_period"],
        "a rate stands on its floor or cap and has no margin, so the margin is taken as if it did "
        "not. Give the column Margin.": implied
        & ~frame["fixed_period"]
        & ((frame["rate"] == frame["floor"]) | (frame["rate"] == frame["cap"])),
        "a fixed rate is below the floor that holds after its reset. Check the floor and its "
        "unit.": frame["resets"] & ~floats & (frame["rate"] < frame["floor"] - 1e-9),
    }
    return _warn(table, doubts)


def _settle_options(table: Table, frame: pd.DataFrame, pooled: pd.Series) -> list[str]:
    fixed = frame["rate_type"].isin([columns.FIXED, columns.NO_RATE]) & ~frame["resets"]
    fixed &= ~(frame["undated"] & frame["next_reset_day"].notna())
    idle = fixed & (frame[_RESET_TERMS].notna().any(axis=1) | (frame["index"] != ""))
    _note(table, idle, "Did not use the index, floor or caps of a rate that never resets")
    frame.loc[idle, _RESET_TERMS], frame.loc[idle, "index"] = np.nan, ""
    managed = (frame["rate_type"] == columns.ADMINISTERED) & (frame["index"] != "")
    frame.loc[managed, ["rate_type", "pricing"]] = [columns.FLOATING, ""]
    _note(table, managed, "Took an administered rate that names an index as Floating")
    frame["floor"], frame["cap"] = frame["floor"].fillna(-np.inf), frame["cap"].fillna(np.inf)
    option = frame["side"].isin(columns.OPTIONS)
    payoff = (frame["rate"].clip(frame["floor"], frame["cap"]) - frame["rate"]).abs()
    frame["rate"] = frame["rate"].mask(option, payoff).fillna(0.0)
    called = frame["call_date_day"].notna()
    _note(table, called & frame["call_price"].isna(), "Took a blank call price as 100")
    _note(table, called & (frame["call_style"] == ""), "Took a blank call style as Bermudan")
    lapsed = (frame["call_style"] == columns.EUROPEAN) & (frame["call_date_day"] <= 0)
    _note(table, lapsed, "Left out a European call whose date has passed")
    open_call = ~lapsed & (frame["call_date_day"] < frame["maturity_day"])
    frame["call_date_day"] = frame["call_date_day"].where(open_call)
    frame["call_price"] = frame["call_price"].fillna(100.0)
    periodic = "a periodic cap is left out, as the position has no maturity. Give it one."
    return _warn(table, {periodic: frame["periodic_cap"].notna() & frame["maturity_day"].isna()})


def _settle_classes(table: Table, frame: pd.DataFrame, pooled: pd.Series) -> None:
    funds, given = frame["side"] == columns.LIABILITY, frame["lcr_class"]
    unknown = (frame["segment"] == "") & (funds | (frame["undrawn"] > 0)) & ~frame["undated"]
    _note(table, unknown, "Took a blank segment as Financial")
    segment = frame["segment"].replace("", "Financial").str.lower()
    deposit = segment.replace({"retail": "retail less stable", "bank": "financial"})
    facility = given.replace("", "credit facility")
    facility = facility.where(facility == "guarantee", segment + " " + facility)
    frame["lcr_class"] = given.mask(given == "", deposit).where(
        funds, facility.where(frame["undrawn"] > 0, "")
    )
    everyday, other, wholesale = columns.DEPOSIT_CATEGORIES
    retail = pooled & (segment == "retail")
    category = segment.str[:0].mask(pooled, wholesale).mask(retail, other)
    frame["category"] = category.mask(retail & (frame["transactional"] == 1), everyday)
    frame["financial"] = pooled & (deposit == "financial")


def _settle_liquidity(frame: pd.DataFrame, draws: pd.Series) -> None:
    pledged = frame["pledged"].fillna(0.0).clip(upper=1)
    # A pledged asset keeps its class, so that its maturity does not count as an inflow instead.
    frame["market_value"] *= 1 - pledged
    frame["uninsured"] = frame["balance"] * (1 - frame["insured"].fillna(0.0).clip(upper=1))
    asset, dated = frame["side"] == columns.ASSET, frame["maturity_day"].notna()
    revolves = draws | ((frame["limit"] > 0) & (frame["amortisation"] == columns.BULLET))
    frame["repays_in_a_run"] = ~asset | (
        dated & ~revolves & (frame["status"] != columns.NON_PERFORMING)
    )


def _settle_exchanges(table: Table, frame: pd.DataFrame) -> list[str]:
    """Legs that cancel within a currency move no principal. Others are exchanged for another."""
    legs = frame[frame["side"].isin(columns.SWAP_LEGS) & frame["maturity_day"].notna()]
    signed = legs["balance"] * np.where(legs["side"] == columns.RECEIVE_LEG, 1.0, -1.0)
    net = signed.groupby([legs["maturity_day"], legs["currency"]]).transform("sum")
    own = signed.groupby([legs["maturity_day"], legs["currency"], legs["product"]]).transform("sum")
    by_day = net.round(6).groupby(legs["maturity_day"])
    across = (by_day.transform("min") < 0) & (by_day.transform("max") > 0)
    exchanged = across & (net.round(6) != 0) & (own.round(6) != 0)
    frame["exchanged"] = exchanged.reindex(frame.index, fill_value=False).astype(bool)
    _note(
        table, frame["exchanged"], "Took a swap with legs in two currencies to exchange principal"
    )
    alone = ~exchanged & (net.round(6) != 0) & (own.round(6) != 0)
    left = signed.where(alone).groupby(legs["currency"]).transform("sum").round(6)
    apart = (
        "swap legs in two currencies have no maturity in common, so their principal is not in "
        "liquidity. Give both legs of each swap one maturity."
    )
    return _warn(table, {apart: alone & (left != 0) & (left.min() < 0 < left.max())})


def _add_schedule(frame: pd.DataFrame, as_of: dt.date) -> None:
    """The calendar month and day of the last payment, from which the others count back."""
    frame["end_month"], frame["pay_day"] = Timeline(as_of, 0).month_and_day(frame["end_day"])
    frame["payment_months"] = frame["payment_months"].fillna(1).astype(np.int64)
    frame["age_months"] = (-frame["origination_day"] / MONTH_DAYS).round()
    frame["term_years"] = (frame["end_day"] - frame["origination_day"]) / YEAR_DAYS
