"""The columns of a facility history."""

from xl_behavior.tables import DATE_NAMES, Column
from xl_behavior.tables.columns import ONE_CURRENCY

OBSERVED = Column("observation_date", "date", "The day of the snapshot.", ("date", *DATE_NAMES))
FACILITY = Column(
    "facility_code",
    "text",
    "What identifies the facility.",
    ("facility", "facility id", "account", "account id", "account number", "card", "line", "id"),
)
LIMIT = Column(
    "total_limit",
    "number",
    "The limit on that day, drawn and undrawn together.",
    ("limit", "credit limit", "limit bal", "commitment", "commitment amount", "committed amount"),
    low=0,
)
DRAWN = Column(
    "drawdown_amount",
    "number",
    "The drawn balance on that day. A credit balance is negative.",
    ("drawn", "drawn amount", "drawn balance", "balance", "outstanding", "used limit", "bill amt"),
)
NEW_DRAWINGS = Column.optional(
    "new_drawings",
    "number",
    "Drawn since the snapshot before, gross of repayments. If blank, a rise in balance counts.",
    "drawings",
    "monthly drawdown amount",
    "new drawdowns",
    default="a rise in the balance counts as the drawing.",
    low=0,
)
EFFECTIVE = Column(
    "effective_date",
    "date",
    "The first day of the facility. The life cycle needs it.",
    ("effective day", "start date", "origination date", "origination", "open date"),
    past=True,
    required=False,
    blanks="keep",
)
EXPIRY = Column(
    "expiry_date",
    "date",
    "The last day on which it can be drawn. Blank if there is none.",
    ("expire date", "expire day", "expiration date", "expiry", "maturity date", "maturity"),
    default="no facility expires.",
    ahead=True,
    required=False,
    blanks="keep",
)


PRODUCT = Column.optional(
    "product_type", "text", "The product, to group by.", "product", "facility type"
)
REVOLVING = Column.optional(
    "revolving",
    "text",
    "Whether a repaid amount can be drawn again: yes or no.",
    "revolving indicator",
    "revolve indicator",
)
REVOCABLE = Column.optional(
    "revocable", "text", "Whether the bank may cancel it: yes or no.", "revocable indicator"
)
CURRENCY = Column.optional(
    "currency",
    "text",
    "The currency. With several, group by it.",
    "ccy",
    "currency code",
    default=ONE_CURRENCY,
)

LABELS = (PRODUCT, REVOLVING, REVOCABLE, CURRENCY)
FACILITY_COLUMNS = (OBSERVED, FACILITY, LIMIT, DRAWN, NEW_DRAWINGS, EFFECTIVE, EXPIRY, *LABELS)
