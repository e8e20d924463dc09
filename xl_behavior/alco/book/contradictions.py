"""The ways in which a row of the positions can contradict itself."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from xl_behavior import limits
from xl_behavior.alco.book import columns
from xl_behavior.alco.book.arrays import Arrays, filled, given
from xl_behavior.alco.book.parameters import (
    BULLET,
    LIMIT,
    MATURITY,
    NO_MATURITY,
    ORIGINATION,
    Declaration,
)
from xl_behavior.arrays import BoolArray
from xl_behavior.schedules.timeline import YEAR_DAYS

LONGEST_DAYS = (limits.MONTHS // 12 - 1) * YEAR_DAYS
"""A maturity that is further away is none."""
INTEREST_ALONE = 1.2
"""A payment of up to so many times the interest may be the interest alone."""
LEAST_PRICE = 0.1
"""A value below this share of the balance is likely a price per 100, and not an amount."""

Rule = tuple[str, BoolArray, str]
"""The columns in which an unreadable cell would mislead it, the rows at fault, and the message."""


def contradictions(frame: Arrays, models: Mapping[str, Declaration]) -> Iterator[Rule]:
    yield from _of_amounts(frame)
    yield from _of_dates_and_rates(frame)
    yield from _of_instalments(frame)
    yield from _of_options(frame)
    for name in frame["model"].held():
        if name in models:
            for reads, faulty, problem in _of_model(frame, models[name]):
                yield reads, faulty & (frame["model"] == name), problem


def period_interest(frame: Arrays) -> Any:
    return frame["balance"] * filled(frame["rate"], 0) * filled(frame["payment_months"], 1) / 12


def has_instalments(frame: Arrays) -> Any:
    """Whether a row's terms speak of principal that is repaid before maturity."""
    step_days = 31 * filled(frame["payment_months"], 1)
    paying = frame["payment"] > INTEREST_ALONE * np.abs(period_interest(frame))
    return (
        (paying & (frame["maturity_day"] > step_days))
        | (frame["amortisation_end_day"] > frame["maturity_day"])
        | (frame["interest_only_until_day"] < frame["maturity_day"] - step_days)
    ) & (frame["maturity_day"] <= LONGEST_DAYS)


def _of_amounts(frame: Arrays) -> Iterator[Rule]:
    side, balance, limit = frame["side"], frame["balance"], frame["limit"]
    off_balance = side.isin([columns.COMMITMENT, columns.FUNDING_LINE])
    lends, funds = side.isin([columns.ASSET, columns.COMMITMENT]), side == columns.LIABILITY
    contra = (side == columns.EQUITY) | (~off_balance & frame["contra"])
    partly = off_balance & (balance > 0) & (balance < limit)
    held = side.isin([columns.ASSET, columns.LIABILITY, columns.EQUITY]) & (balance > 0)
    accretes = held & given(frame["maturity"]) & (frame["status"] != columns.NON_PERFORMING)
    yield "side balance", np.isnan(balance) & ~off_balance, "found no balance. Fill it in."
    yield (
        "side balance maturity rate limit model",
        (balance < 0) & ~contra,
        "found a negative balance. Give it as positive, on the side where it belongs.",
    )
    yield "", partly & lends, "a Commitment is partly drawn. Give it the side Asset."
    yield (
        "balance limit",
        (side == columns.FUNDING_LINE) & (balance > 0) & given(limit),
        (
            "a Funding line has a balance beside its limit. Give what is drawn as a Liability, "
            "and only the rest here."
        ),
    )
    yield (
        "balance limit",
        off_balance & np.isnan(balance) & np.isnan(limit),
        "a Commitment or Funding line has no amount. Give its limit.",
    )
    yield (
        "side",
        (frame["buffer_class"] != "") & (side != columns.ASSET),
        "only an asset can be in the buffer. Clear the buffer class.",
    )
    yield (
        "side",
        (frame["lcr_class"].isin(columns.DEPOSIT_CLASSES) & ~funds)
        | (frame["lcr_class"].isin(columns.FACILITY_CLASSES) & ~lends),
        "the LCR class does not suit the side. Correct it or clear it.",
    )
    yield (
        "side",
        (frame["status"] == columns.NON_PERFORMING) & ~lends,
        "only an asset or a commitment can be Non-performing. Clear the status.",
    )
    for part, own in (("pledged", columns.ASSET), ("insured", columns.LIABILITY)):
        yield (
            "side",
            (frame[part] > 0) & (side != own) & (balance > 0),
            f"only a position with the side {own} can be {part}. Clear it.",
        )
        yield (
            "balance",
            (frame[part] < 0) | (frame[part] > 1 + 1e-6),
            f"the {part} amount is not between 0 and the balance. Correct it.",
        )
    yield (
        "balance",
        held & (frame["book_value"] > 2 * balance),
        "the book value is over twice the balance. Give par as the balance, and both as amounts.",
    )
    yield (
        "status",
        accretes & (frame["book_value"] > 0) & (frame["book_value"] < LEAST_PRICE * balance),
        "the book value is under a tenth of the balance. Give it as an amount, not as a price.",
    )
    yield (
        "side",
        (frame["days_to_draw"] > 0) & (side != columns.FUNDING_LINE),
        "only a Funding line has days to draw. Clear them.",
    )


