from functools import cache

import numpy as np
import pandas as pd
import pytest

import udfs
from tests.term_deposits.histories import as_frame, deposit, month_ends, sample, snapshots
from udfs.commands.term_deposits.study import term_deposits as command
from udfs.reports.saving import save_report
from xl_behavior import sample_bank
from xl_behavior.errors import InputError
from xl_behavior.sample_bank.term_deposits import SLOPES
from xl_behavior.tables import files, large_table, read_table
from xl_behavior.term_deposits import OUTCOMES

SHARES = list(OUTCOMES)
SCENARIO = sample_bank.term_deposit_scenario()


def run(rows=None, settings=None, **inputs):
    return command.run(
        {"snapshots": sample().snapshots if rows is None else rows, **inputs}, settings
    )


@cache
def full_report():
    return run(macro=sample().macro, scenario=SCENARIO)


def results(report):
    record = ("Inputs read", "Assumed and left out", "Settings used")
    return {title: frame for title, frame in report.tables.items() if title not in record}


def assert_same_results(one, other):
    assert results(one).keys() == results(other).keys()
    for title, frame in results(one).items():
        pd.testing.assert_frame_equal(frame, other.tables[title], check_exact=True, obj=title)


def test_shares_sum_to_one_and_the_profile_to_the_balance():
    tables, rows = full_report().tables, sample().snapshots
    with_shares = [
        frame for title, frame in tables.items() if "Rollover" in frame and "Effect" not in title
    ]
    assert len(with_shares) == 7
    for frame in with_shares:
        np.testing.assert_allclose(frame[SHARES].sum(axis=1), 1)
    np.testing.assert_allclose(tables["Tenor to tenor"].iloc[:, 1:].sum(axis=1), 1)
    today = rows["Current Balance"][rows["Observation Date"] == "2025-12-31"].sum()
    np.testing.assert_allclose(
        tables["Maturity profile"][["Contractual", "Behavioural"]].sum(), today
    )


def test_the_report_counts_what_it_left_out():
    complete = sample().deposits["complete"]
    assert full_report().figure("Deposits used") == complete.sum()
    assert full_report().figure("Deposits left out") == (~complete).sum()


def test_the_order_of_rows_changes_nothing():
    shuffled = sample().snapshots.sample(frac=1, random_state=0)
    assert_same_results(full_report(), run(shuffled, macro=sample().macro[::-1], scenario=SCENARIO))


