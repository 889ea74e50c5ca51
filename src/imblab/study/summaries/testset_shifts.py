"""How far each of the paper's test sets moves its published medians from the exact ones."""

import numpy as np
import pandas as pd

from imblab.core.data.prediction import LinearFit, Recalibrated
from imblab.core.data.scenario import Scenario, draw
from imblab.core.data.stream import Stream
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.exact import ExactTestSet
from imblab.core.measures.population import Population, true_coefficients
from imblab.core.measures.testset import TestSet
from imblab.display.printing import PrintedTable, number
from imblab.study.config import Study
from imblab.study.layout import paper_part
from imblab.study.summaries.agreement import EXACT_HERE

_SHOWN = ("auroc", "calibration_intercept", "calibration_slope", "sensitivity", "specificity")
_CAPTION = (
    "The first columns are the true model's value on the paper's test set, less its value in the population. "
    "Its threshold is the event fraction. The others are the published median less the exact median of this "
    "run, as the median over the models and corrections. Those also hold the replicates' Monte Carlo error, "
    "and the paper's rounding to two decimals. reproduction.csv has every pair of numbers."
)


def shifts_by_test_sets(study: Study, reproduction: pd.DataFrame) -> PrintedTable:
    """Returns a row for each of the paper's scenarios, or no rows unless the evaluation is exact."""
    is_pair = (reproduction["reason"] == EXACT_HERE) & (reproduction["statistic"] == "median")
    medians = reproduction[is_pair & (reproduction["table"] != "S5")]
    shifts = (
        (medians["published"] - medians["ours"])
        .groupby([medians["scenario"], medians["metric"]])
        .median()
    )
    rows = [
        [
            str(scenario.scenario),
            *(_signed(shift) for shift in _of_the_true_model(scenario)),
            *(_signed(shifts.get((scenario.scenario, name), np.nan)) for name in _SHOWN),
        ]
        for scenario in (paper_part(study) if study.comparison.is_exact else ())
    ]
    groups = ("The true model", "The published medians")
    columns = [(group, MEASURES[name].label) for group in groups for name in _SHOWN]
    return PrintedTable(
        "How far each test set moves the results", _CAPTION, ["Scenario", *columns], rows
    )


def _of_the_true_model(scenario: Scenario) -> list[float]:
    beta = true_coefficients(scenario)
    truth = Recalibrated(LinearFit(beta[0], beta[1:]))
    rows = draw(scenario, scenario.test_n, Stream(scenario.test_seed), test=True)
    threshold = scenario.event_fraction
    sampled, exact = (
        test.score(truth, [threshold])[threshold]
        for test in (TestSet(rows), ExactTestSet(Population(scenario), rows, ()))
    )
    return [sampled[name] - exact[name] for name in _SHOWN]


def _signed(shift: float) -> str:
    return f"{shift:+z.3f}" if shift == shift else number(shift, 3)
