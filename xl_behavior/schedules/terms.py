"""The terms of contracts, one array a term, and the tables that the kernel reads and writes."""

from dataclasses import dataclass, fields
from typing import Annotated, Any, NamedTuple, Self

import numpy as np

from xl_behavior.arrays import BoolArray, FloatArray, IntArray
from xl_behavior.compiling import Floats1, Floats2, Floats3, Integers1, Integers2, Writes

BY_MONTHS, BOND_BASIS, ACTUAL_360, ACTUAL_365 = range(4)
"""Day counts. The first gives a whole period its months over 12, a broken one its days over 365,
and leaves out what accrued before today."""
DAYS_A_YEAR = np.array([365.0, 365.0, 360.0, 365.0])
"""By day count, for a broken period."""
NEVER = 2**30
"""A day or month that does not come."""

_DEFAULTS: dict[str, Any] = {
    "level": False, "linear": False, "payment_months": 1, "day_count": BY_MONTHS,
    "start_day": -NEVER, "amortisation_day": 0, "interest_only_day": 0, "payment": np.nan,
    "shortens": False, "reset_day": NEVER, "reset_months": 0, "dated_reset": True, "index": 0,
    "margin": 0.0, "later_margin": 0.0, "floor": -np.inf, "cap": np.inf, "periodic_cap": np.inf,
    "index_beta": 1.0, "option_only": False,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Terms:
    """Contracts as they stand today. Days count from the as-of date, and rates are decimals.

    Payments count back from ``end_day`` in steps of ``payment_months``. A contract that is
    neither ``level`` nor ``linear`` is a bullet.
    """

    balance: FloatArray
    rate: FloatArray
    end_day: IntArray
    level: BoolArray
    linear: BoolArray
    payment_months: IntArray
    day_count: IntArray
    start_day: IntArray
    amortisation_day: IntArray
    """Instalments are as if to this day, if it is after the end. 0 if it is not given."""
    interest_only_day: IntArray
    """No principal is due up to and on this day."""
    payment: FloatArray
    """The actual instalment, or NaN. Of a linear loan, its principal."""
    shortens: BoolArray
    """Whether a partial prepayment shortens the term. If not, it lowers the instalment."""
    reset_day: IntArray
    """From this day the rate is the index plus ``later_margin``, within its floor and caps."""
    reset_months: IntArray
    """Between later resets. At 0 they are on the payment dates."""
    dated_reset: BoolArray
    """Whether later resets count on from ``reset_day``. If not, they count back from the end."""
    index: IntArray
    margin: FloatArray
    """The commercial margin within the rate, until the reset."""
    later_margin: FloatArray
    floor: FloatArray
    cap: FloatArray
    periodic_cap: FloatArray
    index_beta: FloatArray
    """The index's volatility over the curve's."""
    option_only: BoolArray
    """A floor or cap on its own, which pays only what it adds to or takes from the index."""

    @classmethod
    def of(cls, balance: Any, rate: Any, end_day: Any, **others: Any) -> Self:
        """From arrays or single values. A term left out is that of a monthly fixed-rate bullet."""
        given = {"balance": balance, "rate": rate, "end_day": end_day, **_DEFAULTS, **others}
        kinds = {"balance": float, "rate": float, "end_day": int}
        kinds |= {name: type(value) for name, value in _DEFAULTS.items()}
        shape = np.shape(balance)
        arrays: dict[str, Any] = {k: np.asarray(v, dtype=kinds[k]) for k, v in given.items()}
        few = {k: np.broadcast_to(v, shape) for k, v in arrays.items() if v.shape != shape}
        return cls(**(arrays | few))

    def __len__(self) -> int:
        return len(self.balance)

    def take(self, rows: IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def resets(self) -> BoolArray:
        return self.reset_day < self.end_day


class Calendars(NamedTuple):
    """The dates that many contracts share."""

    days: Integers2
    """Of the payment, by calendar and calendar month."""
    years: Floats2
    """Of the whole period that ends on that day."""
    month_ends: Integers1
    reset_days: Integers1
    """One run of days for each calendar of resets, which ends with ``NEVER``."""
    fixing: Integers1
    """For each of those, its row among the fixings."""


CONTRACT = np.dtype(
    [
        # What moves as the kernel walks.
        ("next_month", np.int32),
        ("next_reset", np.int32),
        ("since", np.int32),  # The day of the last payment or reset.
        ("years", float),  # From that day to the next payment.
        ("carried_margin", float),  # Up to the last reset, on a balance of 1.
        # Where it finds its dates and speeds, and where its flows go.
        ("calendar", np.uint32),
        ("group", np.uint32),
        ("payment_slot", np.uint32),  # Of month 0.
        ("reset_slot", np.uint32),
        ("first_reset", np.int32),  # Its place in reset_days, or 0.
        # Its terms.
        ("step", np.int32),
        ("first_month", np.int32),
        ("last_month", np.int32),
        ("amortises_from", np.int32),  # The month of the first payment that holds principal.
        ("level", bool),
        ("exact_split", bool),  # Whether the day count splits the instalment, or equal periods.
        ("shortens", bool),
        ("option_only", bool),
        ("margin", float),
        ("amortises_until", float),
        ("first_span", float),  # The months from today to the first payment.
        ("days_a_year", float),
        ("earns", float),  # A year's interest at a rate of 1.
        ("later_margin", float),
        ("floor", float),
        ("cap", float),
        ("periodic_cap", float),
        ("index_beta", float),
    ],
    align=True,
)
"""A contract as the kernel takes it."""

STATE = np.dtype(
    [
        ("owed", float),
        ("instalment", float),
        ("rate", float),
        ("exposure", float),  # What was owed after the last scheduled payment.
        ("fixing", float),
        ("option_rate", float),  # What floors and caps add to the rate.
        ("carried", float),  # Interest from the last payment to the last reset.
        ("carried_option", float),
    ]
)
"""A contract on one path."""

Contracts = Annotated[np.ndarray, Writes(CONTRACT)]
States = Annotated[np.ndarray, Writes(STATE, 2)]


class Paths(NamedTuple):
    """What differs between paths."""

    fixings: Floats2
    """By row and path."""
    volatility: Floats1
    smm: Floats3
    """The share of the exposure that prepays, by month, path and group. The last month holds."""
    payoffs: Floats3
    """The part of it that ends the loan, where that matters. Else it has no months."""
    prorated: bool
    call_days: Integers2
    """By contract and path, the day from which it is repaid in full. It may have no rows."""


class Sums(NamedTuple):
    """Where flows are added up: ``amounts[slot, field, path]``."""

    amounts: Annotated[np.ndarray, Writes(float, 3)]
    stride: int
    """1 if later months and resets have slots of their own, and 0 if they share the first."""
    weights: Floats2
    """By day and path. A single row serves every day."""
    earnings: bool
    """Whether the fields of earnings are wanted."""


SCHEDULED, PREPAID, INTEREST, MARGIN, OPTION, MOVED, UNFIXED = range(7)
"""The fields of the sums.

``INTEREST`` is all that is paid, and ``MARGIN`` and ``OPTION`` are parts of it. Adding ``MOVED``
to the principal, and ``UNFIXED`` to the interest less the margin, turns cash flows into repricing
flows.
"""
EARNING, LATER_EARNING, ENDED_MARGIN = range(7, 10)
"""The further fields of sums with earnings.

``EARNING`` is the change in the yearly interest without margin as principal reprices, and
``LATER_EARNING`` is what the contract itself earns after that. ``ENDED_MARGIN`` is the yearly
margin on the principal that is repaid.
"""
