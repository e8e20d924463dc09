"""Reading the table of positions. Every blank gets a prudent meaning, which the notes record."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book import columns as words
from xl_behavior.alco.book.columns import POSITION_COLUMNS, refuse_rows, rows_named, to_choices
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.schedules.timeline import MONTH_END, YEAR_DAYS
from xl_behavior.tables.table import Table

__all__ = ["Positions"]

MOST_PRODUCTS = 500
MONTH_DAYS = YEAR_DAYS / 12
LONGEST_DAYS = (limits.MONTHS // 12 - 1) * YEAR_DAYS
SWAP_LEGS = (words.RECEIVE_LEG, words.PAY_LEG)


@dataclass(frozen=True, eq=False)
class Positions:
    """One row a position, indexed by its row in the source, with no blank left to interpret.

    ``end_day`` is the day of the last contractual payment, counted from the as-of date, and
    ``reset_day`` the day by which all has repriced. An ``undated`` position never comes back,
    and its schedule ends with its reset.
    """

    as_of: dt.date
    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()


def read_positions(table: Table, problems: Problems, as_of: dt.date | None = None) -> Positions:
    """The positions. Faults go to ``problems``, so that other tables can still be checked.

    Only a table that cannot be read at all raises.
    """
    frame = _typed(table, problems)
    day = _as_of(table, frame["as_of"], as_of, problems)
    products = frame[["product", "currency"]].drop_duplicates()
    limits.check_limit(
        f"{table.name}, products", len(products), MOST_PRODUCTS, "Group the positions into fewer."
    )
    for name in ("maturity", "next_reset", "origination"):
        frame[f"{name}_day"] = (frame[name] - pd.Timestamp(day)).dt.days
    _check(table, frame, problems)
    warnings = [*_settle_amounts(table, frame), *_settle_maturities(table, frame)]
    warnings += _doubts_on_rates(table, frame)
    _settle_rates(table, frame)
    _settle_classes(table, frame)
    _add_schedule(frame, day)
    return Positions(day, frame, tuple(warnings))


def _typed(table: Table, problems: Problems) -> pd.DataFrame:
    """Every column, blank where it is absent or at fault."""
    located = table.locate(POSITION_COLUMNS)
    blanks = {"text": "str", "date": "datetime64[s]"}
    frame = pd.DataFrame(index=table.raw.index)
    unread = []
    for column in POSITION_COLUMNS:
        frame[column.name] = pd.Series(None, frame.index, blanks.get(column.kind, "float64"))
        before = len(problems.found)
        with problems.gathering():
            if column in located:
                frame[column.name] = table.column(located[column], column)
        unread += [column.name] * (len(problems.found) > before)
    if len(table.assumed_units) > 1:
        problems.add(
            f"{table.name}: of Rate and Margin, one looks like percents and the other like "
            "decimals. Set unit to decimal or percent."
        )
    for name, choices in words.POSITION_CHOICES.items():
        chosen = to_choices(table, frame[name], choices, problems, words.POSITION_SYNONYMS[name])
        unread += [name] * bool((frame[name].notna() & (chosen == "")).any())
        frame[name] = chosen
    frame["currency"] = frame["currency"].str.upper().fillna("")
    frame["product"] = frame["product"].fillna("")
    frame["model"] = frame["model"].replace("", words.CONTRACTUAL)
    frame.attrs["unread"] = unread
    return frame


def _as_of(table: Table, dates: pd.Series, setting: dt.date | None, problems: Problems) -> dt.date:
    days = sorted({*dates.dropna().drop_duplicates().dt.date, *([setting] if setting else [])})
    if not days:
        problems.add(f"{table.name}: found no as-of date. Add a column As of, or set as_of.")
    if len(days) > 1:
        problems.add(
            f"{table.name}: the column As of and the setting as_of give {listed(days)}. Give the "
            "positions of one date."
        )
    if days and not 1900 < days[0].year < 2200:
        raise InputError(f"as_of: found {days[0]}. Give the date of the balance sheet.")
    return days[0] if days else dt.date.today()


def _check(table: Table, frame: pd.DataFrame, problems: Problems) -> None:
    """Refuse what contradicts itself. A rule is skipped if one of its columns is at fault."""
    side, model, kind = frame["side"], frame["model"], frame["rate_type"]
    dated, off_balance = frame["maturity_day"] <= LONGEST_DAYS, side == words.COMMITMENT
    amortises = frame["amortisation"].isin([words.LINEAR, words.ANNUITY])
    no_start = frame["origination"].isna()
    pays = frame["rate"].fillna(0) != 0
    rated = ~side.isin([words.EQUITY, words.COMMITMENT])
    demand = (side == words.LIABILITY) & (frame["amortisation"] != words.UNDATED)
    demand |= (frame["amortisation"] == words.ON_DEMAND) | (frame["buffer_class"] == "Cash")
    open_ended = ~dated & ~demand & frame["next_reset"].isna()
    lends = side.isin([words.ASSET, words.COMMITMENT])
    rules = {
        "balance": [
            (frame["balance"].isna() & ~off_balance, "found no balance. Fill it in."),
            (
                (frame["balance"] < 0) & (side != words.EQUITY),
                "found a negative balance. Give it as positive, on the side where it belongs.",
            ),
        ],
        "balance limit": [
            (
                off_balance & (frame["balance"] > 0) & (frame["balance"] < frame["limit"]),
                "a Commitment is partly drawn. Give it the side Asset.",
            ),
            (
                off_balance & frame["balance"].isna() & frame["limit"].isna(),
                "a Commitment has no amount. Give its limit.",
            ),
            (
                model.isin(words.DRAWING) & frame["limit"].isna() & ~off_balance,
                "Drawdown and Credit line need a limit. Fill it in.",
            ),
        ],
        "side": [
            (
                (model.isin([words.CORE_DEPOSIT, words.ROLLOVER]) & (side != words.LIABILITY))
                | (model.isin(words.PREPAYING) & (side != words.ASSET))
                | (model.isin(words.DRAWING) & ~lends),
                "the model does not suit the side. Core deposit and Rollover are for liabilities, "
                "Constant CPR and OTS for assets, Drawdown and Credit line for assets and "
                "commitments.",
            ),
            (
                (frame["buffer_class"] != "") & (side != words.ASSET),
                "only an asset can be in the buffer. Clear the buffer class.",
            ),
            (
                (frame["lcr_class"].isin(words.DEPOSIT_CLASSES) & (side != words.LIABILITY))
                | (frame["lcr_class"].isin(words.FACILITY_CLASSES) & ~lends),
                "the LCR class does not suit the side. Correct it or clear it.",
            ),
        ],
        "maturity": [
            (
                ~dated & (model.isin([words.ROLLOVER, *words.PREPAYING]) | side.isin(SWAP_LEGS)),
                "Rollover, Constant CPR, OTS and swap legs need a maturity. Fill it in.",
            ),
            (
                dated & (model == words.CORE_DEPOSIT),
                "a Core deposit has a maturity. Clear it, or use the model Rollover.",
            ),
            (
                dated & frame["amortisation"].isin([words.ON_DEMAND, words.UNDATED]),
                "a maturity stands beside the amortisation On demand or None. Clear one.",
            ),
            (
                ~dated & amortises,
                "Linear and Annuity need a maturity. Fill it in.",
            ),
            (
                (model == words.ROLLOVER) & amortises,
                "a deposit that amortises cannot roll. Give it Bullet, or the model Contractual.",
            ),
        ],
        "origination": [
            (
                no_start & model.isin([words.OTS, words.ROLLOVER]),
                "OTS and Rollover need the origination date. Fill it in.",
            ),
        ],
        "origination as_of": [
            (
                frame["origination_day"] > 0,
                "the origination is after the as-of date. Correct it. Give an undrawn loan as a "
                "Commitment, and a forward swap as two swaps that offset until it starts.",
            ),
        ],
        "rate rate_type": [
            (
                rated & frame["rate"].isna() & ~kind.isin(["", words.NO_RATE]),
                "found a rate type and no rate. Fill it in, with 0 if it pays nothing.",
            ),
            (pays & (kind == words.NO_RATE), "the rate type None has a rate. Clear one."),
        ],
        "rate rate_type maturity next_reset amortisation": [
            (
                rated & pays & open_ended & kind.isin(["", words.FIXED]),
                "a fixed rate has no end. Give a maturity, a next reset, or another rate type.",
            ),
        ],
    }
    for needs, faults in rules.items():
        if not {"side", *needs.split()} & set(frame.attrs["unread"]):
            for faulty, problem in faults:
                refuse_rows(table, faulty, problem, problems)
    frame.attrs.clear()


def _note(table: Table, rows: pd.Series, text: str) -> None:
    if rows.any():
        table.note(f"{text}: rows {listed(rows.index[rows], 5)}.")


def _settle_amounts(table: Table, frame: pd.DataFrame) -> list[str]:
    off_balance = frame["side"] == words.COMMITMENT
    frame["limit"] = frame["limit"].mask(off_balance & frame["limit"].isna(), frame["balance"])
    frame["balance"] = frame["balance"].mask(off_balance, 0.0).fillna(0.0)
    lends = off_balance | (frame["side"] == words.ASSET)
    room = (frame["limit"] - frame["balance"]).where(lends).fillna(0.0)
    _note(table, room < 0, "Took nothing as undrawn where the balance is over the limit")
    frame["undrawn"] = room.clip(lower=0)
    frame["market_value"] = frame["market_value"].fillna(frame["balance"])
    idle = (frame["undrawn"] > 0) & ~frame["model"].isin(words.DRAWING)
    if not idle.any():
        return []
    return [
        f"{rows_named(table, frame.index[idle])}: an undrawn limit has no model of drawings, so "
        "no stress draws on it. Give it the model Drawdown."
    ]


def _settle_maturities(table: Table, frame: pd.DataFrame) -> list[str]:
    far, overdue = frame["maturity_day"] > LONGEST_DAYS, frame["maturity_day"] <= 0
    _note(table, far, "Took a maturity more than 99 years away as none")
    frame["maturity_day"] = frame["maturity_day"].mask(far | overdue)
    frame.loc[overdue & ~frame["model"].isin(words.DRAWING), "model"] = words.CONTRACTUAL
    frame.loc[overdue, "amortisation"] = ""
    frame.loc[overdue & frame["rate"].notna(), "rate_type"] = words.FLOATING
    dated, given = frame["maturity_day"].notna(), frame["amortisation"]
    at_call = (frame["side"] == words.LIABILITY) | (frame["buffer_class"] == "Cash")
    usual = np.where(dated, words.BULLET, np.where(at_call, words.ON_DEMAND, words.UNDATED))
    _note(table, dated & (given == ""), "Took a blank amortisation as Bullet")
    frame["amortisation"] = given.mask((given == "") | (~dated & (given == words.BULLET)), usual)
    frame["undated"] = frame["amortisation"] == words.UNDATED
    frame.loc[overdue & frame["side"].isin(SWAP_LEGS), "balance"] = 0.0
    if not overdue.any():
        return []
    return [
        f"{rows_named(table, frame.index[overdue])}: the maturity is not after the as-of date. "
        "Such a liability leaves overnight, such an asset never comes back, and such a swap is "
        "left out. Check the dates."
    ]


def _doubts_on_rates(table: Table, frame: pd.DataFrame) -> list[str]:
    """What would take a long position out of rate risk, and so make the risk look smaller."""
    kind, long = frame["rate_type"], frame["maturity_day"] > YEAR_DAYS
    long &= ~frame["side"].isin([words.EQUITY, words.COMMITMENT]) & (frame["balance"] > 0)
    doubts = {
        "a position with over a year to run has no rate, so it is left out of rate risk. Give its "
        "rate, or the rate type None.": long & (kind == "") & frame["rate"].isna(),
        "a fixed rate has a next reset that is not after the as-of date, so it reprices overnight. "
        "Clear the date if the rate is fixed until maturity.": (kind == words.FIXED)
        & (frame["next_reset_day"] <= 0)
        & (frame["model"] != words.CORE_DEPOSIT),
    }
    return [
        f"{rows_named(table, frame.index[rows])}: {text}"
        for text, rows in doubts.items()
        if rows.any()
    ]


def _settle_rates(table: Table, frame: pd.DataFrame) -> None:
    kind, core = frame["rate_type"], frame["model"] == words.CORE_DEPOSIT
    unrated = frame["side"].isin([words.EQUITY, words.COMMITMENT])
    blank = (kind == "") & ~unrated
    pays = frame["rate"].fillna(0) != 0
    silent = blank & ~core & (frame["rate"].isna() | (frame["undated"] & ~pays))
    _note(table, silent, "Left out of rate risk for lack of a rate")
    usual = np.where(frame["next_reset"].notna(), words.FLOATING, words.FIXED)
    usual = np.where(core & pays, words.ADMINISTERED, usual)
    _note(
        table,
        blank & ~silent,
        "Took a blank rate type as Floating with a next reset, Administered for a core deposit "
        "that pays interest, and else Fixed",
    )
    kind = kind.mask(blank, usual).mask(silent | unrated, words.NO_RATE)
    kind = kind.mask((kind == words.ADMINISTERED) & ~core, words.FLOATING)
    kind = kind.mask((kind == words.NO_RATE) & core, words.FIXED)
    endless = (kind == words.FIXED) & frame["undated"] & frame["next_reset"].isna() & ~core
    frame["rate_type"] = kind.mask(endless, words.NO_RATE)
    frame["rate"] = frame["rate"].fillna(0.0)
    floats, reset = frame["rate_type"] == words.FLOATING, frame["next_reset_day"]
    _note(table, floats & ~(reset > 0), "Repriced overnight for lack of a future reset date")
    reset = reset.mask(floats & reset.isna(), 1).clip(1, LONGEST_DAYS)
    end = frame["maturity_day"].fillna(reset.where(frame["undated"])).fillna(1)
    frame["end_day"] = end.astype(np.int64)
    frame["reset_day"] = np.minimum(reset.fillna(end), end).astype(np.int64)
    start = frame["origination_day"].mask(floats | frame["maturity_day"].isna()).fillna(0)
    term = ((frame["reset_day"] - start) / MONTH_DAYS).round().clip(1, limits.MONTHS)
    frame["renewal_months"] = frame["reset_months"].fillna(term).astype(np.int64)


def _settle_classes(table: Table, frame: pd.DataFrame) -> None:
    funds, given = frame["side"] == words.LIABILITY, frame["lcr_class"]
    unknown = (frame["segment"] == "") & (funds | (frame["undrawn"] > 0)) & ~frame["undated"]
    _note(table, unknown, "Took a blank segment as Financial")
    segment = frame["segment"].replace("", "Financial").str.lower()
    deposit = segment.replace({"retail": "retail less stable", "bank": "financial"})
    facility = given.replace("", "credit facility")
    facility = facility.where(facility == "guarantee", segment + " " + facility)
    frame["lcr_class"] = given.mask(given == "", deposit).where(
        funds, facility.where(frame["undrawn"] > 0, "")
    )
    everyday, other, wholesale = words.DEPOSIT_CATEGORIES
    retail = np.where(frame["transactional"] == 1, everyday, other)
    category = np.where(segment == "retail", retail, wholesale)
    frame["category"] = np.where(frame["model"] == words.CORE_DEPOSIT, category, "")


def _add_schedule(frame: pd.DataFrame, as_of: dt.date) -> None:
    """The calendar month and day of the last payment, from which the others count back."""
    end = (pd.Timestamp(as_of) + pd.to_timedelta(frame["end_day"], unit="D")).dt
    frame["end_month"] = (end.year - as_of.year) * 12 + end.month - as_of.month
    frame["pay_day"] = end.day.mask(end.is_month_end, MONTH_END)
    frame["payment_months"] = frame["payment_months"].fillna(1).astype(np.int64)
    frame["age_months"] = (-frame["origination_day"] / MONTH_DAYS).round()
    frame["term_years"] = (frame["end_day"] - frame["origination_day"]) / YEAR_DAYS
