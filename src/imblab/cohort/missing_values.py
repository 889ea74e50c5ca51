"""Patients with missing predictor values: they are left out, or the values are imputed and marked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imblab.cohort.columns.predictors import MISSING, Predictor
from imblab.cohort.missing_table import missing_table
from imblab.cohort.options import MissingMethod
from imblab.errors import quoted
from imblab.notices import Kind, Notice

_MANY_EVENTS = 0.2
"""Losing this share of the events to missing values draws a warning, as does half of it when the
other rows lose far fewer."""
_ACTIONS = {
    MissingMethod.DROP: "They are left out. --gaps multiple, regress, fill or mark would keep them.",
    MissingMethod.FILL: "Each is imputed by the median or the commonest level in the training data.",
    MissingMethod.REGRESS: (
        "Each is imputed by regression on the patient's other predictors, fitted in "
        "the training data."
    ),
    MissingMethod.KEEP: "They go to the learners as they are.",
    MissingMethod.MULTIPLE: "They are imputed by chained equations.",
    MissingMethod.MARK: (
        "A number gets the training data's median and a missing-value indicator, and a category the level "
        f'"{MISSING}".'
    ),
}


_BIASES = {
    MissingMethod.DROP: (
        "Complete-case analysis is biased if the patients who are left out differ in their risk."
    ),
    MissingMethod.FILL: "Median imputation biases the odds ratios, even if values are missing by chance.",
    MissingMethod.MARK: (
        "The missing-indicator method biases the odds ratios, even if values are missing by chance."
    ),
    MissingMethod.REGRESS: (
        "Regression imputation biases the odds ratios, most of all those "
        "of splines and interactions."
    ),
}
Columns = list[tuple[Predictor, np.ndarray]]


@dataclass(frozen=True)
class MissingValues:
    """Which predictor values are missing among the patients with an outcome, and what is done about it."""

    method: MissingMethod
    complete: np.ndarray
    """Which of those patients have every predictor."""
    counts: dict[str, np.ndarray]
    """Each predictor's missing values among the non-events and the events."""
    table: pd.DataFrame
    """The incomplete predictors, with the event fractions where they are missing and known."""

    @classmethod
    def of(cls, columns: Columns, y: np.ndarray, method: MissingMethod) -> "MissingValues":
        absent = {predictor.name: np.isnan(values) for predictor, values in columns}
        counts = {name: np.bincount(y[rows], minlength=2) for name, rows in absent.items()}
        return cls(method, ~np.any(list(absent.values()), axis=0), counts, missing_table(counts, y))

    @property
    def kept_rows(self) -> np.ndarray:
        """Which of those patients the method keeps."""
        return self.complete | (self.method is not MissingMethod.DROP)


def takes_over_half(complete: np.ndarray, y: np.ndarray) -> bool:
    """Whether over half of the rows, of the events or of the rarer outcome are incomplete."""
    rarer = y if y.mean() <= 0.5 else ~y
    return min(complete.mean(), complete[y].mean(), complete[rarer].mean()) < 0.5


def missing_notice(columns: Columns, complete: np.ndarray, method: MissingMethod) -> Notice:
    counts = {one.name: count for one, values in columns if (count := np.isnan(values).sum())}
    where = ", ".join(f'"{name}" {count:,}' for name, count in counts.items())
    return Notice(
        Kind.MISSING_VALUES,
        f"Patients with missing values: {(~complete).sum():,} of {len(complete):,} ({where}). "
        f"{_ACTIONS[method]}",
        columns=tuple(counts),
        figures={"incomplete": (~complete).sum(), "patients": len(complete)},
    )


def marked(
    columns: Columns, training: np.ndarray, notices: list[Notice], *, by_name: bool
) -> Columns:
    """Columns that have the same gaps in the training rows share one mark: the level of a category
    among them, or else an indicator. What stays NaN is filled from each training part.

    That category is the first, or the first `by_name`. Only a penalty can tell the difference.
    """
    predictors = [one for one, _ in columns]
    values = {one.name: x for one, x in columns}
    sharing: dict[bytes, list[Predictor]] = {}
    for predictor in predictors:
        absent = np.isnan(values[predictor.name][training])
        if absent.any():
            sharing.setdefault(np.packbits(absent).tobytes(), []).append(predictor)
    for group in sharing.values():
        categories = [one for one in group if one.kind == "category"]
        first = min(categories, key=lambda one: one.name * by_name, default=group[0])
        partners = tuple(one.name for one in group if one is not first)
        if categories:
            codes = (code for code, label in first.labels.items() if label.casefold() == MISSING)
            code = next(codes, max([np.nanmax(values[first.name]), *first.labels]) + 1)
            predictors[predictors.index(first)] = replace(
                first, labels={code: MISSING} | first.labels, empty_code=code, missing_with=partners
            )
        else:
            predictors.append(indicator(first.name, partners))
        if partners:
            names = tuple(one.name for one in group)
            text = f"{quoted(names)} are missing in the same patients, so they share the term"
            term = f"{first.name}: {MISSING}"
            notices.append(Notice(Kind.SHARED_INDICATOR, f'{text} "{term}".', columns=names))
    return [(predictor, with_mark(predictor, values)) for predictor in predictors]


def indicator(name: str, partners: tuple[str, ...]) -> Predictor:
    labels = {0.0: "present", 1.0: MISSING}
    return Predictor(name, "category", labels, is_missing_indicator=True, missing_with=partners)


def with_mark(predictor: Predictor, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """A predictor's values or codes, from those of the file's columns, which have NaN for a gap."""
    given = values[predictor.name]
    if not predictor.is_missing_indicator and predictor.empty_code is None:
        return given
    absent = np.isnan([given, *(values[name] for name in predictor.missing_with)]).all(axis=0)
    if predictor.empty_code is None:
        return np.where(absent, 1.0, 0.0)
    return np.where(absent, predictor.empty_code, given)


def lost_events(columns: Columns, y: np.ndarray, complete: np.ndarray) -> Iterator[Notice]:
    lost = (~complete[y]).mean()
    lost_others = (~complete[~y]).mean()
    if lost >= _MANY_EVENTS or (lost >= _MANY_EVENTS / 2 and lost > 3 * lost_others):
        counts = {predictor.name: np.isnan(values[y]).sum() for predictor, values in columns}
        worst = [
            name for name in sorted(counts, key=lambda name: -counts[name])[:5] if counts[name]
        ]
        listed = ", ".join(f'"{name}" is missing for {counts[name]:,}' for name in worst)
        loss = f"Missing values exclude {(~complete[y]).sum():,} of the {y.sum():,} events"
        advice = "To keep those patients, use --gaps multiple or --gaps mark"
        yield Notice(
            Kind.EVENTS_LOST,
            f"{loss}: {listed}. Ignore such a column, or keep those patients with --gaps "
            "multiple or --gaps mark",
            shorter=(
                f'{loss}, most through "{worst[0]}". {advice}',
                f"{loss}.",
            ),
            columns=tuple(worst),
            figures={"lost": (~complete[y]).sum(), "events": y.sum()},
        )


def about_its_bias(method: MissingMethod) -> str:
    """Says how a method for missing values is biased by its nature, if it is."""
    advice = "--gaps multiple avoids that where values are missing at random."
    return f"{_BIASES[method]} {advice}" if method in _BIASES else ""
