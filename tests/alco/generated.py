"""Seeded, made-up books for every behaviour, with made-up tables of parameters."""

import datetime as dt

import numpy as np
import pandas as pd

from tests.alco.small_bank import AS_OF
from xl_behavior import alco, prepayment
from xl_behavior.estimation.strikes import NormalStrikes
from xl_behavior.tables import Table

MODELS = ["Contractual", *alco.declared_behaviours()]
PRICING = [name for name, model in alco.declared_behaviours().items() if model.rate_type]
CURVE = pd.DataFrame({"Tenor": ["3M", "5Y", "30Y"], "Zero rate": [0.025, 0.035, 0.04]})
ASSUMPTIONS = {
    "Run-off 1M": 0.04, "Run-off 1Y": 0.15, "Run-off 1M at 99%": 0.08, "Run-off 1Y at 99%": 0.3,
    "Decay a year": 0.2, "Beta": 0.6, "Speed up": 0.3, "Rate floor": 0.002, "Rollover": 0.6,
    "Early withdrawal": 0.05, "CPR": 0.1, "PSA speed": 150, "Mortgage spread": 0.015,
    "Drawdown 1M": 0.03, "Drawdown 1Y": 0.1, "Drawdown 1Y at 99%": 0.3,
    "Fast beta": 0.4, "Slow beta": 0.3, "Past market rate": 0.02,
}  # fmt: skip


