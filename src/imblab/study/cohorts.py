"""A real cohort as a scenario's population: what a study knows of it, and how a replicate draws from it."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.scenario import Scenario
from imblab.core.data.stream import Stream
from imblab.errors import InputError, suggestion
from imblab.settings.config import CohortEntry, files_of
from imblab.settings.schema import validated
from imblab.sources import digest, file_hash, from_json, to_json

if TYPE_CHECKING:
    from imblab.cohort.cohort import Cohort

COHORT = "cohort"
SAMPLING_VERSION = 1
"""The version of the rows that a seed gives, and of the terms that are made of them.

Raise it when they change.
"""
FEWEST_TEST_EVENTS = 10
_KEYS = ("scenario", COHORT, "n", "event_fraction", "replicates")


@dataclass(frozen=True)
class CohortSummary:
    """All that the jobs after the chunks need, so that they do not read the file. It holds no row."""

    label: str
    content: str
    """A hash of the rows as they are modelled, which neither the file's name nor its format changes."""
    outcome: str
    event: str
    rows_read: int
    rows: int
    events: int
    predictors: list[str]
    terms: int
    group_size: float
    """The number of rows in the average row's group, or 1 without groups."""
    warnings: list[str]
    notices: list[str]


@dataclass(frozen=True, kw_only=True)
class CohortScenario(Scenario):
    """A scenario whose replicates are drawn from a real cohort."""

    cohort: str = field(compare=False)
    label: str = field(compare=False)
    settings: CohortEntry = field(compare=False)
    """The cohort's entry in the config."""
    content: str
    thinned: bool
    """Whether the event fraction was asked for, and is not the cohort's own."""
    model_terms: int

    @property
    def identity(self) -> dict[str, Any]:
        keys = ("scenario", "design", "content", "n", "event_fraction", "thinned")
        return {key: getattr(self, key) for key in keys} | {"sampling": SAMPLING_VERSION}

    @property
    def title(self) -> str:
        return self.label

    @property
    def terms(self) -> int:
        return self.model_terms

    @property
    def custom(self) -> bool:
        return False

    @property
    def continuous(self) -> bool:
        return False

    def read(self) -> "Cohort":
        cohort = cohort_from(self.cohort, self.settings)
        if _content(cohort) != self.content:
            raise InputError(f'The cohort "{self.cohort}" changed during the run. Run it again.')
        return cohort

    def rows(self, data: Dataset, stream: Stream) -> tuple[np.ndarray, np.ndarray]:
        """The training rows, without replacement, and the rest. Groups are drawn until they have n rows."""
        rows = np.arange(data.rows)
        if self.thinned:
            kept = _class_sizes(data.rows, data.events, self.event_fraction)
            classes = np.flatnonzero(data.y), np.flatnonzero(~data.y)
            drawn = [
                members[stream.sample(len(members), size)]
                for members, size in zip(classes, kept, strict=True)
            ]
            rows = np.sort(np.concatenate(drawn))
        trains = np.zeros(len(rows), bool)
        if data.group is None:
            trains[stream.sample(len(rows), self.n)] = True
        else:
            _, unit, sizes = np.unique(data.group[rows], return_inverse=True, return_counts=True)
            order = stream.sample(len(sizes), len(sizes))
            trains = np.isin(unit, order[: 1 + np.searchsorted(sizes[order].cumsum(), self.n)])
        return rows[trains], rows[~trains]


def cohort_from(name: str, settings: CohortEntry) -> "Cohort":
    """A process parses a file once, however many scenarios and replicates use it."""
    files = files_of(settings).values()
    try:
        if lacking := [file for file in files if not Path(file).is_file()]:
            raise InputError(f"{lacking[0]} does not exist, or is no ordinary file.")
        return _parsed(to_json(settings), *map(file_hash, files))
    except InputError as error:
        raise InputError(f'cohorts, "{name}": {error}') from None


@lru_cache(maxsize=16)
def _parsed(settings: str, *file_hashes: str) -> "Cohort":
    from imblab.cohort.options import Options
    from imblab.cohort.preparation import read_cohort

    given = from_json(settings)
    return read_cohort(given["file"], Options.of_config(given))


def _content(cohort: "Cohort") -> str:
    data = cohort.data
    state = hashlib.sha256()
    for array in (np.where(np.isnan(data.x), np.nan, data.x + 0.0), data.y, data.group):
        state.update(b"none" if array is None else np.ascontiguousarray(array, "<f8").data)
    columns = [
        [p.name, p.kind, p.is_missing_indicator, sorted(p.labels.items()) if p.levels else []]
        for p in cohort.predictors
    ]
    # These count only where they are set, so that the chunks of earlier versions stay.
    shapes = [[p.knots, p.interacts_with, p.imputes_by_regression] for p in cohort.predictors]
    later = [shapes] if any(shape != [3, (), False] for shape in shapes) else []
    return digest([state.hexdigest(), columns, cohort.options.round_whole_numbers, *later])


