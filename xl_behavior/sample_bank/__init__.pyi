# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .commitments import CARD_CYCLE as CARD_CYCLE
from .commitments import INVESTMENT_CURVE as INVESTMENT_CURVE
from .commitments import LINE_DRAWDOWN as LINE_DRAWDOWN
from .commitments import commitment_macro as commitment_macro
from .commitments import facility_history as facility_history
from .credit_lines import credit_line_book as credit_line_book
from .credit_lines import credit_line_tables as credit_line_tables
from .deposit_balances import deposit_accounts as deposit_accounts
from .deposit_balances import deposit_totals as deposit_totals
from .deposit_rates import deposit_floors as deposit_floors
from .deposit_rates import deposit_pricing as deposit_pricing
from .deposit_rates import deposit_rate_history as deposit_rate_history
from .loan_simulator import simulate_term_loans as simulate_term_loans
from .loan_simulator import term_loan_rates as term_loan_rates
from .loan_simulator import term_loan_speeds as term_loan_speeds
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
from .savings_plans import SAVER_STRIKES as SAVER_STRIKES
from .savings_plans import plan_closures as plan_closures
from .savings_plans import plan_conversions as plan_conversions
from .term_deposits import TermDepositSample as TermDepositSample
from .term_deposits import term_deposit_history as term_deposit_history
from .term_deposits import term_deposit_macro as term_deposit_macro
from .term_deposits import term_deposit_outcomes as term_deposit_outcomes
from .term_deposits import term_deposit_scenario as term_deposit_scenario
from .term_deposits import term_deposit_snapshots as term_deposit_snapshots
