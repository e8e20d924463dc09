"""A bank ready to project: its positions in cohorts, its register, and the market."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xl_behavior.alco.book import columns
from xl_behavior.alco.book.arrays import Arrays, Words
from xl_behavior.alco.book.market import RateIndex
from xl_behavior.alco.book.parameters import Values
from xl_behavior.alco.book.register import Register
from xl_behavior.alco.book.rules import Rules
from xl_behavior.display import frozen_result
from xl_behavior.rates import Curve
from xl_behavior.schedules.calendars import grouped
from xl_behavior.schedules.timeline import Timeline

__all__ = ["Bank", "Cohort"]

COHORT_KEYS = (
    "side", "product", "currency", "model", "rate_type", "buffer_class", "lcr_class", "category",
    "undated", "pricing", "financial", "resets", "keeps_rate", "repays_in_a_run", "exchanged",
)  # fmt: skip
ROW_KEYS = ["Side", "Product", "Currency"]
ALL_CURRENCIES = "All"
BALANCE_TOLERANCE = 1e-4
"""Of total assets. A larger difference between the sides is more than rounding."""
SHORTEST_MONTHS = 360
"""Of a projection. No deposit without a maturity stays longer."""
AMOUNTS = [
    "balance", "undrawn", "market_value", "book_value", "payment", "uninsured", "available",
]  # fmt: skip
_TERMS = (
    "balance", "rate", "margin", "end_day", "end_month", "pay_day", "payment_months", "reset_day",
    "renewal_months", "age_months", "term_years", "floor", "cap",
)  # fmt: skip


@frozen_result(
    "side", "product", "currency", "model", "rate_type", "balance", "undrawn", "rate", "assumptions"
)
class Cohort:
    """Positions that share a product, a currency, a model and their supervisory classes.

    A behaviour may rely on these arrays in ``terms``, each with one value a position:

    - ``balance``, in the reporting currency.
    - ``rate``, ``floor`` and ``cap``, as yearly decimals. No floor or cap is an infinite one.
    - ``age_months``, whole months since origination, and ``term_years``, from origination to the
      end. They are NaN without that date, so declare ``needs=("origination",)``.
    - ``end_day`` and ``reset_day``, in days from the as-of date, of a position with a maturity. A
      rate that is never set again has its reset at the end.
    - ``payment_months``, the months between payments.
    - ``annuity`` and ``bullet``, true or false. A position that is neither is linear.

    Attributes:
        side: Asset, Liability, Equity or Commitment, or that of a swap leg, option or funding line.
        product: Its line in the reports, and its key to the assumptions.
        currency: The code of that in which it is held.
        model: The name of its behaviour, or Contractual.
        rate_type: Fixed, Floating, Administered, or None for no rate risk.
        buffer_class: Cash, Level 1, Level 2A or Level 2B. Empty outside the liquidity buffer.
        lcr_class: That of a deposit or a limit in the liquidity coverage ratio, or empty.
        category: The supervisory category of a deposit without a maturity, or empty.
        undated: Whether its principal never comes back.
        positions: Its rows, by their numbers in the source. Amounts are in the reporting currency.
        assumptions: The product's values in force, by name.
        pricing: The behaviour that sets its rate, if any.
        financial: Whether these are deposits of banks or other financial customers, with no
            maturity.
        resets: Whether its rates are set again before its end.
        keeps_rate: Whether what replaces it pays the same rate, whatever the market does.
        repays_in_a_run: Whether its principal still comes back under a liquidity stress.
        exchanged: Of a swap leg, whether its principal is paid.
        memory: What the projection has worked out from the positions alone.
    """

    side: str
    product: str
    currency: str
    model: str
    rate_type: str
    buffer_class: str
    lcr_class: str
    category: str
    undated: bool
    positions: pd.DataFrame
    assumptions: Mapping[str, float]
    pricing: str = ""
    financial: bool = False
    resets: bool = False
    keeps_rate: bool = False
    repays_in_a_run: bool = True
    exchanged: bool = False
    memory: dict[object, Any] = field(default_factory=dict, repr=False)

    @property
    def row(self) -> tuple[str, str, str]:
        """Its side, product and currency, by which reports add cohorts up."""
        return self.side, self.product, self.currency

    @property
    def sign(self) -> int:
        """1 if its flows come in to the bank, and -1 if the bank pays them."""
        return columns.SIGNS[self.side]

    @property
    def is_swap(self) -> bool:
        """Whether these are legs of swaps."""
        return self.side in columns.SWAP_LEGS

    @property
    def is_option(self) -> bool:
        """Whether these are caps or floors, bought or sold."""
        return self.side in columns.OPTIONS

    @property
    def moves_money(self) -> bool:
        """Whether its principal or its limit is in the ladder."""
        return self.exchanged or not (
            self.is_swap or self.is_option or self.side == columns.FUNDING_LINE
        )

    @cached_property
    def _cells(self) -> tuple[Arrays, slice]:
        """Its rows as arrays. ``cohorts_of`` lets all cohorts share one set."""
        return Arrays(self.positions), slice(None)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> pd.DataFrame:
            """``cohorts_of`` leaves the frame to be cut until it is used, as most need arrays."""
            if name != "positions" or "_cells" not in vars(self):
                raise AttributeError(f"'Cohort' object has no attribute {name!r}")
            cells, rows = self._cells
            return vars(self).setdefault(name, cells.source.iloc[rows])

    @property
    def size(self) -> int:
        """Its number of positions."""
        return len(self.column("balance"))

    def has_column(self, name: str) -> bool:
        """Whether its positions have it."""
        return name in self._cells[0].source

    def column(self, name: str) -> np.ndarray:
        """A column of numbers or flags of its positions, as an array."""
        cells, rows = self._cells
        return np.asarray(cells[name][rows])

    @cached_property
    def terms(self) -> dict[str, np.ndarray]:
        """The main columns as arrays."""
        terms = {name: self.column(name) for name in _TERMS}
        kinds = self.places("amortisation", [columns.ANNUITY, columns.LINEAR])
        return terms | {"annuity": kinds == 1, "bullet": kinds == 0}

    def places(self, column: str, words: Sequence[str]) -> np.ndarray:
        """For each position, the place from 1 of its text among some words, or else 0."""
        own, rows = self._cells[0][column], self._cells[1]
        return np.array([words.index(w) + 1 if w in words else 0 for w in own.words])[
            own.codes[rows]
        ]

    def texts(self, column: str) -> list[str]:
        """The different ones in a column of its positions."""
        own, rows = self._cells[0][column], self._cells[1]
        return Words(own.codes[rows], own.words).held()

    def holding(self, positions: pd.DataFrame) -> "Cohort":
        """The same product and assumptions, for other rows."""
        return replace(self, positions=positions, memory={})

    def scaled(self, factor: float) -> "Cohort":
        """With each position's amounts times a factor."""
        return self.holding(self.positions.assign(**dict(self.positions[AMOUNTS] * factor)))

    def assuming(self, assumptions: Mapping[str, float]) -> "Cohort":
        """The same positions with other assumptions, without reading their columns again."""
        other = replace(self, assumptions=assumptions)
        known = ("_cells", "terms", "balance", "rate", "undrawn", "is_callable")
        vars(other).update({name: getattr(self, name) for name in known})
        return other

    @cached_property
    def balance(self) -> float:
        """Its principal or notional today, in the reporting currency."""
        return float(self.terms["balance"].sum())

    @cached_property
    def is_callable(self) -> bool:
        """Whether the issuer of any position may repay it early."""
        return not np.isnan(self.column("call_date_day")).all()

    @cached_property
    def undrawn(self) -> float:
        """What can still be drawn on its limits, in the reporting currency."""
        return float(self.column("undrawn").sum())

    @cached_property
    def rate(self) -> float:
        """Today's rate, weighted by balance."""
        return float(self.terms["rate"] @ self.terms["balance"]) / (self.balance or 1.0)


