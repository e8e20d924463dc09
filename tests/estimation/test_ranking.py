import numpy as np
import pytest
from scipy import special, stats

from xl_behavior.estimation.ranking import Ranking


@pytest.mark.parametrize("digits", [1, 12], ids=["ties", "no ties"])
def test_auc_is_the_mann_whitney_statistic_in_any_blocks(digits):
    random = np.random.default_rng(0)
    chances = special.expit(random.normal(-1, 1, 5_000).round(digits))
    events = (random.random(5_000) < chances) * 1.0
    ranking = Ranking.of(zip(np.split(chances, 5), np.split(events, 5), strict=True), 0.3)
    hit, other = chances[events == 1], chances[events == 0]
    expected = stats.mannwhitneyu(hit, other).statistic / len(hit) / len(other)
    assert ranking.auc == pytest.approx(expected, abs=1e-5)
    assert ranking.sensitivity == pytest.approx((hit >= 0.3).mean())
    assert ranking.specificity == pytest.approx((other < 0.3).mean())


def test_deciles_are_tenths_by_chance():
    chances = np.linspace(0.01, 0.9, 200)
    events = (np.arange(200) % 7 == 0) * 1.0
    deciles = Ranking.of([(chances[::-1], events[::-1])], 0.5).deciles()
    assert list(deciles["Decile"]) == list(range(1, 11))
    assert list(deciles["Predicted"]) == pytest.approx(chances.reshape(10, 20).mean(axis=1))
    assert list(deciles["Actual"]) == pytest.approx(events.reshape(10, 20).mean(axis=1))


def test_without_events_there_is_no_auc():
    ranking = Ranking.of([(np.array([0.1, 0.2]), np.zeros(2))], 0.15)
    assert np.isnan(ranking.auc) and np.isnan(ranking.sensitivity)
    assert ranking.specificity == 0.5
