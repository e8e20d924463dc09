import numpy as np
import pandas as pd
import pytest

import udfs
from tests.prepayment.real_loans import DCR_COLUMNS, DCR_SETTINGS, dcr_inputs
from udfs.commands.prepayment.history.prepayment_history import prepayment_history
from xl_behavior import prepayment, sample_bank
from xl_behavior.errors import InputError
from xl_behavior.tables import Table

MONTH_ENDS = pd.date_range("2023-12-31", periods=40, freq="ME")
MARKET = sample_bank.mortgage_rates()


def loan(name, balances, **columns):
    """A loan that repays 10 a month by contract."""
    months = np.arange(len(balances))
    return pd.DataFrame(
        {
            "Loan": name,
            "Date": MONTH_ENDS[months],
            "Balance": balances,
            "Coupon": 0.05,
            "Age": months + 5,
            "Remaining term": 100 - months,
            "Scheduled principal": 10.0,
            **columns,
        }
    )


def projected(cpr, months=24):
    rows = udfs.LOAN_CASHFLOWS(1e5, 0.05, 100, cpr)[1 : months + 2]
    return loan("A", [row[1] for row in rows]).drop(columns="Scheduled principal")


def run(*loans, market=None, **settings):
    inputs = {"history": pd.concat(loans, ignore_index=True), "market_rates": market}
    return prepayment_history.run(inputs, settings)


def test_speeds_of_a_small_ledger():
    report = run(
        loan("partial", [1000, 990, 880, 870], Default=0),
        loan("payoff", [510, 500, 490, 0], Default=0),
        loan("default", [210, 0], Default=[0, 1]),
        loan("matures", [20, 10, 0], Default=0, **{"Remaining term": [2, 1, 0]}),
    )
    months = report.tables["By month"]
    assert months["Exposure"].tolist() == [990 + 500 + 200 + 10, 980 + 490, 870 + 480]
    assert months["Prepaid"].tolist() == [0, 100, 480]
    assert months["Defaulted"].tolist() == [200, 0, 0]
    assert months["SMM"].tolist() == pytest.approx([0, 100 / 1470, 480 / 1350])
    assert (report.figure("Payoffs"), report.figure("Of which partial")) == (1, 100)
    assert not report.warnings


def test_a_projected_speed_comes_back_from_months_quarters_and_dates():
    monthly = projected(0.12)
    dated = monthly.drop(columns=["Age", "Remaining term"]).assign(
        Origination="2023-07-15", Maturity="2032-04-15"
    )
    numbered = monthly[::3].assign(Date=range(9))
    for report in (
        run(monthly),
        run(dated.sample(frac=1, random_state=0)),
        run(monthly[::3]),
        run(numbered, first_period="2024-01-01", period_months=3),
    ):
        months = report.tables["By month"]
        assert months["CPR"].tolist() == pytest.approx([0.12] * len(months))
        assert (months["Month"].iloc[-1], months["Age"].iloc[-1]) == (MONTH_ENDS[24], 29)
        assert report.figure("CPR in the last 12 months") == pytest.approx(0.12)


def test_the_instalment_gives_the_schedule_when_prepayments_shorten_the_term():
    rows = udfs.LOAN_CASHFLOWS(1e5, 0.05, 100, 0.12, "level", "term")[1:26]
    history = loan("A", [row[1] for row in rows], Instalment=rows[0][2] + rows[0][3])
    report = run(history.drop(columns="Scheduled principal"))
    assert report.tables["By month"]["CPR"].tolist() == pytest.approx([0.12] * 24)


def test_payoff_rows_with_a_balance_mark_opening_balances():
    report = run(loan("A", [1000, 890, 880], Payoff=[0, 0, 1]), loan("B", [510], Payoff=1))
    assert report.tables["By month"]["Prepaid"].tolist() == [100 + 500, 0, 870]
    repaid = loan("C", [510, 0], Payoff=[0, 1], Default=0)
    lost = loan("D", [310, 0], Payoff=0, Default=[0, 1])
    first = run(repaid, lost, balances="opening").tables["By month"].iloc[0]
    assert (first["Prepaid"], first["Defaulted"]) == (500, 300)


def test_loans_that_vanish_are_prepaid_only_if_no_payoff_is_shown():
    stays, leaves = loan("A", [1000, 990, 980]), loan("B", [500, 490])
    silent = run(stays, leaves)
    assert silent.figure("Prepaid") == 480
    assert "1 loans leave" in silent.warnings[0]
    assert run(stays, leaves, vanished="censored").figure("Prepaid") == 0
    assert run(stays, leaves, loan("C", [110, 0])).figure("Prepaid") == 100


def test_gaps_and_repeats_are_counted_and_are_no_prepayment():
    history = projected(0.12)
    report = run(history.drop([5, 6, 15]), history.loc[[2, 3, 9]])
    assert "3 repeated rows" in report.warnings[0]
    assert "2 gaps in 1 loans" in report.warnings[1]
    assert report.tables["By month"]["CPR"].tolist() == pytest.approx([0.12] * 19)


