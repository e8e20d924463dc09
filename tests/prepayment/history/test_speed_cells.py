import numpy as np
import pandas as pd

from xl_behavior.prepayment import SpeedCells


def test_groups_do_not_depend_on_the_last_digits_of_a_mean():
    """Ten cells at each of 30 ages, so each group holds whole ages."""
    random = np.random.default_rng(0)
    ages, exposure = np.repeat(np.arange(1.0, 31), 10), random.uniform(1, 2, 300)
    exact = pd.DataFrame({"age_months": ages, "exposure": exposure, "prepaid": 0.01})
    computed = exact.assign(age_months=ages * (1 + 2e-16 * random.integers(-1, 2, 300)))
    expected, found = (SpeedCells(f).pooled_by_driver("age_months", {}) for f in (exact, computed))
    pd.testing.assert_frame_equal(found, expected, check_exact=False, rtol=1e-12)
