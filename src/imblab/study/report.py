"""A study's `report.html`."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from imblab.core.data.scenario import Scenario
from imblab.core.measures.thresholds import threshold_label
from imblab.core.method import Method
from imblab.display.pages import render
from imblab.display.printing import PrintedTable, number
from imblab.display.style import embedded_file
from imblab.settings.scenarios import FOR_ANY_DESIGN, about_the_event_fraction
from imblab.study import layout
from imblab.study.cohorts import COHORT, CohortScenario
from imblab.study.columns import DESIGN, TUNING, thresholds_or_rules
from imblab.study.config import Study
from imblab.study.default_figures import reported_figures
from imblab.study.figures.plan import FigurePlan
from imblab.study.figures.words import caption_of
from imblab.study.mechanisms import mechanisms, population_of_the_tests
from imblab.study.summaries import caveats, findings
from imblab.study.summaries.agreement import verdict
from imblab.study.summaries.estimates import estimates_of
from imblab.study.summaries.main_estimates import main_estimates
from imblab.study.summaries.testset_errors import whole_error
from imblab.study.summaries.testset_shifts import shifts_by_test_sets
from imblab.study.tables import study_tables

_UNSHOWN = ("seed_column", "parameters", "given", "replicates")
_MOST_PATIENT_FIGURES = 6


def study_report(
    study: Study,
    pictures: dict[str, Path],
    versions: dict[str, str],
    tracebacks: dict[str, str],
    **summaries: pd.DataFrame,
) -> str:
    summary = summaries["summary"]
    differences = summaries["differences"]
    agreement = summaries["reproduction"]
    comparison = study.comparison
    misses = agreement[agreement["beyond_chance"].eq(True)]
    misses = misses.drop(columns=["counted", "agrees", "reason", "beyond_chance"])
    tables = study_tables(study, **summaries)
    return render(
        "study/templates/report.html.j2",
        study=study,
        headline=findings.headline(study, summary, differences),
        estimates=main_estimates(study, summary),
        findings=findings.findings(study, summary, differences, summaries["separation"]),
        caveats=[
            *caveats.about_the_replicates(study, summaries),
            *caveats.about_corrections(study, summaries["separation"]),
            *caveats.about_isotonic_risks(study),
            *caveats.about_the_test_set(summary),
            *caveats.about_the_counts(study),
            *(line for scenario in study.scenarios for line in about_the_event_fraction(scenario)),
        ],
        tracebacks=tracebacks,
        rule=findings.RULE,
        figures=[
            (
                view,
                embedded_file(pictures[view.name]),
                caption_of(FigurePlan(study, view, estimates_of(study, view, summaries))),
            )
            for view in reported_figures(study)
        ],
        cohorts=_cohorts(study),
        design=_design(study),
        corrections=[_described(method) for method in comparison.corrections],
        models=[_described(method) for method in comparison.models],
        recalibrations=[one.label for one in comparison.recalibrations],
        measures={name: measure.label for name, measure in comparison.catalogue.items()},
        mechanisms=mechanisms(study),
        population_of_the_tests=population_of_the_tests(study),
        counts=_counts(study),
        patients={
            s.scenario: embedded_file(pictures[name])
            for name, s in list(layout.patient_figures(study).items())[:_MOST_PATIENT_FIGURES]
        },
        instability=_printed("Instability", summaries.get("instability", pd.DataFrame())),
        results=_result_rows(study, summary, differences),
        own_tables=[tables.pop(table.name) for table in study.own_tables],
        classification_tables=[
            tables.pop(name)
            for name in comparison.catalogue
            if name in tables and comparison.catalogue[name].needs_threshold
        ],
        tables=tables.values(),
        verdict=verdict(agreement),
        shifts=shifts_by_test_sets(study, agreement),
        on_test_rows=[
            one.label
            for name, one in comparison.catalogue.items()
            if comparison.uses_test_rows(name)
        ],
        warnings=_printed("Fits that raised a warning, by kind", summaries["warnings"]),
        set_aside=agreement["reason"].value_counts().to_dict(),
        misses=_printed("Numbers that do not agree", misses),
        failures=_printed(
            "Replicates that were excluded, failed or stayed uncorrected, by cause",
            summaries["failures"],
        ),
        case_figures=[embedded_file(pictures[f"figure_{n}"]) for n in (1, 2) if study.case_study],
        curves={
            s.scenario: embedded_file(pictures[name])
            for name, s in layout.curve_figures(study).items()
        },
        versions=versions,
        config=json.dumps(_without_conditions(study.config), indent=1, ensure_ascii=False),
    )


def _without_conditions(part: Any) -> Any:
    """Returns a config without the conditions under `keep`, which can name a patient."""
    if not isinstance(part, dict):
        return part
    return {
        key: "see run/config.yaml" if key == "keep" else _without_conditions(value)
        for key, value in part.items()
    }


def _printed(title: str, frame: pd.DataFrame) -> PrintedTable:
    def text(value: Any) -> str:
        return "" if pd.isna(value) else f"{value:.6g}" if isinstance(value, float) else str(value)

    rows = [[text(value) for value in row] for row in frame.itertuples(index=False)]
    return PrintedTable(title, "", [name.replace("_", " ") for name in frame], rows)


def _design(study: Study) -> PrintedTable:
    def values(scenario: Scenario) -> dict[str, Any]:
        if isinstance(scenario, CohortScenario):
            return {key: getattr(scenario, key) for key in (*DESIGN, COHORT, "test_n")}
        effects = {"effects": scenario.effects and str(scenario.effects)}
        settings = {
            k: v for k, v in vars(scenario).items() if k in FOR_ANY_DESIGN or not scenario.custom
        }
        settings |= effects | {
            k: v if isinstance(v, int | float) else str(v) for k, v in scenario.parameters.items()
        }
        return {key: value for key, value in settings.items() if key not in _UNSHOWN}

    rows = list(map(values, study.scenarios))
    frame = pd.DataFrame(rows, dtype=object).dropna(axis=1, how="all")
    unused = [
        name
        for name in (
            "correlation",
            "correlated",
            "binary",
            "noise",
            "quadratic",
            "interaction",
            "test_shift",
        )
        if name not in frame or not frame[name].any()
    ]
    if "binary" in unused:
        unused.append("binary_prevalence")
    if "mean_shift" not in frame:
        unused.append("event_variance")
    frame = frame.drop(columns=unused, errors="ignore")
    shared = [
        n for n in frame if n not in (*DESIGN, COHORT) and frame[n].nunique(dropna=False) == 1
    ]
    table = _printed("Scenarios", frame.drop(columns=shared))
    if shared:
        table.caption = (
            f"In all: {', '.join(f'{name} = {frame[name].iloc[0]}' for name in shared)}."
        )
    return table


def _counts(study: Study) -> PrintedTable:
    rows = [
        [
            str(s.scenario),
            f"{study.replicates_of(s):,}",
            study.counts[s.scenario].reason
            if s.scenario in study.counts
            else "That number was given.",
        ]
        for s in study.scenarios
        if study.counts or len(set(map(study.replicates_of, study.scenarios))) > 1
    ]
    return PrintedTable("Replicates", "", ["Scenario", "Replicates", "What decided it"], rows)


def _cohorts(study: Study) -> PrintedTable:
    rows = [
        [
            summary.label,
            f"{summary.outcome} = {summary.event}",
            f"{summary.rows:,} of {summary.rows_read:,}",
            f"{summary.events:,} ({summary.events / summary.rows:.1%})",
            ", ".join(summary.predictors),
            str(summary.terms),
        ]
        for summary in study.cohort_summaries.values()
    ]
    return PrintedTable(
        "Cohorts",
        "The populations that replicates are drawn from.",
        ["Cohort", "Event", "Rows used", "Events", "Predictors", "Terms"],
        rows,
    )


def _described(method: Method) -> str:
    details = [method.use] if method.use != method.name else []
    details += [f"{k} = {v}" for k, v in method.arguments.items()]
    details += [f"{name} tuned over {values}" for name, values in method.grid.items()]
    details += [
        f"{k} = {v}" for k, v in method.settings.items() if k in (TUNING, "criterion", "weighted")
    ]
    if method.ratio != 1:
        details.append(f"class ratio {method.ratio:g}")
    return method.label + (f" ({'; '.join(details)})" if details else "")


def _result_rows(study: Study, summary: pd.DataFrame, differences: pd.DataFrame) -> list[list[Any]]:
    """What the page filters: scenario, model and measure by name, then the cells to show."""
    keys = ["scenario", "model", "correction", "recalibration", "threshold", "metric"]
    summary = summary.assign(threshold=thresholds_or_rules(summary))
    differences = differences.assign(threshold=thresholds_or_rules(differences))
    versus = thresholds_or_rules(differences, "versus_threshold")
    like_for_like = differences["threshold"].fillna(0) == versus.fillna(0)
    paired = differences[like_for_like]
    by_median = paired["metric"].isin(
        [name for name, one in study.comparison.catalogue.items() if one.diverges]
    )
    paired = paired[[*keys, "replicates_needed"]].assign(
        pairs=paired["replicates"],
        difference=paired["difference"].mask(by_median, paired["median_difference"]),
        difference_se=whole_error(paired, "difference_se").mask(
            by_median, whole_error(paired, "median_difference_se")
        ),
    )
    table = summary.merge(paired.astype(summary[keys].dtypes), how="left", on=keys)
    rows = []
    for row in table.itertuples():
        digits = study.comparison.catalogue[row.metric].digits + 1
        median, low, high = (number(v, digits) for v in (row.median, row.q25, row.q75))
        errors = (number(v, digits + 1) for v in (row.median_se, row.test_se))
        cells = [
            study.comparison.correction(row.correction).label,
            study.comparison.recalibration(row.recalibration).label,
        ]
        cells += ["" if pd.isna(row.threshold) else threshold_label(row.threshold)]
        short = f"{row.replicates} of {row.replicates_run}: {row.reason_left_out}"
        cells.append(row.replicates if row.replicates == row.replicates_run else short)
        cells += [f"{median} ({low};{high})", *errors, "", ""]
        if not pd.isna(row.difference_se):
            difference = (
                f"{number(row.difference, digits + 1)} ± {number(row.difference_se, digits + 1)}"
            )
            if row.pairs < row.replicates_run:
                difference += f" [{row.pairs:.0f} of {row.replicates_run}]"
            needed = row.replicates_needed
            cells[-2:] = [
                difference,
                "too many" if pd.isna(needed) else f"{needed:,.0f}",
            ]
        rows.append([str(row.scenario), row.model, row.metric, *cells])
    return rows
