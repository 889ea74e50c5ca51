"""Files that were oversampled before they came."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, kinds, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from imblearn.over_sampling import ADASYN, SMOTE, SMOTENC, RandomOverSampler
from scipy.special import expit

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind

DECIMALS = {"age": 0, "crp": 1, "bmi": 1, "sbp": 0, "male": 0}


def original(seed=1, n=1500):
    rng = np.random.default_rng(seed)
    values = rng.normal([62, 2.5, 27, 135, 0.5], [12, 0.7, 4, 20, 0.2], (n, 5))
    frame = pd.DataFrame(values, columns=list(DECIMALS)).assign(crp=lambda f: np.exp(f.crp))
    frame = frame.round(DECIMALS).assign(male=rng.integers(2, size=n) * 1.0)
    return frame.assign(
        died=(rng.random(n) < expit(-6.5 + 0.06 * frame.age + 0.03 * frame.crp)) * 1
    )


def oversampled(sampler, frame):
    x, y = sampler.fit_resample(frame.drop(columns="died"), frame.died)
    return x.assign(died=y).sample(frac=1, random_state=1)


def objection(frame, **options):
    return read_cohort(frame, Options.given("died", **options)).remarks.oversampled


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("ratio", [1.0, 0.4])
@pytest.mark.parametrize(
    "kind", [RandomOverSampler, SMOTE, ADASYN, lambda **given: SMOTENC([4], **given)]
)
def test_copies_and_synthetic_rows_are_recognised(kind, ratio, rounded):
    frame = oversampled(kind(sampling_strategy=ratio, random_state=1), original())
    said = objection(frame.round(DECIMALS) if rounded else frame)
    sign = "are copies" if kind is RandomOverSampler else "on a line" if rounded else "fractions"
    assert sign in said and "with the event" in said


def test_oversampled_non_events_and_doubled_rows_are_recognised():
    frame = oversampled(SMOTE(random_state=1), original())
    assert "without the event" in objection(frame.assign(died=1 - frame.died))
    frame = original()
    assert f"{frame.died.sum()} of the" in objection(pd.concat([frame, frame.query("died == 1")]))


@pytest.mark.slow
@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([400, 3000]))
def test_no_real_file_is_taken_for_oversampled(seed, n):
    frame = original(seed, n)
    rng = np.random.default_rng(seed)
    holes = frame.drop(columns="died").mask(
        rng.random((n, 5)) < 0.05 + 0.2 * frame[["died"]].to_numpy()
    )
    files = [frame, holes.fillna(holes.mean()).assign(died=frame.died)]
    files.append(frame.apply(lambda column: (column > column.median()) * 1).assign(died=frame.died))
    files.append(frame.assign(age=frame.age + frame.died * rng.integers(10, size=n) / 10))
    files += [one.groupby("died").sample(frame.died.sum(), random_state=1) for one in files]
    assert [objection(one) for one in (*files, pd.concat([frame, frame]))] == [""] * 9


def test_a_patients_own_repeated_rows_are_no_copies():
    frame = original().assign(id=range(1500))
    visits = frame.loc[
        frame.index.repeat(1 + frame.died * np.random.default_rng(1).poisson(2, 1500))
    ]
    assert not objection(visits, group="id")


def test_two_records_of_a_patient_that_differ_by_one_unit_are_not_synthetic():
    frame = original()
    visits = pd.concat([frame, frame.query("died == 1").eval("age = age + 1")])
    assert not objection(visits)


@pytest.mark.slow
def test_each_command_says_first_that_a_file_is_oversampled():
    frame = oversampled(SMOTE(random_state=1), original(n=500))
    methods = {"models": ["slr"], "corrections": ["none", "rus"]}
    audit = imblab.audit(frame, "died", repeats=1, **methods)
    for result in (
        audit,
        imblab.fit(frame, "died", bootstrap=0),
        imblab.plan(frame, "died", **methods),
    ):
        first = result.answer.splitlines()[0]
        assert (
            first.startswith("This file seems to have been oversampled")
            and "original file" in first
        )
        assert warnings_of(result)[0].kind is Kind.OVERSAMPLED
    assert "already balanced" not in audit.answer and "imblab fit" not in audit.answer


@pytest.mark.parametrize(
    ("name", "condition"),
    [("whole_codes", "code0 <= 2"), ("survey", "q0 != 1"), ("cleaned", "x3 > 60")],
)
def test_codes_surveys_and_cleaned_files_are_recognised_also_after_keep(name, condition):
    for keep in ([], [condition]):
        assert objection(DATA / "resampled" / f"{name}.csv", keep=keep)
        assert not objection(DATA / "resampled" / f"{name}_original.csv", keep=keep)


def test_keeping_only_the_real_rows_of_an_oversampled_file_draws_no_objection():
    frame = oversampled(SMOTE(random_state=1), original())
    frame["made"] = np.where(frame.index < 1500, "no", "yes")
    assert objection(frame, exclude=["made"])
    assert not objection(frame, exclude=["made"], keep=["made == no"])


def test_healthy_patients_who_are_alike_are_no_copies():
    rng = np.random.default_rng(1)
    ill = rng.random(700) < 0.35
    scores = np.where(ill[:, None], rng.integers(1, 11, (700, 9)), rng.geometric(0.8, (700, 9)))
    assert not objection(pd.DataFrame(scores).add_prefix("score").assign(died=ill))


def test_fit_mentions_an_event_fraction_near_a_half():
    frame = original()
    matched = frame.groupby("died").sample(frame.died.sum(), random_state=1)
    found = [
        Kind.BALANCED in kinds(warnings_of(imblab.fit(one, "died", bootstrap=0)))
        for one in (frame, matched)
    ]
    assert found == [False, True]


def test_each_event_thirty_times_is_recognised():
    frame = original(n=3000)
    frame = pd.concat([frame.query("died == 0"), frame.query("died == 1").head(60)])
    assert "are copies" in objection(oversampled(RandomOverSampler(random_state=1), frame))


@pytest.mark.parametrize("visits", [2, 4, 8])
@pytest.mark.parametrize("event_fraction", [0.1, 0.3])
def test_repeated_visits_without_an_identifier_are_not_taken_for_synthetic_rows(
    visits, event_fraction
):
    rng = np.random.default_rng(visits)
    x = np.repeat(rng.normal(size=(400, 4)), visits, axis=0)
    frame = pd.DataFrame(x + rng.normal(0, 0.05, x.shape)).round(3).add_prefix("v")
    frame["died"] = np.repeat(rng.random(400) < event_fraction, visits) * 1
    audit = imblab.audit(frame, "died", models=["slr"], corrections=["none"], repeats=1)
    assert Kind.OVERSAMPLED not in kinds(warnings_of(audit))