@frozen_result("timeline", "reporting_currency", "currencies", "tier1", "warnings")
class Bank:
    """A bank ready to project. ``open_bank`` makes one.

    Attributes:
        timeline: The as-of date, and the days and months of the projection.
        reporting_currency: The code of that in which all amounts stand.
        cohorts: Its positions, in groups that behave alike.
        register: The assumptions, and where each comes from.
        curves: The risk-free curves, by currency.
        funding_spreads: The spreads over them, by currency.
        fx_rates: What one unit of each currency is worth in the reporting one.
        rules: The supervisory regime and figures.
        given_tier1: Tier 1 capital, if it is not to be taken as the equity.
        warnings: What is doubtful in its tables.
        indices: The rate indices, by name as the positions spell it, and currency.
    """

    timeline: Timeline
    reporting_currency: str
    cohorts: tuple[Cohort, ...]
    register: Register
    curves: Mapping[str, Curve] = field(default_factory=dict)
    funding_spreads: Mapping[str, Curve] = field(default_factory=dict)
    fx_rates: Mapping[str, float] = field(default_factory=dict)
    rules: Rules = field(default_factory=Rules)
    given_tier1: float | None = None
    warnings: tuple[str, ...] = ()
    indices: Mapping[tuple[str, str], RateIndex] = field(default_factory=dict)

    @cached_property
    def currencies(self) -> list[str]:
        """The reporting currency first."""
        found = {cohort.currency for cohort in self.cohorts}
        return sorted(found, key=lambda code: (code != self.reporting_currency, code))

    @cached_property
    def rate_sensitive(self) -> list[Cohort]:
        """The cohorts that have a rate and a positive balance."""
        return [c for c in self.cohorts if c.rate_type != columns.NO_RATE and c.balance > 0]

    @property
    def tier1(self) -> float:
        """As given, or else the book equity."""
        return self.given_tier1 or self.total(columns.EQUITY)

    def total(self, side: str) -> float:
        """The sum of the balances on a side, such as Asset."""
        return sum(cohort.balance for cohort in self.cohorts if cohort.side == side)

    def sides(self) -> tuple[float, float]:
        """Assets, and liabilities with equity: at par, or at book value if they are closer so."""
        funding = (columns.LIABILITY, columns.EQUITY)
        pairs = [
            tuple(
                sum(float(c.column(amount).sum()) for c in self.cohorts if c.side in sides)
                for sides in ((columns.ASSET,), funding)
            )
            for amount in ("balance", "book_value")
        ]
        assets, funded = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
        return assets, funded

    def legs(self) -> tuple[float, ...]:
        """The notionals on which swaps in one currency receive and pay."""
        plain = [c for c in self.cohorts if not c.exchanged]
        return tuple(sum(c.balance for c in plain if c.side == leg) for leg in columns.SWAP_LEGS)

    def balance_sheet(self) -> pd.DataFrame:
        """By side, product and currency: the number of positions, the balance and the undrawn."""
        rows = [(*c.row, c.size, c.balance, c.undrawn) for c in self.cohorts]
        frame = pd.DataFrame(rows, columns=[*ROW_KEYS, "Positions", "Balance", "Undrawn"])
        return frame.groupby(ROW_KEYS, sort=False, as_index=False).sum()


