"""Data frames and series go in as a notebook holds them, or are refused with the remedy."""

import contextlib
import inspect
import re

import numpy as np
import pandas as pd
import pytest

from tests.frame.test_help import PACKAGES, is_ours, members, public
from workbooks import cli
from xl_behavior import InputError, deposits, prepayment, sample_bank, tables, term_deposits
from xl_behavior.frames import takes_frames

MONTHS = pd.date_range("2020-01-31", periods=48, freq="ME")
MARKET = pd.Series(0.03 + 0.02 * np.sin(np.arange(48) / 4), MONTHS, name="Market")
PAID = pd.Series(deposits.PartialResponse(0.002, 0.6, 0.2, 0.5).simulate(MARKET), MONTHS)


def readers():
    """Each public callable with its parameters that ask for a table."""
    values = [v for p in PACKAGES if p is not tables for v in public(p).values() if is_ours(v)]
    for value in values:
        inside = [value.__init__, *dict(members(value)).values()] if inspect.isclass(value) else []
        for each in filter(inspect.isroutine, inside or [value]):
            if is_ours(each) and ".extracts." not in each.__module__:
                given = inspect.signature(each).parameters.items()
                if names := [n for n, p in given if re.search(r"\bTable\b", str(p.annotation))]:
                    yield each, names


def test_every_reader_takes_a_frame():
    found = list(readers())
    assert len(found) > 50
    for reader, names in found:
        assert reader.__code__ is takes_frames(readers).__code__, reader.__qualname__
        given = inspect.signature(reader).parameters
        needed = {name for name, p in given.items() if p.default is p.empty}
        abstract = getattr(reader, "__self__", None) is prepayment.ComponentModel
        if needed <= set(names) and not abstract:
            with contextlib.suppress(InputError):
                reader(**dict.fromkeys(needed, pd.DataFrame({"Odd": ["a", "b"]})))


def test_a_frame_reads_as_its_table_does():
    frame = sample_bank.mortgage_tape(20)
    expected = prepayment.read_tape(tables.Table.from_frame(frame, "tape"))
    pd.testing.assert_frame_equal(prepayment.read_tape(frame), expected)
    with pytest.raises(InputError, match=r"found a str.*read_table"):
        prepayment.read_tape("tape.csv")


def test_the_warnings_of_a_table_that_nobody_holds_are_not_lost():
    @takes_frames
    def read(given: dict[str, tables.Table]):
        given["loans"].warn(f"{given['loans'].name}: a doubt")

    with pytest.warns(UserWarning, match="loans: a doubt"):
        read({"loans": MARKET.to_frame()})


@pytest.mark.parametrize(
    "fit",
    [
        deposits.fit_partial_response,
        deposits.fit_strike_balances,
        deposits.study_strike_balances,
        lambda volumes, rates: deposits.fit_volume_trend(volumes, pd.DataFrame(rates)),
    ],
)
def test_series_are_not_paired_across_months_or_taken_in_percent(fit):
    with pytest.raises(InputError, match=r"from 2021-01 to 2024-12.*from 2020-01 to 2023-12"):
        fit(PAID, MARKET.shift(12, freq="ME"))
    with pytest.raises(InputError, match="oldest first"):
        fit(PAID[::-1], MARKET[::-1])
    with pytest.raises(InputError, match="Give a decimal, not a percent"):
        fit(PAID, 100 * MARKET)
    with pytest.raises(InputError, match="dates as the index"):
        fit(PAID, MARKET.reset_index())


def test_the_day_within_the_month_does_not_matter():
    fit = deposits.fit_partial_response(PAID, MARKET.to_period().to_timestamp())
    assert fit.model.beta == pytest.approx(0.6, abs=1e-3)


@pytest.mark.parametrize(
    "use",
    [
        lambda rates: deposits.study_deposit_rates(PAID.to_frame("Savings"), rates),
        lambda rates: deposits.refit_products(PAID.to_frame("Savings"), rates, MONTHS[-1:]),
        lambda rates: prepayment.LoanHistory(pd.DataFrame(), rates),
        lambda rates: prepayment.read_pool_history(pd.DataFrame(), rates),
        lambda rates: prepayment.PoolSeries.from_table(pd.DataFrame(), rates),
        lambda rates: prepayment.mortgage_path(MONTHS[-1], rates),
    ],
)
def test_market_rates_must_be_a_dated_series_of_decimals(use):
    for undated in (MARKET.reset_index(), MARKET.reset_index(drop=True)):
        with pytest.raises(InputError, match=r"market_rates: .*set_index"):
            use(undated)
    with pytest.raises(InputError, match=r"market_rates: .*not a percent"):
        use(100 * MARKET)


def test_so_must_the_rates_paid():
    paid = PAID.to_frame("Savings")
    for given, message in ((paid.reset_index(), "set_index"), (100 * paid, "not a percent")):
        with pytest.raises(InputError, match=f"deposit_rates: .*{message}"):
            deposits.study_deposit_rates(given, MARKET)


@pytest.mark.parametrize(
    "made", [sample_bank.mortgage_history, sample_bank.mortgage_cohorts, sample_bank.strike_history]
)
def test_a_sample_history_is_no_longer_than_its_rates(made):
    with pytest.raises(InputError, match="months: found 400"):
        made(months=400)


def test_small_models_print_briefly_and_are_still_values():
    for make in (
        lambda: prepayment.OtsModel(k1=1 / 3),
        lambda: deposits.PartialResponse(0, 1 / 3, 0.5, 0.5),
        lambda: term_deposits.Stability(2, 1 / 3, 2, 0.5),
    ):
        assert len({make(), make()}) == 1
        assert "0.33333\n" in repr(make()) and "0.33333<" in make()._repr_html_()
    for number, text in ((1234.56, "1,234.6"), (47169.2, "47,169"), (99999.7, "100,000")):
        assert f" {text}\n" in repr(term_deposits.Stability(2, number, 2, 0.5))


def test_a_file_without_its_at_sign_gets_a_hint(tmp_path):
    (path := tmp_path / "speeds.csv").write_text("SMM\n0.005\n")
    with pytest.raises(InputError, match=r"write @.*speeds\.csv"):
        cli.call("SMM_TO_CPR", [str(path)])
