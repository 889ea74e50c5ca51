"""Files that were oversampled before they came, and `keep`."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, cohort, warnings_of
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
    ("conditions", "query"),
    [
        (["age >= 50", "sex == female"], "age >= 50 and sex == 'female'"),
        ('SEX = "Male"', "sex == 'male'"),
        (["marker≤0,5", "set != test"], "marker <= 0.5 and set != 'test'"),
        (["age>65 == True"], "age > 65"),
        (["seen < 2020-10-01"], "seen < '2020-10-01'"),
    ],
)
def test_keep_equals_a_filtered_file_and_the_flow_counts_the_rest(conditions, query):
    frame = cohort().assign(
        **{"age>65": lambda f: f.age > 65}, seen=pd.date_range("2020-01-01", periods=400)
    )
    options = {"predictors": ["age", "marker"], "bootstrap": 0}
    ours = imblab.fit(frame, "died", keep=conditions, **options)
    kept = frame.query(query)
    assert_same(ours.coefficients, imblab.fit(kept, "died", **options).coefficients)
    flow = ours._report.analysis.cohort.flow
    assert (flow.read, flow.used) == ((400, frame.died.sum()), (len(kept), kept.died.sum()))
    steps = [*((one.rows, one.events) for one in flow.excluded), flow.incomplete, flow.used]
    assert tuple(np.sum(steps, axis=0)) == flow.read
    assert f"excluded {400 - len(kept)} others" in ours.methods
    found = imblab.evaluate(frame, outcome="died", model=ours, keep=conditions)
    assert_same(found.metrics, imblab.evaluate(kept, outcome="died", model=ours).metrics)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y/%m/%d", "%Y-%m-%dT23:30:00+05:00", "%d/%m/%Y"])
def test_keep_compares_the_dates_of_a_text_file(form, tmp_path):
    days = pd.Series(pd.date_range("2020-01-01", periods=400)).mask(lambda s: s.index == 399)
    cohort().assign(seen=days.dt.strftime(form)).to_csv(tmp_path / "c.csv", index=False)
    options = {"predictors": ["age"], "bootstrap": 0, "keep": ["seen > 2020-02-29"]}
    if form.startswith("%d"):
        with pytest.raises(imblab.InputError, match=r'row 2: "seen" is "01/01/2020".*2020-12-31'):
            imblab.fit(tmp_path / "c.csv", "died", **options)
    else:
        assert imblab.fit(tmp_path / "c.csv", "died", **options).rows == 400 - 31 - 29 - 1


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("age", "compares nothing"),
        ("agee > 3", 'Did you mean "age"'),
        ("age > 18 and sex == male", "repeat --keep"),
        ("sex == f", 'Its values are "female" and "male"'),
        ("age > 200", "no row is left"),
        ("age < 1,000", "no plain number"),
    ],
)
def test_a_condition_that_cannot_be_read_is_refused(condition, message):
    with pytest.raises(imblab.InputError, match=message):
        imblab.fit(cohort(), "died", keep=[condition])


def test_the_next_command_keeps_the_same_rows():
    result = imblab.audit(
        cohort(), "died", exclude=["set"], keep=["age >= 40"], models=["slr"], repeats=1
    )
    assert "--keep='age >= 40'" in result.answer
