"""A term that contradicts another is refused by row, with every other fault of the input."""

import re
from collections import defaultdict

import pandas as pd
import pytest

from tests.alco import small_bank
from tests.alco.small_bank import position
from xl_behavior import alco
from xl_behavior.errors import InputError
from xl_behavior.tables import Table, read_table

FLOATING = {"rate_type": "Floating", "next_reset": "2026-03-31", "reset_months": 3, "margin": 0.02}
ANNUITY = {"amortisation": "Annuity"}
LINE = {"side": "Funding line", "balance": None, "limit": 500, "rate": None, "rate_type": None}
CALLED = {"call_date": "2027-12-31"}
PRIME = {"Index": "Prime", "Tenor": "1M", "Fixing": 0.06}


def loan(**terms):
    return position("Asset", "Loan", 1000, 0.05, "Fixed", "2030-12-31") | terms


def opened(*rows, indices=(PRIME,), **tables):
    frames = {"positions": pd.DataFrame(rows), "indices": pd.DataFrame(indices), **tables}
    return small_bank.open_bank(assumptions=None, **frames)


def faults(*rows, **tables):
    with pytest.raises(InputError) as caught:
        opened(*rows, **tables)
    return getattr(caught.value, "problems", [str(caught.value)])


def doubts(*rows, **tables):
    return [text for text in opened(*rows, **tables).warnings if text.startswith("positions")]


REFUSED = [
    ({"floor": 0.06, "cap": 0.04}, "the floor is above the cap. Correct one"),
    (FLOATING | {"cap": 0.04}, "the rate is above its cap. Correct one"),
    (FLOATING | {"floor": 0.06}, "the rate is below its floor. Correct one"),
    (FLOATING | {"periodic_cap": 0}, "a periodic cap of 0 would fix the rate. Leave it blank"),
    (FLOATING | {"periodic_cap": -0.01}, "column periodic_cap: found -0.01. Give at least 0"),
    (FLOATING | {"index": "Libor"}, "the index Libor in USD is not in the input indices. Add it"),
    (FLOATING | {"next_reset": "1935-03-31"}, "before 1980 under next reset. Give years with four"),
    (FLOATING | {"side": "Cap sold"}, "needs its strike under either Cap or Floor. Give"),
    ({"side": "Cap sold", "cap": 0.06}, "follows a floating index, with no periodic cap. Clear"),
    ({"call_date": "2031-01-01"}, "the call date is after maturity. Correct"),
    ({"call_date": "1935-06-30"}, "before 1980 under call date. Give years with four digits"),
    ({"call_price": 101}, "a call price or style, and no call date. Fill it in"),
    ({"call_style": "European"}, "a call price or style, and no call date. Fill it in"),
    (CALLED | {"call_price": 1.01}, "not between 50 and 200. Give it per 100"),
    (CALLED | {"call_style": "Asian"}, "call style 'Asian'. Give one such as European, Bermudan"),
    (CALLED | {"side": "Swap pay"}, "only an asset or a liability can be called. Clear"),
    (CALLED | {"rate": None, "rate_type": None}, "a call needs a rate. Fill it in"),
    (CALLED | FLOATING | {"maturity": None}, "a call needs a maturity. Fill it in"),
    ({"amortisation_end": "2029-12-31"}, "the amortisation ends before maturity. Correct"),
    ({"amortisation_end": "2199-12-31"}, "ends over 99 years from now. Correct"),
    (FLOATING | {"maturity": None, "amortisation_end": "2040-12-31"}, "needs a maturity. Fill"),
    ({"interest_only_until": "2031-06-30"}, "interest only lasts beyond maturity. Correct"),
    ({"interest_only_until": "1935-06-30"}, "before 1980 under interest only until. Give"),
    ({"amortisation": "Bullet", "payment": 20}, "a Bullet has instalments"),
    ({"amortisation": "Bullet", "amortisation_end": "2050-12-31"}, "Give it Annuity or Linear"),
    (ANNUITY | {"payment": 4}, "does not cover the interest. Give the whole instalment"),
    ({"payment": 4, "amortisation_end": "2050-12-31"}, "does not cover the interest. Give"),
    (ANNUITY | {"payment": -20}, "column payment: found -20. Give at least 0"),
    ({"day_count": "BUS/252"}, "day count 'BUS/252'. Give one such as 30/360, ACT/360, ACT/365"),
    ({"status": "Watch"}, "status 'Watch'. Give one such as Performing, Non-performing"),
    ({"side": "Liability", "status": "NPL"}, "can be Non-performing. Clear the status"),
    ({"book_value": 2500}, "the book value is over twice the balance. Give par"),
    ({"book_value": 98.5}, "the book value is under a tenth of the balance. Give it as an amount"),
    ({"pledged": 1001}, "the pledged amount is not between 0 and the balance. Correct it"),
    ({"pledged": "120%"}, "the pledged amount is not between 0 and the balance. Correct it"),
    ({"pledged": -0.5}, "the pledged amount is not between 0 and the balance. Correct it"),
    ({"pledged": "partly"}, "found partly under pledged. Give TRUE, FALSE or an amount"),
    ({"side": "Liability", "pledged": True}, "the side Asset can be pledged. Clear it"),
    ({"side": "Liability", "insured": 1001}, "insured amount is not between 0 and the balance"),
    ({"insured": True}, "the side Liability can be insured. Clear it"),
    ({"days_to_draw": 2}, "only a Funding line has days to draw. Clear them"),
    (LINE | {"limit": None}, "has no amount. Give its limit"),
    (LINE | {"balance": 200}, "a balance beside its limit. Give what is drawn as a Liability"),
    (LINE | {"balance": 500}, "a balance beside its limit. Give what is drawn as a Liability"),
    ({"balance": -5}, "found a negative balance. Give it as positive"),
    (FLOATING | {"side": "Swap pay", "maturity": None}, "need a maturity. Fill it in"),
]


