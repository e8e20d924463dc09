"""A history that already gives each pool's speed, where there is none by loan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xl_behavior.days import month_ends, month_numbers
from xl_behavior.errors import InputError
from xl_behavior.frames import check_rate_series, takes_frames
from xl_behavior.prepayment.history.speed_cells import SpeedCells
from xl_behavior.prepayment.loan_columns import (
    AGE,
    BALANCE,
    COUPON,
    LOAN,
    MARKET_RATE,
    MATURITY,
    REMAINING_TERM,
    period_rates,
    refuse_mixed_units,
    refuse_rows,
    require_either,
)
from xl_behavior.prepayment.new_loans import OWN_COLUMN, OWN_LOANS, NewLoans
from xl_behavior.prepayment.speed_units import in_decimals
from xl_behavior.prepayment.speeds import cpr_to_smm, smm_to_period
from xl_behavior.tables import DATE, Column, Table

__all__ = ["is_pool_history", "read_pool_history"]

_CPR = Column("cpr", "share", aliases=("observed cpr", "actual cpr"), required=False, low=-1)
_SMM = Column("smm", "share", aliases=("observed smm", "actual smm"), required=False, low=-1)
_COLUMNS = (
    DATE,
    replace(COUPON, aliases=(*COUPON.aliases, "wac")),
    replace(AGE, aliases=(*AGE.aliases, "wala"), required=True),
    replace(BALANCE, aliases=("exposure", "opening balance", *BALANCE.aliases), required=False),
    Column(
        "pool", "text", aliases=("pool id", "id", "cohort", "vintage", "product"), required=False
    ),
)


@takes_frames
def is_pool_history(table: Table) -> bool:
    """Whether a table gives speeds, and not the loans and terms from which they follow.

    Args:
        table: A history of either kind. Only its columns are looked at.
    """
    by_loan = table.has(LOAN) and (table.has(REMAINING_TERM) or table.has(MATURITY))
    return not by_loan and (table.has(_CPR) or table.has(_SMM))


@takes_frames
def read_pool_history(
    table: Table, market_rates: pd.Series | None = None, lag_months: int = 3
) -> SpeedCells:
    """Speeds that were measured by pool, as the cells that ``fit_ots`` takes.

    Args:
        table: One row a pool and period: date, coupon, age, CPR or SMM, and perhaps a balance as
            its weight and the pool's name.
        market_rates: The rate on new loans, as decimals by month end. Without it, the table needs a
            column of them.
        lag_months: Months by which prepayment follows the market rate.
    """
    check_rate_series("market_rates", market_rates)
    own_rate = [replace(MARKET_RATE, required=True)] if market_rates is None else []
    pools = pool_cells(table, *own_rate)
    rows, step = pools.frame, pools.period_months
    if not (rows["smm"] > 0).any():
        raise InputError(
            f"{table.name}, column {'cpr' if 'cpr' in rows else 'smm'}: found no prepayment at "
            "all. Give observed speeds."
        )
    if market_rates is None:
        own = rows.set_index(["pool", "month_number"])["market_rate"]
        earlier = rows["month_number"] - round(lag_months / step) * step
        lagged = own.reindex(pd.MultiIndex.from_arrays([rows["pool"], earlier])).to_numpy()
    else:
        lagged = (rows["month_number"] - lag_months).map(period_rates(market_rates, step))
    cells = rows.assign(lagged_rate=lagged)
    usable = cells["lagged_rate"].notna() & (cells["exposure"] > 0)
    if not usable.any():
        raise InputError(
            f"{table.name}: no row has a balance and an earlier market rate. Add them."
        )
    if not usable.all():
        table.note(
            f"Left out {(~usable).sum():,} rows without a balance, or without a market rate "
            f"{lag_months} months earlier."
        )
    cells = cells[usable]
    refuse_mixed_units(table, cells["coupon"], cells["lagged_rate"].median())
    still = (cells.groupby("pool")["lagged_rate"].nunique() == 1).all()
    warning = f"{table.name}: the market rate never moves. Give the current rate on new loans."
    return SpeedCells(cells, step, lag_months, (warning,) if still else ())


def pool_rates_shown(table: Table) -> tuple[NewLoans, np.ndarray, str]:
    """As ``LoanHistory.rates_shown``, with each pool as one loan, as it was first seen."""
    cells = pool_cells(table, MARKET_RATE)
    rows, months = cells.frame, month_numbers(cells.months)
    if "market_rate" in rows:
        return NewLoans(rows.groupby("month_number")["market_rate"].mean()), months, OWN_COLUMN
    first = rows.sort_values("month_number").drop_duplicates("pool")
    made = first["month_number"] - first["age"]
    return NewLoans.of(made, first["coupon"], first["exposure"]), months, OWN_LOANS


def pool_cells(table: Table, *others: Column) -> SpeedCells:
    """Every row of a history by pool as a cell, without a market rate."""
    require_either(table, _SMM, _CPR)
    speed = _CPR if table.has(_CPR) else _SMM
    rows = table.read([*_COLUMNS, speed, *others])
    rows[speed.name] = in_decimals(table, speed, rows[speed.name])
    rows = rows.assign(month_number=month_numbers(rows["date"]), pool=rows.get("pool", ""))
    remedy = "Keep one row a month, or name each row's pool in a column Pool."
    refuse_rows(
        table, rows.duplicated(["pool", "month_number"]), f"this month came before. {remedy}"
    )
    steps = rows.sort_values("month_number").groupby("pool")["month_number"].diff().dropna()
    step = int(steps.mode().iloc[0]) if len(steps) else 1
    if "balance" not in rows:
        table.note("No column balance: all rows weigh the same.")
    smm = rows["smm"] if speed is _SMM else cpr_to_smm(rows["cpr"])
    cells = rows.assign(
        month=month_ends(rows["month_number"].to_numpy()),
        calendar_month=(rows["month_number"] - (step - 1) // 2) % 12 + 1,
        age_months=rows["age"],
        smm=smm,
        exposure=rows.get("balance", 1.0),
        prepaid=rows.get("balance", 1.0) * smm_to_period(smm, step),
    )
    return SpeedCells(cells, step)
