"""Account histories against the same sums over a plain table of dates by accounts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xl_behavior import deposits
from xl_behavior.deposits import AccountRules, Horizon
from xl_behavior.deposits.balances import portfolios
from xl_behavior.errors import InputError

DATES = pd.date_range("2022-01-31", periods=30, freq="ME")
QUARTER = Horizon(months=3)


def panel(seed, dates=DATES, accounts=25):
    """Balances that often stay as they are, and are missing outside an account's life."""
    random = np.random.default_rng(seed)
    shape, rows = (len(dates), accounts), np.arange(len(dates))[:, None]
    first = random.integers(0, len(dates), accounts) * (random.random(accounts) < 0.5)
    last = first + random.integers(0, 2 * len(dates), accounts)
    moves = (random.random(shape) < 0.3) | (rows == first)
    first[0], last[0], moves[[0, -1], 0] = 0, len(dates), True
    values = pd.DataFrame(random.uniform(10, 100, shape), dates).where(moves).ffill()
    return values.where((first <= rows) & (rows <= last))


def rows_of(wide):
    long = wide.stack().dropna().rename_axis(["date", "account_id"]).reset_index(name="balance")
    return long.astype({"account_id": "str"}).sample(frac=1, random_state=0)


def changes_of(wide):
    closed = wide.fillna(0).where(wide.notna().cummax())
    return rows_of(closed.where(closed != closed.shift()))


def study(rows, parts=1, **rules):
    split = [part for _, part in rows.groupby(rows["account_id"].astype(int) % parts)]
    return deposits.account_portfolios(lambda: split, AccountRules(**rules), [QUARTER])


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([rows_of, changes_of]), st.sampled_from([1, 4]))
def test_cohorts_volatility_and_vintages(seed, write, parts):
    wide = panel(seed)
    (portfolio,), totals = study(write(wide), parts)
    facts, zeros = portfolio.facts, wide.fillna(0)
    assert totals.rules.layout == ("snapshots" if write is rows_of else "changes")
    assert list(portfolio.balances) == pytest.approx(list(zeros.sum(axis=1)))
    cohort = zeros.loc[:, wide.iloc[0].notna()].sum(axis=1)
    assert list(facts.fixed_cohort) == pytest.approx(list(cohort))
    rolling = zeros.shift(-3).where(wide.notna()).sum(axis=1) / zeros.sum(axis=1) - 1
    assert facts.rolling_cohort[QUARTER].changes == pytest.approx(rolling[:-3].to_numpy())
    steps = zeros.diff().where(wide.shift().notna())
    volatility = (steps.std() / wide.mean()).dropna()
    assert facts.median_volatility == pytest.approx(volatility.median())
    weights = wide.sum()[volatility.index]
    assert facts.weighted_volatility == pytest.approx(np.average(volatility, weights=weights))
    before = zeros.sum(axis=1).shift()[1:]
    joint = np.cov(steps.sum(axis=1)[1:] / before, aweights=before)
    assert facts.portfolio_volatility**2 == pytest.approx(joint)
    born = wide.apply(pd.Series.first_valid_index)
    for vintage in facts.vintages:
        old = born == DATES[0]
        own = old if vintage.name == "At the start" else ~old & (born.dt.year == int(vintage.name))
        for curve, values in ((vintage.balances, zeros), (vintage.counts, wide.notna())):
            left = values.loc[vintage.start :, own].sum(axis=1).to_numpy()
            assert curve.remaining == pytest.approx(left[1:] / left[0])
    shares = zeros.iloc[-1] / zeros.iloc[-1].sum()
    assert facts.concentration.herfindahl == pytest.approx((shares**2).sum())


@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from(["D", "B", "7D"]))
def test_snapshots_and_changes_give_the_same_windows(seed, frequency):
    wide = panel(seed, pd.date_range("2024-01-01", periods=150, freq=frequency))
    (snapshots,), (changes,) = (study(write(wide))[0] for write in (rows_of, changes_of))
    pd.testing.assert_series_equal(snapshots.facts.fixed_cohort, changes.facts.fixed_cohort)
    expected = snapshots.facts.rolling_cohort[QUARTER].changes
    assert changes.facts.rolling_cohort[QUARTER].changes == pytest.approx(expected)
    assert changes.facts.weighted_volatility == pytest.approx(snapshots.facts.weighted_volatility)


