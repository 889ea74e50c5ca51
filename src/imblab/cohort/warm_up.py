"""What a new worker does before it takes work on, so that nothing ever waits for its start."""

import gc
from importlib import import_module

import numpy as np
import pandas as pd


def warm_up(*modules: str) -> None:
    """A tiny split loads the kernels. `modules` are those that the work will need."""
    gc.set_threshold(100_000)
    from imblab.cohort.options import Options
    from imblab.cohort.preparation import read_cohort
    from imblab.cohort.split import run_split
    from imblab.core.comparison import Comparison
    from imblab.core.corrections import CORRECTIONS
    from imblab.core.models import MODELS

    rows = np.arange(60)
    cohort = read_cohort(pd.DataFrame({"x": np.sin(rows), "y": rows % 4 == 0}), Options("y"))
    comparison = Comparison((CORRECTIONS["smote"],), (MODELS["ridge"],))
    run_split(cohort, rows >= 15, rows < 15, comparison, 1)
    for module in modules:
        import_module(module)
