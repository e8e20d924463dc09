"""What each blank and oddity in the positions is taken to mean. The table's notes record it."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.book.arrays import Settling, filled, given, only
from xl_behavior.alco.book.blank_rates import MONTH_DAYS, RESET_TERMS, settle_rates
from xl_behavior.alco.book.contradictions import (
    INTEREST_ALONE,
    LEAST_PRICE,
    LONGEST_DAYS,
    has_instalments,
    period_interest,
)
from xl_behavior.alco.book.parameters import LIMIT, NO_MATURITY, Declaration, needing
from xl_behavior.arrays import BoolArray
from xl_behavior.schedules.timeline import YEAR_DAYS, Timeline


def blank_zeros(frame: Settling) -> None:
    """A core system writes 0 for none. That is taken so where 0 can mean nothing else."""
    below_rate = (frame["rate"] > 0) & ~frame["side"].isin(columns.OPTIONS)
    for name, telling in (("payment_months", True), ("reset_months", True), ("cap", below_rate)):
        rows = (frame[name] == 0) & telling
        frame.put(rows, **{name: np.nan})
        frame.note(rows, f"Took 0 under {name.replace('_', ' ')} as blank")


def turn_overdrawn(frame: Settling, dates_known: BoolArray) -> None:
    """An overdrawn account is an asset, and a card in credit a liability, both on demand.

    A negative amount without a rate stays where it is, as an allowance does. Where most of a side
    is negative, that is a ledger's sign and not an overdraft, and is left to be refused.
    """
    side, balance = frame["side"], frame["balance"]
    own, asset = np.zeros(len(balance), bool), side == columns.ASSET
    for rows in (asset, side == columns.LIABILITY):
        negative = rows & (balance < 0)
        signed = negative.sum() > max(rows.sum() / 2, 1) and np.nansum(balance[rows]) < 0
        own |= negative & dates_known & (not signed)
    undated, limited = np.isnan(frame["maturity"]), given(frame["limit"])
    unrated = np.isnan(frame["rate"]) & undated & (frame["model"] == columns.CONTRACTUAL)
    frame["contra"] = own & unrated & asset & ~limited
    rows = own & ~frame["contra"] & (undated | limited)
    frame.put(rows, side=columns.ASSET, balance=-balance)
    frame.put(rows & asset, side=columns.LIABILITY)
    frame.put(rows, model=columns.CONTRACTUAL, amortisation=columns.ON_DEMAND)
    frame.put(rows, buffer_class="", lcr_class="", status="")
    frame.put(rows, maturity=np.datetime64("NaT", "s"), next_reset=np.datetime64("NaT", "s"))
    cleared = ["limit", "maturity_day", "next_reset_day", "payment", "pledged", "insured"]
    frame.put(rows, **dict.fromkeys([*cleared, "market_value", "book_value"], np.nan))
    frame.put(rows & (frame["rate_type"] == columns.ADMINISTERED), rate_type=columns.FLOATING)
    frame.note(rows, "Took a negative balance as on demand on the other side, at its own rate")


def settle(frame: Settling, models: Mapping[str, Declaration], as_of: dt.date) -> list[str]:
    """Fill in the frame, and return the warnings."""
    draws = frame["model"].isin(needing(models, LIMIT))
    warnings = [*_settle_amounts(frame, draws), *_settle_maturities(frame, draws)]
    _settle_status(frame)
    pooled = frame["model"].isin(needing(models, NO_MATURITY))
    warnings += settle_rates(frame, pooled, models)
    _settle_classes(frame, pooled)
    _settle_liquidity(frame, draws)
    warnings += _settle_exchanges(frame)
    _add_schedule(frame, as_of)
    return warnings


def _settle_amounts(frame: Settling, draws: BoolArray) -> list[str]:
    side = frame["side"]
    line = side == columns.FUNDING_LINE
    off_balance = line | (side == columns.COMMITMENT)
    frame.put(off_balance & np.isnan(frame["limit"]), limit=frame["balance"])
    balance = frame["balance"] = filled(only(~off_balance, frame["balance"]), 0.0)
    room = filled(only(side.isin([columns.ASSET, columns.COMMITMENT]), frame["limit"] - balance), 0)
    frame.note(room < 0, "Took nothing as undrawn where the balance is over the limit")
    performs = frame["status"] != columns.NON_PERFORMING
    frame["undrawn"] = np.maximum(room, 0) * performs
    frame["available"] = filled(only(line, frame["limit"]), 0.0)
    frame.note(line & np.isnan(frame["days_to_draw"]), "Took a funding line to pay out in one day")
    frame["days_to_draw"] = filled(frame["days_to_draw"], 1.0)
    frame["market_value"] = filled(frame["market_value"], balance)
    derivative = side.isin([*columns.SWAP_LEGS, *columns.OPTIONS])
    booked = frame["book_value"] > 0
    frame.note(booked & derivative, "Did not use the book value of a swap, cap or floor")
    book = only(~(derivative | off_balance), frame["book_value"])
    frame.note((book == 0) & (balance > 0), "Took a book value of 0 as par")
    frame["book_value"] = filled(only(book != 0, book), balance)
    idle = (
        "an undrawn limit has no model of drawings, so no stress draws on it. Give it a model "
        "such as Drawdown."
    )
    booked_at, priced_at = (
        frame[name] / only(balance > 0, balance) for name in ("book_value", "market_value")
    )
    earns = (frame["rate"] > 0) & performs
    in_buffer = (frame["buffer_class"] != "") & (priced_at > 0)
    doubts = {
        idle: (frame["undrawn"] > 0) & ~draws,
        "the book value is under half the balance, and the difference counts as income. If it is "
        "a price, give the amount.": earns & (booked_at < 0.5) & given(frame["maturity"]),
        "the market value is far from the balance, and is what the buffer counts. Give both as "
        "amounts, in one unit.": in_buffer & ((priced_at < LEAST_PRICE) | (priced_at > 2)),
    }
    return frame.named(doubts)


def _settle_maturities(frame: Settling, draws: BoolArray) -> list[str]:
    far, overdue = frame["maturity_day"] > LONGEST_DAYS, frame["maturity_day"] <= 0
    frame.note(far, "Took a maturity more than 99 years away as none")
    shaped = (frame["amortisation"] == "") & has_instalments(frame) & ~overdue
    frame.note(shaped, "Took a blank amortisation as Annuity, as other terms speak of instalments")
    frame.put(far | overdue, maturity_day=np.nan)
    frame["overdue"] = overdue
    frame.put(overdue & ~draws, model=columns.CONTRACTUAL)
    dated = given(frame["maturity_day"])
    kind = frame["amortisation"].mask(overdue, "").mask(shaped, columns.ANNUITY)
    at_call = (frame["side"] == columns.LIABILITY) | (frame["buffer_class"] == "Cash")
    frame.note(dated & (kind == ""), "Took a blank amortisation as Bullet")
    blank = (kind == "") | (~dated & (kind == columns.BULLET))
    kind = kind.mask(blank, columns.UNDATED).mask(blank & at_call, columns.ON_DEMAND)
    kind = frame["amortisation"] = kind.mask(blank & dated, columns.BULLET)
    frame["undated"] = kind == columns.UNDATED
    ends = frame["side"].isin([*columns.SWAP_LEGS, *columns.OPTIONS, columns.FUNDING_LINE])
    frame.put(overdue & ends, balance=0.0, book_value=0.0, available=0.0)
    amortises, payment = kind.isin([columns.LINEAR, columns.ANNUITY]), frame["payment"]
    of_interest = payment <= INTEREST_ALONE * period_interest(frame)
    unused = ~amortises | (payment == 0) | (of_interest & (frame["interest_only_until_day"] > 0))
    frame.note(unused & (payment > 0), "Did not use a payment that holds no instalment")
    frame.note(amortises & (payment == 0), "Worked the instalment out where it was 0")
    frame.put(unused, payment=np.nan)
    past = (
        "the maturity is not after the as-of date. Such a liability leaves overnight, such an "
        "asset never comes back, such a swap is left out, and a fixed rate stays. Check the dates."
    )
    step = MONTH_DAYS * filled(frame["payment_months"], 1)
    periods = frame["maturity_day"] // step - np.fmax(frame["interest_only_until_day"], 0) // step
    principal = frame["payment"] - period_interest(frame) * (kind == columns.ANNUITY)
    early = (
        "the payment repays the balance in under a third of the time to maturity. Check that it "
        "is that of one period, in the unit of the balance."
    )
    soon = (principal * periods > 3 * frame["balance"]) & (frame["balance"] > 0) & (periods > 1)
    return frame.named({past: overdue, early: soon})


def _settle_status(frame: Settling) -> None:
    """A non-performing loan is its principal alone, on its contract's dates."""
    rows = frame["status"] == columns.NON_PERFORMING
    frame.note(rows, "Took a non-performing loan to earn, prepay and draw nothing")
    rated = rows & (given(frame["rate"]) | (frame["rate_type"] == columns.FLOATING))
    frame.put(rated, rate_type=columns.FIXED, rate=0.0, margin=0.0)
    frame.put(rows, model=columns.CONTRACTUAL, buffer_class="", index="")
    cleared = [*RESET_TERMS, "next_reset_day", "call_date_day", "payment"]
    frame.put(rows, **dict.fromkeys(cleared, np.nan))


