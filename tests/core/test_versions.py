"""Numbers may move beyond their stated precision only together with a declared version."""

import numpy as np
import pandas as pd
import pytest
from stored_numbers import CASES, FILE, KEY, numbers, plain_processor, versions

STORED = pd.read_csv(FILE, index_col=KEY)
# loky renews a process that has grown, as this one does by loading the learners.
pytestmark = pytest.mark.filterwarnings("ignore:A worker was restarted")


@pytest.fixture(scope="module")
def process():
    with plain_processor() as started:
        yield started


def test_the_numbers_come_from_the_same_numpy_code_on_every_processor(process):
    assert not process.submit(np.show_config, "dicts").result()["SIMD Extensions"].get("found")


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids="-".join)
def test_the_numbers_of_a_version_stand(case, process):
    assert case in STORED.index, "A new method needs its numbers: run tests/stored_numbers.py."
    stored = STORED.loc[case]
    if stored.versions.split()[5:] != versions(*case).split()[5:]:
        pytest.skip("The libraries are not the locked ones.")
    assert stored.versions == versions(*case), "A version was raised: run tests/stored_numbers.py."
    for name, value in process.submit(numbers, *case).result().items():
        bound = {"calibration_intercept": 1e-3, "calibration_slope": 1e-3 * abs(value)}.get(
            name, 1e-4
        )
        assert value == pytest.approx(stored[name], abs=bound), f"{name} moved: raise a version."
