"""The typed keys of a config are those that its schema allows."""

import inspect

import pytest

from imblab.cohort.options import Options
from imblab.settings import config
from imblab.settings.schema import schema

KEYS = schema("config")["properties"]
METHODS = ("corrections", "models", "recalibrations", "measures")


@pytest.mark.parametrize(
    ("typed", "allowed"),
    [
        (config.Config, KEYS),
        (config.CohortEntry, KEYS["cohorts"]["additionalProperties"]["properties"]),
        (config.CaseStudyEntry, KEYS["case_study"]["properties"]),
        (config.TableEntry, KEYS["tables"]["items"]["properties"]),
        (
            config.MethodEntry,
            [key for kind in METHODS for key in KEYS[kind]["items"]["properties"]],
        ),
    ],
    ids=["config", "cohort", "case study", "table", "method"],
)
def test_the_typed_keys_are_the_schemas(typed, allowed):
    assert set(typed.__annotations__) == set(allowed)


def test_each_key_about_a_cohorts_columns_reaches_its_options():
    assert set(config.ColumnKeys.__annotations__) <= set(
        inspect.signature(Options.given).parameters
    )