def _settle_classes(frame: Settling, pooled: BoolArray) -> None:
    funds, typed = frame["side"] == columns.LIABILITY, frame["lcr_class"]
    unknown = (frame["segment"] == "") & (funds | (frame["undrawn"] > 0)) & ~frame["undated"]
    frame.note(unknown, "Took a blank segment as Financial")
    segment = frame["segment"].map(lambda word: word.lower() or "financial")
    usual = {"retail": "retail less stable", "bank": "financial"}
    deposit = segment.map(lambda word: usual.get(word, word))
    facility = typed.map(lambda word: word or "credit facility")
    classes = facility
    for name in set(segment.words):
        own = facility.map(f"{name} {{}}".format)
        classes = classes.mask((segment == name) & (facility != "guarantee"), own)
    classes = classes.mask(~(frame["undrawn"] > 0), "")
    frame["lcr_class"] = classes.mask(funds, typed.mask(typed == "", deposit))
    everyday, other, wholesale = columns.DEPOSIT_CATEGORIES
    retail = pooled & (segment == "retail")
    category = segment.map(lambda word: "").mask(pooled, wholesale).mask(retail, other)
    frame["category"] = category.mask(retail & (frame["transactional"] == 1), everyday)
    frame["financial"] = pooled & (deposit == "financial")


