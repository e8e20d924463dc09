"""Monthly rates are months, and are paired by their dates."""

import pytest

import udfs
from xl_behavior import InputError, rates
from xl_behavior.tables import Table


def dated(first_month, values):
    return [[f"2024-{first_month + i:02}-15", value] for i, value in enumerate(values)]


@pytest.mark.parametrize(
    ("header", "first"), [("Year", 1), ("Quarter no", 0), ("t (years)", 1), ("Period", 2025)]
)
def test_rows_numbered_in_another_unit_are_not_months(header, first):
    rows = [[header, "Path"], *([first + row, 0.04] for row in range(10))]
    with pytest.raises(InputError, match="one row a month"):
        rates.read_rate_paths(Table.from_cells(rows, "rate_paths"))
    with pytest.raises(InputError, match="one row a month"):
        udfs.PATH_DISCOUNT_FACTORS(rows)


def test_a_dated_floor_binds_in_its_own_months():
    def paid(floor):
        return udfs.PARTIAL_RESPONSE(dated(3, [0.0, 0.0]), 0, 1, 1, 1, floor=floor)

    assert paid(dated(1, [0.01, 0.02, 0.03, 0.04, 0.05])) == [[0.03], [0.04]]
    with pytest.raises(InputError, match="floor: runs from 2024-02 to 2024-03, and market_rates"):
        paid(dated(2, [0.02, 0.03]))


def test_dated_balances_and_deposit_rates_are_paired_too():
    market, balances = dated(2, [0.12, 0.12]), dated(1, [5, 1200, 2400])
    value = udfs.DEPOSIT_PREMIUM(market, balances, dated(1, [0.5, 0.02, 0.07]))
    assert value == pytest.approx(10 / 1.01 + 10 / 1.01**2)


def test_balances_that_look_like_serial_dates_stay_balances():
    value = udfs.DEPOSIT_PREMIUM([[0.12, 0.12]] * 2, [[45000.0, 45000.0]] * 2)
    assert value == pytest.approx(450 / 1.01 + 450 / 1.01**2)
