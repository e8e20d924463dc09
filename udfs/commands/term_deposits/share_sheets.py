"""The term-deposit report's sheets on what became of past deposits, and on today's."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from udfs.reports import Chart, Figure, Figures, Format, OutputTable, Sheet
from udfs.reports.report import Block
from xl_behavior import term_deposits
from xl_behavior.term_deposits import OUTCOMES

SHARE_FORMATS = {"Balance": Format.AMOUNT, "Count": Format.AMOUNT, "*": Format.RATE}
PROFILE_FORMATS = {"Month": Format.WHOLE, "*": Format.AMOUNT}
CHART_MONTHS = 60
CHART_ROLLS = 24


def shares_chart(table: OutputTable, basis: str) -> Chart:
    title, label = "What becomes of a deposit, by tenor", f"Share of {basis}"
    return table.chart(label, OUTCOMES[::-1], title, kind="stacked", y_format="0%")


def shares_sheet(
    shares: pd.DataFrame,
    basis: str,
    segments: pd.DataFrame | None,
    study: term_deposits.TermDepositStudy | None = None,
) -> Sheet:
    """The first sheet. A table of outcomes has no ``study``, and gives only the shares."""
    total = shares.iloc[-1]
    table = OutputTable("Shares by tenor", shares, SHARE_FORMATS, f"The shares are by {basis}.")
    tables = [table]
    if segments is not None:
        tables.append(OutputTable("Shares by segment", segments, SHARE_FORMATS))
    figures = [Figure(outcome, total[outcome], Format.RATE) for outcome in OUTCOMES]
    figures.append(Figure("Deposits used", total["Count"], Format.AMOUNT))
    notes: Sequence[str] = ()
    if study is not None:
        tally = study.history.tally()
        amounts = dict.fromkeys(["Count", "Principal"], Format.AMOUNT)
        tables.append(OutputTable("Deposits used and left out", tally, amounts))
        tables.append(OutputTable("Outcome totals", study.outcomes.totals(), SHARE_FORMATS))
        figures += _history_figures(study, int(tally["Count"][1:].sum()))
        notes = _method(study.history.grace_days)
    finding = (
        f"Of {total['Count']:,} term deposits, by {basis}, {total['Rollover']:.1%} rolled over, "
        f"{total['Withdrawal']:.1%} left at maturity and "
        f"{total['Early withdrawal']:.1%} left early."
    )
    blocks: list[Block] = [Figures("Key figures", figures), *tables]
    return Sheet("Shares", finding, [shares_chart(table, basis)], blocks, notes)


def _history_figures(study: term_deposits.TermDepositStudy, left_out: int) -> list[Figure]:
    history = study.history
    figures = [
        Figure("Deposits left out", left_out, Format.AMOUNT, "The reasons are in a table below."),
        Figure("First snapshot", history.calendar[0], Format.DATE),
        Figure("Last snapshot", history.calendar[-1], Format.DATE),
    ]
    if "currency" in history.segments:
        figures.append(Figure("Currency", history.segments["currency"].iloc[0]))
    return figures


def _method(grace_days: int) -> list[str]:
    return [
        "A deposit is an account with one origination and one maturity date. Its principal is the "
        "first balance seen. What is missing from it on the last snapshot before maturity left "
        f"early. What the account opens anew within {grace_days} days of maturity has rolled "
        "over, up to the amount that remained.",
        "By count, a deposit is early if any of it left early, else rolled if any of it rolled. "
        "Money that moves to another account of the same customer counts as withdrawn.",
    ]


def rolls_sheet(study: term_deposits.TermDepositStudy) -> Sheet:
    counts = OutputTable(
        "Roll counts",
        study.roll_counts,
        {"*": Format.SHARE},
        "A chain is a new deposit and its renewals. An open one has no known outcome yet.",
    )
    matrix = OutputTable(
        "Tenor to tenor",
        study.matrix.reset_index(),
        {"*": Format.SHARE},
        "Of the balance that rolled from each tenor, the share that took each new one.",
    )
    first = OutputTable("First rolls", counts.frame[["Rolls", "Share reaching"]][: CHART_ROLLS + 1])
    charted = counts if len(counts.frame) <= len(first.frame) else first
    title = "New deposits that roll at least so often"
    chart = charted.chart(
        "Share of new deposits", ["Share reaching"], title, kind="column", y_format="0%"
    )
    notes = [
        "The shares are Kaplan-Meier estimates: an open chain counts for the rolls that it was "
        "seen to make. Chains that began before the history, or in its first grace days, are left "
        "out. Only short tenors can roll often within the history, so the late rows are theirs."
    ]
    tables = [table for table in (matrix, counts) if len(table.frame)]
    return Sheet(
        "Rolls", _rolls_finding(study.roll_counts), [chart][: len(counts.frame)], tables, notes
    )


def _rolls_finding(counts: pd.DataFrame) -> str:
    if counts["Chance to roll"].isna().all():
        return "No new deposit has run its course within the history, so rolls cannot be counted."
    reaching = (counts["Share reaching"] * counts["Chance to roll"]).dropna()
    finding = f"{reaching[0]:.0%} of new deposits roll at least once"
    if len(reaching) < 3:
        return finding + "."
    return f"{finding}, and {reaching[2]:.0%} at least three times."


def profile_sheet(
    study: term_deposits.TermDepositStudy, profile: term_deposits.MaturityProfile
) -> Sheet:
    by_month = profile.by_month
    first_year = by_month[:12].sum() / profile.balance
    figures = [
        Figure("Balance", profile.balance, Format.AMOUNT, "On the last snapshot."),
        Figure("Behavioural life in years", profile.average_life_years, Format.DECIMAL),
        Figure("Contractual life in years", profile.contractual_life_years, Format.DECIMAL),
        Figure("Leaves within a year, by behaviour", first_year["Behavioural"], Format.SHARE),
        Figure("Leaves within a year, by contract", first_year["Contractual"], Format.SHARE),
    ]
    balances = ["Behavioural balance", "Contractual balance"]
    today = pd.DataFrame([{"Month": 0} | dict.fromkeys(balances, profile.balance)])
    left = pd.concat([today, by_month[["Month", *balances]][:CHART_MONTHS]])
    chart = OutputTable("Remaining balance", left, PROFILE_FORMATS).chart(
        "Balance",
        title="What remains of today's deposits",
        kind="scatter",
        x_label="Months from now",
    )
    applied = OutputTable("Shares in the profile", profile.shares.reset_index(), SHARE_FORMATS)
    tables = [applied, OutputTable("Maturity profile", by_month, PROFILE_FORMATS)]
    finding = (
        f"Today's {profile.balance:,.0f} stays for {profile.average_life_years:.2f} years on "
        f"average, against {profile.contractual_life_years:.2f} by contract."
    )
    notes = [
        "Each tenor's shares by balance are applied term after term, and rolled money changes "
        "tenor as it did in the past. Early withdrawal is spread evenly over a term. Deposits "
        f"marked contractual keep their dates. Nothing rolls after month {study.months}: what "
        "would have is shown as not renewed.",
        "This is when principal leaves, without interest or new business. For rate risk, a "
        "deposit reprices at its next maturity, whether or not it rolls.",
    ]
    filled = [table for table in tables if len(table.frame)]
    return Sheet("Profile", finding, [chart], [Figures("Profile figures", figures), *filled], notes)
