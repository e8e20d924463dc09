from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.plain_credit_lines import PlainSimulation
from tests.credit_lines.reference import model_and_book, reference_frames
from xl_behavior import sample_bank
from xl_behavior.credit_lines import (
    Book,
    Workers,
    expected_drawdowns,
    simulate_drawdowns,
    simulate_sensitivity,
)
from xl_behavior.credit_lines.simulation.tails import tails_of
from xl_behavior.errors import Cancelled, InputError

REAL_BOOK = sample_bank.credit_line_book(30, seed=3)


def lines(**columns):
    given = {"Industry": "Energy", "Rating": "BBB", "Limit": 1.0, "Tenor": 12} | columns
    return pd.DataFrame(given, index=range(max(np.size(value) for value in given.values())))


def certain(model, **behaviour):
    """The model with ratings that never move."""
    return replace(model, monthly_matrix=np.eye(8), behaviour=replace(model.behaviour, **behaviour))


def assert_mean(values, expected):
    error = values.std(axis=-1) / np.sqrt(values.shape[-1])
    assert (np.abs(values.mean(axis=-1) - np.asarray(expected)) <= 4.5 * error + 1e-6).all()


def test_reference_book_agrees_with_the_exact_mean_and_stays_under_40_percent(shared):
    model, book = model_and_book(shared)
    run = simulate_drawdowns(model, book)
    assert_mean(run.drawn, expected_drawdowns(model, book, 48).drawn)
    assert 0.36 <= run.shares.quantile[-1].max() <= 0.37
    assert not run.warnings


def test_check_values_of_the_published_rules(shared):
    model, book = model_and_book(shared, published=True)
    run = simulate_drawdowns(model, book)
    assert run.amounts.mean[[11, 47]] / book.limit.sum() == pytest.approx([0.130, 0.172], abs=1e-3)
    # The peak is known to two places, and this one rests on ten paths.
    assert round(run.shares.quantile[-1].max(), 2) in (0.31, 0.32)


@pytest.mark.parametrize(("tenor", "bucket"), [(12, 4), (24, 8), (36, 10)])
def test_a_published_draw_in_a_renewal_month_takes_the_first_bucket_of_the_term(
    shared, tenor, bucket
):
    """The line renews and draws at once. What is repaid in month 2 is drawn again in month 3."""
    frames = reference_frames(shared)
    usage, group = frames["by_rating"].set_index("Rating").loc["BBB", ["Usage", "Rating group"]]
    returns = frames["return_table"]
    repaid = returns.set_index(list(returns.columns[:3])).loc[group, bucket, bucket].item()
    by_hand = usage * np.array([1, 1 - repaid, (1 - repaid) ** 2 + repaid])
    frames["book"] = lines(Customer="A", Tenor=tenor, **{"Months left": 1})
    model, book = model_and_book(shared, frames["book"], published=True, cross_default=False)
    model = certain(model, draw_probability=np.r_[np.ones(7), 0.0])
    assert expected_drawdowns(model, book, 3).drawn.to_numpy() == pytest.approx(by_hand)
    assert_mean(simulate_drawdowns(model, book, months=3, paths=4_000).drawn, by_hand)
    plain = PlainSimulation(frames, np.eye(8), published=True)
    plain.draw = np.ones(8)
    assert_mean(plain.run(3, 4_000)[0], by_hand)


@pytest.mark.parametrize("published", [False, True])
@pytest.mark.parametrize("volatile", [False, True])
def test_plain_numpy_gives_the_same_distribution(shared, published, volatile):
    frames = reference_frames(shared) | ({"book": REAL_BOOK} if volatile else {})
    model, book = model_and_book(shared, frames["book"], published=published)
    if volatile:  # So that falls of four grades, term-outs and defaults are common.
        model = replace(model, monthly_matrix=np.linalg.matrix_power(model.monthly_matrix, 12))
    plain = PlainSimulation(frames, model.monthly_matrix, published).run(48, 3_000)
    run = simulate_drawdowns(model, book, paths=30_000)
    for ours, theirs in zip((run.drawn, run.committed), plain, strict=True):
        error = ours.std(axis=1) * np.sqrt(1 / 3_000 + 1 / 30_000)
        assert (np.abs(ours.mean(axis=1) - theirs.mean(axis=1)) <= 4.5 * error + 1e-3).all()
    for level, quantile in zip(run.levels, run.amounts.quantile, strict=True):
        fewest, most = stats.binom.interval(1 - 1e-6, 3_000, 1 - level)
        assert (plain[0] > quantile[:, None] + 1e-3).sum(axis=1).max() <= most
        assert (plain[0] > quantile[:, None] - 1e-3).sum(axis=1).min() >= fewest


