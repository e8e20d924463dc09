"""What the made-up bank's committee looks at: a path of rates, trades, and booked income."""

import numpy as np
import pandas as pd

from xl_behavior.sample_bank.balance_sheet import bank_fx_rates, bank_positions
from xl_behavior.sample_bank.market import curve_history

__all__ = ["bank_actual_income", "bank_scenarios", "bank_trades"]


def bank_scenarios() -> pd.DataFrame:
    """A made-up path: short rates fall fast and half return, and long ones fall less."""
    shifts = {"3M": (0, -150, -250, -125), "10Y": (0, -50, -100, -75)}
    rows = [
        ("Recession", month, tenor, shift)
        for tenor, own in shifts.items()
        for month, shift in zip((0, 6, 12, 24), own, strict=True)
    ]
    return pd.DataFrame(rows, columns=["Scenario", "Month", "Tenor", "Shift in bp"])


def bank_trades() -> pd.DataFrame:
    """Made-up payer swaps of five and ten years, without amounts, for ``try_trades`` to size."""
    today, rows = curve_history().iloc[-1], []
    for years in (5, 10):
        swap = {"Product": f"New {years}-year payer swap", "Currency": "USD", "Balance": None}
        swap["Maturity"] = today["Date"] + pd.offsets.MonthEnd(12 * years)
        for side, kind, tenor, months in (
            ("Swap pay", "Fixed", f"{years}Y", 12),
            ("Swap receive", "Floating", "3M", 3),
        ):
            leg = {"Rate": round(today[tenor], 4), "Rate type": kind, "Payment months": months}
            rows.append({"Side": side, **swap, **leg, "Origination": today["Date"]})
    return pd.DataFrame(rows)


def bank_actual_income() -> pd.DataFrame:
    """Made-up interest for December 2025, in dollars: the mean rates on the mean balances."""
    worth, ends = bank_fx_rates().set_index("Currency").iloc[:, 0], []
    for rows in (bank_positions(last_month=True), bank_positions()):
        rows = rows[rows["Rate"].notna() & ~rows["Side"].str.startswith("Swap")]
        balance = (rows["Balance"] * rows["Currency"].map(worth)).astype(float)
        both = {
            "Interest": balance * rows["Rate"].astype(float) * 31 / 365,
            "Mean balance": balance,
        }
        ends.append(pd.DataFrame(both).groupby(rows["Product"], sort=False).sum())
    found = np.round((ends[0] + ends[1]) / 2).dropna().reset_index()
    found.insert(1, "Month", pd.Timestamp("2025-12-31"))
    return found