def test_the_incentive_uses_the_lagged_rate():
    market = pd.DataFrame({"Date": MONTH_ENDS, "Rate": 6.0 - 0.25 * (np.arange(40) // 12)})
    report = run(projected(0.12), market=market, incentive_band=0.0025)
    table = report.tables["By incentive"]
    assert table["Incentive from"].tolist() == [-0.01, -0.0075]
    assert table["Loan periods"].tolist() == [12, 10]
    assert "no rate for 2 loan periods" in report.warnings[0]


def test_warnings_on_a_still_rate_a_wrong_schedule_and_no_prepayment():
    assert "never moves" in run(projected(0.1).assign(**{"Market rate": 0.04})).warnings[0]
    flat = run(projected(0).assign(Balance=1e5))
    assert "interest only" in flat.warnings[0]
    assert "no prepayment at all" in flat.warnings[1]


def test_every_grouping_has_the_same_totals_in_one_part_or_several(monkeypatch):
    whole = prepayment_history.run_example()

    def parts(table, columns, by):
        rows = table.read(columns).sample(frac=1, random_state=1)
        yield from (part for _, part in rows.groupby(rows[by].str[-1].astype(int) % 3))

    monkeypatch.setattr(Table, "parts", parts)
    split = prepayment_history.run_example()
    for title in ("By month", "By age", "By vintage", "By incentive"):
        pd.testing.assert_frame_equal(split.tables[title], whole.tables[title])
        assert whole.tables[title]["Prepaid"].sum() == pytest.approx(whole.figure("Prepaid"))
    assert whole.figure("Payoffs") == sample_bank.mortgage_history()["Payoff"].sum()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h: h.assign(Coupon=[0.05] * 5 + [5.0] * 20), "row 2, column Coupon.*mixed units"),
        (lambda h: h.assign(Coupon=0.0005), "column Coupon.*mixed units"),
        (lambda h: h.drop(columns="Age"), "no column age or origination"),
        (lambda h: h.assign(Date=range(25)), "first_period"),
        (lambda h: h.assign(Loan=range(25)), "one date for each loan"),
        (lambda h: h.assign(Ccy=["usd"] * 24 + ["JPY"]), "column Ccy: found JPY, USD"),
        (lambda h: h.rename(columns={"Age": "Age (years)"}), "read as months"),
        (lambda h: h.assign(Repayment="odd"), "row 2, column repayment"),
        (lambda h: h.assign(Date=h["Date"] + pd.DateOffset(years=9)), "no rate for the history"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        run(change(projected(0.1)), market=MARKET)


def test_a_remaining_term_that_never_falls_gets_a_warning():
    assert run(projected(0.1).assign(Currency=["usd"] * 24 + ["USD"])).warnings == []
    report = run(projected(0.1).assign(**{"Remaining term": 100}))
    assert "remaining term does not fall in 24 periods" in report.warnings[0]


def test_quarterly_market_rates_serve_a_quarterly_history():
    quarterly = MARKET[2::3]
    months = run(projected(0.1)[::3], market=quarterly).tables["By month"]
    assert list(months["Market rate"]) == pytest.approx(list(quarterly.iloc[-8:, 1]))


def test_unusual_coupons_can_be_confirmed():
    report = run(projected(0.1).assign(Coupon=0.0005), market=MARKET, unit="coupon:decimal")
    assert report.tables["By month"]["Coupon"].iloc[0] == pytest.approx(0.0005)


def test_no_prepayment_is_refused_for_a_fit():
    history = prepayment.LoanHistory(
        Table.from_frame(projected(0), "history"), MARKET.set_index("Date").iloc[:, 0]
    )
    with pytest.raises(InputError, match="column Balance: found no prepayment at all"):
        prepayment.fit_ots(history)


def test_real_loans(shared):
    report = prepayment_history.run(dcr_inputs(shared), DCR_SETTINGS)
    assert "38 repeated rows" in report.warnings[0]
    assert "117 gaps in 112 loans" in report.warnings[1]
    assert not any("never moves" in warning for warning in report.warnings)
    raw = pd.read_csv(dcr_inputs(shared)["history"]).drop_duplicates()
    assert raw["payoff_time"].sum() == 2625
    repaid = raw.query("payoff_time == 1 or balance_time == 0")
    assert report.figure("Payoffs") == repaid["id"].nunique() == 2628
    assert report.figure("CPR over the whole history") == pytest.approx(0.164, abs=5e-4)
    months = report.tables["By month"]["Month"].astype(str)
    assert (months.iloc[0], months.iloc[-1]) == ("2000-06-30", "2015-03-31")


def test_the_real_loans_own_rate_draws_a_warning(shared):
    settings = {**DCR_SETTINGS, "history.columns": f"{DCR_COLUMNS},market_rate:rate_time"}
    report = prepayment_history.run({"history": dcr_inputs(shared)["history"]}, settings)
    assert any("never moves within 4,594 of 4,600" in warning for warning in report.warnings)