@pytest.mark.parametrize(
    ("rules", "stress", "spread"),
    [
        ({}, {}, 0.0),
        ({"published": True, "cross_default": False, "workout_months": 5}, {}, 0.0),
        ({"workout_months": 0}, {"downgrade": 2, "draw_scale": 3, "usage_scale": 1.8}, 0.0),
        ({"renew_rating": "A", "term_out_rating": "BBB"}, {"factor_shift": -1.2}, 0.25),
    ],
)
def test_a_real_book_agrees_with_the_exact_means(shared, rules, stress, spread):
    model, book = model_and_book(shared, REAL_BOOK, term_out_downgrade=0, **rules)
    model = replace(model.stressed(**stress), usage_spread=spread)
    run, exact = simulate_drawdowns(model, book, 66), expected_drawdowns(model, book, 66)
    assert_mean(run.drawn, exact.drawn)
    assert_mean(run.committed, exact.committed)
    parts = ["performing", "defaulted", "expired"]
    assert (run.means[parts] - exact[parts]).abs().max(axis=None) < 0.003 * book.limit.sum()
    assert run.means[parts].sum(axis=1).to_numpy() == pytest.approx(run.amounts.mean)


@pytest.mark.parametrize(("other", "correlation"), [("Energy", 0.8), ("Financial", 0.41)])
def test_joint_downgrades_are_bivariate_normal(shared, other, correlation):
    model, book = model_and_book(shared, lines(Industry=["Energy", other]))
    # Every line is drawn at once, and only a downgraded customer's loan has a balance.
    showing = certain(model, draw_probability=np.ones(8), usage=(np.arange(8) > 3) * 1.0)
    matrix = np.eye(8)
    matrix[3, 2:6] = 0.01, 0.97, 0.015, 0.005
    downgraded = simulate_drawdowns(replace(showing, monthly_matrix=matrix), book, 1, 400_000).drawn
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    assert_mean(downgraded == 2, normal.cdf([stats.norm.ppf(0.02)] * 2))
    assert_mean(downgraded, 0.04)


def test_chances_below_sixteen_bits_are_kept(shared):
    model, book = model_and_book(shared, lines(Limit=np.ones(2_000)))
    rare, matrix = 0.3 / 2**16, np.eye(8)
    matrix[3, 3:5] = 1 - rare, rare
    draws = certain(model, draw_probability=np.full(8, rare), usage=np.ones(8))
    moves = certain(model, draw_probability=np.ones(8), usage=np.eye(8)[4])
    independent = replace(model.industries, covariance=np.zeros((7, 7)))
    for case in (draws, replace(moves, monthly_matrix=matrix, industries=independent)):
        assert_mean(simulate_drawdowns(case, book, 1, 40_000).drawn, 2_000 * rare)


@pytest.mark.parametrize(("downgrade", "expires"), [(3, 13), (4, 25)])
def test_a_fall_of_four_grades_terms_out(shared, downgrade, expires):
    model, book = model_and_book(shared, lines(Rating="AAA"))
    never = certain(model, draw_probability=np.ones(8), repaid=0 * model.behaviour.repaid)
    expired = simulate_drawdowns(never.stressed(downgrade=downgrade), book, 30, 3).means.expired
    assert expired.gt(0).idxmax() == expires


def test_a_fall_counts_for_eleven_months(shared):
    model, book = model_and_book(shared, lines(Rating="AAA", Tenor=24, **{"Term out": True}))
    never = certain(model, draw_probability=np.full(8, 0.1), repaid=0 * model.behaviour.repaid)
    run = simulate_drawdowns(never.stressed(downgrade=4), book, 25)
    # A loan drawn by month 10 is open in month 11, and terms out. Later ones expire.
    expires = 0.9**10 - 0.9**24
    assert run.means.expired[25] / 0.5144 == pytest.approx(expires, abs=0.012)


def test_todays_loan_keeps_its_amount_and_is_reported_apart(shared):
    opening = {"Drawn": [0.9, 0.1, 0.5], "Rating": ["BBB", "BBB", "D"], "Months left": 3}
    model, book = model_and_book(shared, lines(**opening))
    run = simulate_drawdowns(certain(model, repaid=0 * model.behaviour.repaid), book, 4, 2)
    assert run.means.drawn.to_list() == pytest.approx([0.9 + 0.3966 + 0.5] * 4)
    assert run.means.opening.to_list() == pytest.approx([1.5] * 4)
    assert run.means.new.to_list() == pytest.approx([0.2966] * 4)
    assert run.means.defaulted.to_list() == pytest.approx([0.5] * 4)
    assert run.means.expired.to_list() == pytest.approx([0, 0, 0, 1.2966])