def by_row(messages):
    found = defaultdict(list)
    for message in messages:
        rows = re.match(r"positions, rows? ([\d, ]+)(:|column)", message)[1]
        for row in re.findall(r"\d+", rows):
            found[int(row)].append(message)
    return found


@pytest.fixture(scope="module")
def refusals():
    """Of one input: a sound row 2, and then a row for each contradiction."""
    found = by_row(faults(loan(), *(loan(**terms) for terms, _ in REFUSED)))
    assert 2 not in found
    return found


@pytest.mark.parametrize(("row", "message"), [(n, m) for n, (_, m) in enumerate(REFUSED, 3)])
def test_each_contradiction_is_one_fault_with_its_row_and_remedy(refusals, row, message):
    (fault,) = refusals[row]
    assert message in fault


def test_an_unreadable_cell_hides_no_contradiction_in_other_rows():
    found = faults(
        loan(side="Left", floor=0.06, cap=0.04),
        loan(maturity="soon"),
        loan(balance="#N/A"),
        loan(side=None),
        loan(floor="low"),
        loan(call_date="2031-06-30"),
        loan(pledged=2000),
        loan(side="Liability", status="NPL"),
        loan(**FLOATING, index="Libor"),
    )
    expected = [
        "row 2: found the unknown side 'Left'",
        "row 2: the floor is above the cap",
        "row 3, column maturity",
        "row 4, column balance",
        "row 5, column side",
        "row 6, column floor",
        "row 7: the call date is after maturity",
        "row 8: the pledged amount",
        "row 9: only an asset or a commitment",
        "row 10: the index Libor",
    ]
    assert [sum(text in fault for fault in found) for text in expected] == [1] * len(expected)
    assert len(found) == len(expected)


def test_an_unreadable_cell_is_not_also_blamed_as_a_blank():
    unreadable = [
        {"side": "Asest", "buffer_class": "Level 1", "pledged": True, **CALLED},
        {"maturity": "soon", **ANNUITY, **CALLED},
        {"rate": "high", **CALLED},
        {"call_date": "later", "call_price": 101},
        {"rate_type": "Fxed", "cap": 0.04, "periodic_cap": 0},
        {"payment_months": "yearly", "amortisation": "Bullet", "payment": 50},
        {"as_of": "today"},
    ]
    found = faults(loan(), *(loan(**terms) for terms in unreadable))
    assert sorted(by_row(found)) == list(range(3, 3 + len(unreadable)))
    assert len(found) == len(unreadable)


