# Written by scripts/gather_names.py.
# fmt: off
from .cells import Rows as Rows
from .cells import as_rows as as_rows
from .cells import as_text as as_text
from .cells import error_name as error_name
from .cells import is_blank as is_blank
from .cells import plain_name as plain_name
from .columns import Column as Column
from .columns import ColumnKind as ColumnKind
from .columns import DATE_NAMES as DATE_NAMES
from .dates import read_date as read_date
from .files import read_table as read_table
from .numbers import read_number as read_number
from .options import READING_SETTINGS as READING_SETTINGS
from .options import ReadOptions as ReadOptions
from .series import DATE as DATE
from .series import common_months as common_months
from .series import dated_series as dated_series
from .series import monthly_series as monthly_series
from .series import single_series as single_series
from .table import Table as Table
