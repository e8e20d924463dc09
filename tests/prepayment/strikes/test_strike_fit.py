import numpy as np
import pandas as pd
import pytest

from tests.prepayment.real_loans import dcr_history
from udfs.commands.prepayment.strikes.strike_calibrate import strike_calibrate
from xl_behavior import prepayment, sample_bank, tables
from xl_behavior.errors import InputError
from xl_behavior.estimation.strikes import LogNormalStrikes, NormalStrikes, UniformStrikes
from xl_behavior.tables import Table


class InParts(Table):
    def parts(self, columns, by):
        rows = self.read(columns)
        for _, part in rows.groupby(pd.factorize(rows[by])[0] % 3):
            yield part


def history_of(rows, table=Table):
    rates = tables.single_series(Table.from_frame(sample_bank.mortgage_rates(), "rates"), "rate")
    return prepayment.LoanHistory(table.from_frame(rows, "history"), rates)


def assert_planted(fit, values):
    misses = abs(fit.estimates["Estimate"] - values)
    assert (misses < 3 * fit.estimates["Standard error"]).all()
    assert (fit.estimates["Standard error"] < 0.012).all()


@pytest.mark.parametrize(
    ("strikes", "values"),
    [
        (NormalStrikes(0.1, 0.06), [0.1, 0.06]),
        (LogNormalStrikes(0.1, 0.09), [0.1, 0.09]),
        (UniformStrikes(0.03, 0.2), [0.03, 0.2]),
    ],
    ids=lambda value: getattr(value, "family", ""),
)
def test_planted_strikes_and_their_family_are_recovered(strikes, values):
    planted = prepayment.StrikeModel(strikes, 0.05, 12, penalty=0.01, lag_months=3)
    history = history_of(sample_bank.strike_history(2_000, behaviour=planted))
    fit = prepayment.fit_strike_model(history, 0, penalty=0.01, seasoning_months=12)
    assert fit.model.strikes.family == strikes.family
    assert_planted(fit, [*values, 0.05])
    assert fit.warnings == ()


def test_what_loans_met_before_the_history_or_in_a_gap_is_not_new_to_them():
    rows = sample_bank.strike_history(3_000, 150)
    seen = (rows["Date"] > "2019-01-01") & ~rows["Date"].between("2020-09-01", "2020-12-31")
    fit = prepayment.fit_strike_model(history_of(rows[seen]), 0, ["normal"])
    assert_planted(fit, [0.1, 0.06, 0.05])


def test_parts_give_the_same_fit():
    rows = sample_bank.strike_history(200)
    whole, parts = (
        prepayment.fit_strike_model(history_of(rows, table), 0, ["normal"])
        for table in (Table, InParts)
    )
    pd.testing.assert_frame_equal(parts.months, whole.months, rtol=1e-4)


def test_parameters_come_from_all_months_and_the_back_test_from_earlier_ones():
    rows = sample_bank.strike_history(200)
    tested, whole, early = (
        prepayment.fit_strike_model(history_of(given), months, ["normal"])
        for given, months in ((rows, 24), (rows, 0), (rows[rows["Date"] < "2024"], 0))
    )
    assert tested.model == whole.model != tested.earlier_model
    pd.testing.assert_frame_equal(
        tested.earlier_model.to_frame(), early.model.to_frame(), rtol=1e-4
    )
    assert tested.test.held_out.sum() == 24
    assert list(tested.test.errors["RMSE in sample"]) == pytest.approx(
        list(early.test.errors["RMSE in sample"]), rel=1e-4
    )


def test_rates_that_never_fall_cannot_show_strikes():
    rates = sample_bank.mortgage_rates().assign(**{"Mortgage rate": np.linspace(0.07, 0.09, 240)})
    with pytest.raises(InputError, match="no loan's incentive reaches a new high"):
        strike_calibrate.run({"history": sample_bank.strike_history(50), "market_rates": rates})


def test_real_loans_are_not_explained_and_the_report_says_so(shared):
    fit = prepayment.fit_strike_model(dcr_history(shared), 24)
    errors = fit.test.errors.filter(like="RMSE").round(3)
    assert errors.to_numpy().tolist() == [[0.106, 0.078], [0.104, 0.084]]
    assert "ended on its bound" in fit.warnings[-2]
    assert "do not explain this history" in fit.warnings[-1]
