import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

from xl_behavior.errors import InputError
from xl_behavior.estimation.logit import fit_logit, fit_multinomial_logit

PLANTED = np.array([-2.0, 0.8, -0.02, 30.0])


def loans(rows, seed=0):
    random = np.random.default_rng(seed)
    values = random.normal([0, 50, 0], [1, 20, 0.01], (rows, 3))
    events = random.random(rows) < special.expit(PLANTED[0] + values @ PLANTED[1:])
    return pd.DataFrame(values, columns=["score", "age", "incentive"]), events.astype(float)


def three_outcomes(rows=3_000):
    drivers, _ = loans(rows)
    log_odds = np.column_stack([np.zeros(rows), drivers.score - 1, 40 * drivers.incentive])
    chosen = (log_odds + np.random.default_rng(1).gumbel(size=log_odds.shape)).argmax(axis=1)
    return drivers, chosen, pd.DataFrame(np.eye(3)[chosen], columns=["stay", "part", "full"])


@pytest.mark.parametrize("rows", [2_000, 120_000], ids=["from the constant", "from a sample"])
def test_agrees_with_statsmodels_and_finds_planted_coefficients(rows):
    drivers, events = loans(rows)
    fit = fit_logit(drivers, events)
    other = sm.Logit(events, sm.add_constant(drivers)).fit(disp=False)
    assert fit.model.coefficients.to_numpy() == pytest.approx(other.params.to_numpy(), abs=1e-8)
    assert fit.standard_errors.to_numpy() == pytest.approx(other.bse.to_numpy(), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(other.llf, rel=1e-12)
    assert fit.likelihood_ratio == pytest.approx(other.llr, rel=1e-6)
    assert fit.likelihood_ratio_p_value == pytest.approx(other.llr_pvalue, rel=1e-3, abs=0)
    assert fit.pseudo_r_squared == pytest.approx(other.prsquared, rel=1e-6)
    assert fit.model.probabilities(drivers.iloc[:, ::-1]) == pytest.approx(other.predict())
    assert (abs(fit.model.coefficients - PLANTED) < 3.5 * fit.standard_errors).all()


def test_a_weight_counts_as_so_many_rows():
    drivers, events = loans(500)
    weights = np.arange(500) % 4
    weighted = fit_logit(drivers, events, weights)
    repeated = fit_logit(drivers.loc[drivers.index.repeat(weights)], events.repeat(weights))
    assert list(weighted.model.coefficients) == pytest.approx(list(repeated.model.coefficients))
    assert weighted.covariance == pytest.approx(repeated.covariance, rel=1e-5)
    assert weighted.deviance == pytest.approx(repeated.deviance)


def test_units_and_origins_of_drivers_do_not_matter():
    drivers, events = loans(2_000)
    moved = drivers * [1e9, 1, 1e-9] + [0, 1e6, 0]
    expected = fit_logit(drivers, events).model.probabilities(drivers)
    assert fit_logit(moved, events).model.probabilities(moved) == pytest.approx(expected)


def test_without_drivers_the_chance_is_the_share_of_events():
    fit = fit_logit(pd.DataFrame(index=range(4)), [1, 0, 0, 0])
    assert fit.model.probabilities(pd.DataFrame(index=[0])) == pytest.approx([0.25])


def test_multinomial_agrees_with_statsmodels():
    drivers, chosen, outcomes = three_outcomes()
    fit = fit_multinomial_logit(drivers, outcomes)
    model = sm.MNLogit(chosen, sm.add_constant(drivers).to_numpy())
    other = model.fit(disp=False)
    assert fit.model.coefficients.to_numpy() == pytest.approx(other.params, abs=1e-8)
    assert fit.covariance == pytest.approx(other.cov_params(), rel=1e-4, abs=1e-10)
    assert fit.standard_errors.to_numpy() == pytest.approx(other.bse, rel=1e-5)
    assert fit.model.probabilities(drivers).to_numpy() == pytest.approx(other.predict())
    scores = model.score_obs(other.params.ravel(order="F"))
    assert fit.scores(drivers, outcomes) == pytest.approx(scores, abs=1e-6)


def test_grouped_shares_with_weights_equal_the_single_cases():
    drivers, _, outcomes = three_outcomes()
    band = drivers[["score"]].round()
    groups = outcomes.groupby(band.score)
    grouped = fit_multinomial_logit(groups.mean().index.to_frame(), groups.mean(), groups.size())
    single = fit_multinomial_logit(band, outcomes)
    assert grouped.model.coefficients.to_numpy() == pytest.approx(single.model.coefficients.values)
    assert grouped.covariance == pytest.approx(single.covariance, rel=1e-5)


@pytest.mark.parametrize(
    ("events", "kind"),
    [([0, 1, 0, 1, 0, 0, 0, 0], "partial"), ([0, 0, 0, 0, 1, 1, 1, 1], "complete")],
)
def test_separation_names_the_column(events, kind):
    with pytest.raises(InputError, match=f"column x: {kind} separation"):
        fit_logit(pd.DataFrame({"x": [0, 0, 0, 0, 1, 1, 1, 1]}), events)


@pytest.mark.parametrize("outcome", [0, 1])
def test_a_rare_category_with_one_outcome_is_found_among_many_rows(outcome):
    drivers, events = loans(120_000)
    drivers["rare"] = 0.0
    drivers.loc[np.flatnonzero(events == outcome)[:3], "rare"] = 1.0
    with pytest.raises(InputError, match="column rare: partial separation"):
        fit_logit(drivers, events)


def test_columns_that_separate_only_together_are_named_without_the_others():
    drivers, events = loans(2_000)
    group = np.arange(2_000) % 3
    drivers["north"], drivers["south"] = group == 1, group == 2
    with pytest.raises(InputError, match="columns north, south: separation"):
        fit_logit(drivers, events * (group > 0))


def test_a_steep_slope_or_an_outlier_is_not_taken_for_separation():
    x = np.linspace(-1, 1, 400)
    events = (x > 0).astype(float)
    events[[198, 201]] = 1, 0
    other = sm.Logit(events, sm.add_constant(x)).fit(disp=False)
    fit = fit_logit(pd.DataFrame({"x": x}), events)
    assert fit.model.coefficients["x"] == pytest.approx(other.params[1])
    drivers, events = loans(2_000)
    drivers.loc[np.flatnonzero(events == 0)[0], "score"] = -99_999
    assert fit_logit(drivers, events).model.coefficients["score"] == pytest.approx(0.8, abs=0.3)


def test_multinomial_separation_names_the_column():
    drivers, chosen, outcomes = three_outcomes()
    drivers["branch"] = (np.arange(len(chosen)) % 5 == 0) & (chosen != 2)
    with pytest.raises(
        InputError, match=r"column branch: partial separation\. full never occurs above"
    ):
        fit_multinomial_logit(drivers, outcomes)


@pytest.mark.parametrize("rows", [300, 120_000])
def test_unusable_drivers_and_events_are_refused_by_name(rows):
    drivers, events = loans(rows)
    with pytest.raises(InputError, match="column years: is collinear with age"):
        fit_logit(drivers.assign(years=drivers.age / 12), events)
    with pytest.raises(InputError, match="column age: a value is missing"):
        fit_logit(drivers.assign(age=drivers.age.mask(drivers.index == 5)), events)
    with pytest.raises(InputError, match="no row has the outcome Payoff"):
        fit_logit(drivers, events * 0, event="Payoff")
    with pytest.raises(InputError, match="0 or 1"):
        fit_logit(drivers, events * 2)
