"""What a user chooses of a model and of a run. This loads no SciPy."""

from dataclasses import dataclass

__all__ = ["Rules", "RunSettings", "Stress"]


@dataclass(frozen=True)
class Rules:
    """The contract and the bank's policy.

    Attributes:
        published: Follow the flow chart of Xie (2008), which takes cumulative probabilities as
            monthly ones, and so repays loans sooner.
        cross_default: A line that expires or is cancelled puts its customer in default. By default
            only under the published rules.
        renew_rating: The worst rating at which an undrawn line is renewed. Empty is BB.
        term_out_rating: The best rating at which a customer with a loan terms out. Empty is B.
        term_out_downgrade: So does one who has lost this many grades. 0 is never.
        downgrade_months: The months over which that loss counts.
        term_out_months: The months that a term-out adds.
        workout_months: Defaulted and expired loans leave after this long. By default they stay.
    """

    published: bool = False
    cross_default: bool | None = None
    renew_rating: str = ""
    term_out_rating: str = ""
    term_out_downgrade: int = 4
    downgrade_months: int = 11
    term_out_months: int = 12
    workout_months: int | None = None

    @property
    def has_cross_default(self) -> bool:
        """``cross_default`` if it is set, and else ``published``."""
        return self.published if self.cross_default is None else self.cross_default


@dataclass(frozen=True)
class Stress:
    """Adverse changes to a model. The defaults change nothing.

    Attributes:
        downgrade: Grades that each customer loses at the outset, stopping short of default.
        factor_shift: Standard deviations added to every industry's factor in each of the first
            months. Below 0 is adverse.
        shift_months: The months for which that shift lasts.
        draw_scale: A multiplier on the draw probabilities.
        usage_scale: A multiplier on usage.
    """

    downgrade: int = 0
    factor_shift: float = 0.0
    shift_months: int = 12
    draw_scale: float = 1.0
    usage_scale: float = 1.0


@dataclass(frozen=True)
class RunSettings:
    """The size of a simulation, and its random numbers.

    Attributes:
        months: The horizon.
        paths: How many to simulate. A quantile needs at least ten beyond it.
        seed: The same seed gives the same paths.
    """

    months: int = 48
    paths: int = 20_000
    seed: int = 0
