"""Each loan's chances of a full and of a partial prepayment, and the speed that they give."""

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any, Self, get_args

import numpy as np
import pandas as pd
from scipy import special

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import Logit
from xl_behavior.estimation.regression import CONSTANT
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.logit.drivers import DERIVED, Driver, Kind
from xl_behavior.prepayment.speed_model import LoanMonth, SplitSpeed
from xl_behavior.prepayment.speeds import period_to_smm
from xl_behavior.tables import Column, Table

__all__ = ["LoanLogit"]

EVENTS = ("full", "partial")
EARLIER = Driver("Earlier partial")
EARLIER_COLUMN = Column(
    EARLIER.source, "flag", "1 if the loan has had a partial prepayment.", required=False
)
SETTINGS = {
    "Partial size": "partial_size",
    "Period months": "period_months",
    "Lag months": "lag_months",
}
COLUMNS = (
    Column("term", "text"),
    Column("kind", "text"),
    Column.optional("category", "text"),
    *(Column.optional(name, "number") for name in (*EVENTS, "value")),
)


@frozen_result("coefficients", "partial_size", "period_months", "lag_months", "macro_values")
class LoanLogit:
    """A period's prepaid share of the exposure is ``p_full + partial_size * p_partial``.

    Each chance is a logit in the drivers. In a projection, the user's own columns stay as on the
    tape.

    Attributes:
        drivers: The terms. One without a coefficient is a base category.
        logits: The model of each of the events ``full`` and ``partial`` that can occur.
        partial_size: What a partial prepayment repays, as a share of the exposure.
        period_months: The months to which the chances refer.
        lag_months: Months by which prepayment follows the market rate.
        macro_values: By name, the value at which a projection holds each macro series.

    Example:
        Log odds of 0 are an even chance of a payoff:

        >>> import pandas as pd
        >>> from xl_behavior import estimation, prepayment
        >>> model = prepayment.LoanLogit((), {"full": estimation.Logit(pd.Series({"Constant": 0}))})
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> prepayment.project_cashflows(tape, model).frame["prepayment"].round(6).tolist()
        [50.0, 0.0]
    """

    drivers: tuple[Driver, ...]
    logits: Mapping[str, Logit]
    partial_size: float = 0.0
    period_months: int = 1
    lag_months: int = 0
    macro_values: Mapping[str, float] = field(default_factory=dict)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The change in the log odds for one unit of each term, with one column an event."""
        return pd.DataFrame({event: logit.coefficients for event, logit in self.logits.items()})

    @property
    def tape_columns(self) -> tuple[Column, ...]:
        """What ``read_tape`` should read too: the user's own drivers, and earlier partials."""
        own = (d.column for d in self.drivers if d.kind in ("number", "category"))
        return (*dict.fromkeys(replace(column, blanks="refuse") for column in own), EARLIER_COLUMN)

    def chances(self, design: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """The chances of a full and of a partial prepayment in a period, from the terms' values."""
        full, partial = (
            self.logits[event].probabilities(design)
            if event in self.logits
            else np.zeros(len(design))
            for event in EVENTS
        )
        return full, partial

    def smm(self, now: LoanMonth) -> SplitSpeed:
        """A loan stands for many alike, of which a growing share has made a partial prepayment."""
        if "slopes" not in now.memory:
            now.memory.update(self._start(now.loans))
        earlier, log_odds = now.memory["earlier"], self._log_odds(now)
        first_full, first_partial = special.expit(log_odds)
        again_full, again_partial = special.expit(log_odds + now.memory["slopes"][EARLIER.term])
        full = first_full + earlier * (again_full - first_full)
        partial = self.partial_size * (first_partial + earlier * (again_partial - first_partial))
        never = (1 - earlier) * (1 - self._monthly(np.minimum(first_full + first_partial, 1.0)))
        staying = np.maximum(1 - self._monthly(full), 1e-12)
        now.memory["earlier"] = np.clip(1 - never / staying, 0.0, 1.0)
        total = np.maximum(full + partial, 1e-300)
        speed = self._monthly(np.minimum(total, 1.0))
        return SplitSpeed(speed * (full / total), speed * (partial / total))

    def _monthly(self, share: FloatArray) -> FloatArray:
        return share if self.period_months == 1 else period_to_smm(share, self.period_months)

    def _start(self, loans: pd.DataFrame) -> dict[str, Any]:
        """What a projection keeps. Slopes and log odds have one row an event."""
        never = {CONSTANT: -np.inf}
        events = [self.logits[e].coefficients if e in self.logits else never for e in EVENTS]
        terms = [CONSTANT, EARLIER.term, *(driver.term for driver in self.drivers)]
        slopes = {term: np.array([[event.get(term, 0.0)] for event in events]) for term in terms}
        fixed = {CONSTANT: np.ones(len(loans)), **self._fixed_terms(loans)}
        return {
            "slopes": slopes,
            "fixed": sum(slopes[term] * values for term, values in fixed.items()),
            "earlier": np.asarray(loans.get(EARLIER.source, 0.0), dtype=float),
        }

    def _log_odds(self, now: LoanMonth) -> FloatArray:
        """Of a loan that has had no partial prepayment."""
        periods = {
            "age_months": now.age_months,
            "remaining_months": now.remaining_months,
            "share_outstanding": now.share_outstanding,
            "opening": now.balance,
            "coupon": now.coupon,
            "incentive": now.coupon - now.market_rate(self.lag_months),
            "calendar_month": now.calendar_month,
        }
        moving = (driver for driver in self.drivers if driver.source in periods)
        changes = (now.memory["slopes"][driver.term] * driver.values(periods) for driver in moving)
        return np.asarray(sum(changes, now.memory["fixed"]))

    def _fixed_terms(self, loans: pd.DataFrame) -> dict[str, Any]:
        own = [driver for driver in self.drivers if driver.kind in ("number", "category")]
        for driver in {driver.source: driver for driver in own}.values():
            if driver.source not in loans:
                raise InputError(f"loans: the model needs the column {driver.name}. Add it.")
            known = [other.category for other in own if other.source == driver.source]
            values = loans[driver.source]
            if driver.category and (new := ~values.isin(known)).any():
                raise InputError(
                    f"loans, row {new.idxmax()}, column {driver.name}: found "
                    f"{values[new].iloc[0]}, which the model does not know. Give one of "
                    f"{listed(known)}, or add its row to the parameters."
                )
        return {**self.macro_values, **{driver.term: driver.values(loans) for driver in own}}

    def to_frame(self) -> pd.DataFrame:
        """The table that ``from_table`` reads: a row for each term, and for each setting."""
        rows: list[dict[str, Any]] = [{"Term": CONSTANT, "Kind": "constant"}]
        rows += [
            {
                "Term": driver.name,
                "Kind": driver.kind,
                "Category": driver.category or None,
                "Value": self.macro_values.get(driver.term),
            }
            for driver in self.drivers
        ]
        for row, term in zip(rows, [CONSTANT, *(d.term for d in self.drivers)], strict=True):
            row |= {e.capitalize(): m.coefficients.get(term, 0.0) for e, m in self.logits.items()}
        rows += [
            {"Term": label, "Kind": "setting", "Value": float(getattr(self, name))}
            for label, name in SETTINGS.items()
        ]
        return pd.DataFrame(rows, columns=[column.header for column in COLUMNS])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """The model of a table as ``to_frame`` writes it."""
        rows = table.read(COLUMNS).reindex(columns=[column.name for column in COLUMNS])
        rows["kind"] = rows["kind"].str.lower()
        rows["category"] = rows["category"].astype(object).fillna("")
        _check_rows(table, rows)
        settings = rows[rows["kind"] == "setting"].set_index("term")["value"]
        terms = rows[rows["kind"] != "setting"]
        every = [Driver(row.term, row.kind, row.category) for row in terms.itertuples()]
        terms = terms.set_axis([driver.term for driver in every])
        logits = {event: Logit(terms[event]) for event in EVENTS if terms[event].notna().any()}
        size = settings.get("Partial size", np.nan if "partial" in logits else 0.0)
        period, lag = settings.get("Period months", 1), settings.get("Lag months", 0)
        if not (logits and CONSTANT in terms.index and 0 <= size <= 10):
            raise InputError(
                f"{table.name}: needs a {CONSTANT} under Full or Partial, and with Partial the "
                "setting Partial size, as a decimal. Give the table that loan-logit writes."
            )
        if period not in range(1, 13) or lag not in range(limits.MONTHS):
            raise InputError(f"{table.name}: give whole months for the period (1 to 12) and lag.")
        drivers = tuple(driver for driver in every if driver.term != CONSTANT)
        macro = terms["value"][terms["kind"] == "macro"].to_dict()
        return cls(drivers, logits, float(size), int(period), int(lag), macro)


def _check_rows(table: Table, rows: pd.DataFrame) -> None:
    kind, term = rows["kind"], rows["term"]
    kinds = ("constant", *get_args(Kind), "setting")
    used = [event for event in EVENTS if rows[event].notna().any()]
    faults = {
        f"Give one of the kinds {', '.join(kinds)}.": ~kind.isin(kinds),
        f"Call the constant {CONSTANT}.": (kind == "constant") != (term == CONSTANT),
        f"Give one of {listed(DERIVED, 10)}.": (kind == "derived") & ~term.isin(DERIVED),
        f"Give one of {listed(SETTINGS)}.": (kind == "setting") & ~term.isin(SETTINGS),
        "It came before. Keep one.": rows.duplicated(["term", "category"]),
        "Give a category with that kind only.": (kind == "category") != (rows["category"] != ""),
        "Give its value.": kind.isin(["macro", "setting"]) & rows["value"].isna(),
        "Give its coefficients.": (kind != "setting") & rows[used].isna().any(axis=1),
    }
    for remedy, fault in faults.items():
        if fault.any():
            row = fault.idxmax()
            raise InputError(f"{table.place(row)}: found {term[row]} as {kind[row]}. {remedy}")