def _settle_liquidity(frame: Settling, draws: BoolArray) -> None:
    pledged, insured = (np.minimum(filled(frame[name], 0.0), 1) for name in ("pledged", "insured"))
    # A pledged asset keeps its class, so that its maturity does not count as an inflow instead.
    frame["market_value"] = frame["market_value"] * (1 - pledged)
    frame["uninsured"] = frame["balance"] * (1 - insured)
    asset, dated = frame["side"] == columns.ASSET, given(frame["maturity_day"])
    revolves = draws | ((frame["limit"] > 0) & (frame["amortisation"] == columns.BULLET))
    frame["repays_in_a_run"] = ~asset | (
        dated & ~revolves & (frame["status"] != columns.NON_PERFORMING)
    )


def _settle_exchanges(frame: Settling) -> list[str]:
    """Legs that cancel within a currency move no principal. Others are exchanged for another."""
    legs = frame["side"].isin(columns.SWAP_LEGS) & given(frame["maturity_day"])
    frame["exchanged"], apart = np.zeros((2, len(legs)), bool)
    codes = frame["currency"].codes[legs]
    if len(np.unique(codes)) < 2:
        return []
    signs = np.where(frame["side"] == columns.RECEIVE_LEG, 1.0, -1.0)
    signed, days = pd.Series((frame["balance"] * signs)[legs]), frame["maturity_day"][legs]
    net, own = (
        signed.groupby([days, codes, *more]).transform("sum").round(6)
        for more in ([], [frame["product"].codes[legs]])
    )
    across = (net.groupby(days).transform("min") < 0) & (net.groupby(days).transform("max") > 0)
    frame["exchanged"][legs] = across & (net != 0) & (own != 0)
    frame.note(frame["exchanged"], "Took a swap with legs in two currencies to exchange principal")
    alone = ~across & (net != 0) & (own != 0)
    left = signed.where(alone).groupby(codes).transform("sum").round(6)
    apart[legs] = alone & (left != 0) & (left.min() < 0 < left.max())
    doubt = (
        "swap legs in two currencies have no maturity in common, so their principal is not in "
        "liquidity. Give both legs of each swap one maturity."
    )
    return frame.named({doubt: apart})


def _add_schedule(frame: Settling, as_of: dt.date) -> None:
    """The calendar month and day of the last payment, from which the others count back."""
    frame["end_month"], frame["pay_day"] = Timeline(as_of, 0).month_and_day(frame["end_day"])
    frame["payment_months"] = filled(frame["payment_months"], 1).astype(np.int64)
    frame["age_months"] = np.round(-frame["origination_day"] / MONTH_DAYS)
    frame["term_years"] = (frame["end_day"] - frame["origination_day"]) / YEAR_DAYS
