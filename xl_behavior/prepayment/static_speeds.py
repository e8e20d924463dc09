"""Speeds that do not depend on interest rates."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.loan_columns import month_number, refuse_rows
from xl_behavior.prepayment.speed_model import LoanMonth
from xl_behavior.prepayment.speed_units import in_decimals
from xl_behavior.prepayment.speeds import cpr_to_smm, psa_cpr, smm_to_cpr
from xl_behavior.tables import Column, Table
from xl_behavior.tables.series import DATE, date_position

__all__ = ["ConstantSpeed", "FixedLife", "PsaSpeed", "SpeedByAge", "SpeedByMonth", "SurvivalTable"]

_AGE = Column("age", "number", "In months.", ("age months", "month", "months"), low=0)
_YEAR = Column("year", "number", "The age in years.", ("years", "age years", "policy year"), low=0)
_CPR = Column("cpr", "share", "The yearly prepayment rate.", ("speed", "forecast cpr", "forecast"))
_MONTH = Column("month", "count", "From 1.", required=False)
_SURVIVING = Column(
    "surviving",
    "number",
    "The share or number of loans still there.",
    ("survival", "survivors", "survivorship", "share surviving", "survival rate"),
    low=0,
)


def _check_speeds(cpr: ArrayLike) -> None:
    speeds = np.atleast_1d(np.asarray(cpr, dtype=float))
    if (wrong := ~((speeds >= 0) & (speeds <= 1))).any():
        raise InputError(f"cpr: found {speeds[wrong][0]:g}. Give a decimal from 0 to 1.")


@dataclass(frozen=True)
class ConstantSpeed:
    """One CPR throughout. At 0 the cash flows are the contractual ones.

    Attributes:
        cpr: The yearly speed, as a decimal from 0 to 1.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.05, "remaining_months": 24})
        >>> tape["repayment"] = "bullet"
        >>> flows = prepayment.project_cashflows(tape, prepayment.ConstantSpeed(0.1))
        >>> round(float(flows.frame["closing"][12]), 6)  # a tenth has left after a year
        90.0
    """

    cpr: float = 0.0

    def __post_init__(self) -> None:
        _check_speeds(self.cpr)

    def smm(self, now: LoanMonth) -> FloatArray:
        """The SMM of ``cpr``, for all loans and months alike."""
        return cpr_to_smm(self.cpr)


@frozen_result()
class SpeedByMonth:
    """A CPR for each month of the projection. The last one holds from then on.

    Attributes:
        cpr: Yearly speeds as decimals, from month 1.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.12, "remaining_months": 2})
        >>> tape["repayment"] = "bullet"
        >>> flows = prepayment.project_cashflows(tape, prepayment.SpeedByMonth([1.0]))
        >>> round(flows.average_life_years * 12, 6)  # all comes back after one month
        1.0
    """

    cpr: FloatArray

    def __post_init__(self) -> None:
        _check_speeds(self.cpr)

    def smm(self, now: LoanMonth) -> FloatArray:
        """The SMM of this month's CPR, for all loans alike."""
        return cpr_to_smm(self.cpr[min(now.month, len(self.cpr)) - 1])

    @classmethod
    @takes_frames
    def from_table(cls, table: Table, as_of: dt.date | None = None) -> Self:
        """From the column CPR: a row a month, or dated rows that each hold up to their month."""
        limits.check_limit(f"{table.name}, rows", len(table), limits.MONTHS, "Give one a month.")
        dates = date_position(table) if len(table.headers) > 1 else None
        if dates is None:
            rows = table.read([_CPR, _MONTH])
            if "month" in rows and list(rows["month"]) != list(range(1, len(rows) + 1)):
                raise InputError(f"{table.name}: give the months 1, 2, 3 and so on, in order.")
            return cls(in_decimals(table, _CPR, rows["cpr"]).to_numpy())
        if as_of is None:
            raise InputError(f"as_of: {table.name} has dates. Give the day of the tape's balances.")
        months = month_numbers(table.column(dates, DATE)) - month_number(as_of)
        speeds = in_decimals(table, _CPR, table.read([_CPR])["cpr"])
        speeds = speeds.set_axis(months).sort_index().loc[1:]
        if speeds.empty or speeds.index[0] > 12 or speeds.index.has_duplicates:
            raise InputError(f"{table.name}: give one row a period, from the first after as_of.")
        last = min(speeds.index[-1], limits.MONTHS)
        return cls(speeds.reindex(range(1, last + 1), method="bfill").to_numpy())


@dataclass(frozen=True)
class PsaSpeed:
    """A multiple of the PSA benchmark, whose CPR rises by 0.2% a month to 6% at 30 months.

    Attributes:
        speed: 100 for the benchmark, 150 for 150% PSA.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.05, "remaining_months": 36})
        >>> flows = prepayment.project_cashflows(tape, prepayment.PsaSpeed(150))
        >>> flows.cpr[[1, 17, 30]].round(6).tolist()  # 1.5 * 0.002 * age
        [0.003, 0.051, 0.09]
    """

    speed: float = 100.0

    def smm(self, now: LoanMonth) -> FloatArray:
        """The SMM of the curve's CPR at each loan's age."""
        return cpr_to_smm(psa_cpr(now.age_months, self.speed))


