import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, optimize, stats

from udfs.functions.credit_lines import monthly_root_matrix, rating_thresholds, root_matrix_error
from xl_behavior.credit_lines import (
    LETTER_SCALE,
    RatingScale,
    matrix_root,
    read_transition_matrix,
    root_error,
)
from xl_behavior.errors import InputError
from xl_behavior.tables import Table, read_table

SMALL = [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0, 1]]
SWAPPING = [[0.2, 0.8], [0.8, 0.2]]


def numbers(rows):
    return np.array([row[1:] for row in rows[1:]])


def read(rows):
    return read_transition_matrix(Table.from_cells(rows, "annual"))


def from_file(path):
    return read_transition_matrix(read_table(path, "annual")).values


def test_root_of_the_papers_example(shared):
    root = monthly_root_matrix(read_table(shared / "reference/root_example_annual.csv", "annual"))
    printed = pd.read_csv(shared / "reference/root_example_monthly.csv", index_col=0)
    assert root[0] == ["From", *printed.columns]
    assert numbers(root) == pytest.approx(printed.to_numpy(), abs=5e-5)


def test_a_bare_block_gives_a_bare_block():
    root = monthly_root_matrix(SMALL)
    assert root[0] == pytest.approx([0.99051503, 0.00948497, 0], abs=5e-9)
    assert root[2] == [0, 0, 1]


def test_sp_matrix_as_printed(shared):
    annual = read_table(shared / "data/ratings/sp_one_year.csv", "annual")
    root = monthly_root_matrix(annual)
    assert root[4][4] == pytest.approx(0.992184, abs=5e-7)
    assert root[-1] == ["D", 0, 0, 0, 0, 0, 0, 0, 1]
    assert dict(root_matrix_error(annual, root))["Largest error"] < 1.3e-4


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("sp_one_year", (0.000139, 0.000153, 0.000136)),
        ("creditmetrics_1997", (0.000292, 0.000317, 0.000289)),
        ("sp_2000_counts", (0.001003, 0.001107, 0.000997)),
    ],
)
def test_errors_on_agency_matrices_are_those_in_the_docs(shared, name, errors):
    annual = from_file(shared / f"data/ratings/{name}.csv")
    roots = [matrix_root(annual, method=method) for method in ("qom", "generator", "best")]
    found = [root_error(annual, root).frobenius for root in roots]
    assert found == pytest.approx(errors, abs=5e-7)


def test_counts_are_divided_by_their_row_total(shared):
    annual = from_file(shared / "data/ratings/sp_2000_counts.csv")
    assert annual[0, :3] == pytest.approx(np.array([208, 22, 2]) / 232)
    assert annual[-1, -1] == 1


def test_withdrawn_ratings_are_spread_pro_rata():
    rows = [["", "A", "B", "D", "NR"], ["A", 0.80, 0.10, 0.02, 0.08], ["B", 0.1, 0.7, 0.1, 0.1]]
    assert read(rows).values[0] == pytest.approx([0.869565, 0.108696, 0.021739], abs=5e-7)


@pytest.mark.parametrize(
    "rows",
    [
        [[90, 10, 0], [10, 80, 10], [0, 0, 100]],
        [["90%", "10%", "-"], ["10%", "80%", "10%"]],
        [[0.9027, 0.1003, None], [0.1, 0.8, 0.1], [None, None, 1]],
        [[180, 20, 0], [3, 24, 3], [0, 0, 0]],
        [["", "AA", "B", "D"], ["b", 0.1, 0.8, 0.1], ["Aa", 0.9, 0.1, 0], ["Default", 0, 0, 1]],
        [["AA", "B", "D"], *SMALL],
        [["AA", 0.9, 0.1, 0], ["B", 0.1, 0.8, 0.1]],
        [["From", 1, 2, 3], [1, 0.9, 0.1, 0], [2, 0.1, 0.8, 0.1], [3, 0, 0, 1]],
        [["", "AA", "B", "D", "Total"], ["AA", 90, 10, 0, 100], ["B", 10, 80, 10, 100]],
    ],
)
def test_ways_of_printing_one_matrix(rows):
    assert read(rows).values == pytest.approx(np.array(SMALL))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (SWAPPING, 'no real root.*"best"'),
        ([[0.5, 0.5], [0.5, 0.5]], "no real root"),
        ([["", "A", "B", "D"], ["A", 0.8, 0.1, 0.02], ["B", 0.1, 0.8, 0.1]], "row A: .*0.92.*NR"),
        ([[80, 10, 2], [10, 80, 10]], "row 1: sums to 92.*NR"),
        ([[0.9, 0.2, 0], [0.1, 0.7, 0], [0, 0.1, 1]], "transposed"),
        ([[90, 20, 0], [10, 70, 0], [0, 10, 100]], "transposed"),
        ([[1.1, -0.1], [0, 1]], "at least 0"),
        ([[0.9, "#N/A"], [0, 1]], "#N/A"),
        ([[0.7, 0.1, 0.1, 0.1], [0.1, 0.7, 0.1, 0.1]], "2 rows and 4 columns"),
        ([["", "A", "B", "D"], ["A", 0.9, 0.1, 0], ["D", 0, 0, 1]], "row B: found no transitions"),
        ([["", "A", "B"], ["A", 0.9, 0.1], ["A", 0.1, 0.9]], "twice"),
    ],
)
def test_bad_matrices_are_refused(rows, message):
    with pytest.raises(InputError, match=message):
        monthly_root_matrix(rows)


