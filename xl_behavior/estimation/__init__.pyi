# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .logit import Logit as Logit
from .logit import LogitFit as LogitFit
from .logit import MultinomialLogit as MultinomialLogit
from .logit import MultinomialLogitFit as MultinomialLogitFit
from .logit import fit_logit as fit_logit
from .logit import fit_multinomial_logit as fit_multinomial_logit
from .regression import CONSTANT as CONSTANT
from .regression import ForecastErrors as ForecastErrors
from .regression import LeastSquares as LeastSquares
from .regression import check_drivers as check_drivers
from .regression import coefficient_table as coefficient_table
from .regression import compare_forecasts as compare_forecasts
from .regression import forecast_errors as forecast_errors
from .regression import least_squares as least_squares
from .regression import variance_inflation as variance_inflation
from .strikes import LogNormalStrikes as LogNormalStrikes
from .strikes import NormalStrikes as NormalStrikes
from .strikes import STRIKE_FAMILIES as STRIKE_FAMILIES
from .strikes import Strikes as Strikes
from .strikes import UniformStrikes as UniformStrikes
from .strikes import strikes_from_moments as strikes_from_moments
from .strikes import strikes_from_opinion as strikes_from_opinion
