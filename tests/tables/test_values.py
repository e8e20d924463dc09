"""Numbers and dates as people write them."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xl_behavior import InputError
from xl_behavior.tables import Column, ReadOptions, Table
from xl_behavior.tables.cells import BadCell
from xl_behavior.tables.dates import read_date
from xl_behavior.tables.numbers import read_number

DAY = dt.date(2024, 1, 31)


def column(kind, *cells, header="x", **options):
    rows = [["id", header], *(["a", cell] for cell in cells)]
    table = Table.from_cells(rows, "t", ReadOptions(**options))
    return table.read([Column("x", kind)]).x.tolist()


@pytest.mark.parametrize(
    "value",
    [
        45322, 45322.75, "45322", DAY, dt.datetime(2024, 1, 31, 23, 59), "2024-01-31",
        dt.datetime(2024, 1, 31, 23, tzinfo=ZoneInfo("America/Los_Angeles")),
        "2024-01-31T23:30:00-08:00", "2024/1/31", "31.01.2024", "1/31/24", "31-Jan-24",
        "January 31st, 2024", "31 janv. 2024", "31. Januar 2024", 20240131, "20240131",
    ],
)  # fmt: skip
def test_spellings_of_one_day(value):
    assert read_date(value) == DAY


def test_the_1904_system():
    assert read_date(45322 - 1462, system="1904") == DAY


def test_the_whole_column_decides_day_against_month():
    assert column("date", "01/02/2024", "13/02/2024")[0].month == 2
    assert column("date", "01/02/2024", "01/13/2024")[0].month == 1
    assert column("date", "01/02/2024", date_order="mdy")[0].month == 1
    with pytest.raises(InputError, match=r"row 2, column x: .*Set date_order"):
        column("date", "01/02/2024", "01/03/2024")
    with pytest.raises(InputError, match=r"row 4, column x: found '02/13/2024'"):
        column("date", "13/02/2024", "14/02/2024", "02/13/2024")


@pytest.mark.parametrize("value", [2024, 12, True, "2024-02-30", "31/31/2024", "soon", "1.5"])
def test_what_is_no_date(value):
    with pytest.raises(BadCell):
        read_date(value)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1'234.5", 1234.5),
        ("(1,234.50)", -1234.5), ("1234.5-", -1234.5), ("−3", -3), ("5%", 0.05), ("5,5 %", 0.055),
        ("$1,000,000", 1e6), ("1,5E+03", 1500), ("12,34,567.8", 1234567.8), (Decimal("1.5"), 1.5),
    ],
)  # fmt: skip
def test_spellings_of_numbers(text, number):
    assert read_number(text) == pytest.approx(number)


@pytest.mark.parametrize(
    "value", ["1 2", "1,2,3", "--1", "(-1)", "nan", "inf", "1e999", "1_0", "٣", True, -2146826246]
)
def test_what_is_no_number(value):
    with pytest.raises(BadCell):
        read_number(value)


def test_the_whole_column_decides_comma_against_point():
    assert column("number", "1,234", "1,5") == [1.234, 1.5]
    assert column("number", "1,234", "1.5") == [1234, 1.5]
    assert column("number", "1,234", decimal_mark="comma") == [1.234]
    with pytest.raises(InputError, match="Set decimal_mark"):
        column("number", "1,234", "2,345")
    with pytest.raises(InputError, match=r"row 4, column x: found '1,5'"):
        column("number", "1.5", "2.5", "1,5")


def test_units_of_rates():
    assert column("rate", 0.05, 0.06) == [0.05, 0.06]
    assert column("rate", 5.0, 0.5) == [0.05, 0.005]
    assert column("rate", "5%", 0.06) == [0.05, 0.06]
    assert column("rate", 0.5, header="x (%)") == [0.005]
    assert column("rate", 50.0, header="x (bp)") == [0.005]
    assert column("rate", 0.04, header="x (+200 bp)") == [0.04]
    assert column("rate", 0.5, unit={"": "percent"}) == [0.005]
    for unclear in ([0.5, 0.6], [0.05] * 9 + [5.0], [250.0, 300.0]):
        with pytest.raises(InputError, match="Set unit"):
            column("rate", *unclear)
    with pytest.raises(InputError, match="header says percent"):
        column("rate", 0.05, header="x (%)")


def test_identifiers_stay_as_typed():
    assert column("text", "007", 7.0, "NA", "=1+1") == ["007", "7", "NA", "=1+1"]


def test_true_does_not_hide_behind_one():
    with pytest.raises(InputError, match="row 3"):
        column("number", 1.0, True)


@settings(max_examples=600)
@given(st.text("0123456789.,-+()%eE /:'TQMJanx\u00a0²٣", max_size=14) | st.floats() | st.integers())
def test_parsers_give_a_value_or_say_why(value):
    for parse, kind in ((read_number, float), (read_date, dt.date)):
        try:
            assert isinstance(parse(value), kind)
        except BadCell as bad:
            assert str(bad).startswith("found")


@given(st.floats(-1e12, 1e12), st.sampled_from([("point", ",."), ("comma", ".,"), ("comma", " ,")]))
def test_formatted_numbers_come_back(number, form):
    text = f"{number:,.2f}".translate(str.maketrans(",.", form[1]))
    assert read_number(text, form[0]) == read_number(text) == round(number, 2)


@given(
    st.dates(dt.date(1950, 1, 1), dt.date(2049, 12, 31)),
    st.sampled_from(
        [("%d/%m/%y", "dmy"), ("%m-%d-%Y", "mdy"), ("%y%m%d", "ymd"), ("%d %B %Y", "")]
    ),
)
def test_formatted_dates_come_back(day, form):
    assert read_date(day.strftime(form[0]), form[1]) == day
