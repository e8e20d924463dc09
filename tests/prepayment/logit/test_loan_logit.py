import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

from tests.prepayment.real_loans import DCR_SETTINGS, dcr_inputs
from udfs.commands.prepayment.logit.loan_logit import loan_logit
from udfs.results import to_cells
from xl_behavior import prepayment
from xl_behavior.errors import InputError
from xl_behavior.estimation.logit import Logit
from xl_behavior.tables import Table, files, large_table

DATES = pd.date_range("2019-10-31", periods=28, freq="ME")
RATES = pd.DataFrame({"Date": DATES, "Rate": 0.04 + 0.01 * np.sin(np.arange(28) / 3)})
MACRO = pd.DataFrame({"Date": DATES, "Jobless": 5 + np.cos(np.arange(28))})
TERMS = ["Incentive", "Score", "Region: south", "Earlier partial", "Jobless"]
FULL = [-4.0, 60.0, 0.5, 0.6, 0.0, 0.0]
PARTIAL = [-1.0, 20.0, 0.0, -0.4, 1.0, -0.4]
DRIVERS = {"drivers": "incentive, score, region, earlier partial"}


@cache
def planted(loans=1_200):
    """Interest-only loans, each row beside the true values of its drivers and its outcomes."""
    random = np.random.default_rng(2)
    coupon, score = random.uniform(0.03, 0.06, loans), random.normal(size=loans)
    south, balance = random.random(loans) < 0.3, random.uniform(1e5, 3e5, loans)
    earlier, months = np.zeros(loans, bool), []
    for age in range(25):
        jobless = np.full(loans, MACRO["Jobless"][age + 2])
        values = [coupon - RATES["Rate"][age], score, south * 1.0, earlier * 1.0, jobless]
        design = np.column_stack([np.ones(loans), *values])
        draw, chance = random.random(loans), special.expit(design @ FULL)
        full = (draw < chance) & (age > 0)
        partial = ~full & (draw < chance + special.expit(design @ PARTIAL)) & (age > 0)
        closing = balance * ~full * (1 - 0.1 * partial)
        row = {"Loan": np.arange(loans), "Date": DATES[age + 3], "Balance": closing, "Age": age}
        row |= {"Coupon": coupon, "Remaining term": 120 - age, "Repayment": "bullet"}
        row |= {"Region": np.where(south, "south", "north"), "was_full": full, "was_part": partial}
        row |= {"was_open": balance, **dict(zip(TERMS, values, strict=True))}
        months.append(pd.DataFrame(row)[balance > 0])
        balance, earlier = closing, earlier | partial
    return pd.concat(months, ignore_index=True)


def run(history, holdout_months=0, **settings):
    known = history.drop(columns=[t for t in TERMS if t != "Score"])
    inputs = {"history": known, "market_rates": RATES, "macro": MACRO}
    return loan_logit.run(inputs, settings | {"holdout_months": holdout_months})


@cache
def report():
    return run(planted(), **DRIVERS, holdout_months=6)


@pytest.mark.parametrize(
    ("name", "flag", "truth"), [("Full", "was_full", FULL), ("Partial", "was_part", PARTIAL)]
)
def test_agrees_with_statsmodels_and_finds_planted_coefficients(name, flag, truth):
    rows = planted().query("Age > 0")
    other = sm.Logit(rows[flag] * 1.0, sm.add_constant(rows[TERMS])).fit(disp=False)
    table = report().tables[f"{name}: coefficients"]
    assert list(table["Term"]) == ["Constant", *TERMS]
    assert list(table["Estimate"]) == pytest.approx(list(other.params), abs=1e-7)
    assert list(table["Wald"]) == pytest.approx(list(other.tvalues**2), rel=1e-4)
    assert list(table["p-value"]) == pytest.approx(list(other.pvalues), abs=1e-5)
    odds = np.exp(other.conf_int().loc["Incentive"] / 100)
    assert list(table.loc[1, ["Lower", "Upper"]]) == pytest.approx(list(odds), rel=1e-5)
    figures = report().tables[f"{name}: fit"].set_index("Figure")["Value"]
    assert figures["Deviance"] == pytest.approx(-2 * other.llf)
    assert figures["Likelihood ratio"] == pytest.approx(other.llr, rel=1e-6)
    assert (abs(table["Estimate"] - truth) < 3 * table["Standard error"]).all()


