"""Units, currencies and loans' own terms that must reach the result. All data is made up."""

import numpy as np
import pandas as pd
import pytest

from udfs.registry import find_command
from xl_behavior import InputError, prepayment
from xl_behavior.tables import ReadOptions, Table

LOAN = {"Balance": 100, "Coupon": 0.05, "Months left": 120, "Age": 12}
OPINION = {"mean_strike": 0.05, "deviation": 0.03, "market_rate": 0.05, "volatility": 0, "paths": 2}
DATES = pd.date_range("2020-01-31", periods=4, freq="ME")


def curve(**others):
    return pd.DataFrame({"Tenor": ["1Y", "10Y"], "Rate": 0.03, **others})


def valued(*loans, curves=None, **settings):
    inputs = {"loans": pd.DataFrame(loans), "curve": curve() if curves is None else curves}
    return find_command("prepayment-option").run(inputs, OPINION | {"base_cpr": 0.06} | settings)


def speeds(header, value, **options):
    rows = {"Date": DATES, "Coupon": 0.05, "Age": 30, "Market rate": 0.04, header: value}
    return Table.from_frame(pd.DataFrame(rows), "history", ReadOptions(**options))


def test_speeds_under_a_header_in_percent_are_percents():
    assert prepayment.PoolSeries.from_table(speeds("SMM (%)", 0.55)).speed.iloc[0] == 0.55 / 100
    cells = prepayment.read_pool_history(speeds("SMM (%)", 0.55), lag_months=0)
    assert cells.mean_share == pytest.approx(0.0055)
    assert prepayment.read_age_speeds(speeds("CPR (%)", 0.55)).rows["cpr"].iloc[0] == 0.55 / 100


def test_a_speed_of_doubtful_unit_is_questioned():
    with pytest.raises(InputError, match=r"SMM of 55% .* set unit to smm:percent"):
        prepayment.PoolSeries.from_table(speeds("SMM", 0.55))
    for unit, smm in (({"smm": "percent"}, 0.0055), ({"smm": "decimal"}, 0.55)):
        found = prepayment.PoolSeries.from_table(speeds("SMM", 0.55, unit=unit))
        assert found.speed.iloc[0] == pytest.approx(smm)
    for header, value, warns in (("CPR (%)", 0.06, True), ("CPR", 0.7, True), ("CPR", 0.35, False)):
        table = speeds(header, value)
        assert prepayment.PoolSeries.from_table(table).speed.iloc[0] == value
        assert bool(table.warnings) == warns


def test_currencies_are_neither_added_nor_swapped():
    rows = {"Month": 1, "Amount": [1e3, 1e5], "Contract rate": 0.03, "Term": 12}
    closures = pd.DataFrame(rows | {"Currency": ["EUR", "JPY"]})
    borrowing = find_command("borrowing-option")
    with pytest.raises(InputError, match=r"EUR.*JPY"):
        borrowing.run({"closures": closures, "curve": curve()}, OPINION)
    tape, dollars = pd.DataFrame([LOAN | {"Currency": "EUR"}]), curve(Currency="USD")
    for command, inputs, settings in (
        (borrowing, {"closures": closures[:1]}, OPINION),
        (find_command("prepayment-option"), {"loans": tape}, OPINION),
        (find_command("loan-cashflows"), {"tape": tape}, {"cpr": 0}),
    ):
        with pytest.raises(InputError, match=r"in USD, and \w+ is in EUR"):
            command.run(inputs | {"curve": dollars}, settings)
    both = pd.concat([dollars.assign(Rate=0.1), curve(Currency="EUR")])
    value = valued(LOAN | {"Currency": "EUR"}, curves=both).figure("Value")
    assert value == valued(LOAN).figure("Value")


def test_a_loans_own_penalty_acts_as_the_setting_does():
    own = valued(LOAN | {"Penalty": 0.03}, LOAN, penalty=0).figure("Option value")
    apart = [valued(LOAN, penalty=penalty).figure("Option value") for penalty in (0.03, 0)]
    assert apart == pytest.approx([0.974, 1.716], abs=5e-4)
    assert own == pytest.approx(sum(apart))


def test_a_floating_loan_at_its_index_is_worth_par_under_every_shift():
    floater = LOAN | {"Rate type": "Floating", "Margin": 0.0, "Coupon": 12 * np.expm1(0.03 / 12)}
    report = valued(floater)
    assert list(report.tables["Value by shift"]["With refinancing"]) == pytest.approx([100] * 5)
    assert not report.warnings
    both = valued(floater, LOAN).figure("Value")
    assert both == pytest.approx(100 + valued(LOAN).figure("Value"))
