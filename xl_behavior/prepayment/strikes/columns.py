"""The columns that the models of subjective strikes read."""

from dataclasses import replace

from xl_behavior import limits
from xl_behavior.tables import DATE_NAMES, Column

HIGHEST_INCENTIVE = Column.optional(
    "highest_incentive",
    "share",
    "The highest MtM / B - 1 that the loan has had, after any penalty.",
    "max incentive",
    "maximum incentive",
    "start incentive",
    low=-1,
)
PENALTY = Column.optional(
    "penalty",
    "rate",
    "The loan's own charge for prepaying, as a share of its balance. Blank is the model's.",
    "prepayment penalty",
    "prepay penalty",
    "early repayment charge",
    low=0,
)
CONTRACT_RATE = Column(
    "contract_rate",
    "rate",
    "The fixed rate at which the saver may borrow.",
    ("contract", "coupon", "loan rate"),
    low=-0.1,
)
CLOSURE_COLUMNS = (
    Column(
        "month",
        "count",
        "Months from today at which the contracts close.",
        ("months", "closing month", "period"),
        low=0,
        high=limits.MONTHS,
    ),
    Column(
        "amount",
        "number",
        "What those savers may borrow in all.",
        ("loan amount", "balance", "rights", "closures"),
        low=0,
        high=1e18,
    ),
    CONTRACT_RATE,
    Column(
        "term",
        "count",
        "Months over which the loans would be repaid.",
        ("loan term", "term months"),
        low=1,
        high=limits.MONTHS,
    ),
)
CONVERSION_TERM = replace(
    CLOSURE_COLUMNS[-1], help="The loans' months, for strikes on value.", required=False
)
CONVERSION_COLUMNS = (
    Column("market_rate", "rate", "The rate on new loans.", ("market", "mortgage rate")),
    CONTRACT_RATE,
    Column(
        "conversion_rate",
        "share",
        "The share of those closing who took the loan.",
        ("conversion", "take up", "take-up rate"),
    ),
    Column(
        "closures",
        "number",
        "The number or amount of contracts that closed, as a weight.",
        ("closed", "eligible", "contracts", "weight"),
        required=False,
        low=0,
        high=1e18,
    ),
    Column(
        "date", "date", "Rows of one date count as one observation.", DATE_NAMES, required=False
    ),
)
