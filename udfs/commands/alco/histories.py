"""The pack's optional histories, from which each model family fills the register."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from udfs.arguments import Choice, Count, Flag, Kind, Text
from udfs.command import Input
from udfs.commands.alco.inputs import given_tables
from udfs.commands.credit_lines.simulation.model_inputs import MODEL_INPUTS, ModelInputs
from udfs.commands.prepayment.history import inputs as loan_inputs
from xl_behavior import alco, rates, sample_bank
from xl_behavior.alco import Positions
from xl_behavior.commitments.columns import FACILITY_COLUMNS
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress
from xl_behavior.tables import DATE, Column, Table
from xl_behavior.term_deposits.columns import SNAPSHOT_COLUMNS

_BY_PRODUCT = "headed by its name in the positions, with the currency if it has several"
_POOL_COLUMNS = (
    DATE,
    Column("pool", "text", "Needed if there are several.", required=False),
    Column("coupon", "rate", "The pool's mean rate."),
    Column("age", "number", "Its mean age in months."),
    Column("cpr", "share", "The month's prepayment, as a yearly rate."),
    Column("balance", "number", "Its weight in the fit.", required=False),
)
HISTORY_INPUTS = {
    "deposit_balances": Input(
        f"For run-off: dates, and a column of totals for each core deposit, {_BY_PRODUCT}. "
        "Balances by account serve too.",
        lambda: sample_bank.bank_deposit_balances(),
        [DATE],
    ),
    "deposit_rates": Input(
        f"For betas: dates, and a column of rates paid for each core deposit, {_BY_PRODUCT}.",
        lambda: sample_bank.bank_deposit_rates(),
        [DATE],
    ),
    "market_rates": Input(
        "Goes with deposit_rates: dates, and a column of one-month or policy rates for each "
        "currency, headed by its code.",
        lambda: sample_bank.bank_market_rates(),
        [DATE],
    ),
    "term_deposits": Input(
        "For rollover: snapshots of term deposits, or their outcomes, as ROLLOVER_RATES takes "
        "them. With a column Product, each product gets its own shares.",
        lambda: sample_bank.bank_term_deposit_history(),
        SNAPSHOT_COLUMNS,
    ),
    "loan_history": Input(
        "For prepayment: speeds by pool and month, or balances by loan and month, as "
        "ots-calibrate takes them. With a column Product, each product gets its own model.",
        lambda: sample_bank.bank_mortgage_history(),
        _POOL_COLUMNS,
    ),
    "mortgage_rates": Input(
        "Goes with loan_history: dates, and the market rate on new loans. For several currencies, "
        "a column headed by each one's code. Without it, your own new loans show the rate.",
        lambda: sample_bank.bank_mortgage_rates(),
        [DATE, Column("mortgage_rate", "rate", "The market's rate on new loans.")],
    ),
    "facilities": Input(
        "For drawings on cards, overdrafts and guarantees: each facility's limit and balance by "
        "month. Product type holds the product's name in the positions.",
        lambda: sample_bank.bank_card_history(),
        FACILITY_COLUMNS,
    ),
    **{
        role: replace(given, help=f"For the model Credit line, with its other tables. {given.help}")
        for role, given in MODEL_INPUTS.items()
    },
}
HISTORY_SETTINGS: dict[str, Kind] = {
    "history_years": Count("Use only so many last years of deposit totals and rates.", 2, 100),
    "detrend": Flag("Remove the trend of deposit totals first, since growth hides run-off."),
    "loan_product": Text("The product that loan_history describes, if several could be meant."),
    "deposit_life": Choice(
        "measured gives a core deposit the decay of its accounts, where deposit_balances has them.",
        ("core years", "measured"),
    ),
}
SPREAD_SETTINGS: dict[str, Kind] = {
    "spread_effect": Choice(
        "estimated uses a Spread sensitivity that the histories show. Else it is only proposed.",
        ("proposed", "estimated"),
    ),
}
PRICING_SETTINGS: dict[str, Kind] = {
    "deposit_pricing": Choice(
        "best gives a rate in deposit_rates the model that tests best, unless the assumptions or "
        "the previous pack pin one.",
        ("partial response", "best"),
    ),
    "start_on_target": Flag(
        "Leave out the partial response's estimated intercept, so that a flat market gives a flat "
        "rate."
    ),
}
EXIT_SETTINGS = loan_inputs.EXIT_SETTINGS | {"vanished": loan_inputs.HISTORY_SETTINGS["vanished"]}


@dataclass(frozen=True)
class Histories:
    deposit_balances: Table | None = None
    deposit_rates: Table | None = None
    market_rates: Table | None = None
    term_deposits: Table | None = None
    loan_history: Table | None = None
    facilities: Table | None = None
    book: Table | None = None
    annual_matrix: Table | None = None
    correlation: Table | None = None
    by_rating: Table | None = None
    return_table: Table | None = None
    history_years: int | None = None
    detrend: bool = False
    loan_product: str = ""
    deposit_life: str = "core years"
    outcomes: str = ""
    layout: str = "auto"
    vanished: str = "auto"
    spread_effect: str = "proposed"
    deposit_pricing: str = "partial response"
    start_on_target: bool = False

    def estimate(
        self,
        models: Mapping[str, Table],
        positions: Positions,
        curves: Mapping[str, rates.Curve],
        problems: Problems,
        past_rates: Callable[[str, float], pd.Series | None],
        seed: int,
        progress: Progress,
        last_assumptions: Collection[str] = (),
    ) -> alco.Estimation:
        """From these histories and the models' tables. Faults go to ``problems``.

        ``last_assumptions`` are the names of those in the key figures of the previous pack.
        """
        given: dict[str, Any] = {**given_tables(self), **models}
        lines = {role: given.pop(role) for role in MODEL_INPUTS if role in given}
        with problems.gathering():
            for role in (role for role in MODEL_INPUTS if "book" in lines and role not in lines):
                raise InputError(f"{role}: this input is missing. {HISTORY_INPUTS[role].help}")
            if "book" in lines:
                given["book"] = ModelInputs(**lines, as_of=positions.as_of).open()
        names = HISTORY_SETTINGS | EXIT_SETTINGS | SPREAD_SETTINGS | PRICING_SETTINGS
        settings = {name: getattr(self, name) for name in names}
        settings["last_assumptions"] = last_assumptions
        found = alco.Estimation(positions, self.history_years)
        found.past_rates = past_rates
        found.gather(given, curves, problems, progress, seed=seed, **settings)
        return found
