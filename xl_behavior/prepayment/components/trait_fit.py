"""The multipliers for loan size, score, loan to value and occupancy, in a fit of components."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xl_behavior import limits
from xl_behavior.arrays import FloatArray
from xl_behavior.errors import InputError, listed
from xl_behavior.prepayment.components.model import traits_of
from xl_behavior.prepayment.components.shapes import THIN_SHARE, Shape
from xl_behavior.prepayment.history.speed_cells import SpeedCells
from xl_behavior.prepayment.traits import CREDIT_SCORE, LOAN_SIZE, LOAN_TO_VALUE, OCCUPANCY, TRAITS
from xl_behavior.tables import plain_name

MOST_KINDS = 20
MOST_CELLS = 500_000
"""With traits, few loans share a cell, and the search holds many slopes for each."""
UNKNOWN = "Unknown"
_LOG_BOUND = 2.9
_BANDS = {LOAN_SIZE.name: 0.5, CREDIT_SCORE.name: 0.06, LOAN_TO_VALUE.name: 0.1}
"""The width of a cell in ``ln(1 + value)``, which suits any scale of amounts or scores."""


@dataclass(frozen=True)
class TraitBands:
    """Sorts a history's loans into cells by the traits with these names."""

    names: Sequence[str]
    kinds: dict[str, str] = field(default_factory=dict)
    """Each occupancy as it was first spelt, in the order of the codes."""

    def __post_init__(self) -> None:
        if unknown := set(self.names) - set(TRAITS):
            raise InputError(f"traits: found {listed(unknown)}. Choose from {listed(TRAITS)}.")

    def of(self, part: pd.DataFrame) -> dict[str, tuple[ArrayLike, ArrayLike]]:
        """Each trait's values and bands. Blanks have a band of their own."""
        found: dict[str, tuple[ArrayLike, ArrayLike]] = {}
        for name in (TRAITS[header].name for header in self.names):
            if (given := traits_of(part).get(name)) is None:
                raise InputError(
                    f"history: found no column {name}, which traits names. Add it, or set columns "
                    f"to {name}:YOUR_NAME."
                )
            if name == OCCUPANCY.name:
                found[name] = (self._codes(pd.Series(given)),) * 2
            else:
                found[name] = given, np.nan_to_num(np.log1p(given) // _BANDS[name], nan=-1)
        return found

    def _codes(self, kinds: pd.Series) -> np.ndarray:
        codes, words = pd.factorize(kinds.fillna(UNKNOWN))
        for word in words:
            self.kinds.setdefault(plain_name(word), word)
            limits.check_limit("occupancy, kinds", len(self.kinds), MOST_KINDS, "Merge some.")
        return np.array([list(self.kinds).index(plain_name(word)) for word in words])[codes]

    def named(self, cells: SpeedCells) -> SpeedCells:
        """The cells with words for their occupancy, and a warning for each trait with gaps."""
        frame, doubts = cells.frame, []
        if self.names:
            remedy = "Give a sample of the loans, or fewer traits."
            limits.check_limit("history, cells of like loans", len(frame), MOST_CELLS, remedy)
        if self.kinds:
            words = np.array(list(self.kinds.values()), dtype=object)
            frame = frame.assign(occupancy=words[frame["occupancy band"]])
        for name in self.names:
            values = frame[TRAITS[name].name]
            if values.nunique() < 2:
                doubts.append(f"{name} is the same for all loans of the history, and has no curve.")
            elif share := np.average(values.isna(), weights=frame["exposure"]):
                doubts.append(
                    f"{name} is blank for {share:.1%} of the exposure, which counts as a typical "
                    "loan. Fill it in."
                )
        return replace(cells, frame=frame, warnings=(*cells.warnings, *doubts))


def trait_shapes(cells: SpeedCells) -> dict[str, Shape]:
    """Logs of multipliers, around 1 at the median loan or the commonest occupancy."""
    shapes = {}
    for name, column in TRAITS.items():
        if column.name not in cells.frame or cells.frame[column.name].round(9).nunique() < 2:
            continue
        known = replace(cells, frame=cells.frame.dropna(subset=column.name))
        if column is OCCUPANCY:
            exposures = known.frame.groupby(column.name)["exposure"].sum()
            points, anchor = exposures.index.to_numpy(), int(exposures.argmax())
        else:
            ends = known.quantiles(column.name, [THIN_SHARE, 0.5, 1 - THIN_SHARE])
            rounded = [float(f"{point:.3g}") for point in ends]
            points = np.unique(rounded)
            anchor = int(np.searchsorted(points, rounded[1]))
        shapes[name] = _around(points, anchor)
    return shapes


def _around(points: np.ndarray, anchor: int) -> Shape:
    def values(logs: FloatArray) -> FloatArray:
        return np.exp(np.insert(logs, anchor, 0.0))

    return Shape(points, values, np.zeros(len(points) - 1), -_LOG_BOUND, _LOG_BOUND)


def trait_estimates(shapes: dict[str, Shape], logs: FloatArray, errors: FloatArray) -> pd.DataFrame:
    """Each point's multiplier and its 95% interval, from the logs of all shapes in their order."""
    rows, start = [], 0
    for name, shape in shapes.items():
        own = slice(start, start := start + len(shape.start))
        ends = (shape.values(logs[own] + z * errors[own].clip(0, 10)) for z in (0, -1.96, 1.96))
        for point, *values in zip(shape.points, *ends, strict=True):
            label = (f"{name}: {point}", np.nan) if name == OCCUPANCY.header else (name, point)
            rows.append((*label, *values))
    return pd.DataFrame(rows, columns=["Trait", "At", "Multiplier", "Lower", "Upper"])


def trait_doubts(estimates: pd.DataFrame) -> list[str]:
    """A warning for the multipliers that the history hardly determines."""
    loose = estimates["Trait"][~(estimates["Upper"] < 4 * estimates["Lower"])]
    return [
        f"Some multipliers of {listed(loose.unique())} may be off by a factor of two or more. "
        "Leave those traits out, or give more loans."
    ] * bool(len(loose))
