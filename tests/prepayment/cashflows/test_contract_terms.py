"""Floating, balloon and interest-only loans on a tape, against a plain loop."""

import numpy as np
import pandas as pd
import pytest

from udfs.commands.prepayment.cashflows.loan_cashflows import loan_cashflows
from xl_behavior import prepayment

CURVE = pd.DataFrame({"Tenor": ["1Y", "2Y", "10Y"], "Zero rate": [0.02, 0.04, 0.04]})
FORWARDS = np.repeat([0.02, 0.06, 0.04], [12, 12, 96])
INDEX = 12 * np.expm1(FORWARDS / 12)
COLUMNS = ["Interest", "Scheduled principal", "Prepayment"]
FLOATS = {"months_to_reset": 3, "reset_months": 1, "margin": 0.015}
LOANS = {
    "monthly resets": FLOATS,
    "resets at once": FLOATS | {"months_to_reset": 0},
    "half-yearly resets": FLOATS | {"reset_months": 6},
    "after a fixed period": FLOATS | {"months_to_reset": 18, "reset_months": 12},
    "floor": FLOATS | {"floor": 0.045},
    "cap": FLOATS | {"cap": 0.06},
    "periodic cap": FLOATS | {"reset_months": 3, "periodic_cap": 0.005},
    "all three": FLOATS | {"floor": 0.04, "cap": 0.065, "periodic_cap": 0.004},
    "floating linear": FLOATS | {"repayment": "linear"},
    "floating bullet": FLOATS | {"repayment": "bullet"},
    "balloon": {"amortisation_months": 300},
    "linear balloon": {"amortisation_months": 300, "repayment": "linear"},
    "balloon by its payment": {"payment": 900},
    "interest only": {"interest_only_months": 14},
    "linear after interest only": {"interest_only_months": 14, "repayment": "linear"},
    "interest only to the end": {"interest_only_months": 45},
    "floating balloon after interest only": FLOATS
    | {"interest_only_months": 14, "amortisation_months": 300},
}


def ledger(index, cpr, term=45, months_to_reset=np.inf, repayment="level", **terms):
    """A loan of 100,000 at 5%, whose instalment is worked out again each month."""
    owed, rate, smm, rows = 1e5, 0.05, 1 - (1 - cpr) ** (1 / 12), []
    for past in range(term):
        if past >= months_to_reset and (past - months_to_reset) % terms["reset_months"] == 0:
            span, step = terms["reset_months"], terms.get("periodic_cap", 1)
            fixing = (np.prod(1 + index[past : past + span] / 12) - 1) * 12 / span
            wanted = min(max(fixing + terms["margin"], terms.get("floor", -1)), terms.get("cap", 1))
            rate = min(max(wanted, rate - step), rate + step)
        interest, left = owed * rate / 12, terms.get("amortisation_months", term) - past
        if past == term - 1:
            due = owed
        elif past < terms.get("interest_only_months", 0) or repayment == "bullet":
            due = 0
        elif "payment" in terms:
            due = terms["payment"] * (1 - smm) ** past - interest
        else:
            due = owed / left if repayment == "linear" else interest / ((1 + rate / 12) ** left - 1)
        rows.append((interest, due, (owed - due) * smm))
        owed -= due + rows[-1][2]
    return np.array(rows)


def run(*loans, inputs=None, **settings):
    tape = pd.DataFrame(loans).assign(balance=1e5, coupon=0.05, remaining_term=45)
    given = {"tape": tape, **({"curve": CURVE} if inputs is None else inputs)}
    return loan_cashflows.run(given, {"as_of": "2025-12-31", "shocks": [0], **settings})


def flows(report):
    return report.tables["By month"][COLUMNS].to_numpy()


@pytest.mark.parametrize("terms", LOANS.values(), ids=LOANS)
def test_each_term_agrees_with_a_plain_loop(terms):
    assert flows(run(terms, cpr=0.1)) == pytest.approx(ledger(INDEX, 0.1, **terms), abs=1e-6)


@pytest.mark.parametrize("shock", [0.02, -0.03])
def test_a_mixed_tape_under_a_shock_is_the_sum_of_its_loans(shock):
    loans = [{"repayment": "level"} | terms for terms in LOANS.values()]
    expected = sum(ledger(INDEX + shock, 0, **terms) for terms in loans)
    assert flows(run(*loans, cpr=0, shock=shock)) == pytest.approx(expected, abs=1e-6)


def test_the_compiled_loop_agrees_with_the_plain_one():
    loans = [{"repayment": "level"} | terms for terms in LOANS.values()]
    tape = pd.DataFrame(loans * 40).assign(balance=1e5, coupon=0.05, remaining_months=45)
    found = prepayment.project_cashflows(tape, prepayment.ConstantSpeed(0.1), index_rates=INDEX)
    expected = 40 * sum(ledger(INDEX, 0.1, **terms) for terms in loans)
    assert found.to_frame()[COLUMNS].to_numpy() == pytest.approx(expected, rel=1e-10)


def test_dates_give_what_counts_of_months_do():
    dates = {"next_reset": "2026-03-31", "interest_only_until": "2027-02-28"}
    dates |= {"amortisation_end": "2050-12-31", "reset_months": 1, "margin": 0.015}
    expected = ledger(INDEX, 0.1, **LOANS["floating balloon after interest only"])
    assert flows(run(dates, cpr=0.1)) == pytest.approx(expected, abs=1e-6)


def test_a_floater_without_margin_is_worth_par_under_every_shock():
    report = run(FLOATS | {"months_to_reset": 0, "margin": 0}, cpr=0.1, shocks=[0.01])
    assert report.tables["Rate shocks"]["Price"].tolist() == pytest.approx([1, 1])


def test_without_a_curve_the_index_starts_at_coupon_less_margin():
    report = run(FLOATS, inputs={}, cpr=0, market_rate=0.06, shock=0.01)
    assert flows(report) == pytest.approx(ledger(np.full(60, 0.045), 0, **FLOATS), abs=1e-6)
    assert any(warning.startswith("curve: not given") for warning in report.warnings)
