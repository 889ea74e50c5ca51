"""The bias and coverage of multiple imputation beside each other option, where the truth is known.

known_truth_coverage.py fit|evaluate [COHORTS [OPTION ...]]

The cohorts are those of tests/known_truth. A bias is the mean difference from the analysis of the same
cohorts before values were removed, as a share of the true value. An option that gives the same numbers as
none in the first cohorts is listed as such, and not repeated.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit
from threadpoolctl import threadpool_limits

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.core.models import MODELS
from imblab.fitting.analysis import final_model
from imblab.fitting.development import Development
from imblab.model.equation import Equation
from imblab.model.patients.risks import read_for, risks_for
from imblab.model.risk_model import model_of
from imblab.validation.strata_report import about_the_subgroups

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from known_truth.cohorts import Cohort, differences, logistic_regression
from known_truth.options import OPTIONS, is_accepted, label_of, with_needs
from known_truth.running import Run

PATIENTS = 2000
VISITS = 3.5
"""The mean for each patient, where the option group asks for repeated visits."""
TO_COMPARE = 2
"""The cohorts in which an option is compared with none."""


def fitted(run: Run, cohort: Cohort) -> pd.DataFrame:
    """Each contrast of the final model. The validation, which takes most of a fit's time, is left out."""
    design = cohort.design
    arguments = run.arguments(design)
    options = Options.of_config(arguments | {"final_model": True})
    patients = read_cohort(run.source(cohort.observed, design), options)
    name = arguments.get("model", "firth")
    development = Development(patients, MODELS[name])
    _, inference, chain = final_model(development, name)
    equation = Equation("", "", development.terms, inference.beta)
    baseline = model_of(equation, None).baseline
    probes = risks_for(equation, baseline, read_for(equation, design.probes(), None))
    changes = differences(equation.matrix(probes.values))
    rows = [inference.contrasts(1 + np.flatnonzero(one), one[None, one != 0])[0] for one in changes]
    beta = logistic_regression(design.terms(cohort.full), cohort.full["died"].to_numpy())[0]
    return pd.DataFrame(rows, design.contrasts, ["estimate", "lower", "upper"]).assign(
        truth=design.true_contrasts,
        full=differences(design.terms(design.probes())) @ beta,
        alarm=bool(chain.warnings),
    )


def evaluated(run: Run, cohort: Cohort) -> pd.DataFrame:
    """The true model's calibration, and whether the answer names a difference between the wards."""
    found = run.result(cohort.observed, cohort.design)
    full = cohort.full
    x = np.column_stack([np.ones(len(full)), logit(full["risk"])])
    expected = {
        "calibration_slope": logistic_regression(x, full["died"].to_numpy())[0][1],
        "observed_expected": full["died"].sum() / full["risk"].sum(),
    }
    rows = found.metrics.query("model == 'true'").set_index("metric").loc[list(expected)]
    # A rival that omits predictors may truly differ. Of an update, the answer speaks for the updated model.
    analysis = found._analysis.updated or found._analysis
    said = about_the_subgroups(analysis.breakdowns["true"])
    return rows[["estimate", "lower", "upper"]].assign(
        truth=1.0,
        full=list(expected.values()),
        alarm="Performance differs" in said,
        ratio=analysis.breakdowns["true"].tables["subgroups"]["estimate"].sum(),
    )


def summary(results: pd.DataFrame) -> str:
    by_effect = results.assign(
        bias=(results["estimate"] - results["full"]) / results["truth"],
        covers=results["truth"].between(results["lower"], results["upper"]),
    ).groupby(level=0)
    bias = by_effect["bias"].mean()
    covers = by_effect["covers"].mean()
    worst = bias.abs().idxmax()
    return (
        f"mean bias {bias.mean():+.1%}, largest {bias[worst]:+.1%} (SE "
        f"{by_effect['bias'].sem()[worst]:.1%}, {worst}), coverage "
        f"{covers.mean():.1%} (lowest {covers.min():.1%}, {covers.idxmin()}), "
        f"alarms {results['alarm'].mean():.1%}"
    )


def main(command: str, cohorts: int, wanted: list[str], folder: Path) -> None:
    measure = fitted if command == "fit" else evaluated
    base = {"gaps": "multiple", "imputations": True} | (
        {"subgroups": True} if command == "evaluate" else {}
    )

    def results(options: dict, seeds: range) -> pd.DataFrame:
        run = Run(command, with_needs(base | options), folder)
        design = run.design(round(PATIENTS * (VISITS if "group" in options else 1)))
        return pd.concat(measure(run, Cohort(design, seed)) for seed in seeds)

    alone = results({}, range(TO_COMPARE))
    each = [
        {name: value}
        for name, values in OPTIONS[command].items()
        for value in values
        if name not in base
    ]
    for number, options in enumerate([{}, *each], 1):
        label = label_of(options) or "alone"
        if (wanted and label not in wanted) or not is_accepted(command, base | options):
            continue
        first = results(options, range(TO_COMPARE))
        if options and first.equals(alone):
            print(f"{label}: the same numbers as alone", flush=True)
        else:
            # Each option has cohorts of its own, so that all together give a precise mean.
            seeds = range(number * 10_000, number * 10_000 + cohorts)
            print(f"{label}: {summary(results(options, seeds))}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 200, sys.argv[3:], Path(temporary))
