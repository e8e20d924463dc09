"""The columns of the ALCO input tables, and the words that they allow."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from xl_behavior.errors import Problems, listed
from xl_behavior.tables.cells import plain_name, shown
from xl_behavior.tables.columns import Column, ColumnKind
from xl_behavior.tables.table import Table

__all__ = ["SCENARIOS"]

ASSET, LIABILITY, EQUITY, COMMITMENT = "Asset", "Liability", "Equity", "Commitment"
RECEIVE_LEG, PAY_LEG = "Swap receive", "Swap pay"
SIGNS = {ASSET: 1, LIABILITY: -1, EQUITY: -1, COMMITMENT: 1, RECEIVE_LEG: 1, PAY_LEG: -1}
"""The sign of a side's principal when it comes back: in to the bank, or out of it."""

CONTRACTUAL, CORE_DEPOSIT, ROLLOVER = "Contractual", "Core deposit", "Rollover"
CONSTANT_CPR, OTS, DRAWDOWN, CREDIT_LINE = "Constant CPR", "OTS", "Drawdown", "Credit line"
MODELS = (CONTRACTUAL, CORE_DEPOSIT, ROLLOVER, CONSTANT_CPR, OTS, DRAWDOWN, CREDIT_LINE)
PREPAYING, DRAWING = (CONSTANT_CPR, OTS), (DRAWDOWN, CREDIT_LINE)

FIXED, FLOATING, ADMINISTERED, NO_RATE = "Fixed", "Floating", "Administered", "None"
BULLET, LINEAR, ANNUITY, ON_DEMAND, UNDATED = "Bullet", "Linear", "Annuity", "On demand", "None"
BUFFER_CLASSES = ("Cash", "Level 1", "Level 2A", "Level 2B")
DEPOSIT_CLASSES = ("retail stable", "retail less stable", "operational", "corporate", "financial")
FACILITY_CLASSES = ("credit facility", "liquidity facility", "guarantee")
DEPOSIT_CATEGORIES = ("retail transactional", "retail non-transactional", "wholesale")
SCENARIOS = ("Parallel up", "Parallel down", "Steepener", "Flattener", "Short up", "Short down")

POSITION_CHOICES = {
    "side": tuple(SIGNS),
    "segment": ("Retail", "Corporate", "Bank", "Financial"),
    "rate_type": (FIXED, FLOATING, ADMINISTERED, NO_RATE),
    "amortisation": (BULLET, LINEAR, ANNUITY, ON_DEMAND, UNDATED),
    "buffer_class": BUFFER_CLASSES,
    "model": MODELS,
    "lcr_class": (*DEPOSIT_CLASSES, *FACILITY_CLASSES),
}
POSITION_SYNONYMS = {
    "side": {
        "assets": ASSET, "liabilities": LIABILITY, "capital": EQUITY, "off balance": COMMITMENT,
        "off balance sheet": COMMITMENT, "commitments": COMMITMENT, "guarantee": COMMITMENT,
    },
    "segment": {
        "household": "Retail", "small business": "Retail", "wholesale": "Corporate",
        "sovereign": "Corporate", "public": "Corporate", "banks": "Bank",
        "other financial": "Financial", "non-financial corporate": "Corporate",
    },
    "rate_type": {"float": FLOATING, "variable": FLOATING, "managed": ADMINISTERED},
    "amortisation": {"level": ANNUITY, "level payment": ANNUITY, "interest only": BULLET},
    "buffer_class": {"L1": "Level 1", "L2A": "Level 2A", "L2B": "Level 2B"},
    "model": {
        "none": CONTRACTUAL, "core": CORE_DEPOSIT, "core ratio": CORE_DEPOSIT, "RCL": CREDIT_LINE,
        "CPR": CONSTANT_CPR, "prepayment": CONSTANT_CPR,
    },
    "lcr_class": {"stable": "retail stable", "less stable": "retail less stable"},
}  # fmt: skip


def _optional(name: str, kind: ColumnKind, help: str, *aliases: str, **bounds: Any) -> Column:
    return Column(name, kind, help, aliases, required=False, blanks="keep", **bounds)


