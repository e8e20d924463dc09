"""The sheets on liquidity: survival, the ladders with their bridge, and the LCR comparison."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.commands.alco.wording import DAYS, Money, days_in_words
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.ladders import LADDER_BUCKETS

_SIGNS = "Money that comes in is positive. Each bucket includes its upper bound."


def liquidity_sheets(study: alco.LiquidityStudy, lights: OutputTable | None = None) -> list[Sheet]:
    money = Money.of(study.bank)
    sheets = [
        _survival_sheet(study, money, lights),
        _gap_sheet(study, money),
        _ladders(study, money),
    ]
    return sheets + ([_lcr_sheet(study, money)] if len(study.test.lcr) else [])


def survival_in_words(study: alco.LiquidityStudy) -> str:
    worst = study.test.shortest()
    text = (
        f"The buffer lasts {days_in_words(worst['Survival days'])} under the harshest stress "
        f"({worst['Stress']})."
    )
    if len(study.bank.currencies) > 1:
        alone = study.test.shortest(alone=True)
        text += (
            f" With no transfers between currencies, {alone['Currency']} is weakest, with "
            f"{days_in_words(alone['Survival days'])}."
        )
    return text


def survival_chart(study: alco.LiquidityStudy, money: Money) -> Chart:
    """Of every fifth day, which is enough for a chart."""
    frame = study.test.liquidity_by_day.iloc[::5]
    table = money.table("Liquidity by day", frame, whole=["Day"])
    title, cases = "Buffer left, by days of stress", list(frame.columns[1:])
    return money.chart(title, table, cases, "scatter")


def gap_chart(study: alco.LiquidityStudy, money: Money) -> Chart:
    gaps = {basis: study.ladder.cumulative_gap(basis) for basis in ("Contractual", "Behavioural")}
    frame = pd.DataFrame(gaps).iloc[:-1].rename_axis("Bucket").reset_index()
    table = money.table("Cumulative gap by bucket", frame)
    return money.chart("Cumulative gap", table, list(gaps), "column")


def _survival_sheet(study: alco.LiquidityStudy, money: Money, lights: OutputTable | None) -> Sheet:
    test, worst = study.test, study.test.shortest()
    finding = (
        f"{survival_in_words(study)} In all, {money.words(worst['Buffer'])} after haircuts stands "
        f"against a net outflow of {money.words(worst['Net outflow in 30 days'])} in 30 days."
    )
    figures = [
        Figure("Shortest survival", int(worst["Survival days"]), DAYS, worst["Stress"]),
        money.figure("Buffer before haircuts", test.survival["Buffer"].iloc[0]),
        money.figure("Left after 30 days", worst["Left after 30 days"], "Under that stress"),
    ]
    lines = [c.positions["available"].sum() for c in study.bank.cohorts]
    if sum(lines):
        figures.append(money.figure("Contingent funding", sum(lines), "Counts once it is drawn"))
    note = "365 days stands for a year or more."
    survival = money.table("Survival", test.survival, note, whole=["Survival days"])
    return Sheet(
        "Liquidity",
        finding,
        [survival_chart(study, money)],
        [Figures("Liquidity in brief", figures), *([lights] if lights else []), survival],
        [
            "The balance sheet runs off: no new loan is made and no wholesale funding is renewed. "
            "Under a stress, revolving, undated and non-performing loans bring nothing in. "
            "Interest and collateral calls are not counted, and swaps only if they exchange "
            "principal.",
            "The buffer is there from the first day, at market value less haircuts. Its own "
            "maturities are left out, so that nothing counts twice.",
        ],
    )


def _gap_sheet(study: alco.LiquidityStudy, money: Money) -> Sheet:
    ladder = study.ladder
    steps = ladder.bridge[ladder.bridge["Currency"] == "All"].set_index("Step")
    effects = steps.iloc[1:-1][LADDER_BUCKETS[:-1]]
    before, after = steps["1M"].iloc[[0, -1]]
    finding = f"By contract, the cumulative gap at one month is {money.words(before)}."
    charts = [gap_chart(study, money)]
    if len(effects):
        largest = effects["1M"].abs().idxmax()
        finding += (
            f" With behaviour it is {money.words(after)}. The largest effect is that of "
            f"{largest.lower()}, at {money.words(effects.at[largest, '1M'])}."
        )
        frame = effects.T.rename_axis(index="Bucket", columns=None).reset_index()
        table, title = money.table("Effects by bucket", frame), "What each model adds to that gap"
        charts.append(replace(charts[0], title=title, table=table, y=effects.index, kind="stacked"))
    bridge = "Cumulative: the contractual gap, each model's effect, and the behavioural gap."
    return Sheet(
        "Gaps",
        finding,
        charts,
        [money.table("Gaps", ladder.gaps, _SIGNS), money.table("Bridge", ladder.bridge, bridge)],
    )


def _ladders(study: alco.LiquidityStudy, money: Money) -> Sheet:
    ladder = study.ladder
    return Sheet(
        "Ladders",
        "When each product's principal comes back or leaves, by contract and by behaviour. Every "
        "row sums to its balance.",
        blocks=[
            money.table("Contractual ladder", ladder.contractual, _SIGNS),
            money.table("Behavioural ladder", ladder.behavioural, _SIGNS),
        ],
        notes=[
            "Undrawn limits have no contractual flow. Their expected drawings go out within a "
            "year. On an asset they come back at its maturity, and on a commitment they have no "
            "maturity. Buffer assets stand at their own maturities."
        ],
    )


def _lcr_sheet(study: alco.LiquidityStudy, money: Money) -> Sheet:
    outflows = study.test.lcr.assign(**{"LCR class": study.test.lcr["LCR class"].str.capitalize()})
    cases = list(outflows.columns[2:])
    rates = outflows.copy()
    rates[cases] = outflows[cases].div(outflows["Amount"].where(outflows["Amount"] > 0), axis=0)
    totals = outflows.drop(columns="LCR class").sum()
    harshest = totals[cases[2:]].idxmax()
    milder = outflows["LCR class"][outflows[harshest] < outflows["LCR"] * (1 - 1e-9)]
    finding = (
        f"At the LCR's minimum rates, {money.words(totals['LCR'])} leaves in 30 days. The models "
        f"give {money.words(totals[cases[1]])} without stress, and {money.words(totals[harshest])} "
        f"under the stress {harshest}"
    )
    finding += (
        f", which is milder than the LCR for: {', '.join(milder).lower()}." if len(milder) else "."
    )
    table = money.table("Outflow rates in 30 days", rates, shares=cases)
    outflows.loc[len(outflows)] = ["Total", *totals]
    shown, title = [*cases[:2], harshest], "Share that leaves in 30 days"
    return Sheet(
        "LCR comparison",
        finding,
        [table.chart("Share of the amount", shown, title, kind="column", y_format=Format.SHARE)],
        [table, money.table("Outflows in 30 days", outflows)],
        [
            "This is a comparison, not an LCR return: it has no inflows, secured funding or caps.",
            "The amount is the undrawn limit, or the funding that can leave by contract within 30 "
            "days. Early withdrawals from longer deposits add to the modelled outflows.",
        ],
    )
