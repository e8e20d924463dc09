"""The command that fits subjective strikes to a history of loans."""

from __future__ import annotations

from dataclasses import replace

from udfs.arguments import Number
from udfs.command import command
from udfs.commands.prepayment.history.back_test import (
    ALL_MONTHS_NOTE,
    HOLDOUT_MONTHS,
    back_test_sheet,
    error_figures,
    verdict,
)
from udfs.commands.prepayment.history.inputs import HISTORY_INPUTS, HISTORY_SETTINGS, open_history
from udfs.commands.prepayment.option_inputs import (
    DISTRIBUTION,
    comparison_table,
    estimates_table,
    families,
    strike_figures,
)
from udfs.family import Family
from udfs.functions.prepayment_strikes import PENALTY, START_INCENTIVE
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Report, Sheet
from xl_behavior import limits, prepayment, sample_bank
from xl_behavior.progress import Progress
from xl_behavior.tables import Table


@command(
    "Calibrate strikes",
    Family.PREPAYMENT,
    inputs={
        **HISTORY_INPUTS,
        "history": replace(HISTORY_INPUTS["history"], example=lambda: sample_bank.strike_history()),
    },
    settings={
        "holdout_months": HOLDOUT_MONTHS,
        "distribution": DISTRIBUTION,
        "penalty": PENALTY,
        "start_incentive": START_INCENTIVE,
        "seasoning_months": Number("Months over which the base speed builds up.", 0, limits.MONTHS),
        **HISTORY_SETTINGS,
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
) -> Report:
    """Find how large a gain your borrowers need before they refinance, and how far the book has
    burnt out, from a history of fixed-rate loans.
    """
    fit = prepayment.fit_strike_model(
        open_history(history, market_rates, settings),
        holdout_months,
        families(distribution),
        penalty=penalty,
        start_incentive=start_incentive,
        seasoning_months=seasoning_months,
        progress=progress,
    )
    sheets = [_fit_sheet(fit), back_test_sheet(fit.test), _parameter_sheet(fit)]
    return Report("Subjective strikes", sheets, fit.warnings)


def _fit_sheet(fit: prepayment.StrikeFit) -> Sheet:
    model = fit.model
    finding = (
        f"The mean strike is a gain of {model.strikes.mean:.1%} of the balance, with a deviation "
        f"of {model.strikes.deviation:.1%}. {model.base_cpr:.1%} a year prepays for other reasons."
    )
    levels = ["Highest incentive", "Burnout index"]
    formats = {"Month": Format.MONTH, "Exposure": Format.AMOUNT, "*": Format.RATE}
    table = OutputTable("Speeds by month", fit.months, formats)
    figures = [*strike_figures(model.strikes), Figure("Base CPR", model.base_cpr, Format.RATE)]
    return Sheet(
        "Strikes",
        f"{finding} {verdict(fit.test)}",
        [
            Chart("Actual and fitted speed", table, "Month", ["Actual CPR", "Fitted CPR"], "CPR"),
            Chart("Burnout of the book", table, "Month", levels, "Share of the balance"),
        ],
        [
            Figures("Fitted strikes", [*figures, *error_figures(fit.test)]),
            estimates_table(fit.estimates),
            comparison_table(fit.comparison),
            table,
        ],
        notes=[
            "A borrower refinances when the instalments, discounted at the market rate, first "
            "exceed the balance by their strike. Without a new high, only the base speed is left.",
            "The burnout index is the mean strike of those who remain. A loan's index never "
            "falls, but that of a book does when new loans join it.",
            "The model is for fixed coupons. Standard errors count each month as one observation.",
        ],
    )


def _parameter_sheet(fit: prepayment.StrikeFit) -> Sheet:
    return Sheet(
        "Parameters",
        "The commands Prepayment option and Loan cash flows read this table as it stands.",
        blocks=[OutputTable("Parameters", fit.model.to_frame(), {"Value": "0.000000"})],
        notes=[ALL_MONTHS_NOTE],
    )