def test_the_pools_speed_weights_by_exposure_and_matches_partial_amounts():
    rows = planted().query("Age > 0")
    design, table = sm.add_constant(rows[TERMS]).to_numpy(), report().tables
    full, partial = (
        special.expit(design @ table[f"{name}: coefficients"]["Estimate"].to_numpy())
        for name in ("Full", "Partial")
    )
    exposure = rows["was_open"]
    size = (0.1 * exposure * rows["was_part"]).sum() / (exposure * partial).sum()
    assert report().figure("Partial size") == pytest.approx(size)
    smm = (exposure * (full + size * partial)).groupby(rows["Age"]).sum()
    smm /= exposure.groupby(rows["Age"]).sum()
    assert list(table["Speeds by month"]["Predicted SMM"]) == pytest.approx(list(smm))


def test_the_back_test_is_a_fit_that_has_not_seen_the_held_out_months():
    rows = planted().query("Age > 0")
    design, earlier, exposure = sm.add_constant(rows[TERMS]), rows["Age"] <= 18, rows["was_open"]
    full, partial = (
        sm.Logit(rows[flag][earlier] * 1.0, design[earlier]).fit(disp=False).predict(design)
        for flag in ("was_full", "was_part")
    )
    size = (0.1 * exposure * rows["was_part"])[earlier].sum() / (exposure * partial)[earlier].sum()
    smm = (exposure * (full + size * partial)).groupby(rows["Age"]).sum()
    smm /= exposure.groupby(rows["Age"]).sum()
    months, tested = (report().tables[t] for t in ("Back-test by month", "Full: classification"))
    assert list(months["Fitted on earlier"]) == pytest.approx(list(1 - (1 - smm) ** 12))
    assert (months["Held out"] == "yes").sum() == 6
    assert tested["Expected"][1] == pytest.approx(full[~earlier].sum())


def test_a_refusal_of_the_second_fit_alone_says_so():
    with pytest.raises(InputError, match=r"Before the held-out months: .* lower holdout_months"):
        run(planted(150), drivers="incentive", holdout_months=24)


def test_macro_rows_after_the_history_are_not_held_in_projections():
    later = pd.concat([MACRO, pd.DataFrame({"Date": [pd.Timestamp("2022-02-28")], "Jobless": 99})])
    inputs = {"history": planted(150).drop(columns="Jobless"), "macro": later}
    table = loan_logit.run(inputs, {"holdout_months": 0}).tables["Parameters"].set_index("Term")
    assert table["Value"]["Jobless"] == pytest.approx(MACRO["Jobless"].iloc[-1])


def test_the_parameter_table_projects_the_fitted_chances():
    cells = to_cells(report().tables["Parameters"])
    model = prepayment.LoanLogit.from_table(Table.from_cells(cells, "parameters"))
    assert to_cells(model.to_frame()) == cells
    loans = {"Balance": 1, "Coupon": 0.05, "Remaining term": 99, "Score": 2, "Region": "south"}

    def first_cpr(**changes):
        table = Table.from_frame(pd.DataFrame([loans | changes]), "loans")
        tape = prepayment.read_tape(table, extra=model.tape_columns)
        rates = prepayment.MortgageRates(dt.date(2022, 1, 31), np.array([0.09]), np.array([0.04]))
        return prepayment.project_cashflows(tape, model, rates).cpr[1]

    values = [1, 0.01, 2, 1, 0, MACRO["Jobless"].iloc[-1]]
    full, partial = (
        special.expit(report().tables[f"{name}: coefficients"]["Estimate"] @ values)
        for name in ("Full", "Partial")
    )
    assert first_cpr() == pytest.approx(1 - (1 - full - model.partial_size * partial) ** 12)
    with pytest.raises(InputError, match="column Region: found west"):
        first_cpr(Region="west")


