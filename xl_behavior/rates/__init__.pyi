# Written by scripts/gather_names.py.
# fmt: off
from .curve import Curve as Curve
from .curve_tables import curve_history as curve_history
from .curve_tables import read_curve as read_curve
from .curve_tables import read_curves as read_curves
from .hull_white import HullWhite as HullWhite
from .hull_white import HullWhitePaths as HullWhitePaths
from .hull_white import PathSettings as PathSettings
from .paths import RatePaths as RatePaths
from .paths import ramp as ramp
from .paths import read_rate_paths as read_rate_paths
from .paths import scenario_rates as scenario_rates
from .publishers import curve_publisher as curve_publisher
from .scenarios import Dials as Dials
from .scenarios import Market as Market
from .scenarios import Scenario as Scenario
