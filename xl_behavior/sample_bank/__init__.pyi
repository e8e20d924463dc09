# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .deposit_balances import deposit_accounts as deposit_accounts
from .deposit_balances import deposit_totals as deposit_totals
from .loans import MORTGAGE_BEHAVIOUR as MORTGAGE_BEHAVIOUR
from .loans import mortgage_history as mortgage_history
from .loans import mortgage_rates as mortgage_rates
from .loans import mortgage_tape as mortgage_tape
from .market import AS_OF as AS_OF
from .market import CURRENCIES as CURRENCIES
from .market import curve_history as curve_history
from .market import curve_table as curve_table
from .market import market_rate_history as market_rate_history
from .market import sample_curve as sample_curve
