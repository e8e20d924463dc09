import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import udfs
from tests.prepayment.real_loans import dcr_history
from udfs.commands.prepayment.age_curves.cpr_curves import cpr_curves
from udfs.results import to_cells
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

NESTED = [
    ("Constant", "Line"),
    ("Constant", "Ramp then flat"),
    ("Line", "Ramp then line"),
    ("Ramp then flat", "Ramp then line"),
    ("Line", "Dynamic line"),
    ("Ramp then flat", "Dynamic ramp then flat"),
    ("Ramp then line", "Dynamic ramp then line"),
    ("Dynamic line", "Dynamic ramp then line"),
    ("Dynamic ramp then flat", "Dynamic ramp then line"),
]


def speeds(ages=120, seed=0, noise=0.0, first_age=1):
    """A ramp to month 37, then a line, with other effects of the drivers in each piece."""
    random, age = np.random.default_rng(seed), np.arange(first_age, ages + first_age)
    dates = pd.date_range("2010-01-31", periods=ages, freq="ME")
    incentive = random.uniform(0, 0.02, ages)
    early = 0.002 * age + 0.5 * incentive
    late = 0.074 + 0.0003 * (age - 37) + 2 * incentive + 0.01 * np.sin(np.pi * dates.month / 6)
    cpr = np.where(age <= 37, early, late) + random.normal(0, noise, ages)
    balance = random.uniform(1, 5, ages)
    return pd.DataFrame(
        {"Age": age, "CPR": cpr, "Incentive": incentive, "Date": dates, "Balance": balance}
    )


def fitted(frame, holdout_months=0, **treatment):
    read = prepayment.read_age_speeds(Table.from_frame(frame, "history"))
    return prepayment.fit_age_curves(read, holdout_months, prepayment.Treatment(**treatment))


def assert_nested(ranking):
    errors = ranking.set_index("Model")["RMSE in sample"]
    assert [pair for pair in NESTED if errors[pair[1]] > errors[pair[0]] + 1e-10] == []


def test_a_planted_curve_is_recovered_and_predicts_later_months():
    fit = fitted(speeds(), holdout_months=24)
    planted = prepayment.AgeCurve(0, 37, 0.002, 0.0003, 0.5, 0, 0, 2, 0.01, 0)
    assert vars(fit.model) == pytest.approx(vars(planted), abs=1e-10)
    assert fit.ranking["RMSE out of sample"][0] < 1e-10


def test_parameters_come_from_all_months_and_the_ranking_from_earlier_ones():
    frame = speeds(noise=0.01)
    tested, early = fitted(frame, 24), fitted(frame[:96])
    assert tested.curves == fitted(frame).curves
    assert tested.earlier_curves == early.curves != tested.curves
    assert list(tested.ranking["RMSE in sample"]) == list(early.ranking["RMSE in sample"])


@pytest.mark.parametrize("month", [12, 37, 90])
def test_a_planted_break_is_found_through_noise(month):
    age = np.arange(1, 171)
    cpr = 0.08 * np.minimum(age / month, 1) + np.random.default_rng(1).normal(0, 0.002, 170)
    fit = fitted(pd.DataFrame({"Age": age, "CPR": cpr}))
    assert fit.curves["Ramp then flat"].break_month == pytest.approx(month, abs=1)
    assert len(fit.curves) == 4 and "only the four curves" in fit.warnings[0]


def test_the_best_break_and_its_coefficients_agree_with_statsmodels():
    frame = speeds(noise=0.01)
    age, fit = frame["Age"], fitted(frame)

    def regression(month):
        design = np.column_stack([np.minimum(age, month), np.maximum(age - month, 0)])
        return sm.WLS(frame["CPR"], design, frame["Balance"]).fit()

    month = min(range(1, 120), key=lambda month: regression(month).ssr)
    curve = fit.curves["Ramp then line"]
    assert curve.break_month == month
    assert [curve.ramp_slope, curve.later_slope] == pytest.approx(list(regression(month).params))
    error = np.sqrt(regression(month).ssr / frame["Balance"].sum())
    assert fit.ranking.set_index("Model")["RMSE in sample"]["Ramp then line"] == pytest.approx(
        error
    )


@settings(max_examples=20)
@given(st.integers(14, 50), st.integers(0, 99), st.sampled_from([0, 1, 60]), st.booleans())
def test_a_curve_never_fits_worse_than_one_nested_in_it(ages, seed, first_age, falling):
    frame = speeds(ages, seed, 0.03, first_age)
    assert_nested(fitted(frame.assign(CPR=0.4 - frame["CPR"]) if falling else frame).ranking)


def test_the_flat_piece_ignores_the_drivers():
    curve = fitted(speeds(noise=0.01)).curves["Dynamic ramp then flat"]
    later = curve.cpr(curve.break_month + np.array([1, 50]), [0.0, 0.03], [2, 8])
    assert later == pytest.approx([curve.ramp_slope * curve.break_month] * 2)


def test_treatment_cuts_and_caps_but_leaves_held_out_speeds_alone():
    frame = speeds(noise=0.005)
    frame.loc[[70, 95], "CPR"] = 0.6
    rows = fitted(
        frame, 12, last_age_months=100, cap_percentile=0.9, cap_from_age=51
    ).earlier_speeds
    assert rows["use"].value_counts().to_dict() == {"fitted": 88, "cut": 20, "held out": 12}
    assert rows["treated"][70] == pytest.approx(np.percentile(frame["CPR"][50:88], 90))
    assert rows["treated"][95] == 0.6
    assert list(rows["treated"][:50]) == list(frame["CPR"][:50])


