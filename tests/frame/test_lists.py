"""A typed list, from users whose decimal mark is a point and from those whose is a comma."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from udfs.arguments import Count, Number, Rate, Text
from udfs.ranges import Many
from udfs.registry import find_command
from xl_behavior import InputError
from xl_behavior.tables import ReadOptions

SHOCKS, SCALES = Rate("", low=-0.25, high=0.25), Number("", low=0, high=20)
POINTS = Number("", low=-2000, high=2000)


def read(kind, text, mark=""):
    return Many(kind).read("list", text, ReadOptions(decimal_mark=mark))


@pytest.mark.parametrize(
    ("kind", "text", "values"),
    [
        (SHOCKS, "0,5%;-1,5%", (0.005, -0.015)),
        (SHOCKS, "0,5%;", (0.005,)),
        (SHOCKS, "0%,5%", (0, 0.05)),
        (SHOCKS, "0, 5%", (0, 0.05)),
        (SHOCKS, "-0.01,0,0.01", (-0.01, 0, 0.01)),
        (SHOCKS, "0,02", (0.02,)),
        (SHOCKS, "0,01, 0,02", (0.01, 0.02)),
        (SCALES, "0.5,1,2", (0.5, 1, 2)),
        (SCALES, "1,2,3", (1, 2, 3)),
        (SCALES, "1;5", (1, 5)),
        (POINTS, "-200,-100,100,200", (-200, -100, 100, 200)),
        (POINTS, "-200,200", (-200, 200)),
        (Count(""), "1,1,0", (1, 1, 0)),
        (Count(""), "2,1", (2, 1)),
        (Text(""), "1M,3M,1Y", ("1M", "3M", "1Y")),
        (Text(""), "101,102", ("101", "102")),
    ],
)
def test_a_clear_list_is_read(kind, text, values):
    assert read(kind, text) == pytest.approx(values)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (SHOCKS, "0,5%"),
        (SHOCKS, "0,5%,1%"),
        (SHOCKS, "-1%, 0,5%"),
        (SCALES, "1,5"),
        (SCALES, "1,05"),
        (SCALES, "0,5,1,5"),
        (SCALES, "0,5, 2"),
        (POINTS, "1,500"),
        (POINTS, "12,50"),
        (Count(""), "1,000"),
        (Text(""), "6M, 1,5Y"),
    ],
)
def test_what_may_be_one_value_or_two_is_refused(kind, text):
    with pytest.raises(InputError, match=r"list: found .* one value or two\. Put semicolons"):
        read(kind, text)


def test_the_setting_decimal_mark_settles_it():
    assert (read(SCALES, "1,5", "comma"), read(SCALES, "1,5", "point")) == ((1.5,), (1, 5))


@pytest.mark.parametrize(
    ("name", "setting"),
    [("rate-scenarios", {"shocks": "0,5%"}), ("rcl-sensitivity", {"scales": "1,5"})],
)
def test_a_command_refuses_it(name, setting):
    with pytest.raises(InputError, match="one value or two"):
        find_command(name).run_example(**setting)


@given(st.lists(st.integers(0, 2000).map(lambda n: n / 100), min_size=1, max_size=5))
def test_a_list_with_decimal_commas_is_read_right_or_refused(values):
    texts = [f"{value:g}".replace(".", ",") for value in values]
    assert read(SCALES, ";".join(texts) + ";") == tuple(values)
    try:
        found = read(SCALES, ", ".join(texts))
    except InputError:
        assert any("," in text for text in texts)
    else:
        assert found == tuple(values)
