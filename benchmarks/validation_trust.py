"""How often what is said of centres, subgroups, comparisons and updates is wrong, both ways.

validation_trust.py centres|pooling|subgroups|comparisons|updates|gaps|no_model|within_centres [COHORTS]
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import product, starmap

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit, ndtri
from threadpoolctl import threadpool_limits

import imblab
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.measures.tally import Tally
from imblab.notices import Kind, of_kind
from imblab.validation.assessment import Assessment
from imblab.validation.strata import POOLED, Strata
from imblab.validation.usefulness import Usefulness

NAMES = list("abc")
EFFECTS = np.array([0.8, 0.5, -0.4])
INTERCEPT = -2.2
Trial = Callable[[np.random.Generator], list[str]]


def patients(
    rng: np.random.Generator, rows: int, shift: float = 0, slope: float = 1
) -> pd.DataFrame:
    """About 13% have the event."""
    x = rng.normal(size=(rows, 3))
    died = rng.random(rows) < expit(INTERCEPT + shift + slope * x @ EFFECTS)
    return pd.DataFrame(x, columns=NAMES).assign(died=died * 1)


def count(title: str, trial: Trial, cohorts: int) -> None:
    rng = np.random.default_rng(1)
    counts = Counter(found for _ in range(cohorts) for found in trial(rng))
    shares = ", ".join(f"{name} {n / cohorts:.1%}" for name, n in sorted(counts.items()) if name)
    print(f"{title}: {shares or 'never'}", flush=True)


def centres(cohorts: int) -> None:
    """In a fit, which leaves each centre out. The truth is the model's value in 20,000 new patients."""
    for number, rows, spread in ((8, 400, 1), (8, 400, 0)):

        def trial(rng: np.random.Generator, sizes: tuple = (number, rows, spread)) -> list[str]:
            number, rows, spread = sizes
            *own, new = (
                patients(rng, size, rng.normal(0, 0.4 * spread), rng.normal(1, 0.2 * spread))
                for size in (*[rows] * number, 20_000)
            )
            cohort = pd.concat(own, keys=range(number), names=["centre"]).reset_index("centre")
            model = imblab.fit(cohort, "died", centre="centre", bootstrap=0)
            test = Dataset(new[NAMES].to_numpy(), new["died"].to_numpy(bool))
            logit = model._equation.logit(new)
            use = Scorer(test, Prediction(logit)).scored(DecisionRule(0.0, 0.5))
            return [
                f"covers {row.metric}"
                for row in model.pooled.itertuples()
                if row.prediction_lower <= MEASURES[row.metric].value(use) <= row.prediction_upper
            ] + ["warns"] * bool(of_kind(Kind.CENTRES_DIFFER, model._answer.warnings))

        count(f"{number} centres of {rows} rows, spread {spread}", trial, cohorts)


def pooling(cohorts: int) -> None:
    """The risks are those of an average centre. A new centre's true values come from its true risks."""
    grid = ndtri((np.arange(2000) + 0.5) / 2000) * np.linalg.norm(EFFECTS)

    def truth(shift: float, slope: float) -> dict[str, float]:
        risk = expit(INTERCEPT + shift + slope * grid)
        auroc = Tally(grid, risk, 1 - risk, 0.0).auroc
        return dict(
            zip(POOLED, (auroc, risk.sum() / expit(INTERCEPT + grid).sum(), slope), strict=True)
        )

    for (number, rows), spread in product(
        ((200, 20), (60, 100), (30, 200), (8, 400), (8, 150)), (0, 1)
    ):
        rng = np.random.default_rng(1)
        z = spread * ndtri((np.arange(40) + 0.5) / 40)
        new = pd.DataFrame(starmap(truth, product(0.4 * z, 1 + 0.2 * z)))
        centre = np.arange(number).repeat(rows)
        ratios = []
        covered = defaultdict(list)
        warned = 0
        for _ in range(cohorts):
            score = rng.normal(0, np.linalg.norm(EFFECTS), len(centre))
            shift, slope = rng.normal([[0], [1]], [[0.4 * spread], [0.2 * spread]], (2, number))[
                :, centre
            ]
            data = Dataset(
                score[:, None], rng.random(len(centre)) < expit(INTERCEPT + shift + slope * score)
            )
            found = Strata.of(
                "centre", pd.Categorical(centre), data, expit(INTERCEPT + score), [0.5]
            )
            ratios.append(found.pooled["estimate"][1])
            warned += any(found.heterogeneity_p_value(name) < 0.05 / 3 for name in POOLED)
            for row in found.pooled.dropna().itertuples():
                covered[row.metric].append(
                    new[row.metric].between(row.prediction_lower, row.prediction_upper).mean()
                )
        bias = np.mean(ratios) - np.exp(np.log(new["observed_expected"]).mean())
        shares = [f"{name} {np.mean(each):.0%} of {len(each)}" for name, each in covered.items()]
        print(
            f"{number} × {rows}, spread {spread}: bias {bias:+.3f}, warns {warned / cohorts:.1%},",
            *shares,
            flush=True,
        )


