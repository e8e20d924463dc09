"""Made-up histories whose truth is known, each with the one product that it describes."""

import numpy as np
import pandas as pd

from tests.alco.small_bank import AS_OF, curve, position
from xl_behavior import alco
from xl_behavior.tables import Table


def _dates(months):
    return pd.date_range(end=AS_OF, periods=months, freq="ME")


def _scale(months, step):
    """1 in the first half of a history, and ``step`` in the second."""
    return np.where(np.arange(months) < months // 2, 1.0, step)


def beta(random, months, step=1.0, pricing="Constant beta", drifts=False):
    """A beta of 0.4, with 3 bp of noise on the rate, or 1.5 bp a month that add up."""
    market = 0.03 + 0.02 * np.sin(np.arange(months) / 9) + random.normal(0, 8e-4, months).cumsum()
    noise = random.normal(0, 1.5e-4, months).cumsum() if drifts else random.normal(0, 3e-4, months)
    paid = 0.03 + (0.4 * _scale(months, step) * np.diff(market, prepend=0.03)).cumsum() + noise
    row = position("Liability", "Book", 100, paid[-1], "Administered", model="Decay")
    histories = {
        "deposit_rates": pd.DataFrame({"Date": _dates(months), "Book": paid}),
        "market_rates": pd.DataFrame({"Date": _dates(months), "USD": market}),
    }
    typed = [{"Assumption": "Decay a year", "Approved": 0.1}]
    return (
        row,
        histories,
        {"Beta": 0.4},
        [*typed, {"Assumption": "Rate floor", "Approved": 0, "Pricing model": pricing}],
    )


def drifting_beta(random, months, step=1.0):
    return beta(random, months, step, drifts=True)


def partial_response(random, months, step=1.0):
    return beta(random, months, step, "Partial response")


def cpr(random, months, step=1.0):
    """A CPR of 12% among 4,000 loans."""
    smm = random.binomial(4000, 1 - (1 - 0.12 * _scale(months, step)) ** (1 / 12)) / 4000
    speeds = {"Date": _dates(months), "Coupon": 0.05, "Age": 40, "CPR": 1 - (1 - smm) ** 12}
    row = position("Asset", "Book", 100, 0.05, "Fixed", "2030-12-31", model="Constant CPR")
    return row, {"loan_history": pd.DataFrame(speeds)}, {"CPR": 0.12}, []


def rollover(random, months, step=1.0):
    """Of 200 monthly deposits, 60% roll, or that over ``step``. Each that leaves is replaced."""
    leaves = random.random((months, 200)) > 0.6 / _scale(months, step)[:, None]
    accounts, days = np.arange(200) + 1000 * leaves.cumsum(axis=0), _dates(months).repeat(200)
    opened = days - pd.offsets.MonthBegin() + pd.Timedelta(days=14)
    history = pd.DataFrame({"Date": days, "Account": accounts.ravel(), "Balance": 100.0}).assign(
        Origination=opened, Maturity=opened + pd.DateOffset(months=1)
    )
    row = position("Liability", "Book", 100, 0.02, "Fixed", "2026-03-31", model="Rollover")
    return row | {"origination": "2025-09-30"}, {"term_deposits": history}, {"Rollover": 0.6}, []


def decay(random, months, step=1.0):
    """600 like accounts close at 25% a year, and each is replaced."""
    closes = random.random((months, 600)) > (1 - 0.25 * _scale(months, step)[:, None]) ** (1 / 12)
    accounts = np.arange(600) + 1000 * closes.cumsum(axis=0)
    rows = {"Date": _dates(months).repeat(600), "Account": accounts.ravel(), "Balance": 100.0}
    row = position("Liability", "Book", 100, 0.0, "Fixed", model="Decay")
    return row, {"deposit_balances": pd.DataFrame(rows)}, {"Decay a year": 0.25}, []


def run_off(random, months, step=1.0):
    """Weekly totals on a random walk of 2% a month: 95% of a month's falls are within 3.9%."""
    weeks = months * 52 // 12
    moves = random.normal(0, 0.02 / np.sqrt(52 / 12), weeks) * _scale(weeks, step)
    totals = {
        "Date": pd.date_range(end=AS_OF, periods=weeks, freq="7D"),
        "Book": np.exp(moves.cumsum()),
    }
    truth = {f"Run-off {h}": 1 - np.exp(-0.0392 * np.sqrt(m)) for h, m in _HORIZONS.items()}
    row = position("Liability", "Book", 100, 0.0, "Fixed", model="Core deposit")
    return row, {"deposit_balances": pd.DataFrame(totals)}, truth, []


_HORIZONS = {"7D": 12 / 52, "1M": 1, "3M": 3, "6M": 6, "1Y": 12}
KINDS = [beta, drifting_beta, partial_response, cpr, rollover, decay, run_off]


def tables(kind, seed=0, months=96, times=1.0, step=1.0):
    """With the truth approved, ``times`` some factor. None approves nothing."""
    row, histories, truth, typed = kind(np.random.default_rng(seed), months, step)
    approved = [{"Assumption": n, "Approved": v * times} for n, v in truth.items() if times]
    own = {"positions": pd.DataFrame([row]), "curves": curve(), **histories}
    rows = [*typed, *approved]
    return own | ({"assumptions": pd.DataFrame(rows).assign(Product="Book")} if rows else {})


def validated(given):
    opened = {role: Table.from_frame(frame, role) for role, frame in given.items()}
    found = []

    def estimator(book, curves, problems):
        found.append(alco.Estimation(book))
        histories = {
            r: t for r, t in opened.items() if r not in ("positions", "assumptions", "curves")
        }
        found[0].gather(histories, curves, problems)
        return found[0].estimates

    tables = (opened.get(role) for role in ("positions", "assumptions", "curves"))
    return alco.validate_models(alco.open_bank(*tables, estimator=estimator), found[0])


def results(kind, **how):
    """Of the planted model, by test. A test of several figures has the worst of its results."""
    rows = validated(tables(kind, **how)).verdicts
    rows = rows[rows["Model"] == rows["Model"].iloc[-1]]
    order = ["Fails", "Holds", "Too little data"]
    return rows.groupby("Test")["Result"].agg(lambda own: min(own, key=order.index)).to_dict()