def test_a_file_in_several_parts_gives_the_same_report(tmp_path, monkeypatch):
    rows = sample_bank.term_deposit_snapshots()
    rows.to_csv(tmp_path / "snapshots.csv", index=False)
    monkeypatch.setattr(files, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(files, "_HEAD_BYTES", 5000)
    monkeypatch.setattr(large_table, "PART_ROWS", 1500)
    table = read_table(tmp_path / "snapshots.csv", "snapshots")
    assert isinstance(table, large_table.LargeTable)
    assert_same_results(run(rows), run(table))


def test_the_saved_tables_feed_the_cell_functions(tmp_path):
    report, path = full_report(), tmp_path / "report.xlsx"
    save_report(report, path)

    def saved(title):
        return read_table(f"{path}#{title}", "table")

    shares = udfs.ROLLOVER_RATES(saved("Outcome totals"))
    life = udfs.TERM_DEPOSIT_LIFE(
        sample().snapshots, shares, "2025-12-31", 120, saved("Tenor to tenor")
    )
    assert life == pytest.approx(report.figure("Behavioural life in years"))
    # December's deposits see November's values.
    values = [["Term", "Value"], *SCENARIO.iloc[-2, 1:].items()]
    predicted = as_frame(udfs.ROLLOVER_SCENARIO(saved("Driver coefficients"), values))
    np.testing.assert_allclose(
        predicted[SHARES], report.tables["Shares at the scenario's end"][SHARES]
    )


def test_contractual_products_stay_out_of_the_shares_and_keep_their_dates():
    rows = sample().snapshots
    by_product = run(settings={"contractual": "structured"})
    assert_same_results(by_product, run(rows.assign(Contractual=rows["Product"] == "Structured")))
    truth = sample().deposits.query("complete and product == 'Standard'")
    assert by_product.figure("Rollover") == pytest.approx(
        truth["rolled"].sum() / truth["principal"].sum()
    )
    today = rows[rows["Observation Date"] == "2025-12-31"]
    every = run(rows.assign(Contractual=rows["Account Number"].isin(today["Account Number"])))
    profile = every.tables["Maturity profile"]
    np.testing.assert_allclose(profile["Behavioural"], profile["Contractual"])


def test_currencies_are_never_added_up():
    euros = sample(chains=60, seed=3).snapshots.assign(Currency="EUR")
    both = pd.concat([sample().snapshots, euros])
    with pytest.raises(InputError, match=r"snapshots, rows \d+, .*found EUR beside USD"):
        run(both)
    assert_same_results(run(both, {"currency": "eur"}), run(euros))
    report = run(both, {"by": "Currency"})
    assert list(report.tables["Shares by segment"]["Currency"].unique()) == ["EUR", "USD"]
    assert report.figure("Balance") == full_report().figure("Balance")
    assert "All else is for USD only" in report.warnings[0]


def test_snapshots_too_far_apart_get_a_warning():
    rows = sample().snapshots
    report = run(month_ends(rows))
    assert "too far apart to tell early withdrawal from withdrawal" in report.warnings[0]


def test_a_table_of_outcomes_gives_the_shares(shared):
    report = run(shared / "reference/term_deposit_outcomes.csv")
    assert "81.2% rolled over" in report.sheets[0].finding


def test_one_deposit_is_enough_for_a_report(tmp_path):
    rows = snapshots(deposit("A", "2024-01-02", "2024-02-02", 100))
    report = run(rows, macro=sample().macro, scenario=SCENARIO)
    for words in ("No deposit rolled over", "fewer than 30", "No logit was fitted"):
        assert words in " ".join(report.warnings)
    assert save_report(report, tmp_path / "one.xlsx")[0].exists()


def test_a_scenario_in_another_unit_is_noticed():
    percent = SCENARIO.assign(Unemployment=SCENARIO["Unemployment"] * 100)
    assert "Check its unit" in " ".join(run(macro=sample().macro, scenario=percent).warnings)


@pytest.mark.parametrize(
    ("settings", "inputs", "message"),
    [
        ({"contractual": "Flexi"}, {}, "no deposit of Flexi. Choose from Standard, Structured"),
        ({"currency": "JPY"}, {}, "no deposit of JPY. Choose from USD"),
        ({}, {"scenario": SCENARIO}, "macro: drivers and a scenario need this input"),
        ({"drivers": "GDP:3"}, {"macro": SCENARIO}, "found no series GDP"),
        (
            {},
            {"macro": "all", "scenario": SCENARIO.assign(GDP=1.0)},
            "found GDP, which macro lacks",
        ),
        ({}, {"macro": "all", "scenario": SCENARIO.drop(index=4)}, "for 2026-06"),
        ({}, {"macro": "all", "scenario": "all"}, "Give later months"),
    ],
)
def test_bad_settings_and_inputs_are_refused(settings, inputs, message):
    inputs = {role: sample().macro if isinstance(v, str) else v for role, v in inputs.items()}
    with pytest.raises(InputError, match=message):
        run(settings=settings, **inputs)


def test_the_example_finds_the_planted_signs_without_a_warning():
    report = command.run_example()
    slopes = report.tables["Driver coefficients"].query("Term != 'Constant'")
    assert list(np.sign(slopes["Estimate"])) == list(np.sign(SLOPES).unstack())
    assert not report.warnings
    assert "Do not rely" not in report.sheets[5].finding


def test_a_scenario_on_drivers_without_effect_says_so_in_its_finding():
    noise = (
        sample()
        .macro[["Date"]]
        .assign(Noise=np.random.default_rng(0).normal(size=len(sample().macro)))
    )
    report = run(macro=noise, scenario=SCENARIO[["Date"]].assign(Noise=1.0))
    assert "Do not rely on this" in report.sheets[5].finding
