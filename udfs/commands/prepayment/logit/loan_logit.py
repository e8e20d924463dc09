"""The command that fits the loan-level logits of full and partial prepayment."""

from __future__ import annotations

from udfs.arguments import Count, Rate, Text
from udfs.command import Input, command
from udfs.commands.prepayment.history.back_test import HOLDOUT_MONTHS, ORIGINS
from udfs.commands.prepayment.history.inputs import (
    EXIT_SETTINGS,
    HISTORY_INPUTS,
    HISTORY_SETTINGS,
    open_history,
)
from udfs.commands.prepayment.logit.loan_logit_report import logit_report
from udfs.family import Family
from udfs.ranges import Many
from udfs.reports import Report
from xl_behavior import estimation, prepayment
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Loan logit",
    Family.PREPAYMENT,
    inputs={
        **HISTORY_INPUTS,
        "macro": Input("Dates and macro series, each of which becomes a driver."),
    },
    settings={
        "drivers": Many(
            Text(
                "Any of age, time left, share outstanding, incentive and earlier partial "
                "(together: usual), season, balance, coupon, and columns of the history."
            )
        ),
        "categories": Many(Text("Columns of numbers that are codes, to be taken as categories.")),
        "fewest_events": Count("A category with fewer prepayments is merged into the commonest."),
        "macro_lag_months": Count("Months by which prepayment follows the macro series.", high=60),
        "holdout_months": HOLDOUT_MONTHS,
        "cutoff": Rate("The chance from which a loan is flagged. Default: the mean chance.", low=0),
        "confidence": Rate("The level of the intervals.", low=0.5, high=0.9999),
        **HISTORY_SETTINGS,
        **EXIT_SETTINGS,
        "origins": ORIGINS,
    },
    example_settings={"drivers": "age, incentive", "origins": 2},
)
def loan_logit(
    history: Table,
    progress: Progress,
    market_rates: Table | None = None,
    macro: Table | None = None,
    drivers: tuple[str, ...] = ("usual",),
    categories: tuple[str, ...] = (),
    fewest_events: int = 0,
    macro_lag_months: int = 1,
    holdout_months: int = 12,
    cutoff: float | None = None,
    confidence: float = 0.95,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    origins: int = 3,
) -> Report:
    """Fit each loan's chances of a full and of a partial prepayment, test them on later months,
    and turn them into the pool's speed.
    """
    chosen = prepayment.choose_drivers(history, drivers, categories)
    extra = [driver.column for driver in chosen if driver.kind != "derived"]
    fit = prepayment.fit_loan_logit(
        open_history(
            history, market_rates, settings, extra, prepayment.Driver("Incentive") in chosen
        ),
        holdout_months,
        chosen,
        None if macro is None else estimation.read_macro(macro),
        macro_lag_months=macro_lag_months,
        fewest_events=fewest_events,
        cutoff=cutoff,
        progress=progress,
        origins=origins,
    )
    return logit_report(fit, confidence)
