# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .market import AS_OF as AS_OF
from .market import CURRENCIES as CURRENCIES
from .market import curve_history as curve_history
from .market import curve_table as curve_table
from .market import market_rate_history as market_rate_history
from .market import sample_curve as sample_curve
