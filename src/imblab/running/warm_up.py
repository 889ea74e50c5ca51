"""While the first job compiles the kernels that it meets first, compile those that it needs later."""

import atexit
import gc
import os
import subprocess
import sys

import numpy as np

from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Dataset
from imblab.core.kernels.elastic_net_path import solve_path
from imblab.core.kernels.jit import is_compiled
from imblab.core.kernels.newton import maximise
from imblab.core.kernels.penalty_search import search
from imblab.core.measures.binned import Bins
from imblab.core.measures.scoring import DecisionRule
from imblab.core.models.solver import compile_steps_of_the_search
from imblab.sources import PACKAGE

_SLOWEST_KERNELS = {"ridge": search, "elastic_net": solve_path}


def must_compile(comparison: Comparison) -> bool:
    """Whether the cache lacks a kernel of these models that takes long to compile."""
    kernels = (_SLOWEST_KERNELS.get(model.use, maximise) for model in comparison.models)
    return not all(map(is_compiled, kernels))


def beside_the_first_jobs(comparison: Comparison) -> None:
    """Starts a process for the kernels of ridge's search. Without that model, the jobs are quick enough."""
    if is_compiled(search) or all(model.use != "ridge" for model in comparison.models):
        return
    variables = os.environ | {"PYTHONPATH": str(PACKAGE.parent), "OPENBLAS_NUM_THREADS": "1"}
    silent = subprocess.DEVNULL
    process = subprocess.Popen(
        [sys.executable, "-m", __name__], env=variables, stdout=silent, stderr=silent
    )
    atexit.register(process.terminate)


def _warm_up() -> None:
    """The jobs reach these last of all: the steps of the search for λ, and the measures."""
    compile_steps_of_the_search()
    rng = np.random.default_rng(1)
    x = rng.normal(size=(1000, 2))
    data = Dataset(x, x[:, 0] > rng.normal(size=len(x)))
    Bins(data).score([(0.0, np.ones(2))], [[DecisionRule(0.0, 0.5)]])


if __name__ == "__main__":
    gc.disable()
    _warm_up()
