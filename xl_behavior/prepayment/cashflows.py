"""Monthly cash flows of a tape of loans under any model of prepayment."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError
from xl_behavior.prepayment.ots import OtsModel, rate_ratio
from xl_behavior.prepayment.schedules import REDUCTIONS, REPAYMENTS, annuity_factor
from xl_behavior.prepayment.speed_model import LoanMonth, MortgageRates, SpeedByCause, SpeedModel
from xl_behavior.prepayment.speeds import period_to_smm, smm_to_cpr
from xl_behavior.progress import Progress, silent, stage

__all__ = ["Cashflows", "project_cashflows"]

BLOCK_LOANS = 16_384
COMPILED_FROM_LOANS = 5_000
"""For fewer loans, loading the compiled loop takes longer than it saves."""
COMPILED_HIGHEST_CPR = 0.8
"""The end of the range in which the compiled loop's twelfth root holds."""
_STEP = "Projecting the loans"


@dataclass(frozen=True, eq=False)
class Cashflows:
    """The sum over all loans. Payments fall at the end of each month."""

    frame: pd.DataFrame
    """By month from 1: opening, interest, scheduled_principal, prepayment and closing."""
    causes: pd.DataFrame
    """Prepayment by month and cause, if the model tells causes."""

    @property
    def principal(self) -> pd.Series:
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


class Contracts(NamedTuple):
    """One value a loan. ``due``, its scheduled principal, grows by ``growth`` each month."""

    balance: FloatArray
    coupon: FloatArray
    remaining_months: FloatArray
    age_months: FloatArray
    due: FloatArray
    growth: FloatArray
    shortens: FloatArray
    """1 if a partial prepayment shortens the term, and 0 if it lowers the instalment."""


def project_cashflows(
    tape: pd.DataFrame,
    model: SpeedModel,
    rates: MortgageRates | None = None,
    reduces: str = "instalment",
    progress: Progress = silent,
) -> Cashflows:
    """Project each loan at its fixed coupon, and add them up.

    ``tape`` has ``balance``, ``coupon`` and ``remaining_months``, and may have ``age_months``
    (0), ``original_balance`` (the balance), ``repayment`` (level) and ``reduces``. In each month
    the scheduled principal is paid first, and the model's SMM of the rest is prepaid. A payoff
    takes its instalment with it. A speed that does not tell payoffs apart counts as partial.
    """
    _check(tape, reduces)
    months = int(tape["remaining_months"].max())
    rates = rates or MortgageRates(dt.date.min, np.array([np.nan]))
    totals: dict[str, FloatArray] = defaultdict(lambda: np.zeros(months))
    compiled = len(tape) >= COMPILED_FROM_LOANS and _suits_kernel(model)
    # Loans of like term share a block, which then ends early.
    order = np.argsort(tape["remaining_months"].to_numpy(), kind="stable")
    size = len(tape) if getattr(model, "whole_pool", False) else BLOCK_LOANS
    for start in range(0, len(tape), size):
        loans = tape.iloc[order[start : start + size]]
        part = stage(progress, start / len(tape), (start + len(loans)) / len(tape))
        part(0.0, _STEP)
        if compiled and isinstance(model, OtsModel):
            _project_ots(_contracts(loans, reduces), model, rates, totals)
        else:
            _project_block(loans, _contracts(loans, reduces), model, rates, totals, part)
    frame = pd.DataFrame(totals, pd.RangeIndex(1, months + 1, name="month"))
    if not np.isfinite(frame.to_numpy()).all():
        raise InputError("The model gives no speed for some loans. Give it market rates.")
    frame["opening"] = frame["closing"].shift(fill_value=float(tape["balance"].sum()))
    flows = ["opening", "interest", "scheduled_principal", "prepayment", "closing"]
    return Cashflows(frame[flows], frame.drop(columns=flows))


def _check(tape: pd.DataFrame, reduces: str) -> None:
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


