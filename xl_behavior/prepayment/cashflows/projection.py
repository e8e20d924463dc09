"""Monthly cash flows of a tape of loans under any model of prepayment."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from threading import Lock

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.prepayment.cashflows.loan_speeds import LoanSpeeds
from xl_behavior.prepayment.cashflows.tape_terms import TIMELINE, index_path, tape_terms
from xl_behavior.prepayment.schedules import REDUCTIONS, REPAYMENTS
from xl_behavior.prepayment.speed_model import MortgageRates, SpeedModel
from xl_behavior.prepayment.speeds import period_to_smm, smm_to_cpr
from xl_behavior.progress import Progress, silent
from xl_behavior.schedules.calendars import lay_out
from xl_behavior.schedules.fixings import curve_rates
from xl_behavior.schedules.terms import INTEREST, PREPAID, SCHEDULED
from xl_behavior.schedules.walk import Walk

__all__ = ["Cashflows", "project_cashflows"]

COMPILED_FROM_MONTHS = 4_000
"""Fewer months of all loans together need not wait for the compiled loop, even in a study, which
projects them twenty times."""


@frozen_result("average_life_years", "frame")
class Cashflows:
    """The sum over all loans. Payments fall at the end of each month.

    Attributes:
        frame: By month from 1: opening, interest, scheduled_principal, prepayment and closing.
        causes: Prepayment by month and cause, if the model tells causes.
    """

    frame: pd.DataFrame
    causes: pd.DataFrame

    @property
    def principal(self) -> pd.Series:
        """Scheduled principal and prepayment together, by month."""
        return self.frame["scheduled_principal"] + self.frame["prepayment"]

    @property
    def average_life_years(self) -> float:
        """The mean time to the repayment of principal. Month m counts as m / 12 years."""
        return float(np.average(self.frame.index / 12, weights=self.principal))

    @property
    def cpr(self) -> pd.Series:
        """The pool's speed by month. It is missing where nothing could prepay."""
        exposure = self.frame["prepayment"] + self.frame["closing"]
        smm = self.frame["prepayment"] / exposure.where(exposure > 0)
        return pd.Series(smm_to_cpr(smm), self.frame.index)

    def mean_cpr(self, months: int = 12) -> float:
        """The constant speed that leaves the same share after the first months."""
        kept = (1 - self.cpr.head(months).dropna()) ** (1 / 12)
        return float(smm_to_cpr(period_to_smm(1 - kept.prod(), max(len(kept), 1))))

    def value(self, discount_factors: ArrayLike) -> float:
        """Interest and principal, with a discount factor for the end of each month."""
        flows = (self.principal + self.frame["interest"]).to_numpy()
        return float(flows @ np.asarray(discount_factors)[: len(flows)])

    def to_frame(self, every_month: bool = False) -> pd.DataFrame:
        """The flows under the headers of a sheet, by default until all is repaid."""
        headers = {
            "month": "Month",
            "opening": "Opening balance",
            "interest": "Interest",
            "scheduled_principal": "Scheduled principal",
            "prepayment": "Prepayment",
            "closing": "Closing balance",
        }
        shown = self.frame if every_month else self.frame[self.frame["opening"] > 0]
        return shown.reset_index().rename(columns=headers)