def _of_dates_and_rates(frame: Arrays) -> Iterator[Rule]:
    side, kind, rate = frame["side"], frame["rate_type"], frame["rate"]
    dated, pays = frame["maturity_day"] <= LONGEST_DAYS, filled(rate, 0) != 0
    rated, open_ended = ~side.isin(columns.UNRATED), frame["amortisation"] == columns.UNDATED
    demand = ((side == columns.LIABILITY) & ~open_ended) | (frame["buffer_class"] == "Cash")
    demand |= frame["amortisation"] == columns.ON_DEMAND
    endless = (
        ~dated
        & ~demand
        & np.isnan(frame["next_reset"])
        & (frame["status"] != columns.NON_PERFORMING)
    )
    set_today = (frame["next_reset_day"] == 0) | side.isin(columns.OPTIONS)
    set_today |= np.isnan(frame["next_reset"]) & (frame["origination_day"] == 0)
    yield (
        "maturity",
        ~dated & side.isin([*columns.SWAP_LEGS, *columns.OPTIONS]),
        "swap legs, caps and floors need a maturity. Fill it in.",
    )
    yield (
        "maturity",
        dated & (open_ended | (frame["amortisation"] == columns.ON_DEMAND)),
        "a maturity stands beside the amortisation On demand or None. Clear one.",
    )
    yield (
        "maturity",
        ~dated & frame["amortisation"].isin([columns.LINEAR, columns.ANNUITY]),
        "Linear and Annuity need a maturity. Fill it in.",
    )
    yield (
        "maturity as_of",
        (frame["maturity_day"] < -20 * YEAR_DAYS) & (frame["maturity"] >= np.datetime64("1930")),
        (
            "the maturity is over 20 years ago, and may be in the wrong century. Give years with "
            "four digits."
        ),
    )
    # A spreadsheet puts the years 30 to 99 in the last century, and a system's "none" is 1900.
    for name, first in (
        ("next_reset", "1930"),
        ("call_date", "1800"),
        ("interest_only_until", "1800"),
    ):
        yield (
            "as_of",
            (frame[name] >= np.datetime64(first))
            & (frame[name] <= np.datetime64("1980"))
            & (frame[f"{name}_day"] < -20 * YEAR_DAYS),
            (
                f"found a date before 1980 under {name.replace('_', ' ')}. Give years with four "
                "digits, and leave blank what is none."
            ),
        )
    yield (
        "origination as_of",
        frame["origination_day"] > 0,
        (
            "the origination is after the as-of date. Correct it. Give an undrawn loan as a "
            "Commitment, and a forward swap as two swaps that offset until it starts."
        ),
    )
    yield (
        "side rate next_reset origination as_of",
        rated
        & np.isnan(rate)
        & ~kind.isin(["", columns.NO_RATE])
        & ~(set_today & (kind == columns.FLOATING)),
        "found a rate type and no rate. Fill it in, with 0 if it pays nothing.",
    )
    yield (
        "rate rate_type",
        pays & (kind == columns.NO_RATE),
        "the rate type None has a rate. Clear one.",
    )
    yield (
        "side rate_type maturity next_reset amortisation buffer_class status index",
        (rated & pays & endless & kind.isin(["", columns.FIXED]) & (frame["index"] == "")),
        "a fixed rate has no end. Give a maturity, a next reset, or another rate type.",
    )
    yield (
        "rate margin",
        (np.abs(frame["margin"]) > 0.1 + np.abs(rate)) & (np.abs(frame["margin"]) >= 0.15),
        "the margin is far above the rate. If it is in basis points, set unit to margin:bp.",
    )


def _of_instalments(frame: Arrays) -> Iterator[Rule]:
    maturity, kind = frame["maturity_day"], frame["amortisation"]
    yield (
        "maturity",
        frame["amortisation_end_day"] < maturity - 31,
        "the amortisation ends before maturity. Correct one of the two dates.",
    )
    yield (
        "maturity",
        frame["interest_only_until_day"] > maturity,
        "interest only lasts beyond maturity. Correct one of the two dates.",
    )
    yield (
        "maturity",
        given(frame["amortisation_end"]) & np.isnan(maturity),
        "an amortisation end needs a maturity. Fill it in.",
    )
    yield (
        "maturity",
        frame["amortisation_end_day"] > LONGEST_DAYS,
        "the amortisation ends over 99 years from now. Correct it, or give the row Bullet.",
    )
    yield (
        "rate payment_months as_of",
        (kind == columns.BULLET) & has_instalments(frame),
        (
            "a Bullet has instalments, an amortisation end or interest only for a time. Give it "
            "Annuity or Linear, or clear that term."
        ),
    )
    amortising = (kind == columns.ANNUITY) | ((kind == "") & has_instalments(frame))
    amortising &= ~(frame["interest_only_until_day"] > 0)
    short = (frame["payment"] > 0) & (frame["payment"] < 0.98 * period_interest(frame))
    yield (
        "amortisation payment_months interest_only_until status",
        amortising & short & (frame["status"] != columns.NON_PERFORMING),
        "the payment does not cover the interest. Give the whole instalment of one period.",
    )