def _contracts(loans: pd.DataFrame, reduces: str) -> Contracts:
    def numbers(values: Any) -> FloatArray:
        return np.full(len(loans), values, dtype=float)

    balance, coupon, term = (numbers(loans[n]) for n in ("balance", "coupon", "remaining_months"))
    repayment = loans.get("repayment", "level")
    growth = numbers(repayment == "level") * coupon / 12
    due = balance / (annuity_factor(12 * growth, term) * (1 + growth) ** term)
    return Contracts(
        balance,
        coupon,
        term,
        numbers(loans.get("age_months", 0.0)),
        due * numbers(repayment != "bullet"),
        growth,
        numbers(loans.get("reduces", reduces) == "term"),
    )


def _project_block(
    loans: pd.DataFrame,
    contracts: Contracts,
    model: SpeedModel,
    rates: MortgageRates,
    totals: dict[str, FloatArray],
    progress: Progress,
) -> None:
    """``balance`` and ``due`` are those of a loan that is still there, with chance ``alive``."""
    balance, coupon, term, age, due, growth, shortens = contracts
    lent = np.asarray(loans.get("original_balance", balance), dtype=float)
    lent = np.where(lent > 0, lent, np.maximum(balance, 1e-300))
    alive = np.ones(len(balance))
    memory: dict[str, Any] = {}
    for row in range(months := int(term.max())):
        if row % 12 == 11:
            progress(row / months, _STEP)
        left = np.maximum(term - row, 1.0)
        now = LoanMonth(
            row + 1, rates, loans, age + row + 1, coupon, left, balance, balance / lent, memory
        )
        speed = model.smm(now)
        full, partial = speed[:2] if isinstance(speed, tuple) else (0.0, speed)
        full = np.clip(full, 0.0, 1.0)
        partial = np.clip(partial, 0.0, 1 - full)
        scheduled = np.where(left > 1, np.clip(due, 0.0, balance), balance)
        exposure = balance - scheduled
        at_risk = alive * exposure
        totals["interest"][row] += (alive * balance * coupon).sum() / 12
        totals["scheduled_principal"][row] += (alive * scheduled).sum()
        totals["prepayment"][row] += (at_risk * (full + partial)).sum()
        for cause, smm in speed.causes.items() if isinstance(speed, SpeedByCause) else ():
            totals[cause][row] += (at_risk * smm).sum()
        cut = partial / np.maximum(1 - full, 1e-300)
        due = due * (1 + growth) * (1 - cut * (1 - shortens)) + shortens * growth * exposure * cut
        balance, alive = exposure * (1 - cut), alive * (1 - full)
        totals["closing"][row] += (alive * balance).sum()


def _suits_kernel(model: SpeedModel) -> bool:
    if type(model) is not OtsModel:
        return False
    fastest = (model.k1 + abs(model.k2) * np.pi / 2) * model.seasonality(np.arange(1, 13)).max()
    return bool(fastest <= COMPILED_HIGHEST_CPR)


def _project_ots(
    contracts: Contracts, model: OtsModel, rates: MortgageRates, totals: dict[str, FloatArray]
) -> None:
    from xl_behavior.prepayment.ots_kernel import project_ots

    months = range(1, int(contracts.remaining_months.max()) + 1)
    market = np.array([rates.at(month - model.lag_months) for month in months])
    if not np.isfinite(market).all():
        raise InputError("market_rates: the OTS model needs a rate for every month. Give them.")
    rate_ratio(contracts.coupon.max(), market)
    seasonality = model.seasonality([rates.calendar_month(month) for month in months])
    shape = np.array([model.k1, model.k2, model.k3, model.k4, model.seasoning_months], dtype=float)
    sums = project_ots(*contracts, market, seasonality.astype(float), shape)
    names = ("interest", "scheduled_principal", "prepayment", "closing")
    for name, values in zip(names, sums, strict=True):
        totals[name][: len(months)] += values
