"""The population from which a plan draws its training sets: a described one, or one like a cohort."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from imblab.cohort.cohort import Cohort
from imblab.cohort.signal import SignalStrength, chi_squared, signal_of
from imblab.core.data.dataset import Dataset, Features
from imblab.core.data.prediction import expit
from imblab.core.data.scenario import draw, features_of
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.kernels.calibration import mean_risk_shift
from imblab.core.measures.sample_size import cox_snell
from imblab.core.measures.tally import Tally
from imblab.errors import InputError
from imblab.notices import Kind, Notice
from imblab.settings.scenarios import make_scenario

TEST_ROWS = 4096
_POOL_CELLS, _MOST_POOLED = 4_000_000, 40
"""The test rows are evenly spaced in true risk among up to so many times as many drawn rows."""
_WEAK_SIGNAL = 3
"""With a χ² less than so many standard deviations above chance, its size is itself very uncertain."""


@dataclass(frozen=True)
class Population:
    """The population from which a plan draws its training sets, and whose true risks are known."""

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
    warnings: list[Notice] = field(default_factory=list)
    cohort: Cohort | None = None
    """The one that it is like."""
    signal: SignalStrength | None = None


def from_design(design: Mapping[str, Any], seed: int) -> Population:
    if design.get("auroc") == 0.5:
        raise InputError(
            'plan: "auroc" is 0.5, so the predictors say nothing, and no size is enough.'
        )
    if sized := [
        key for key in ("n", "scenario", "test_n", "test_set", "test_seed") if key in design
    ]:
        raise InputError(f'plan: "{sized[0]}" is for the plan to choose. Leave it out.')
    scenario = make_scenario({"scenario": 1, "n": TEST_ROWS, **design}, seed, "plan")
    if scenario.test_shift or scenario.test_event_fraction:
        raise InputError(
            "plan: it sizes a model for patients like its own. For a shift, run a study."
        )
    rows = TEST_ROWS * int(np.clip(_POOL_CELLS // (TEST_ROWS * scenario.p), 1, _MOST_POOLED))
    pool = draw(scenario, rows, Stream(derived_seed(seed, "test set")), risks=True)
    x, risk = _evenly_by_risk(pool.x, np.asarray(pool.risk), np.ones(rows))
    fraction = scenario.event_fraction if scenario.auroc else float(risk.mean())
    auroc = scenario.auroc or _true_auroc(risk, np.ones(len(risk)))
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

    r2 = cox_snell(min(auroc, 1 - 1e-9), fraction)
    return Population(
        partial(draw, scenario),
        features_of(scenario),
        scenario.p,
        x,
        risk,
        fraction,
        auroc,
        r2,
        assumed,
    )


def from_cohort(cohort: Cohort) -> Population:
    """The cohort's rows of predictors, with outcomes from a model that is fitted to it.

    A fit finds more signal than there is: its likelihood-ratio χ² exceeds the true one by about the
    number of terms. So the slopes are shrunk until the model's χ² equals the observed χ² minus the
    number of terms.
    """
    signal = signal_of(cohort)
    data = signal.data
    logit = signal.logit
    weight = signal.weight
    terms = signal.terms
    if not signal.found:
        raise InputError(
            f"{cohort.source}: the {terms} terms predict the outcome no better than noise would, so "
            "there is no model to plan for. Choose fewer with --predictors, or describe the design "
            "that you expect with --p, --event-fraction and --auroc."
        )
    wanted = signal.chi_squared - signal.null_chi_squared

    def risks(factor: float) -> np.ndarray:
        return expit(factor * logit + mean_risk_shift(factor * logit, weight @ data.y, weight))

    def surplus(factor: float) -> float:
        return chi_squared(risks(factor), risks(factor), weight) - wanted

    factor = brentq(surplus, 0, 1, xtol=1e-6) if surplus(1) > 0 else 1.0
    risk = risks(factor)

    visits = signal.patients < data.rows

    def draw_rows(rows: int, stream: Stream) -> Dataset:
        if visits:
            drawn = _at_shares(weight, stream.uniforms(rows))
        else:
            drawn = stream.sample(data.rows, rows, replace=True)
        return Dataset(data.x[drawn], stream.bernoulli(risk[drawn]))

    auroc = _true_auroc(risk, weight)
    apparent = Tally.exact(data.y, logit).auroc
    assumed = (
        f"the predictors of a cohort of {signal.patients:,} patients ({terms} terms), drawn with "
        f"replacement{' and with one row each' if visits else ''}, and "
        f"outcomes from Firth's logistic regression fitted to it, with an event fraction of "
        f"{signal.event_fraction:.3g}. To allow for overfitting, that model's slopes were shrunk by a "
        f"factor of {factor:.3f}, until its likelihood-ratio χ² was the observed "
        f"{signal.chi_squared:,.1f} less the {signal.null_chi_squared:,.3g} that noise would give. "
        f"That gives a true AUROC of {auroc:.3f}, where the apparent one was {apparent:.3f}"
    )
    features = signal.model_terms.features(cohort.options.round_whole_numbers)
    test = _evenly_by_risk(features.expand(data.x), risk, weight)
    return Population(
        draw_rows,
        features,
        terms,
        *test,
        signal.event_fraction,
        auroc,
        signal.r2,
        assumed,
        list(_doubts(signal)),
        cohort,
        signal,
    )


def _doubts(signal: SignalStrength) -> Iterator[Notice]:
    if signal.chi_squared < signal.null_chi_squared * (
        1 + _WEAK_SIGNAL * np.sqrt(2 / signal.terms)
    ):
        yield Notice(
            Kind.WEAK_SIGNAL,
            "The cohort says little about how strong the predictors are, so the sizes could be far off. "
            "Try also the AUROC that other studies found, with --p, --event-fraction and --auroc.",
            shorter=(
                "The cohort says little about how strong the predictors are, so the sizes could be far off.",
            ),
        )
    if signal.patients < signal.data.rows:
        yield Notice(
            Kind.SIZES_COUNT_PATIENTS,
            "The sizes count patients, each with one row. Further rows of a patient add less.",
        )
    elif signal.data.group is not None:
        yield Notice(
            Kind.SIZES_COUNT_ROWS,
            "The groups are too few or too large to be patients, so the sizes count rows, as if the "
            "groups did not differ.",
        )


def _at_shares(weight: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The rows at which the running weight passes these shares of the whole."""
    running = weight.cumsum()
    return np.searchsorted(running, shares * running[-1], "right").clip(max=len(weight) - 1)


def _evenly_by_risk(
    x: np.ndarray, risk: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    count = min(TEST_ROWS, len(risk))
    order = np.argsort(risk, kind="stable")
    rows = order[_at_shares(weight[order], (np.arange(count) + 0.5) / count)]
    # Ties in a model's predictions must not be broken in the order of the true risks.
    rows.sort()
    return x[rows], risk[rows]


def _true_auroc(risk: np.ndarray, weight: np.ndarray) -> float:
    order = np.argsort(risk)
    return Tally(risk[order], (weight * risk)[order], (weight * (1 - risk))[order], 0.0).auroc