def test_simulated_loans_repay_what_was_lent_in_both_ways():
    rows = sample_bank.simulate_term_loans(200)
    loans = rows.groupby("Loan")
    repaid = loans["Scheduled principal"].sum() + loans["Prepaid"].sum()
    assert list(repaid) == pytest.approx(list(loans["Original balance"].first()))
    assert loans["Remaining term"].first().between(180, 240).all()
    months_saved = loans["Remaining term"].last().groupby(loans["Reduces"].first())
    assert months_saved.size().tolist() == [100, 100]
    assert months_saved.max()["instalment"] == 0 < months_saved.median()["term"]
    market = sample_bank.term_loan_rates()["Market rate"].to_numpy()
    assert (rows["Coupon"] - market[rows["Age"]])[rows["Prepaid"] > 0].min() >= 0.01


def test_the_simulators_loans_and_its_pooled_speeds_give_the_same_curves():
    chosen = {"last_age": 150, "holdout_months": 0, "lag_months": 0}
    loans = {"history": sample_bank.simulate_term_loans()}
    loans["market_rates"] = sample_bank.term_loan_rates()
    from_loans = cpr_curves.run(loans, chosen).tables["Ranking"]
    pooled = cpr_curves.run({"history": sample_bank.term_loan_speeds()}, chosen).tables["Ranking"]
    pd.testing.assert_frame_equal(from_loans, pooled, atol=1e-5)
    assert pooled["Break month"][0] == 60  # Where the simulator's chances step up.


def test_in_a_book_of_many_vintages_the_drivers_are_measured_month_by_month():
    """Pools that prepay exactly at a planted speed. At each age the mean season is about 0."""
    planted = prepayment.AgeCurve(0.06, later_slope=0.001, later_incentive=2, later_sine=0.02)
    market, frames = sample_bank.mortgage_rates().set_index("Date")["Mortgage rate"], []
    for made in range(100, 136):
        dates, age = market.index[made : made + 31], np.arange(31)
        cpr = planted.cpr(age, 0.05 - market.shift(3)[dates], dates.month) * (age > 0)
        row = {
            "Loan": made,
            "Date": dates,
            "Balance": np.cumprod((1 - cpr) ** (1 / 12)),
            "Age": age,
        }
        frames.append(pd.DataFrame(row | {"Coupon": 0.05, "Remaining term": 99 - age}))
    loans = Table.from_frame(pd.concat(frames).assign(Repayment="bullet"), "history")
    history = prepayment.LoanHistory(loans, market, vanished="censored")
    curve = prepayment.fit_age_curves(prepayment.age_speeds_of(history), 0).curves["Dynamic line"]
    assert vars(curve) == pytest.approx(vars(planted) | {"lag_months": 3}, rel=0.02, abs=2e-4)


def test_the_parameters_drive_the_cell_function_and_cash_flows():
    cells = to_cells(cpr_curves.run({"history": speeds()}).tables["Parameters"])
    assert udfs.AGE_CURVE_CPR(cells, 47, 0.01, 3) == pytest.approx(0.074 + 0.003 + 0.02 + 0.01)
    with pytest.raises(InputError, match="incentive: found nothing"):
        udfs.AGE_CURVE_CPR(cells, 47)
    curve = prepayment.AgeCurve.from_table(Table.from_cells(cells, "parameters"))
    tape = pd.DataFrame([{"balance": 1, "coupon": 0.05, "remaining_months": 99, "age_months": 46}])
    rates = prepayment.MortgageRates(dt.date(2024, 2, 29), np.array([0.09]), np.array([0.04]))
    assert prepayment.project_cashflows(tape, curve, rates).cpr[1] == pytest.approx(0.107)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"CPR": 0.0}, "column CPR: found no prepayment at all"),
        ({"CPR": 6.0}, "column CPR.*percent"),
        ({"Incentive": 0.01}, "column incentive: has the same value"),
        ({"Incentive": np.arange(120) / 1e4}, "column incentive: is collinear with age"),
        ({"Age": 5}, "1 ages are left"),
    ],
)
def test_unusable_speeds_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        cpr_curves.run({"history": speeds().assign(**change)})


def test_few_loans_an_age_get_a_warning():
    report = cpr_curves.run(
        {"history": sample_bank.mortgage_history(60, 24)}, {"holdout_months": 0}
    )
    assert "a typical age has only" in report.warnings[-1]


def test_real_loans_out_of_time(shared):
    fit = prepayment.fit_age_curves(prepayment.age_speeds_of(dcr_history(shared)), 24)
    assert_nested(fit.ranking)
    errors = fit.ranking.set_index("Model").filter(like="RMSE").round(3)
    assert list(errors.loc["Dynamic ramp then line"]) == [0.072, 0.117]
    assert list(errors.loc["Line"]) == [0.078, 0.122]
    assert list(errors.loc["Constant"]) == [0.093, 0.127]
    assert fit.model.break_month == 1
    assert "would slow down as rates fall" in fit.warnings[-1]
