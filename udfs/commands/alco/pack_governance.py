"""The pack's editable cells, the marks on what an edit makes stale, and the checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from udfs.commands.alco.common_sheets import register_sheet, stresses_sheet, stresses_table
from udfs.commands.alco.rate_sheets import outlier_table
from udfs.commands.alco.wording import Money
from udfs.reports import Figure, Figures, Format, Formula, OutputTable, Place, Sheet
from xl_behavior import alco
from xl_behavior.alco.book.approvals import APPROVALS
from xl_behavior.alco.book.migration import MOVES_TO
from xl_behavior.alco.book.pricing import PRICING_MODEL, pricing_models
from xl_behavior.tables.formats import slug

LIQUIDITY = ("changed_for_liquidity", "changed_stresses")
RATE_RISK = ("changed_for_rate_risk", "changed_tier_1")
PRICES = ("changed_assumptions", "changed_stresses")
EVERYTHING = (*PRICES, "changed_tier_1", "changed_limits")
"""The counts of edits on which each kind of sheet depends."""
_LIGHTS = "pack_early_warnings"
"""It ends in the table's title, so that the next run finds the limits."""
_APPROVALS = list(APPROVALS.values())
_STALE = "Stale: an input of this sheet has changed since the run. Make the pack again."


def stale_after(counts: Sequence[str], sheets: Sequence[Sheet], text: str = _STALE) -> list[Sheet]:
    mark = Formula(f'=IF({"+".join(counts)}>0,"{text}","")')
    return [replace(sheet, warnings=[mark, *sheet.warnings]) for sheet in sheets]


@dataclass(frozen=True)
class LiveRegister:
    """Formulas that follow the register's values in force, even after it is sorted."""

    register: alco.Register

    @cached_property
    def _rows(self) -> list[list[str]]:
        return list(self.register.frame[["Product", "Currency", "Assumption"]].to_numpy().tolist())

    def numbers(self, product: str, currency: str) -> dict[str, int]:
        rows = enumerate(self._rows, 1)
        return {name: number for number, (*key, name) in rows if key == [product, currency]}

    def term(self, product: str, currency: str, name: str) -> str:
        number = self.numbers(product, currency)[name]
        return f"INDEX(register.in_force,MATCH({number},register.no,0))"

    def value(self, product: str, currency: str, name: str) -> Formula:
        return Formula("=" + self.term(product, currency, name))

    def highest(self, product: str, currency: str, stem: str, tail: bool = False) -> str:
        """The largest share of a curve by horizon, which is that at its end."""
        names = [name for name in self.numbers(product, currency) if name.startswith(stem)]
        terms = (self.term(product, currency, name) for name in names if tail or "%" not in name)
        return f"MAX({','.join(terms)})"

    def sheets(self, links: Mapping[str, Sequence[Place]]) -> list[Sheet]:
        given = self.register.frame
        parameters = [alco.PARAMETERS[name] for name in given["Assumption"]]
        chosen = "=IF(ISNUMBER([@Approved]),{},IF(ISNUMBER([@Estimate]),{},{}))"
        default = 'IF(ISNUMBER([@Default]),[@Default],"missing")'
        frame = given[["Product", "Currency", "Assumption"]].assign(
            **{
                "Default": [parameter.default for parameter in parameters],
                "Estimate": given["Estimate"],
                "Approved": given["Approved"],
                "In force": Formula(chosen.format("[@Approved]", "[@Estimate]", default)),
                "Basis": Formula(chosen.format('"Approved"', '"Estimated"', '"Default"')),
                "As run": given["In force"],
                "Status": [_status(model) for model in given.get(PRICING_MODEL, [""] * len(given))],
                "Feeds": [parameter.feeds for parameter in parameters],
                "Source": given["Source"],
                "Back-test": given["Back-test"],
                **{
                    name: given[name]
                    for name in given.columns.intersection([MOVES_TO, PRICING_MODEL, *_APPROVALS])
                },
            }
        )
        frame.insert(0, "No.", frame.index + 1)
        table = OutputTable(
            "Register",
            frame,
            dict.fromkeys(["Default", "Estimate", "Approved", "In force", "As run"], Format.FACTOR)
            | dict.fromkeys(_APPROVALS[1:], Format.DATE),
            "Type a value under Approved. Live figures follow at once, and other sheets mark "
            "themselves stale. Then give this workbook to the next run as assumptions. Source "
            "leads to the data, and Back-test to the tests.",
            name="register",
            editable=["Approved", *frame.columns.intersection([PRICING_MODEL]), *_APPROVALS],
            choices={PRICING_MODEL: list(pricing_models(alco.declared_behaviours()))},
            alerts=["Changed", "Fails"],
            links=links,
        )
        return register_sheet(self.register, table)


def _status(pricing_model: str) -> Formula:
    same = "[@In force]=[@As run]"
    if pricing_model:
        same = f'AND({same},[@{PRICING_MODEL}]="{pricing_model}")'
    return Formula(f'=IF({same},"As run","Changed")')


