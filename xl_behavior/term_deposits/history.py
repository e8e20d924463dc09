"""From snapshots to what became of each deposit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from xl_behavior.arrays import BoolArray, FloatArray
from xl_behavior.days import as_dates
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, silent
from xl_behavior.term_deposits.profile import dated_book
from xl_behavior.term_deposits.quality import FEW_ROWS, snapshot_warnings
from xl_behavior.term_deposits.renewals import earliest_ends, last_looks, with_renewals
from xl_behavior.term_deposits.shares import OUTCOMES, Outcomes
from xl_behavior.term_deposits.snapshots import (
    Sightings,
    account_codes,
    currencies_of,
    reduce_snapshots,
)
from xl_behavior.term_deposits.successors import pair_successors
from xl_behavior.term_deposits.tenors import tenors_of

__all__ = ["DepositHistory", "trace_deposits"]


@frozen_result("tally", "grace_days", "warnings")
class DepositHistory:
    """Every deposit that the snapshots show, and what became of it.

    Attributes:
        deposits: Indexed by the source row in which each was first seen. Its columns are
            ``account_number``, ``origination_date``, ``maturity_date``, ``tenor``, ``principal``,
            the amounts ``early``, ``withdrawn`` and ``rolled``, ``used`` (whether it counts in the
            shares), ``successor`` (a position, or -1), ``balance`` on the last date, and
            ``contractual``.
        segments: The further columns of each deposit, as first seen.
        calendar: The days of the snapshots.
        grace_days: A deposit opened up to this many days after maturity is a rollover.
        never_funded: How many deposits were left out because they never had a balance.
        warnings: Signs that the snapshots cannot carry the shares.
        name: The input's name in messages.
    """

    deposits: pd.DataFrame
    segments: pd.DataFrame
    calendar: pd.DatetimeIndex
    grace_days: int
    never_funded: int = 0
    warnings: tuple[str, ...] = ()
    name: str = "snapshots"

    def outcomes(self) -> Outcomes:
        """The deposits that count: those whose life and grace days lie in the window."""
        used = self.deposits["used"].to_numpy()
        if self.deposits["contractual"].all():
            raise InputError(f"{self.name}: every deposit is marked contractual. Mark fewer.")
        if not used.any():
            raise InputError(
                f"{self.name}: none of {len(used):,} deposits can be used. One needs its whole "
                f"life, and {self.grace_days} grace days after it, between "
                f"{self.calendar[0]:%Y-%m-%d} and {self.calendar[-1]:%Y-%m-%d}. "
                "Give a longer history."
            )
        deposits = self.deposits[used]
        amounts = deposits[["early", "withdrawn", "rolled"]].to_numpy()
        outcome = np.select([amounts[:, 0] > 0, amounts[:, 2] > 0], [0, 2], 1)
        return Outcomes(
            deposits["tenor"].cat.remove_unused_categories(),
            amounts,
            np.eye(len(OUTCOMES))[outcome],
            self.segments[used],
            deposits["maturity_date"],
            self.warnings,
            self.name,
        )

    def tally(self) -> pd.DataFrame:
        """How many deposits were used, and how many were left out for each reason."""
        deposits = self.deposits
        reasons = {
            "Used": deposits["used"],
            "Left out: marked contractual": deposits["contractual"],
            "Left out: began before the first snapshot": (
                deposits["origination_date"] < self.calendar[0]
            ),
            "Left out: life or grace days end after the last snapshot": ~deposits["used"],
        }
        reason = np.select(list(reasons.values()), range(len(reasons)))
        return pd.DataFrame(
            {
                "Deposits": list(reasons),
                "Count": np.bincount(reason, minlength=len(reasons)),
                "Principal": np.bincount(reason, deposits["principal"], len(reasons)),
            }
        )

    def book(self) -> pd.DataFrame:
        """The deposits of the last snapshot, as ``maturity_profile`` takes them."""
        return dated_book(self.deposits[self.deposits["balance"] > 0], self.calendar[-1])

    def with_contractual(self, marked: BoolArray) -> Self:
        """With these deposits marked contractual: out of the shares, and keeping their dates."""
        deposits = self.deposits
        marked = deposits["contractual"].to_numpy() | marked
        return replace(
            self, deposits=deposits.assign(contractual=marked, used=deposits["used"] & ~marked)
        )

    def only(self, chosen: BoolArray) -> Self:
        """The history of some deposits, such as those of one currency."""
        position = np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), -1)
        deposits = self.deposits[chosen]
        deposits = deposits.assign(successor=position[deposits["successor"]])
        return replace(self, deposits=deposits, segments=self.segments[chosen])


def trace_deposits(
    snapshots: pd.DataFrame | Iterable[pd.DataFrame],
    grace_days: int = 7,
    keep: Sequence[str] = (),
    name: str = "snapshots",
    progress: Progress = silent,
) -> DepositHistory:
    """Follow each deposit through the snapshots, and split its principal three ways.

    - Principal: the first balance seen above zero.
    - Early: the principal less the balance on the last observation date before maturity.
    - Rolled: the lesser of what remained and the principal of its successor.
    - Withdrawn: the rest.

    A maturity on a weekend or holiday may roll on the business day before. A maturity that moves
    on when it falls due begins a new term, even if the origination stays.

    Args:
        snapshots: Rows with ``observation_date``, ``account_number``, ``current_balance``,
            ``origination_date``, ``maturity_date``, and perhaps ``currency``. They come in any
            order, in one frame or in parts that each hold whole accounts.
        grace_days: A deposit opened up to this many days after maturity is a rollover.
        keep: Further columns to keep as segments.
        name: The input's name in messages.
        progress: Told the share done, now and then.
    """
    if grace_days < 0:
        raise InputError(f"grace_days: found {grace_days}. Give zero or more.")
    parts: list[Sightings] = []
    for rows in [snapshots] if isinstance(snapshots, pd.DataFrame) else snapshots:
        progress(len(parts) / (len(parts) + 4), "Tracing deposits")
        kept = list(dict.fromkeys([*keep, *["currency"] * ("currency" in rows)]))
        if len(rows):
            parts.append(reduce_snapshots(rows, kept, name))
    if not any(len(part.deposits) for part in parts):
        raise InputError(f"{name}: found no balance above zero. Give the deposits' balances.")
    progress(0.95, "Pairing old and new deposits")
    return _classify(_joined(parts), grace_days, name)


def _joined(parts: Sequence[Sightings]) -> Sightings:
    """All parts as one, with the deposits sorted by account, origination and maturity.

    So not even the last digit of a sum depends on the order of the rows.
    """
    deposits = pd.concat([part.deposits for part in parts])
    segments = pd.concat([part.segments for part in parts])
    deposits["account"] = account_codes(deposits["account_number"], currencies_of(segments), True)
    order = np.lexsort([deposits[column] for column in ("end", "start", "account")])
    return Sightings(
        deposits.take(order),
        segments.take(order),
        pd.concat([part.rows_by_day for part in parts]).groupby(level=0).sum(),
        sum(part.never_funded for part in parts),
    )


def _classify(seen: Sightings, grace_days: int, name: str) -> DepositHistory:
    seen, renewals = with_renewals(seen, grace_days, name)
    found, calendar = seen.deposits, seen.rows_by_day.index.to_numpy()
    account, start, end, principal = (
        found[column].to_numpy() for column in ("account", "start", "end", "principal")
    )
    due = earliest_ends(seen)
    last_look, last_day = last_looks(seen, end), found["last_day"].to_numpy()
    remained = np.where(last_day < last_look, 0.0, _last_balance(found))
    # What leaves on the Friday before a weekend's maturity may have left at maturity.
    reached = (due < end) & (last_day >= last_looks(seen, due))
    on_eve = reached & (remained == 0) & (last_day < due)
    offered = np.where(on_eve, np.minimum(found["last_balance"], principal), remained)
    earliest = np.where(last_day < due, due, end)
    successor = pair_successors(account, start, end, principal, offered, grace_days, earliest)
    settled = on_eve & ((successor >= 0) | _settles_on_eve(on_eve, reached & (last_look >= due)))
    remained, gone = np.where(settled, offered, remained), (last_day < last_look) & ~settled
    rolled = np.where(successor >= 0, np.minimum(remained, principal[successor]), 0.0)
    used = (start >= calendar[0]) & (end + grace_days <= calendar[-1])
    deposits = found[["account_number"]].assign(
        origination_date=as_dates(start),
        maturity_date=as_dates(end),
        tenor=tenors_of(start, end),
        principal=principal,
        early=principal - remained,
        withdrawn=remained - rolled,
        rolled=rolled,
        used=used,
        successor=successor,
        balance=np.where(found["last_day"] == calendar[-1], found["last_balance"], 0.0),
        contractual=False,
    )
    unseen_days = end - np.maximum(last_look, start)
    warnings = snapshot_warnings(seen, gone, unseen_days[used], (remained - rolled)[used], name)
    dates = pd.DatetimeIndex(as_dates(calendar))
    return DepositHistory(
        deposits, seen.segments, dates, grace_days, seen.never_funded, (*renewals, *warnings), name
    )


def _settles_on_eve(on_eve: BoolArray, seen_then: BoolArray) -> bool:
    """Whether the bank pays out before a weekend, as most deposits that get so far then leave."""
    return bool(on_eve.sum() > max(seen_then.sum() / 2, FEW_ROWS))


def _last_balance(found: pd.DataFrame) -> FloatArray:
    """What was left of the principal when the deposit was last seen before maturity."""
    principal = found["principal"].to_numpy()
    seen_funded = found["day_before"] >= found["first_day"]
    latest = np.where(seen_funded, found["balance_before"], principal)
    return np.asarray(np.minimum(latest, principal))
