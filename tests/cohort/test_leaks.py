"""The data decide which columns are doubted or left out, whatever they are called."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_same, cohort, kinds, only, warnings_of

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind

COHORTS = DATA / "cohorts"
FRAME = cohort(n=800).drop(columns="set")
ROW, RNG, DIED = np.arange(800), np.random.default_rng(5), FRAME.died.to_numpy() == 1
ENTRY = RNG.integers(9000, 13_000, 800)
STAY = np.where(DIED, RNG.integers(1, 30, 800), RNG.integers(31, 400, 800))
FOLLOWED = np.where(DIED, RNG.uniform(1, 1200, 800), RNG.uniform(300, 1800, 800)).round()
NOISE = RNG.normal(size=(3, 800))


def doubts(frame, **options):
    sheet = read_cohort(frame, Options.given(outcome="died", **options)).columns
    return dict(sheet.loc[sheet.doubt != "", ["column", "doubt"]].values)


@pytest.mark.parametrize(
    "columns",
    [
        {"a": ENTRY, "b": ENTRY + STAY},
        {"a": ENTRY, "b": ENTRY + FOLLOWED},
        {"a": ENTRY, "b": ENTRY + STAY, "c": ENTRY + ROW % 29},
        {"a": ENTRY, "b": np.where(DIED | (ROW % 2), ENTRY + STAY, np.nan)},
        {"a": NOISE[0], "b": NOISE[1], "c": NOISE[0] - 3 * NOISE[1] + 0.3 * DIED + NOISE[2] / 20},
        {"a": np.where(DIED, 2 + 3 * (ROW % 2), 1 + 3 * (ROW % 3))},
        {"a": np.where(DIED, 200 + 10 * (ROW % 20), 105 + 10 * (ROW % 40))},
        {"a": np.where(DIED, np.array(list("pq"))[ROW % 2], np.array(list("axz"))[ROW % 3])},
        {"a": np.where(DIED, STAY, 30)},
        {"a": np.where(DIED, RNG.lognormal(4, 1, 800), 0)},
        {"a": DIED ^ (ROW % 50 == 0)},
        {"a": np.where(DIED & (ROW % 9 > 0), 11, 1 + ROW % 20 % 10)},
    ],
    ids=[
        *("two days", "entry and exit", "three days", "a day with gaps", "three numbers", "codes"),
        *("many codes", "letters", "a capped time", "an amount", "a copy with slips", "one code"),
    ],
)
def test_each_leak_is_doubted_in_one_warning(columns):
    found = read_cohort(FRAME.assign(**columns), Options.given("died"))
    assert found.leaks == set(columns)
    [warning] = warnings_of(found)
    assert (warning.kind, warning.columns) == (Kind.LEAK, tuple(columns))
    assert warning.shown.endswith(f"--exclude {','.join(columns)}")


@pytest.mark.parametrize(
    "columns",
    [
        {"hemoglobin": (14 - 4 * DIED + 1.6 * NOISE[0]).round(1)},
        {"troponin": np.exp(2.5 * DIED + NOISE[0]).round(3)},
        {"cd4": np.exp(6 - 2 * DIED + NOISE[0]).round()},
        {
            "sodium": np.where(
                DIED & (ROW % 3 == 0) | (ROW % 30 == 0), 0, (140 - 6 * DIED + 4 * NOISE[0]).round()
            )
        },
        {"lymphocytes": (100 * RNG.beta(np.where(DIED, 0.7, 2), np.where(DIED, 3, 0.8))).round()},
        {
            "grade": np.array(list("abcdefg"))[
                (2 + 3 * DIED + NOISE[0]).round().clip(0, 6).astype(int)
            ]
        },
        {"duration": np.exp(3 + DIED + NOISE[0]).round()},
        {"month": np.where(DIED, 1 + ROW % 8, 1 + ROW % 12)},
        {f"lab{i}": NOISE[i] + 2 * DIED for i in range(3)},
        {
            "systolic": 130 + 20 * NOISE[0] + 15 * DIED,
            "diastolic": 75 + 8 * NOISE[0] + 6 * NOISE[1],
        },
        {name: RNG.integers(0, 900, 800) for name in ("time", "days_to_death", "follow_up")},
        {"death": ROW % 7 == 0, "LV_ID": (48 + 6 * NOISE[0]).round(), "patient": NOISE[1]},
        {"second_test": np.where(~DIED & (ROW % 5 < 2), NOISE[0], np.nan)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_strong_predictors_and_suspicious_names_draw_no_doubt(columns):
    assert doubts(FRAME.assign(**columns)) == {}


def test_honest_predictors_with_names_like_an_outcomes_draw_no_doubt():
    assert doubts(COHORTS / "honest_names.csv") == {}


@pytest.mark.parametrize(
    "values",
    [
        RNG.permutation(800),
        RNG.choice(20_000, 800, replace=False),
        RNG.integers(10**7, 10**8, 800),
        ROW * 77,
    ],
    ids=["shuffled", "sparse", "long", "in order"],
)
def test_identifiers_need_no_name(values):
    assert doubts(FRAME.assign(v=values)) == {"v": "It looks like an identifier."}


def test_a_baseline_value_stays_while_its_patient_repeats():
    assert list(doubts(COHORTS / "baseline_value.csv")) == ["child"]
    assert doubts(COHORTS / "baseline_value.csv", group="child") == {}
    # With one outcome for each patient, each value of a baseline has one outcome too.
    visits = pd.concat([FRAME[:150].assign(patient=ROW[:150])] * 6)
    assert doubts(visits, group="patient") == {}


def test_long_identifiers_repeat_and_group():
    path = COHORTS / "long_identifiers.csv"
    assert "repeats: 480 rows have 160 values" in doubts(path)["patient_id"]
    assert len(set(read_cohort(path, Options.given("died", group="patient_id")).data.group)) == 160


def test_a_leak_is_not_put_down_to_separation_and_the_sheet_settles_it():
    settings = {"models": ["slr"], "corrections": ["none"], "repeats": 1}
    leaky = imblab.audit(COHORTS / "two_day_numbers.csv", "died", **settings)
    assert kinds(warnings_of(leaky)) == [Kind.LEAK]
    sheet = leaky.columns.assign(role=lambda rows: rows.role.mask(rows.doubt != "", "ignore"))
    settled = imblab.audit(COHORTS / "two_day_numbers.csv", columns=sheet, **settings)
    assert settled.warnings == []
    assert_same(settled.metrics, imblab.audit(COHORTS / "plain.csv", "died", **settings).metrics)


def test_a_forest_that_is_nearly_perfect_says_so_where_no_column_is_to_blame():
    frame = FRAME.assign(a=ROW % 2, b=(ROW % 2) ^ DIED)
    forest = {"name": "random_forest", "arguments": {"n_estimators": 20}}
    result = imblab.audit(frame, "died", models=[forest], corrections=["none"], repeats=1)
    assert "nearly perfect" in result.answer


def test_a_sign_that_only_events_have_is_questioned_where_they_are_the_majority():
    model = imblab.fit(DATA / "models" / "one_sided_leak.csv", "died", event=1, bootstrap=0)
    assert only(Kind.LEAK, warnings_of(model)[:1]).columns == ("three_vessel",)
    assert Kind.SEPARATION not in kinds(warnings_of(model))
