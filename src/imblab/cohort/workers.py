"""The workers that share out the fits to a user's cohort."""

import gc
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.split import prepared
from imblab.core.comparison import Comparison
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.stream import Stream
from imblab.core.models import MODELS
from imblab.core.parallel import MOST_WORKERS, Workers
from imblab.core.train_and_test import compare
from imblab.errors import Problems
from imblab.settings.arguments import whole_number


def workers_for(command: str, jobs: int, module: str, problems: Problems) -> Workers:
    """`module` is the one that their work will need."""
    with problems.noted():
        return Workers(whole_number(command, "jobs", jobs, MOST_WORKERS), partial(_warm_up, module))
    return Workers(1)


def _warm_up(module: str) -> None:
    """A new worker loads the kernels with a tiny split, so that no work ever waits for its start."""
    gc.set_threshold(100_000)
    rows = np.arange(60)
    cohort = read_cohort(pd.DataFrame({"x": np.sin(rows), "y": rows % 4 == 0}), Options("y"))
    comparison = Comparison((CORRECTIONS["smote"],), (MODELS["ridge"],))
    compare(*prepared(cohort, cohort.data, cohort.data, comparison, Stream(1))[:3], lambda _: [0.5])
    import_module(module)
