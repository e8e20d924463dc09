"""The term-deposit study: live shares and profile, then the command's sheets on the history."""

from dataclasses import replace

import pandas as pd

from udfs.commands.term_deposits.share_sheets import PROFILE_FORMATS, SHARE_FORMATS, shares_chart
from udfs.commands.term_deposits.study import term_deposits
from udfs.functions.term_deposits import rollover_rates, rollover_scenario, term_deposit_profile
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Report, Sheet
from udfs.reports.pieces import number_input, spilled_table
from udfs.reports.report import Block
from workbooks.templates import MADE_UP
from workbooks.templates._headlines import percent
from xl_behavior import limits, sample_bank
from xl_behavior.term_deposits.shares import BASES, OUTCOMES

CHAINS = 800
MONTHS = 60
CONTRACTUAL_PRODUCT = "Structured"
SCENARIO = pd.DataFrame({"Term": ["Market rate", "Unemployment"], "Value": [0.05, 0.06]})
COEFFICIENTS = "history_driver_coefficients"
MATRIX = "history_tenor_to_tenor"
BY_BALANCE = 'ROLLOVER_RATES(outcomes,"balance")'
NO_BEHAVIOUR = ",1,0"
"""All rollover cut, and no early withdrawal."""


def build() -> Report:
    sample = sample_bank.term_deposit_history(CHAINS)
    inputs = {
        "snapshots": sample.snapshots,
        "macro": sample.macro,
        "scenario": sample_bank.term_deposit_scenario(),
    }
    run = term_deposits.run(inputs, {"contractual": CONTRACTUAL_PRODUCT, "months": MONTHS})
    outcomes = run.tables["Outcome totals"]
    book = _book(sample.snapshots)
    live = [
        _summary(outcomes),
        _profile(book, run.tables),
        _scenario(run.tables["Driver coefficients"]),
        _data(outcomes, book),
    ]
    stored = [
        replace(sheet, name=f"History, {sheet.name.lower()}")
        for sheet in run.sheets[:-1]
        if sheet.name not in ("Profile", "Scenario")
    ]
    return Report("Term deposit study", [*live, *stored], run.warnings, name="history")


def _book(snapshots: pd.DataFrame) -> pd.DataFrame:
    today = snapshots[snapshots["Observation Date"] == pd.Timestamp(sample_bank.AS_OF)]
    book = today[["Account Number", "Current Balance", "Origination Date", "Maturity Date"]]
    marks = (today["Product"] == CONTRACTUAL_PRODUCT).map({True: "yes", False: "no"})
    return book.assign(Contractual=marks).sort_values(["Maturity Date", "Account Number"])


def _projected(function: str, shares: str = BY_BALANCE, stress: str = "") -> str:
    return f"={function}(book,{shares},as_of,rollover_months,{MATRIX}{stress})"


def _life(label: str, name: str, shares: str = BY_BALANCE, stress: str = "") -> Figure:
    life = Formula(_projected("TERM_DEPOSIT_LIFE", shares, stress))
    return Figure(label, life, Format.DECIMAL, name=name)


def _summary(outcomes: pd.DataFrame) -> Sheet:
    rows, formula = rollover_rates(outcomes), "=ROLLOVER_RATES(outcomes,basis)"
    shares = spilled_table("Live shares", rows, SHARE_FORMATS, "shares", formula)
    inputs = [
        Figure("Basis of the shares shown", BASES[0], name="basis", editable=True, choices=BASES),
        Figure("Date of the book", sample_bank.AS_OF, Format.DATE, name="as_of", editable=True),
        number_input(
            "Last month of rollover", MONTHS, Format.WHOLE, "rollover_months", 0, limits.MONTHS
        ),
        number_input("Stress: cut in rollover", 0.3, Format.SHARE, "rollover_cut", 0, 1),
        number_input("Stress: early withdrawal times", 2.0, Format.DECIMAL, "early_times", 0, 1000),
    ]
    results = [
        Figure("Balance", Formula("=SUM(book.current_balance)"), Format.AMOUNT, name="balance"),
        _life("Average life in years", "life"),
        _life("Under the stress", "stressed_life", stress=",rollover_cut,early_times"),
        _life("By contract", "contractual_life", stress=NO_BEHAVIOUR),
    ]
    finding = Formula(
        '="Term deposits stay for "&FIXED(life,2)&" years on average, against "'
        '&FIXED(contractual_life,2)&" by contract and "&FIXED(stressed_life,2)&" under stress."'
    )
    notes = [
        MADE_UP,
        "Summary, Profile and Scenario are live: they follow the inputs here, the outcomes and "
        "the book. The History sheets are stored results of the command term-deposits on three "
        "years of snapshots. The live sheets take its matrix of tenors and its coefficients.",
        "For your own bank, run Term deposit study from the ribbon. Paste its outcome totals, "
        "those two tables and your book over the ones here, and fit each table's name to its size.",
    ]
    blocks: list[Block] = [Figures("Results", results), Figures("Inputs", inputs), shares]
    return Sheet("Summary", finding, [shares_chart(shares, "the total")], blocks, notes)


