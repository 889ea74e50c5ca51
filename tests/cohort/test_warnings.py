"""The audit notices what a statistician would, and nothing in a clean cohort."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cohort, kinds, notices_of, only, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.separation import separation
from imblab.cohort.terms import Terms
from imblab.notices import Kind

FRAME = cohort(n=800).drop(columns="set")
ROW, RNG, DIED = np.arange(800), np.random.default_rng(1), FRAME.died == 1
TIME = np.where(DIED, RNG.exponential(500, 800).clip(1, 1800), RNG.uniform(300, 1800, 800)).round()
WEAK_TIME = np.where(DIED, RNG.uniform(0, 50, 800), RNG.uniform(0, 60, 800)).round(1)


def read(frame, **options):
    return read_cohort(frame, Options.given(outcome="died", **options))


@pytest.mark.parametrize(
    ("kind", "name", "values", "said"),
    [
        (Kind.MISSING_CODE, "age", FRAME.age.mask(ROW == 5, 999), "is 999 in 1 rows"),
        (Kind.MISSING_CODE, "age", FRAME.age.mask(ROW % 40 == 0, -1), "is -1 in 20 rows"),
        (Kind.MISSING_CODE, "age", FRAME.age.mask(ROW % 8 == 0, 99), "--missing=age=99"),
        (Kind.MISSING_CODE, "marker", FRAME.marker.mask(ROW < 9, -9999), "-9999"),
        (Kind.MISSING_CODE, "smoker", np.where(ROW % 30, ROW % 2, 9), "is 9 in"),
        (Kind.MISSING_CODE, "smoker", np.where(ROW % 30, ROW % 2, -1), "is -1 in"),
        (
            Kind.MISSING_CODE,
            "income",
            np.where(ROW % 30, ROW % 50 * 1000.5, 99_999_999),
            "is 99999999 in",
        ),
        (
            Kind.REPEATED_PATIENTS,
            "hospital_id",
            [f"H{row // 2}" for row in ROW],
            "--group hospital_id",
        ),
        (Kind.MISSING_CODE, "bmi", np.where(ROW % 30, 20 + ROW % 200 / 10, 0), "is 0 in"),
        (Kind.MISSING_CODE, "sex", FRAME.sex.mask(ROW < 30, "Not recorded"), '"Not recorded"'),
        (Kind.REPEATED_PATIENTS, "patient", ROW // 2, "--group patient"),
        (
            Kind.REPEATED_PATIENTS,
            "Subject No.",
            [f"S{row // 3}" for row in ROW],
            "--group 'Subject No.'",
        ),
        (Kind.LEAK, "v7", TIME, "--exclude v7"),
        *(
            (Kind.LEAK, name, WEAK_TIME, "follow-up time")
            for name in (
                "Follow-up (months)",
                "daysToDeath",
                "os_months",
                "d.time",
                "Length of stay",
            )
        ),
        (Kind.LEAK, "ptime", WEAK_TIME, "follow-up time"),
        (Kind.LEAK, "v8", DIED | (ROW % 3 == 0), "follows the outcome"),
        (Kind.LEAK, "v9", DIED & (ROW % 3 == 0), "follows the outcome"),
        (Kind.LEAK, "dead_1y", DIED ^ (ROW % 11 == 0), "follows the outcome"),
    ],
)
def test_each_trap_draws_one_warning_that_says_what_is_wrong_with_its_column(
    kind, name, values, said
):
    [warning] = warnings_of(read(FRAME.assign(**{name: values})))
    assert (warning.kind, warning.columns) == (kind, (name,))
    assert f'"{name}"' in warning.shown
    assert said in warning.shown


def test_values_that_mostly_events_lack_are_informative_and_lose_events():
    lacking = DIED & (ROW % 4 == 0) | (ROW % 40 == 1)
    informative, lost = warnings_of(read(FRAME.assign(marker=FRAME.marker.mask(lacking))))
    assert (informative.kind, informative.columns) == (Kind.INFORMATIVE_MISSINGNESS, ("marker",))
    assert informative.figures["event_fraction_missing"] == pytest.approx(DIED[lacking].mean())
    assert lost.kind is Kind.EVENTS_LOST
    assert lost.figures == {"lost": (DIED & lacking).sum(), "events": DIED.sum()}


def test_an_identifier_is_found_without_its_name_and_a_group_settles_it():
    frame = pd.read_csv(DATA / "cohorts" / "repeated_patients.csv").rename(
        columns={"patient": "v1"}
    )
    forest = {"name": "random_forest", "arguments": {"n_estimators": 20}}
    settings = {"models": [forest], "corrections": ["none"], "repeats": 1}
    leaky, grouped = (
        imblab.audit(frame, "died", group=group, **settings) for group in (None, "v1")
    )
    [warning] = warnings_of(leaky) + warnings_of(grouped)
    assert (warning.kind, warning.columns) == (Kind.REPEATED_PATIENTS, ("v1",))
    aurocs = [
        one.cross_validation.query("metric == 'auroc'").estimate.item() for one in (leaky, grouped)
    ]
    assert aurocs[0] > 0.9 > 0.68 > aurocs[1]


@pytest.mark.parametrize(
    ("kind", "values", "said"),
    [
        (
            Kind.COLUMN_LEFT_OUT,
            np.where(DIED, np.array(["heart", "cancer"])[ROW % 2], None),
            '"v" is left out: only rows with the event',
        ),
        (
            Kind.COLUMN_LEFT_OUT,
            np.where(ROW % 25, np.nan, ROW % 3),
            '"v" is left out: it is 96% empty',
        ),
        (Kind.NUMBERS_MAY_BE_CODES, np.array([101, 207, 310, 452])[ROW % 4], "--categorical v"),
        (
            Kind.RARE_LEVELS,
            np.where(ROW < 2, "rare", np.array(["a", "b"])[ROW % 2]),
            'only a row or two: "rare"',
        ),
    ],
)
def test_a_notice_says_what_is_odd_in_a_column_and_costs_no_rows(kind, values, said):
    found = read(FRAME.assign(v=values))
    notice = only(kind, notices_of(found))
    assert notice.columns == ("v",)
    assert said in notice.shown
    assert (found.data.rows, warnings_of(found)) == (800, [])


@settings(max_examples=24)
@given(st.integers(0, 10**6), st.sampled_from([400, 400, 400, 400, 3000, 40_000]))
def test_a_clean_cohort_draws_no_warning(seed, n):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "id": np.arange(n),
            "age_years": rng.normal(68, 13, n).clip(18, 101).round(),
            "systolic": rng.normal(130, 22, n).round(),
            "platelets": rng.lognormal(5.4, 0.4, n).round(),
            "egfr": rng.normal(75, 22, n).clip(3).round(),
            "crp": rng.lognormal(2, 1.1, n).round(1),
            "nodes": rng.poisson(2, n),
            "change": rng.integers(-3, 4, n),
            "days_since_onset": rng.exponential(20, n).round(),
            "prothrombin_time": rng.normal(13, 2, n).round(1),
            "p_time": 11 + np.arange(n) % 40 / 10,
            "smoking_status": rng.choice(["never", "former", "current"], n),
            "prior_event": rng.random(n) < 0.2,
            "site_id": rng.integers(1, 30, n),
        }
    )
    frame["age_band"] = frame.age_years // 10
    logit = (75 - frame.egfr) / 12 + (frame.age_years - 68) / 15 + 1.5 * frame.prior_event
    frame["died"] = rng.random(n) < expit(logit - 2 - frame.days_since_onset / 30)
    assert warnings_of(read(frame)) == []


def separated_by_many(**more):
    """Five honest predictors, none nearly perfect alone, that happen to split the outcomes."""
    x = np.random.default_rng(3).normal(size=(300, 5))
    frame = pd.DataFrame(x, columns=list("abcde")).assign(died=x.sum(axis=1) > 1.5, **more)
    return frame.assign(noise=np.random.default_rng(4).normal(size=300))


def test_separation_names_its_causes_and_offers_firth_before_anything_is_dropped():
    settings = {"corrections": ["none"], "repeats": 1}
    [warning] = imblab.audit(separated_by_many(), "died", models=["slr"], **settings).warnings
    assert 'split perfectly, because of "a", "b", "c", "d" and "e" together' in warning
    assert warning.endswith("--models firth,ridge")
    assert "--exclude" not in warning
    assert imblab.audit(separated_by_many(), "died", models=["firth"], **settings).warnings == []


def test_a_learner_that_did_not_converge_draws_a_warning():
    hasty = {"name": "mlp", "arguments": {"max_iter": 2}}
    result = imblab.audit(cohort(), "died", models=[hasty], split_column="set", recalibrations=[])
    assert kinds(warnings_of(result)) == [Kind.NOT_CONVERGED]


def test_validation_and_test_rows_are_not_pooled_in_silence():
    [warning] = warnings_of(
        read(
            FRAME.assign(part=np.array(["train", "train", "validation", "test"])[ROW % 4]),
            split_column="part",
        )
    )
    assert (warning.kind, warning.columns) == (Kind.TEST_SETS_POOLED, ("part",))


def test_a_column_that_separates_in_part_does_not_hide_those_that_do_so_fully():
    frame = separated_by_many(mild=lambda rows: ~rows.died & (rows.index % 20 == 0))
    found = read(frame)
    [notice] = separation(found.data, Terms.learn(found.predictors, found.data.x), set(), "")[1]
    assert (notice.kind, notice.columns) == (Kind.SEPARATION, ("mild", *"abcde"))
    warning = notice.shown
    assert 'one outcome only, because of "mild".' in warning
    assert 'split perfectly, because of "a"' in warning
    assert "merge rare levels" in warning
