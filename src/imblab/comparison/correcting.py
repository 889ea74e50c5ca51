"""Apply a study's corrections, in a way that keeps each one's draws apart from the others'."""

from collections.abc import Iterator, Sequence

import numpy as np

from imblab.corrections import resampling, samplers
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.stream import Stream, derived_seed
from imblab.errors import MethodFailure
from imblab.models.logistic import deal_folds
from imblab.study.methods import CORRECTIONS, Method

_PAPER_ORDER = [CORRECTIONS[name] for name in ("none", "ros", "rus", "smote")]


def correct(
    method: Method, data: Dataset, features: Features, stream: Stream, seed: int
) -> Dataset:
    if method.external:
        corrected = samplers.resample(method, data, seed, features.nominal)
    elif method.use == "smote" and features.nominal:
        corrected = samplers.smote_with_categories(method, data, seed, features.nominal)
    else:
        corrected = getattr(resampling, method.use)(data, stream, method.ratio)
    if corrected.x is not data.x:
        features.make_possible(corrected.x)
    return corrected


def corrected_sets(
    methods: Sequence[Method], train: Dataset, features: Features, stream: Stream, seed: int
) -> Iterator[tuple[Method, tuple[Dataset, np.ndarray] | MethodFailure]]:
    """Each method's set with its cross-validation folds, or the reason why there is none.

    The paper's corrections share R's one stream. All of them draw from it in R's order, whether
    they are wanted or not, so that leaving one out changes no other.
    """
    sets, folds, failures = {}, {}, {}
    if any(method.papers for method in methods):
        for method in _PAPER_ORDER:
            try:
                sets[method.name] = correct(method, train, features, stream, seed)
            except MethodFailure as failure:
                failures[method.name] = failure
        folds = {name: deal_folds(data, stream) for name, data in sets.items()}
    for method in methods:
        if method.papers:
            name = method.name
            yield method, failures[name] if name in failures else (sets.pop(name), folds[name])
            continue
        own_seed = derived_seed(seed, method.name)
        own_stream = Stream(own_seed)
        try:
            data = correct(method, train, features, own_stream, own_seed)
        except MethodFailure as failure:
            yield method, failure
        else:
            yield method, (data, deal_folds(data, own_stream))
