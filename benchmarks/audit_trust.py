"""How often the audit's intervals cover the truth, and what it answers, on simulated cohorts.

./run python benchmarks/audit_trust.py [COHORTS [DESIGN ...]]

The truth is how a fitted model does in new patients, of new centres. For the intervals over folds
that model is fitted to all rows, and for those on one split to its training rows. "given" is the
share of cohorts with an interval, and "width" their mean over the one that the errors call for.
"""

import os
import sys
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from imblab.auditing.analysis import analyse
from imblab.auditing.answer import answer
from imblab.auditing.split import Split, run_split
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.core.data.folds import Fold
from imblab.core.measures.testset import ExpectedTestSet
from imblab.core.parallel import Workers, all_cores
from imblab.errors import InputError
from imblab.settings.arguments import checked_comparison

METRICS = ["auroc", "brier", "calibration_intercept", "calibration_slope"]
PREDICTORS = 6
NEW_PATIENTS = 20_000
FIRST_SEED = int(os.environ.get("FIRST_SEED", 1))


class Design(NamedTuple):
    n: int
    intercept: float
    given_split: bool = False
    models: tuple[str, ...] = ("slr",)
    groups: int = 0
    """Of unequal sizes. They differ in their predictors and in their risk beyond those."""
    visits: bool = False
    """Whether the groups are patients, whose predictors change little from row to row."""
    effect: float = 1.0
    repeats: int | None = None


DESIGNS = {
    "300 rows, 30%": Design(300, -1.0),
    "1,000 rows, 12%": Design(1000, -2.35),
    "5,000 rows, 2%": Design(5000, -4.35),
    "1,000 rows, 12%, given split": Design(1000, -2.35, given_split=True),
    "10,000 rows, 2%, given split": Design(10_000, -4.35, given_split=True),
    "25 events": Design(350, -3.0, models=("slr", "ridge", "firth")),
    "25 events, weak predictors": Design(400, -2.8, models=("ridge",), effect=0.5),
    "5 centres": Design(1500, -2.3, groups=5),
    "10 centres": Design(1500, -2.3, groups=10),
    "30 centres": Design(1500, -2.3, groups=30),
    "200 patients, 800 visits": Design(800, -2.0, groups=200, visits=True),
    "30 centres, given split": Design(3000, -2.3, given_split=True, groups=30),
    "SVM, 3,000 rows, 2%": Design(3000, -4.35, models=("svm",)),
    "SVM, 6,000 rows, 2%": Design(6000, -4.35, models=("svm",)),
    "1,000 rows, 12%, one repeat": Design(1000, -2.35, repeats=1),
    "10,000 rows, 2%, one repeat": Design(10_000, -4.35, repeats=1),
    "600 patients, 2,400 visits, one repeat": Design(
        2400, -2.0, groups=600, visits=True, repeats=1
    ),
}


def patients(rng: np.random.Generator, n: int, groups: int, design: Design) -> pd.DataFrame:
    group = (
        rng.choice(groups, n, p=rng.dirichlet(np.full(groups, 4))) if groups < n else np.arange(n)
    )
    shared, beyond = (0.9, 1.0) if design.visits else (0.3, 0.5) if design.groups else (0, 0)
    x = shared * rng.normal(size=(groups, PREDICTORS))[group]
    x += (1 - shared**2) ** 0.5 * rng.normal(size=(n, PREDICTORS))
    logit = (
        design.effect * x.sum(axis=1) / PREDICTORS**0.5 + beyond * rng.normal(size=groups)[group]
    )
    return pd.DataFrame(x).add_prefix("x").assign(group=group, risk=expit(design.intercept + logit))


@cache
def new_patients(design: Design) -> ExpectedTestSet:
    rows = patients(np.random.default_rng(0), NEW_PATIENTS, NEW_PATIENTS, design)
    return ExpectedTestSet(rows.filter(like="x").to_numpy(), rows["risk"].to_numpy())