def test_random_usage_is_beta_and_kept_for_the_loans_life(shared):
    model, book = model_and_book(shared, lines())
    model = certain(model, draw_probability=np.ones(8), repaid=0 * model.behaviour.repaid)
    usage = simulate_drawdowns(replace(model, usage_spread=0.2), book, 14).drawn
    weight = 0.3966 * 0.6034 / 0.04 - 1
    assert (
        stats.kstest(usage[0], stats.beta(0.3966 * weight, 0.6034 * weight).cdf).statistic < 0.015
    )
    assert (usage == usage[0]).all()
    with pytest.raises(InputError, match=r"usage_spread.*too wide"):
        simulate_drawdowns(replace(model, usage_spread=0.45), book)


def test_a_path_depends_on_its_seed_and_number_alone(shared):
    model, book = model_and_book(shared, REAL_BOOK)
    one, two = (simulate_drawdowns(model, book, 24, 9_001, 7, workers=Workers(n)) for n in (1, 2))
    assert np.array_equal(one.drawn, two.drawn)
    assert one.means.equals(two.means)
    shuffled = model_and_book(shared, REAL_BOOK.sample(frac=1, random_state=0))[1]
    assert np.array_equal(simulate_drawdowns(model, shuffled, 9, 70, 7).drawn, one.drawn[:9, :70])
    assert not np.array_equal(simulate_drawdowns(model, book, 9, 70, 8).drawn, one.drawn[:9, :70])


def test_paths_in_vectors_are_those_of_the_plain_rule(shared):
    """Fewer than eight paths fill no vector. Among so many draws, dozens tie with their chance."""
    model, book = model_and_book(shared, sample_bank.credit_line_book(300))
    run = simulate_drawdowns(model, book, 48, 7 * 40, 3)
    alone = [run.plan.run(paths).totals for paths in np.arange(7 * 40).reshape(-1, 7)]
    assert np.array_equal(np.concatenate(alone, axis=2), [run.drawn, run.committed])


def test_contributions_sum_to_the_mean_and_the_shortfall(shared):
    model, book = model_and_book(shared, sample_bank.credit_line_book(300), workout_months=3)
    run = simulate_drawdowns(model, book, 20, 2_000, levels=[0.99])
    parts = run.contributions(18, 0.99)
    expected = [book.limit.sum(), run.amounts.mean[17], run.amounts.shortfall[0, 17]]
    assert parts[["limit", "mean", "tail"]].sum().to_list() == pytest.approx(expected)
    own = replace(book, limit=book.limit * (book.grade[book.customer] == 2))
    own = replace(own, drawn=book.drawn * (own.limit > 0))
    rated_a = simulate_drawdowns(model, own, 20, 2_000).amounts.mean[17]
    assert parts["mean"][parts.rating == "A"].sum() == pytest.approx(rated_a)


def test_quantiles_are_order_statistics():
    tails = tails_of(np.arange(100.0, 0, -1), [0.07, 0.5, 0.95, 0.999])
    assert tails.quantile.tolist() == [7, 50, 95, 100]
    assert tails.shortfall[2:].tolist() == [98, 100]
    assert (tails.lower[1], tails.upper[1]) == (40, 61)  # As in tables of the sign test.
    assert np.isnan(tails.upper[3])


def test_intervals_cover_the_true_quantile():
    tails = tails_of(np.random.default_rng(0).random((1_000, 2_000)), [0.99])
    assert 0.94 < np.mean((tails.lower <= 0.99) & (tails.upper >= 0.99)) < 0.985


def test_sensitivity_is_on_common_random_numbers(shared):
    runs = simulate_sensitivity(*model_and_book(shared), [0.6, 1.01], 0.95, months=6, paths=500)
    runs = runs.by_month.set_index(["input", "scale", "month"]).sort_index()["quantile"]
    assert runs["usage_scale", 0.6].to_numpy() == pytest.approx(0.6 * runs["usage_scale", 1.0])
    assert 1 <= runs["draw_scale", 1.01, 1] / runs["draw_scale", 1.0, 1] < 1.03


def test_a_cancelled_run_stops_and_can_be_repeated(shared):
    model, book = model_and_book(shared)
    before, seen = simulate_drawdowns(model, book, paths=100).drawn, []

    def cancel(done, step):
        seen.append(done)
        if done > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        simulate_drawdowns(model, book, paths=1_000_000, progress=cancel)
    assert 0 < seen[-1] < 0.01
    assert np.array_equal(simulate_drawdowns(model, book, paths=100).drawn, before)


def test_requests_beyond_the_limits_are_refused(shared):
    model, line = model_and_book(shared)[0], Book.of_one_line(0, 12)
    with pytest.raises(InputError, match=r"Paths times months.*limit"):
        simulate_drawdowns(model, line, 1_200, 1_000_000)
    with pytest.raises(InputError, match=r"Lines times months times paths.*limit"):
        simulate_drawdowns(model, replace(line, limit=np.ones(10**6)), 48, 1_000_000)
