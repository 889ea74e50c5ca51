"""Which tables and figures a study gets, and what each shows. The Snakefile reads this."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from imblab.core.corrections import Correction
from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import CURVE, INSTABILITY, LEAKED, MEASURES
from imblab.core.measures.measure import Measure
from imblab.core.measures.thresholds import EVENT_FRACTION, LEARNT, Threshold, threshold_label
from imblab.core.models import Model
from imblab.core.recalibration import NO_RECALIBRATION, Recalibration
from imblab.display.printing import shortened
from imblab.settings.methods import PAPER_CORRECTIONS
from imblab.study.config import Study

PAPER_TABLES = {
    "S3": ("auroc", False),
    "S4": ("calibration_intercept", False),
    "S5": ("calibration_intercept", True),
    "S6": ("calibration_slope", False),
    "S7": ("sensitivity", False),
    "S8": ("specificity", False),
}
# The numbers of the Ridge figures at event fractions of 1%, 10% and 30%, then of the SLR ones.
_PAPER_FIGURES = {
    ("auroc", False): "3 S2 S3 S4 S5 S6",
    ("calibration_intercept", False): "4 S7 S8 S9 S10 S11",
    ("calibration_intercept", True): "S12 S13 S14 S15 S16 S17",
    ("calibration_slope", False): "5 S18 S19 S20 S21 S22",
    ("accuracy", False): "S23 S24 S25 S26 S27 S28",
    ("sensitivity", False): "S29 S30 S31 S32 S33 S34",
    ("specificity", False): "S35 S36 S37 S38 S39 S40",
}

_THRESHOLD_NOTE = (
    ' Uncorrected models use a threshold of 0.5 ("Unc .5") or the event fraction ("Unc EF").'
    " Corrected models use 0.5."
)


class Series(NamedTuple):
    """A column of a table, or a box in each panel of a figure."""

    correction: Correction
    recalibration: Recalibration = NO_RECALIBRATION
    threshold: float | str | None = None
    """A number, a rule, "EF" for the scenario's event fraction, or None where the measure needs none."""

    def key(self, scenario: Scenario) -> tuple[str, str, Threshold | None]:
        threshold = scenario.event_fraction if self.threshold == "EF" else self.threshold
        return self.correction.name, self.recalibration.name, threshold

    def label(self, *, with_recalibration: bool = True) -> str:
        text = self.correction.label
        if with_recalibration and self.recalibration.label:
            text += f" + {self.recalibration.label}"
        return text if self.threshold is None else f"{text} ({threshold_label(self.threshold)})"


@dataclass(frozen=True)
class TableOrFigure:
    """What one table or figure shows."""

    name: str
    title: str
    caption: str
    metric: str
    measure: Measure
    models: list[Model]
    scenarios: list[Scenario]
    series: list[Series]
    in_paper: bool = False
    batch: str = ""
    """Figures of one batch share their scenarios, and are drawn by one job."""


def measure_name(metric: str) -> str:
    label = MEASURES[metric].label
    return label if label.isupper() or label.startswith("Brier") else label[0].lower() + label[1:]


def _subject(study: Study, metric: str) -> str:
    if metric == LEAKED:
        return "The AUROC that cross-validation of the corrected set reports"
    name = measure_name(metric) if metric in MEASURES else study.comparison.catalogue[metric].label
    return f"{_scope(study, metric)} {name}"


def _scope(study: Study, metric: str) -> str:
    return "Test set" if study.comparison.uses_test_rows(metric) else "Exact"


def paper_part(study: Study) -> list[Scenario]:
    return [scenario for scenario in study.scenarios if scenario.scenario in study.paper_numbers]


def paper_corrections(study: Study) -> list[Correction]:
    return sorted(study.paper_corrections, key=lambda method: PAPER_CORRECTIONS.index(method.name))


def _paper_series(study: Study, metric: str, recalibrated: bool) -> list[Series]:
    recalibration = "intercept" if recalibrated else "none"
    corrections = [c for c in paper_corrections(study) if not (recalibrated and c.changes_nothing)]
    return _series(study, corrections, metric, (recalibration,), ())


def _series(
    study: Study,
    corrections: list[Correction],
    metric: str,
    recalibrations: tuple[str, ...],
    extra: tuple[Threshold, ...],
) -> list[Series]:
    measure = study.comparison.catalogue[metric]
    # Each replicate learns another threshold, and a net benefit means something else at each.
    comparable = [cut for cut in extra if measure.across_thresholds or cut not in LEARNT]
    series = []
    for method in corrections:
        moved = method.changes_nothing and EVENT_FRACTION not in extra
        thresholds: list[Threshold | None] = [None]
        if measure.needs_threshold:
            thresholds = list(dict.fromkeys([0.5, *["EF"] * moved, *comparable]))
        made = [r for r in study.comparison.recalibrations_for(method) if r.name in recalibrations]
        series += [Series(method, *pair) for pair in product(made, thresholds)]
    return series