@dataclass(frozen=True)
class FixedLife:
    """Nothing prepays before an age, and everything at it. The convention is 12 years.

    Attributes:
        life_months: The age at which a loan is repaid.

    Example:
        >>> from xl_behavior import prepayment
        >>> prepayment.FixedLife().cpr([143, 144]).tolist()
        [0.0, 1.0]
    """

    life_months: float = 144

    def cpr(self, age_months: ArrayLike) -> FloatArray:
        """0 below ``life_months``, and 1 from that age on."""
        return (np.asarray(age_months) >= self.life_months).astype(float)

    def smm(self, now: LoanMonth) -> FloatArray:
        """1 for each loan that has reached ``life_months``, and else 0."""
        return self.cpr(now.age_months)


@frozen_result()
class SpeedByAge:
    """CPRs at rising ages, with straight lines between them, and flat beyond the ends.

    Attributes:
        age_months: The ages of the points, rising.
        cpr: The yearly speed at each, as a decimal.

    Example:
        >>> import pandas as pd
        >>> from xl_behavior import prepayment
        >>> tape = pd.DataFrame({"balance": [100.0], "coupon": 0.05, "remaining_months": 36})
        >>> flows = prepayment.project_cashflows(tape, prepayment.SpeedByAge([0, 10], [0, 0.2]))
        >>> flows.cpr[[5, 20]].round(6).tolist()
        [0.1, 0.2]
    """

    age_months: FloatArray
    cpr: FloatArray

    def __post_init__(self) -> None:
        _check_speeds(self.cpr)

    def smm(self, now: LoanMonth) -> FloatArray:
        """The SMM of the CPR that the lines give at each loan's age."""
        return cpr_to_smm(np.interp(now.age_months, self.age_months, self.cpr))

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """From the columns Age (or Year) and CPR."""
        ages, speeds = _by_age(table, _CPR)
        return cls(ages, in_decimals(table, _CPR, pd.Series(speeds)).to_numpy())


@frozen_result()
class SurvivalTable:
    """The loans still there at rising ages from 0, such as FHA experience.

    The speed is constant between two ages, and the last one holds beyond the table.

    Attributes:
        age_months: Rising ages, of which the first is 0.
        surviving: The share or number of loans still there at each.

    Example:
        >>> import numpy as np
        >>> from xl_behavior import prepayment
        >>> table = prepayment.SurvivalTable(np.array([0, 12, 24]), np.array([100, 90, 72]))
        >>> table.cpr([6, 18]).round(6).tolist()  # 10 of 100 leave, and then 18 of 90
        [0.1, 0.2]
    """

    age_months: FloatArray
    surviving: FloatArray

    def __post_init__(self) -> None:
        if len(self.age_months) < 2 or self.age_months[0] != 0 or not self.surviving[0] > 0:
            raise InputError("survival: start with all loans at age 0, and give a later age too.")
        if (rises := np.diff(self.surviving) > 0).any():
            raise InputError(
                f"survival: found a rise at {self.age_months[1:][rises][0]:g} months. Give the "
                "loans that are still there, which can only fall."
            )

    def cpr(self, age_months: ArrayLike) -> FloatArray:
        """The speed in the month that ends at this age."""
        before, after = self.surviving[:-1], self.surviving[1:]
        kept = np.divide(after, before, out=np.zeros(len(after)), where=before > 0)
        speeds = smm_to_cpr(1 - kept ** (1 / np.diff(self.age_months)))
        return speeds[np.searchsorted(self.age_months[1:-1], np.asarray(age_months, dtype=float))]

    def smm(self, now: LoanMonth) -> FloatArray:
        """The share of the survivors that leaves in this month, at each loan's age."""
        return cpr_to_smm(self.cpr(now.age_months))

    @classmethod
    @takes_frames
    def from_table(cls, table: Table) -> Self:
        """From the columns Age (or Year) and Surviving. Shares need no row for age 0."""
        ages, surviving = _by_age(table, _SURVIVING)
        if ages[0] > 0 and surviving[0] <= 1:
            ages, surviving = np.r_[0.0, ages], np.r_[1.0, surviving]
        return cls(ages, surviving)


def _by_age(table: Table, value: Column) -> tuple[FloatArray, FloatArray]:
    limits.check_limit(f"{table.name}, rows", len(table), limits.MONTHS + 1, "Give one an age.")
    age = _YEAR if table.has_header and table.has(_YEAR) and not table.has(_AGE) else _AGE
    frame = table.read([age, value]).sort_values(age.name)
    refuse_rows(table, frame[age.name].duplicated(), "this age came before. Keep one.")
    header = table.headers[table.locate([age, value])[age]]
    in_years = table.has_header and "year" in header.lower()
    table.note(f"Took the ages as {'years' if in_years else 'months'}.")
    return frame[age.name].to_numpy() * (12 if in_years else 1), frame[value.name].to_numpy()
