"""The correlation of customers' asset returns, within and between industries."""

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.limits import check_limit
from xl_behavior.tables import Table
from xl_behavior.tables.cells import plain_name, shown

__all__ = ["Industries", "read_industries"]

MOST_INDUSTRIES = 300


@frozen_result()
class Industries:
    """How the asset returns that move customers' ratings are correlated.

    Attributes:
        names: In the order of the rows and columns.
        covariance: Of the industries' factors: the correlation of two customers' returns. Its
            diagonal is the correlation within each industry.
    """

    names: tuple[str, ...]
    covariance: FloatArray

    @takes_frames
    def read(self, names: pd.Series, table: Table) -> IntArray:
        """The places of a table's column of industries."""
        known = {plain_name(name): place for place, name in enumerate(self.names)}
        places = names.map({name: known.get(plain_name(name)) for name in names.unique()})
        for row in places.index[places.isna()][:1]:
            raise InputError(
                f"{table.place(row)}: found the industry {shown(names[row])}. Use one of "
                f"{listed(self.names, 12)}, or add it to the correlation table."
            )
        return places.to_numpy(dtype=np.int64)


def nearest_covariance(matrix: FloatArray) -> FloatArray:
    """The nearest positive semi-definite matrix with the same diagonal, in the Frobenius norm,
    by alternating projections with Dykstra's correction."""
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(2_000):
        values, vectors = np.linalg.eigh(nearest - correction)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = definite - (nearest - correction)
        nearest = definite + np.diag(np.diag(matrix - definite))
        if np.abs(nearest - definite).max() < 1e-11:
            break
    scale = np.sqrt(np.diag(matrix) / np.maximum(np.diag(definite), 1e-300))
    return definite * np.outer(scale, scale)


@takes_frames
def read_industries(table: Table, within: float = 0.8, repair: bool = False) -> Industries:
    """Correlations from a square table or one triangle, in decimals or percent.

    Args:
        table: One row and one column an industry.
        within: The correlation within an industry, if the diagonal is all ones or blanks.
        repair: Replace a table that is not positive semi-definite by the nearest that is. Without
            this it is refused.
    """
    check_limit(f"{table.name}, industries", len(table), MOST_INDUSTRIES, "Merge some.")
    names, values = _square(table)
    if (np.abs(values) > 1).any() and not (np.diag(values) <= 1).any():
        values = values / 100
        table.note("Read the correlations in percent.")
    if np.nan_to_num(np.diag(values), nan=1).tolist() == [1] * len(names):
        np.fill_diagonal(values, within)
        table.note(
            f"Took {within:g} as the correlation within each industry, from within_industry."
        )
    for half in (np.triu_indices(len(names), 1), np.tril_indices(len(names), -1)):
        if not values[half].any() and np.nan_to_num(values.T[half]).any():
            values[half] = np.nan
            table.note("Took a triangle of zeros as not filled in.")
    values = np.where(np.isnan(values), values.T, values)
    faults = {
        "is missing. Fill it in": np.isnan(values),
        "is not from -1 to 1. Correct it": np.abs(values) > 1,
        "differs between the two triangles. Make them alike": np.abs(values - values.T) > 1e-6,
        "is not from 0 to below 1. Give that for every industry, or 1 for all": np.diag(
            (np.diag(values) < 0) | (np.diag(values) >= 1)
        ),
    }
    for problem, fault in faults.items():
        for row, column in np.argwhere(fault)[:1]:
            raise InputError(
                f"{table.name}: the correlation of {names[row]} with {names[column]} {problem}."
            )
    return Industries(names, _definite((values + values.T) / 2, names, table, repair))


def _square(table: Table) -> tuple[tuple[str, ...], FloatArray]:
    block = table.matrix(blanks="keep")
    if block.shape[0] != block.shape[1]:
        raise InputError(
            f"{table.name}: found {block.shape[0]} rows and {block.shape[1]} columns of numbers. "
            "Give one row and one column for each industry."
        )
    labelled = [tuple(axis) for axis in block.axes if not isinstance(axis, pd.RangeIndex)]
    names = labelled[0] if labelled else tuple(str(place + 1) for place in range(len(block)))
    rows, columns = ([plain_name(n) for n in axis] for axis in (names, (labelled or [names])[-1]))
    if len(set(rows)) < len(rows):
        raise InputError(f"{table.name}: an industry has two rows. Keep one.")
    if set(rows) == set(columns):
        block = block.iloc[:, [columns.index(row) for row in rows]]
    elif any(row != column and column in rows for row, column in zip(rows, columns, strict=True)):
        raise InputError(f"{table.name}: rows and columns name other industries. Make them alike.")
    else:
        table.note("Took the columns to be in the order of the rows, as their names differ.")
    return names, block.to_numpy(dtype=float, copy=True)


def _definite(values: FloatArray, names: tuple[str, ...], table: Table, repair: bool) -> FloatArray:
    if (lowest := np.linalg.eigvalsh(values)[0]) > -1e-9:
        return values
    nearest = nearest_covariance(values)
    row, column = np.unravel_index(np.abs(nearest - values).argmax(), values.shape)
    change = (
        f"moves {names[row]} with {names[column]} most, from {values[row, column]:.3f} to "
        f"{nearest[row, column]:.3f}"
    )
    if not repair:
        raise InputError(
            f"{table.name}: the table is not positive semi-definite (eigenvalue {lowest:.3g}). "
            f"The nearest that is {change}. Set repair_correlation to TRUE to use it."
        )
    table.note(f"Used the nearest positive semi-definite table, which {change}.")
    return nearest
