"""Checks of the arrays in a behaviour's answer, which the kernels index without looking."""

import numpy as np
from numpy.typing import ArrayLike

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.errors import InputError

_ROUNDING = 1e-9


def check_shares(name: str, shares: ArrayLike, low: float = 0.0) -> None:
    """Refuse a value that is missing, or not from ``low`` to 1."""
    for value in (np.max(shares), np.min(shares)):
        if not low - _ROUNDING <= value <= 1 + _ROUNDING:
            hint = "a decimal, not a percent" if value > 1 else f"a share from {low:g} to 1"
            raise InputError(f"{name}: found {value:g}. Give {hint}.")


def check_shape(name: str, values: ArrayLike, **axes: int) -> None:
    """Refuse an array without these axes. The last may be 1, which serves for all."""
    sizes = tuple(axes.values())
    if np.shape(values) not in (sizes, (*sizes[:-1], 1)):
        raise InputError(
            f"{name}: found the shape {np.shape(values)}. Give {sizes}, by {' and '.join(axes)}."
        )


def cpr_table(
    name: str, cpr: ArrayLike, groups: IntArray | None, positions: int, paths: int
) -> tuple[FloatArray, IntArray]:
    """The CPR by month, path and group, and each position's place along the last axis."""
    table = np.asarray(cpr, dtype=float)
    shape, own = table.shape, np.zeros(positions, np.int64)
    given = own if groups is None else np.asarray(groups)
    if given.shape != own.shape or given.dtype.kind not in "iu" or (given < 0).any():
        raise InputError(f"{name}: give as groups a whole number from 0 for each position.")
    by_month = table.ndim == 1 and groups is None and len(table) not in (positions, paths)
    table = table[:, None, None] if by_month else np.array(table, copy=None, ndmin=3)
    width = table.shape[-1]
    covered = width == 1 or (groups is not None and width > given.max(initial=0))
    if table.ndim > 3 or not table.size or table.shape[1] not in (1, paths) or not covered:
        raise InputError(
            f"{name}: found the shape {shape}. Give (months, {paths}, {given.max(initial=0) + 1}), "
            "by month, path and group, with 1 where it does not vary, as in cpr[:, None, None]. "
            "For speeds that differ by position, give groups too."
        )
    check_shares(name, table)
    return table, own if width == 1 else given
