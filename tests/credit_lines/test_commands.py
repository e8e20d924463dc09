import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from tests.credit_lines.reference import reference_files, reference_frames
from udfs.commands.credit_lines.estimation.estimate import rcl_estimate
from udfs.commands.credit_lines.simulation.monte_carlo import rcl_monte_carlo
from udfs.commands.credit_lines.simulation.sensitivity import rcl_sensitivity
from udfs.reports.saving import save_report
from xl_behavior.credit_lines.industries import nearest_covariance
from xl_behavior.errors import InputError

QUICK = {"months": 14, "paths": 200}


@pytest.fixture
def frames(shared):
    return reference_frames(shared)


def by_month(frames, **settings):
    return rcl_monte_carlo.run(frames, QUICK | settings).tables["By month"]


def changed(frame, row, column, value):
    frame = frame.astype({column: object})
    frame.loc[row, column] = value
    return frame


def test_the_report_on_the_reference_files(shared):
    report = rcl_monte_carlo.run(reference_files(shared))
    table = report.tables["By month"].set_index("Month")
    assert table["Exact mean"][12] / 83_370_000 == pytest.approx(0.229478, abs=1e-6)
    assert table["Mean drawn"].to_numpy() == pytest.approx(table["Exact mean"], rel=0.01)
    assert (table["Drawn 95%"] > table["Mean drawn"]).all()
    assert report.figure("Highest share at 99.95%") == table["Share 99.95%"].max() < 0.4
    assert report.tables["Peak over the horizon"].Share.iloc[-1] >= table["Share 99.95%"].max()
    fan = report.sheets[0].charts[0]
    assert (fan.kind, fan.lines) == ("fan", ["Mean drawn", "Exact mean"])
    assert report.tables["By industry"]["Share of the tail"].sum() == pytest.approx(1)
    assert not report.warnings


def test_aimed_paths_reach_the_published_tail_with_a_quarter_of_the_paths(shared):
    report = rcl_monte_carlo.run(reference_files(shared), {"aim_at_tail": "TRUE", "paths": 5000})
    table = report.tables["By month"]
    assert table["Mean drawn"].to_numpy() == pytest.approx(table["Exact mean"], rel=0.03)
    assert 0.36 < report.figure("Highest share at 99.95%") < 0.38
    assert not report.warnings


def test_too_few_paths_are_pointed_out(frames):
    report = rcl_monte_carlo.run(frames, QUICK | {"levels": "95%, 0.99", "rules": "Published"})
    assert report.warnings == [
        "Too few paths for the quantile at 99%: fewer than 10 of 200 lie beyond it. Set paths to "
        "at least 1,000."
    ]
    assert "Exact mean" not in report.tables["By month"]


def test_years_for_months_and_a_monthly_matrix_are_pointed_out(shared, frames):
    frames["book"]["Tenor"] //= 12
    frames["annual_matrix"] = shared / "reference/rcl_monthly_matrix_as_printed.csv"
    tenor, matrix = rcl_monte_carlo.run(frames, QUICK | {"levels": 0.9}).warnings
    assert "longest tenor is 4 months" in tenor
    assert "at least 96.4%" in matrix


@pytest.mark.parametrize(
    ("columns", "opening"),
    [
        ({"Months left": [12, 24, 25]}, "1 of 3 lines have more months left"),
        ({"Months left": 0}, "Every line is due now"),
        ({"Drawn": 4e6}, "400% of the limits is drawn"),
        ({"Drawn": [0, 0.4, 1]}, "No amount drawn is above 1"),
    ],
)
def test_likely_slips_in_a_book_are_pointed_out(frames, columns, opening):
    frames["book"] = frames["book"][:3].assign(Tenor=12, Limit=1e6, **columns)
    (warning,) = rcl_monte_carlo.run(frames, QUICK | {"levels": 0.9}).warnings
    assert warning.startswith(opening)


def test_an_undrawn_amount_stands_in_for_the_drawn_one(frames):
    book = frames["book"].assign(Limit=100)
    expected = by_month(frames | {"book": book.assign(Drawn=70)})
    assert by_month(frames | {"book": book.assign(Undrawn=30)}).equals(expected)
    with pytest.raises(InputError, match="row 2: more is undrawn than the limit"):
        by_month(frames | {"book": book.assign(Undrawn=101)})


