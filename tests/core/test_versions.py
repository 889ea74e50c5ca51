"""Numbers may move beyond their stated precision only together with a declared version."""

import pandas as pd
import pytest
from stored_numbers import CASES, FILE, KEY, numbers, versions

STORED = pd.read_csv(FILE, index_col=KEY)


@pytest.mark.parametrize("case", CASES, ids="-".join)
def test_the_numbers_of_a_version_stand(case):
    assert case in STORED.index, "A new method needs its numbers: run tests/stored_numbers.py."
    stored = STORED.loc[case]
    if stored.versions.split()[5:] != versions(*case).split()[5:]:
        pytest.skip("The libraries are not the locked ones.")
    assert stored.versions == versions(*case), "A version was raised: run tests/stored_numbers.py."
    for name, value in numbers(*case).items():
        bound = {"calibration_intercept": 1e-3, "calibration_slope": 1e-3 * abs(value)}.get(
            name, 1e-4
        )
        assert value == pytest.approx(stored[name], abs=bound), f"{name} moved: raise a version."
