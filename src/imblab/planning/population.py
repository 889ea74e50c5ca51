"""The population from which a plan draws its training sets: a described one, or one like a cohort."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import xlogy

from imblab.cohort.encoding import Encoder
from imblab.cohort.preparation import Cohort
from imblab.data.dataset import Dataset
from imblab.data.features import Features, aliased_columns
from imblab.data.mechanisms import draw, features_of
from imblab.data.prediction import expit
from imblab.data.stream import Stream, derived_seed
from imblab.errors import Caution, InputError, MethodFailure
from imblab.measures.sample_size import cox_snell
from imblab.measures.tally import Tally
from imblab.models.firth import firth_fit, mean_risk_shift
from imblab.study.scenarios import make_scenario

TEST_ROWS = 4096
_POOL_CELLS, _MOST_POOLED = 4_000_000, 40
"""The test rows are evenly spaced in true risk among up to so many times as many drawn rows."""
_WEAK_SIGNAL = 3
"""With a χ² less than so many standard deviations above chance, its size is itself very uncertain."""


@dataclass(frozen=True)
class Population:
    draw: Callable[[int, Stream], Dataset]
    features: Features
    terms: int
    test_x: np.ndarray
    test_risk: np.ndarray
    event_fraction: float
    auroc: float
    r2: float
    """Cox and Snell's, for the formula."""
    assumed: str
    warnings: list[Caution] = field(default_factory=list)


def described(design: Mapping[str, Any], seed: int) -> Population:
    if design.get("auroc") == 0.5:
        raise InputError(
            'plan: "auroc" is 0.5, so the predictors say nothing, and no size is enough.'
        )
    if sized := [
        key for key in ("n", "scenario", "test_n", "test_set", "test_seed") if key in design
    ]:
        raise InputError(f'plan: "{sized[0]}" is for the plan to choose. Leave it out.')
    scenario = make_scenario({"scenario": 1, "n": TEST_ROWS, **design}, seed, "plan")
    rows = TEST_ROWS * int(np.clip(_POOL_CELLS // (TEST_ROWS * scenario.p), 1, _MOST_POOLED))
    pool = draw(scenario, rows, Stream(derived_seed(seed, "test set")), risks=True)
    x, risk = _evenly_by_risk(pool.x, np.asarray(pool.risk))
    fraction = scenario.event_fraction if scenario.auroc else float(risk.mean())
    auroc = scenario.auroc or _true_auroc(risk)
    if not (auroc > 0.5 + 1e-9 and 0 < fraction < 1):
        raise InputError(
            "plan: the true risks are all equal, so the AUROC is 0.5, and no size is enough."
        )
    others = ", ".join(
        f"{k} = {v}" for k, v in design.items() if k not in ("p", "event_fraction", "auroc")
    )
    assumed = (
        f"{scenario.p} predictors, an event fraction of {fraction:.3g} and a true AUROC of {auroc:.3g}, with "
        + (others or "independent normal predictors of equal effect in a logistic model")
    )

    def draw_rows(rows: int, stream: Stream) -> Dataset:
        return draw(scenario, rows, stream)

    r2 = cox_snell(min(auroc, 1 - 1e-9), fraction)
    return Population(
        draw_rows, features_of(scenario), scenario.p, x, risk, fraction, auroc, r2, assumed
    )


def like(cohort: Cohort) -> Population:
    """The cohort's rows of predictors, with outcomes from a model that is fitted to it.

    A fit finds more signal than there is: its likelihood-ratio χ² exceeds the true one by about the
    number of terms. So its slopes are shrunk until it has only the rest.
    """
    encoder = Encoder(cohort.predictors, cohort.data.x, cohort.options.round_whole_numbers)
    data = Dataset(encoder.completed(cohort.data.x), cohort.data.y)
    expanded = encoder.features.terms(data)
    terms = int((~aliased_columns(expanded.x)).sum())
    try:
        logit = firth_fit(expanded).quick_logit(expanded.x)
    except MethodFailure as failure:
        raise InputError(f"{cohort.source}: no model could be fitted, as {failure}.") from None
    found = _chi_squared(data.y * 1.0, expit(logit))
    if found <= terms:
        raise InputError(
            f"{cohort.source}: the {terms} terms predict the outcome no better than noise would (χ² = "
            f"{found:.1f}), so there is no model to plan for. Choose fewer with --predictors, or "
            "describe the design that you expect with --p, --event-fraction and --auroc."
        )

    def risks(factor: float) -> np.ndarray:
        return expit(factor * logit + mean_risk_shift(factor * logit, data.y, np.ones(data.rows)))

    def surplus(factor: float) -> float:
        return _chi_squared(risks(factor), risks(factor)) - (found - terms)

    factor = brentq(surplus, 0, 1, xtol=1e-6) if surplus(1) > 0 else 1.0
    risk = risks(factor)

    def draw_rows(rows: int, stream: Stream) -> Dataset:
        drawn = stream.sample(data.rows, rows, replace=True)
        return Dataset(data.x[drawn], stream.bernoulli(risk[drawn]))

    auroc, apparent = _true_auroc(risk), Tally.exact(data.y, logit).auroc
    assumed = (
        f"the predictors of a cohort of {data.rows:,} patients ({terms} terms), drawn with replacement, and "
        f"outcomes from Firth's logistic regression fitted to it, with an event fraction of "
        f"{data.event_fraction:.3g}. To allow for overfitting, that model's slopes were shrunk by a "
        f"factor of {factor:.3f}, until its likelihood-ratio χ² was the observed {found:,.1f} less "
        "the number of terms. "
        f"That gives a true AUROC of {auroc:.3f}, where the apparent one was {apparent:.3f}"
    )
    r2 = 1 - float(np.exp(-_chi_squared(risk, risk) / data.rows))
    test = _evenly_by_risk(expanded.x, risk)
    population = Population(
        draw_rows, encoder.features, terms, *test, data.event_fraction, auroc, r2, assumed
    )
    return replace(population, warnings=list(_doubts(cohort, found, terms)))


def _doubts(cohort: Cohort, chi_squared: float, terms: int) -> list[Caution]:
    doubts = []
    if chi_squared < terms + _WEAK_SIGNAL * np.sqrt(2 * terms):
        doubts.append(
            "The cohort says little about how strong the predictors are, so the sizes could be far off. "
            "Try also the AUROC that other studies found, with --p, --event-fraction and --auroc."
        )
    if cohort.data.group is not None:
        doubts.append(
            "The sizes count independent patients. Further rows of one patient add much less."
        )
    return list(map(Caution, doubts))


def _chi_squared(y: np.ndarray, risk: np.ndarray) -> float:
    """Against the model without predictors. `y` may hold the chances of an event."""
    fraction, risk = y.mean(), risk.clip(1e-15, 1 - 1e-15)
    return 2 * float(np.sum(xlogy(y, risk / fraction) + xlogy(1 - y, (1 - risk) / (1 - fraction))))


def _evenly_by_risk(x: np.ndarray, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = min(TEST_ROWS, len(risk))
    rows = np.argsort(risk, kind="stable")[
        ((np.arange(count) + 0.5) * len(risk) / count).astype(int)
    ]
    # Ties in a model's predictions must not be broken in the order of the true risks.
    rows.sort()
    return x[rows], risk[rows]


def _true_auroc(risk: np.ndarray) -> float:
    ascending = np.sort(risk)
    return Tally(ascending, ascending, 1 - ascending, 0.0).auroc
