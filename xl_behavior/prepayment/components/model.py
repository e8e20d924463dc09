"""Models that multiply or add curves of speed, which the user draws or a history gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.components.curves import (
    COMPONENT_COLUMNS,
    COMPONENTS,
    GROWTH,
    LAG,
    PRICE_GAIN,
    TRAIT_CURVES,
    read_curves,
)
from xl_behavior.prepayment.speed_model import LoanMonth, SpeedByCause
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.prepayment.traits import LOAN_SIZE, OCCUPANCY, TRAITS
from xl_behavior.tables import Column, Table, plain_name

__all__ = ["AdditiveModel", "ComponentModel", "MultiplicativeModel"]

Drivers = Mapping[str, ArrayLike | None]


@frozen_result()
class ComponentModel:
    """What ``MultiplicativeModel`` and ``AdditiveModel`` share: curves, each in one driver.

    Lines join a curve's points, and its ends hold. Beside ``age_months``, ``remaining_months`` and
    ``calendar_month``, the drivers are these decimals:

    - ``incentive``: the coupon less the market rate of ``lag_months`` earlier.
    - ``burnout``: the sum of all earlier months' positive incentives, over 12.
    - ``spread``: the coupon less the market rate when the loan was made.
    - ``price_gain``: the rise in the home's price since then.

    The curves ``Loan size``, ``Credit score`` and ``Loan to value`` and the ``occupancy`` are
    further multipliers. Their drivers have those names, with underscores, and never move.

    Attributes:
        curves: By name, the driver's rising points and the CPR or multiplier at each.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: The yearly rise in home prices in a projection, as a decimal.
        occupancy: The multiplier of each kind of occupancy, if that matters.

    Example:
        >>> from xl_behavior import prepayment
        >>> model = prepayment.MultiplicativeModel({"Refinancing": ([0, 0.02], [0.04, 0.3])})
        >>> model.curve("Refinancing", {"incentive": [0.01, 0.05]}).round(6).tolist()
        [0.17, 0.3]
    """

    curves: Mapping[str, tuple[FloatArray, FloatArray]]
    lag_months: int = 3
    house_price_growth: float = 0.0
    occupancy: Mapping[str, float] = field(default_factory=dict)
    speeds: ClassVar[tuple[str, ...]]
    multipliers: ClassVar[tuple[str, ...]]

    def __post_init__(self) -> None:
        known = (*self.speeds, *self.multipliers)
        if set(self.curves) - set(known) or not set(self.curves) & set(self.speeds):
            raise InputError(
                f"curves: found {listed(self.curves) or 'none'}. This model takes speeds for "
                f"{listed(self.speeds)}, and multipliers for {listed(self.multipliers)}."
            )
        if self.lag_months not in range(25) or not abs(self.house_price_growth) <= 0.5:
            raise InputError(f"curves: give {LAG} from 0 to 24, and {GROWTH} as a decimal.")

    @property
    def drivers(self) -> set[str]:
        """The names of the drivers that these curves need."""
        own = {COMPONENTS[name].driver for name in self.curves}
        return own | {OCCUPANCY.name} if self.occupancy else own

    @property
    def remembers_rates(self) -> bool:
        """Whether the speed depends on market rates since the loan was made."""
        return bool(self.drivers & {"burnout", "spread"})

    @property
    def tape_columns(self) -> tuple[Column, ...]:
        """What ``read_tape`` should read too: the price gain and the traits that have curves."""
        return tuple(c for c in (PRICE_GAIN, *TRAITS.values()) if c.name in self.drivers)

    def curve(self, name: str, drivers: Drivers) -> FloatArray:
        """One curve's values. A multiplier that the model lacks is 1."""
        if name not in self.curves:
            return np.array(1.0)
        driver = COMPONENTS[name].driver
        if drivers.get(driver) is None:
            raise InputError(f"{driver}: found nothing, and the curve {name} needs it. Give it.")
        period = 12 if driver == "calendar_month" else None
        return np.interp(
            np.asarray(drivers[driver], dtype=float), *self.curves[name], period=period
        )

    def of_traits(self, drivers: Drivers, strict: bool = True) -> FloatArray:
        """The product of the multipliers for loan size, score, loan to value and occupancy.

        Unless ``strict``, a blank or an unknown occupancy counts as 1.
        """
        if (known := drivers.get("traits")) is not None:
            return np.asarray(known)
        product = np.array(1.0)
        for name in TRAIT_CURVES:
            own = self.curve(name, drivers)
            if strict and np.isnan(own).any():
                raise InputError(f"{name}: is blank for some loans, and has a curve. Fill it in.")
            product = product * np.nan_to_num(own, nan=1.0)
        if not self.occupancy:
            return product
        if (kinds := drivers.get(OCCUPANCY.name)) is None:
            raise InputError("occupancy: found nothing, and the model has rows for it. Give it.")
        codes, words = pd.factorize(np.ravel(kinds), use_na_sentinel=False)
        values = {plain_name(word): value for word, value in self.occupancy.items()}
        if strict and (new := [word for word in words if plain_name(word) not in values]):
            raise InputError(
                f"occupancy: found {listed(new)}, which the model does not know. Give one of "
                f"{listed(self.occupancy)}, or add a row Occupancy: {new[0]} to its table."
            )
        own = np.array([values.get(plain_name(word), 1.0) for word in words])
        return product * own[codes].reshape(np.shape(kinds))

    def cpr(self, drivers: Drivers) -> FloatArray:
        """The yearly speed, from each driver's values by name. They broadcast."""
        raise NotImplementedError

    def drivers_in(self, now: LoanMonth) -> Drivers:
        """A month's drivers. A seasoned loan starts with the burnout that past rates gave it."""
        incentive = now.coupon - now.market_rate(self.lag_months)
        if "burnout" not in now.memory:
            age = np.round(now.age_months - 1).astype(np.int64)
            past = np.array([now.rates.at(m) for m in range(-age.max() - self.lag_months, 1)])
            today = np.full(len(age), len(past) - 1)
            now.memory["burnout"] = past_incentive(now.coupon, past, today - self.lag_months, age)
            now.memory["spread"] = now.coupon - past[today - age]
            grown = (1 + self.house_price_growth) ** (age / 12)
            now.memory["price"] = 1 + np.asarray(now.loans.get("price_gain", grown - 1))
            now.memory["traits"] = self.of_traits(traits_of(now.loans))
        burnout = now.memory["burnout"]
        now.memory["burnout"] = burnout + np.maximum(incentive, 0.0) / 12
        return {
            "age_months": now.age_months,
            "remaining_months": now.remaining_months,
            "calendar_month": now.calendar_month,
            "incentive": incentive,
            "burnout": burnout,
            "traits": now.memory["traits"],
            "spread": now.memory["spread"],
            "price_gain": now.memory["price"] * (1 + self.house_price_growth) ** (now.month / 12)
            - 1,
        }

    def smm(self, now: LoanMonth) -> FloatArray | SpeedByCause:
        """Each loan's SMM in this month. An additive model also tells its causes."""
        return cpr_to_smm(self.cpr(self.drivers_in(now)))

    def to_frame(self) -> pd.DataFrame:
        """The table that ``from_table`` reads."""
        rows = [
            (n, *point) for n, curve in self.curves.items() for point in zip(*curve, strict=True)
        ]
        rows += [(f"Occupancy: {kind}", np.nan, value) for kind, value in self.occupancy.items()]
        rows.append((LAG, np.nan, self.lag_months))
        if "Cash-out" in self.curves:
            rows.append((GROWTH, np.nan, self.house_price_growth))
        return pd.DataFrame(rows, columns=[column.header for column in COMPONENT_COLUMNS])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """From rows of a curve's name, a point and its value. One value alone is a constant."""
        curves, occupancy = read_curves(table, (*cls.speeds, *cls.multipliers, LAG, GROWTH))
        lag, growth = (curves.pop(name, None) for name in (LAG, GROWTH))
        months = cls.lag_months if lag is None else lag[1][0]
        yearly = 0.0 if growth is None else growth[1][0]
        return cls(curves, int(months) if months % 1 == 0 else -1, yearly, occupancy)