def test_currencies_are_not_added_up(frames):
    book = changed(frames["book"].assign(Ccy="EUR"), 1, "Ccy", "eur")
    assert by_month(frames | {"book": changed(book, 2, "Ccy", None)}).equals(by_month(frames))
    with pytest.raises(InputError, match="book, row 2: found JPY beside EUR"):
        by_month(frames | {"book": changed(book, 0, "Ccy", "JPY")})


def test_a_finding_says_that_it_is_stressed_or_by_the_published_rules(frames):
    settings = QUICK | {"downgrade": 1, "rules": "published"}
    sheet = rcl_monte_carlo.run(frames, settings).sheets[0]
    assert sheet.finding.startswith("At 99.95% under stress by the published rules, the")
    assert sheet.notes[0] == "Stressed: every customer 1 grade lower."
    finding = rcl_sensitivity.run(frames, QUICK | {"scales": 0.5}).sheets[0].finding
    assert finding.startswith("At 99.95%, the")
    assert "with usage times 0.5" in finding


def test_a_notched_scale_runs_on_its_own_grades(frames):
    letters = ("AA", "A", "BBB", "BB", "B")
    grades = ["AAA", *(letter + notch for letter in letters for notch in ("+", "", "-")), "CCC"]
    matrix = pd.DataFrame(0.8 * np.eye(17, 18) + 0.2 * np.eye(17, 18, 1), columns=[*grades, "D"])
    behaviour = frames["by_rating"].set_index("Rating").loc[[g.strip("+-") for g in grades]]
    frames |= {
        "annual_matrix": matrix,
        "by_rating": behaviour.set_axis(grades).reset_index(names="Rating"),
    }
    report = rcl_monte_carlo.run(frames, {"paths": 4_000, "levels": 0.9})
    table = report.tables["By month"]
    assert table["Mean drawn"].to_numpy() == pytest.approx(table["Exact mean"], rel=0.015)
    assert "renewed at BB- or better" in report.sheets[0].notes[0]
    assert "terms out at B+ or worse" in report.sheets[0].notes[0]
    assert "4 of the 18 grades" in report.warnings[0]


def test_inputs_as_users_bring_them_give_the_same_figures(frames):
    moodys = {"AAA": "Aaa", "AA": "aa-", "A": "3", "BBB": "Baa1", "BB": "BB+"}
    book = frames["book"].assign(Rating=frames["book"].Rating.map(moodys), Desk="x")[::-1]
    correlation = frames["correlation"].set_index("Industry")
    triangle = correlation.where(np.tri(7, dtype=bool)).mask(np.eye(7, dtype=bool), 1)
    brought = frames | {
        "book": book.rename(columns={"Limit": "COMMITMENT", "Industry": "Sector"}),
        "correlation": triangle.reset_index(),
        "annual_matrix": (frames["annual_matrix"].iloc[:-1, 1:] * 100).to_numpy().tolist(),
        "by_rating": frames["by_rating"].iloc[6::-1],
        "return_table": frames["return_table"][::-1],
    }
    report = rcl_monte_carlo.run(brought, QUICK)
    pd.testing.assert_frame_equal(report.tables["By month"], by_month(frames))
    assert "Took the ratings Baa1 as BBB." in report.tables["Assumed and left out"].Note.to_list()


def test_maturity_dates_count_from_as_of(frames):
    book = frames["book"]
    dated = frames | {"book": book.assign(**{"Maturity date": "2026-05-15"})}
    with pytest.raises(InputError, match="as_of"):
        by_month(dated)
    expected = by_month(frames | {"book": book.assign(**{"Months left": 5})})
    assert by_month(dated, as_of="2025-12-31").equals(expected)


def test_a_loan_drawn_last_month_has_the_hazard_of_a_first_month(frames):
    line = frames["book"][:1].assign(Limit=1, Drawn=1, **{"Months left": 3, "Months drawn": 1})
    assert by_month(frames | {"book": line})["Exact mean"][0] == pytest.approx(1 - 0.3292, abs=1e-4)


