# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .history import LoanHistory as LoanHistory
from .loan_columns import HISTORY_COLUMNS as HISTORY_COLUMNS
from .loan_columns import TAPE_COLUMNS as TAPE_COLUMNS
from .ots import OtsModel as OtsModel
from .pool import pool_speeds as pool_speeds
from .pool import pool_sums as pool_sums
from .pool import speeds_from_sums as speeds_from_sums
from .schedules import REPAYMENTS as REPAYMENTS
from .schedules import annuity_factor as annuity_factor
from .schedules import scheduled_share as scheduled_share
from .speed_model import LoanMonth as LoanMonth
from .speed_model import MortgageRates as MortgageRates
from .speed_model import SpeedModel as SpeedModel
from .speed_model import SplitSpeed as SplitSpeed
from .speeds import cpr_to_smm as cpr_to_smm
from .speeds import period_to_smm as period_to_smm
from .speeds import smm_to_cpr as smm_to_cpr
from .speeds import smm_to_period as smm_to_period
