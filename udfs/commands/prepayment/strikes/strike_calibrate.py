"""The command that fits subjective strikes to a history of loans."""

from __future__ import annotations

from dataclasses import replace

from udfs.arguments import Number
from udfs.command import command
from udfs.commands.prepayment import option_inputs
from udfs.commands.prepayment.history import back_test
from udfs.commands.prepayment.history.inputs import (
    EXIT_SETTINGS,
    HISTORY_INPUTS,
    HISTORY_SETTINGS,
    RATE_TYPE_SETTING,
    doubt_rate_types,
    open_history,
    with_rate_type,
)
from udfs.family import Family
from udfs.functions.prepayment_strikes import PENALTY, START_INCENTIVE
from udfs.reports import Figure, Figures, Format, Report, Sheet, pieces
from xl_behavior import limits, prepayment, sample_bank
from xl_behavior.prepayment.strikes.opinion import families
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Calibrate strikes",
    Family.PREPAYMENT,
    inputs={
        **HISTORY_INPUTS,
        "history": replace(
            with_rate_type(HISTORY_INPUTS["history"]), example=lambda: sample_bank.strike_history()
        ),
    },
    settings={
        "holdout_months": back_test.HOLDOUT_MONTHS,
        "distribution": option_inputs.DISTRIBUTION,
        "penalty": PENALTY,
        "start_incentive": START_INCENTIVE,
        "seasoning_months": Number("Months over which the base speed builds up.", 0, limits.MONTHS),
        **HISTORY_SETTINGS,
        **EXIT_SETTINGS,
        "origins": back_test.ORIGINS,
        **RATE_TYPE_SETTING,
    },
    example_settings={"holdout_months": 24, "distribution": "normal"},
)
def strike_calibrate(
    history: Table,
    progress: Progress,
    market_rates: Table | None = None,
    holdout_months: int = 12,
    distribution: str = "auto",
    penalty: float = 0.0,
    start_incentive: float = 0.0,
    seasoning_months: float = 0.0,
    settings: prepayment.HistorySettings = prepayment.HistorySettings(),
    origins: int = 3,
) -> Report:
    """Find how large a gain your borrowers need before they refinance, and how far the book has
    burnt out, from a history of fixed-rate loans.
    """
    doubt_rate_types(history, settings)
    fit = prepayment.fit_strike_model(
        open_history(history, market_rates, settings, needs_rate=True),
        holdout_months,
        families(distribution),
        penalty=penalty,
        start_incentive=start_incentive,
        seasoning_months=seasoning_months,
        progress=progress,
        origins=origins,
    )
    use = "The commands Prepayment option and Loan cash flows read this table as it stands."
    table = pieces.parameters_table(fit.model.to_frame())
    parameters = Sheet("Parameters", use, blocks=[table], notes=[back_test.ALL_MONTHS_NOTE])
    sheets = [_fit_sheet(fit), back_test.sheet(fit.test), parameters]
    return Report("Subjective strikes", sheets, fit.warnings)


def _fit_sheet(fit: prepayment.StrikeFit) -> Sheet:
    model = fit.model
    finding = (
        f"The mean strike is a gain of {model.strikes.mean:.1%} of the balance, with a deviation "
        f"of {model.strikes.deviation:.1%}. {model.base_cpr:.1%} a year prepays for other reasons."
    )
    levels = ["Highest incentive", "Burnout index"]
    table = back_test.speed_table("Speeds by month", fit.months.set_index("Month"))
    figures = [
        *option_inputs.strike_figures(model.strikes),
        Figure("Base CPR", model.base_cpr, Format.RATE),
        *back_test.error_figures(fit.test),
    ]
    return pieces.charted_sheet(
        "Strikes",
        f"{finding} {back_test.verdict(fit.test)}",
        [
            table.chart("CPR", ["Actual CPR", "Fitted CPR"], "Actual and fitted speed"),
            table.chart("Share of the balance", levels, "Burnout of the book"),
        ],
        [Figures("Fitted strikes", figures), *option_inputs.fit_tables(fit)],
        notes=[
            "A borrower refinances when the instalments, discounted at the market rate, first "
            "exceed the balance by their strike. Without a new high, only the base speed is left.",
            "The burnout index is the mean strike of those who remain. A loan's index never "
            "falls, but that of a book does when new loans join it.",
            "The model is for fixed coupons. Standard errors count each month as one observation.",
        ],
    )
