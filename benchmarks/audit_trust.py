"""How often the audit's intervals cover the truth, and what it answers, on simulated cohorts.

./run python benchmarks/audit_trust.py [COHORTS] [DESIGN ...]

The truth is how the fitted model does on 100,000 new patients. Without a given split, that model is
fitted to all rows. "width" is the mean interval over the one that the errors' spread calls for.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from imblab.api.arguments import checked_comparison
from imblab.auditing.analysis import analyse
from imblab.auditing.answer import answer
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.comparison.compare import compare
from imblab.comparison.design import Version
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.stream import Stream
from imblab.data.training import Training
from imblab.measures.expected import ExpectedTestSet
from imblab.parallel import Workers, all_cores

METRICS = ["auroc", "brier", "calibration_intercept", "calibration_slope"]


class Design(NamedTuple):
    n: int
    intercept: float
    given_split: bool = False
    models: tuple[str, ...] = ("slr", "ridge")
    corrections: tuple[str, ...] = ("none", "rus", "ros", "smote")


DESIGNS = {
    "1,000 rows, 12%": Design(1000, -2.35),
    "300 rows, 30%": Design(300, -1.0, models=("slr",)),
    "5,000 rows, 2%": Design(5000, -4.35, models=("slr",)),
    "1,000 rows, 12%, split": Design(1000, -2.35, given_split=True),
    "10,000 rows, 2%, split": Design(10_000, -4.35, given_split=True),
    "400 rows, 7%": Design(400, -3.0, models=("slr",)),
    "SVM, 3,000 rows, 2%": Design(3000, -4.35, models=("svm",), corrections=("none", "rus")),
    "SVM, 6,000 rows, 2%": Design(6000, -4.35, models=("svm",), corrections=("none", "rus")),
}


def patients(rng: np.random.Generator, n: int, design: Design) -> tuple[np.ndarray, np.ndarray]:
    x = rng.normal(size=(n, 6))
    return x, expit(design.intercept + x.sum(axis=1) / 6**0.5)


def one_cohort(design: Design, seed: int, new: ExpectedTestSet) -> list[dict[str, object]]:
    rng = np.random.default_rng([design.n, seed])
    x, risk = patients(rng, design.n, design)
    frame = pd.DataFrame(x).add_prefix("x").assign(y=rng.random(design.n) < risk)
    if design.given_split:
        frame["set"] = np.where(np.arange(design.n) % 3, "train", "test")
    learner = "svm" in design.models
    options = Options(
        "y",
        split_column="set" if design.given_split else None,
        seed=seed,
        repeats=2 if learner else None,
    )
    methods = {"models": design.models, "corrections": design.corrections, "recalibrations": []}
    comparison = checked_comparison("benchmark", **methods)[1]
    analysis = analyse(read_cohort(frame, options), comparison)
    said = {
        "seed": seed,
        "answer": answer(analysis).headline[:14],
        "warned": bool(analysis.warnings),
    }
    if learner:
        return [said]
    results, table = analysis.split.results, analysis.tables["metrics"]
    if not design.given_split:
        whole = Training(Dataset(x, frame.y.to_numpy()), Features(), seed, Stream(seed))
        only = checked_comparison(
            "benchmark", models=["slr"], corrections=["none", "rus"], recalibrations=[]
        )[1]
        results = {r.version: r for r in compare(only, whole, analysis.split.test, lambda _: [0.5])}
        table = analysis.tables["cross_validation"]
    rows = []
    for correction in ("none", "rus"):
        model = results[Version("slr", correction)].model
        truth, tally = new.score(model, [0.5])[0.5], new.tally(model.fit)
        truth["brier"] = tally.brier()
        found = table[
            (table.model == "slr") & (table.correction == correction) & table.metric.isin(METRICS)
        ]
        rows += [
            said
            | {
                "correction": correction,
                "metric": row.metric,
                "error": row.estimate - truth[row.metric],
            }
            | {
                "covered": row.lower <= truth[row.metric] <= row.upper,
                "reach": (row.upper - row.lower) / 2,
            }
            for row in found.itertuples()
        ]
    return rows


def report(name: str, cohorts: int) -> None:
    design = DESIGNS[name]
    new = ExpectedTestSet(*patients(np.random.default_rng(0), 100_000, design))
    first = one_cohort(design, 1, new)
    rest = Workers(all_cores()).map(
        lambda seed: one_cohort(design, seed, new), range(2, cohorts + 1)
    )
    table = pd.DataFrame([row for rows in (first, *rest) for row in rows])
    each = table.drop_duplicates("seed")
    print(f"\n{name}: {len(each)} cohorts, {each.warned.mean():.1%} with a warning")
    print(each.answer.value_counts(normalize=True).round(3).to_dict())
    if "covered" in table:
        cells = table.groupby(["metric", "correction"])
        needed = cells.error.agg(lambda errors: errors.abs().quantile(0.95))
        shown = pd.DataFrame(
            {"coverage": cells.covered.mean(), "width": cells.reach.mean() / needed}
        )
        print(shown.unstack().round(3).to_string(), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        for number in map(int, sys.argv[2:] or range(len(DESIGNS))):
            report(list(DESIGNS)[number], int(sys.argv[1]) if sys.argv[1:] else 500)
