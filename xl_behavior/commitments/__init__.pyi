# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .analysis import Analysis as Analysis
from .analysis import NotApplicable as NotApplicable
from .book import DrawdownProfile as DrawdownProfile
from .book import OpenBook as OpenBook
from .book import UsageModel as UsageModel
from .columns import FACILITY_COLUMNS as FACILITY_COLUMNS
from .drawdown import DrawdownRate as DrawdownRate
from .drawdown import DrawdownRateFit as DrawdownRateFit
from .drawdown import DrawdownRegressionFit as DrawdownRegressionFit
from .drawdown import fit_drawdown_rate as fit_drawdown_rate
from .drawdown import fit_drawdown_regression as fit_drawdown_regression
from .history import FacilityHistory as FacilityHistory
from .history import read_facility_history as read_facility_history
from .lifecycle import LifeCycle as LifeCycle
from .lifecycle import LifeCycleFit as LifeCycleFit
from .lifecycle import VolatilePart as VolatilePart
from .lifecycle import fit_life_cycle as fit_life_cycle
from .maximum import MaximumUsage as MaximumUsage
from .maximum import MaximumUsageFit as MaximumUsageFit
from .maximum import fit_maximum_usage as fit_maximum_usage
from .peaks import MonthlyCycle as MonthlyCycle
from .peaks import MonthlyCycleFit as MonthlyCycleFit
from .peaks import fit_monthly_cycle as fit_monthly_cycle
from .segment import Segment as Segment
from .static import StaticUsage as StaticUsage
from .static import StaticUsageFit as StaticUsageFit
from .static import fit_static_usage as fit_static_usage
from .study import METHODS as METHODS
from .study import Method as Method
from .study import SegmentFits as SegmentFits
from .study import back_test as back_test
from .study import fit_segments as fit_segments
from .study import score_back_test as score_back_test
from .study import stacked as stacked
from .wide import MONTH_ORDERS as MONTH_ORDERS
