"""One patient's values are planted, and then sought in every file that is meant for publishing."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

import imblab

FILES = DATA / "privacy"
EQUATION = FILES / "equation.csv"
PATIENT = 17
PLANTED = {
    "name": "Zq Planted",
    "crp": 731.4159,
    "age": 117.2718,
    "ward": "Zq ward",
    "stay": "Zq note",
}
SOUGHT = r"Zq |731\.4|117\.27"
NOT_FOR_PUBLISHING = (
    "columns.csv",
    "repaired.csv",
    "predictions.csv",
    "centres.csv",
    "subgroups.csv",
)
"""The column sheet, and the CSV files that have a row for each patient or stratum."""


def cohort(**planted):
    frame = pd.read_csv(FILES / "stray.csv").astype({"age": float})
    rng = np.random.default_rng(1)
    frame["sex"] = frame.sex.where(frame.sex.isin(["male", "female"]), "male")
    frame["ward"] = rng.choice(["north", "south", "east", "west"], len(frame))
    frame["stay"] = rng.integers(1, 30, len(frame)).astype(str)
    frame["set"] = np.where(np.arange(len(frame)) % 4 == PATIENT % 4, "test", "train")
    frame["hb"] = np.where(
        np.arange(len(frame)) % 10 == 3, np.nan, rng.normal(13, 2, len(frame)).round(1)
    )
    frame["risk"] = rng.uniform(0.05, 0.5, len(frame))
    frame["hiv"] = 1 * (frame.index == PATIENT)
    for name, value in (PLANTED | planted).items():
        frame.loc[PATIENT, name] = value
    return frame


def published(folder):
    files = (path for path in folder.iterdir() if path.suffix != ".pdf")
    texts = {
        path.name: path.read_text() for path in files if not path.name.endswith(NOT_FOR_PUBLISHING)
    }
    return {name: re.sub('base64,[^"]*', "", text) for name, text in texts.items()}


USUAL = {"predictors": ["age", "crp", "hb", "stay"]}
FIT = USUAL | {"bootstrap": 0}
AUDIT = USUAL | {"models": ["slr"], "corrections": ["none", "rus"]}
NOT_HIM = {"keep": ["name != Zq Planted"]}
RUNS = [
    *(("fit", FIT | {"gaps": gaps}) for gaps in ("drop", "fill", "mark", "regress", "multiple")),
    ("fit", FIT | NOT_HIM),
    ("fit", FIT | {"keep": ["crp != 731.4159"], "model": "ridge"}),
    ("fit", FIT | {"centre": "ward", "subgroups": ["age"], "spline": ["crp"]}),
    ("fit", FIT | {"subgroups": ["ward"], "interaction": ["age:crp"], "split_column": "set"}),
    ("fit", FIT | {"group": "name"} | NOT_HIM),
    ("audit", AUDIT | {"repeats": 1} | NOT_HIM),
    ("audit", AUDIT | {"split_column": "set", "predictors": ["age", "crp", "ward"]}),
    ("plan", USUAL | {"models": ["slr"], "corrections": ["none"]} | NOT_HIM),
    *(
        ("evaluate", {"model": EQUATION, "update": kind})
        for kind in ("intercept", "slope", "coefficients")
    ),
    (
        "evaluate",
        {"model": EQUATION, "update": "slope", "centre": "ward", "subgroups": ["sex", "age"]},
    ),
    ("evaluate", {"model": EQUATION, "gaps": "multiple"} | NOT_HIM),
    (
        "evaluate",
        {"model": pd.DataFrame({"term": ["constant", "stay"], "coefficient": [-2, 0.02]})},
    ),
    ("evaluate", {"risk": "risk", "update": "intercept"} | NOT_HIM),
]


@pytest.mark.slow
@pytest.mark.parametrize(("command", "options"), RUNS)
def test_no_published_file_has_a_planted_value(command, options, tmp_path):
    getattr(imblab, command)(cohort(sex="Zq typed here"), outcome="died", out=tmp_path, **options)
    texts = published(tmp_path)
    assert "report.html" in texts
    assert {
        name: found
        for name, text in texts.items()
        if (found := re.findall(f".{{0,40}}(?:{SOUGHT})", text))
    } == {}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_an_excluded_patients_outcome_changes_no_published_file(command, tmp_path):
    options = FIT if command == "fit" else {"model": EQUATION, "update": "intercept"}
    for died in (0, 1):
        getattr(imblab, command)(
            cohort(died=died), outcome="died", out=tmp_path / f"{died}", **options | NOT_HIM
        )
    assert published(tmp_path / "0") == published(tmp_path / "1")


def with_visits(frame):
    return pd.concat([frame] * 6, ignore_index=True)


SINGLED_OUT = {
    "a rare condition": (lambda f: f, {}, {"hiv": 1}),
    "a rare amount": (lambda f: f.assign(hiv=f.hiv * 7.5 + 0.01 * (f.index == 40)), {}, {"hiv": 1}),
    "a rare combination": (
        lambda f: f.assign(twin=f.index % 2 * (f.hiv == 0), hiv=f.index % 2),
        {"predictors": ["age", "crp", "hiv", "twin"]},
        {"hiv": 1, "twin": -1},
    ),
    "many visits": (with_visits, {"group": "name"}, {"hiv": 1}),
}


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["drop", "regress", "multiple"])
@pytest.mark.parametrize("case", SINGLED_OUT)
def test_a_patients_values_do_not_follow_from_the_stored_correlations(case, gaps, tmp_path):
    """The covariance of age with a patient's own indicator, over the indicator's variance, is that age."""
    change, options, indicator = SINGLED_OUT[case]
    options = {"predictors": ["age", "crp", "hiv"], "gaps": gaps, "bootstrap": 0} | options
    weights = np.array([indicator.get(name, 0) for name in options["predictors"]])
    recovered = []
    for age in (35, 85):
        imblab.fit(change(cohort(age=age, crp=20)), "died", out=tmp_path, **options)
        content = json.loads((tmp_path / "model.json").read_text())
        stored = content.get("gap_model") or content["imputation_model"]
        covariance = np.outer(stored["sd"], stored["sd"]) * stored["correlation"]
        scale = 7.5 if case == "a rare amount" else 1
        recovered.append(covariance[0] @ weights * 500 / scale)
    assert abs(recovered[1] - recovered[0]) < 0.02 * (85 - 35)


@pytest.mark.slow
def test_the_sample_files_give_no_patient_away(tmp_path):
    frame = pd.read_csv(FILES / "rare.csv")
    imblab.fit(frame, "died", gaps="regress", bootstrap=0, out=tmp_path / "rare")
    stored = json.loads((tmp_path / "rare" / "model.json").read_text())["gap_model"]
    assert stored["correlation"][-1][:-1] == pytest.approx([0, 0, 0])
    stray = FILES / "stray.csv"
    [note] = set(pd.read_csv(stray).sex) - {"male", "female"}
    updated = imblab.evaluate(
        stray, outcome="died", model=EQUATION, update="intercept", out=tmp_path / "note"
    )
    imblab.fit(
        stray,
        "died",
        predictors=["age"],
        keep=["name != Person017"],
        bootstrap=0,
        out=tmp_path / "name",
    )
    assert note not in str(published(tmp_path / "note"))
    assert "Person017" not in str(published(tmp_path / "name"))
    assert updated.model.predict(frame).notna().all()
