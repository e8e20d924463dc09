"""The command ``commitments``."""

from __future__ import annotations

import datetime as dt

from udfs.arguments import Choice, Count, Date, Flag
from udfs.command import Input, command
from udfs.commands.commitments.method_sheets import LAYOUTS, REGRESSION
from udfs.commands.commitments.report import commitments_report
from udfs.commands.commitments.skill_sheet import skill_sheet
from udfs.family import Family
from udfs.functions.commitments import CONFIDENCE, GROUP_BY, MONTHS, NO_SEASONS, regression_method
from udfs.functions.regression_settings import MACRO_HELP, REGRESSION_SETTINGS
from udfs.reports import Report
from xl_behavior import commitments as library
from xl_behavior import estimation, sample_bank
from xl_behavior.commitments.analysis import LONGEST_HORIZON
from xl_behavior.commitments.columns import FACILITY_COLUMNS
from xl_behavior.commitments.trend import TREND
from xl_behavior.commitments.wide import MONTH_ORDERS
from xl_behavior.errors import InputError
from xl_behavior.progress import Progress, stage
from xl_behavior.tables import Table


@command(
    "Commitments",
    Family.COMMITMENTS,
    inputs={
        "history": Input(
            "Limits and balances: one row for each facility and date, or one row a facility with "
            "a column for each month.",
            lambda: sample_bank.facility_history(),
            FACILITY_COLUMNS,
        ),
        "macro": Input(MACRO_HELP, lambda: sample_bank.commitment_macro()),
    },
    settings={
        "group_by": GROUP_BY,
        "confidence": CONFIDENCE,
        "months": MONTHS,
        "method": Choice(
            "The method behind the headline. best goes by each segment's held-out months.",
            ("best", *LAYOUTS, REGRESSION),
        ),
        "holdout_months": Count(
            "The last months, kept to compare the forecasts. By default a third, and at most 12.",
            high=120,
        ),
        **REGRESSION_SETTINGS,
        "latest_month": Date("If a wide table numbers its months: a day in the latest."),
        "month_order": Choice("If a wide table numbers its months: their order.", MONTH_ORDERS),
        "trend": Flag("TRUE adds usage projected on its trend to the methods that are compared."),
    },
    example_settings={"group_by": "Product type", "drivers": "Business confidence:1"},
)
def commitments(
    history: Table,
    progress: Progress,
    macro: Table | None = None,
    group_by: tuple[str, ...] | None = None,
    confidence: float = 0.95,
    months: int = 12,
    method: str = "best",
    holdout_months: int | None = None,
    settings: estimation.RegressionSettings = NO_SEASONS,
    latest_month: dt.date | None = None,
    month_order: str | None = None,
    trend: bool = False,
) -> Report:
    """How much of the undrawn limits will be drawn, and when: static, life-cycle, peak and maximum
    usage and the drawdown rate, compared on held-out months.
    """
    regression = regression_method(macro, settings, max(months, holdout_months or 12))
    if method == REGRESSION and not regression:
        raise InputError(f"macro: this input is missing, and the method {method} needs it.")
    found = library.read_facility_history(
        history, group_by, holdout_months, latest_month, month_order, stage(progress, 0, 0.7)
    )
    further = {REGRESSION: regression} if regression else {}
    if trend or method == TREND:
        further[TREND] = library.fit_usage_trend
    study = library.study_commitments(
        found, confidence, months, method, further, stage(progress, 0.7, 0.95)
    )
    if holdout_months == 0:
        return commitments_report(study)
    tested = regression_method(macro, settings, LONGEST_HORIZON)
    return commitments_report(study, skill_sheet(study, {REGRESSION: tested} if tested else {}))
