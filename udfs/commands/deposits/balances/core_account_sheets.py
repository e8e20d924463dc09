"""The sheets of ``core-deposits`` on decay, volatility and concentration."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from udfs.reports import Format, OutputTable, Sheet
from xl_behavior import deposits

MOST_CURVES_DRAWN = 6


def decay_sheets(portfolios: Sequence[deposits.Portfolio], lead: deposits.Portfolio) -> list[Sheet]:
    """Both need at least two months of accounts."""
    if not (lead.facts and lead.facts.vintages):
        return []
    facts = {portfolio.name: portfolio.facts for portfolio in portfolios if portfolio.facts}
    return [_decay_sheet(facts, lead.name), _volatility_sheet(facts, lead.name)]


def _decay_sheet(facts: dict[str, deposits.AccountFacts], lead: str) -> Sheet:
    vintages = [(name, vintage) for name, own in facts.items() for vintage in own.vintages]
    pooled = pd.DataFrame(
        {"Portfolio": name, **_decay_figures(own.vintages)}
        for name, own in facts.items()
        if own.vintages
    )
    by_vintage = pd.DataFrame(
        {
            "Portfolio": name,
            "Vintage": vintage.name,
            "From": vintage.start,
            "Accounts": round(vintage.counts.opening[0]),
            "Balance": vintage.balances.opening[0],
            **_decay_figures([vintage]),
        }
        for name, vintage in vintages
    )
    curves = pd.concat([_curve(name, vintage) for name, vintage in vintages], ignore_index=True)
    largest = by_vintage[by_vintage["Portfolio"] == lead].nlargest(MOST_CURVES_DRAWN, "Balance")
    # A tiny vintage may grow a hundredfold, and flatten the others.
    sizeable = largest[largest["Balance"] >= 0.01 * largest["Balance"].max()]
    names = list(sizeable.sort_index()["Vintage"])
    own = curves[curves["Portfolio"] == lead].pivot(
        index="Month", columns="Vintage", values="Balance left"
    )
    drawn = OutputTable("Largest vintages", own[names].reset_index(), {"*": "0%"})
    decay, life, closing = pooled.set_index("Portfolio").loc[lead]
    moves = (
        f"shrinks by {decay:.1%} a year, an average life of {life:.1f} years"
        if np.isfinite(life)
        else f"grows by {abs(decay):.1%} a year, so decay gives it no life"
    )
    formats = {"Balance": Format.AMOUNT, "Average life (years)": "0.0", "*": Format.SHARE}
    return Sheet(
        "Decay",
        f"{lead}: the balance of existing accounts {moves}. {closing:.1%} of them close a year.",
        [drawn.chart("Share of the start", title=f"{lead}: balance by vintage")],
        [
            OutputTable("Decay", pooled, formats),
            OutputTable("Decay by vintage", by_vintage, formats),
            OutputTable("Decay curves", curves, formats),
        ],
        [
            "A vintage is the accounts opened in one period, followed from that period's last "
            "month, or from the start of the history. Negative decay is growth.",
            "The average life assumes that the decay goes on for ever, and that each month's "
            "outflow leaves at that month's end. A life far beyond the history is a guess.",
        ],
    )


def _decay_figures(vintages: Sequence[deposits.Vintage]) -> dict[str, float]:
    balances = deposits.DecayCurve.pooled([vintage.balances for vintage in vintages])
    counts = deposits.DecayCurve.pooled([vintage.counts for vintage in vintages])
    return {
        "Decay a year": balances.annual_decay,
        "Average life (years)": balances.average_life_years,
        "Accounts closing a year": counts.annual_decay,
    }


def _curve(portfolio: str, vintage: deposits.Vintage) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Portfolio": portfolio,
            "Vintage": vintage.name,
            "Month": np.append(0, vintage.balances.step_months.cumsum()).astype(int),
            "Balance left": np.append(1, vintage.balances.remaining),
            "Accounts left": np.append(1, vintage.counts.remaining),
        }
    ).dropna(subset="Balance left")


def _volatility_sheet(facts: dict[str, deposits.AccountFacts], lead: str) -> Sheet:
    frame = pd.DataFrame(
        {
            "Portfolio": name,
            "Accounts": own.accounts,
            "In the fixed cohort": own.cohort_accounts,
            "Median account": own.median_volatility,
            "Accounts by balance": own.weighted_volatility,
            "Whole portfolio": own.portfolio_volatility,
        }
        for name, own in facts.items()
    )
    table, own = OutputTable("Volatility", frame, {"*": Format.SHARE}), facts[lead]
    columns = ["Accounts by balance", "Whole portfolio"]
    return Sheet(
        "Volatility",
        f"{lead}: an account's balance moves by {own.weighted_volatility:.1%} a month, and the "
        f"portfolio's by {own.portfolio_volatility:.1%}."
        if np.isfinite(own.weighted_volatility + own.portfolio_volatility)
        else f"{lead}: there are too few month-ends with a balance to compare volatilities.",
        [table.chart("Share of balance", columns, "Monthly volatility", kind="bar")],
        [table],
        [
            "An account's volatility is the standard deviation of its changes between month-ends, "
            "its closing included, over its mean balance. The portfolio's is that of the same "
            "accounts' joint change, weighted by each month's balance.",
            "The portfolio is calmer only while accounts offset one another. In a run they do not.",
        ],
    )


def concentration_sheet(
    portfolios: Sequence[deposits.Portfolio], lead: deposits.Portfolio
) -> list[Sheet]:
    """None for totals that do not add up to a whole."""
    parts = [p for p in portfolios if not p.is_sum]
    sums = {
        whole.currency: sum(p.balance for p in parts if p.currency == whole.currency)
        for whole in portfolios
        if whole.is_sum
    }
    measured = {
        p.name: p.facts.concentration for p in portfolios if p.facts and p.facts.concentration
    }
    if not sums and not measured:
        return []
    frame = pd.DataFrame(
        {
            "Portfolio": p.name,
            **{
                k: v
                for k, v in zip(("Currency", "Product", "Segment"), p.group[:3], strict=True)
                if v
            },
            "Balance": p.balance,
            "Share of currency": p.balance / sums.get(p.currency, p.balance) if p.balance else 0.0,
        }
        for p in parts
    )
    mix = OutputTable("Funding mix", frame, {"Balance": Format.AMOUNT, "*": Format.SHARE})
    blocks = [mix]
    top = frame.loc[frame["Balance"].idxmax()]
    finding = (
        f"{top['Portfolio']} is the largest source: {top['Share of currency']:.1%} of its currency."
    )
    if measured:
        rows = pd.DataFrame({"Portfolio": name, **own.figures()} for name, own in measured.items())
        formats = {"Herfindahl index": Format.FACTOR, "Effective customers": Format.AMOUNT}
        blocks.append(OutputTable("Concentration", rows, {**formats, "*": Format.SHARE}))
    if own := measured.get(lead.name):
        finding = (
            f"{lead.name}: the 10 largest of {own.customers:,} customers hold "
            f"{own.largest_shares[10]:.1%}, and the largest {own.largest_shares[1]:.1%}."
        )
    chart = mix.chart("Share of currency", ["Share of currency"], kind="bar")
    note = (
        "The Herfindahl index is the sum of the customers' squared shares. Its inverse is the "
        "number of equal customers that would be as concentrated. An account with no customer "
        "counts as one."
    )
    return [
        Sheet("Concentration", finding, [chart] * (len(parts) > 1), blocks, [note] * bool(measured))
    ]
