"""When today's term deposits leave: by contract, and by behaviour.

Time runs in steps, 30 to a calendar month. So a week has a length of its own, and a deposit
that rolls monthly matures exactly once in every month.
"""

import datetime as dt

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.days import day_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.behaviour import TermBehaviour
from xl_behavior.term_deposits.shares import shares_of
from xl_behavior.term_deposits.tenors import (
    ALL,
    DAYS_IN_MONTH,
    OTHER,
    months_until,
    read_tenor,
    tenor_months,
    tenors_of,
)

__all__ = ["MaturityProfile", "dated_book", "maturity_profile"]

STEPS = 30
MOST_TENORS = 200
MOST_NOT_RENEWED = 0.05


@frozen_result("balance", "average_life_years", "contractual_life_years", "by_month", "warnings")
class MaturityProfile:
    """Principal that leaves in each month from now. Month 1 ends one calendar month from now.

    Attributes:
        by_month: ``Contractual`` and ``Behavioural`` each sum to the balance, and ``Behavioural``
            is ``Early withdrawal`` plus ``Withdrawal`` plus ``Not renewed``. The last two columns
            are what remains at the month's end.
        by_step: The behavioural outflow by thirtieths of a month, from step 0, which is today.
        balance: Today's total.
        average_life_years: The mean time until principal leaves, each amount timed to a thirtieth
            of a month.
        contractual_life_years: The same, if every deposit left at its maturity.
        shares: The shares applied, by tenor.
        tenors_without_shares: Those whose money was taken to leave at maturity.
        warnings: Such tenors, and over 5% of the balance not renewed only because the months ran
            out.
    """

    by_month: pd.DataFrame
    by_step: FloatArray
    balance: float
    average_life_years: float
    contractual_life_years: float
    shares: pd.DataFrame
    tenors_without_shares: tuple[str, ...]
    warnings: tuple[str, ...]


def dated_book(deposits: pd.DataFrame, as_of: dt.date) -> pd.DataFrame:
    """A book for ``maturity_profile``, with each deposit's tenor and remaining months added.

    Args:
        deposits: With ``balance``, ``origination_date`` and ``maturity_date``.
        as_of: The date of the book. A deposit at or past its maturity falls due at once.
    """
    start, end = day_numbers(deposits["origination_date"]), day_numbers(deposits["maturity_date"])
    today = int(day_numbers([pd.Timestamp(as_of).date()])[0])
    return deposits.assign(
        tenor=tenors_of(start, end),
        tenor_months=(end - start) / DAYS_IN_MONTH,
        remaining_months=months_until(today, end),
    )


