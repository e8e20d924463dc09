"""The three shares as a multinomial logit of macro series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xl_behavior.arrays import FloatArray
from xl_behavior.display import frozen_result
from xl_behavior.errors import InputError, listed
from xl_behavior.term_deposits.shares import OUTCOMES, shares_of

__all__ = ["DrivenShares"]

BASE = "Withdrawal"


@frozen_result()
class DrivenShares:
    """``log(share of outcome / share withdrawn at maturity) = constant of the tenor + b x``.

    Attributes:
        constants: A row a tenor, with a column for early withdrawal and one for rollover. An
            outcome without a column never happens.
        slopes: ``b``: a row a term, with the same columns.
        fitted_range: Each term's ``Lowest`` and ``Highest`` value in the fit, NaN where unknown.

    Example:
        At a rate of 5% the log odds are ``1 - 20 * 0.05 = 0``.

        >>> import pandas as pd
        >>> from xl_behavior import term_deposits
        >>> constants = pd.DataFrame({"Rollover": [1.0]}, ["3M"])
        >>> slopes = pd.DataFrame({"Rollover": [-20.0]}, ["Rate"])
        >>> model = term_deposits.DrivenShares(constants, slopes, pd.DataFrame())
        >>> model.shares({"Rate": 0.05}).loc["3M"].round(6).tolist()
        [0.0, 0.5, 0.5]
    """

    constants: pd.DataFrame
    slopes: pd.DataFrame
    fitted_range: pd.DataFrame

    def chances(self, terms: pd.DataFrame) -> FloatArray:
        """The shares for each row of terms, each tenor and each of ``OUTCOMES``."""
        if missing := [term for term in self.slopes.index if term not in terms]:
            raise InputError(f"values: found none for {listed(missing)}. Add a row for each.")
        moves = terms[self.slopes.index].to_numpy(float) @ self.slopes.to_numpy()
        odds = np.full((len(terms), len(self.constants), len(OUTCOMES)), -np.inf)
        odds[..., OUTCOMES.index(BASE)] = 0.0
        places = [OUTCOMES.index(outcome) for outcome in self.slopes]
        odds[..., places] = self.constants[self.slopes.columns].to_numpy() + moves[:, None, :]
        if not np.isfinite(odds[..., places]).all():
            raise InputError("The drivers give no finite shares. Check their size and units.")
        return shares_of(np.exp(odds - odds.max(axis=-1, keepdims=True)))

    def shares(self, values: Mapping[str, float]) -> pd.DataFrame:
        """The shares by tenor at one value of each term, as ``TermBehaviour`` takes them."""
        chances = self.chances(pd.DataFrame([dict(values)]))[0]
        return pd.DataFrame(chances, self.constants.index.rename("Tenor"), list(OUTCOMES))

    def beyond_the_fit(self, terms: pd.DataFrame) -> tuple[str, ...]:
        """A warning for each term that strays from its fitted range by over a tenth of it."""
        found = []
        for term, (low, high) in self.fitted_range.iterrows():
            outside = np.maximum(low - terms[term], terms[term] - high).to_numpy()
            if outside.max() > (high - low) / 10:
                found.append(
                    f"{term} reaches {terms[term].iloc[outside.argmax()]:.4g}, and was fitted from "
                    f"{low:.4g} to {high:.4g}. Check its unit: these shares are an extrapolation."
                )
        return tuple(found)
