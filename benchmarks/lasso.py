"""The lasso beside `cv.glmnet`, on the same four corrected sets and folds, on one thread each."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import measure
from threadpoolctl import threadpool_limits

from imblab.core.data.dataset import CorrectedSet, TrainingSet
from imblab.core.data.scenario import draw, features_of
from imblab.core.data.stream import Stream
from imblab.study.config import load_study

STUDY = {
    "grid": {"event_fraction": 0.1, "n": 2500, "p": 12, "auroc": 0.75},
    "models": [{"use": "elastic_net", "arguments": {"alpha": 1}}],
}
IN_R = """suppressMessages(library(glmnet))
sets <- lapply(commandArgs(TRUE), function(file) as.matrix(read.table(file)))
fit <- function(d, ...) cv.glmnet(d[, -(1:2)], d[, 1], foldid = d[, 2], family = "binomial", ...)$lambda.min
invisible(fit(sets[[1]])); cat(sum(system.time(sapply(sets, fit))[1:2]), sapply(sets, fit, thresh = 1e-16))"""
"""glmnet is timed with its defaults. Its penalties come from a second run that converges fully."""


def corrected_sets(seed: int) -> list[CorrectedSet]:
    [scenario] = study.scenarios
    stream = Stream(seed)
    train = TrainingSet(draw(scenario, scenario.n, stream), features_of(scenario), seed, stream)
    return [correction.apply(train) for correction in study.comparison.corrections]


def turn(seed: int, folder: Path) -> tuple[float, float, int]:
    """Returns our CPU seconds, R's, and how many of the chosen penalties are the same."""
    sets = corrected_sets(seed)
    files = [folder / one.correction for one in sets]
    for file, one in zip(files, sets, strict=True):
        np.savetxt(file, np.c_[one.data.y, one.folds + 1, one.data.x])
    start = time.process_time()
    penalties = [study.comparison.models[0].fit(one).penalty for one in sets]
    ours = time.process_time() - start
    theirs, *chosen = map(float, measure("Rscript", "-e", IN_R, *files).output.split())
    return ours, theirs, int(np.isclose(penalties, chosen, rtol=1e-4).sum())


if __name__ == "__main__":
    study = load_study(STUDY)
    with threadpool_limits(1), tempfile.TemporaryDirectory() as temporary:
        ours, theirs, same = zip(
            *[turn(seed, Path(temporary)) for seed in range(8)][1:], strict=True
        )
    print(f"imblab: {1000 * statistics.median(ours):.1f} ms; R: {statistics.median(theirs):.2f} s")
    print(
        f"{sum(theirs) / sum(ours):.1f} times as fast, with {sum(same)} of {4 * len(same)} penalties equal"
    )
