"""A bank of seven positions, small enough to work out beside the code."""

import datetime as dt

import pandas as pd

from xl_behavior import alco
from xl_behavior.tables import Table

AS_OF = dt.date(2025, 12, 31)
ZERO_RATE = 0.03
SHORT_PACK = {"reverse_stress": False, "years": 1, "shocks": 200, "ramps": 200}
"""For a pack whose earnings and breaking points a test does not look at."""
RUNOFF = {"1D": 0.01, "7D": 0.03, "1M": 0.05, "3M": 0.10, "6M": 0.15, "1Y": 0.20}


def position(side, product, balance, rate=None, kind=None, maturity=None, **others):
    cells = {"side": side, "product": product, "currency": "USD", "balance": balance}
    return cells | {"rate": rate, "rate_type": kind, "maturity": maturity, "as_of": AS_OF, **others}


def positions():
    return pd.DataFrame(
        [
            position("Asset", "Cash", 100, 0.03, "Floating", margin=0, buffer_class="Cash"),
            position("Asset", "Bond", 300, 0.04, "Fixed", "2028-12-31", margin=0,
                     payment_months=12, buffer_class="Level 2A"),
            position("Asset", "Loan", 400, 0.06, "Fixed", "2027-12-31", margin=0.02,
                     amortisation="Annuity", model="Constant CPR", origination="2022-12-31"),
            position("Asset", "Line", 200, 0.05, "Floating", "2027-12-31", margin=0.02, limit=300,
                     payment_months=3, reset_months=3, next_reset="2026-03-31", model="Drawdown",
                     segment="Corporate"),
            position("Liability", "Savings", 600, 0.01, "Administered", margin=-0.02,
                     model="Core deposit", segment="Retail"),
            position("Liability", "Term", 300, 0.025, "Fixed", "2026-03-31", margin=-0.005,
                     model="Rollover", origination="2025-09-30", segment="Retail"),
            position("Equity", "Equity", 100),
        ]
    )  # fmt: skip


def assumptions(**changes):
    """``changes`` has keys such as ``Savings_Beta``. None takes the row out."""
    values = {
        **{("Savings", f"Run-off {horizon}"): share for horizon, share in RUNOFF.items()},
        ("Savings", "Core years"): 2,
        ("Savings", "Beta"): 0.5,
        ("Savings", "Speed up"): 0.25,
        ("Savings", "Speed down"): 0.5,
        ("Term", "Rollover"): 0.5,
        ("Term", "Rollover years"): 1,
        ("Loan", "CPR"): 0.1,
        ("Line", "Drawdown 1Y"): 0.12,
        ("Line", "Drawdown 1Y at 99%"): 0.36,
    } | {tuple(key.split("_")): value for key, value in changes.items()}
    rows = [(*key, value) for key, value in values.items() if value is not None]
    return pd.DataFrame(rows, columns=["Product", "Assumption", "Approved"])


def curve(rate=ZERO_RATE):
    return pd.DataFrame({"Currency": ["USD"], "Tenor": ["1Y"], "Zero rate": [rate]})


def spreads():
    return pd.DataFrame({"Tenor": ["ON", "1Y", "3Y"], "Spread": [0.0, 0.004, 0.01]})


def tables(**changes):
    return {"positions": positions(), "assumptions": assumptions(), "curves": curve()} | changes


def open_bank(rules=None, **changes):
    frames = {role: frame for role, frame in tables(**changes).items() if frame is not None}
    opened = {role: Table.from_frame(frame, role) for role, frame in frames.items()}
    return alco.open_bank(**opened, rules=rules)


def alone(row, **changes):
    """A bank of one position."""
    return open_bank(positions=pd.DataFrame([row]), **changes)