def cohorts_of(
    book: pd.DataFrame, values_of: Callable[[Mapping[str, Any]], Values], fx: Mapping[str, float]
) -> tuple[Cohort, ...]:
    """Settled positions in the reporting currency. ``values_of`` sees each cohort's traits."""
    cells = Arrays(book)
    keys = [cells[name] for name in COHORT_KEYS]
    groups, firsts = grouped(*(key.codes if isinstance(key, Words) else key for key in keys))
    worth = np.array([fx[code] for code in cells["currency"].words])[cells["currency"].codes]
    converted = {name: cells[name] * worth for name in AMOUNTS}
    frame = book.assign(**converted, own_balance=cells["balance"])
    frame = frame.take(np.argsort(groups, kind="stable")) if len(firsts) > 1 else frame
    cohorts, shared, ends = [], Arrays(frame), np.r_[0, np.bincount(groups).cumsum()]
    for group, first in enumerate(firsts):
        own = (
            key.words[key.codes[first]] if isinstance(key, Words) else bool(key[first])
            for key in keys
        )
        traits: dict[str, Any] = dict(zip(COHORT_KEYS, own, strict=True))
        rows = slice(*ends[group : group + 2])
        cohorts.append(Cohort(positions=frame, assumptions=values_of(traits), **traits))
        del vars(cohorts[-1])["positions"]
        vars(cohorts[-1])["_cells"] = shared, rows
    sides, products = list(columns.SIGNS), cells["product"].words
    return tuple(sorted(cohorts, key=lambda c: (sides.index(c.side), products.index(c.product))))


def timeline_of(as_of: dt.date, cohorts: Sequence[Cohort]) -> Timeline:
    longest = max(int(cohort.terms["end_month"].max()) for cohort in cohorts)
    return Timeline(as_of, max(longest + 1, SHORTEST_MONTHS))
