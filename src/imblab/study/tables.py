"""The study's tables, laid out from its summaries."""

from typing import Any

import pandas as pd

from imblab.core.data.scenario import Scenario
from imblab.core.method import Method
from imblab.display.printing import PrintedTable, decimals_for, number
from imblab.study import layout
from imblab.study.columns import thresholds_or_rules
from imblab.study.config import Study
from imblab.study.estimate_tables import estimate_table
from imblab.study.factors import as_text
from imblab.study.layout import Series, TableOrFigure
from imblab.study.summaries.accounts import account_of

_DESIGN = ["Scenario", "EF", "N", "p"]


def study_tables(study: Study, **summaries: pd.DataFrame) -> dict[str, PrintedTable]:
    own = {table.name: estimate_table(study, table, summaries) for table in study.own_tables}
    return _usual_tables(study, summaries["summary"], summaries["separation"]) | own


def _usual_tables(
    study: Study, summary: pd.DataFrame, separation: pd.DataFrame
) -> dict[str, PrintedTable]:
    summary = summary.assign(threshold=thresholds_or_rules(summary))
    keys = summary[["scenario", "model", "correction", "recalibration", "threshold", "metric"]]
    keys = keys.astype(object).where(keys.notna(), None)
    cells = dict(zip(keys.itertuples(index=False, name=None), summary.itertuples(), strict=True))
    counts = {name: _separation(study, separation, name) for name in layout.count_tables(study)}
    return counts | {view.name: _medians(study, view, cells) for view in layout.tables(study)}


def _most(study: Study) -> str:
    alike = len(set(map(study.replicates_of, study.scenarios))) == 1
    return f"{'the' if alike else 'up to'} {study.replicates}"


def _headings(study: Study) -> list[str]:
    return [*_DESIGN, *(["Cohort"] if study.cohort_names else []), *study.factors]


def _design(study: Study, scenario: Scenario) -> list[str]:
    cells = [
        str(scenario.scenario),
        f"{scenario.event_fraction:g}",
        str(scenario.n),
        str(scenario.p),
    ]
    if study.cohort_names:
        cells.append(scenario.title if scenario.scenario in study.cohort_names else "")
    return cells + [as_text(levels[scenario.scenario]) for levels in study.factors.values()]


def _digits(view: TableOrFigure, cells: dict[tuple[Any, ...], Any]) -> int:
    """Returns the number of decimals: as many as the typical Monte Carlo error supports, and at most
    two more than usual.
    """
    errors = [cell.median_se for key, cell in cells.items() if key[-1] == view.metric]
    supported = decimals_for(pd.Series(errors).median()) or 0
    fewest = view.measure.digits + (view.metric == "auroc")
    return min(max(supported, fewest), view.measure.digits + 2)


def _medians(study: Study, view: TableOrFigure, cells: dict[tuple[Any, ...], Any]) -> PrintedTable:
    measure = view.measure
    used = []
    digits = measure.digits if view.in_paper else _digits(view, cells)

    def cell(scenario: Scenario, model: Method, series: Series) -> str:
        found = cells[scenario.scenario, model.name, *series.key(scenario), view.metric]
        used.append(found)
        median, low, high = (number(v, digits) for v in (found.median, found.q25, found.q75))
        short = f" [{found.replicates}]" if found.replicates < study.replicates else ""
        return f"{median} ({low};{high}){short}"

    names = [series.label(with_recalibration=not view.in_paper) for series in view.series]
    has_model_column = measure.needs_threshold or not view.in_paper
    if not has_model_column:
        columns: list[Any] = [
            *_headings(study),
            *((model.label, name) for model in view.models for name in names),
        ]
        rows = [
            _design(study, scenario)
            + [cell(scenario, m, s) for m in view.models for s in view.series]
            for scenario in view.scenarios
        ]
    else:
        columns = ["Model", *_headings(study), *names]
        rows = [
            [
                model.label,
                *_design(study, scenario),
                *(cell(scenario, model, s) for s in view.series),
            ]
            for model in view.models
            for scenario in view.scenarios
            if model.runs_in(scenario.scenario)
        ]
    caption = f"{view.caption}, as median (IQR) over {_most(study)} simulation runs."
    caption += " EF is the event fraction."
    if measure.needs_threshold:
        caption += " Each column's threshold is in parentheses."
    if study.config["separated"] == "drop":
        caption += " Separated training sets are left out."
    if min(found.replicates for found in used) < study.replicates:
        caption += " Where fewer runs could be used, their number is in square brackets."
    caption += account_of(pd.DataFrame(used))
    stub = len(_headings(study)) + has_model_column
    return PrintedTable(view.title, caption, columns, rows, stub)


def _separation(study: Study, separation: pd.DataFrame, name: str) -> PrintedTable:
    counts = separation.set_index(["scenario", "correction"])

    def cell(scenario: Scenario, correction: Method) -> str:
        found, total = counts.loc[(scenario.scenario, correction.name), ["separated", "replicates"]]
        # Half rounds up, as in the paper: 3 of 2000 is 0.2%.
        text = f"{found} ({100 * found / total + 1e-9:.1f}%)" if found else "0"
        return text + (f" [{total}]" if total < study.replicates else "")

    caption = f"Number and percentage of {_most(study)} runs with data separation"
    title = layout.count_tables(study)[name]
    design = slice(None)
    scenarios = list(study.scenarios)
    corrections = list(study.comparison.corrections)
    if name == "table_S1":
        corrections = layout.paper_corrections(study)
        scenarios = layout.paper_part(study)
        rare = [scenario for scenario in scenarios if scenario.event_fraction == 0.01]
        others = [scenario for scenario in scenarios if scenario.event_fraction != 0.01]
        if rare and all(cell(s, c) == "0" for s in others for c in corrections):
            scenarios = rare
            design = slice(2, None)
            caption += ", in the scenarios with an event fraction of 0.01"
            caption += ". No other scenario had any" if others else ""
    rows = [_design(study, s)[design] + [cell(s, c) for c in corrections] for s in scenarios]
    totals = (
        counts.loc[(s.scenario, c.name), "replicates"] for s in scenarios for c in corrections
    )
    if any(total < study.replicates for total in totals):
        caption += ". Where fewer sets could be made, their number is in square brackets"
    columns = _headings(study)[design] + [correction.label for correction in corrections]
    return PrintedTable(title, caption + ".", columns, rows, len(columns) - len(corrections))
