"""A rating transition matrix, read as agencies print it."""

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.credit_lines.matrices.ratings import RatingScale, is_default, is_withdrawn
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.frames import takes_frames
from xl_behavior.limits import check_limit
from xl_behavior.tables import Table, plain_name

__all__ = ["TransitionMatrix", "read_transition_matrix"]

MOST_STATES = 300
ROUNDING = 0.005
"""How far a printed row may miss 1."""
_TOTALS = {"total", "sum", "rowsum", "count", "issuers", "obligors"}


@frozen_result("frame")
class TransitionMatrix:
    """The chance of moving from each row's state to each column's.

    Attributes:
        values: Square, with rows that sum to 1.
        labels: The states' names. A bare block has none.
    """

    values: FloatArray
    labels: tuple[str, ...] = ()

    @property
    def frame(self) -> pd.DataFrame:
        """The matrix under its labels, with the rows' labels in the column ``From``."""
        labels = self.labels or [str(state + 1) for state in range(len(self.values))]
        frame = pd.DataFrame(self.values, columns=labels)
        frame.insert(0, "From", labels, allow_duplicates=True)
        return frame


@takes_frames
def read_transition_matrix(table: Table) -> TransitionMatrix:
    """A square matrix whose rows sum to 1, from decimals, percents or counts.

    Blanks and dashes are zero. Withdrawn ratings (NR, WR) are spread pro rata over their row,
    and a missing or empty default row is made absorbing.

    Args:
        table: One row for each rating at the start, with or without labels.
    """
    size = max(len(table), len(table.headers) - 1)
    check_limit(f"{table.name}, states", size, MOST_STATES, "Give only the matrix.")
    block = table.matrix(blanks="keep").fillna(0.0)
    has_rows, has_columns = (not isinstance(axis, pd.RangeIndex) for axis in block.axes)
    if totals := [column for column in block if plain_name(column) in _TOTALS]:
        table.note(f"Left out the column {listed(totals)}.")
    block = block.drop(columns=totals).loc[[not is_withdrawn(row) for row in block.index]]
    if not has_rows:
        block.index = pd.Index([str(row + 1) for row in range(len(block))])
    withdrawn = np.array([is_withdrawn(column) for column in block], dtype=bool)
    _check_cells(block, int((~withdrawn).sum()), table.name)
    _check_sums(block, bool(withdrawn.any()), table)
    if withdrawn.any():
        table.note(f"Spread {listed(block.columns[withdrawn])} pro rata over each row.")
    block = block.loc[:, ~withdrawn]
    labels = tuple(block.columns) if has_columns else ()
    if has_rows and not has_columns:
        labels = (*block.index, "D")[: block.shape[1]]
    _check_labels(labels, table.name)
    values = np.zeros((block.shape[1],) * 2)
    rows = _row_states(block, labels, table) if has_rows and has_columns else range(len(block))
    values[list(rows)] = block.to_numpy()
    return TransitionMatrix(_scaled(values, labels, table), labels)


def _check_cells(block: pd.DataFrame, states: int, name: str) -> None:
    if not len(block) or states - len(block) not in (0, 1):
        raise InputError(
            f"{name}: found {len(block)} rows and {states} columns of states. Give a square "
            "matrix, or one without its default row. Head a column of withdrawn ratings NR."
        )
    for row, column in np.argwhere(block.to_numpy() < 0)[:1]:
        raise InputError(
            f"{name}, row {block.index[row]}: found {block.iat[row, column]:g}. "
            "A probability or a count is at least 0."
        )


def _check_sums(block: pd.DataFrame, has_withdrawn: bool, table: Table) -> None:
    """Refuse rows that are not counts and do not sum to 1, or to 100."""
    sums = block.sum(axis=1)
    # An absorbing row may hold a 1 in a matrix of percents or counts.
    sums = sums[(sums > 0) & ~((sums == 1) & (block.max(axis=1) == 1))]
    whole = 100.0 if sums.median() > 10 else 1.0
    wrong = sums[(sums / whole - 1).abs() > ROUNDING + 1e-12]
    if wrong.empty:
        if whole == 100:
            table.note("Read the matrix in percent.")
        return
    if ((block.sum() / whole - 1).abs() <= ROUNDING + 1e-12)[block.sum() > 0].all():
        raise InputError(
            f"{table.name}: the columns sum to {whole:g} and the rows do not, so the matrix "
            "looks transposed. Give one row for each rating at the start."
        )
    integers = (block % 1 == 0).all(axis=None)
    if integers and not sums.between(80, 120).all() and (sums == 100).mean() <= 0.5:
        table.note("Read the matrix as counts, and divided each row by its total.")
        return
    remedy = "Correct the row."
    if wrong.iloc[0] < whole and not has_withdrawn:
        remedy = "If the rest is withdrawn ratings, add their column under the header NR."
    raise InputError(
        f"{table.name}, row {wrong.index[0]}: sums to {wrong.iloc[0]:.6g}, not {whole:g}. {remedy}"
        + " If these are counts, divide each row by its total." * bool(integers)
    )


def _check_labels(labels: tuple[str, ...], name: str) -> None:
    folded = pd.Index([label.casefold() for label in labels])
    if folded.has_duplicates:
        repeated = labels[int(folded.duplicated().argmax())]
        raise InputError(f"{name}: found the state {repeated} twice. Keep one.")


def _row_states(block: pd.DataFrame, labels: tuple[str, ...], table: Table) -> list[int]:
    scale = RatingScale(labels)
    states = [scale.grade(row, f"{table.name}, row {row}") for row in block.index]
    _check_labels(tuple(labels[state] for state in states), table.name)
    return states


def _scaled(values: FloatArray, labels: tuple[str, ...], table: Table) -> FloatArray:
    named = [state for state, label in enumerate(labels) if is_default(label)]
    defaults = named or [len(values) - 1]
    for state in np.flatnonzero(values.sum(axis=1) == 0):
        label = labels[state] if labels else state + 1
        if state not in defaults or len(values) == 1:
            raise InputError(f"{table.name}, row {label}: found no transitions. Fill the row in.")
        values[state, state] = 1.0
        table.note(f"Added the row {label}, a state that is never left.")
    return values / values.sum(axis=1, keepdims=True)
