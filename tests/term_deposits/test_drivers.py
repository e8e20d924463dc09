import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.discrete.discrete_model import MNLogit
from statsmodels.stats.contingency_tables import StratifiedTable

import udfs
from tests.term_deposits.histories import as_frame, sample, sample_history, traced
from xl_behavior import sample_bank, term_deposits
from xl_behavior.errors import InputError
from xl_behavior.estimation import Term
from xl_behavior.sample_bank.term_deposits import SLOPES, TENORS, USUAL
from xl_behavior.term_deposits import OUTCOMES, fit_drivers, stability_of

SHARES = list(OUTCOMES)
MONTHS = pd.date_range("2022-01-31", periods=36, freq="ME")
MACRO = pd.DataFrame({"rate": np.sin(np.arange(36) / 4)}, MONTHS)
RATE = [Term("rate")]


def drawn(seed, count=3000, slope=0.0, shock=0.0, spread=1.0):
    """Deposits whose log-odds of rollover follow the rate, and a shock common to each month."""
    random = np.random.default_rng(seed)
    dates = pd.Timestamp("2022-01-01") + pd.to_timedelta(random.integers(0, 1096, count), "D")
    month = MONTHS.searchsorted(dates)
    # Long tenors become more common, and roll less.
    long = random.random(count) < 0.1 + month / 60
    log_odds = np.array([-1.5, 0, 1.5]) + shock * random.normal(size=(36, 3))[month]
    log_odds[:, 2] += slope * MACRO["rate"].to_numpy()[month] - long
    counts = np.eye(3)[(log_odds + random.gumbel(size=(count, 3))).argmax(axis=1)]
    tenor = pd.Series(pd.Categorical.from_codes(long.astype(int), ["1M", "1Y"], ordered=True))
    balances = counts * random.lognormal(0, spread, (count, 1))
    return term_deposits.Outcomes(tenor, balances, counts, pd.DataFrame(), pd.Series(dates))


def test_each_window_agrees_with_a_direct_filter_of_the_truth():
    windows = as_frame(udfs.ROLLOVER_WINDOWS(sample().snapshots))
    truth = sample().deposits.query("complete")
    assert set(pd.DatetimeIndex(windows["From"]).day) == {1, 16}
    for first, last, *shares, balance, count in windows.itertuples(index=False):
        assert pd.Timestamp(last) + pd.Timedelta(days=1) == first + pd.DateOffset(months=1)
        inside = truth[truth["maturity_date"].between(str(first), str(last))]
        sums = inside[["early", "withdrawn", "rolled"]].sum()
        np.testing.assert_allclose([*shares, balance], [*sums / sums.sum(), sums.sum()], atol=1e-12)
        assert count == len(inside)


@pytest.mark.parametrize("months", [0.5, 1, 2.5, 12, 60])
def test_windows_that_do_not_overlap_hold_every_deposit_once(months):
    outcomes = sample_history().outcomes()
    windows = term_deposits.moving_shares(outcomes, "count", months, months)
    assert windows["Count"].sum() == len(outcomes.tenor)


@pytest.mark.parametrize(("window", "step"), [(1, 0.7), (1, 2)])
def test_odd_windows_are_refused(window, step):
    with pytest.raises(InputError, match="whole or half months"):
        term_deposits.moving_shares(drawn(0), "count", window, step)


def test_monthly_windows_give_the_deposit_level_logit_of_statsmodels():
    outcomes = drawn(1, slope=-0.5)
    rate = MACRO["rate"].to_numpy()[MONTHS.searchsorted(outcomes.maturities())]
    design = np.column_stack([np.eye(2)[outcomes.tenor.cat.codes], rate])
    oracle = MNLogit(outcomes.counts[:, [1, 0, 2]].argmax(axis=1), design).fit(disp=0)
    table = fit_drivers(outcomes, MACRO, RATE, "count", 1, 1).table()
    np.testing.assert_allclose(table["Estimate"], oracle.params.T.ravel(), atol=1e-7)
    ratio = table["Standard error"] / oracle.bse.T.ravel()
    assert ratio.min() == pytest.approx(1, abs=1e-6)
    assert ratio.max() < 1.5


def test_overlap_does_not_shrink_the_standard_errors():
    errors = [
        fit_drivers(drawn(1), MACRO, RATE, "count", window, 0.5).table()["Standard error"]
        for window in (0.5, 2)
    ]
    assert (errors[1] / errors[0]).between(0.85, 1.3).all()


@pytest.mark.parametrize(("basis", "shock"), [("balance", 0.0), ("count", 0.25)])
def test_intervals_cover_the_planted_slopes(basis, shock):
    covered = []
    for seed in range(60):
        table = fit_drivers(drawn(seed, slope=-0.5, shock=shock), MACRO, RATE, basis).table()
        slopes = table[table["Term"] == "rate"]
        covered += list((slopes["Lower"] < [0, -0.5]) & (slopes["Upper"] > [0, -0.5]))
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.fixture(scope="module")
def planted_fit():
    made = sample_bank.term_deposit_history(1500)
    terms = [Term(name, 1) for name in SLOPES.index]
    outcomes = traced(made.snapshots.iloc[:, :5]).outcomes()
    return fit_drivers(outcomes, made.macro.set_index("Date"), terms, "count")


