"""`replicates: auto`: how many a scenario needs. Only the errors decide, and only from its first rows."""

from collections.abc import Mapping
from math import ceil
from typing import Any, Final, NamedTuple

import numpy as np

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.measures.catalogue import OTHER_NAMES
from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.errors import InputError, quoted, suggestion
from imblab.settings.config import Config

AUTO: Final = "auto"
STOPPING_VERSION = 1
"""The version of the counts that the same rows give. Raise it when they change."""
FEWEST = 20

_LEAST_GROWTH = 1.25
_MOST_GROWTH = 4
_STEP = 10
_ERROR_BY_QUARTILES = 0.929
"""The standard error of a normal median, over the interquartile range, times the root of the replicates."""


class ReplicateCount(NamedTuple):
    """How many replicates a scenario gets under `replicates: auto`, and why."""

    replicates: int = FEWEST
    reason: str = ""
    """Why that is enough. Empty while the scenario goes on."""
    expected: int | None = None
    """The number at which it will probably stop."""

    is_capped: bool = False
    """Whether `max_replicates` ended it before the precision was reached."""


def precisions(config: Config, comparison: Comparison) -> dict[str, float]:
    """The error that is wanted of each measure's medians. A mapping names the only ones that count."""
    wanted = config["precision"]
    measures = comparison.catalogue
    if not (isinstance(wanted, dict) and wanted):
        for_all = None if isinstance(wanted, dict) else wanted
        return {
            name: for_all or one.precision
            for name, one in measures.items()
            if one.needs != "replicates"
        }
    wanted = {OTHER_NAMES.get(name, name): value for name, value in wanted.items()}
    if unknown := [name for name in wanted if name not in measures]:
        raise InputError(
            f'"precision" names "{unknown[0]}", which is not measured. {suggestion(unknown[0], measures)}'
        )
    return wanted


def next_count(
    config: Config, comparison: Comparison, count: int, cells: Mapping[Any, np.ndarray]
) -> ReplicateCount:
    """`cells` has the values of the first `count` replicates, by pipeline, threshold and measure."""
    wanted = precisions(config, comparison)
    most = config["max_replicates"]
    errors = dict[tuple[str, str], float]()
    failing = []
    for (*names, _, metric), values in cells.items():
        if metric in wanted:
            pipeline = Pipeline(*names)
            known = values[~np.isnan(values)]
            labels = comparison.model(pipeline.model).label, comparison.correction_label(*names[1:])
            subject = f"{', '.join(labels)}: {metric}"
            if 2 * len(known) < count:
                failing.append(subject)
            else:
                errors[subject, metric] = max(_error(known), errors.get((subject, metric), 0))
    remark = (
        f" Most replicates lack {quoted(failing, 3)}, so those did not count." if failing else ""
    )
    if not errors:
        return ReplicateCount(count, remark.strip(), count)
    (subject, metric), error = max(errors.items(), key=lambda item: item[1] / wanted[item[0][1]])
    needed = count * (error / wanted[metric]) ** 2
    worst = (
        f'The least precise median is "{subject}", with a Monte Carlo standard error of {error:.2g}'
    )
    if needed <= count:
        return ReplicateCount(count, f"{worst}, within {wanted[metric]:g}.{remark}", count)
    if count >= most:
        cause = (
            " Some fits diverge, so give that measure a wider precision."
            if comparison.catalogue[metric].diverges
            else ""
        )
        reason = f"max_replicates ended it. {worst}, and not {wanted[metric]:g}.{cause}{remark}"
        return ReplicateCount(count, reason, count, is_capped=True)
    step = np.clip(needed, _LEAST_GROWTH * count, _MOST_GROWTH * count)
    following = min(most, _STEP * ceil(step / _STEP))
    return ReplicateCount(following, "", max(following, ceil(min(most, needed))))


def _error(values: np.ndarray) -> float:
    """The reported error is rough, and a run would stop whenever luck made it low. Quartiles are steadier."""
    found = quantiles_with_errors(values)
    by_quartiles = _ERROR_BY_QUARTILES * (found["q75"] - found["q25"]) / np.sqrt(len(values))
    return float(np.nan_to_num(max(found["median_se"], by_quartiles), nan=np.inf))
