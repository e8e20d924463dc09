"""Every prepayment model on the sample bank's mortgages, and a live sheet to try them on a loan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from udfs.commands.prepayment.prepayment_study import study_sheets
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.pieces import number_input
from workbooks.templates import MADE_UP
from workbooks.templates._headlines import fixed
from xl_behavior import prepayment, sample_bank
from xl_behavior.prepayment.schedules import REDUCTIONS, REPAYMENTS
from xl_behavior.tables import Table
from xl_behavior.tables.formats import slug

MONTHS = 360
_DRAWN_MONTHS = 48
_FITTED = {
    "Calibrated OTS": "ots_parameters",
    "Multiplicative": "multiplicative_curves",
    "Additive": "additive_curves",
}
_RATES = "loan_coupon,speeds.lagged_rate,speeds.age,speeds.calendar_month"
_INCENTIVE = "speeds.incentive,speeds.age,speeds.calendar_month"
_SPEEDS = {
    "PSA": "=PSA_CPR(speeds.age,psa_speed)",
    "Twelve years": "=TWELVE_YEAR_CPR(speeds.age)",
    "Standard OTS": f"=OTS_CPR({_RATES})",
    "Calibrated OTS": f"=OTS_CPR({_RATES},ots_parameters)",
    "Multiplicative": f"=MULTIPLICATIVE_CPR({_INCENTIVE},multiplicative_curves,speeds.burnout)",
    "Additive": f"=ADDITIVE_CPR({_INCENTIVE},additive_curves,speeds.burnout,loan_spread,"
    '"",speeds.months_left)',
}


def build() -> Report:
    rates = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"]
    table = Table.from_frame(sample_bank.mortgage_history(loans=1500, months=96), "history")
    study = prepayment.compare_models(prepayment.LoanHistory(table, rates), holdout_months=24)
    summary, *details = study_sheets(study)
    notes = [
        *summary.notes,
        f"{MADE_UP} Its borrowers follow an OTS model, which favours that model here.",
        "The first three sheets hold values. Compare models (prepayment-study) makes them from "
        "your own history. The sheet Try a loan is live.",
    ]
    sheets = [replace(summary, notes=notes), *details, _try_a_loan(study, rates.iloc[-1])]
    return Report("Prepayment study", [*sheets, _parameters(study)], study.warnings)


def _inputs(study: prepayment.ModelComparison, market_rate: float) -> Figures:

    def choice(label: str, name: str, words: tuple[str, ...]) -> Figure:
        return Figure(label, words[0], name=name, editable=True, choices=words)

    constant = round(vars(study.models["Constant"])["cpr"], 3)
    return Figures(
        "The loan and the market",
        [
            number_input("Balance", 250_000, Format.AMOUNT, "loan_balance", 1, 1e12),
            number_input("Coupon", 0.05, Format.RATE, "loan_coupon", 0, 0.2),
            number_input("Months left", 336, Format.WHOLE, "loan_term", 1, MONTHS),
            number_input("Age in months", 24, Format.WHOLE, "loan_age", 0, 600),
            choice("Repayment", "loan_repayment", REPAYMENTS),
            choice("A prepayment lowers the", "loan_reduces", REDUCTIONS),
            number_input(
                "Coupon less market rate at the start", 0.002, Format.RATE, "loan_spread", -0.2, 0.2
            ),
            number_input("Burnout so far", 0.0, Format.RATE, "loan_burnout", 0, 0.5),
            number_input("Next calendar month", 1, Format.WHOLE, "first_month", 1, 12),
            number_input("Market rate", market_rate, Format.RATE, "market_rate", 0.005, 0.2),
            number_input("Shock to the market rate", 0.0, Format.RATE, "rate_shock", -0.05, 0.05),
            number_input("Months until borrowers respond", 3, Format.WHOLE, "response_lag", 0, 24),
            number_input("Constant CPR", constant, Format.RATE, "constant_cpr", 0, 1),
            number_input("PSA speed", 150, Format.WHOLE, "psa_speed", 10, 1600),
        ],
    )


def _speeds() -> OutputTable:
    """Each model's CPR by month. The 12 in these formulas is the months in a year."""
    burnt = Formula("=MIN([^Burnout]+MAX([^Incentive],0)/12,1)")
    frame = pd.DataFrame(
        {
            "Month": np.arange(1, MONTHS + 1),
            "Age": Formula("=loan_age+[@Month]"),
            "Months left": Formula("=MAX(loan_term-[@Month]+1,1)"),
            "Calendar month": Formula("=MOD(first_month-1+[@Month]-1,12)+1"),
            "Lagged rate": Formula("=market_rate+IF([@Month]>response_lag,rate_shock,0)"),
            "Incentive": Formula("=loan_coupon-[@Lagged rate]"),
            "Burnout": [Formula("=loan_burnout"), *[burnt] * (MONTHS - 1)],
            **dict.fromkeys(_SPEEDS, 0.0),
        }
    )
    formats = {**dict.fromkeys(frame.columns[:4], Format.WHOLE), "*": Format.RATE}
    return OutputTable("Speeds by month", frame, formats, name="speeds", spills=_SPEEDS)


def _try_a_loan(study: prepayment.ModelComparison, market_rate: float) -> Sheet:
    def life(cpr: str) -> Formula:
        loan = "loan_balance,loan_coupon,loan_term"
        return Formula(f"=LOAN_AVERAGE_LIFE({loan},{cpr},loan_repayment,loan_reduces)")

    columns = {name: f"speeds.{slug(name)}" for name in _SPEEDS}
    speeds = {"No prepayment": "0", "Constant": "constant_cpr", **columns}
    frame = pd.DataFrame({"Model": list(speeds), "Average life": list(map(life, speeds.values()))})
    lives = OutputTable("Life of this loan", frame, {"Average life": Format.DECIMAL}, name="lives")
    drawn = {name: Formula(f"=INDEX({columns[name]},[@Month])") for name in ("PSA", *_FITTED)}
    soon = pd.DataFrame({"Month": np.arange(1, _DRAWN_MONTHS + 1), **drawn})
    first = OutputTable("First years", soon, {"*": Format.RATE})
    return Sheet(
        "Try a loan",
        Formula(
            '="Depending on the model, this loan has an average life of "'
            f'&{fixed("MIN(lives.average_life)", 1)}&" to "&{fixed("MAX(lives.average_life)", 1)}'
            '&" years. Change the inputs to see why."'
        ),
        [
            lives.chart("Years", title="Average life", kind="bar"),
            first.chart("CPR", title="Speeds", kind="scatter", y_format="0%"),
        ],
        [_inputs(study, market_rate), lives, _speeds()],
        ["The fitted models read the sheet Parameters. Type your own values there."],
    )


def _parameters(study: prepayment.ModelComparison) -> Sheet:
    tables = []
    for model, name in _FITTED.items():
        fitted = study.models[model]
        assert isinstance(fitted, prepayment.OtsModel | prepayment.ComponentModel)
        frame = fitted.to_frame()
        frame = frame[frame.iloc[:, 0] != "Lag months"]
        numbers = list(frame.columns[1:])
        tables.append(OutputTable(model, frame, {"*": Format.FACTOR}, name=name, editable=numbers))
    finding = "The models as fitted on all months, in the form that the cell functions read."
    return Sheet("Parameters", finding, blocks=tables)
