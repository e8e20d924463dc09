import numpy as np
import pytest
from scipy import stats

from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import (
    STRIKE_FAMILIES,
    strikes_from_moments,
    strikes_from_opinion,
)

SCIPY = {
    "uniform": stats.uniform(-0.05, 0.3),
    "normal": stats.norm(0.1, 0.06),
    "lognormal": stats.lognorm(0.5, scale=0.09),
}


@pytest.mark.parametrize("family", STRIKE_FAMILIES)
def test_agrees_with_scipy(family):
    other = SCIPY[family]
    strikes = strikes_from_moments(family, other.mean(), other.std())
    levels = np.array([-0.1, 0.0, 0.04, 0.1, 0.24])
    assert (strikes.mean, strikes.deviation) == pytest.approx((other.mean(), other.std()))
    assert strikes.cdf(levels) == pytest.approx(other.cdf(levels))
    assert strikes.survival(levels) == pytest.approx(other.sf(levels))
    assert strikes.quantile([0.01, 0.6]) == pytest.approx(other.ppf([0.01, 0.6]))
    above = [other.expect(lb=max(level, other.support()[0]), conditional=True) for level in levels]
    assert strikes.mean_above(levels) == pytest.approx(above, rel=1e-6)


@pytest.mark.parametrize("family", ["normal", "lognormal"])
def test_the_far_tail_keeps_its_precision(family):
    strikes = strikes_from_moments(family, 0.1, 0.001)
    assert -np.inf < strikes.log_survival(0.9) < strikes.log_survival(0.8) < -1_000
    assert 0.9 < strikes.mean_above(0.9) < 0.9001


def test_the_experts_of_the_paper_imply_a_deviation_of_6_percent():
    assert strikes_from_opinion("normal", 0.1, 0.05).deviation == pytest.approx(0.060796, abs=5e-7)


@pytest.mark.parametrize("family", STRIKE_FAMILIES)
def test_an_opinion_is_met(family):
    strikes = strikes_from_opinion(family, 0.1, 0.2, level=0.03)
    assert (strikes.mean, strikes.cdf(0.03)) == pytest.approx((0.1, 0.2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("normal", 0.1, 0.6), "share under one half"),
        (("normal", 0.1, 0.0), "between 0 and 1"),
        (("log-normal", 0.1, 0.05), "all positive"),
        (("gamma", 0.1, 0.05), "found 'gamma'"),
    ],
)
def test_an_impossible_opinion_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        strikes_from_opinion(*arguments)
