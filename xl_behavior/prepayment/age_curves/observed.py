"""Observed speeds by age, from loans or from a table of speeds, and their treatment."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xl_behavior import limits
from xl_behavior.days import month_numbers
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.prepayment.age_curves.model import DRIVERS, season_terms
from xl_behavior.prepayment.history.loans import LoanHistory
from xl_behavior.prepayment.history.pool import pool_sums, speeds_from_sums
from xl_behavior.prepayment.loan_columns import AGE, header_of
from xl_behavior.prepayment.speed_units import in_decimals
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import DATE_NAMES, Column, Table

__all__ = ["AgeSpeeds", "Treatment", "age_speeds_of", "read_age_speeds"]

CPR = Column(
    "CPR", "share", "The yearly speed at that age.", ("actual cpr", "observed cpr"), low=-1
)
AGE_SPEED_COLUMNS = (
    replace(AGE, help="Months since the loans were made.", required=True),
    CPR,
    Column("incentive", "rate", "The coupon less the market rate.", required=False),
    Column("date", "date", "The month, for the season.", DATE_NAMES, required=False),
    Column(
        "balance",
        "number",
        "The balance at risk, as a weight.",
        ("exposure", "opening", "opening balance", "weight"),
        required=False,
        low=0,
        high=1e18,
    ),
)
MOST_ROWS = 30_000


@dataclass(frozen=True)
class Treatment:
    """What to do about a thin tail and about spikes before a fit. By default, nothing.

    Attributes:
        last_age_months: Speeds after this age are cut.
        thin_share: So are those after the last age that holds this share of the largest balance at
            any age.
        cap_percentile: Speeds are capped at this percentile of their own, a decimal.
        cap_from_age, cap_to_age: The ages in months, both included, at which the cap holds.
    """

    last_age_months: float = np.inf
    thin_share: float = 0.0
    cap_percentile: float = 1.0
    cap_from_age: float = 0.0
    cap_to_age: float = np.inf


@frozen_result("rows", "lag_months", "period_months", "warnings")
class AgeSpeeds:
    """Observed speeds by age, from ``age_speeds_of`` or ``read_age_speeds``.

    Attributes:
        rows: ``age`` in months, and ``cpr`` or else the amounts ``prepaid`` and ``balance``. Where
            known, also ``month_number``, ``incentive``, and the season's ``sine`` and ``cosine``.
        name: What messages call the data.
        lag_months: The lag that the incentive already has.
        period_months: Months in a period: 3 for quarters.
        warnings: The faults of the history.
    """

    rows: pd.DataFrame
    name: str = "history"
    lag_months: int = 0
    period_months: int = 1
    warnings: tuple[str, ...] = ()

    def treated(self, treatment: Treatment, holdout_months: int) -> pd.DataFrame:
        """Rows by age with their ``use`` (fitted, held out or cut) and ``treated`` speed.

        A row of a history is one month of an age, with its ``share`` of that age's balance.
        The last months are held out, or without dates the last ages. They are never capped.
        """
        rows = self.rows
        dated = "month_number" in rows
        clock = rows["month_number" if dated else "age"]
        seen = rows[clock <= clock.max() - holdout_months * dated]
        kept = rows["age"] <= min(treatment.last_age_months, self._last_thick_age(seen, treatment))
        later = clock > clock[kept].max() - holdout_months
        rows = rows.assign(use=np.where(kept, np.where(later, "held out", "fitted"), "cut"))
        if "prepaid" in rows:
            rows = self._with_speeds(rows)
        else:
            rows = rows.assign(pooled=rows["cpr"], share=1.0)
        capped = rows["age"].between(treatment.cap_from_age, treatment.cap_to_age)
        capped &= rows["use"] == "fitted"
        if treatment.cap_percentile < 1 and not capped.any() and "fitted" in set(rows["use"]):
            raise InputError(
                f"cap_from_age: found {treatment.cap_from_age:g}, and no fitted speed from there "
                "to cap_to_age. Widen the range, or cut less of the tail."
            )
        ranked = rows[capped].drop_duplicates("age") if "prepaid" in rows else rows[capped]
        excess = rows["pooled"] - ranked["pooled"].quantile(treatment.cap_percentile)
        rows = rows.assign(treated=rows["cpr"] - excess.where(capped & (excess > 0), 0.0))
        return rows.sort_values(["age", "use"], ignore_index=True)

    def _last_thick_age(self, seen: pd.DataFrame, treatment: Treatment) -> float:
        if not treatment.thin_share:
            return np.inf
        if "balance" not in self.rows:
            raise InputError(f"thin_share: {self.name} has no column balance. Set last_age.")
        balances = seen.groupby("age")["balance"].sum()
        return float(balances.index[balances >= treatment.thin_share * balances.max()].max())

    def _with_speeds(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The ``pooled`` CPR of an age, and around it the ``cpr`` of each month with that age.

        The CPR of a few loans is mostly 0 or 100%, and too low on average. So months differ from
        the pool along its tangent, and only by what the drivers explain. That smoothing changes
        no curve's estimates, and keeps noise that none could fit out of the errors.
        """
        amounts, values = rows[["balance", "prepaid"]].to_numpy(), rows.filter(DRIVERS).to_numpy()
        periods, found = 12 / self.period_months, np.empty((3, len(rows)))
        for months in rows.groupby(["age", "use"]).indices.values():
            balance, prepaid = amounts[months].T
            share, kept = balance / balance.sum(), max(1 - prepaid.sum() / balance.sum(), 0.0)
            drivers, root = values[months] - share @ values[months], np.sqrt(share)
            weighted, differences = drivers * root[:, None], (prepaid / balance - 1 + kept) * root
            slopes = np.linalg.lstsq(weighted, differences, rcond=1e-10)[0]
            pooled, tangent = 1 - kept**periods, periods * kept ** (periods - 1)
            cpr = pooled + tangent * drivers @ slopes
            found[:, months] = np.broadcast_arrays(pooled, share, cpr)
        return rows.assign(pooled=found[0], share=found[1], cpr=found[2])


