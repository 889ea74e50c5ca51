"""How often the intervals of `imblab fit` cover the truth.

fit_trust.py [COHORTS [MODEL...]]             the odds ratios and the bootstrap
fit_trust.py expected [COHORTS [MODEL...]]    the answer, by the events for each term

Cohorts come from a logistic model with six predictors and 10% events. One predictor is binary, and
one is noise. A corrected measure's truth is that of the fitted model, in 50,000 further patients.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.signal import signal_of
from imblab.core.measures.tally import Tally
from imblab.core.models import MODELS
from imblab.core.parallel import Workers
from imblab.fitting.cross_validation import CrossValidation, repeats_for
from imblab.fitting.development import Development

INTERCEPT = -2.65
EFFECTS = np.array([0.7, 0.5, 0.4, 0.3, 0.2, 0.0])
EVENTS = (30, 100, 500)


def patients(rng: np.random.Generator, rows: int) -> tuple[np.ndarray, np.ndarray]:
    x = rng.normal(size=(rows, len(EFFECTS)))
    x[:, 2] = x[:, 2] > 0.5
    return x, expit(INTERCEPT + x @ EFFECTS)


def true_measures(logit: np.ndarray, risk: np.ndarray) -> list[float]:
    order = np.argsort(logit)
    tally = Tally(logit[order], risk[order], 1 - risk[order], float(logit @ risk))
    return [tally.auroc, tally.brier(), tally.calibration_intercept, tally.calibration_line[1]]


def covered(table: pd.DataFrame, truth: object) -> pd.Series:
    """NaN where there is no interval."""
    return ((table["lower"] <= truth) & (table["upper"] >= truth)).where(table["lower"].notna())


def main(cohorts: int, models: list[str]) -> None:
    new, new_risk = patients(np.random.default_rng(0), 50_000)
    for model in models:
        for events in EVENTS:
            rows = []
            for seed in range(1, cohorts + 1):
                rng = np.random.default_rng([events, seed])
                x, risk = patients(rng, 10 * events)
                frame = pd.DataFrame(x).add_prefix("x").assign(y=rng.random(len(x)) < risk)
                fit = imblab.fit(frame, "y", model=model, seed=seed)
                beta = fit.coefficients["coefficient"]
                terms = fit.coefficients.set_index("term")[1:]
                truth = true_measures(beta[0] + new @ beta[1:].to_numpy(), new_risk)
                measures = covered(fit.validation.set_index("metric"), truth)
                rows.append(pd.concat([covered(terms, np.exp(EFFECTS)), measures]))
            found = pd.DataFrame(rows, dtype=float)
            table = pd.DataFrame({"covered": found.mean(), "given": found.notna().mean()})
            print(
                f"{model}, {events} events, %\n{(100 * table.T).round(1).to_string()}", flush=True
            )


def expected(cohorts: int, models: list[str]) -> None:
    """Three normal predictors have an effect of 0.5 each. The bootstrap is left out, to save time."""
    for model in models:
        for events, terms in ((25, 50), (30, 30), (45, 15), (100, 10)):
            effects = np.where(np.arange(terms) < 3, 0.5, 0)
            errors = []
            rows = []
            new = np.random.default_rng(0).normal(size=(50_000, terms))
            for seed in range(1, cohorts + 1):
                rng = np.random.default_rng([events, seed])
                x = rng.normal(size=(10 * events, terms))
                y = rng.random(len(x)) < expit(x @ effects - 2.47)
                cohort = read_cohort(
                    pd.DataFrame(x).add_prefix("x").assign(y=y), Options.given("y")
                )
                development = Development(cohort, MODELS[model])
                data = cohort.data
                folds = CrossValidation.of(
                    development.logits, data, seed, repeats_for(data, 200), Workers(1)
                )
                final = development.fit_to(np.ones(len(x), int), seed)
                promised = folds.expected(
                    signal_of(cohort).overfitting, final.logit.std()
                ).set_index("metric")
                logit = final.fit.predict(new).logit
                truth = true_measures(logit, expit(new @ effects - 2.47))
                rows.append(covered(promised, truth))
                errors.append(promised["estimate"]["auroc"] - (truth[0] if np.ptp(logit) else 0.5))
            print(
                f"{model}, {events / terms:g} events a term: the AUROC is off by {np.mean(errors):+.3f}.",
                "Covered, %:",
                (100 * pd.DataFrame(rows, dtype=float).mean()).round(1).to_dict(),
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["expected"]:
        expected(int(sys.argv[2]) if len(sys.argv) > 2 else 200, sys.argv[3:] or ["firth"])
    else:
        main(
            int(sys.argv[1]) if len(sys.argv) > 1 else 500,
            sys.argv[2:] or ["firth", "slr", "ridge"],
        )
