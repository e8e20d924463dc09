"""The command that shows one position's flows, with formulas that lead to its value."""

from __future__ import annotations

from dataclasses import replace

from udfs.arguments import Choice, Count
from udfs.command import command
from udfs.commands.alco.inputs import AS_OF, RATE_SETTINGS, BankInputs, RateSettings, inputs
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from xl_behavior import alco
from xl_behavior.alco import SCENARIOS
from xl_behavior.alco.projection.methods import reacts

_NOT_FOR_ONE_ROW = ("tier1", "gain_weight", "swing", "paths", "confidence", "seed")


@command(
    "Trace a position",
    Family.ALCO,
    inputs("positions", "curves", "assumptions", "fx_rates", "rules", "shock_sizes"),
    {
        "row": Count("The position's row number in its sheet or file, as messages give it.", low=1),
        "scenario": Choice("The curve to project and discount on.", ("Base", *SCENARIOS)),
        **AS_OF,
        **{name: kind for name, kind in RATE_SETTINGS.items() if name not in _NOT_FOR_ONE_ROW},
        **QUOTE,
    },
    example_settings={"row": 30},
)
def trace(given: BankInputs, settings: RateSettings, row: int, scenario: str = "Base") -> Report:
    """One position's flows and discount factors, with ordinary formulas that lead to its value
    in EVE. It takes the inputs of Interest-rate risk."""
    # One row has no outlier test, so the positions need no equity.
    bank, positions = given.open(replace(settings, tier1=1.0)).bank, given.positions
    model = settings.model(bank)
    sheet = _sheet(alco.trace_position(model, row, scenario), model, row, scenario)
    if len(positions.file_starts) > 1:
        found = f"Rows are counted on through the files, so row {row} is {positions.place(row)}."
        sheet = replace(sheet, finding=f"{sheet.finding} {found}")
    return Report(f"Row {row} of the positions at {bank.timeline.as_of}", [sheet], bank.warnings)


def _sheet(traced: alco.Trace, model: alco.RateModel, row: int, scenario: str) -> Sheet:
    cohort, bank, in_buckets = traced.cohort, model.bank, model.in_buckets(model.method)
    given = traced.flows
    frame = given[["Date", "Opening balance", "Interest", "Principal", "Prepayment"]].assign(
        **{
            "Cash flow": Formula("=[@Interest]+[@Principal]+[@Prepayment]"),
            "Years": given["Years"] if in_buckets else Formula("=([@Date]-trace_as_of)/365"),
            "Zero rate": given["Zero rate"],
            "Discount factor": Formula("=EXP(-[@Zero rate]*[@Years])"),
            "Present value": Formula("=[@Cash flow]*[@Discount factor]"),
        }
    )
    formats = {"Years": Format.FACTOR, "Zero rate": Format.FINE_RATE, "Discount factor": "0.000000"}
    table = OutputTable("Flows", frame, {**formats, "*": Format.MONEY}, name="trace_flows")

    def amount(label: str, value: object, note: str = "", name: str = "") -> Figure:
        return Figure(label, value, Format.MONEY, note, name)

    worked_out = Formula("=trace_sign*(trace_sum+trace_options-trace_call)")
    rate = f"{bank.reporting_currency} for 1 {cohort.currency}. All amounts here are converted"
    figures = [
        Figure("As of", bank.timeline.as_of, Format.DATE, name="trace_as_of"),
        amount("Balance", cohort.balance, f"In {bank.reporting_currency}"),
        Figure("Exchange rate", bank.fx_rates[cohort.currency], Format.FACTOR, rate),
        amount(
            "Sum of present values", Formula("=SUM(trace_flows.present_value)"), name="trace_sum"
        ),
        amount(
            "Floors and caps apart",
            traced.at_dates,
            "0 if the interest holds them",
            "trace_options",
        ),
        amount("Issuer's call", traced.call, "Under Hull-White", "trace_call"),
        Figure("Sign", cohort.sign, Format.WHOLE, "-1 for what the bank pays", "trace_sign"),
        amount(
            "Value from this sheet",
            worked_out,
            "Sign times (sum + floors and caps - call)",
            "trace_value",
        ),
        amount("Value in EVE", traced.value, name="trace_eve"),
        amount("Difference", Formula("=ROUND(trace_value-trace_eve,2)")),
        amount("A year's income", traced.income, "With what replaces it"),
    ]
    chart = table.chart(
        bank.reporting_currency, ["Opening balance"], "Balance outstanding", y_format=Format.AMOUNT
    )
    return Sheet(
        "Trace",
        f"Row {row}, {cohort.product} ({cohort.side.lower()}, {cohort.currency}), is worth "
        f"{bank.reporting_currency} {traced.value:,.2f} to the bank in the scenario {scenario}, "
        f"by the {model.method.lower()} method and the model {cohort.model}.",
        [chart] if len(frame) > 1 else [],
        [Figures("The value, step by step", figures), table],
        _notes(cohort, model),
    )


def _notes(cohort: alco.Cohort, model: alco.RateModel) -> list[str]:
    in_buckets = model.in_buckets(model.method)
    reaction = model.answer(cohort).reaction
    moves_to = reaction.moves_to if reaction else ""
    applies = {
        "Principal stands where it reprices, and after that only the margin is interest. Each "
        "flow is discounted at its bucket's midpoint.": in_buckets,
        "Interest after a reset is at the forward rate, with the expected effect of a floor or "
        "cap.": cohort.resets and not in_buckets,
        "Interest is paid at each month's end, on the daily balances.": bool(cohort.category),
        f"What the spread moves to {moves_to} stays in these flows, at that product's rate.": (
            bool(moves_to) and not in_buckets
        ),
        "Interest is without the commercial margin, as eve_margins is FALSE.": (
            not model.margins_in_value
        ),
        f"The undrawn {cohort.undrawn:,.2f} of the limit is not in EVE.": cohort.undrawn > 0,
        "This is the scenario's one path. What option_paths adds in Interest-rate risk is not "
        "here.": reacts(cohort) and not in_buckets,
        "Zero rates are compounded continuously. No formula here needs the add-in.": True,
    }
    return [note for note, holds in applies.items() if holds]
