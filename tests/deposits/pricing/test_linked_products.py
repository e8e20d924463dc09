import numpy as np
import pytest

import udfs
from tests.deposits.pricing.rate_histories import by_hand
from udfs.commands.deposits.pricing.linked_rates import linked_rates
from xl_behavior.errors import InputError

MARKET = [0.01, 0.04, 0.04, 0.05, -0.01, -0.01]
COLUMN = [[rate] for rate in MARKET]
HEADER = ["Product", "Intercept", "Beta", "Speed up", "Speed down", "Floor", "Floor product",
          "Floor spread", "Hard floor", "Start rate"]  # fmt: skip
SAVINGS, PREMIUM = (0.0, 0.5, 0.9, 0.9), (-0.01, 0.6, 0.1, 0.9)


def products(hard=None, savings_floor=None, other="savings", level="none"):
    return [
        HEADER,
        ["Premium", *PREMIUM, level, other, "0.1%", hard, 0.008],
        ["Savings", *SAVINGS, "none", savings_floor, None, None, None],
    ]


@pytest.mark.parametrize("hard", [False, True])
def test_a_product_is_priced_after_its_floor_product_and_breaches_are_counted(hard):
    savings = by_hand(MARKET, SAVINGS, None, -np.inf)
    premium = by_hand(MARKET, PREMIUM, 0.008, savings + 0.001, hard)
    header, *rows = udfs.LINKED_RATES(products(hard), COLUMN)
    assert header == ["Premium", "Savings"]
    np.testing.assert_allclose(rows, np.column_stack([premium, savings]))
    months, breaches, _, largest = udfs.LINKED_BREACHES(products(hard), COLUMN)[1][2:]
    assert (months, breaches) == (6, (premium < savings + 0.001).sum())
    assert (breaches == 0) == hard
    assert largest == pytest.approx(0 if hard else (savings + 0.001 - premium).max())


def test_the_higher_of_level_and_floor_product_holds():
    savings = by_hand(MARKET, SAVINGS, None, -np.inf)
    for level, lowest in ((None, 0), ("0.4%", 0.004), (1e-05, 1e-05)):
        expected = by_hand(MARKET, PREMIUM, 0.008, np.maximum(savings + 0.001, lowest))
        paid = udfs.LINKED_RATES(products(level=level), [MARKET], "Premium")
        np.testing.assert_allclose(paid, [expected])


def test_a_block_of_scenarios_for_one_product_from_other_start_rates():
    block = [[rate, 0.02] for rate in MARKET]
    paid = np.array(udfs.LINKED_RATES(products(), block, "SAVINGS", [[0.0], [0.03]]))
    np.testing.assert_allclose(paid[:, 1], by_hand([0.02] * 6, SAVINGS, 0.03))
    assert udfs.LINKED_BREACHES(products(), block)[1][2] == 12
    with pytest.raises(InputError, match="2 scenarios"):
        udfs.LINKED_RATES(products(), block)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (products(savings_floor="Premium"), "cycle: Premium > Savings > Premium"),
        (products(other="Premium"), "cycle: Premium > Premium"),
        (products(other="Saving"), "row 2, column Floor product: found the product 'Saving'"),
        (products(other=None), "row 2: found a spread and no floor product"),
        (products(level=0.5), "row 2, column Floor: found '0.5'"),
        (products(level="#REF!"), "row 2, column Floor: found #REF!"),
        ([*products(), products()[2]], "row 4: 'Savings' came before"),
        ([HEADER[:5], ["A", -0.5, 0.5, 0.1, 0.1]], "column Intercept: found -0.5"),
        (
            [HEADER[:5], ["A", 0, 0.5, 0.1, 0.1], ["B", 0, 0.5, 0.1, None]],
            "row 3, column Speed down",
        ),
    ],
)
def test_bad_products_are_refused_by_name(table, message):
    with pytest.raises(InputError, match=message):
        udfs.LINKED_RATES(table, COLUMN)


def test_the_command_on_own_paths_counts_breaches_and_gives_pass_through():
    once = udfs.LINKED_BREACHES(products(), COLUMN)[1][3]
    paths = [["Month", "A", "B"], *([month, rate, rate] for month, rate in enumerate(MARKET, 1))]
    report = linked_rates.run({"products": products(), "rate_paths": paths}, {"shocks": "1%"})
    assert report.tables["Breaches"]["Breaches"].tolist() == [2 * once]
    assert report.tables["Pass-through"]["+100 bp"][1] == pytest.approx(0.5)
    with pytest.raises(InputError, match="Give a curve, or your own rate_paths"):
        linked_rates.run({"products": products()})


def test_hard_floors_leave_no_breach_on_random_paths():
    inputs = linked_rates.example_inputs() | {"products": products()}
    settings = {"months": 60, "paths": 50}
    assert linked_rates.run(inputs, settings).figure("All breaches") > 0
    assert (
        linked_rates.run(inputs | {"products": products(True)}, settings).figure("All breaches")
        == 0
    )
