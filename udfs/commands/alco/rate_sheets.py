"""The sheets on interest-rate risk."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from udfs.commands.alco.common_sheets import regime_in_words
from udfs.commands.alco.spread_sheet import spread_sheet, spreads_in_words
from udfs.commands.alco.value_sheets import value_sheets
from udfs.commands.alco.wording import SIGNED, Money, assumption_in_words, counted, joined
from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Sheet
from xl_behavior import alco
from xl_behavior.alco.measures.simulation import SAMPLE_ROWS
from xl_behavior.alco.measures.value import accrued_interest
from xl_behavior.alco.projection.methods import ALL_METHODS, NO_BEHAVIOUR

SIGN_CONVENTION = "A change is the scenario less the base case: a loss is negative."
_BARS = 10
_CURRENCIES_ON_A_PAGE = 4
MEASURES = {"EVE": "Change in economic value (EVE)", "NII": "Change in a year's income (NII)"}


def rate_sheets(
    study: alco.RateStudy,
    live: tuple[Figure, OutputTable] | None = None,
    lights: pd.DataFrame | None = None,
) -> list[Sheet]:
    """``live`` is a pack's editable Tier 1, with the outlier tests that follow it."""
    money = Money.of(study.risk.model.bank)
    sheets = [_overview(study, money, live), _sources(study, money)]
    sheets += value_sheets(study, money, lights)
    sheets += _options_sheet(study, money)
    if len(study.tornado):
        sheets.append(_tornado_sheet(study, money))
    if len(study.deposits):
        sheets.append(_deposit_sheet(study, money))
    return [*sheets, *spread_sheet(study.spreads, money)]


def rate_risk_in_words(study: alco.RateStudy, money: Money) -> str:
    risk, parts = study.risk, []
    for measure, what in (("EVE", "economic value"), ("NII", "a year's income")):
        scenario, loss = risk.worst(measure)
        share = loss / risk.model.bank.tier1
        parts.append(
            f"{money.words(loss)} of {what} ({share:.1%} of Tier 1, {scenario.lower()})"
            if loss
            else f"nothing of {what}"
        )
    losses = -risk.changes("NII", risk.model.method)["Counted"]
    wider = ""
    if losses.max() > max(risk.worst("NII")[1], 0) + money.dust:
        wider = (
            f" Income is tested on the two parallel shocks. Under {losses.idxmax().lower()} "
            f"it would lose {money.words(losses.max())}."
        )
    return f"The worst rate shocks cost {joined(parts)}.{wider}"


def _methods_chart(study: alco.RateStudy, measure: str, money: Money) -> Chart:
    frame = pd.DataFrame({m: study.risk.changes(measure, m)["Counted"] for m in ALL_METHODS})
    table = money.table(f"{measure} by method", frame.reset_index(), SIGN_CONVENTION)
    return money.chart(MEASURES[measure], table, ALL_METHODS, "column")


def _changes_table(study: alco.RateStudy, measure: str, money: Money) -> OutputTable:
    by_method = {m: study.risk.changes(measure, m).T for m in ALL_METHODS}
    frame = pd.concat(by_method, names=["Method", "Currency"]).reset_index()
    note = f"{SIGN_CONVENTION} Counted adds the currencies by the regime's rule."
    return money.table(f"Change in {measure}", frame, note)


def outlier_table(study: alco.RateStudy, money: Money) -> OutputTable:
    note = "Here a loss is positive. The test of NII is the EU's, on the two parallel shocks."
    table = money.table(
        "Outlier tests", study.risk.outlier_tests(), note, shares=["Share of Tier 1", "Threshold"]
    )
    return replace(table, alerts=["Outlier"])


