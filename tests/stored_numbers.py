"""One replicate's numbers for every method, beside the versions that gave them.

After adding a method or raising a version, run `python tests/stored_numbers.py`. It leaves the rows
of unchanged versions alone, so it cannot hide numbers that moved.
"""

import os
from pathlib import Path

import loky
import numpy as np
import pandas as pd

import imblab
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.scenario import DRAWING_VERSION
from imblab.core.measures.testset import SCORING_VERSION
from imblab.core.models import MODELS
from imblab.core.recalibration import RECALIBRATIONS
from imblab.study.columns import FAILURE_COLUMNS

FILE = Path(__file__).with_name("data") / "stored_numbers.csv"
KEY = ["correction", "model", "recalibration", "design"]
DESIGNS = {
    "normal": {},
    "binned": {"test_n": 20_000},
    "mixed": {"binary": 1, "correlation": 0.3},
    "classes": {"design": "class_conditional"},
}
CASES = [
    *((name, "slr", "none", "normal") for name in CORRECTIONS),
    *(("rus", name, "none", "normal") for name in MODELS if name != "slr"),
    *(("ros", model, name, "normal") for name in RECALIBRATIONS for model in ("ridge", "svm")),
    *(("none", "ridge", "none", name) for name in DESIGNS),
]


def versions(correction, model, recalibration, design):
    methods = CORRECTIONS[correction], MODELS[model]
    own = [DRAWING_VERSION, SCORING_VERSION, RECALIBRATIONS[recalibration].version]
    own += [method.version for method in methods]
    return " ".join(
        [*map(str, own), *(part for method in methods for part in method.provenance({}))]
    )


def numbers(correction, model, recalibration, design):
    rows = imblab.simulate(
        *(250, 3, 0.15, 0.8),
        replicates=1,
        corrections=[correction],
        models=[model],
        recalibrations=[] if recalibration == "none" else [recalibration],
        measures=["log_loss", "average_precision", "ici", "mape"],
        **{"test_n": 2000} | DESIGNS[design],
    )
    row = rows.query("threshold == 0.5").iloc[-1]
    measures = rows.columns[rows.columns.get_loc("auroc") :].drop(
        ["tuned", *FAILURE_COLUMNS, "warning"], errors="ignore"
    )
    return row[["train_rows", "train_events", *measures]].astype(float)


def plain_processor():
    """A process in which NumPy uses none of the vector code that it picks by the processor.

    That code rounds an exponential its own way, and a boosted tree's split can turn on the last bit.
    """
    vector_code = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    disabled = " ".join([os.environ.get("NPY_DISABLE_CPU_FEATURES", ""), *vector_code])
    return loky.ProcessPoolExecutor(1, env={"NPY_DISABLE_CPU_FEATURES": disabled})


if __name__ == "__main__":
    old = pd.read_csv(FILE, index_col=KEY) if FILE.exists() else pd.DataFrame()
    with plain_processor() as process:
        rows = {
            case: old.loc[case]
            if case in old.index and old.loc[case].versions == versions(*case)
            else {"versions": versions(*case), **process.submit(numbers, *case).result()}
            for case in CASES
        }
    table = pd.DataFrame(map(dict, rows.values()), pd.MultiIndex.from_tuples(rows, names=KEY))
    table.to_csv(FILE, float_format="%.9g")