def frame(*rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def pairs(**values):
    return frame(("Parameter", "Value"), *values.items())


TABLES = {
    "Strike balances": {
        "strike_balance_parameters": frame(
            (
                "Target",
                "Speed",
                "Inflow",
                "Distribution",
                "Strike mean",
                "Strike deviation",
                "Start balance",
            ),
            (1000, 0.1, 80, "normal", 0.04, 0.015, 1650),
        )
    },
    "Replicating portfolio": {
        "replicating_weights": frame(("Months", "Weight"), (1, 0.2), (6, 0.3), (60, 0.5))
    },
    "Rollover regression": {
        "rollover_coefficients": frame(
            ("Outcome", "Term", "Tenor", "Estimate"),
            *(("Rollover", "Constant", t, x) for t, x in (("3M", 0.5), ("1Y", 1.0))),
            *(("Early withdrawal", "Constant", t, x) for t, x in (("3M", -3.0), ("1Y", -2.0))),
            ("Rollover", "Unemployment, lag 1", None, 0.1),
            ("Early withdrawal", "Unemployment, lag 1", None, -0.1),
        ),
        "macro": pd.DataFrame(
            {"Date": pd.date_range(end=AS_OF, periods=3, freq="ME"), "Unemployment": [3, 4, 5]}
        ),
    },
    "Age curve": {
        "age_curve_parameters": prepayment.AgeCurve(0.02, 24, 0.003, later_incentive=3).to_frame()
    },
    "Multiplicative": {
        "component_parameters": frame(
            ("Component", "At", "Value"),
            ("Refinancing", -0.01, 0.05),
            ("Refinancing", 0.02, 0.4),
            ("Burnout", 0, 1),
            ("Burnout", 0.1, 0.5),
        )
    },
    "Additive": {
        "component_parameters": frame(
            ("Component", "At", "Value"),
            ("Refinancing", 0, 0),
            ("Refinancing", 0.02, 0.3),
            ("Turnover", 0, 0.06),
            ("Curtailment", 0, 0.01),
        )
    },
    "Pool regression": {"pool_regression_parameters": pairs(Constant=0.1, Incentive=3, Age=0.0002)},
    "Loan logit": {
        "logit_parameters": frame(
            ("Term", "Kind", "Full", "Partial", "Value"),
            ("Constant", "constant", -5, -4, None),
            ("Incentive", "derived", 40, 10, None),
            ("Share outstanding", "derived", -0.5, 0.5, None),
            ("Score", "number", 0.3, 0, None),
            ("Partial size", "setting", None, None, 0.1),
        )
    },
    "Strikes": {
        "strike_parameters": prepayment.StrikeModel(NormalStrikes(0.08, 0.05), 0.05).to_frame()
    },
}


def book(model, seed, count=6):
    """Rows of one product, with as many kinds of terms as the model allows."""
    random, declared = np.random.default_rng([seed, len(model)]), alco.declared_behaviours()
    kind = declared[model].kind if model in declared else alco.LOANS

    def days(low, high):
        return pd.Series([AS_OF + dt.timedelta(int(n)) for n in random.integers(low, high, count)])

    def some(values, share=0.4):
        return pd.Series(values).where(random.random(count) < share)

    rows = pd.DataFrame({"Balance": random.uniform(10, 1000, count), "As of": AS_OF})
    rows = rows.assign(Side=kind.sides[0], Product="Book", Currency="USD", Segment="Retail")
    if model in PRICING:
        rows = rows.assign(Maturity=some(days(100, 2000)), Rate=random.uniform(0.003, 0.03, count))
        return rows.assign(**{"Rate type": "Administered"})
    rows["Model"] = model
    if kind == alco.DEPOSITS:
        rows["Insured"] = rows["Balance"] * random.uniform(0, 1, count)
        kinds = random.choice(["Administered", "Administered", "Floating", "Fixed"], count)
        return rows.assign(Rate=random.uniform(0.003, 0.03, count), **{"Rate type": kinds})
    rows["Rate"], rows["Rate type"] = random.uniform(0.02, 0.07, count), "Fixed"
    if kind == alco.TERM_DEPOSITS:
        return rows.assign(Origination=days(-300, 0), Maturity=days(1, 400))
    rows = rows.assign(
        Origination=days(-1500, 0), Maturity=days(500, 2600), Score=random.normal(size=count)
    )
    rows["Payment months"] = random.choice([1, 1, 3, 12], count)
    rows["Day count"] = some(random.choice(["30/360", "ACT/360", "ACT/365"], count))
    rows["Next reset"], rows["Margin"] = (
        some(days(1, 400)),
        some(random.uniform(0, 0.02, count), 0.7),
    )
    floats = rows["Next reset"].notna()
    rows["Reset months"] = some(random.choice([1, 6, 24], count), 0.7).where(floats)
    rows["Floor"], rows["Cap"] = (
        some([0.02] * count).where(floats),
        some([0.07] * count).where(floats),
    )
    if "limit" in kind.needs:
        return rows.assign(Limit=2 * rows["Balance"])
    rows["Amortisation"] = random.choice(["Annuity", "Annuity", "Linear", "Bullet"], count)
    rows["Amortisation end"] = some(days(3000, 9000)).where(rows["Amortisation"] != "Bullet")
    return rows.assign(
        **{"Call date": some(days(30, 490), 0.2), "Book value": some(0.97 * rows["Balance"])}
    )


def inputs(model, rows, **changes):
    """The tables of a command, with the assumptions that the rows' behaviours take."""
    declared, priced = alco.declared_behaviours(), (rows["Rate type"] == "Administered").any()
    names = [name for name in (model, "Administered" * bool(priced)) if name in declared]
    names = names[:1] if model in ("Replicating portfolio", *PRICING) else names
    taken = {each.name for name in names for each in declared[name].parameters}
    values = [("Book", k, v) for k, v in (ASSUMPTIONS | changes).items() if k in taken]
    typed = {"assumptions": frame(("Product", "Assumption", "Approved"), *values)} if values else {}
    if model in PRICING and priced:
        typed["assumptions"]["Pricing model"] = model
    return {"positions": rows, "curves": CURVE, **typed, **TABLES.get(model, {})}


def open_bank(model, rows, **changes):
    tables = {r: Table.from_frame(f, r) for r, f in inputs(model, rows, **changes).items()}
    own = {role: tables.pop(role) for role in TABLES.get(model, ())}
    return alco.open_bank(**tables, model_tables=own)
