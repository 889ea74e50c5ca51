"""Multiple imputation: how far it can be trusted, and how fast it is.

imputation.py trust [COHORTS]      the tests' level, and the cross-validated AUROC's bias
imputation.py warning [COHORTS]    how often informative missingness draws its warning
imputation.py mice FILE OUTCOME    estimates and CPU time beside R's mice
"""

import sys
import time
from itertools import product

import numpy as np
import pandas as pd
from measuring import measure
from scipy.special import expit
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import imblab
from imblab.cohort.missing_table import informative_missingness, missing_table
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.core.models import MODELS
from imblab.fitting.analysis import final_model
from imblab.fitting.anova import anova_table
from imblab.fitting.development import Development

MICE = """a <- commandArgs(TRUE); d <- read.csv(a[1], stringsAsFactors = TRUE, na.strings = "")
suppressMessages(library(mice)); f <- reformulate(".", a[2])
time <- system.time(p <- pool(lapply(complete(mice(d, m = 20, seed = 1, printFlag = FALSE), "all"),
    function(one) glm(f, binomial, one)))$pooled)
cat(time[["user.self"]] + time[["sys.self"]], p$estimate, sqrt(p$t), p$b)"""


def patients(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """Each predictor but age is missing for 30%, more often in the old and among the events."""
    age = rng.normal(size=n)
    marker, noise = 0.5 * age + 0.87 * rng.normal(size=(2, n))
    flag = (rng.random(n) < expit(0.5 * marker - 0.5)) * 1.0
    stage = np.array(["I", "II", "III"])[
        np.digitize(0.5 * noise + rng.logistic(size=n), [-0.5, 0.8])
    ]
    died = rng.random(n) < expit(-1.9 + 0.5 * age + 0.7 * marker + 0.6 * flag)
    frame = pd.DataFrame(
        {"age": age, "marker": marker, "noise": noise, "flag": flag, "stage": stage}
    )
    for name in frame.columns[1:]:
        frame[name] = frame[name].mask(rng.random(n) < expit(-1.05 + 0.6 * age + 0.5 * died))
    return frame.assign(died=died)


def pooled(
    frame: pd.DataFrame, outcome: str, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The coefficients and tests, and the CPU seconds of imputing, fitting and pooling."""
    cohort = read_cohort(
        frame, Options.given(outcome, gaps="multiple", final_model=True, seed=seed)
    )
    start = time.process_time()
    development = Development(cohort, MODELS["slr"])
    inference = final_model(development, "slr")[1]
    seconds = time.process_time() - start
    return inference.table(development.terms), anova_table(development.terms, inference), seconds


def trust(cohorts: int) -> None:
    rng = np.random.default_rng(1)
    rejected, gaps = [], []
    new = patients(rng, 100_000)
    for seed in range(cohorts):
        frame = patients(rng, 1000)
        tests = pooled(frame, "died", seed)[1]
        rejected.append(tests.set_index("predictor")["p_value"][["noise", "stage"]] < 0.05)
        if seed % 10 == 0:
            model = imblab.fit(frame, "died", gaps="multiple", bootstrap=0, seed=seed)
            risk = expit(model._equation.logit(as_codes(new)))
            gaps.append(model.expected["estimate"][0] - roc_auc_score(new["died"], risk))

    print(f"True nulls rejected, %:\n{100 * pd.DataFrame(rejected).mean().round(3)}")
    error = np.std(gaps, ddof=1) / len(gaps) ** 0.5
    print(f"Cross-validated AUROC less that in new patients: {np.mean(gaps):+.4f} ({error:.4f})")


def as_codes(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    coded = frame.assign(stage=frame["stage"].map({"I": 0.0, "II": 1.0, "III": 2.0}))
    return {name: coded[name].to_numpy(float) for name in coded}


def warning(cohorts: int) -> None:
    """Five predictors are missing for 15% each, in a cohort with about 10% events."""
    rng = np.random.default_rng(1)
    for n, odds_ratio in product((300, 3000, 30_000), (1, 1.5, 4)):
        warned = 0
        for _ in range(cohorts):
            absent = rng.random((5, n)) < 0.15
            y = rng.random(n) < expit(-2.3 + np.log(odds_ratio) * absent[0])
            counts = {str(k): np.bincount(y[rows], minlength=2) for k, rows in enumerate(absent)}
            warned += any(informative_missingness(missing_table(counts, y)))
        print(f"{n:,} patients, an odds ratio of {odds_ratio}: {warned / cohorts:.1%}")


def beside_mice(file: str, outcome: str) -> None:
    frame = pd.read_csv(file)
    runs = [pooled(frame, outcome, 1) for _ in range(3)]
    ours = runs[0][0]
    seconds = np.median([run[2] for run in runs])
    theirs, *figures = map(
        float, measure("Rscript", "-e", MICE, file, outcome).output.split()[-1 - 3 * len(ours) :]
    )
    estimate, se, between = np.reshape(figures, (3, -1))
    errors = (ours["coefficient"] - estimate) / np.sqrt(2 * between / 20)
    print(
        ours[["term", "coefficient", "se"]]
        .assign(mice=estimate, mice_se=se, errors_apart=errors)
        .to_string()
    )
    print(f"{seconds:.2f} CPU s against {theirs:.2f}: {theirs / seconds:.0f} times as fast")


if __name__ == "__main__":
    with threadpool_limits(1):
        if sys.argv[1] == "mice":
            beside_mice(*sys.argv[2:])
        else:
            {"trust": trust, "warning": warning}[sys.argv[1]](
                int(sys.argv[2]) if sys.argv[2:] else 1000
            )
