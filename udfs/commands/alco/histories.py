"""The pack's optional histories, from which each model family fills the register."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from udfs.arguments import Count, Flag, Kind, Text
from udfs.command import Input
from udfs.commands.credit_lines.model_inputs import MODEL_INPUTS, open_model
from xl_behavior import alco, credit_lines, rates, sample_bank
from xl_behavior.alco.book.positions import Positions
from xl_behavior.commitments.columns import FACILITY_COLUMNS
from xl_behavior.errors import InputError, Problems
from xl_behavior.progress import Progress
from xl_behavior.tables.columns import Column
from xl_behavior.tables.series import DATE
from xl_behavior.tables.table import Table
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
        "For prepayment: one product's speeds by pool and month, or its balances by loan and "
        "month, as ots-calibrate takes them.",
        lambda: sample_bank.bank_mortgage_history(),
        _POOL_COLUMNS,
    ),
    "mortgage_rates": Input(
        "Goes with loan_history: dates, and the market rate on new loans.",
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
}


@dataclass(frozen=True)
class Histories:
    deposit_balances: Table | None = None
    deposit_rates: Table | None = None
    market_rates: Table | None = None
    term_deposits: Table | None = None
    loan_history: Table | None = None
    mortgage_rates: Table | None = None
    facilities: Table | None = None
    book: Table | None = None
    annual_matrix: Table | None = None
    correlation: Table | None = None
    by_rating: Table | None = None
    return_table: Table | None = None
    history_years: int | None = None
    detrend: bool = False
    loan_product: str = ""

    def estimate(
        self,
        positions: Positions,
        curves: Mapping[str, rates.Curve],
        problems: Problems,
        seed: int,
        progress: Progress,
    ) -> alco.Estimation:
        """A history at fault goes to ``problems``, and the others are still read."""
        found = alco.Estimation(positions, self.history_years)
        steps = {
            "deposit_balances": lambda table: found.run_off(table, self.detrend),
            "deposit_rates": lambda table: found.deposit_rates(table, self._need("market_rates")),
            "term_deposits": found.rollover,
            "loan_history": lambda table: found.prepayment(
                table, self._need("mortgage_rates"), curves, self.loan_product
            ),
            "facilities": found.drawdowns,
            "book": lambda _: found.credit_lines(*self._lines(positions), seed),
        }
        for done, (role, step) in enumerate(steps.items()):
            if (table := getattr(self, role)) is not None:
                progress(done / len(steps), f"Estimating from {role}")
                with problems.gathering():
                    step(table)
        return found

    def _lines(
        self, positions: Positions
    ) -> tuple[credit_lines.CreditLineModel, credit_lines.Book]:
        tables: dict[str, Any] = {role: self._need(role) for role in MODEL_INPUTS}
        return open_model(**tables, as_of=positions.as_of)

    def _need(self, role: str) -> Table:
        table: Table | None = getattr(self, role)
        if table is None:
            raise InputError(f"{role}: this input is missing. {HISTORY_INPUTS[role].help}")
        return table