def age_speeds_of(history: LoanHistory, progress: Progress = silent) -> AgeSpeeds:
    """A history's balances and prepayments by month and whole month of age, from 1.

    Args:
        history: The loans. With a market rate, the rows have an incentive too.
        progress: Told the share of the work that is done, and what is being done.
    """
    keys = ["month_number", "calendar_month", "age"]
    sums = (
        pool_sums(part.assign(age=part["age_months"].round().clip(lower=1)), keys)
        for part in history.parts(progress)
    )
    pool = speeds_from_sums(sums, history.period_months).reset_index()
    history.require_prepayment(pool["prepaid"].sum())
    rows = pool.rename(columns={"exposure": "balance"})
    rows = rows.filter(["month_number", "age", "loans", "balance", "prepaid", "incentive"])
    return AgeSpeeds(
        _with_season(rows, pool["calendar_month"]),
        history.table.name,
        history.lag_months,
        history.period_months,
        history.warnings,
    )


@takes_frames
def read_age_speeds(table: Table, lag_months: int = 0) -> AgeSpeeds:
    """Speeds that the user has pooled, for ``fit_age_curves``.

    Args:
        table: Age and CPR, and perhaps Incentive, Date and Balance.
        lag_months: The lag that the incentive already has, which a projection then keeps.
    """
    limits.check_limit(f"{table.name}, rows", len(table), MOST_ROWS, "Pool the speeds by age.")
    rows = table.read(AGE_SPEED_COLUMNS).rename(columns={"CPR": "cpr"})
    rows["cpr"] = in_decimals(table, CPR, rows["cpr"])
    if (empty := (rows["age"] == 0) | (rows.get("balance", 1) == 0)).any():
        table.note(f"Left out {empty.sum():,} rows at age 0 or without a balance.")
        rows = rows[~empty]
    if not (rows["cpr"] > 0).any():
        raise InputError(
            f"{table.name}, column {header_of(table, CPR)}: found no prepayment at all. "
            "Give speeds above 0."
        )
    if "date" in rows:
        rows = rows.assign(month_number=month_numbers(rows["date"]))
        rows = _with_season(rows.drop(columns="date"), rows["date"].dt.month)
    return AgeSpeeds(rows, table.name, lag_months)


def _with_season(rows: pd.DataFrame, calendar_months: pd.Series) -> pd.DataFrame:
    """A wave can be fitted only through three calendar months or more."""
    return rows.assign(**season_terms(calendar_months)) if calendar_months.nunique() > 2 else rows
