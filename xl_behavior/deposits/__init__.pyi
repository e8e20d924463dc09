# Written by scripts/gather_names.py.
# ruff: noqa: I001
# fmt: off
from .partial_response import PartialResponse as PartialResponse
