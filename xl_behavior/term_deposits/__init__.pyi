# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .behaviour import TermBehaviour as TermBehaviour
from .columns import BOOK_COLUMNS as BOOK_COLUMNS
from .columns import MARK_COLUMNS as MARK_COLUMNS
from .columns import OUTCOME_COLUMNS as OUTCOME_COLUMNS
from .columns import SHARE_COLUMNS as SHARE_COLUMNS
from .columns import SNAPSHOT_COLUMNS as SNAPSHOT_COLUMNS
from .history import DepositHistory as DepositHistory
from .history import trace_deposits as trace_deposits
from .profile import MaturityProfile as MaturityProfile
from .profile import dated_book as dated_book
from .profile import maturity_profile as maturity_profile
from .reading import holds_outcomes as holds_outcomes
from .reading import read_behaviour as read_behaviour
from .reading import read_book as read_book
from .reading import read_history as read_history
from .reading import read_outcomes as read_outcomes
from .reading import segment_headers as segment_headers
from .rolls import roll_counts as roll_counts
from .rolls import tenor_matrix as tenor_matrix
from .shares import BASES as BASES
from .shares import OUTCOMES as OUTCOMES
from .shares import Outcomes as Outcomes
from .shares import check_one_currency as check_one_currency
from .shares import rollover_rates as rollover_rates
from .tenors import in_tenor_order as in_tenor_order
from .tenors import read_tenor as read_tenor
from .tenors import tenor_label as tenor_label
from .tenors import tenor_months as tenor_months
from .tenors import tenors_of as tenors_of
from .windows import moving_shares as moving_shares
