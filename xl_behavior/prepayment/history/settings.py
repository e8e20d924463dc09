"""How a history of loan balances is to be read."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

__all__ = ["HistorySettings"]


@dataclass(frozen=True)
class HistorySettings:
    """What a history of loan balances cannot say of itself.

    Attributes:
        first_period: Where periods are numbered, a day in the first month of period 1.
            Origination and maturity are then period numbers too.
        period_months: Months in a period. Dates tell it themselves.
        balances: Whether a row's balance is that at its period's end or start. ``auto`` takes
            the start if payoff rows still show a balance.
        vanished: What became of a loan that leaves with a balance and no flag. ``auto`` takes it
            as prepaid only if the history shows no payoff otherwise.
        lag_months: Months by which prepayment follows the market rate.
        outcomes: What the codes in the column ``outcome`` mean: ``01=prepaid; 03=defaulted;
            06=censored``, or ``fannie`` or ``freddie`` for theirs. A code may also mean ``open``.
        layout: ``fannie`` or ``freddie`` for a file as that agency publishes it. ``auto`` knows
            such a file by its fields, and ``none`` takes no file for one.
        rate_type: ``fixed`` or ``floating`` takes only those periods, by the column ``rate_type``.
    """

    first_period: dt.date | None = None
    period_months: int | None = None
    balances: Literal["auto", "closing", "opening"] = "auto"
    vanished: Literal["auto", "prepaid", "censored"] = "auto"
    lag_months: int = 3
    outcomes: str = ""
    layout: Literal["auto", "fannie", "freddie", "none"] = "auto"
    rate_type: Literal["all", "fixed", "floating"] = "all"
