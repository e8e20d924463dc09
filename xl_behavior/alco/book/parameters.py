"""What a behaviour declares to the book: the positions that it suits, and its assumptions."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

__all__ = ["Parameter"]

LIQUIDITY, RATE_RISK, BOTH = "Liquidity", "Rate risk", "Both"
MATURITY, NO_MATURITY, LIMIT = "maturity", "no maturity", "limit"
ORIGINATION, BULLET, CURVE, FITTED = "origination", "bullet", "curve", "fitted"
"""What a model can need. ``FITTED`` is a table of parameters, or a history to fit one to."""

Values = Mapping[str, float]
"""A product's assumptions in force, by name."""


@dataclass(frozen=True)
class Parameter:
    """One assumption. If it is neither required nor has a default, others stand in for it."""

    name: str
    models: tuple[str, ...] = ()
    """Those that take it. Declaring a behaviour fills this in."""
    help: str = ""
    required: bool = False
    default: float = math.nan
    low: float = 0.0
    high: float = 1.0
    feeds: str = BOTH
    """The results that it moves, beside transfer prices: Liquidity, Rate risk or Both."""
    varied: bool | str = True
    """Whether the tornado moves it. Those with the same text move together, under that name."""

    @property
    def bar(self) -> str:
        """Its name in the tornado, or empty text."""
        return self.varied if isinstance(self.varied, str) else self.name * self.varied


@dataclass(frozen=True)
class Kind:
    """A family of models, as the reports show it."""

    sheet: str
    effect: str
    """Its step in the bridge between the two ladders."""
    sides: tuple[str, ...]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Declaration:
    """The part of a behaviour that the positions and the register need."""

    name: str
    kind: Kind
    parameters: tuple[Parameter, ...] = ()
    needs: tuple[str, ...] = ()
    """Beyond those of its kind."""
    synonyms: tuple[str, ...] = ()
    rate_type: str = ""
    """If given, it prices the positions of that rate type, and is not named in the column Model."""
    sets_rate: bool = False
    """Whether its answer covers the rate paid, so that no other model prices its positions."""
    inputs: tuple[str, ...] = ()
    """The tables and histories from which it is estimated."""
    stands_in_for: str = ""
    """A model whose products it may take over, so that it reads its inputs even if unnamed."""
    faults: Callable[[Values], Iterable[str]] = lambda values: ()
    """Where values in force contradict one another."""
    doubts: Callable[[Values, Mapping[str, str]], Iterable[str]] = lambda values, bases: ()
    """From the values and the basis of each: where they do not act as a committee would expect."""

    def has(self, need: str) -> bool:
        return need in (*self.kind.needs, *self.needs)


def needing(models: Mapping[str, Declaration], need: str) -> list[str]:
    return [name for name, model in models.items() if model.has(need)]
