"""Models that multiply or add curves of speed, which the user draws or a history gives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import refuse_rows
from xl_behavior.prepayment.speed_model import LoanMonth, SpeedByCause
from xl_behavior.prepayment.speeds import cpr_to_smm
from xl_behavior.tables import Column, Table, plain_name

__all__ = ["AdditiveModel", "ComponentModel", "MultiplicativeModel"]


class Component(NamedTuple):
    driver: str
    highest: float
    """1 for a CPR, and more for a multiplier."""


COMPONENTS = {
    "Turnover": Component("age_months", 1),
    "Refinancing": Component("incentive", 1),
    "Cash-out": Component("price_gain", 1),
    "Credit cure": Component("spread", 1),
    "Default": Component("age_months", 1),
    "Curtailment": Component("age_months", 1),
    "Payoff": Component("remaining_months", 1),
    "Seasoning": Component("age_months", 20),
    "Seasonality": Component("calendar_month", 20),
    "Burnout": Component("burnout", 20),
}
DRIVER_RANGES = {
    "age_months": (0, limits.MONTHS),
    "remaining_months": (0, limits.MONTHS),
    "calendar_month": (1, 12),
    "incentive": (-0.2, 0.2),
    "spread": (-0.2, 0.2),
    "burnout": (0, 0.9),
    "price_gain": (-1, 4),
}
"""Wide enough for any curve, and narrow enough to catch one that is drawn in percent."""
LAG, GROWTH = "Lag months", "House price growth"
COMPONENT_COLUMNS = (
    Column("component", "text", "The curve's name, such as Refinancing.", ("curve", "factor")),
    Column("at", "number", "The driver's value at this point.", ("x", "point"), blanks="keep"),
    Column("value", "number", "The CPR or multiplier there.", ("y",)),
)
PRICE_GAIN = Column(
    "price_gain",
    "number",
    "The rise in the home's price since the loan was made, as a decimal.",
    ("house price gain", "appreciation"),
    required=False,
    low=-1,
    high=20,
)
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

    Attributes:
        curves: By name, the driver's rising points and the CPR or multiplier at each.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: The yearly rise in home prices in a projection, as a decimal.

    Example:
        >>> from xl_behavior import prepayment
        >>> model = prepayment.MultiplicativeModel({"Refinancing": ([0, 0.02], [0.04, 0.3])})
        >>> model.curve("Refinancing", {"incentive": [0.01, 0.05]}).round(6).tolist()
        [0.17, 0.3]
    """

    curves: Mapping[str, tuple[FloatArray, FloatArray]]
    lag_months: int = 3
    house_price_growth: float = 0.0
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
        return {COMPONENTS[name].driver for name in self.curves}

    @property
    def remembers_rates(self) -> bool:
        """Whether the speed depends on market rates since the loan was made."""
        return bool(self.drivers & {"burnout", "spread"})

    @property
    def tape_columns(self) -> tuple[Column, ...]:
        """What ``read_tape`` should read too: the price gain, if there is a curve for cash-out."""
        return (PRICE_GAIN,) if "price_gain" in self.drivers else ()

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
        burnout = now.memory["burnout"]
        now.memory["burnout"] = burnout + np.maximum(incentive, 0.0) / 12
        return {
            "age_months": now.age_months,
            "remaining_months": now.remaining_months,
            "calendar_month": now.calendar_month,
            "incentive": incentive,
            "burnout": burnout,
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
        rows.append((LAG, np.nan, self.lag_months))
        if "Cash-out" in self.curves:
            rows.append((GROWTH, np.nan, self.house_price_growth))
        return pd.DataFrame(rows, columns=[column.header for column in COMPONENT_COLUMNS])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """From rows of a curve's name, a point and its value. One value alone is a constant."""
        limits.check_limit(f"{table.name}, rows", len(table), 10_000, "Give fewer points.")
        known = {plain_name(name): name for name in (*cls.speeds, *cls.multipliers, LAG, GROWTH)}
        rows = table.read(COMPONENT_COLUMNS)
        names = rows["component"].map(lambda name: known.get(plain_name(name)))
        if names.isna().any():
            row = names.isna().idxmax()
            found = rows["component"][row][:30]
            raise InputError(
                f"{table.place(row)}: found {found}. Use {listed(known.values(), 11)}."
            )
        curves = {
            str(name): _points(table, str(name), points)
            for name, points in rows.groupby(names, sort=False)
        }
        lag, growth = (curves.pop(name, None) for name in (LAG, GROWTH))
        months = cls.lag_months if lag is None else lag[1][0]
        return cls(
            curves, int(months) if months % 1 == 0 else -1, 0.0 if growth is None else growth[1][0]
        )


class MultiplicativeModel(ComponentModel):
    """``CPR = refinancing * seasoning * seasonality * burnout``, at most 1.

    Attributes:
        curves: Points and values of ``Refinancing``, a CPR, and of any of the multipliers
            ``Seasoning``, ``Seasonality`` and ``Burnout``. ``ComponentModel`` explains the drivers.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: Has no effect in this model.

    Example:
        >>> from xl_behavior import prepayment
        >>> curves = {"Refinancing": ([0, 0.02], [0.04, 0.3]), "Seasoning": ([0, 30], [0, 1])}
        >>> model = prepayment.MultiplicativeModel(curves)
        >>> round(float(model.cpr({"incentive": 0.01, "age_months": 15})), 6)  # 0.17 * 0.5
        0.085
    """

    speeds = ("Refinancing",)
    multipliers = ("Seasoning", "Seasonality", "Burnout")

    def cpr(self, drivers: Drivers) -> FloatArray:
        cpr = np.array(1.0)
        for name in self.curves:
            cpr = cpr * self.curve(name, drivers)
        return np.minimum(cpr, 1.0)


class AdditiveModel(ComponentModel):
    """The CPR is the sum of its causes, at most 1.

    Seasonality multiplies turnover, and burnout refinancing. Curtailment is partial prepayment,
    and the other causes end the loan. A default returns the whole balance: no loss is taken.

    Attributes:
        curves: Points and values by name. CPRs: ``Turnover``, ``Default`` and ``Curtailment`` by
            age, ``Refinancing`` by incentive, ``Cash-out`` by price gain, ``Credit cure`` by
            spread, and ``Payoff`` by months left. Multipliers: ``Seasonality`` and ``Burnout``.
            ``ComponentModel`` explains the drivers.
        lag_months: Months by which prepayment follows the market rate.
        house_price_growth: The yearly rise in home prices in a projection, as a decimal.

    Example:
        >>> from xl_behavior import prepayment
        >>> curves = {"Refinancing": ([0, 0.02], [0, 0.3]), "Turnover": ([0, 30], [0, 0.06])}
        >>> model = prepayment.AdditiveModel(curves)
        >>> round(float(model.cpr({"incentive": 0.01, "age_months": 15})), 6)  # 0.15 + 0.03
        0.18
    """

    speeds = tuple(name for name, component in COMPONENTS.items() if component.highest == 1)
    multipliers = ("Seasonality", "Burnout")

    def causes(self, drivers: Drivers) -> dict[str, FloatArray]:
        """The CPR of each cause. They are scaled down alike where their sum would pass 1."""
        scales = {"Turnover": "Seasonality", "Refinancing": "Burnout"}
        causes = {
            name: self.curve(name, drivers) * self.curve(scales.get(name, ""), drivers)
            for name in self.speeds
            if name in self.curves
        }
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


def _points(table: Table, name: str, rows: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    driver, highest = COMPONENTS.get(name, ("", np.inf))
    low, high = DRIVER_RANGES.get(driver, (-np.inf, np.inf))
    at = rows["at"].fillna(max(low, 0.0)) if len(rows) == 1 else rows["at"]
    faults = {
        f"{name} takes one value. Keep one row.": (at.index > at.index[0]) & (not driver),
        f"give a point of {name} from {low:g} to {high:g}; rates are decimals.": (
            ~at.between(low, high)
        ),
        f"this point of {name} came before. Keep one.": at.duplicated(),
        f"give a value of {name} from 0 to {highest:g}, as a decimal and not a percent.": (
            ~rows["value"].between(0, highest) & bool(driver)
        ),
    }
    for problem, wrong in faults.items():
        refuse_rows(table, pd.Series(wrong, rows.index), problem)
    order = np.argsort(at.to_numpy())
    return at.to_numpy()[order], rows["value"].to_numpy()[order]
