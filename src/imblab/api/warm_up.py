"""What a new worker does before it takes work on, so that nothing ever waits for its start."""

import gc

import numpy as np
import pandas as pd


def warm_up(*, drawing: bool) -> None:
    """A tiny split loads the libraries and the kernels."""
    gc.set_threshold(100_000)
    from imblab.auditing.folds import fold_values
    from imblab.auditing.split import run_split
    from imblab.cohort.options import Options
    from imblab.cohort.preparation import read_cohort
    from imblab.comparison.design import Comparison
    from imblab.corrections import CORRECTIONS
    from imblab.models import MODELS

    rows = np.arange(60)
    cohort = read_cohort(pd.DataFrame({"x": np.sin(rows), "y": rows % 4 == 0}), Options("y"))
    comparison = Comparison((CORRECTIONS["smote"],), (MODELS["ridge"],))
    fold_values(run_split(cohort, rows >= 15, rows < 15, comparison, 1))
    if drawing:
        import imblab.reports.cohort  # noqa: F401