def maturity_profile(
    book: pd.DataFrame, behaviour: TermBehaviour, months: int = 120
) -> MaturityProfile:
    """Apply early withdrawal, withdrawal and repeated rollover to contractual maturities.

    The early share ``e`` of a term's principal leaves evenly over that term. So of a deposit with a
    part ``f`` of its term to go, ``e f / (1 - e + e f)`` still leaves early. What reaches maturity
    is withdrawn or rolled in the ratio of those two shares, and rolled money starts a new term.

    Args:
        book: With ``balance``, ``tenor`` and ``remaining_months``, and perhaps ``contractual``
            (such deposits keep their dates) and ``tenor_months`` (the length of each ``Other``).
        behaviour: The shares by balance, and the tenors that rolled money takes.
        months: Nothing rolls after this month. With 0, this is the repricing profile.

    Example:
        Half leaves at each maturity, and after two rolls all the rest.

        >>> import pandas as pd
        >>> from xl_behavior import term_deposits
        >>> book = pd.DataFrame({"balance": [100], "tenor": "1M", "remaining_months": 1})
        >>> shares = pd.DataFrame([[0, 0.5, 0.5]], ["1M"], list(term_deposits.OUTCOMES))
        >>> profile = term_deposits.maturity_profile(book, term_deposits.TermBehaviour(shares), 2)
        >>> profile.by_month["Behavioural"].tolist()
        [50.0, 25.0, 25.0]
    """
    limits.check_limit("months", months, limits.MONTHS, "Give fewer.")
    book = _checked(book, months)
    free = book[~book["contractual"]]
    matrix = behaviour.matrix_from(list(free["tenor"].unique()))
    limits.check_limit("Tenors", len(matrix), MOST_TENORS, "Group them into fewer.")
    shares = behaviour.shares_for(list(matrix.index))
    terms = steps_of(np.array([_term_months(tenor, book) for tenor in matrix.index]))
    longest = max(book["due"].max(), (months > 0) * (months * STEPS + terms.max(initial=0)))
    size = -(-longest // STEPS) * STEPS + 1

    early, maturing = _first_terms(free, shares, size)
    later, withdrawn, not_renewed = _roll(maturing, shares.to_numpy(), matrix, terms, months)
    fixed = book[book["contractual"]]
    flows = {
        "Early withdrawal": early + later,
        "Withdrawal": withdrawn + np.bincount(fixed["due"], fixed["balance"], size),
        "Not renewed": not_renewed,
    }
    contractual = np.bincount(book["due"], book["balance"], size).astype(float)
    behavioural = np.sum(list(flows.values()), axis=0)
    balance, years = book["balance"].sum(), np.arange(size) / (12 * STEPS)
    lacking = tuple(behaviour.lacks(list(matrix.index)))
    return MaturityProfile(
        _by_month({"Contractual": contractual, "Behavioural": behavioural, **flows}),
        behavioural,
        float(balance),
        float(years @ behavioural / balance),
        float(years @ contractual / balance),
        shares,
        lacking,
        _warnings(book, lacking, not_renewed.sum() / balance, months),
    )


def steps_of(months: FloatArray) -> IntArray:
    """The nearest step that is in the same month, and at least the first."""
    month_before = np.maximum(np.ceil(months - 1e-9) - 1, 0)
    return np.maximum(np.rint(months * STEPS), month_before * STEPS + 1).astype(np.int64)


def _checked(book: pd.DataFrame, months: int) -> pd.DataFrame:
    """The book with every optional column, and each deposit's step of maturity as ``due``."""
    if months < 0:
        raise InputError(f"months: found {months}. Give zero or more.")
    written = book["tenor"].astype("str")
    tenor = written.map({text: read_tenor(str(text)) for text in written.unique()})
    remaining = book["remaining_months"].to_numpy(dtype=float)
    faults = {
        "a balance of at least 0": ~(book["balance"] >= 0),
        f"a maturity 0 to {limits.MONTHS:,} months away": ~(remaining >= 0)
        | (remaining > limits.MONTHS),
        "a tenor like 1W, 3M, 1Y or Other": tenor.isna() | (tenor == ALL),
    }
    for needed, fault in faults.items():
        if fault.any():
            raise InputError(f"book, rows {listed(book.index[fault])}: give {needed}.")
    if not book["balance"].sum() > 0:
        raise InputError("book: found no balance above zero. Give today's deposits.")
    named = tenor.map({label: tenor_months(label) for label in tenor.unique()}).astype(float)
    lengths = named.fillna(book.get("tenor_months", book["remaining_months"]))
    limits.check_limit("book, tenor in months", lengths.max(), limits.MONTHS, "Check its dates.")
    return pd.DataFrame(
        {
            "balance": book["balance"].astype(float),
            "tenor": tenor,
            "tenor_months": lengths.fillna(book["remaining_months"]),
            "due": steps_of(remaining),
            "contractual": book["contractual"].astype(bool) if "contractual" in book else False,
        }
    )[book["balance"] > 0]


def _term_months(tenor: str, book: pd.DataFrame) -> float:
    """``Other`` renews for the mean term of such deposits in the book, or else of all."""
    if tenor != OTHER:
        return tenor_months(tenor)
    odd = book[(book["tenor"] == OTHER) & ~book["contractual"]]
    like = odd if len(odd) else book
    return float(np.average(like["tenor_months"], weights=like["balance"]))


def _first_terms(
    book: pd.DataFrame, shares: pd.DataFrame, size: int
) -> tuple[FloatArray, FloatArray]:
    """Early withdrawal by step, and what reaches maturity by step and tenor."""
    tenor = shares.index.get_indexer(book["tenor"])
    due, balance = book["due"].to_numpy(), book["balance"].to_numpy()
    share = shares.to_numpy()[tenor, 0]
    to_go = np.minimum(due / steps_of(book["tenor_months"].to_numpy()), 1.0)
    early = balance * share * to_go / (1 - share + share * to_go)
    maturing = np.zeros((size, len(shares)))
    np.add.at(maturing, (due, tenor), np.maximum(balance - early, 0.0))
    by_step = np.bincount(due, early / due, size)[::-1].cumsum()[::-1].astype(float)
    by_step[0] = 0.0
    return by_step, maturing


def _roll(
    maturing: FloatArray, shares: FloatArray, matrix: pd.DataFrame, terms: IntArray, months: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """By step: early withdrawal from later terms, withdrawal, and what may roll no more."""
    rolls = np.nan_to_num(shares_of(shares[:, 1:])[:, 1])
    into = rolls[:, None] * matrix.to_numpy()
    last, tenors = months * STEPS, np.arange(len(terms))
    renewed = np.zeros_like(maturing)
    # Nothing that rolls can mature again within the shortest term, so such steps go together.
    stride = int(terms.min(initial=STEPS))
    for first in range(1, last + 1, stride):
        steps = np.arange(first, min(first + stride, last + 1))
        renewed[steps] = maturing[steps] @ into
        maturing[steps[:, None] + terms, tenors] += renewed[steps] * (1 - shares[:, 0])
    early = np.zeros(len(maturing))
    for tenor, term in enumerate(terms):
        begun = np.concatenate([np.zeros(term + 1), renewed[:, tenor].cumsum()])
        early += (begun[term:-1] - begun[: len(early)]) * shares[tenor, 0] / term
    not_renewed = np.where(np.arange(len(maturing)) > last, maturing @ rolls, 0.0)
    return early, maturing @ (1 - rolls), not_renewed


def _by_month(flows: dict[str, FloatArray]) -> pd.DataFrame:
    table = pd.DataFrame({name: f[1:].reshape(-1, STEPS).sum(axis=1) for name, f in flows.items()})
    table.insert(0, "Month", table.index + 1)
    for name in ("Contractual", "Behavioural"):
        # Summed from the end, so that the last balance is exactly zero.
        table[f"{name} balance"] = table[name][::-1].cumsum().shift(fill_value=0.0)
    return table


def _warnings(
    book: pd.DataFrame, lacking: tuple[str, ...], not_renewed: float, months: int
) -> tuple[str, ...]:
    found = []
    if lacking:
        held = book["balance"][book["tenor"].isin(lacking) & ~book["contractual"]].sum()
        found.append(
            f"There are no shares for {listed(lacking)} "
            f"({held / book['balance'].sum():.1%} of the balance), so that money leaves at "
            "maturity. Give a longer history, or set their shares yourself."
        )
    if months and not_renewed > MOST_NOT_RENEWED:
        found.append(
            f"{not_renewed:.1%} of the balance would still roll after month {months}, and is "
            "taken to leave then. The average life depends on that limit: set months to your "
            "policy's."
        )
    return tuple(found)