def summary_of(name: str, settings: CohortEntry) -> CohortSummary:
    from imblab.cohort.terms import Terms

    cohort = cohort_from(name, settings)
    data = cohort.data
    notices = list(map(str, cohort.remarks.notices))
    if cohort.is_test is not None:
        notices.append("The given split is not used: each replicate draws its own from all rows.")
    return CohortSummary(
        label=settings.get("label", name),
        content=_content(cohort),
        outcome=cohort.outcome,
        event=cohort.event,
        rows_read=cohort.flow.eligible,
        rows=data.rows,
        events=data.events,
        predictors=list(cohort.missing.counts),
        terms=max(1, len(Terms.learn(cohort.predictors, data.x).names)),
        group_size=1.0 if data.group is None else float(np.bincount(data.group)[data.group].mean()),
        warnings=[
            *map(str, cohort.remarks.warnings),
            *filter(None, [cohort.remarks.why_that_method]),
        ],
        notices=notices,
    )


class Cohorts:
    """The cohorts that a config names. Only one that a scenario names is read."""

    def __init__(self, settings: Mapping[str, CohortEntry], known: Mapping[str, Any]) -> None:
        self.settings = settings
        self.used = {name: CohortSummary(**summary) for name, summary in known.items()}

    def as_json(self) -> dict[str, Any]:
        return {name: asdict(summary) for name, summary in self.used.items()}

    def scenario(self, row: Mapping[str, Any], place: str) -> CohortScenario:
        name = f"{row[COHORT]:.15g}" if isinstance(row[COHORT], float) else str(row[COHORT])
        if name not in self.settings:
            way_out = (
                suggestion(name, self.settings)
                if self.settings
                else 'Name its file under "cohorts".'
            )
            raise InputError(f'{place}: there is no cohort "{name}". {way_out}')
        if stray := [key for key in row if key not in _KEYS]:
            raise InputError(
                f'{place}: the cohort "{name}" gives the design itself, so it takes only "n" and '
                f'"event_fraction". Remove "{stray[0]}".'
            )
        if name not in self.used:
            self.used[name] = summary_of(name, self.settings[name])
        summary = self.used[name]
        given = {k: v for k, v in row.items() if k != COHORT and v is not None}
        # The checks of a simulated scenario serve for the numbers.
        stand_ins = {"event_fraction": 0.5, "p": 1}
        values = validated(stand_ins | given, "scenario", f'{place}, cohort "{name}"')
        fraction = values["event_fraction"] if "event_fraction" in given else None
        test_rows = _test_rows(summary, values["n"], fraction, f'{place}: the cohort "{name}"')
        return CohortScenario(
            scenario=values["scenario"],
            event_fraction=fraction or float(f"{summary.events / summary.rows:.4g}"),
            n=values["n"],
            p=len(summary.predictors),
            test_seed=0,
            design=COHORT,
            test_n=test_rows,
            test_set="replicate",
            cohort=name,
            label=summary.label,
            settings=self.settings[name].copy(),
            content=summary.content,
            thinned=fraction is not None,
            model_terms=summary.terms,
            replicates=values.get("replicates"),
        )


def _class_sizes(rows: int, events: int, fraction: float | None) -> tuple[int, int]:
    """The events and the others that are left when one class is thinned to that event fraction."""
    others = rows - events
    if fraction is None:
        return events, others
    odds = fraction / (1 - fraction)
    return min(events, round(others * odds)), min(others, round(events / odds))


def _test_rows(summary: CohortSummary, n: int, fraction: float | None, subject: str) -> int:
    """About how many a replicate leaves. Refuses what leaves too few of the rarer outcome."""
    sizes = _class_sizes(summary.rows, summary.events, fraction)
    rows = sum(sizes)
    rarer = min(sizes)
    spare = rows - (summary.group_size - 1) / 2
    largest = int(spare - FEWEST_TEST_EVENTS * rows / rarer) if rarer else 0
    if n <= largest:
        return round(spare - n)
    has = f"{subject} has {summary.rows:,} rows and {summary.events:,} events"
    if fraction is not None:
        has += (
            f". At an event fraction of {fraction:g}, that is {rows:,} rows and {sizes[0]:,} events"
        )
    fault = "more than it can give"
    if n < spare:
        left = int((spare - n) * rarer / rows)
        fault = f"which leaves about {left} test rows with the rarer outcome, "
        fault += f"and {FEWEST_TEST_EVENTS} are needed"
    ways = [f'lower "n" to {largest:,} or less'] if largest >= FEWEST_TEST_EVENTS else []
    ways += ['choose an "event_fraction" nearer its own'] if fraction is not None else []
    way_out = ", or ".join(ways) or "use a larger cohort"
    raise InputError(f'{has}. "n" is {n:,}, {fault}. To go on, {way_out}.')
