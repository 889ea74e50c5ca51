"""`imblab evaluate`, on risks whose faults are known."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import browser_page, kinds, warnings_of
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import imblab
from imblab.cli import main
from imblab.notices import Kind


def risks(intercept=-3.0, rows=4000):
    rng = np.random.default_rng(1)
    true = intercept + 1.2 * rng.normal(size=rows)
    y = rng.random(rows) < expit(true)
    balanced = true - logit(y.mean())
    columns = {
        "right": true,
        "smote": balanced,
        "overfit": 2 * balanced,
        "high": true + 0.5,
        "steep": 2 * true - intercept,
    }
    return pd.DataFrame(
        {"id": [f"{row:05}" for row in range(rows)], "died": y * 1}
        | {k: expit(v) for k, v in columns.items()}
    )


def evaluate(folder, frame, *flags):
    frame.to_csv(folder / "r.csv", index=False)
    done = CliRunner().invoke(
        main, ["evaluate", str(folder / "r.csv"), "--out", str(folder / "out"), *flags]
    )
    return done.output


@pytest.mark.parametrize("intercept", [-4.5, -3, -1.2, 2.5])
@pytest.mark.parametrize("name", ["right", "smote", "overfit", "high", "steep"])
def test_only_risks_of_balanced_training_draw_that_warning(intercept, name):
    found = imblab.evaluate(risks(intercept), name, outcome="died")
    headline = found.answer.splitlines()[0]
    assert "balanced" not in headline
    assert (Kind.RISKS_NEAR_A_HALF in kinds(warnings_of(found))) == (name in ("smote", "overfit"))
    assert ("too extreme" in headline) == (name in ("overfit", "steep"))


@pytest.mark.slow
def test_the_shift_corrects_the_mean_and_not_the_slope(tmp_path):
    frame = risks()
    frame.loc[::50, "died"] = np.nan
    said = evaluate(tmp_path, frame, "--outcome=died", "--risk=overfit,right", "--thresholds=0.1")
    assert "corrects the mean and not the slope" in said
    repaired = pd.read_csv(tmp_path / "out" / "repaired.csv", dtype={"id": str})
    known = frame.died.notna()
    assert (list(repaired), list(repaired.id)) == (list(frame), list(frame.id))
    assert_allclose(repaired[known][["overfit", "right"]].mean(), frame.died.mean())
    assert np.ptp(logit(repaired.overfit) - logit(frame.overfit)) < 1e-6
    assert_allclose(repaired.smote, frame.smote)
    metrics = pd.read_csv(tmp_path / "out" / "metrics.csv").query("model == 'overfit'")
    expected = imblab.evaluate(frame.died[known], frame.overfit[known], 0.1).metrics
    assert_allclose(metrics.estimate, expected.estimate)
    with browser_page(tmp_path / "out" / "report.html") as page:
        assert "balanced data" in page.inner_text("#warnings")
        assert "overfit, shifted" in page.inner_text("#performance")


def test_the_prior_formula_needs_no_outcomes(tmp_path):
    frame = risks()
    said = evaluate(
        tmp_path, frame[["smote"]], "--risk=smote", "--event-fraction=0.1", "--trained-fraction=0.5"
    )
    assert "could not be checked" in said
    odds = frame.smote / (1 - frame.smote) / 9
    assert_allclose(pd.read_csv(tmp_path / "out" / "repaired.csv").smote, odds / (1 + odds))


def test_certain_risks_stay_and_percent_signs_are_understood(tmp_path):
    frame = risks().assign(
        votes=lambda f: f.smote.round(1), text=lambda f: (100 * f.votes).map("{:.0f}%".format)
    )
    frame.to_csv(tmp_path / "r.csv", index=False)
    found = imblab.evaluate(
        tmp_path / "r.csv", ["votes", "text"], outcome="died", out=tmp_path / "e"
    )
    repaired = pd.read_csv(tmp_path / "e" / "repaired.csv")
    assert_allclose(repaired.text, repaired.votes)
    assert repaired.votes.mean() == pytest.approx(frame.died.mean())
    assert list(repaired.votes == 0) == list(frame.votes == 0)
    assert Kind.CERTAIN_RISKS in kinds(warnings_of(found))


def test_the_function_has_all_that_the_command_has(tmp_path):
    frame = risks(rows=1500).assign(centre=lambda f: f.index % 30)
    evaluate(
        tmp_path, frame, "--outcome=died", "--risk=smote", "--group=centre", "--thresholds=0.1"
    )
    found = imblab.evaluate(frame.died, frame.smote, 0.1, group=frame.centre)
    found.write(tmp_path / "function")
    for name in ("metrics", "thresholds", "calibration_curve", "decision_curve"):
        by_command, written = (
            pd.read_csv(tmp_path / folder / f"{name}.csv").drop(columns="model")
            for folder in ("out", "function")
        )
        pd.testing.assert_frame_equal(getattr(found, name), by_command)
        pd.testing.assert_frame_equal(written, by_command)
    repaired = found.repair(frame.smote[::-1])
    assert_allclose(repaired.sort_index(), pd.read_csv(tmp_path / "out" / "repaired.csv").smote)
    assert repaired.mean() == pytest.approx(frame.died.mean())
    assert list(found.repair([0, 1, np.nan])) == pytest.approx([0, 1, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({"right": lambda f: 100 * f.right}, [], "percentages"),
        ({"right": lambda f: logit(f.right)}, [], "logit or a score"),
        ({"right": lambda f: f.died}, [], "which are classes"),
        ({"died": lambda f: f.died + 1}, [], "--event"),
        ({}, ["--risk=rigth2"], 'no column "rigth2"'),
        ({}, ["--event-fraction=0.1"], "both --event-fraction and --trained-fraction"),
        ({}, ["--thresholds=20"], "at most 1"),
    ],
)
def test_bad_input_gets_its_cause_and_nothing_is_written(changes, flags, message, tmp_path):
    assert message in evaluate(
        tmp_path, risks(rows=300).assign(**changes), "--outcome=died", "--risk=right", *flags
    )
    assert not (tmp_path / "out").exists()