@settings(max_examples=6)
@given(st.integers(0, 10_000))
def test_a_history_that_is_cut_off_is_no_closure(seed):
    wide = panel(seed)
    (portfolio,), _ = study(rows_of(wide), 3, cut_off=True)

    def ratios(frame, lag):
        later = frame.shift(-lag)
        return (later.where(frame.notna()).sum(axis=1) / frame.where(later.notna()).sum(axis=1))[
            :-lag
        ]

    rolling = portfolio.facts.rolling_cohort[QUARTER].changes
    assert rolling == pytest.approx(ratios(wide, 3).to_numpy() - 1)
    chained = ratios(wide.loc[:, wide.iloc[0].notna()], 1).cumprod().to_numpy()
    fixed = portfolio.facts.fixed_cohort.to_numpy()
    assert fixed[1:] / fixed[0] == pytest.approx(chained)
    assert portfolio.facts.vintages[0].balances.remaining == pytest.approx(chained)
    assert portfolio.balance == pytest.approx(wide.ffill().iloc[-1].sum())


@pytest.mark.parametrize("gaps", ["carry", "zero"])
def test_a_missing_snapshot(gaps):
    wide = panel(5)
    wide.iloc[[7, 8], 0] = np.nan
    (portfolio,), totals = study(rows_of(wide), gaps=gaps)
    filled = wide.ffill(limit_area="inside") if gaps == "carry" else wide
    assert list(portfolio.balances) == pytest.approx(list(filled.sum(axis=1)))
    cohort = filled.loc[:, wide.iloc[0].notna()].sum(axis=1).to_numpy()
    assert portfolio.facts.vintages[0].balances.remaining == pytest.approx(cohort[1:] / cohort[0])
    assert ("2 snapshots are missing" in "".join(totals.warnings)) == (gaps == "carry")


def test_a_long_history_is_read_twice_to_the_same_end(monkeypatch):
    rows = rows_of(panel(3))
    (kept,), _ = study(rows, 3)
    monkeypatch.setattr(portfolios, "ROWS_KEPT", len(rows) // 2)
    (again,), _ = study(rows, 3)
    assert again.facts.concentration == kept.facts.concentration
    assert again.facts.portfolio_volatility == kept.facts.portfolio_volatility


def test_currencies_keep_their_own_holidays_and_are_never_added():
    wide = panel(1)
    euros = rows_of(wide).assign(currency="EUR")
    dollars = rows_of(2 * wide.drop(DATES[9])).assign(currency="USD")
    (euro, dollar), totals = study(pd.concat([euros, dollars], ignore_index=True), 2)
    assert list(dollar.balances) == pytest.approx(list(2 * euro.balances.drop(DATES[9])))
    assert not totals.warnings
    with pytest.raises(InputError, match="cannot add EUR, USD"):
        totals.fixed_cohort()


def test_a_later_cohort_and_days_of_opening():
    wide = panel(2)
    rows = rows_of(wide).assign(opened=pd.Timestamp("2015-06-01"))
    (portfolio,), _ = study(rows, 2, cohort_date=DATES[10])
    expected = wide.loc[DATES[10] :, wide.iloc[10].notna()].sum(axis=1)
    assert list(portfolio.facts.fixed_cohort) == pytest.approx(list(expected))
    assert portfolio.facts.vintages[0].name == "2015"


@pytest.mark.parametrize(("same_day", "expected"), [("first", 7), ("lowest", 5), ("last", 9)])
def test_several_balances_on_a_day(same_day, expected):
    rows = pd.DataFrame(
        {"date": DATES[[0, 1, 1, 1]], "account_id": "1", "balance": [10.0, 7, 5, 9]}
    ).iloc[[3, 0, 1, 2]]
    totals = deposits.total_accounts([rows], AccountRules(same_day=same_day))
    assert list(totals.total()) == [10, expected]
    with pytest.raises(InputError, match="account 1 on 2022-02-28: found another balance"):
        deposits.total_accounts([rows])


def test_what_cannot_be_told_is_refused():
    rows = rows_of(panel(4))
    with pytest.raises(InputError, match="Set layout"):
        deposits.total_accounts([rows.head(len(rows) * 3 // 4)])
    with pytest.raises(InputError, match="positive amounts"):
        deposits.total_accounts([rows.assign(balance=-rows["balance"])])
    with pytest.raises(InputError, match="only one date"):
        deposits.total_accounts([rows[rows["date"] == DATES[0]]])


def test_a_planted_decay_is_recovered():
    wide = pd.DataFrame({number: number * 0.75 ** (np.arange(30) / 12) for number in (1, 2)}, DATES)
    curve = study(rows_of(wide))[0][0].facts.vintages[0].balances
    outflows = -np.diff(0.75 ** (np.arange(3000) / 12))
    assert curve.annual_decay == pytest.approx(0.25)
    assert curve.average_life_years == pytest.approx(outflows @ np.arange(1, 3000) / 12)