def test_the_faults_of_the_indices_come_with_those_of_the_positions():
    indices = [
        PRIME | {"Beta": 80},
        PRIME | {"Index": "SOFR", "Tenor": "3"},
        PRIME | {"Index": "COFI", "Fixing": "high"},
        PRIME | {"Index": "prime"},
    ]
    rows = [loan(**FLOATING, index=name) for name in ("Prime", "COFI", "Libor")]
    assert sorted(f.split(":")[0] for f in faults(*rows, indices=indices)) == [
        "indices, row 2, column Beta",
        "indices, row 3",
        "indices, row 4, column Fixing",
        "indices, row 5",
        "positions, row 4",
    ]


def test_of_several_files_the_one_at_fault_is_named(tmp_path):
    for name, floor in (("a", 0.01), ("b", 0.07)):
        rows = pd.DataFrame([loan(floor=0.01, cap=0.06), loan(floor=floor, cap=0.06)])
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(InputError, match=r"b\.csv, row 3: the floor is above the cap"):
        alco.open_bank(read_table(str(tmp_path / "*.csv"), "positions"))


def test_a_ledgers_sign_is_not_taken_for_overdrafts():
    deposits = [position("Liability", "Savings", -amount, 0.01) for amount in (100, 200)]
    (fault,) = faults(loan(), *deposits)
    assert fault.startswith("positions, rows 3, 4: found a negative balance")


def test_a_term_that_is_possible_but_unlikely_warns():
    unlikely = [
        (ANNUITY | {"payment": 12 * 18.87}, "in under a third of the time to maturity. Check"),
        (ANNUITY | {"payment": 18870}, "in under a third of the time to maturity. Check"),
        ({"index": "Prime"}, "names an index and has no next reset"),
        (FLOATING | {"next_reset": "2036-03-31"}, "over a year after maturity"),
        (FLOATING | {"rate_type": "Fixed", "floor": 0.06}, "a fixed rate is below the floor"),
        ({"balance": 500, "book_value": 98.5}, "the book value is under half the balance"),
        ({"buffer_class": "L1", "market_value": 98.5}, "the market value is far from the balance"),
        ({"buffer_class": "L1", "market_value": 985e3}, "the market value is far from the balance"),
        ({"balance": 1e6, "pledged": 50}, "If it is a share of the balance, add its % sign"),
    ]
    found = by_row(doubts(loan(), *(loan(**terms) for terms, _ in unlikely)))
    assert 2 not in found
    for row, (_, message) in enumerate(unlikely, 3):
        (warning,) = found[row]
        assert message in warning


def test_legs_in_two_currencies_that_mature_apart_warn():
    legs = [
        loan(side="Swap pay", maturity="2026-01-15"),
        loan(side="Swap receive", maturity="2026-01-16", currency="EUR", balance=800),
    ]
    fx_rates = pd.DataFrame({"Currency": ["USD", "EUR"], "FX rate": [1, 1.25]})
    (warning,) = doubts(*legs, fx_rates=fx_rates, curves=None)
    assert warning.startswith("positions, rows 2, 3: swap legs in two currencies")


def test_terms_on_their_bounds_and_a_systems_zeros_pass():
    zeros = ["floor", "cap", "periodic_cap", "payment", "call_price", "book_value", "days_to_draw"]
    rows = [
        loan(**FLOATING, floor=0.05, cap=0.05),
        loan(call_date="2030-12-31"),
        loan(**ANNUITY, amortisation_end="2030-12-31", payment=18.87),
        loan(**ANNUITY, interest_only_until="2029-12-31", payment=85.61),
        loan(amortisation="Bullet", interest_only_until="2030-12-31", payment=4.17),
        loan(pledged=1000),
        loan(rate=0, maturity="2055-12-31", book_value=230),
        loan(status="NPL", book_value=50),
        loan(**dict.fromkeys([*zeros, "pledged", "insured"], 0)),
    ]
    bank = alco.open_bank(Table.from_frame(pd.DataFrame(rows), "positions"))
    assert bank.total("Asset") == 1000 * len(rows)
    assert not [text for text in bank.warnings if text.startswith("positions")]