def test_best_reaches_the_known_optimum_where_there_is_no_root():
    # An even power of a two-state matrix has no negative eigenvalue, so all halves is nearest.
    root = np.array(monthly_root_matrix(SWAPPING, 12, "best"))
    assert root_error(np.array(SWAPPING), root).frobenius == pytest.approx(0.6, abs=1e-4)


def test_best_is_as_good_as_a_general_optimiser():
    annual = np.array(SMALL)

    def error(free):
        rows = free.reshape(2, 2)
        root = np.vstack([np.column_stack([1 - rows.sum(axis=1), rows]), [0, 0, 1]])
        return 1e4 * np.sum((np.linalg.matrix_power(root, 12) - annual) ** 2)

    found = optimize.minimize(error, [0.01, 0, 0.97, 0.01], bounds=[(0, 1)] * 4, tol=1e-14)
    best = root_error(annual, matrix_root(annual, method="best")).frobenius
    assert best == pytest.approx(np.sqrt(found.fun / 1e4), rel=1e-4)


@pytest.mark.parametrize("method", ["qom", "generator", "best"])
def test_an_exact_root_is_found(method):
    generator = np.array([[-0.3, 0.25, 0.05], [0.2, -0.5, 0.3], [0, 0, 0]])
    root = matrix_root(linalg.expm(generator), 4, method)
    assert root == pytest.approx(linalg.expm(generator / 4), abs=1e-10)


def test_generator_is_the_nearest_valid_one():
    logarithm = linalg.logm(np.array(SMALL))[0]
    nearest = optimize.minimize(
        lambda off: np.sum((np.array([-off.sum(), *off]) - logarithm) ** 2),
        [0.1, 0.1],
        bounds=[(0, None)] * 2,
        tol=1e-15,
    )
    found = 12 * linalg.logm(matrix_root(np.array(SMALL), method="generator"))[0]
    assert found[1:] == pytest.approx(nearest.x, abs=1e-6)


@given(st.integers(2, 6), st.integers(0, 10_000))
def test_roots_are_stochastic_and_best_is_never_worse(size, seed):
    annual = 0.7 * np.eye(size) + 0.3 * np.random.default_rng(seed).dirichlet([0.3] * size, size)
    roots = [matrix_root(annual, method=method) for method in ("best", "qom", "generator")]
    assert np.min(roots) >= 0
    assert np.sum(roots, axis=2) == pytest.approx(1, abs=1e-12)
    errors = [root_error(annual, root).frobenius for root in roots]
    assert errors[0] <= min(errors) + 1e-15


def test_errors_of_a_monthly_matrix_that_never_moves():
    errors = dict(root_matrix_error(SMALL, np.eye(3).tolist()))
    assert errors == pytest.approx({"Largest error": 0.2, "Frobenius error": np.sqrt(0.08)})


def test_thresholds_are_normal_quantiles_of_the_chance_of_worse():
    rows = rating_thresholds(SMALL)
    assert rows[0] == ["always", pytest.approx(stats.norm.ppf(0.1)), "never"]
    assert rows[1][1:] == pytest.approx(stats.norm.ppf([0.9, 0.1]))
    assert rows[2] == ["always"] * 3


@pytest.mark.parametrize(
    ("rating", "label"),
    [
        *[("Aaa", "AAA"), ("bbb", "BBB"), ("BBB+", "BBB"), ("Baa3", "BBB"), ("Ba1", "BB")],
        *[("CCC/C", "CCC"), ("Ca", "CCC"), ("Caa-C", "CCC"), ("A (low)", "A"), ("SD", "D")],
        *[(1, "AAA"), (4.0, "BBB"), ("8", "D")],
    ],
)
def test_ratings_map_to_letter_grades(rating, label):
    assert LETTER_SCALE.labels[LETTER_SCALE.find(rating)] == label


def test_notches_are_kept_where_the_scale_has_them():
    scale = RatingScale(("BBB+", "BBB", "BBB-", "BB+", "BB", "BB-", "B", "D"))
    assert [scale.find(r) for r in ("Baa1", "Baa2", "Ba3", "B-", "AA")] == [0, 1, 5, 6, None]
    assert scale.labels[scale.last_of_bb] == "BB-"


@pytest.mark.parametrize("rating", ["NR", "9", "0", "AAAA", "", "E"])
def test_other_text_is_no_rating(rating):
    assert LETTER_SCALE.find(rating) is None
