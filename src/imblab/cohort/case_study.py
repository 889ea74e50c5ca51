"""The paper's case study, on the cohort that a config names."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from imblab.cohort.options import Options
from imblab.cohort.preparation import Cohort, prepare
from imblab.cohort.split import papers_split
from imblab.errors import InputError
from imblab.files.reading import read_table

PAPER_SEED = 1333


def case_cohort(settings: Mapping[str, Any]) -> tuple[Cohort, Options]:
    """Without a split column, the rows are split as the paper's were."""
    given = {
        field.name: settings[field.name] for field in fields(Options) if field.name in settings
    }
    given.setdefault("seed", PAPER_SEED)
    options = Options(**given)
    cohort = prepare(read_table(settings["file"], settings.get("sheet")), options)
    if cohort.is_test is not None:
        return cohort, options
    is_test = papers_split(cohort.data.rows, options.seed)
    if len(set(cohort.data.y[is_test])) < 2:
        raise InputError(
            f"{cohort.source}: the test rows have one outcome only. Give a split_column."
        )
    return replace(cohort, is_test=is_test), options
