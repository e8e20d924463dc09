"""Paths that are aimed at the tail, and weighted, give the model's own figures."""

from dataclasses import fields, replace

import numpy as np
import pytest
from scipy import stats

from tests.credit_lines.reference import model_and_book
from xl_behavior.credit_lines import Workers, expected_drawdowns, simulate_drawdowns
from xl_behavior.credit_lines.simulation.tails import tails_of


@pytest.mark.parametrize("shift", [0.0, -0.3])
def test_the_mean_is_exact_and_the_tail_agrees_within_a_narrower_interval(shared, shift):
    model, book = model_and_book(shared, term_out_downgrade=0)
    model = model.stressed(factor_shift=shift)
    plain = simulate_drawdowns(model, book, 24, 40_000, levels=[0.9995])
    aimed = simulate_drawdowns(model, book, 24, 20_000, 1, levels=[0.9995], aim_at_tail=True)
    exact = plain.amounts.mean if shift else expected_drawdowns(model, book, 24).drawn.to_numpy()
    assert (np.abs(aimed.amounts.mean - exact) < 4.5 * aimed.amounts.standard_error).all()
    ours, theirs = aimed.peak_amounts, plain.peak_amounts
    assert ours.lower < theirs.upper and theirs.lower < ours.upper
    assert ours.upper - ours.lower < theirs.upper - theirs.lower
    assert aimed.drawn[-1].mean() > exact[-1] + 9 * aimed.amounts.standard_error[-1]


def test_the_parts_add_up_on_any_threads(shared):
    model, book = model_and_book(shared)
    one, two = (
        simulate_drawdowns(
            model, book, 12, 9000, levels=[0.99], workers=Workers(n), aim_at_tail=True
        )
        for n in (1, 2)
    )
    assert one.means.equals(two.means) and np.array_equal(one.weights, two.weights)
    parts, means = one.contributions(12, 0.99), one.means
    assert parts["mean"].sum() == pytest.approx(one.amounts.mean[-1])
    assert parts["tail"].sum() == pytest.approx(one.amounts.shortfall[0, -1])
    assert list(means.performing + means.defaulted + means.expired) == pytest.approx(
        list(means.drawn)
    )


def test_without_correlation_there_is_nothing_to_aim_at(shared):
    model, book = model_and_book(shared)
    model = replace(model, industries=replace(model.industries, covariance=np.zeros((7, 7))))
    plain, aimed = (
        simulate_drawdowns(model, book, 6, 999, aim_at_tail=aim) for aim in (False, True)
    )
    for field in ("mean", "quantile", "shortfall"):
        np.testing.assert_allclose(getattr(aimed.amounts, field), getattr(plain.amounts, field))


def test_weighted_intervals_cover_a_known_quantile():
    """Draws around 2, weighted back to the standard normal."""
    random, level = np.random.default_rng(0), 0.9995
    runs = []
    for _ in range(300):
        values = random.normal(2 * (random.random(2000) < 0.7))
        weights = 1 / (0.3 + 0.7 * np.exp(2 * values - 2))
        runs.append(tails_of(values, [level], 0.9, weights))
    found = {f.name: np.ravel([getattr(run, f.name) for run in runs]) for f in fields(runs[0])}
    true = stats.norm.ppf(level)
    assert 0.86 < np.mean((found["lower"] <= true) & (true <= found["upper"])) < 0.96
    assert found["shortfall"].mean() == pytest.approx(stats.norm.pdf(true) / (1 - level), abs=0.01)
    assert found["mean"].std() == pytest.approx(found["standard_error"].mean(), rel=0.12)
