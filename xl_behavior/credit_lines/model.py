"""The credit-line model: ratings, behaviour, the bank's rules, and stresses on them."""

from dataclasses import replace
from typing import Self

import numpy as np

from xl_behavior.arrays import FloatArray, IntArray
from xl_behavior.credit_lines.behaviour import Behaviour, read_behaviour
from xl_behavior.credit_lines.columns import BY_RATING_COLUMNS
from xl_behavior.credit_lines.industries import Industries
from xl_behavior.credit_lines.matrices.ratings import LETTER_SCALE, RatingScale, is_default
from xl_behavior.credit_lines.matrices.roots import matrix_root
from xl_behavior.credit_lines.matrices.transition_matrix import (
    TransitionMatrix,
    read_transition_matrix,
)
from xl_behavior.credit_lines.settings import Rules, Stress
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError
from xl_behavior.frames import takes_frames
from xl_behavior.limits import check_limit
from xl_behavior.tables import Table

__all__ = ["CreditLineModel", "read_credit_line_model"]

MOST_GRADES = 60
ONE_INDUSTRY = Industries(("All",), np.zeros((1, 1)))


@frozen_result("scale", "draw_probability", "usage", "rules", "stress", "usage_spread")
class CreditLineModel:
    """How customers' ratings move, and how they draw and repay at each rating.

    Each month the rating moves first. Then an undrawn line may be drawn, or an open loan repaid, by
    the chances of the new rating. ``read_credit_line_model`` makes one from tables.

    Attributes:
        scale: The grades, from best to default.
        monthly_matrix: The chance to move in a month from each grade (rows) to each (columns).
        behaviour: Draw probabilities, usage and the return table, before any stress.
        industries: The correlation of ratings. By default customers are independent.
        rules: Renewal, term-out, cross default and workout.
        stress: By default none.
        usage_spread: The standard deviation of a loan's usage, which then has a beta distribution.

    Example:
        >>> from xl_behavior import credit_lines, tables
        >>> matrix = [["From", "BBB", "D"], ["BBB", 1, 0]]
        >>> draws = [["Rating", "Draw probability", "Usage", "Group"], ["BBB", 0.5, 0.4, 1]]
        >>> returns = [["Group", "Start bucket", "Return bucket", "Cumulative"], [1, 1, 1, 0.9]]
        >>> given = [tables.Table.from_cells(rows, "example") for rows in (matrix, draws, returns)]
        >>> model = credit_lines.read_credit_line_model(*given)
        >>> model.stressed(usage_scale=2).usage.tolist()
        [0.8, 0.0]
    """

    scale: RatingScale
    monthly_matrix: FloatArray
    behaviour: Behaviour
    industries: Industries = ONE_INDUSTRY
    rules: Rules = Rules()
    stress: Stress = Stress()
    usage_spread: float = 0.0

    def stressed(self, **changes: float) -> Self:
        """This model with some fields of its ``Stress`` changed."""
        return replace(self, stress=replace(self.stress, **changes))  # type: ignore[arg-type]

    @property
    def draw_probability(self) -> FloatArray:
        """By grade, the monthly chance that an undrawn line is drawn: stressed, and at most 1."""
        return np.minimum(self.behaviour.draw_probability * self.stress.draw_scale, 1)

    @property
    def usage(self) -> FloatArray:
        """By grade, the share of the limit that a loan takes: stressed, and at most 1."""
        return np.minimum(self.behaviour.usage * self.stress.usage_scale, 1)

    def opening_grades(self, grades: IntArray) -> IntArray:
        """These grades after the stress's downgrade, which puts nobody in default."""
        return np.maximum(
            np.minimum(grades + self.stress.downgrade, self.scale.default - 1), grades
        )

    @property
    def worst_renewed(self) -> int:
        """The worst grade at which an undrawn line is renewed: that of the rules, or else BB."""
        if self.rules.renew_rating:
            return self.scale.grade(self.rules.renew_rating, "renew_rating")
        if self.scale.last_of_bb is None:
            raise InputError(
                "renew_rating: the rating scale has no grade BB. Give the worst rating at which "
                "a line is renewed."
            )
        return self.scale.last_of_bb

    @property
    def best_termed_out(self) -> int:
        """The best grade at which a customer terms out: that of the rules, or else B. On a scale
        without letters it is the best that is not renewed.
        """
        if self.rules.term_out_rating:
            return self.scale.grade(self.rules.term_out_rating, "term_out_rating")
        last_of_bb = self.scale.last_of_bb
        return (self.worst_renewed if last_of_bb is None else last_of_bb) + 1

    def in_workout(self, entering: FloatArray) -> FloatArray:
        """The stock of amounts that enter month by month, along the first axis."""
        stock = np.cumsum(entering, axis=0)
        if (months := self.rules.workout_months) is not None:
            stock[months:] -= stock[: max(len(stock) - months, 0)]
        return stock


@takes_frames
def read_credit_line_model(
    matrix: Table, by_rating: Table, return_table: Table, periods: int = 12, method: str = "qom"
) -> CreditLineModel:
    """The model from its tables, with the default rules and independent customers.

    Use ``dataclasses.replace`` to set the other fields.

    Args:
        matrix: Rating transitions, from the best grade down to default.
        by_rating: Rating, Draw probability, Usage and Rating group.
        return_table: Rating group, Start bucket, Return bucket and Cumulative probability.
        periods: The months that ``matrix`` spans.
        method: How its monthly root is found, as in ``matrix_root``.
    """
    transitions = read_transition_matrix(matrix)
    scale = _scale_of(transitions, by_rating)
    check_limit(f"{matrix.name}, grades", len(scale), MOST_GRADES, "Merge some.")
    scale.check_order(matrix.name)
    values, last = transitions.values.copy(), scale.labels[-1]
    if len(scale) < 2 or (values[-1, -1] < 1 and not is_default(last)):
        raise InputError(
            f"{matrix.name}: the last grade, {last}, is not default. Give the grades from best "
            "to worst, and then a column D."
        )
    if values[-1, -1] < 1:
        matrix.note(f"Left out recoveries from {last}: a customer in default stays there.")
        values[-1] = np.eye(len(scale))[-1]
    behaviour = read_behaviour(by_rating, return_table, scale)
    return CreditLineModel(scale, matrix_root(values, periods, method), behaviour)


def _scale_of(transitions: TransitionMatrix, by_rating: Table) -> RatingScale:
    """The matrix's labels. A bare block has the grades of ``by_rating``, in their order."""
    if transitions.labels:
        return RatingScale(transitions.labels)
    size, ratings = len(transitions.values), tuple(by_rating.read(BY_RATING_COLUMNS).rating)
    if size == len(LETTER_SCALE) and None not in map(LETTER_SCALE.find, ratings):
        return LETTER_SCALE
    if size - len(ratings) not in (0, 1):
        raise InputError(
            f"{by_rating.name}: found {len(ratings)} ratings, and the matrix has {size} states. "
            "Give one row for each."
        )
    return RatingScale((*ratings, "D")[:size])
