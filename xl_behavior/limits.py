"""Limits on the size of input. Each is above what banks bring, and is checked before the work."""

from xl_behavior.errors import InputError

MONTHS = 1_200
PATHS = 10_000_000
COLUMNS = 16_384
CELLS_IN_MEMORY = 20_000_000
"""Cells in a range, a sheet or a function's result."""
ROWS_IN_MEMORY = 30_000_000
"""Rows of a file that a model needs all at once."""
ROWS_IN_FILES = 2_000_000_000
"""Rows of a history that is worked through in parts."""
UNPACKED_WORKBOOK_BYTES = 600 * 2**20
UNPACKED_TEXT_BYTES = 200 * 2**30
PACKING_RATIO = 200
"""Real extracts pack 5 to 30 times. Far more marks a broken or hostile archive."""
ROWS_ON_SHEET = 250_000
"""A longer result goes to a file beside the workbook."""


def check_limit(what: str, found: float, most: float, remedy: str) -> None:
    """Refuse a size beyond its limit."""
    if found > most:
        raise InputError(f"{what}: {found:,.0f} is over the limit of {most:,.0f}. {remedy}")
