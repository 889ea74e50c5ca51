"""What goes from a report into a paper: figures, captions, the methods and the TRIPOD+AI checklist."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import cohort
from legibility import faults_of
from scipy.special import expit

import imblab

LONG = "Estimated glomerular filtration rate at admission (mL/min/1.73 m²)"
FIT = {"spline": ["age"], "interaction": ["marker:sex"], "centre": "hospital", "subgroups": ["sex"]}


def patients(rows, intercept):
    frame = cohort(n=rows, intercept=intercept).drop(columns="set")
    return frame.assign(hospital=[f"University Hospital {n % 4}" for n in range(rows)])


def results(frame, folder):
    sheet = pd.DataFrame({"column": ["age", "marker"], "label": [LONG, f"{LONG}, again"]})
    risks = frame.assign(risk=expit(frame.marker - 2), rival=frame.age / 900)
    found = {
        "fit": imblab.fit(frame, "died", columns=sheet, bootstrap=20, **FIT),
        "ridge": imblab.fit(frame.drop(columns="hospital"), "died", model="ridge", bootstrap=0),
        "audit": imblab.audit(frame, "died", repeats=1),
        "evaluate": imblab.evaluate(
            risks,
            ["risk", "rival"],
            outcome="died",
            update="slope",
            centre="hospital",
            subgroups=["sex"],
        ),
        "shift": imblab.evaluate(risks, "risk", outcome="died"),
    }
    for name, one in found.items():
        one.write(folder / name)
    return found


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def usual(folder):
    return results(patients(1200, -1.7), folder)


PLOTS = {
    "fit": "odds_ratios calibration decision splines stability interactions centres subgroups",
    "ridge": "odds_ratios decision",
    "audit": "calibration decision differences",
    "evaluate": "calibration decision centres subgroups updated_centres updated_subgroups",
    "shift": "calibration decision",
}


def illegible(found):
    plots = [(name, kind) for name, kinds in PLOTS.items() for kind in kinds.split()]
    faults = {plot: faults_of(found[plot[0]].plot(plot[1])) for plot in plots}
    return {plot: some for plot, some in faults.items() if some}


@pytest.mark.slow
def test_no_figure_has_text_outside_its_frame(usual):
    assert illegible(usual) == {}


@pytest.mark.slow
def test_nor_has_one_for_a_rare_outcome_whose_net_benefits_have_many_digits(tmp_path):
    assert illegible(results(patients(12_000, -6), tmp_path)) == {}


@pytest.mark.slow
def test_nor_has_a_plans():
    plan = imblab.plan(
        p=2, event_fraction=0.3, auroc=0.8, models=["slr"], corrections=["none", "rus"]
    )
    assert [faults_of(plan.plot(kind)) for kind in ("learning_curves", "recalibrated")] == [[], []]


@pytest.mark.slow
def test_an_evaluation_writes_each_figure_as_pdf(usual, folder):
    files = {path.stem: path.read_bytes()[:5] for path in (folder / "evaluate").glob("*.pdf")}
    assert files == dict.fromkeys(PLOTS["evaluate"].split(), b"%PDF-")


@pytest.mark.slow
def test_no_exported_caption_gives_an_instruction(usual, folder):
    files = list(folder.glob("*/*.md"))
    verbs = "Report|Use|Add|See|Check|Choose|Do not|Run|Open|Compare|Consider|Prefer|Read|Give"
    instruction = re.compile(
        rf"(?:^|[.:] )(?:{verbs}) .*|, (?:{verbs.lower()}) .*| --[a-z].*", re.M
    )
    assert len(files) > 20
    assert [found for file in files for found in instruction.findall(file.read_text())] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PLOTS)
def test_each_tripod_item_points_to_a_section_of_the_report(name, usual, folder):
    page = (folder / name / "report.html").read_text()
    sections = set(re.findall(r"<h2[^>]*>(.*?)</h2>", page))
    table = page.split('id="tripod"')[1].split("</table>")[0]
    rows = [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row, re.S) for row in table.split("<tr")[2:]]
    where = {item: place for item, _, place in rows}
    covered = [
        one for one in where.values() if not one.startswith(("Left to you", "There was no update"))
    ]
    places = [part for one in covered for part in one.split(", and ")]
    assert len(places) >= 5 and set(places) <= sections
    assert {"13", "16"} <= where.keys()
    assert ("15" in where) == (name in ("fit", "ridge", "audit"))


def test_a_fits_methods_have_what_it_takes_to_repeat_the_cross_validation():
    frame = cohort().drop(columns="set")
    frame.loc[::5, "marker"] = np.nan
    options = {"gaps": "multiple", "imputations": 2, "bootstrap": 0}
    plain = imblab.fit(frame, "died", **options).methods
    assert "rescaled to the final model's standard deviation" in plain and "√(1 + f)" in plain
    assert "LeDell et al. (2015) give for the AUROC" in plain
    assert "interaction" not in plain and "spline" not in plain and "resample" not in plain
    assert (
        "interaction terms" in imblab.fit(frame, "died", interaction=["age:sex"], **options).methods
    )


def test_an_evaluations_methods_have_the_tests_and_margins_and_cite_each_work_for_its_own():
    model = pd.DataFrame({"term": ["Intercept", "marker"], "coefficient": [-1, 1]})
    methods = imblab.evaluate(
        patients(1200, -1.7), outcome="died", model=model, update="coefficients", centre="hospital"
    ).methods
    for part in (
        "each at the 1.5% level",
        "within 0.80 to 1.25",
        "random-effects model (Debray et al., 2019)",
        "half-normal prior (scale 0.5; Röver et al., 2021)",
        "Riley et al. (2024) use these in an example",
        "(Steyerberg et al., 2004). For the shrinkage we used a ridge penalty",
    ):
        assert part in methods


@pytest.mark.slow
def test_the_most_models_with_long_names_fit_in_the_figures():
    frame = patients(400, -1.7)
    names = [f"The published model of Somebody and colleagues from {2000 + n}" for n in range(12)]
    risks = frame.assign(**{name: expit(frame.marker - n / 4) for n, name in enumerate(names)})
    found = imblab.evaluate(risks, names, outcome="died")
    assert [faults_of(found.plot(kind)) for kind in ("calibration", "decision")] == [[], []]


@pytest.mark.slow
def test_a_long_label_fits_in_an_audits_figures():
    models = [
        {"use": "slr", "label": "My own logistic regression with a rather long name"},
        "ridge",
    ]
    found = imblab.audit(cohort().drop(columns="set"), "died", models=models, repeats=1)
    assert [faults_of(found.plot(kind)) for kind in PLOTS["audit"].split()] == [[], [], []]
