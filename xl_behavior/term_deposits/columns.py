"""The columns of the tables that the term-deposit models read."""

from xl_behavior.tables import DATE_NAMES, Column
from xl_behavior.tables.columns import ONE_CURRENCY

_BALANCE_NAMES = ("amount", "principal", "outstanding", "closing balance", "ledger balance")

ACCOUNT = Column(
    "account_number",
    "text",
    "The account. A rollover must stay in it.",
    ("account", "account no", "account id", "acct", "acct no", "customer", "customer id", "id"),
)
ORIGINATION = Column(
    "origination_date",
    "date",
    "The day on which the deposit's present term began.",
    ("origination", "start date", "start", "value date", "issue date", "open date", "opened"),
    past=True,
)
MATURITY = Column(
    "maturity_date",
    "date",
    "The day on which that term ends by contract.",
    ("maturity", "end date", "due date", "expiry date", "matures"),
    ahead=True,
)
CURRENCY = Column(
    "currency",
    "text",
    "Currencies are never added up.",
    ("ccy", "currency code"),
    required=False,
    default=ONE_CURRENCY,
)
PRODUCT = Column(
    "product",
    "text",
    "The product, for the setting contractual.",
    ("product type", "product name", "product code", "deposit type"),
    required=False,
    blanks="keep",
)
CONTRACTUAL = Column.optional("contractual", "flag", "TRUE for a deposit that keeps its dates.")
TENOR = Column(
    "tenor",
    "text",
    "Such as 1W, 3M, 1Y or Other. A bare number is in months.",
    ("term", "original tenor"),
)
OUTCOME = Column(
    "outcome", "text", "Early withdrawal, Withdrawal or Rollover.", ("behaviour", "behavior")
)
BALANCE = Column(
    "balance",
    "number",
    "The amount.",
    ("current balance", "aggregated balance", *_BALANCE_NAMES),
    low=0,
)

SNAPSHOT_COLUMNS = (
    Column("observation_date", "date", "The day of the snapshot.", ("date", *DATE_NAMES)),
    ACCOUNT,
    Column(
        "current_balance",
        "number",
        "The deposit's balance on that day.",
        ("balance", *_BALANCE_NAMES),
        blanks="drop",
        low=0,
    ),
    ORIGINATION,
    MATURITY,
    CURRENCY,
)
MARK_COLUMNS = (PRODUCT, CONTRACTUAL)
OUTCOME_COLUMNS = (
    TENOR,
    OUTCOME,
    BALANCE,
    Column(
        "count",
        "count",
        "The number of deposits. Without it, each row is one.",
        ("deposits", "number", "number of deposits"),
        required=False,
        default="each row counts as one deposit.",
        low=0,
    ),
    CURRENCY,
)
BOOK_COLUMNS = (BALANCE, ORIGINATION, MATURITY, CONTRACTUAL, CURRENCY)
SHARE_COLUMNS = (
    TENOR,
    Column("early_withdrawal", "share", "The share withdrawn before maturity.", ("early",)),
    Column("withdrawal", "share", "The share withdrawn at maturity.", ("withdrawn",)),
    Column("rollover", "share", "The share rolled over.", ("rolled", "rolled over")),
)
COEFFICIENT_COLUMNS = (
    Column("outcome", "text", "Early withdrawal or Rollover."),
    Column("term", "text", "Constant, or a driver."),
    Column("tenor", "text", "The tenor of a constant.", blanks="keep"),
    Column("estimate", "number", "The coefficient.", ("coefficient",)),
    Column.optional("lowest", "number", "The driver's lowest fitted value."),
    Column.optional("highest", "number", "Its highest."),
)
VALUE_COLUMNS = (
    Column("term", "text", "A driver, with or without its lag.", ("driver", "series")),
    Column("value", "number", "Its value, in the unit of the fit.", ("scenario",)),
)