def _overview(
    study: alco.RateStudy, money: Money, live: tuple[Figure, OutputTable] | None
) -> Sheet:
    risk, model, bank = study.risk, study.risk.model, study.risk.model.bank
    scenario, without = risk.worst("EVE", NO_BEHAVIOUR)
    finding = (
        f"{rate_risk_in_words(study, money)} That is by the {model.method.lower()} method. "
        f"Without behaviour, the worst loss of value would be {money.words(without)}"
        f"{f' ({scenario.lower()})' * bool(without)}."
    )
    eve, nii, at_risk = study.losses.values()
    tier1 = money.figure("Tier 1", bank.tier1, "" if bank.given_tier1 else "Taken as the equity")
    figures = [
        money.figure("Worst EVE loss", eve),
        money.figure("Worst NII loss", nii),
        money.figure("Earnings at risk", at_risk, f"At {study.simulation.confidence:.1%}"),
        money.figure("NII in the base case", risk.base("NII", model.method).sum()),
        live[0] if live else tier1,
    ]
    margins = "includes" if model.margins_in_value else "leaves out"
    return Sheet(
        "Rate risk",
        finding,
        [_methods_chart(study, measure, money) for measure in MEASURES],
        [
            Figures("Rate risk in brief", figures),
            live[1] if live else outlier_table(study, money),
            *(_changes_table(study, measure, money) for measure in MEASURES),
        ],
        [
            *filter(None, [spreads_in_words(study.spreads, money)]),
            regime_in_words(bank.rules.regime),
            f"EVE {margins} commercial margins, and leaves out equity. NII includes margins, on "
            "a constant balance sheet: what reprices is renewed on like terms at forward rates.",
            "Modelled: deposit rates and prepayment follow their models, and flows count at "
            "their dates. A constant CPR does not react to rates. Standardised: capped core "
            "deposits, the Basel multipliers and 19 buckets. No behaviour: contractual flows.",
            f"Floors, caps and calls count at a volatility of {study.simulation.volatility:.2%} in "
            "EVE, and as they bind in NII. The worst NII loss is of the two parallel shocks. Out "
            "of scope: undrawn fixed-rate commitments, basis risk and credit-spread risk.",
        ],
        one_page=len(risk.currencies) <= _CURRENCIES_ON_A_PAGE,
    )


def _sources(study: alco.RateStudy, money: Money) -> Sheet:
    risk, method, simulation = study.risk, study.risk.model.method, study.simulation
    by_product = {measure: risk.by_product(measure, method) for measure in MEASURES}
    scenario = risk.worst("EVE")[0]
    effects = by_product["EVE"].groupby("Product")[scenario].sum()
    finding = (
        f"Under {scenario.lower()}, value changes by {money.words(effects.min())} on "
        f"{effects.idxmin()}, and by {money.words(effects.max())} on {effects.idxmax()}."
    )
    note = "Net principal by the standardised method. Midpoints are in years."
    gap = money.table("Repricing gap", risk.repricing_gap, note)
    gap = replace(gap, formats={**gap.formats, "Midpoint": Format.FACTOR})
    simulated = (
        f"The base case less the low quantile at {simulation.confidence:.1%}, on "
        f"{simulation.paths:,} Hull-White paths with a volatility of {simulation.volatility:.2%}, "
        "by the modelled method. Currencies are added with no credit for diversification."
    )
    note = f"By the {method.lower()} method: the base case, then each change. Currencies net."
    currencies = list(gap.frame.columns[2:])
    return Sheet(
        "Sources of rate risk",
        finding,
        [money.chart("Repricing gap", gap, currencies, "stacked")],
        [
            *(money.table(f"{m} by product", frame, note) for m, frame in by_product.items()),
            money.table("Earnings at risk", study.earnings, simulated),
            gap,
            *_accrued_table(risk.model, money),
        ],
    )


def _accrued_table(model: alco.RateModel, money: Money) -> list[OutputTable]:
    note = (
        "Where a position has a day count, its value includes this. A row of the ledger for "
        "accrued interest has no rate and is not in EVE, so it counts once."
    )
    frame = accrued_interest(model.bank)
    return [money.table("Accrued interest", frame, note)] if len(frame) else []


def _options_sheet(study: alco.RateStudy, money: Money) -> list[Sheet]:
    options, added = study.risk.options, study.risk.added_by_paths()
    scenario, sentences, tables, totals = study.risk.worst("EVE")[0], [], [], {}
    shocks = list(alco.SCENARIOS)
    if len(options):
        sentences.append(
            f"Floors, caps and calls are worth {money.words(options['Base'].sum())} to the bank, "
            f"and that changes by {money.words(options[scenario].sum())} under {scenario.lower()}."
        )
        note = "Their part of EVE by the headline method: the base case, then each change."
        tables.append(money.table("Value of options", options, note))
        totals["Floors, caps and calls"] = options[shocks].sum()
    if len(added):
        total, error = added["Base"].iloc[-2:]
        sentences.append(
            f"Simulated paths add {money.words(total)} to the modelled value of prepayment and "
            f"deposit floors, with a standard error of {money.words(error)}."
        )
        note = (
            f"On {study.simulation.option_paths:,} Hull-White paths: the base case, then each "
            f"change. Modelled EVE includes it. A large product is valued on {SAMPLE_ROWS} rows."
        )
        tables.append(money.table("Added by simulated paths", added, note))
        totals["Simulated paths"] = added[shocks].iloc[-2]
    if not tables:
        return []
    frame = pd.DataFrame(totals, dtype=float).rename_axis("Scenario").reset_index()
    shown = money.table("Options by scenario", frame)
    chart = money.chart("What options add to the change in EVE", shown, totals, "column")
    return [Sheet("Options", " ".join(sentences), [chart], tables)]