@pytest.mark.parametrize(
    ("role", "row", "column", "value", "message"),
    [
        ("book", 4, "Rating", "ZZ", "book, row 6: found the rating 'ZZ'"),
        ("book", 4, "Rating", "B", "row 6: the customer C003 has another rating in row 4"),
        ("book", 4, "Industry", "Whaling", "row 6: found the industry 'Whaling'"),
        ("book", 4, "Line", "L001", "row 6: the line L001 came before"),
        ("book", 4, "Limit", -5, "row 6, column Limit"),
        ("book", 4, "Tenor", 10.5, "whole number"),
        ("correlation", 0, "Energy", 0.5, "Consumer Goods with Energy differs"),
        ("correlation", 1, "Energy", 1, "Energy with Energy is not from 0 to below 1"),
        ("correlation", 3, "Materials", 0.1, "not positive semi-definite.*repair_correlation"),
        ("by_rating", 2, "Usage", None, "by_rating, row 4: found a blank"),
        ("by_rating", 2, "Rating", "AA+", "row 4: the grade AA came before"),
        ("by_rating", 2, "Rating group", 9, "no rows for the group 9"),
        ("return_table", 2, "Cumulative probability", 0.1, "row 4: the probability falls"),
        ("return_table", 2, "Return bucket", 3, "row 4: the return bucket is above"),
        ("return_table", 2, "Rating group", 7, "group 1, start bucket 2 and return bucket 1"),
    ],
)
def test_bad_cells_are_refused_at_their_place(frames, role, row, column, value, message):
    with pytest.raises(InputError, match=message):
        by_month(frames | {role: changed(frames[role], row, column, value)})


def test_a_matrix_from_worst_to_best_is_refused(frames):
    backwards = frames["annual_matrix"].set_index("From").iloc[::-1, ::-1].reset_index()
    with pytest.raises(InputError, match="from best to worst"):
        by_month(frames | {"annual_matrix": backwards})


def test_an_impossible_correlation_is_repaired_on_request(frames):
    frames["correlation"] = changed(frames["correlation"], 3, "Materials", 0.1)
    report = rcl_monte_carlo.run(frames, QUICK | {"repair_correlation": True})
    assert report.tables["Assumed and left out"].Note.str.contains("nearest positive").any()


def test_nearest_covariance_agrees_with_a_general_optimiser():
    wanted = 0.8 * np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])

    def covariance(loadings):
        rows = loadings.reshape(3, 3) / np.linalg.norm(loadings.reshape(3, 3), axis=1)[:, None]
        return 0.8 * rows @ rows.T

    found = optimize.minimize(lambda x: np.sum((covariance(x) - wanted) ** 2), np.eye(3).ravel())
    assert nearest_covariance(wanted) == pytest.approx(covariance(found.x), abs=1e-4)


def test_a_book_that_is_cancelled_in_full_has_a_share_of_zero(frames):
    book = frames["book"].assign(Rating="D", Tenor=3, Limit=0.1)
    table = by_month(frames | {"book": book}, paths=1)
    assert (table.Committed.iloc[-1], table["Share 95%"].max()) == (0, 0)


def test_sensitivity_has_nine_scales_of_each_input(frames):
    peaks = rcl_sensitivity.run(frames, QUICK).tables["Sensitivity"].set_index(["Input", "Scale"])
    assert len(peaks) == 18
    assert peaks.Change["Usage", 1.4] == pytest.approx(0.4)
    assert peaks["Mean drawn"]["Draw probability"].diff().min() > 0


def test_estimates_feed_the_simulation_from_their_workbook(frames, tmp_path):
    report, path = rcl_estimate.run_example(), tmp_path / "estimates.xlsx"
    save_report(report, path)
    titles = {"annual_matrix": "Annual matrix", "by_rating": "By rating"}
    titles["return_table"] = "Return table"
    from_sheets = by_month(frames | {role: f"{path}#{title}" for role, title in titles.items()})
    direct = by_month(frames | {role: report.tables[title] for role, title in titles.items()})
    pd.testing.assert_frame_equal(from_sheets, direct)


def test_sovereign_matrix_runs_a_simulation_and_says_what_was_dropped(shared, frames):
    report = rcl_estimate.run({"rating_actions": shared / "data/ratings/sovereign_actions.csv"})
    assert report.tables["Left out of the rating actions"].Count.sum() == 53
    table = by_month(frames | {"annual_matrix": report.tables["Annual matrix"]})
    assert table["Exact mean"][0] == pytest.approx(by_month(frames)["Exact mean"][0], rel=0.01)


def test_estimating_needs_an_input():
    with pytest.raises(InputError, match="history: this input is missing"):
        rcl_estimate.run({})