def _of_options(frame: Arrays) -> Iterator[Rule]:
    floor, cap, option = frame["floor"], frame["cap"], frame["side"].isin(columns.OPTIONS)
    called, maturity = given(frame["call_date"]), frame["maturity_day"]
    resets = (frame["rate_type"] != columns.FIXED) | given(frame["next_reset"])
    yield "", floor > cap, "the floor is above the cap. Correct one, and leave blank what is none."
    yield (
        "side rate_type",
        resets & ~option & (frame["rate"] > cap + 1e-9),
        "the rate is above its cap. Correct one, and leave the cap blank if there is none.",
    )
    yield (
        "side rate_type",
        (frame["rate_type"] != columns.FIXED)
        & ~frame["side"].isin([*columns.OPTIONS, *columns.UNRATED])
        & (frame["balance"] > 0)
        & (frame["rate"] < floor - 1e-9)
        & ~(floor > cap)
        & (frame["status"] != columns.NON_PERFORMING),
        (
            "the rate is below its floor. Correct one, or give an introductory rate the rate type "
            "Fixed and a next reset."
        ),
    )
    yield (
        "rate_type",
        resets & (frame["periodic_cap"] == 0),
        "a periodic cap of 0 would fix the rate. Leave it blank if there is none.",
    )
    yield (
        "floor cap",
        option & (np.isnan(floor) == np.isnan(cap)),
        "a cap or floor needs its strike under either Cap or Floor. Give a collar as two rows.",
    )
    yield (
        "",
        option & ((frame["rate_type"] == columns.FIXED) | given(frame["periodic_cap"])),
        "a cap or floor follows a floating index, with no periodic cap. Clear that term.",
    )
    yield (
        "maturity",
        frame["call_date_day"] > maturity,
        "the call date is after maturity. Correct one of the two.",
    )
    yield (
        "maturity",
        called & ~(maturity <= LONGEST_DAYS),
        "a call needs a maturity. Fill it in: for a perpetual, one 50 years away serves.",
    )
    yield (
        "call_date",
        ~called & ((frame["call_price"] > 0) | (frame["call_style"] != "")),
        "found a call price or style, and no call date. Fill it in.",
    )
    yield (
        "",
        called & ((frame["call_price"] < 50) | (frame["call_price"] > 200)),
        "the call price is not between 50 and 200. Give it per 100.",
    )
    yield (
        "side",
        called & ~frame["side"].isin([columns.ASSET, columns.LIABILITY]),
        "only an asset or a liability can be called. Clear the call date.",
    )
    yield (
        "rate rate_type",
        called
        & (np.isnan(frame["rate"]) | (frame["rate_type"] == columns.NO_RATE))
        & ~(frame["rate_type"] == columns.FLOATING),
        "a call needs a rate. Fill it in.",
    )


def _of_model(frame: Arrays, model: Declaration) -> Iterator[Rule]:
    name, sides = model.name, model.kind.sides
    dated = frame["maturity_day"] <= LONGEST_DAYS
    amortises = frame["amortisation"].isin([columns.LINEAR, columns.ANNUITY]) | has_instalments(
        frame
    )
    yield (
        "side",
        ~frame["side"].isin(sides),
        f"the model does not suit the side. {name} is for the side {' or '.join(sides)}.",
    )
    rules = {
        MATURITY: ("maturity", ~dated, "need a maturity. Fill it in."),
        ORIGINATION: (
            "origination",
            np.isnan(frame["origination"]),
            "need the origination date. Fill it in.",
        ),
        LIMIT: (
            "limit",
            np.isnan(frame["limit"]) & (frame["side"] != columns.COMMITMENT),
            "need a limit. Fill it in.",
        ),
    }
    for need, (reads, faulty, problem) in rules.items():
        if model.has(need):
            yield reads, faulty, f"positions with the model {name} {problem}"
    if model.has(NO_MATURITY):
        yield (
            "maturity",
            dated,
            (
                f"a position with the model {name} has a maturity. Clear it, or use a model of "
                "term deposits."
            ),
        )
    if model.has(BULLET):
        yield (
            "maturity",
            amortises,
            "a deposit that amortises cannot roll. Give it Bullet, or the model Contractual.",
        )