def _tornado_sheet(study: alco.RateStudy, money: Money) -> Sheet:
    frame, swing, charts = study.tornado, f"{study.swing:.0%}", []
    for measure in MEASURES:
        sides = {f"{measure} if {way}": f"{swing} {way}" for way in ("lower", "higher")}
        largest = frame[list(sides)].abs().max(axis=1).nlargest(_BARS).index
        rows = frame.loc[largest, ["Assumption", *sides]].rename(columns=sides)
        title = f"Effect on {measure} under {study.risk.worst(measure)[0].lower()}"
        table, bars = money.table(f"Largest effects on {measure}", rows), list(sides.values())
        charts.append(money.chart(title, table, bars, "tornado"))
    first = frame.iloc[0]
    return Sheet(
        "Tornado",
        f"Economic value depends most on {assumption_in_words(first['Assumption'])}. With that "
        f"{swing} lower, the worst "
        f"change moves by {money.words(first['EVE if lower'])}, and with it {swing} higher, by "
        f"{money.words(first['EVE if higher'])}.",
        charts,
        [money.table("Tornado", frame, "A positive figure is a smaller loss.")],
        [
            f"One assumption moves at a time, by {swing} of itself and within its bounds, in all "
            "of the product's currencies. The scenarios stay those that are worst now. Beta turns "
            "about today's market rate."
        ],
    )


def _deposit_sheet(study: alco.RateStudy, money: Money) -> Sheet:
    caps, deposits = study.risk.caps, study.deposits
    binding = caps[caps["Caps"].str.startswith("Capped")]
    names = list(binding["Product"] + " in " + binding["Currency"])
    eba = study.risk.five_year_test()
    over = list(eba["Currency"][eba["Result"] != "Within"])
    finding = (
        f"The standardised caps bind on {counted(len(names), 'deposit')}: {joined(names[:6])}."
        if names
        else "No cap of the standardised method binds."
    )
    finding += " The EBA's cap on the average maturity of all deposits "
    finding += f"is exceeded in {joined(over)}." if over else "is met."
    labels = deposits["Product"] + " " + deposits["Currency"]
    largest = caps.groupby(caps["Product"] + " " + caps["Currency"])["Balance"].sum().nlargest(6)
    charts = []
    for column, label, shown in (("Premium", "Of the balance", "0%"), ("Duration", "Years", "0.0")):
        wide = deposits.assign(label=labels).pivot_table(column, "Shock in bp", "label")
        frame = wide[largest.index].rename_axis(columns=None).reset_index()
        table = OutputTable(f"{column} by shock", frame, {"Shock in bp": "0", "*": shown})
        charts.append(table.chart(label, title=f"{column} of deposits"))
    shares, years = list(caps.columns[4:8]), list(caps.columns[8:11])
    formats = {
        "Beta": Format.SHARE,
        "Value": Format.RATE,
        "Premium": Format.RATE,
        "Shock in bp": SIGNED,
    }
    return Sheet(
        "Deposit value",
        finding,
        charts,
        [
            replace(
                money.table("Deposit caps", caps, shares=shares, years=years), cautions=["Capped"]
            ),
            OutputTable("EBA five-year cap", eba, {"*": Format.DECIMAL}, alerts=["Over"]),
            OutputTable(
                "Deposit study",
                deposits,
                {"*": Format.DECIMAL, **formats},
                "Modelled, with margins. Value is a share of the balance, and the premium is the "
                "rest. Beta is the share of the shock that is paid after 12 months. Average "
                "life and duration are in years. Money that moves to another product is in the "
                "value, and no longer in the life.",
            ),
        ],
        [
            "The core is the stable share times 1 less the pass-through, which is the share of "
            "the upward parallel shock that reaches the deposit rate in 12 months. The EBA's cap "
            "is another test, on core and non-core together and before the other caps. It is "
            "shown, and not imposed.",
        ],
    )