def truths(split: Split, design: Design) -> pd.Series:
    new = new_patients(design)
    found = {}
    for (model, correction, _), result in split.results.items():
        if result.model:
            risk = result.model.fit.predict(new.data.x).risk
            brier = np.mean((risk - new.data.risk) ** 2 + new.data.risk * (1 - new.data.risk))
            scores = new.score(result.model, [0.5])[0.5] | {"brier": brier}
            found |= {(model, correction, metric): scores[metric] for metric in METRICS}
    return pd.Series(found).rename_axis(["model", "correction", "metric"]).rename("truth")


def against(truth: pd.Series, table: pd.DataFrame, name: str) -> pd.DataFrame:
    if "differences" in name:
        truth = (truth - truth.xs("none", level="correction")).reorder_levels(truth.index.names)
    rows = table.merge(truth.rename("truth").reset_index())
    return rows.assign(table=name, error=rows["estimate"] - rows["truth"])


def one_cohort(design: Design, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([design.n, seed])
    frame = patients(rng, design.n, design.groups or design.n, design)
    frame["y"] = rng.random(design.n) < frame.pop("risk")
    frame["set"] = np.where(frame["group"] % 3, "train", "test")
    learner = "svm" in design.models
    options = Options.given(
        "y",
        predictors=list(frame.filter(like="x")),
        group="group" if design.groups else None,
        split_column="set" if design.given_split else None,
        seed=seed,
        repeats=2 if learner else design.repeats,
    )
    methods = {"models": design.models, "corrections": ["none", "rus"], "recalibrations": []}
    comparison = checked_comparison("benchmark", for_a_user=True, **methods)[1]
    try:
        cohort = read_cohort(frame, options)
    except InputError:
        return pd.DataFrame({"seed": [seed], "answer": "refused"})
    analysis = analyse(cohort, comparison)

    def tables() -> Iterator[pd.DataFrame]:
        truth = truths(analysis.split, design)
        yield against(truth, analysis.tables["metrics"], "one split")
        if analysis.repeats:
            everyone = np.ones(design.n, bool)
            truth = truths(
                run_split(cohort, Fold(everyone * 1, everyone, seed), comparison), design
            )
            yield against(truth, analysis.tables["cross_validation"], "folds")
        yield against(truth, analysis.tables["differences"], "differences")

    rows = pd.DataFrame(index=[0]) if learner else pd.concat(tables())
    return rows.assign(seed=seed, answer=answer(analysis).headline[:14])


def report(name: str, cohorts: int, workers: Workers) -> None:
    seeds = range(FIRST_SEED, FIRST_SEED + cohorts)
    table = pd.concat(workers.map(partial(one_cohort, DESIGNS[name]), seeds), ignore_index=True)
    answers = table.drop_duplicates("seed")["answer"].value_counts(normalize=True)
    print(f"\n{name}, {cohorts} cohorts: {answers.round(3).to_dict()}")
    if "truth" not in table:
        return
    keys = ["table", "model", "correction", "metric"]
    given = table.dropna(subset="lower")
    cells = given.assign(
        covered=given["truth"].between(given["lower"], given["upper"]),
        reach=(given["upper"] - given["lower"]) / 2,
    ).groupby(keys)
    shown = {
        "given": cells.size() / cohorts,
        "covers": cells["covered"].mean(),
        "width": cells["reach"].mean() / cells["error"].agg(lambda own: own.abs().quantile(0.95)),
    }
    wide = pd.DataFrame(shown).rename(lambda word: word.removeprefix("calibration_")).unstack()
    print(wide.round(3).to_string(), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), Workers(int(os.environ.get("JOBS", all_cores()))) as workers:
        for number in map(int, sys.argv[2:] or range(len(DESIGNS))):
            report(list(DESIGNS)[number], int(sys.argv[1]) if sys.argv[1:] else 500, workers)
