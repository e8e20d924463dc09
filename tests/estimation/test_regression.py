import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.outliers_influence import variance_inflation_factor

from xl_behavior import estimation
from xl_behavior.errors import InputError


@pytest.fixture
def data():
    random = np.random.default_rng(1)
    drivers = pd.DataFrame(random.normal(size=(80, 3)) * [1, 1e-4, 1e9], columns=["a", "b", "c"])
    drivers["a"] += drivers.b * 1e4
    return 2 + drivers.a + random.normal(size=80), drivers, random.uniform(0.5, 2, 80)


@pytest.mark.parametrize("lags", [None, 0, 4])
@pytest.mark.parametrize("constant", [True, False])
def test_agrees_with_statsmodels(data, lags, constant):
    y, drivers, weights = data
    drivers = drivers / drivers.std()
    ours = estimation.least_squares(y, drivers, weights, constant=constant, newey_west_lags=lags)
    robust = {"cov_type": "HAC", "cov_kwds": {"maxlags": lags, "use_correction": True}}
    model = sm.WLS(y, sm.add_constant(drivers) if constant else drivers, weights)
    theirs = model.fit(use_t=True, **({} if lags is None else robust))
    expected = np.column_stack(
        [theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues, theirs.conf_int(0.1)]
    )
    np.testing.assert_allclose(ours.table(0.9).iloc[:, 1:], expected, rtol=1e-9)
    np.testing.assert_allclose(ours.predict(drivers.iloc[:, ::-1]), theirs.fittedvalues)
    assert (ours.r_squared, ours.residual_sd**2) == pytest.approx((theirs.rsquared, theirs.scale))


def test_the_units_of_a_driver_change_no_test(data):
    y, drivers, _ = data
    raw, scaled = (estimation.least_squares(y, d) for d in (drivers, drivers / drivers.std()))
    np.testing.assert_allclose(raw.table().t, scaled.table().t, rtol=1e-9)


def test_variance_inflation_agrees_with_statsmodels(data):
    drivers = data[1]
    design = sm.add_constant(drivers / drivers.std()).to_numpy()
    expected = [variance_inflation_factor(design, i) for i in (1, 2, 3)]
    np.testing.assert_allclose(estimation.variance_inflation(drivers), expected)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda d: 0.1, "macro, column d: has the same value"),
        (lambda d: 3 + d.a - 1e-9 * d.c, "macro, column d: is collinear with a, c,"),
        (lambda d: d.a.where(d.index > 0) ** 2, "macro, column d: a value is missing"),
    ],
)
def test_a_useless_driver_is_named(data, column, message):
    with pytest.raises(InputError, match=message):
        estimation.least_squares(data[0], data[1].assign(d=column), what="macro")


def test_too_few_rows_are_refused(data):
    with pytest.raises(InputError, match="4 observations cannot fit 4"):
        estimation.least_squares(data[0][:4], data[1][:4])


def test_forecast_errors_by_hand():
    table = estimation.compare_forecasts(
        [1, 2, np.nan], {"gap": [1, np.nan, 1], "far": [4, -2, 0], "flat": 2}, [1, 3, 1]
    )
    assert list(table.Model) == ["flat", "far", "gap"]
    assert list(table.iloc[1, 1:]) == pytest.approx([(57 / 4) ** 0.5, 15 / 4, -9 / 4, 4])
    assert np.isnan(table.RMSE[2])