def live_outliers(study: alco.RateStudy, money: Money) -> tuple[Figure, OutputTable]:
    bank, table = study.risk.model.bank, outlier_table(study, money)
    note = f"In {money.currency}" + ", taken as the equity" * (not bank.given_tier1)
    tier1 = Figure("Tier 1", bank.tier1, Format.AMOUNT, note, "tier_1", editable=True, low=1e-9)
    test = Formula('=IF([@Share of Tier 1]>[@Threshold],"Outlier","Within")')
    results = [result if result == "For comparison" else test for result in table.frame["Result"]]
    frame = table.frame.assign(**{"Share of Tier 1": Formula("=[@Loss]/tier_1"), "Result": results})
    return tier1, replace(table, frame=frame)


def live_lights(table: OutputTable, losses: Mapping[str, float]) -> OutputTable:
    """Limits can be edited, and the shares of Tier 1 follow it."""
    lights = table.frame

    def past(column: str) -> str:
        return f'IF([@Must be]="at most",[@Value]>[@{column}],[@Value]<[@{column}])'

    values = [
        Formula(f"={loss_name(name)}/tier_1") if name in losses else value
        for name, value in zip(lights["Indicator"], lights["Value"], strict=True)
    ]
    light = f'=IF({past("Limit")},"Breach",IF({past("Early warning")},"Warning","Within"))'
    frame = lights.assign(Value=values, Light=Formula(light))
    return replace(table, frame=frame, name=_LIGHTS, editable=["Early warning", "Limit"])


def following_lights(table: OutputTable) -> OutputTable:
    """A copy of the live lights that holds no input cell."""
    row = f"MATCH([@Indicator],{_LIGHTS}.indicator,0)"
    live = ("Value", "Early warning", "Limit", "Light")
    cells = {name: Formula(f"=INDEX({_LIGHTS}.{slug(name)},{row})") for name in live}
    return replace(table, title="Limits and lights", frame=table.frame.assign(**cells), note="")


def loss_name(indicator: str) -> str:
    """The workbook name of the amount behind a share of Tier 1."""
    return slug(indicator.partition(" to ")[0])


def live_stresses(stresses: Sequence[alco.Stress]) -> Sheet:
    table = stresses_table(stresses)
    table = replace(table, name="stresses", editable=list(table.frame.columns[1:]))
    return stresses_sheet(stresses, table)


def checks_sheet(
    checks: pd.DataFrame, liquidity: alco.LiquidityStudy, lights: OutputTable
) -> Sheet:
    bank, money = liquidity.bank, Money.of(liquidity.bank)
    frame = checks.assign(
        Difference=Formula("=ROUND([@Found]-[@Expected],2)"),
        Result=Formula('=IF(ABS([@Difference])<=[@Tolerance],"OK","Fails")'),
    )
    formats = dict.fromkeys(frame.columns[1:-1], Format.AMOUNT)
    note = f"Amounts in {money.currency}."
    table = OutputTable("Checks", frame, formats, note, name="checks", alerts=["Fails"])
    stresses = replace(stresses_table(liquidity.stresses, "Stresses as run"), name="stresses_run")
    as_set = lights.frame[["Indicator", "Early warning", "Limit"]]
    limits = replace(lights, title="Limits as run", frame=as_set, note="", name="limits_run")

    def differences(name: str, as_run: OutputTable) -> str:
        columns = map(slug, as_run.frame.columns[1:])
        return "+".join(f"SUMPRODUCT(--({name}.{c}<>{as_run.name}.{c}))" for c in columns)

    def changed(apart_from: str) -> str:
        if bank.register.frame.empty:
            return "0"
        return f'SUMPRODUCT((register.status="Changed")*(register.feeds<>"{apart_from}"))'

    counts = {
        "Assumptions": changed(""),
        "For liquidity": changed("Rate risk"),
        "For rate risk": changed("Liquidity"),
        "Stresses": differences("stresses", stresses),
        "Limits": differences(_LIGHTS, limits),
        "Tier 1": "IF(tier_1=tier_1_run,0,1)",
    }
    figures = [
        Figure(
            f"Changed: {label}", Formula("=" + count), Format.WHOLE, name=f"changed_{slug(label)}"
        )
        for label, count in counts.items()
    ]
    figures.append(Figure("Tier 1 as run", bank.tier1, Format.AMOUNT, name="tier_1_run"))
    finding = Formula(
        '=COUNTIF(checks.result,"OK")&" of "&ROWS(checks.result)&" checks reconcile. Inputs '
        f'changed since the run: "&({"+".join(EVERYTHING)})&"."'
    )
    failing = Formula(
        '=IF(COUNTIF(checks.result,"OK")<ROWS(checks.result),"Something does not reconcile. Do '
        'not circulate this pack until it is explained.","")'
    )
    changes = Figures("Changes since the run", figures)
    return Sheet("Checks", finding, blocks=[table, changes, stresses, limits], warnings=[failing])
