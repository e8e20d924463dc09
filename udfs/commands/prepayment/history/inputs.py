"""The inputs and settings of every command that reads a history of loan balances."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from udfs.arguments import Choice, Count, Date, Kind, Text
from udfs.command import Input
from xl_behavior import sample_bank, tables
from xl_behavior.errors import listed
from xl_behavior.prepayment import HistorySettings, LoanHistory
from xl_behavior.prepayment.loan_columns import HISTORY_COLUMNS, RATE_TYPE
from xl_behavior.tables import Column, Table

HISTORY_INPUTS = {
    "history": Input(
        "One row for each loan and month or quarter, with the loans that have been repaid.",
        lambda: sample_bank.mortgage_history(),
        HISTORY_COLUMNS,
    ),
    "market_rates": Input(
        "Dates and the market rate on new loans. A model that needs it and has none takes the "
        "coupons of your own new loans.",
        lambda: sample_bank.mortgage_rates(),
    ),
}
COHORT_HISTORY = replace(HISTORY_INPUTS["history"], example=lambda: sample_bank.mortgage_cohorts())
"""For a model of the pool's speed alone, whose example needs more loans than it can have rows."""
HISTORY_SETTINGS: dict[str, Kind] = {
    "first_period": Date(
        "If periods are numbered and not dated: the day on which period 1 starts."
    ),
    "period_months": Count("Months in a period: 3 for quarters. Dates tell it themselves.", 1, 12),
    "balances": Choice(
        "Whether a balance is that at its period's end or start. auto takes the start if "
        "payoff rows still show a balance.",
        ("auto", "closing", "opening"),
    ),
    "vanished": Choice(
        "What became of a loan that leaves with a balance and no flag. auto takes it as prepaid "
        "only if the history shows no payoff otherwise.",
        ("auto", "prepaid", "censored"),
    ),
    "lag_months": Count("Months by which prepayment follows the market rate.", 0, 24),
}
EXIT_SETTINGS: dict[str, Kind] = {
    "outcomes": Text(
        "What the codes in the column outcome mean: 01=prepaid; 03=defaulted; 06=censored. Or "
        "fannie or freddie, for their codes."
    ),
    "layout": Choice(
        "fannie or freddie for a file as Fannie Mae or Freddie Mac publishes it. auto knows such "
        "a file by its fields.",
        ("auto", "fannie", "freddie", "none"),
    ),
}
RATE_TYPE_SETTING: dict[str, Kind] = {
    "rate_type": Choice(
        "Fit only the fixed or the floating loans, by the column Rate type.",
        ("all", "fixed", "floating"),
    )
}


def with_rate_type(history: Input, *further: Column) -> Input:
    """The input of a command that has ``RATE_TYPE_SETTING``."""
    return replace(history, columns=(*history.columns, *further, RATE_TYPE))


def doubt_rate_types(history: Table, settings: HistorySettings) -> None:
    """Warn if loans of several rate types are about to get one model."""
    position = history.position(RATE_TYPE.name, *RATE_TYPE.aliases)
    types = [] if position is None else history.texts(position, whole=True)
    if settings.rate_type == "all" and len(types) > 1:
        history.warn(
            f"{history.name}: found the rate types {listed(types)}, and fitted one model to all. "
            "To fit each apart, set rate_type to fixed, and then to floating."
        )


def market_series(market_rates: Table | None) -> pd.Series | None:
    return None if market_rates is None else tables.single_series(market_rates, "rate")


def open_history(
    history: Table,
    market_rates: Table | None,
    settings: HistorySettings,
    extra: Sequence[Column] = (),
    needs_rate: bool = False,
) -> LoanHistory:
    """The history that the shared inputs and settings describe."""
    loans = LoanHistory(history, market_series(market_rates), settings=settings, extra=extra)
    return loans.with_rate_series() if needs_rate and not loans.has_market_rate else loans