def test_the_samples_coefficients_are_recovered_from_snapshots(planted_fit):
    constants = TENORS[["early", "rollover"]].to_numpy() - (USUAL @ SLOPES).to_numpy()
    planted = np.vstack([constants, SLOPES]).T.ravel()
    table = planted_fit.table()
    assert ((table["Estimate"] - planted).abs() < 2.5 * table["Standard error"]).all()
    assert (table.query("Outcome == 'Rollover' and Term != 'Constant'")["Upper"] < 0).all()
    assert planted_fit.p_value < 0.001


def test_the_scenario_function_applies_the_coefficient_table(planted_fit):
    table = planted_fit.table()
    values = [["Term", "Value"], ["market rate", 0.04], ["Unemployment, lag 1", 0.09]]
    found = as_frame(udfs.ROLLOVER_SCENARIO(table, values)).set_index("Tenor")
    b = table["Estimate"].to_numpy().reshape(2, 8)
    early, rollover = np.exp(b[:, 1] + b[:, 6:] @ [0.04, 0.09])
    expected = np.array([early, 1, rollover]) / (early + 1 + rollover)
    np.testing.assert_allclose(found.loc["1M", SHARES].astype(float), expected)
    assert found["Note"].iloc[0].startswith("Unemployment, lag 1 reaches 0.09")
    for coefficients, given, message in (
        (table, values[:2], "found none for Unemployment"),
        (table, [*values, ["GDP", 1]], "found 'GDP'"),
        (table[1:], values, "one row for 1W and Early withdrawal"),
    ):
        with pytest.raises(InputError, match=message):
            udfs.ROLLOVER_SCENARIO(coefficients, given)


def without_early_withdrawal(outcomes, rows):
    for amounts in (outcomes.counts, outcomes.balances):
        amounts[rows] = amounts[rows] @ [[0, 1, 0], [0, 1, 0], [0, 0, 1]]
    return outcomes


def test_an_outcome_that_a_tenor_lacks_gets_a_tiny_share():
    outcomes = drawn(2)
    outcomes = without_early_withdrawal(outcomes, (outcomes.tenor == "1M").to_numpy())
    early = fit_drivers(outcomes, MACRO, RATE, "count").model.shares({"rate": 0}).iloc[:, 0]
    assert early["1M"] < 0.001 < 0.03 < early["1Y"]


def test_an_outcome_that_never_happens_is_left_out():
    fit = fit_drivers(without_early_withdrawal(drawn(2), slice(None)), MACRO, RATE)
    assert set(fit.table()["Outcome"]) == {"Rollover"}
    assert not fit.model.shares({"rate": 1})["Early withdrawal"].any()


def test_macro_series_that_fall_short():
    assert "(maturities in 2022-01, 2022-02)" in fit_drivers(drawn(0), MACRO[2:], RATE).warnings[0]
    with pytest.raises(term_deposits.TooLittleHistory, match="Give a longer history"):
        fit_drivers(drawn(0), MACRO[:5], RATE)
    with pytest.raises(InputError, match="do not cover the maturities"):
        fit_drivers(drawn(0), MACRO, [Term("rate", 40)])
    with pytest.raises(InputError, match="twice: is collinear with rate"):
        fit_drivers(drawn(0), MACRO.assign(twice=2 * MACRO["rate"]), [*RATE, Term("twice")])


def test_stability_in_one_tenor_is_pearsons_test():
    outcomes = drawn(3, slope=0.1)
    outcomes.tenor[:] = "1M"
    quarter = outcomes.maturities().to_period("Q")
    oracle = stats.chi2_contingency(pd.crosstab(quarter, outcomes.counts.argmax(axis=1)))
    found = stability_of(outcomes, "count")
    assert found.statistic == pytest.approx(oracle.statistic * 2999 / 3000)
    assert found.degrees_of_freedom == oracle.dof


def test_stability_within_tenors_is_the_mantel_haenszel_test_of_statsmodels():
    outcomes = without_early_withdrawal(drawn(4, count=80), slice(None))
    late = outcomes.maturities() >= "2023-07-01"
    tables = [
        pd.crosstab(late[own], outcomes.counts[own, 2]).to_numpy()
        for own in ((outcomes.tenor == tenor).to_numpy() for tenor in ("1M", "1Y"))
    ]
    oracle, found = StratifiedTable(tables).test_null_odds(), stability_of(outcomes, "count")
    assert (found.statistic, found.p_value) == pytest.approx((oracle.statistic, oracle.pvalue))


@pytest.mark.parametrize("basis", ["balance", "count"])
def test_a_drifting_mix_of_tenors_is_not_taken_for_a_change(basis):
    alarms = [stability_of(drawn(seed), basis).p_value < 0.05 for seed in range(200)]
    assert 0.015 <= np.mean(alarms) <= 0.09
    assert stability_of(drawn(0, slope=1), basis).verdict == "The shares move over time"
