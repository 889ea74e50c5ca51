"""A config, checked and resolved into a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import Correction
from imblab.core.data.scenario import Scenario
from imblab.core.models import Model
from imblab.core.recalibration import RECALIBRATIONS
from imblab.errors import InputError, quoted
from imblab.settings.config import CaseStudyEntry, CohortEntry, Config, checked_config
from imblab.settings.exact import refuse_inexact
from imblab.settings.methods import FOLLOW_UP, comparison_from, is_from_paper, with_reference
from imblab.sources import BUNDLE, RESOURCES
from imblab.study.cohorts import COHORT, Cohorts, CohortScenario, CohortSummary
from imblab.study.columns import DESIGN, TAKEN, check_names, factors_of_methods
from imblab.study.factors import Factors, as_text, factor_in_words, factors_of
from imblab.study.scenarios import published_scenarios, scenarios_from
from imblab.study.stopping import AUTO, ReplicateCount, precisions
from imblab.study.views import MEASURE, VERSUS_THRESHOLD, EstimateFigure, OwnTable, V, checked_views

DEFAULT_CONFIG = Path("config/config.yaml")
ROTTERDAM: CaseStudyEntry = {
    "name": "the Rotterdam breast cancer cohort",
    "file": str(RESOURCES / "rotterdam.csv"),
    "outcome": "died",
    "predictors": ["age", "nodes", "size"],
    "spline": ["age", "nodes"],
    "ordinal": ["size"],
    "split_column": "set",
}


@dataclass(frozen=True)
class Study:
    """A study's checked config, with its scenarios and its comparison."""

    config: Config
    scenarios: tuple[Scenario, ...]
    comparison: Comparison
    cohorts: Cohorts = field(compare=False)
    counts: Mapping[int, ReplicateCount] = field(default_factory=dict)
    """With `replicates: auto`, what has been decided for each scenario so far."""

    @property
    def outdir(self) -> Path:
        return Path(self.config["outdir"]).expanduser()

    @property
    def replicates(self) -> int:
        """The number of replicates of the scenario that has most."""
        return max(map(self.replicates_of, self.scenarios))

    def replicates_of(self, scenario: Scenario) -> int:
        given = scenario.replicates or self.config["replicates"]
        if isinstance(given, int):
            return given
        return self.counts.get(scenario.scenario, ReplicateCount()).replicates

    def models_in(self, scenario: Scenario) -> list[Model]:
        return [model for model in self.comparison.models if model.runs_in(scenario.scenario)]

    def scenarios_of(self, model: Model) -> list[Scenario]:
        return [scenario for scenario in self.scenarios if model.runs_in(scenario.scenario)]

    def fits_of(self, model: Model) -> int:
        return sum(map(self.replicates_of, self.scenarios_of(model))) * len(
            self.comparison.corrections
        )

    @property
    def undecided(self) -> list[Scenario]:
        """The scenarios that may need more replicates."""
        automatic = [
            s for s in self.scenarios if self.config["replicates"] == AUTO and not s.replicates
        ]
        return [s for s in automatic if not self.counts.get(s.scenario, ReplicateCount()).reason]

    @cached_property
    def factors(self) -> Factors:
        return factors_of(self.scenarios, {*TAKEN, *self.comparison.columns})

    @property
    def table_factors(self) -> list[str]:
        """The factors that a table can name, in the order in which they join its rows if it does not."""
        cohort = [COHORT] if self.cohort_names else []
        design = [*cohort, *DESIGN[1:], *self.factors, "scenario"]
        methods = ["model", "correction", *factors_of_methods(self.comparison), "recalibration"]
        return [*design, *methods, MEASURE, "threshold", VERSUS_THRESHOLD]

    @cached_property
    def own_tables(self) -> list[OwnTable]:
        return self._views(OwnTable, self.config["tables"])

    @cached_property
    def own_figures(self) -> list[EstimateFigure]:
        return self._views(EstimateFigure, self.config["figures"])

    def _views(self, kind: type[V], entries: Sequence[Mapping[str, Any]]) -> list[V]:
        levels = self._table_levels if entries else {}
        return checked_views(kind, entries, self.comparison, self.table_factors, levels)

    @cached_property
    def _table_levels(self) -> dict[str, Sequence[Any]]:
        """Each factor's levels in the whole config, whose `only` may leave out some that a table names."""
        comparison = comparison_from(self.config)
        scenarios = (
            scenarios_from(self.config | {"only": None}, self.cohorts)
            if self.config["only"]
            else self.scenarios
        )
        thresholds = [0.5, *comparison.thresholds, *(one.event_fraction for one in scenarios)]
        by_scenario = factors_of(scenarios, {*TAKEN, *comparison.columns})
        return {
            **dict(zip(Pipeline._fields, zip(*comparison.pipelines(), strict=True), strict=True)),
            **{
                name: list(levels.values())
                for name, (_, levels) in factors_of_methods(comparison).items()
            },
            **{name: [getattr(one, name) for one in scenarios] for name in DESIGN},
            **{name: list(levels.values()) for name, levels in by_scenario.items()},
            COHORT: list(self.config["cohorts"] or ()),
            MEASURE: comparison.measures,
            "threshold": thresholds,
            VERSUS_THRESHOLD: thresholds,
        }

    def levels(self, scenario: Scenario) -> list[str]:
        """Returns the levels of a scenario's factors, as in "quadratic = 0.5"."""
        found = {name: levels[scenario.scenario] for name, levels in self.factors.items()}
        return [
            f"{factor_in_words(name)} = {as_text(level)}"
            for name, level in found.items()
            if level is not None
        ]

    @property
    def seed_source(self) -> int | str:
        return self.config["replicate_seeds"] or self.config["seed"]

    @property
    def case_study(self) -> CaseStudyEntry | None:
        given = self.config["case_study"]
        if not isinstance(given, dict):
            return ROTTERDAM if given else None
        if "file" not in given:
            return ROTTERDAM | given
        return CaseStudyEntry(name=f"the cohort in {Path(given['file']).name}") | given

    @property
    def cohort_names(self) -> dict[int, str]:
        """The cohort's name, by the number of each scenario that has a cohort."""
        return {s.scenario: s.cohort for s in self.scenarios if isinstance(s, CohortScenario)}

    @property
    def cohort_summaries(self) -> dict[str, CohortSummary]:
        return {name: self.cohorts.used[name] for name in self.cohort_names.values()}

    @property
    def paper_corrections(self) -> list[Correction]:
        return [method for method in self.comparison.corrections if is_from_paper(method)]

    @property
    def paper_models(self) -> list[Model]:
        return [method for method in self.comparison.models if is_from_paper(method)]

    @cached_property
    def paper_numbers(self) -> dict[int, int]:
        """The paper's number for each of our scenarios that is one of its own, in every value."""
        if not (self.paper_corrections and self.paper_models) or self.comparison.protocol:
            return {}
        return self._numbers_in("paper")

    @cached_property
    def follow_up_numbers(self) -> dict[int, int]:
        return self._numbers_in(FOLLOW_UP) if self.comparison.protocol == FOLLOW_UP else {}

    def _numbers_in(self, study: str) -> dict[int, int]:
        """The follow-up study's test sets have no seeds of their own."""
        return {
            ours.scenario: theirs.scenario
            for ours, theirs in product(self.scenarios, published_scenarios(study))
            if theirs == (ours if study == "paper" else replace(ours, test_seed=theirs.test_seed))
            and all(model.runs_in(ours.scenario) for model in self.paper_models)
        }

    @property
    def has_published_results(self) -> bool:
        return bool(self.paper_numbers or self.follow_up_numbers)

    @property
    def beyond_paper(self) -> bool:
        """Whether there are results for which the paper's tables and figures have no place."""
        comparison = self.comparison
        return (
            len(self.paper_numbers) < len(self.scenarios)
            or not all(map(is_from_paper, (*comparison.corrections, *comparison.models)))
            or bool(comparison.thresholds or comparison.extra_measures)
            or any(one != RECALIBRATIONS["intercept"] for one in comparison.recalibrations)
        )