class MultiplicativeModel(ComponentModel):
    """``CPR = refinancing * seasoning * seasonality * burnout * traits``, at most 1.

    Attributes:
        curves: Points and values of ``Refinancing``, a CPR, and of any of the multipliers
            ``Seasoning``, ``Seasonality`` and ``Burnout``. ``ComponentModel`` explains the drivers.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: Has no effect in this model.
        occupancy: The multiplier of each kind of occupancy, if that matters.

    Example:
        >>> from xl_behavior import prepayment
        >>> curves = {"Refinancing": ([0, 0.02], [0.04, 0.3]), "Seasoning": ([0, 30], [0, 1])}
        >>> model = prepayment.MultiplicativeModel(curves)
        >>> round(float(model.cpr({"incentive": 0.01, "age_months": 15})), 6)  # 0.17 * 0.5
        0.085
    """

    speeds = ("Refinancing",)
    multipliers = ("Seasoning", "Seasonality", "Burnout", *TRAIT_CURVES)

    def cpr(self, drivers: Drivers) -> FloatArray:
        cpr = self.of_traits(drivers)
        for name in self.curves:
            cpr = cpr if name in TRAIT_CURVES else cpr * self.curve(name, drivers)
        return np.minimum(cpr, 1.0)


class AdditiveModel(ComponentModel):
    """The CPR is the sum of its causes, at most 1.

    Seasonality multiplies turnover, and burnout refinancing. Curtailment is partial prepayment,
    and the other causes end the loan. A default returns the whole balance: no loss is taken.
    The loan's traits multiply every cause but default and curtailment.

    Attributes:
        curves: Points and values by name. CPRs: ``Turnover``, ``Default`` and ``Curtailment`` by
            age, ``Refinancing`` by incentive, ``Cash-out`` by price gain, ``Credit cure`` by
            spread, and ``Payoff`` by months left. Multipliers: ``Seasonality`` and ``Burnout``.
            ``ComponentModel`` explains the drivers.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: The yearly rise in home prices in a projection, as a decimal.
        occupancy: The multiplier of each kind of occupancy, if that matters.

    Example:
        >>> from xl_behavior import prepayment
        >>> curves = {"Refinancing": ([0, 0.02], [0, 0.3]), "Turnover": ([0, 30], [0, 0.06])}
        >>> model = prepayment.AdditiveModel(curves)
        >>> round(float(model.cpr({"incentive": 0.01, "age_months": 15})), 6)  # 0.15 + 0.03
        0.18
    """

    speeds = tuple(name for name, component in COMPONENTS.items() if component.highest == 1)
    multipliers = ("Seasonality", "Burnout", *TRAIT_CURVES)

    def causes(self, drivers: Drivers) -> dict[str, FloatArray]:
        """The CPR of each cause. They are scaled down alike where their sum would pass 1."""
        scales = {"Turnover": "Seasonality", "Refinancing": "Burnout"}
        causes = {
            name: self.curve(name, drivers) * self.curve(scales.get(name, ""), drivers)
            for name in self.speeds
            if name in self.curves
        }
        if (traits := self.of_traits(drivers)).ndim or traits != 1:
            chosen = causes.keys() - {"Default", "Curtailment"}
            causes |= {name: causes[name] * traits for name in chosen}
        excess = np.maximum(sum(causes.values()), 1.0)
        return {name: cpr / excess for name, cpr in causes.items()}

    def cpr(self, drivers: Drivers) -> FloatArray:
        return np.minimum(sum(self.causes(drivers).values()), 1.0)

    def smm(self, now: LoanMonth) -> SpeedByCause:
        causes = self.causes(self.drivers_in(now))
        total = np.minimum(sum(causes.values()), 1.0)
        smm = cpr_to_smm(total)
        shares = {name: smm * cpr / np.maximum(total, 1e-300) for name, cpr in causes.items()}
        partial = shares.get("Curtailment", np.zeros_like(smm))
        return SpeedByCause(smm - partial, partial, shares)


def traits_of(loans: pd.DataFrame) -> Drivers:
    """The columns of a tape or a history by name. The original balance may be the loan's size."""
    columns = {LOAN_SIZE.name: loans.get("original_balance")}
    return columns | {c.name: loans[c.name] for c in TRAITS.values() if c.name in loans}


def without_defaults(model: Any) -> Any:
    """Any model, without the defaults that an additive one counts as prepayment."""
    if not isinstance(model, AdditiveModel):
        return model
    return replace(model, curves={n: c for n, c in model.curves.items() if n != "Default"})


def past_incentive(
    coupon: FloatArray, rates: FloatArray, last: np.ndarray, months: np.ndarray
) -> FloatArray:
    """The sum of ``max(coupon - rate, 0) / 12`` over some months of ``rates`` up to ``last``.

    Coupons are taken to the basis point, so that one running sum serves many loans.
    """
    levels, level = np.unique(np.round(coupon, 4), return_inverse=True)
    gains = np.maximum(levels[:, None] - rates, 0.0) / 12
    running = np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0)))
    return running[level, last + 1] - running[level, last + 1 - months]