def _profile(book: pd.DataFrame, tables: dict[str, pd.DataFrame]) -> Sheet:
    rows = term_deposit_profile(
        book, tables["Shares by tenor"], sample_bank.AS_OF, MONTHS, tables["Tenor to tenor"]
    )
    formula = _projected("TERM_DEPOSIT_PROFILE")
    profile = spilled_table("Live profile", rows, PROFILE_FORMATS, "profile", formula)
    months = Figure("Horizon in months", 12, Format.WHOLE, name="horizon", editable=True, low=1)
    leaving = [
        Figure(
            f"Leaves by then, by {word}",
            Formula(f'=SUMIF(profile.month,"<="&horizon,profile.{column})/balance'),
            Format.SHARE,
            name=f"{column}_share",
        )
        for word, column in (("behaviour", "behavioural"), ("contract", "contractual"))
    ]
    finding = Formula(
        f'={percent("behavioural_share")}&" of the balance leaves within "&horizon&" months, '
        f'against "&{percent("contractual_share")}&" by contract."'
    )
    balances = ["Behavioural balance", "Contractual balance"]
    chart = profile.chart("Balance", balances, "What remains at each month's end", kind="scatter")
    notes = ["The profile uses the shares by balance, without the stress."]
    blocks: list[Block] = [Figures("Outflow", [months, *leaving]), profile]
    return Sheet("Profile", finding, [chart], blocks, notes)


def _scenario(coefficients: pd.DataFrame) -> Sheet:
    values = OutputTable(
        "Scenario values", SCENARIO, {"Value": Format.RATE}, name="scenario", editable=["Value"]
    )
    rows = rollover_scenario(coefficients, SCENARIO)
    formula = f"=ROLLOVER_SCENARIO({COEFFICIENTS},scenario)"
    shares = spilled_table(
        "Shares under these values", rows, SHARE_FORMATS, "scenario_shares", formula
    )
    figure = _life("Average life in years, if these last", "scenario_life", "scenario_shares")
    finding = Formula(
        '="If these values last, the average life is "&FIXED(scenario_life,2)'
        '&" years, against "&FIXED(life,2)&" at the past shares."'
    )
    notes = ["The shares come from the logit on the sheet History, drivers."]
    chart, outside = shares_chart(shares, "balance"), Formula('=INDEX(scenario_shares.note,1)&""')
    blocks: list[Block] = [Figures("Scenario result", [figure]), values, shares]
    return Sheet("Scenario", finding, [chart], blocks, notes, [outside])


def _data(outcomes: pd.DataFrame, book: pd.DataFrame) -> Sheet:
    tables = [
        OutputTable(
            "Outcomes",
            outcomes,
            SHARE_FORMATS,
            "What became of past deposits. ROLLOVER_RATES also takes snapshots.",
            "outcomes",
            editable=list(outcomes),
            choices={"Outcome": OUTCOMES},
        ),
        OutputTable(
            "Book",
            book,
            {"Current Balance": Format.AMOUNT},
            "Today's deposits. Those marked contractual keep their dates.",
            "book",
            editable=list(book),
            choices={"Contractual": ("yes", "no")},
        ),
    ]
    finding = Formula(
        '=FIXED(SUM(outcomes.count),0)&" past deposits give the shares, and "'
        '&FIXED(COUNT(book.current_balance),0)&" open ones the profile."'
    )
    return Sheet("Data", finding, blocks=tables, notes=[MADE_UP])