def project_cashflows(
    tape: pd.DataFrame,
    model: SpeedModel,
    rates: MortgageRates | None = None,
    reduces: str = "instalment",
    progress: Progress = silent,
    index_rates: ArrayLike | None = None,
) -> Cashflows:
    """Project each loan's monthly cash flows under a model of prepayment, and add them up.

    In each month the scheduled principal is paid first, and the model's SMM of the rest is
    prepaid. A payoff takes its instalment with it. A speed that does not tell payoffs apart counts
    as partial.

    A loan with ``months_to_reset`` then pays the index plus its ``margin``, within its ``floor``,
    ``cap`` and ``periodic_cap``, and resets every ``reset_months``. ``amortisation_months``,
    ``interest_only_months`` and ``payment`` shape the instalments.

    Args:
        tape: ``balance``, ``coupon`` as a decimal and ``remaining_months``. It may have
            ``age_months`` (0), ``original_balance`` (the balance), ``repayment`` (level),
            ``reduces``, and the terms above.
        model: Anything that gives a month's speeds.
        rates: The rate on new loans and the calendar, if the model needs them.
        reduces: What a partial prepayment lowers, unless the tape says: ``instalment`` or ``term``.
        progress: Told the share of the work that is done, and what is being done.
        index_rates: The one-month rates that floating loans follow, from month 1. The last holds.

    Example:
        100,000 over 30 years at 6% has the familiar instalment of 599.55:

        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100_000.0], "coupon": 0.06, "remaining_months": 360})
        >>> flows = prepayment.project_cashflows(tape, prepayment.ConstantSpeed(0))
        >>> flows.frame.loc[1, ["interest", "scheduled_principal"]].round(2).tolist()
        [500.0, 99.55]
    """
    check_tape(tape, reduces)
    rates = rates or MortgageRates(dt.date.min, np.array([np.nan]))
    schedules = lay_out(tape_terms(tape, reduces), TIMELINE)
    floats = bool(schedules.terms.resets.any())
    fixings = np.zeros((0, 1))
    if floats:
        fixings = curve_rates(schedules.fixings, index_path(index_rates))
    months = pd.RangeIndex(1, int(tape["remaining_months"].max()) + 1, name="month")
    causes: dict[str, FloatArray] = defaultdict(lambda: np.zeros(len(months)))
    lock = Lock()

    def note_cause(month: int, cause: str, amount: float) -> None:
        with lock:
            causes[cause][month - 1] += amount

    speeds = LoanSpeeds(tape, rates).of(model, floats, note_cause)
    compiled = tape["remaining_months"].sum() >= COMPILED_FROM_MONTHS
    walk = Walk(schedules, fixings, np.zeros(1), speeds, compiled=compiled, progress=progress)
    amounts, days, _ = walk.ledger()
    fields = {"interest": INTEREST, "scheduled_principal": SCHEDULED, "prepayment": PREPAID}
    month = TIMELINE.month_of_day[days]
    sums = {name: np.bincount(month, amounts[:, n, 0], len(months)) for name, n in fields.items()}
    frame = pd.DataFrame(sums, months)
    # Summed from the end, so that the last balance is exactly zero.
    opening = (frame["scheduled_principal"] + frame["prepayment"])[::-1].cumsum()[::-1]
    frame["closing"] = opening.shift(-1, fill_value=0.0)
    frame.insert(0, "opening", frame["closing"].shift(fill_value=float(tape["balance"].sum())))
    return Cashflows(frame, pd.DataFrame(causes, months))


def check_tape(tape: pd.DataFrame, reduces: str) -> None:
    term = tape["remaining_months"]
    faults = {
        "balance: give amounts from 0 to 1e18, and some above 0.": not (
            tape["balance"].between(0, 1e18).all() and tape["balance"].sum() > 0
        ),
        "coupon: give decimals from -0.1 to 1.": not tape["coupon"].between(-0.1, 1).all(),
        f"remaining_term: give whole months from 1 to {limits.MONTHS:,}.": not (
            term.between(1, limits.MONTHS) & (term % 1 == 0)
        ).all(),
        f"repayment: give one of {', '.join(REPAYMENTS)}.": (
            "repayment" in tape and not tape["repayment"].isin(REPAYMENTS).all()
        ),
        "reduces: give instalment or term.": reduces not in REDUCTIONS
        or ("reduces" in tape and not tape["reduces"].isin(REDUCTIONS).all()),
    }
    if broken := [rule for rule, fault in faults.items() if fault]:
        raise InputError(" ".join(broken))
