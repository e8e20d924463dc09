"""The value of the whole balance sheet from -400 to +400 bp, and the NCUA's test."""

import numpy as np
import pandas as pd

from xl_behavior.alco.book.bank import Bank, Cohort
from xl_behavior.alco.book.columns import ASSET, LIABILITY, NO_RATE, ON_DEMAND
from xl_behavior.alco.book.rate_paths import SHOCKS_BP
from xl_behavior.alco.measures.rate_model import RateModel
from xl_behavior.alco.measures.rate_risk import EVE
from xl_behavior.alco.measures.tally import Tally
from xl_behavior.alco.measures.value import accrued_interest
from xl_behavior.arrays import FloatArray

__all__ = ["value_by_shock"]

SHOCKS = tuple(sorted((0, *SHOCKS_BP)))
NCUA_BP = 300


def at_book(bank: Bank) -> FloatArray:
    """The assets and the liabilities that bear no rate risk, such as premises.

    Accrued interest counts once: a ledger's row for it loses what the coupons hold already.
    """
    found = []
    for side in (ASSET, LIABILITY):
        own = [c for c in bank.cohorts if c.side == side and c not in bank.rate_sensitive]
        amounts = [float(np.nansum(cohort.column("book_value"))) for cohort in own]
        twice = sum(a for a, c in zip(amounts, own, strict=True) if "accrued" in c.product.lower())
        if twice > 0:
            in_coupons = accrued_interest(bank).query("Side == @side")["Accrued"].sum()
            twice = min(twice, abs(in_coupons))
        found.append(sum(amounts) - max(twice, 0))
    return np.array(found, dtype=float)


def value_table(tally: Tally, shocks: tuple[float, ...] = SHOCKS) -> pd.DataFrame:
    """Swaps, caps and floors count net, among the assets."""
    bank = tally.model.bank
    sides = np.outer(at_book(bank), np.ones(len(shocks) + 1))
    for cohort in bank.rate_sensitive:
        owed = cohort.side == LIABILITY
        sides[int(owed)] += (-1) ** owed * tally.levels(bank, cohort, EVE, (0, *shocks))
    (assets, liabilities), base = sides[:, 1:], sides[0, 0] - sides[1, 0]
    equity = assets - liabilities
    return pd.DataFrame(
        {
            "Shock in bp": shocks,
            "Assets": assets,
            "Liabilities": liabilities,
            "EVE": equity,
            "EVE ratio": equity / np.where(assets > 0, assets, np.nan),
            "Change": equity - base,
            "Share of base": (equity - base) / (abs(base) or np.nan),
        }
    )


def is_share(cohort: Cohort) -> bool:
    """A non-maturity share is a deposit that is due on demand, and not a bank's."""
    rows = cohort.positions
    at_call = (rows["amortisation"] == ON_DEMAND) & ~rows["overdue"]
    of_members = cohort.lcr_class != "financial" and bool(at_call.all())
    return cohort.side == LIABILITY and (bool(cohort.category) or of_members)


def ncua_test(tally: Tally) -> pd.DataFrame:
    """One row for the base case and one for +300 bp, with the shares at the NCUA's prices."""
    bank, rules = tally.model.bank, tally.model.bank.rules
    table = value_table(tally, (0, NCUA_BP))
    prices = (
        np.array([rules[f"NCUA: price of shares {at}"] for at in ("today", "at +300 bp")]) / 100
    )
    shares, ours = [cohort for cohort in bank.cohorts if is_share(cohort)], np.zeros(2)
    for cohort in shares:
        if cohort.rate_type == NO_RATE or cohort.balance <= 0:
            ours += cohort.positions["book_value"].sum()
        else:
            ours -= tally.levels(bank, cohort, EVE, (0, NCUA_BP))
    theirs, assets = prices * sum(cohort.balance for cohort in shares), table["Assets"]
    others = table["Liabilities"] - ours
    equity = assets - theirs - others
    ratio, fall = equity / assets.where(assets > 0), 1 - equity[1] / (max(equity[0], 0) or np.nan)
    low, high = (
        (rules[f"NCUA: {level} risk, NEV ratio"], rules[f"NCUA: {level} risk, sensitivity"])
        for level in ("low", "high")
    )
    risk = "Low" if ratio[1] > low[0] and fall < low[1] else "Moderate"
    risk = risk if ratio[1] >= high[0] and fall <= high[1] else "High"
    figures = {"Shares": theirs, "Other liabilities": others, "NEV": equity, "NEV ratio": ratio}
    return table[["Shock in bp", "Assets"]].assign(
        **figures, Sensitivity=[np.nan, fall], Risk=["", risk]
    )


def value_by_shock(model: RateModel, shocks: tuple[float, ...] = SHOCKS) -> pd.DataFrame:
    """Assets, liabilities, EVE and the EVE ratio under parallel shocks, by the model's method.

    The ratio is EVE over the value of assets in that scenario. What bears no rate risk counts at
    its book value, and currencies net. Swaps, caps and floors count net, among the assets.

    Args:
        model: The bank, and how it is measured.
        shocks: In basis points. Without them, 0 and 100 to 400 each way.

    Example:
        A one-year loan pays 105, and premises are worth 10.

        >>> import datetime
        >>> from xl_behavior import alco, tables
        >>> rows = [
        ...     ["Side", "Product", "Currency", "Balance", "Rate", "Maturity", "Payment months"],
        ...     ["Asset", "Loan", "USD", 100, "5%", "2026-12-31", 12],
        ...     ["Asset", "Premises", "USD", 10, None, None, None],
        ... ]
        >>> book = tables.Table.from_cells(rows, "positions")
        >>> curve = tables.Table.from_cells([["Tenor", "Zero rate"], ["1Y", "3%"]], "curves")
        >>> bank = alco.open_bank(book, curves=curve, as_of=datetime.date(2025, 12, 31))
        >>> alco.value_by_shock(alco.RateModel(bank), (0, 100))["EVE"].round(2).tolist()
        [111.9, 110.88]
    """
    return value_table(Tally(model), tuple(shocks))