def subgroups(cohorts: int) -> None:
    for rows, columns, slope in (
        (600, 1, 1),
        (3000, 1, 1),
        (3000, 3, 1),
        (600, 1, 0.5),
        (3000, 1, 0.5),
    ):

        def trial(rng: np.random.Generator, sizes: tuple = (rows, columns, slope)) -> list[str]:
            rows, columns, slope = sizes
            halves = patients(rng, rows // 2), patients(rng, rows // 2, slope=slope)
            cohort = pd.concat(halves, keys=["f", "m"], names=["sex"]).reset_index("sex")
            cohort = cohort.assign(
                weight=rng.normal(size=rows), ward=rng.choice(list("pqrs"), rows)
            )
            by = ["sex", "weight", "ward"][:columns]
            model = imblab.fit(cohort, "died", predictors=NAMES, subgroups=by, bootstrap=0)
            return ["names a difference"] * ("Performance differs" in model.answer)

        count(f"{rows} rows, {columns} columns, men's slope {slope}", trial, cohorts)


def comparisons(cohorts: int) -> None:
    """Two models see the true logit through noise. With visits, a patient has three equal rows."""
    for noise in (0.5, 0.8):
        for rows, visits in ((300, 1), (3000, 1), (1000, 3)):

            def trial(rng: np.random.Generator, sizes: tuple = (noise, rows, visits)) -> list[str]:
                noise, rows, visits = sizes
                cohort = patients(rng, rows).reset_index(names="patient")
                logit = INTERCEPT + cohort[NAMES] @ EFFECTS
                for name, sd in (("first", 0.5), ("second", noise)):
                    cohort[name] = expit(logit + rng.normal(0, sd, rows))
                cohort = pd.concat([cohort] * visits)
                group = "patient" if visits > 1 else None
                said = imblab.evaluate(
                    cohort, ["first", "second"], outcome="died", group=group
                ).answer
                verdicts = '"first" is better than', '"second" is better than', "better in one way"
                return [text for text in verdicts if text in said]

            count(f"Noise 0.5 against {noise}, {rows} patients × {visits}", trial, cohorts)


def updates(cohorts: int) -> None:
    right = np.r_[INTERCEPT, EFFECTS]
    models = {
        "right": right,
        "odds twice too high": right + np.array([0.7, 0, 0, 0]),
        "slope of 0.67": right * [1.1, 1.5, 1.5, 1.5],
        "one effect lost": right * [1, 1, 0, 1],
    }
    for title, beta in models.items():
        model = imblab.load(pd.DataFrame({"term": ["Intercept", *NAMES], "coefficient": beta}))
        for rows in (300, 3000):

            def trial(rng: np.random.Generator, given: tuple = (model, rows)) -> list[str]:
                said = imblab.evaluate(
                    patients(rng, given[1]), outcome="died", model=given[0]
                ).answer
                return [
                    kind
                    for kind in ("intercept", "slope", "coefficients")
                    if f"--update {kind}" in said
                ]

            count(f"{title}, {rows} rows", trial, cohorts)


def no_model(cohorts: int) -> None:
    """The model's logit is the true one, shifted until it is as good as no model, and then further."""
    score = ndtri((np.arange(20_000) + 0.5) / 20_000) * np.linalg.norm(EFFECTS)
    true = expit(INTERCEPT + score)
    threshold = 0.3

    def excess_brier(shift: float) -> float:
        return np.mean((expit(INTERCEPT + score + shift) - true) ** 2) - true.var()

    def net_benefit(shift: float) -> float:
        return np.mean((expit(INTERCEPT + score + shift) > threshold) * (true - threshold))

    brier, benefit = (brentq(gain, 0, 3) for gain in (excess_brier, net_benefit))
    shifts = {"true": 0, "equal Brier": brier, "equal net benefit": benefit, "far off": np.log(5)}
    for (title, shift), rows in product(shifts.items(), (300, 3000)):

        def trial(rng: np.random.Generator, given: tuple = (shift, rows)) -> list[str]:
            cohort = patients(rng, given[1])
            x = cohort[NAMES].to_numpy()
            risk = expit(INTERCEPT + given[0] + x @ EFFECTS)
            found = Usefulness(
                Assessment(Dataset(x, cohort["died"].to_numpy(bool)), risk), [threshold]
            )
            return ["Brier"] * found.is_less_accurate + ["net benefit"] * len(
                found.harmful_thresholds
            )

        count(f"{title} (odds × {np.exp(shift):.1f}), {rows} rows", trial, cohorts)


def within_centres(cohorts: int) -> None:
    """A marker's mean goes with a centre's risk. Within a centre, its log odds ratio is `effect`."""
    designs = ((4, 200), (8, 400))
    for (spread, effect), (number, rows) in product(
        ((0, 0.3), (0.3, 0.75), (1, 0.75), (1, 0)), designs
    ):

        def trial(
            rng: np.random.Generator, given: tuple = (spread, effect, number, rows)
        ) -> list[str]:
            spread, effect, number, rows = given
            level = spread * np.linspace(-1, 1, number).repeat(rows)
            own = rng.normal(size=len(level))
            died = rng.random(len(level)) < expit(INTERCEPT + level + effect * own)
            centre = np.arange(number).repeat(rows)
            cohort = pd.DataFrame({"marker": level / 0.75 + own, "died": died, "centre": centre})
            said = imblab.fit(cohort, "died", centre="centre", bootstrap=0).answer
            return ["fails"] * ("failed in centres" in said)

        count(f"Spread {spread}, effect {effect}, {number} centres of {rows}", trial, cohorts)


def gaps(cohorts: int) -> None:
    """The mean absolute error against the true risks, with a fifth of all cells empty."""
    rng = np.random.default_rng(1)
    for correlation in (0, 0.3, 0.7):
        errors = []
        for _ in range(cohorts):
            x = rng.multivariate_normal(
                np.zeros(3), correlation + (1 - correlation) * np.eye(3), 6000
            )
            risk = expit(INTERCEPT + x @ abs(EFFECTS))
            frame = pd.DataFrame(x, columns=NAMES).mask(rng.random(x.shape) < 0.2)
            train = frame[:1000].assign(died=rng.random(1000) < risk[:1000])
            models = (
                imblab.fit(train, "died", gaps=way, bootstrap=0) for way in ("fill", "regress")
            )
            errors.append([abs(one.predict(frame[1000:]) - risk[1000:]).mean() for one in models])
        fill, regress = np.mean(errors, axis=0)
        better = np.mean(np.diff(errors) < 0)
        print(
            f"Correlation {correlation}: fill {fill:.4f}, regress {regress:.4f}, lower in {better:.0%}"
        )


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (
            centres,
            pooling,
            subgroups,
            comparisons,
            updates,
            gaps,
            no_model,
            within_centres,
        )
    }
    with threadpool_limits(1):
        parts[sys.argv[1]](int(sys.argv[2]) if len(sys.argv) > 2 else 500)
