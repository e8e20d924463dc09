"""Reading the table of positions. Every blank gets a prudent meaning, which the notes record."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.alco.book.arrays import Arrays, Settling
from xl_behavior.alco.book.blanks import blank_zeros, settle, turn_overdrawn
from xl_behavior.alco.book.columns import (
    CONTRACTUAL,
    POSITION_CHOICES,
    POSITION_COLUMNS,
    POSITION_SYNONYMS,
)
from xl_behavior.alco.book.contradictions import contradictions
from xl_behavior.alco.book.faults import RowWarning, read_all, refuse_rows, rows_named, to_choices
from xl_behavior.alco.book.parameters import Declaration
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, Problems, listed
from xl_behavior.schedules.calendars import grouped
from xl_behavior.tables import Table, read_number
from xl_behavior.tables.cells import BadCell, is_missing, plain_name
from xl_behavior.tables.columns import Column, read_flag
from xl_behavior.tables.units import stated_unit

__all__ = ["Positions"]

MOST_PRODUCTS = 500


@frozen_result("as_of", "frame", "warnings")
class Positions:
    """The positions as read, with no blank left to interpret.

    Attributes:
        as_of: The balance sheet's date.
        frame: One row a position, indexed by its row in the source, with amounts in its own
            currency. ``end_day`` is the day of the last contractual payment, counted from the as-of
            date, and ``reset_day`` the day by which all has repriced. An ``undated`` position never
            comes back, and its schedule ends with its reset.
        warnings: What is doubtful in the table.
        models: Every behaviour that a position may name.
        pinned: Each product and currency whose pricing model the assumptions settle, with whether
            they also give all the values that it needs.
    """

    as_of: dt.date
    frame: pd.DataFrame
    warnings: tuple[str, ...] = ()
    models: Mapping[str, Declaration] = field(default_factory=dict, repr=False)
    pinned: Mapping[tuple[str, str], bool] = field(default_factory=dict, repr=False)

    @cached_property
    def kinds(self) -> list[tuple[str, ...]]:
        """Each product, currency, model and pricing model once."""
        return distinct_rows(self.frame, "product", "currency", "model", "pricing")


def distinct_rows(frame: pd.DataFrame, *names: str) -> list[tuple[str, ...]]:
    """The different combinations in some columns of text, in the order of their first rows."""
    cells = Arrays(frame)
    coded = [cells[name] for name in names]
    firsts = grouped(*(own.codes for own in coded))[1]
    return [tuple(own.words[own.codes[row]] for own in coded) for row in firsts]


def read_positions(
    table: Table,
    models: Mapping[str, Declaration],
    problems: Problems,
    as_of: dt.date | None = None,
) -> Positions:
    """The positions. Faults go to ``problems``, so that other tables can still be checked.

    Only a table that cannot be read at all raises.
    """
    return settled(table, *typed_positions(table, models, problems), models, problems, as_of)


def settled(
    table: Table,
    frame: pd.DataFrame,
    at_fault: dict[str, pd.Series],
    models: Mapping[str, Declaration],
    problems: Problems,
    as_of: dt.date | None,
) -> Positions:
    """From what ``typed_positions`` gives: checked, and with every blank given its meaning."""
    doubts, before = settle_parts(table, frame, problems), len(problems.found)
    day = _as_of(table, frame.pop("as_of"), as_of, problems)
    if len(problems.found) > before:
        at_fault["as_of"] = pd.Series(True, frame.index)
    own = Settling(table, frame)
    products = len(grouped(own["product"].codes, own["currency"].codes)[1])
    limits.check_limit(
        f"{table.name}, products", products, MOST_PRODUCTS, "Group the positions into fewer."
    )
    for name in (column.name for column in POSITION_COLUMNS[1:] if column.kind == "date"):
        own[f"{name}_day"] = (own[name] - np.datetime64(day)) / np.timedelta64(1, "D")
    unread = {name: rows.to_numpy() for name, rows in at_fault.items()}
    blank_zeros(own)
    turn_overdrawn(own, ~unread.get("maturity", np.False_))
    for reads, faulty, problem in contradictions(own, models):
        if faulty.any():
            unsure = np.any([unread[name] for name in reads.split() if name in unread], axis=0)
            problems.found += own.named({problem: faulty & ~unsure})
    warnings = [*doubts, *settle(own, models, day)]
    return Positions(day, own.frame(), tuple(warnings), models)


def with_column(table: Table, frame: pd.DataFrame, rows: pd.Series, column: Column) -> None:
    """Add a column that the model of some rows reads. Other rows may leave it blank."""
    if column.name not in frame and (found := table.locate([column])):
        frame[column.name] = table.column(found[column], replace(column, blanks="keep"))
    blank = rows & frame[column.name].isna() if column.name in frame else rows & False
    if column.blanks == "refuse" and blank.any() and (column.required or (blank != rows).any()):
        raise InputError(
            f"{rows_named(table, frame.index[blank])}: the model needs "
            f"{(*column.aliases, column.header)[0]}. Fill it in."
        )


def typed_positions(
    table: Table,
    models: Mapping[str, Declaration],
    problems: Problems,
    columns: Sequence[Column] = POSITION_COLUMNS,
) -> tuple[pd.DataFrame, dict[str, pd.Series]]:
    """Every column, blank where it is absent or at fault, and by name the rows at fault."""
    frame, at_fault = read_all(table, columns, problems)
    if len(table.assumed_units) > 1:
        problems.add(
            f"{table.name}: of Rate, Margin, Floor and the caps, some look like percents and "
            "some like decimals. Set unit to decimal or percent."
        )
    named = {name: model for name, model in models.items() if not model.rate_type}
    others = {word: name for name, model in named.items() for word in model.synonyms}
    choices = {**POSITION_CHOICES, "model": (CONTRACTUAL, *named)}
    synonyms = {**POSITION_SYNONYMS, "model": {"none": CONTRACTUAL, **others}}
    chosen = {}
    for name, allowed in choices.items():
        texts, before = frame[name], len(problems.found)
        chosen[name] = to_choices(table, texts, allowed, problems, synonyms[name])
        if len(problems.found) > before:
            at_fault[name] = (texts.notna() & (chosen[name] == "")) | at_fault.get(name, False)
    chosen["currency"] = frame["currency"].str.upper().fillna("")
    chosen |= {name: frame[name].fillna("") for name in ("product", "index")}
    chosen["model"] = chosen["model"].replace("", CONTRACTUAL)
    return frame.assign(**chosen), at_fault


def settle_parts(table: Table, frame: pd.DataFrame, problems: Problems) -> list[str]:
    """Turn Pledged and Insured into shares of the balance, and return the warnings.

    Bare numbers are percents if the header says so, shares if none is above 1, and else amounts.
    """
    warnings, balance = list[str](), frame["balance"].abs()
    for column in (c for c in POSITION_COLUMNS if c.name in ("pledged", "insured")):
        name, texts = column.name, frame[column.name]
        if texts.isna().all():
            frame[name] = np.nan
            continue
        shares, numbers = _shares_and_numbers(table, texts, column, problems)
        position = table.find(column)
        in_percent = position is not None and stated_unit([table.headers[position]]) == "percent"
        # A sheet shows 0.5 as 50%, so there the header proves nothing of small values.
        if in_percent and (numbers.max() > 1 or not table.in_sheet):
            table.note(f"Took the numbers under {name} as percents of the balance.")
            numbers = numbers / 100
        elif numbers.max() > 1:
            table.note(f"Took the numbers under {name} as amounts.")
            if (small := numbers.between(0, 100, "right") & (numbers < balance / 100)).any():
                text = (
                    f"{rows_named(table, frame.index[small])}: took a small number under "
                    f"{name} as an amount. If it is a share of the balance, add its % sign."
                )
                held = frame[small]
                warnings.append(
                    RowWarning.on(text, held["product"], held["currency"], balance[small])
                )
            numbers = numbers / balance.where(balance > 0, np.inf)
        elif numbers.between(0, 1, "neither").any():
            table.note(f"Took the numbers under {name} as shares of the balance.")
        frame[name] = numbers.fillna(shares)
    return warnings


def _shares_and_numbers(
    table: Table, texts: pd.Series, column: Column, problems: Problems
) -> tuple[pd.Series, pd.Series]:
    """The cells that are a flag or a percent, and those that are a bare number."""
    distinct, shares = texts.dropna().unique(), {}
    plain = pd.to_numeric(pd.Series(distinct, distinct), errors="coerce").dropna()
    numbers = {} if table.table_mark == "comma" else plain[np.isfinite(plain)].to_dict()
    flags = {
        plain_name(prefix + word): float(not prefix)
        for word in (column.name, *column.aliases)
        for prefix in ("", "un", "not")
    }
    for text in (text for text in distinct if text not in numbers and not is_missing(text)):
        try:
            if plain_name(text) in flags:
                shares[text] = flags[plain_name(text)]
            elif any(map(str.isdigit, text)):
                (shares if "%" in text else numbers)[text] = read_number(text, table.table_mark)
            else:
                shares[text] = read_flag(text)
        except BadCell:
            problem = f"found {text} under {texts.name}. Give TRUE, FALSE or an amount."
            refuse_rows(table, texts == text, problem, problems)
    return texts.map(shares).astype(float), texts.map(numbers).astype(float)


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