def load_study(config: Mapping[str, Any], known_cohorts: Mapping[str, Any] | None = None) -> Study:
    """A cohort whose summary is among the `known_cohorts` is not read."""
    checked = checked_config(config, "config")
    if set("{}\n") & set(checked["outdir"]):
        raise InputError(
            'config: "outdir" cannot hold braces, which Snakemake takes for wildcards.'
        )
    checked["scenarios"] = checked["scenarios"] and _located(checked["scenarios"])
    checked["replicate_seeds"] = checked["replicate_seeds"] and _located(checked["replicate_seeds"])
    case = checked["case_study"]
    if isinstance(case, dict) and "file" in case:
        case["file"] = _located(case["file"])
        _require_an_outcome(case, '"case_study"')
    entries = {str(name): entry for name, entry in (checked["cohorts"] or {}).items()}
    checked["cohorts"] = entries
    for name, entry in entries.items():
        entry["file"] = _located(entry["file"])
        if "columns" in entry:
            entry["columns"] = _located(entry["columns"])
        _require_an_outcome(entry, f'the cohort "{name}"')
    cohorts = Cohorts(entries, known_cohorts or {})
    scenarios = scenarios_from(checked, cohorts)
    comparison = with_reference(comparison_from(checked), checked["reference"])
    comparison = _with_models_that_run(comparison, scenarios, checked["only"])
    study = Study(checked, scenarios, comparison, cohorts)
    check_names(study.comparison)
    refuse_inexact(comparison, scenarios, "config")
    precisions(checked, study.comparison)
    _ = study.own_tables, study.own_figures
    if study.cohort_names and (unknowable := study.comparison.measures_that_need("true risks")):
        raise InputError(
            f'config: "{unknowable[0]}" needs the true risks, which nobody knows for '
            f'{quoted(study.cohort_names.values())}. Take it out of "measures".'
        )
    return study


def _require_an_outcome(cohort: CohortEntry | CaseStudyEntry, subject: str) -> None:
    if "outcome" not in cohort and "columns" not in cohort:
        raise InputError(f'config: "outcome" is missing in {subject}.')


def _with_models_that_run(
    comparison: Comparison, scenarios: tuple[Scenario, ...], only: list[int] | None
) -> Comparison:
    """The config's own `only` may leave a model without scenarios."""
    numbers = [scenario.scenario for scenario in scenarios]
    for model in comparison.models if not only else ():
        if unknown := sorted(set(model.only) - set(numbers)):
            raise InputError(
                f'models, "{model.name}": "only" names scenario {unknown[0]}, which does not exist.'
            )
    if idle := [n for n in numbers if not any(model.runs_in(n) for model in comparison.models)]:
        raise InputError(
            f'config: no model runs in scenario {idle[0]}. Add it to a model\'s "only".'
        )
    running = (model for model in comparison.models if any(map(model.runs_in, numbers)))
    return replace(comparison, models=tuple(running))


def _located(path: str) -> str:
    """A preset's sheet is found from any folder."""
    expanded = Path(path).expanduser()
    return str(BUNDLE / path if not expanded.exists() and (BUNDLE / path).is_file() else expanded)


def read_config(path: str | Path) -> dict[str, Any]:
    try:
        values = yaml.safe_load(Path(path).read_bytes()) or {}
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict):
        raise InputError(f'{path} must hold lines of the form "key: value".')
    return values
