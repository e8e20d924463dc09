# Written by scripts/gather_names.py.
# fmt: off
from .speeds import cpr_to_smm as cpr_to_smm
from .speeds import smm_to_cpr as smm_to_cpr
