"""Users' tables as histories, outcomes, books and shares."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import Term
from xl_behavior.frames import takes_frames
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Column, Table
from xl_behavior.tables.cells import plain_name, shown
from xl_behavior.term_deposits import columns
from xl_behavior.term_deposits.behaviour import TermBehaviour
from xl_behavior.term_deposits.driven_shares import BASE, DrivenShares
from xl_behavior.term_deposits.history import DepositHistory, trace_deposits
from xl_behavior.term_deposits.profile import dated_book
from xl_behavior.term_deposits.shares import OUTCOMES, Outcomes, check_one_currency
from xl_behavior.term_deposits.snapshots import check_dates
from xl_behavior.term_deposits.tenors import ALL, in_tenor_order, read_tenor

__all__ = [
    "read_behaviour",
    "read_book",
    "read_driven_shares",
    "read_history",
    "read_outcomes",
    "read_term_values",
    "segment_headers",
]

_OUTCOME_WORDS = (
    "earlywithdrawal early withdrawnearly earlyredemption prematurewithdrawal broken",
    "withdrawal withdrawn withdraw withdrawalatmaturity withdrawnatmaturity withdrawatmaturity",
    "rollover rolledover rolled roll renewal renewed",
)
_OUTCOME_NUMBERS = {word: n for n, words in enumerate(_OUTCOME_WORDS) for word in words.split()}
_RESULT_NAMES = {plain_name(name) for name in ("Tenor", *OUTCOMES, "Balance", "Count")}
_TENOR_REMEDY = "Give a tenor like 1W, 3M, 1Y or Other."


def holds_outcomes(table: Table) -> bool:
    """Whether the table lists outcomes, and not snapshots."""
    if not table.has_header:
        return len(table.headings) < 5
    dated = table.has(columns.SNAPSHOT_COLUMNS[0]) and table.has(columns.MATURITY)
    return not dated and (table.has(columns.OUTCOME) or table.has(columns.TENOR))


@takes_frames
def segment_headers(table: Table, by: Sequence[str]) -> dict[str, str]:
    """For each column to group by, the name under which it is read, and its header.

    Args:
        table: Snapshots or outcomes.
        by: The columns as a user types them. One that the result uses already is refused.
    """
    own = columns.OUTCOME_COLUMNS if holds_outcomes(table) else columns.SNAPSHOT_COLUMNS
    read_as = {table.find(column): column.name for column in (columns.PRODUCT, *own)}
    headers = {}
    for name in by:
        position = table.position(name)
        if position is None and plain_name(name) == "currency":
            position = table.find(columns.CURRENCY)
        if position is None:
            raise InputError(
                f"by: found no column {name} in {table.name}. "
                f"Choose from {listed(table.headers, 30)}."
            )
        header = table.headers[position]
        known = read_as.get(position)
        if known not in (None, "currency", "product") or plain_name(header) in _RESULT_NAMES:
            raise InputError(f"by: the result uses {header} already. Name another column.")
        headers[known or header] = header
    return headers


def _with_segments(own: Sequence[Column], keep: Sequence[str]) -> list[Column]:
    known = {column.name: column for column in (*columns.MARK_COLUMNS, *own)}
    further = (known.get(name) or Column(name, "text", blanks="keep") for name in keep)
    return list(dict.fromkeys([*own, *further]))


def _in_one_case(rows: pd.DataFrame) -> pd.DataFrame:
    """``eur`` and ``EUR`` are one currency."""
    if "currency" in rows and any(code != code.upper() for code in rows["currency"].unique()):
        return rows.assign(currency=rows["currency"].str.upper())
    return rows


@takes_frames
def read_history(
    table: Table, grace_days: int = 7, keep: Sequence[str] = (), progress: Progress = silent
) -> DepositHistory:
    """Trace the deposits in a table of snapshots, as ``trace_deposits`` describes.

    Args:
        table: Observation Date, Account Number, Current Balance, Origination Date and Maturity
            Date, and perhaps Currency.
        grace_days: A deposit opened up to this many days after maturity is a rollover.
        keep: Further columns to keep as segments, as ``segment_headers`` names them.
        progress: Told the share done, now and then.
    """
    if holds_outcomes(table):
        raise InputError(f"{table.name}: found outcomes, which have no dates. Give snapshots.")

    def parts() -> Iterator[pd.DataFrame]:
        wanted = _with_segments(columns.SNAPSHOT_COLUMNS, keep)
        yield from map(_in_one_case, table.parts(wanted, by=columns.ACCOUNT.name))

    history = trace_deposits(parts(), grace_days, keep, table.name, progress)
    if history.never_funded:
        table.note(f"Left out {history.never_funded:,} deposits that never had a balance.")
    return history


@takes_frames
def read_outcomes(table: Table, grace_days: int = 7, keep: Sequence[str] = ()) -> Outcomes:
    """What became of deposits, from either snapshots or a list of outcomes.

    Args:
        table: As ``read_history`` takes it, or Tenor, Outcome, Balance and perhaps Count.
        grace_days: In snapshots, a deposit opened up to this many days after maturity is a
            rollover.
        keep: Further columns to keep as segments, as ``segment_headers`` names them.
    """
    if not holds_outcomes(table):
        return read_history(table, grace_days, keep).outcomes()
    rows = _in_one_case(table.read(_with_segments(columns.OUTCOME_COLUMNS, keep)))
    tenor = _translated(table, _with_unit(table, rows["tenor"]), _single_tenor, _TENOR_REMEDY)
    outcome = _translated(
        table,
        rows["outcome"],
        lambda text: _OUTCOME_NUMBERS.get(plain_name(text)),
        "Give Early withdrawal, Withdrawal or Rollover.",
    )
    places = np.eye(len(OUTCOMES))[outcome.to_numpy(dtype=int)]
    counts = rows["count"].to_numpy() if "count" in rows else np.ones(len(rows))
    return Outcomes(
        tenor.astype(pd.CategoricalDtype(in_tenor_order(tenor), ordered=True)),
        places * rows["balance"].to_numpy()[:, None],
        places * counts[:, None],
        rows[[name for name in dict.fromkeys([*keep, "currency"]) if name in rows]],
        name=table.name,
    )


def _with_unit(table: Table, tenors: pd.Series) -> pd.Series:
    """Bare numbers take the unit in their header, as in ``Tenor (days)``."""
    position = table.find(columns.TENOR)
    header = "" if position is None else table.headers[position].lower()
    unit = next((unit for unit in ("day", "week", "year") if unit in header), "")
    return tenors.mask(tenors.str.fullmatch(r"[\d.]+"), tenors + unit)


def _single_tenor(text: str) -> str | None:
    return None if (label := read_tenor(text)) == ALL else label


def _translated(
    table: Table, texts: pd.Series, meaning: Callable[[str], object], remedy: str
) -> pd.Series:
    values = texts.map({text: meaning(text) for text in texts.unique()})
    if (unknown := values.isna()).any():
        row = unknown.idxmax()
        raise InputError(
            f"{table.place(row)}, column {texts.name}: found {shown(texts[row])}. {remedy}"
        )
    return values


@takes_frames
def read_book(table: Table, as_of: dt.date) -> pd.DataFrame:
    """Today's deposits, for ``maturity_profile``. Of a table of snapshots, those of that day.

    Args:
        table: Balance, Origination Date and Maturity Date in one currency, and perhaps Contractual.
        as_of: The date of the book. It is refused if most of the balance matured before it, or
            begins after it.
    """
    observed = replace(columns.SNAPSHOT_COLUMNS[0], required=False)
    rows = _in_one_case(table.read([*columns.BOOK_COLUMNS, observed]))
    if observed.name in rows:
        rows = rows[rows[observed.name] == pd.Timestamp(as_of)]
        if rows.empty:
            raise InputError(f"as_of: {table.name} has no snapshot of {as_of}. Give a day it has.")
    check_dates(rows, table.name)
    check_one_currency(rows, table.name)
    _check_book_date(rows, as_of)
    marked = rows["contractual"] == 1 if "contractual" in rows else False
    return dated_book(rows.assign(contractual=marked), as_of)


def _check_book_date(rows: pd.DataFrame, as_of: dt.date) -> None:
    """A few deposits may be overdue or dealt forward. If most are, the date is wrong."""
    day, balance = pd.Timestamp(as_of), rows["balance"]
    outside = {
        "matured before": rows["maturity_date"] < day,
        "begins after": rows["origination_date"] > day,
    }
    for words, chosen in outside.items():
        if balance[chosen].sum() > balance.sum() / 2:
            raise InputError(
                f"as_of: {balance[chosen].sum() / balance.sum():.0%} of the balance {words} "
                f"{as_of}. Give the book's date."
            )


@takes_frames
def read_behaviour(shares: Table, matrix: Table | None = None) -> TermBehaviour:
    """Shares by tenor as ``rollover_rates`` lays them out, and a matrix from old tenor to new.

    Args:
        shares: Tenor, Early withdrawal, Withdrawal and Rollover.
        matrix: Old tenors down the first column, and new ones in the header. Without it, tenors
            stay.
    """
    rows = shares.read(columns.SHARE_COLUMNS)
    tenors = _translated(shares, _with_unit(shares, rows.pop("tenor")), read_tenor, _TENOR_REMEDY)
    by_tenor = rows.set_axis(list(OUTCOMES), axis=1).set_axis(pd.Index(tenors))
    if matrix is None:
        return TermBehaviour(by_tenor)
    if len(matrix.headings) < 2 or not len(matrix) or not matrix.has_header:
        raise InputError(
            f"{matrix.name}: needs the old tenors down its first column, and the new ones in its "
            "header. Include both in the range."
        )
    new = matrix.headers[1:]
    if len(new) > 1 and new[-1] == "Warning":
        new.pop()
    moves = [
        matrix.column(position, Column("share", "share", blanks="keep")).fillna(0.0)
        for position in range(1, len(new) + 1)
    ]
    old = matrix.column(0, columns.TENOR)
    return TermBehaviour(by_tenor, pd.DataFrame(np.column_stack(moves), old, new))


@takes_frames
def read_driven_shares(table: Table) -> DrivenShares:
    """The model in a table of coefficients, as ``DriverFit.table`` lays it out.

    Args:
        table: Outcome, Term, Tenor (for a constant only) and Estimate, and perhaps Lowest and
            Highest.
    """
    rows = table.read(columns.COEFFICIENT_COLUMNS)
    names = {plain_name(outcome): outcome for outcome in OUTCOMES if outcome != BASE}
    remedy = "Give Early withdrawal or Rollover."
    outcome = _translated(table, rows["outcome"], lambda text: names.get(plain_name(text)), remedy)
    is_constant = rows["tenor"].notna()
    if is_constant.all() or not is_constant.any():
        raise InputError(
            f"{table.name}: needs constants, each with its tenor, and drivers without one. "
            "Give the whole table of coefficients."
        )
    tenors = _translated(table, rows["tenor"][is_constant], read_tenor, _TENOR_REMEDY)
    terms = rows["term"][~is_constant]
    blocks = []
    for labels in (tenors, terms):
        given = pd.Series(rows["estimate"][labels.index].array, [labels, outcome[labels.index]])
        every = pd.MultiIndex.from_product([labels.unique(), outcome.unique()])
        if faults := [*given.index[given.index.duplicated()], *every.difference(given.index)]:
            raise InputError(
                f"{table.name}: needs exactly one row for {' and '.join(faults[0])}. "
                "Give the whole table of coefficients."
            )
        blocks.append(given.unstack().reindex(index=labels.unique(), columns=outcome.unique()))
    seen = rows.reindex(columns=["lowest", "highest"]).groupby(terms).first()
    return DrivenShares(blocks[0], blocks[1], seen.set_axis(["Lowest", "Highest"], axis=1))


def _unlagged(term: str) -> str:
    return replace(Term.named(term), lag_months=0).name


@takes_frames
def read_term_values(table: Table, model: DrivenShares) -> dict[str, float]:
    """The value of each of the model's terms. One without a lag in its name serves every lag.

    Args:
        table: Term and Value, in the unit of the fit.
        model: A term that it lacks is refused.
    """
    rows = table.read(columns.VALUE_COLUMNS)
    given = rows["value"].set_axis(rows["term"].map(plain_name))
    if (again := given.index.duplicated()).any():
        raise InputError(f"{table.place(rows.index[again][0])}: this term came before. Keep one.")
    spellings = {t: (plain_name(t), plain_name(_unlagged(t))) for t in model.slopes.index}
    known = {name for names in spellings.values() for name in names}
    remedy = f"Give one of {listed(model.slopes.index)}."
    _translated(table, rows["term"], lambda text: plain_name(text) in known or None, remedy)
    return {
        term: given[name]
        for term, names in spellings.items()
        for name in names[::-1]
        if name in given
    }
