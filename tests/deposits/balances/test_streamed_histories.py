"""A history that is streamed gives what it does when its rows are shuffled and must be sorted."""

import numpy as np
import pandas as pd
import pytest

from xl_behavior import InputError, deposits
from xl_behavior.deposits.balances import account_history, portfolios
from xl_behavior.tables import Table, files, large_table, large_text, read_table, scratch, staging


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch):
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(large_text, "BLOCK_BYTES", 9000)
    monkeypatch.setattr(large_table, "PART_ROWS", 400)
    monkeypatch.setattr(scratch, "KEPT_BYTES", 10_000)


def history(seed):
    """Accounts come and go, miss dates, are overdrawn, change product and have two currencies."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2022-01-31", periods=30, freq=random.choice(["ME", "7D"]))
    rows = pd.MultiIndex.from_product([dates, range(40)], names=["date", "n"]).to_frame(index=False)
    n, size, step = rows.pop("n").to_numpy(), len(rows), np.arange(len(rows)) // 40
    first = random.integers(0, 30, 40) * (random.random(40) < 0.5)
    alive = (first[n] <= step) & (step <= (first + random.integers(0, 50, 40))[n])
    rows = rows.assign(
        account=[f"{k % 35:03}" for k in n],
        currency=np.where(n < 35, "EUR", "USD"),
        balance=random.choice([-5, 0, 20, 20, 31.5, 80, 144.25, np.nan], size),
        product=np.where((n % 2 == 0) ^ (random.random(size) < 0.02), "Savings", "Current"),
        customer=np.where(n % 5, n // 3, None),
        opened=pd.Series(pd.Timestamp("2015-06-01") + pd.to_timedelta(n * 50, "D")).where(
            n % 3 > 0
        ),
    )[alive & (random.random(size) < 0.9)]
    rules = deposits.AccountRules(
        random.choice(["snapshots", "changes"]),
        random.choice(["carry", "zero"]),
        bool(random.integers(2)),
        cohort_date=dates[3] if random.integers(2) else None,
    )
    return rows.sort_values("account", kind="stable") if random.integers(2) else rows, rules


def figures(table, rules):
    found, totals = deposits.account_portfolios(table, rules, ["1M", "3M"], vintage_months=3)
    numbers = []
    for portfolio, facts in ((each, each.facts) for each in found):
        numbers += [portfolio.balance, *portfolio.balances, *facts.fixed_cohort, facts.accounts]
        numbers += [facts.median_volatility, facts.weighted_volatility, facts.portfolio_volatility]
        numbers += facts.concentration.figures().values() if facts.concentration else []
        for windows in facts.rolling_cohort.values():
            numbers += list(windows.changes)
        for vintage in facts.vintages:
            numbers += [*vintage.balances.remaining, *vintage.counts.remaining]
    # Groups are listed as they first come.
    warnings = [text for text in totals.warnings if "no rows on the last" not in text]
    return numbers, ([each.name for each in found], totals.notes, warnings)


@pytest.mark.parametrize("seed", range(4))
def test_streamed_sorted_and_in_memory_agree(seed, tmp_path, monkeypatch):
    rows, rules = history(seed)
    monkeypatch.setattr(portfolios, "ROWS_KEPT", 300 if seed % 2 else 10_000)
    monkeypatch.setattr(staging, "MOST_SWEEPS", 1 if seed % 4 < 2 else 8)
    shuffled = rows.sample(frac=1, random_state=seed)
    expected, said = figures(Table.from_frame(shuffled, "balances"), rules)
    for name, frame in (("shuffled", shuffled), ("ordered", rows)):
        if frame is rows:
            monkeypatch.setattr(account_history, "sort_rows", lambda *_: pytest.fail("a sort"))
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
        found, also_said = figures(read_table(tmp_path / f"{name}.csv", "balances"), rules)
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-9, nan_ok=True)
        assert also_said == said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"balance": 7777}, "account 001 on .*: found another balance"),
        ({"date": pd.Timestamp("2191-01-01")}, "the dates run from 2022-.* to 2191-01-01"),
    ],
)
def test_a_fault_in_the_very_last_row_is_found(tmp_path, change, message):
    rows = history(0)[0].dropna(subset="balance")
    last = rows[(rows["account"] == "001") & (rows["currency"] == "EUR")].tail(1).assign(**change)
    pd.concat([rows, last]).to_csv(tmp_path / "h.csv", index=False)
    with pytest.raises(InputError, match=message):
        figures(read_table(tmp_path / "h.csv"), deposits.AccountRules("snapshots"))
