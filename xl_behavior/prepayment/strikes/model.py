"""Prepayment by borrowers who each refinance at their own strike, so that a pool burns out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.estimation import Strikes, UniformStrikes, strikes_from_moments
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.parameters import read_parameters
from xl_behavior.prepayment.speed_model import LoanMonth, Tilt
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.prepayment.strikes.columns import HIGHEST_INCENTIVE, PENALTY
from xl_behavior.prepayment.strikes.incentive import Instalments, highest_so_far
from xl_behavior.tables import Column, Table

__all__ = ["Burnout", "StrikeModel", "burnout"]

MOST_STRIKE = 2.0
"""No fitted strike parameter goes beyond this, so a larger one is a percent."""
STRIKE_LABELS = {
    "uniform": ("Uniform lowest", "Uniform highest"),
    "normal": ("Normal mean", "Normal deviation"),
    "lognormal": ("Lognormal mean", "Lognormal deviation"),
}
LABELS = {
    "base_cpr": "Base CPR",
    "seasoning_months": "Seasoning months",
    "penalty": "Penalty",
    "start_incentive": "Start incentive",
    "prepay_below": "Prepay below",
    "lag_months": "Lag months",
    "whole_curve": "Whole curve",
}


def log_staying(strikes: Strikes, before: ArrayLike, after: ArrayLike) -> FloatArray:
    """``log((1 - F(after)) / (1 - F(before)))``, and ``-inf`` once no strike is left."""
    return _log_ratio(strikes.log_survival(after), strikes.log_survival(before))


def _log_ratio(after: FloatArray, before: FloatArray) -> FloatArray:
    return np.minimum(after - np.where(np.isneginf(after), 0.0, before), 0.0)


@frozen_result("strikes", "highest_incentive", "smm")
class Burnout:
    """A pool along paths of the incentive: one row a month, and one column a path if several.

    Attributes:
        strikes: The distribution of the borrowers' strikes before any has left.
        highest_incentive: The running maximum of the incentive, as a share of the balance.
        smm: The share of the pool that prepays in each month.
    """

    strikes: Strikes
    highest_incentive: FloatArray
    smm: FloatArray

    @property
    def index(self) -> FloatArray:
        """The mean strike of the borrowers who are left. It never falls."""
        return np.maximum.accumulate(self.strikes.mean_above(self.highest_incentive), axis=0)


def burnout(
    incentives: ArrayLike,
    strikes: Strikes,
    base_smm: ArrayLike = 0.0,
    start_incentive: float = 0.0,
    prepay_below: bool = False,
) -> Burnout:
    """A pool's speed when each borrower refinances once the incentive reaches their strike.

    ``1 - h(t) = (1 - h0(t)) (1 - F(k(t))) / (1 - F(k(t-1)))``, with ``k`` the running maximum of
    the incentive. So only a new high adds to the base speed.

    Args:
        incentives: ``refinancing_incentive`` by month, oldest first, and by path if several.
        strikes: Their distribution ``F``.
        base_smm: ``h0``, the monthly speed for all other reasons.
        start_incentive: ``k(0)``. The pool holds the strikes above it.
        prepay_below: Whether it holds all strikes, so that those below leave in the first month.
    """
    values = np.maximum(np.asarray(incentives, dtype=float), start_incentive)
    highest = np.maximum.accumulate(values, axis=0)
    after = strikes.log_survival(highest)
    first = 0.0 if prepay_below else strikes.log_survival(start_incentive)
    before = np.concatenate([np.full_like(after[:1], first), after[:-1]])
    return Burnout(strikes, highest, with_base(base_smm, _log_ratio(after, before)))


def with_base(base: ArrayLike, log_staying: FloatArray) -> FloatArray:
    """The share that leaves for either of two independent reasons."""
    share = np.asarray(base, dtype=float)
    return share - (1 - share) * np.expm1(log_staying)


@dataclass(frozen=True)
class StrikeModel:
    """Refinancing at subjective strikes, beside a base speed for all other reasons.

    Borrowers decide after the month's instalment. A loan's pool holds the strikes above its
    highest incentive to date. ``burnout`` gives the formula. A loan with a reset gains only until
    then.

    Attributes:
        strikes: The distribution of the gains, as shares of the balance, that borrowers wait for.
        base_cpr: The yearly speed for all other reasons, as a decimal.
        seasoning_months: The base SMM rises evenly over so many months. At 0 it starts in full.
        penalty: The charge for prepaying, as a share of the balance, unless the tape gives one.
        start_incentive: No strike below it is left, unless the tape gives a ``highest_incentive``.
        prepay_below: Whether the pool holds all strikes, so that those passed leave in month 1.
        lag_months: Months by which prepayment follows the market rate.
        whole_curve: Whether each instalment is discounted at the rate of its own term, and not all
            at the one market rate. The projection then needs a curve.

    Example:
        Strikes lie evenly from 0 to 4%, and in month 1 refinancing gains 1%, so a quarter leaves:

        >>> import datetime as dt
        >>> import pandas as pd
        >>> from xl_behavior import estimation, prepayment
        >>> model = prepayment.StrikeModel(estimation.UniformStrikes(0, 0.04))
        >>> rates = prepayment.mortgage_path(dt.date(2024, 12, 31), flat_rate=0.0)
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> flows = prepayment.project_cashflows(tape.assign(highest_incentive=0.0), model, rates)
        >>> flows.frame["prepayment"].round(6).tolist()
        [25.0, 0.0]
    """

    tape_columns: ClassVar[tuple[Column, ...]] = (HIGHEST_INCENTIVE, PENALTY)
    bursts: ClassVar[bool] = True
    remembers_rates: ClassVar[bool] = True

    strikes: Strikes
    base_cpr: float = 0.0
    seasoning_months: float = 0.0
    penalty: float = 0.0
    start_incentive: float = 0.0
    prepay_below: bool = False
    lag_months: int = 0
    whole_curve: bool = False

    def __post_init__(self) -> None:
        for name, low, high in (
            ("base_cpr", 0, 1),
            ("penalty", 0, 1),
            ("start_incentive", -1, 1),
            ("seasoning_months", 0, limits.MONTHS),
            ("lag_months", 0, limits.MONTHS),
        ):
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"{LABELS[name]}: found {getattr(self, name):g}. Give {low} to {high:,}"
                    f"{', as a decimal' * (high == 1)}."
                )

    def base_smm(self, age_months: ArrayLike) -> FloatArray:
        """The monthly speed for reasons other than refinancing, at these ages."""
        return cpr_to_smm(self.base_cpr) * seasoning(age_months, self.seasoning_months)

    def penalties(self, loans: pd.DataFrame) -> FloatArray:
        """Each loan's own ``penalty``, or else the model's."""
        given = np.asarray(loans.get(PENALTY.name, np.nan), dtype=float)
        return np.where(np.isnan(given), self.penalty, given)

    def starting_incentives(
        self, loans: pd.DataFrame, past_rates: FloatArray, tilt: Tilt | None = None
    ) -> FloatArray:
        """``k(0)`` of each loan: its ``highest_incentive``, or else what the past rates gave.

        Loans have ``coupon``, ``remaining_months`` and ``age_months`` as of today, and the past
        rates are monthly and end today. On the whole curve, today's shape is taken for the past.
        """
        given = np.asarray(loans.get(HIGHEST_INCENTIVE.name, np.nan), dtype=float)
        if not np.isnan(given).any():
            return given
        known, ages = len(past_rates) - self.lag_months, loans["age_months"].to_numpy(float)
        past = highest_so_far(
            Instalments.of(loans),
            ages,
            lambda back: past_rates[known - back - 1] if back < known else np.nan,
            tilt=self.shape(tilt, 0, loans["remaining_months"].max() + ages.max()),
        )
        highest = np.fmax(past - self.penalties(loans), self.start_incentive)
        return np.where(np.isnan(given), highest, given)

    def shape(self, tilt: Tilt | None, month: int, months: float) -> FloatArray | None:
        """A month's tilt for terms up to ``months``, if the model discounts on the whole curve."""
        if self.whole_curve and tilt is None:
            raise InputError(
                "curve: this input is missing, and the strikes are on the whole curve. Give it, "
                f"or set {LABELS['whole_curve']} to 0 in the parameters."
            )
        return tilt(month, int(months)) if self.whole_curve and tilt else None

    def smm(self, now: LoanMonth) -> FloatArray:
        """Each loan's SMM: the base speed, and the strikes that a new high passes this month."""
        memory, paths = now.memory, now.rates.future[0].size
        if first := "highest" not in memory:
            today = now.loans.assign(
                coupon=now.coupon,
                remaining_months=now.remaining_months,
                age_months=now.age_months - 1,
            ).iloc[::paths]
            start = self.starting_incentives(today, now.rates.past, now.rates.tilt)
            penalty = self.penalties(today)[..., None]
            memory.update(loans=Instalments.of(today).upright(), penalty=penalty, paid=0)
            memory["highest"] = start.repeat(paths)
        memory["paid"] += 1
        loans, highest = memory["loans"].after(memory["paid"]), memory["highest"]
        if loans.months_to_reset is not None:
            loans = replace(loans, coupon=now.coupon.reshape(-1, paths))
        tilt = self.shape(now.rates.tilt, now.month - self.lag_months, now.remaining_months.max())
        rates = np.broadcast_to(now.market_rate(self.lag_months), highest.shape)[:paths]
        gain = (loans.gain(rates, tilt) - memory["penalty"]).ravel()
        after, at_once = np.maximum(highest, gain), first and self.prepay_below
        # The distribution is slow to work out, and most months bring no new high.
        rows = np.flatnonzero(at_once | (after != highest) | (highest >= self.strikes.quantile(1)))
        smm = self.base_smm(now.age_months[::paths]).repeat(paths)
        staying = log_staying(self.strikes, -np.inf if at_once else highest[rows], after[rows])
        memory["highest"], smm[rows] = after, with_base(smm[rows], staying)
        return smm

    def to_frame(self) -> pd.DataFrame:
        """The two-column table that ``from_table`` reads."""
        values = strike_parameters(self.strikes)
        values |= {label: float(getattr(self, name)) for name, label in LABELS.items()}
        return pd.DataFrame(values.items(), columns=["Parameter", "Value"])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """The model of a table that gives one distribution's pair of values. The rest may be 0."""
        pairs = [label for pair in STRIKE_LABELS.values() for label in pair]
        given = read_parameters(table, [*pairs, *LABELS.values()])
        found = [label for label in pairs if label in given]
        families = [family for family, pair in STRIKE_LABELS.items() if list(pair) == found]
        if not families:
            raise InputError(
                f"{table.name}: found {listed(found) or 'no strikes'}. Give one pair of "
                f"{'; '.join(' and '.join(pair) for pair in STRIKE_LABELS.values())}."
            )
        values = {name: given.get(label, 0.0) for name, label in LABELS.items()}
        below, lag, whole = map(values.pop, ("prepay_below", "lag_months", "whole_curve"))
        if lag % 1 or max(abs(given[label]) for label in found) > MOST_STRIKE:
            raise InputError(
                f"{table.name}: give the lag in whole months, and {listed(found)} as decimals."
            )
        strikes = strikes_from_parameters(families[0], *(given[label] for label in found))
        return cls(
            strikes,
            prepay_below=bool(below),
            lag_months=int(lag),
            whole_curve=bool(whole),
            **values,
        )


def seasoning(age_months: ArrayLike, seasoning_months: float) -> FloatArray:
    age = np.asarray(age_months, dtype=float)
    return np.minimum(age / seasoning_months, 1.0) if seasoning_months else np.ones_like(age)


def strike_parameters(strikes: Strikes) -> dict[str, float]:
    """A distribution's two values under the names that they have in a table."""
    pair = strikes.mean, strikes.deviation
    if isinstance(strikes, UniformStrikes):
        pair = strikes.lowest, strikes.highest
    return dict(zip(STRIKE_LABELS[strikes.family], pair, strict=True))


def strikes_from_parameters(family: str, first: float, second: float) -> Strikes:
    if family == "uniform":
        return UniformStrikes(first, second)
    return strikes_from_moments(family, first, second)
