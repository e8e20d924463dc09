# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .horizons import Horizon as Horizon
from .horizons import day_numbers as day_numbers
from .horizons import window_ends as window_ends
from .partial_response import PartialResponse as PartialResponse
from .runoff import RUNOFF_CONFIDENCES as RUNOFF_CONFIDENCES
from .runoff import RUNOFF_HORIZONS as RUNOFF_HORIZONS
from .runoff import Windows as Windows
from .runoff import balance_windows as balance_windows
from .runoff import core_ratio as core_ratio
from .runoff import runoff_table as runoff_table
from .runoff import tabulate_runoff as tabulate_runoff
from .runoff import trend_growth as trend_growth
from .runoff_ladder import runoff_profile as runoff_profile
