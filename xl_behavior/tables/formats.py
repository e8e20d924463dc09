"""The format of what users keep: its version, and how its tables are named."""

import re

from xl_behavior.errors import InputError
from xl_behavior.tables.cells import as_text

FORMAT_VERSION = 2
FORMAT_NAME = "xl_behavior_format"
"""The workbook name under which each workbook that we write states its version."""


def check_format(version: object, source: str) -> None:
    """Refuse what a later release wrote, rather than misread it."""
    text = as_text(version).lstrip("=")
    if text not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{source}: found format version {text or 'blank'}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade xl_behavior."
        )


def slug(text: object) -> str:
    """Text as part of a workbook name: ``Share 99.95%`` is ``share_99_95``."""
    return re.sub(r"[^a-z0-9]+", "_", str(text).lower()).strip("_")