def test_a_projection_follows_the_share_that_has_prepaid_before():
    def logit(first, again):
        odds = special.logit([first, again])
        return Logit(pd.Series({"Constant": odds[0], "Earlier partial": odds[1] - odds[0]}))

    drivers = (prepayment.Driver("Earlier partial"),)
    model = prepayment.LoanLogit(drivers, {"full": logit(0.02, 0.3), "partial": logit(0.1, 0.2)})
    tape = pd.DataFrame([{"balance": 1, "coupon": 0, "remaining_months": 9, "repayment": "bullet"}])
    chain = np.array([[0.88, 0.1], [0, 0.7]])
    left = [np.linalg.matrix_power(chain, month)[0].sum() for month in range(1, 9)]
    assert list(prepayment.project_cashflows(tape, model).frame["closing"][:8]) == pytest.approx(
        left
    )


def test_a_quarters_chance_becomes_a_monthly_speed():
    model = prepayment.LoanLogit((), {"full": Logit(pd.Series({"Constant": 0.0}))}, period_months=3)
    tape = pd.DataFrame([{"balance": 1, "coupon": 0, "remaining_months": 9, "repayment": "bullet"}])
    assert prepayment.project_cashflows(tape, model).frame["closing"][3] == pytest.approx(0.5)


def test_a_file_in_parts_gives_the_same_model(tmp_path, monkeypatch):
    rows = planted(150).drop(columns=[t for t in TERMS if t != "Score"])
    rows.sample(frac=1, random_state=0).to_csv(tmp_path / "loans.csv", index=False)
    inputs = {"history": tmp_path / "loans.csv", "market_rates": RATES}
    whole = loan_logit.run(inputs, {"drivers": "usual, region"})
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(large_table, "PART_ROWS", 1000)
    parts = loan_logit.run(inputs, {"drivers": "usual, region"})
    for title in ("Parameters", "Speeds by month", "Full: classification"):
        pd.testing.assert_frame_equal(parts.tables[title], whole.tables[title])
    assert "the others: Time left." in " ".join(whole.tables["Assumed and left out"]["Note"])


def test_defaults_and_maturities_are_not_prepayments():
    rows = planted(150).assign(Default=lambda rows: rows["was_full"] & (rows["Loan"] % 3 == 0))
    ends = rows["was_full"].groupby(rows["Loan"]).transform("any") & (rows["Loan"] % 3 == 1)
    rows.loc[ends, "Remaining term"] = rows.groupby("Loan")["Age"].transform("max") - rows["Age"]
    found = run(rows, drivers="incentive").figure("Full prepayments")
    assert found == (rows["was_full"] & (rows["Loan"] % 3 == 2)).sum()


@pytest.mark.parametrize(
    ("change", "drivers", "message"),
    [
        ({"Leak": lambda r: r["was_full"] * 2.0}, "leak", "column Leak: complete separation"),
        (
            {"Region": lambda r: r["Region"].mask((r["Age"] == 2) & ~r["was_full"], "isle")},
            "region",
            "column Region: isle: partial separation.*fewest_events",
        ),
        ({}, "age, time left", "column Time left: is collinear with Age"),
        ({"Balance": 1e5}, "usual", "column Balance: found no prepayment at all"),
        (
            {"Coupon": lambda r: r["Coupon"] * 100 ** (r["Loan"] % 2)},
            "usual",
            "Coupon.*mixed units",
        ),
        ({"Score": lambda r: r["Score"].astype(object).mask(r.index == 7, "x1")}, "score", "row 9"),
        ({"Name": lambda r: "n" + r["Loan"].astype(str)}, "name", "Name: found over 100 categ"),
        ({}, "height", "found no driver height"),
    ],
)
def test_bad_input_is_refused_by_name(change, drivers, message):
    with pytest.raises(InputError, match=message):
        run(planted(150).assign(**change), drivers=drivers, vanished="censored")