CURRENCY = Column("currency", "text", "The three-letter code, such as USD.", ("ccy",))
POSITION_COLUMNS = (
    _optional("as_of", "date", "The balance sheet's date. Or use the setting.", "as of date"),
    Column(
        "side",
        "text",
        "Asset, Liability or Equity; Commitment for a guarantee, a letter of credit or a loan "
        "offer; Swap receive and Swap pay for the two legs of an interest-rate swap.",
    ),
    Column("product", "text", "Its line in the reports, and its key to the assumptions."),
    _optional(
        "segment",
        "text",
        "Retail (with small business), Corporate, Bank or Financial. Blank is Financial, which "
        "has the harshest supervisory treatment.",
        "counterparty",
    ),
    CURRENCY,
    Column(
        "balance",
        "number",
        "Principal outstanding in its own currency, positive on either side. Of a swap leg, "
        "the notional.",
        ("amount", "current balance", "outstanding", "principal", "notional"),
        blanks="keep",
    ),
    _optional("limit", "number", "Of a facility or a commitment, drawn and undrawn.", low=0),
    _optional("rate", "rate", "Today's yearly rate.", "interest rate", "coupon"),
    _optional(
        "rate_type",
        "text",
        "Fixed, Floating, Administered (the bank sets it) or None (no rate risk, as for premises).",
        "fixed or floating",
    ),
    _optional(
        "next_reset",
        "date",
        "When a floating rate is next set, or a fixed period ends before maturity.",
        "next reset date",
        "reset date",
        "repricing date",
    ),
    _optional("maturity", "date", "The last payment. Blank if there is none.", "maturity date"),
    _optional(
        "amortisation",
        "text",
        "Bullet, Linear, Annuity, On demand or None. Blank is Bullet. Without a maturity, blank "
        "is On demand for liabilities and cash, and None (never repaid) for other assets.",
        "amortization",
    ),
    _optional("buffer_class", "text", "Cash, Level 1, Level 2A or Level 2B, if unencumbered."),
    _optional(
        "model",
        "text",
        f"The behavioural model: {', '.join(MODELS)}. Blank is Contractual.",
        "behavioural model",
        "behavioral model",
    ),
    _optional(
        "origination",
        "date",
        "The start date. OTS needs it for the loan's age, and Rollover for the deposit's term.",
        "origination date",
        "start date",
    ),
    _optional(
        "margin",
        "rate",
        "The commercial margin within the rate. Blank is the rate less today's matched rate.",
        "spread",
    ),
    _optional("payment_months", "count", "Months between payments. Blank is 1.", low=1, high=120),
    _optional("reset_months", "count", "Months between resets of the rate.", low=1, high=600),
    _optional("transactional", "flag", "TRUE for a retail account used for salary or payments."),
    _optional(
        "lcr_class",
        "text",
        f"Of a deposit: {', '.join(DEPOSIT_CLASSES)}. Of a limit: {', '.join(FACILITY_CLASSES)}. "
        "Blank is the segment's highest deposit rate, or a credit facility.",
    ),
    _optional("market_value", "number", "Of a buffer asset. Blank is its balance.", low=0),
)
ASSUMPTION_COLUMNS = (
    Column("product", "text", "As in the positions."),
    _optional("currency", "text", "Blank holds for each currency that has no row of its own."),
    Column(
        "assumption", "text", "The parameter's name, such as Beta or Run-off 1Y.", ("parameter",)
    ),
    _optional("estimate", "number", "From a study. A history given to the pack replaces it."),
    _optional(
        "approved", "number", "The committee's value, which wins.", "approved value", "value"
    ),
    _optional("source", "text", "Where the value comes from."),
    _optional("back_test", "text", "The result of its last back-test.", "back-test result"),
)
FX_COLUMNS = (
    CURRENCY,
    Column(
        "fx_rate",
        "number",
        "What one unit is worth in the reporting currency, which itself has 1.",
        ("rate", "fx", "exchange rate", "spot"),
        low=1e-12,
    ),
)
STRESS_COLUMNS = (
    Column("stress", "text", "Its name.", ("scenario", "name")),
    Column("run_off_confidence", "share", "Of the run-off of deposits.", low=0.5, high=0.9999),
    _optional("extra_run_off", "share", "A further share of core deposits that leaves in 30 days."),
    Column("rollover_cut", "share", "The share of term-deposit rollovers that no longer happens."),
    Column("prepayment_cut", "share", "The share by which the CPR falls."),
    Column("drawdown_quantile", "share", "Of drawings on undrawn limits.", low=0.5, high=0.9999),
    Column(
        "haircut_level_1", "share", "Lost on selling or pledging Level 1 assets other than cash."
    ),
    Column("haircut_level_2a", "share", "The same for Level 2A assets."),
    Column("haircut_level_2b", "share", "The same for Level 2B assets."),
)
LIMIT_COLUMNS = (
    Column("indicator", "text", "As on the summary, such as Survival horizon."),
    _optional("early_warning", "number", "The value past which the light is amber.", "warning"),
    Column("limit", "number", "The value past which the light is red."),
)
KEY_FIGURE_COLUMNS = (
    Column("section", "text", "As the earlier pack wrote it."),
    Column("figure", "text", "The figure's name."),
    Column("value", "number", "Its value."),
    Column("as_of", "date", "The earlier pack's date."),
    Column("reporting_currency", "text", "That of its amounts."),
)
RULE_COLUMNS = (
    Column("rule", "text", "As in the table Rules used, such as Core share cap: wholesale."),
    Column("value", "number", "Your supervisor's figure, shares as decimals."),
)
SHOCK_SIZE_COLUMNS = (
    CURRENCY,
    *(
        Column(name, "number", f"The {name} shock in basis points.", low=0, high=2000)
        for name in ("parallel", "short", "long")
    ),
)


def rows_named(table: Table, rows: pd.Index) -> str:
    return f"{table.name}, row{'s' * (len(rows) > 1)} {listed(rows, 5)}"


def refuse_rows(table: Table, faulty: pd.Series, problem: str, problems: Problems) -> None:
    if faulty.any():
        problems.add(f"{rows_named(table, faulty.index[faulty])}: {problem}")


def to_choices(
    table: Table,
    texts: pd.Series,
    choices: Sequence[str],
    problems: Problems,
    synonyms: Mapping[str, str] | None = None,
) -> pd.Series:
    """Each text as the choice that it spells. A blank, and a refused text, become empty."""
    spellings = {**(synonyms or {}), **{choice: choice for choice in choices}}
    known = {plain_name(word): choice for word, choice in spellings.items()}
    found = {text: known.get(plain_name(text), "") for text in texts.dropna().unique()}
    what = str(texts.name).replace("_", " ")
    for text in [text for text, choice in found.items() if not choice][:20]:
        offered = choices if len(choices) <= 10 else difflib.get_close_matches(text, choices, 4, 0)
        problem = f"found the unknown {what} {shown(text)}. Give one such as {', '.join(offered)}."
        refuse_rows(table, texts == text, problem, problems)
    return texts.map(found).astype("str").fillna("")