def recalibrations_that_change(study: Study, metric: str) -> tuple[str, ...]:
    """Returns "none", and the names of the recalibrations whose values would not merely repeat its."""
    comparison = study.comparison
    measure = comparison.catalogue[metric]

    def changes_it(recalibration: Recalibration) -> bool:
        if not measure.ignores_shift:
            return True
        return not (recalibration.only_shifts if measure.profile else recalibration.keeps_ranks)

    return ("none", *(one.name for one in comparison.recalibrations if changes_it(one)))


def _own_series(study: Study, metric: str) -> list[Series]:
    comparison = study.comparison
    recalibrations = recalibrations_that_change(study, metric)
    return _series(
        study, list(comparison.corrections), metric, recalibrations, comparison.thresholds
    )


def tables(study: Study) -> list[TableOrFigure]:
    """Returns the study's tables of medians. `count_tables` names the others."""
    views = []
    models = sorted(study.paper_models, key=lambda method: method.name != "slr")
    for number, (metric, recalibrated) in PAPER_TABLES.items():
        if study.paper_numbers and (series := _paper_series(study, metric, recalibrated)):
            caption = _subject(study, metric)
            if recalibrated:
                caption += " after recalibration"
            view = (metric, MEASURES[metric], models, paper_part(study), series)
            views.append(
                TableOrFigure(f"table_{number}", f"Table {number}", caption, *view, in_paper=True)
            )
    for metric, measure in study.comparison.catalogue.items() if study.beyond_paper else ():
        view = (
            metric,
            measure,
            list(study.comparison.models),
            list(study.scenarios),
            _own_series(study, metric),
        )
        views.append(TableOrFigure(metric, measure.label, _subject(study, metric), *view))
    replaced = {table.name.casefold() for table in study.own_tables}
    return [view for view in views if view.name.casefold() not in replaced]


def count_tables(study: Study) -> dict[str, str]:
    """The names and titles of the tables that count separated sets."""
    papers = {"table_S1": "Table S1"} if study.paper_numbers else {}
    return papers | ({"separation": "Separation"} if study.beyond_paper else {})


def curve_figures(study: Study) -> dict[str, Scenario]:
    """The scenario of each figure of calibration curves, by the figure's name."""
    wanted = CURVE in study.comparison.extra_measures
    return {f"calibration_curves_{s.scenario}": s for s in study.scenarios if wanted}


def paper_figures(study: Study) -> list[TableOrFigure]:
    views = []
    models = {model.name: model for model in study.paper_models}
    for (metric, recalibrated), numbers in _PAPER_FIGURES.items():
        series = _paper_series(study, metric, recalibrated)
        settings = product(("ridge", "slr"), (0.01, 0.1, 0.3))
        for number, (model, fraction) in zip(numbers.split(), settings, strict=True):
            scenarios = [s for s in paper_part(study) if s.event_fraction == fraction]
            if not (series and scenarios and model in models):
                continue
            measure = "classification accuracy" if metric == "accuracy" else measure_name(metric)
            caption = (
                f"{_scope(study, metric)} {measure} for the {models[model].label} models in the simulation "
                f"scenarios with an event fraction of {fraction:.0%}"
            )
            caption += ", after recalibration of the corrected models." if recalibrated else "."
            if MEASURES[metric].needs_threshold:
                caption += _THRESHOLD_NOTE
            shown = (metric, MEASURES[metric], [models[model]], scenarios, series)
            batch = f"paper_{fraction * 100:.0f}"
            views.append(
                TableOrFigure(f"figure_{number}", f"Figure {number}", caption, *shown, True, batch)
            )
    return views


def patient_figures(study: Study) -> dict[str, Scenario]:
    """The scenario of each figure of the patients' risks, by the figure's name."""
    return {
        f"instability_{s.scenario}": s
        for s in study.scenarios
        if INSTABILITY in study.comparison.measures
    }


def panel_title(study: Study, scenario: Scenario, width: int) -> str:
    """Returns a scenario's title for a panel, in lines of about so many letters."""
    parts = [
        f"EF = {scenario.event_fraction:g}",
        f"N = {scenario.n}",
        f"p = {scenario.p}",
        *study.levels(scenario),
    ]
    lines = [f"{scenario.title[:22]}:"]
    for part in parts:
        if len(lines[-1]) + len(part) < width:
            lines[-1] += f" {part},"
        else:
            lines.append(f"{shortened(part, width)},")
    return "\n".join(lines).rstrip(",")
