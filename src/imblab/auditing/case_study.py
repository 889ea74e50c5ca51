"""The paper's case study, on the cohort that a config names."""

from dataclasses import replace

import numpy as np

from imblab.auditing.analysis import AuditAnalysis, analyse
from imblab.auditing.split import split_as_in_paper
from imblab.cohort.cohort import Cohort
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.errors import InputError
from imblab.settings.config import CaseStudyEntry, checked_config
from imblab.settings.methods import comparison_from

PAPER_SEED = 1333


def case_cohort(settings: CaseStudyEntry) -> Cohort:
    """Returns the case study's cohort, with its test rows.

    Without a split column, the rows, or else their groups, are split as the paper's were.
    """
    cohort = read_cohort(settings["file"], Options.of_config({"seed": PAPER_SEED, **settings}))
    if cohort.is_test is not None:
        return cohort
    data = cohort.data
    units = (
        np.arange(data.rows)
        if data.group is None
        else np.unique(data.group, return_inverse=True)[1]
    )
    is_test = split_as_in_paper(units.max() + 1, cohort.options.seed)[units]
    if len(set(data.y[is_test])) < 2:
        raise InputError(
            f"{cohort.source}: the test rows have one outcome only. Give a split_column."
        )
    return replace(cohort, is_test=is_test)


def analyse_case(settings: CaseStudyEntry) -> AuditAnalysis:
    """Runs the case study's audit, which always compares the paper's methods."""
    return analyse(case_cohort(settings), comparison_from(checked_config({}, "config")))