def test_rare_categories_merge_and_blanks_and_new_categories_are_counted():
    rows = planted(150).assign(Zone=lambda rows: rows["Loan"] % 2)
    rows.loc[(rows["Age"] == 2) & ~rows["was_full"], "Zone"] = 7
    rows.loc[rows["Age"] == 24, "Zone"] = 9
    rows.loc[rows.index[rows["Age"] == 1][:4], "Score"] = np.nan
    found = run(rows, 12, drivers="score", categories="Zone", fewest_events=1)
    zones = found.tables["Parameters"].dropna(subset="Category").set_index("Category")["Full"]
    assert list(zones.index) == ["0", "1", "7", "9"] and zones["7"] == 0 and zones.any()
    assert "left out 4 loan periods" in found.warnings[0]
    assert f"Zone: {(rows['Age'] == 24).sum()} held-out periods" in found.warnings[1]


def test_a_column_that_the_history_reads_can_be_a_driver_too():
    rows = planted(150).assign(**{"Original balance": lambda rows: 3e5 + rows["Loan"]})
    rows["Copy"] = rows["Original balance"]
    own, copy = (
        run(rows, drivers=name).tables["Parameters"] for name in ("original balance", "copy")
    )
    assert list(own["Full"].dropna()) == list(copy["Full"].dropna())


@pytest.mark.parametrize("step", [3, 12])
def test_a_quarterly_or_yearly_macro_series_holds_until_its_next_value(step):
    inputs = {"history": planted(150).drop(columns="Jobless"), "market_rates": RATES}
    held = MACRO.assign(Jobless=MACRO["Jobless"][::step].reindex(MACRO.index).ffill())
    quarterly, monthly = (
        loan_logit.run(inputs | {"macro": m}, {"holdout_months": 0}) for m in (MACRO[::step], held)
    )
    pd.testing.assert_frame_equal(quarterly.tables["Parameters"], monthly.tables["Parameters"])


def test_an_incentive_with_the_wrong_sign_gets_a_warning():
    found = run(
        planted(150).assign(Coupon=lambda rows: 0.24 - 3.9 * rows["Coupon"]), drivers="incentive"
    )
    assert "would slow down as rates fall" in found.warnings[0]
    assert report().warnings == []


def test_without_partial_prepayments_only_the_other_model_is_fitted():
    rows = planted(150).assign(Balance=lambda rows: 1e5 * ~rows["was_full"])
    found = run(rows)
    assert "Partial: coefficients" not in found.tables
    assert any("no partial prepayment" in warning for warning in found.warnings)


def test_real_loans_out_of_time(shared):
    chosen = {"holdout_months": 24, "drivers": "usual, LTV_time, FICO_orig_time, uer_time"}
    found = loan_logit.run(dcr_inputs(shared), DCR_SETTINGS | chosen)
    errors = found.tables["Back-test"].filter(like="RMSE").round(3)
    assert errors.to_numpy().tolist() == [[0.045, 0.042], [0.104, 0.084]]
    assert list(found.tables["Full: classification"]["AUC"].round(2)) == [0.70, 0.57]
    assert list(found.tables["Partial: classification"]["AUC"].round(2)) == [0.82, 0.76]
    assert list(found.tables["Full: classification"].loc[1, ["Events", "Expected"]].map(round)) == [
        134,
        159,
    ]
    warnings = " ".join(found.warnings)
    assert "38 repeated rows" in warnings and "in 112 loans" in warnings
    assert "left out 25 loan periods" in warnings
