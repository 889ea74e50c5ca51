"""The options of each command, and a few runs that hold every pair of them."""

import inspect
import random
from itertools import combinations

import imblab

ON = (True,)
_OF_A_COHORT = dict.fromkeys(
    [
        "columns",
        "event",
        "predictors",
        "exclude",
        "spline",
        "ordinal",
        "categorical",
        "order",
        "missing",
        "group",
        "split_column",
        "test",
        "impute",
        "sheet",
        "interaction",
        "knots",
        "keep",
        "thresholds",
        "seed",
        "out",
        "progress",
        "jobs",
        "bootstrap",
    ],
    ON,
) | {"gaps": ("drop", "fill", "mark", "regress", "multiple")}
OPTIONS = {
    "fit": _OF_A_COHORT
    | dict.fromkeys(["centre", "subgroups", "imputations"], ON)
    | {"model": ("slr", "ridge")}
    # These two are options of the fitted model's `predict`.
    | dict.fromkeys(["predict.notes", "predict.impute"], ON),
    "audit": _OF_A_COHORT
    | dict.fromkeys(["corrections", "recalibrations", "measures", "repeats", "reference"], ON)
    | {"models": ("ridge", "tuned tree", "own pipeline")},
    "evaluate": dict.fromkeys(
        [
            "risk",
            "thresholds",
            "event",
            "group",
            "missing",
            "sheet",
            "event_fraction",
            "trained_fraction",
            "out",
            "centre",
            "subgroups",
            "imputations",
            "keep",
        ],
        ON,
    )
    | {
        "model": ("curved", "two"),
        "update": ("intercept", "slope", "coefficients"),
        "gaps": ("drop", "fill", "regress", "multiple"),
    },
}
"""The values that are tried. A run may also leave any option out."""
IN_EVERY_RUN = {"frame", "y", "outcome", "predict.self", "predict.frame"}

SHAPE_THE_ANALYSIS = ("group", "centre", "subgroups", "spline", "interaction", "risk")
NEEDS = {
    "knots": {"spline": True},
    "test": {"split_column": True},
    "imputations": {"gaps": "multiple"},
    "event_fraction": {"trained_fraction": True},
    "trained_fraction": {"event_fraction": True},
}
REFUSED = {
    "fit": [{"impute": True, "gaps": gaps} for gaps in ("drop", "mark", "regress", "multiple")],
    "evaluate": [
        {"risk": True, "update": "coefficients"},
        *({"event_fraction": True, "update": kind} for kind in OPTIONS["evaluate"]["update"]),
    ],
}
REFUSED["audit"] = [*REFUSED["fit"], {"repeats": True, "split_column": True}]


def parameters_of(command):
    names = set(inspect.signature(getattr(imblab, command)).parameters)
    if command == "fit":
        names |= {
            f"predict.{name}" for name in inspect.signature(imblab.RiskModel.predict).parameters
        }
    return names - IN_EVERY_RUN


def with_needs(chosen):
    """Returns the options with those that they need, or None where two of them contradict each other."""
    whole = dict(chosen)
    for name in chosen:
        for other, value in NEEDS.get(name, {}).items():
            if whole.setdefault(other, value) != value:
                return None
    return whole


def is_accepted(command, chosen):
    whole = with_needs(chosen)
    return whole is not None and not any(one.items() <= whole.items() for one in REFUSED[command])


def accepted_pairs(command):
    values = [(name, value) for name, some in OPTIONS[command].items() for value in some]
    pairs = (pair for pair in combinations(values, 2) if pair[0][0] != pair[1][0])
    return [pair for pair in pairs if is_accepted(command, dict(pair))]


def runs_of(command):
    """Returns runs that hold each accepted pair at least once: a covering array, found greedily.

    One option can hide the fault of another, so each method for missing values also runs alone.
    """
    rng = random.Random(1)
    left = accepted_pairs(command)
    runs = []
    while left:
        rng.shuffle(left)
        run = {}
        for pair in left:
            wider = dict(pair) | run
            if dict(pair).items() <= wider.items() and is_accepted(command, wider):
                run = with_needs(wider)
        runs.append({name: run[name] for name in OPTIONS[command] if name in run})
        left = [pair for pair in left if not dict(pair).items() <= run.items()]
    return [*runs, *({"gaps": gaps} for gaps in OPTIONS[command]["gaps"])]


def imputing_beside_one_option(command):
    """Returns multiple imputation with each option that changes the cohort or its model, and no other."""
    shaping = [name for name in OPTIONS[command] if name in SHAPE_THE_ANALYSIS]
    return [{"gaps": "multiple", "imputations": True, name: True} for name in shaping]


def label_of(run):
    chosen = [f"{name}={value}" for name, value in run.items() if value is not True]
    switched = [name for name, value in run.items() if value is True]
    return ",".join(chosen + (switched if len(switched) < 5 else [f"{len(switched)} more"]))
