"""The command that projects income over years, and its sheets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from udfs.arguments import Choice, Count, Kind, Number
from udfs.command import Input, command
from udfs.commands.alco.common_sheets import lights_in_words, register_sheet
from udfs.commands.alco.inputs import AS_OF, RATE_SETTINGS, BankInputs, RateSettings, inputs
from udfs.commands.alco.value_sheets import shock_limits_table
from udfs.commands.alco.wording import Money, counted
from udfs.family import Family
from udfs.functions.rates import QUOTE
from udfs.ranges import Many
from udfs.reports import Format, OutputTable, Report, Sheet
from xl_behavior import alco, sample_bank
from xl_behavior.alco.book.plan import PLAN_COLUMNS
from xl_behavior.alco.book.rate_paths import PATH_COLUMNS, RAMPS_BP, SHOCKS_BP
from xl_behavior.alco.measures.earnings import BASES, MOST_YEARS, USUAL
from xl_behavior.progress import Progress, silent
from xl_behavior.tables import Table

EARNINGS_INPUTS = {
    "scenarios": Input("Your own paths of rates, beside the usual ones.", columns=PATH_COLUMNS),
    "plan": Input(
        "Growth, and the term and margin of new business. Without it, balances stay constant. A "
        "report of balance-forecast serves.",
        columns=PLAN_COLUMNS,
        sheet="Forecast",
        typed=True,
    ),
}
BASE: dict[str, Kind] = {
    "base": Choice("In the base case of income, rates follow their forwards or stay.", BASES)
}
EARNINGS_SETTINGS: dict[str, Kind] = {
    "years": Count("The years of income to project.", low=1, high=MOST_YEARS),
    **BASE,
    "shocks": Many(Number("Parallel shocks at once, in basis points.", low=-2000, high=2000)),
    "ramps": Many(Number("Parallel moves over 12 months, in basis points.", low=-2000, high=2000)),
}
_CHARTED = ("Base", "+200", "-200", "+200 ramp", "-200 ramp")


@dataclass(frozen=True)
class EarningsInputs:
    scenarios: Table | None = None
    plan: Table | None = None
    years: int = 3
    base: str = BASES[0]
    shocks: tuple[float, ...] = SHOCKS_BP
    ramps: tuple[float, ...] = RAMPS_BP

    def study(self, bank: alco.Bank, progress: Progress) -> alco.Earnings:
        return alco.study_earnings(bank, progress=progress, **vars(self))


@command(
    "Earnings",
    Family.ALCO,
    inputs("positions", "curves", "assumptions", "fx_rates", "limits", "rules", "shock_sizes")
    | EARNINGS_INPUTS
    | {
        "scenarios": replace(
            EARNINGS_INPUTS["scenarios"], example=lambda: sample_bank.bank_scenarios()
        )
    },
    EARNINGS_SETTINGS
    | AS_OF
    | {name: RATE_SETTINGS[name] for name in ("regime", "shock_version", "rate_floor")}
    | QUOTE,
)
def earnings(
    given: BankInputs, outlook: EarningsInputs, settings: RateSettings, progress: Progress = silent
) -> Report:
    """Net interest income for up to ten years, under shocks, ramps, twists and your own paths, on a
    constant or a planned balance sheet."""
    opened = given.open(settings, needs_capital=False)
    bank, found = opened.bank, outlook.study(opened.bank, progress)
    lights = opened.gauge(settings.model(bank), outlook.base).lights_by_shock(on_value=False)
    sheets = [
        *earnings_sheets(found, outlook.plan is not None, lights),
        _monthly_sheet(found),
        *register_sheet(bank.register),
    ]
    return Report(f"Earnings from {bank.timeline.as_of}", sheets, [*bank.warnings, *found.warnings])


def earnings_in_words(found: alco.Earnings) -> str:
    money, frame = Money.of(found.bank), found.by_year
    base = frame["NII"][frame["Scenario"] == found.scenarios[0]].tolist()
    totals = frame.groupby("Scenario", sort=False)["Change"].sum()
    later = f" and {money.words(base[-1])} in year {len(base)}" * (len(base) > 1)
    worst = (
        f"The worst scenario is {totals.idxmin()}, which costs {money.words(-totals.min())} over "
        f"{counted(len(base), 'year')}."
        if totals.min() < -money.dust
        else "No scenario lowers it over the whole period."
    )
    return f"Net interest income is {money.words(base[0])} in the first year{later}. {worst}"


def earnings_sheets(
    found: alco.Earnings, planned: bool, lights: pd.DataFrame | None = None
) -> list[Sheet]:
    money, limits = Money.of(found.bank), [] if lights is None else shock_limits_table(lights)
    changes = _wide(found.by_year, "Change")
    shown = (
        [name for name in found.scenarios if name in _CHARTED]
        if len(found.scenarios) > 6
        else found.scenarios
    )
    monthly = money.finer().table("NII by month", found.by_month)
    monthly = replace(monthly, formats={**monthly.formats, "Month": Format.MONTH})
    by_scenario = money.table("Change by scenario", changes.iloc[1:])
    levels = _wide(found.by_year, "NII").join(changes.iloc[:, 1:].add_prefix("Change in "))
    rates = "follow the forward curve" if found.base == BASES[0] else "stay as they are today"
    sheet = "follows the plan" if planned else "is constant"
    first = Sheet(
        "Earnings",
        earnings_in_words(found) + (f" {lights_in_words(limits[0].frame)}" if limits else ""),
        [
            money.chart("NII by year", _by_year(found, money, shown), shown, "line"),
            money.chart("Change from the base case", by_scenario, changes.columns[1:4], "column"),
        ],
        [money.table("Income in brief", levels.rename(columns=_lower_year)), *limits],
        [
            f"In the base case rates {rates}. The balance sheet {sheet}. What runs off is replaced "
            "by the same product, at its original term, and at the scenario's rate plus its "
            "margin. Income is paid out. A ramp takes 12 months, and the twists are the "
            "supervisors'.",
        ],
        one_page=True,
    )
    years = money.table(
        "NII by year",
        found.by_year,
        "A change is from the base case in that year. The margin is NII over the earning assets.",
        shares=["Share of base"],
        rates=["Margin"],
    )
    finding = "Each scenario's income by year and by month, by the modelled method."
    detail = Sheet("Income by year", finding, blocks=[years, monthly])
    return [first, detail, _sources(found, money), *_reactions(found, money)]


def _lower_year(name: str) -> str:
    return name.replace("in Year", "in year")


def _wide(frame: pd.DataFrame, figure: str, keys: Sequence[str] = ("Scenario",)) -> pd.DataFrame:
    wide = frame.pivot_table(figure, list(keys), "Year", "sum", sort=False).add_prefix("Year ")
    return wide.rename_axis(columns=None).reset_index()


def _by_year(found: alco.Earnings, money: Money, shown: Sequence[str]) -> OutputTable:
    wide = _wide(found.by_year, "NII").set_index("Scenario").T[list(shown)]
    return money.table(
        "NII of some scenarios", wide.rename_axis(index="Year", columns=None).reset_index()
    )


def _sources(found: alco.Earnings, money: Money) -> Sheet:
    changes, base = found.changes, found.by_product(scenario=found.scenarios[0])
    worst = changes.loc[changes["Change"].idxmin()]
    against = "the year before" if worst["Scenario"] == found.scenarios[0] else "the base case"
    parts = [
        f"{money.words(worst[part])} from {part.lower()}" for part in ("Rate", "Volume", "Mix")
    ]
    finding = (
        f"The lowest change is under {worst['Scenario']} in year {worst['Year']}, against "
        f"{against}: {parts[0]}, {parts[1]} and {parts[2]}."
    )
    split = (
        "Volume is each side's growth at the old mix and rates. Mix is the shift between products "
        "at the old rates. Rate is the new rates on the new balances."
    )
    terms = OutputTable(
        "New business",
        found.new_business,
        {"Months fixed": "0", "*": Format.RATE},
        "Means by balance. A product whose rate the bank sets follows its own model instead.",
    )
    products = _wide(base, "Interest", ["Side", "Product"])
    return Sheet(
        "Sources of income",
        finding,
        blocks=[
            money.table("Income by product", products, "In the base case."),
            *[terms] * bool(len(terms.frame)),
            money.table("Rate, volume and mix", changes, split),
        ],
    )


def _reactions(found: alco.Earnings, money: Money) -> list[Sheet]:
    frame, sentences = found.reactions, []
    costs = frame.set_index("Scenario")[["Cost"]]
    if USUAL in frame:
        costs[USUAL] = (frame["Balances react"] - frame[USUAL]).to_numpy()
    costs = costs.groupby("Scenario", sort=False).sum()
    period = counted(frame["Year"].max(), "year")
    for name, own in costs.items():
        if own.abs().max() > money.dust:
            most = f"at most {money.words(own.max())} over {period}, under {own.idxmax()}"
            sentences.append(
                f"Depositors who move cost {most}. That is in the income shown."
                if name == "Cost"
                else f"Some sensitivities are left out, and so 0. At 0.1 they would cost {most}."
            )
    if not sentences:
        return []
    drawn = money.table("Cost by scenario", costs.rename(columns={"Cost": "As run"}).reset_index())
    return [
        Sheet(
            "Balances that react",
            " ".join(sentences),
            [money.chart(f"Cost over {period}", drawn, drawn.frame.columns[1:], "column")],
            [money.table("NII with and without balances that react", frame)],
            [
                "What leaves a deposit moves to the product named, or is replaced by overnight "
                "funding."
            ],
        )
    ]


def _monthly_sheet(found: alco.Earnings) -> Sheet:
    money = Money.of(found.bank)
    lines = found.by_product(monthly=True)
    wide = lines.pivot_table("Interest", ["Scenario", "Month"], "Product", "sum", sort=False)
    tables = [
        money.finer().table(
            "NII by month and product", wide.rename_axis(columns=None).reset_index()
        ),
        money.table("Balance sheet by month", found.balance_sheet),
        money.table("Products by year", found.by_product(), rates=["Rate"]),
    ]
    return Sheet(
        "Income by month",
        "Each product's interest by month, and the balance sheet at each month's end.",
        blocks=[replace(t, formats={**t.formats, "Month": Format.MONTH}) for t in tables],
        notes=[
            "Assets and overnight cash equal liabilities, overnight funding, equity, and whatever "
            "the positions leave unbalanced today. Overnight money bears the one-month rate."
        ],
    )
