"""One object turns any rows into a model's terms, so a new patient's risk depends on nothing else."""

import json
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA, assert_same, cohort
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import imblab
from imblab.cli import main
from imblab.cohort.options import Options

FILES = DATA / "predictions"
LEVELS = {
    "text": ["a b", "Aa", "aa", "é,1"],
    "codes": [2.5, 7, 10],
    "ordinal": ["low", "medium", "high"],
    "flag": [True, False],
}


def patients(rng, kinds, rows, gaps_of):
    frame = pd.DataFrame(index=np.arange(rows)[::-1] * 3)
    for number, kind in enumerate(kinds):
        column = rng.choice(LEVELS[kind], rows) if kind in LEVELS else rng.lognormal(size=rows)
        frame[f"{kind}{number}"] = pd.Series(column, frame.index).mask(gaps_of(number))
    return frame


def risks(model, rows):
    with warnings.catch_warnings(action="ignore"):
        return model.predict(rows)


@pytest.mark.slow
@given(
    st.integers(0, 10**6),
    st.lists(st.sampled_from(["linear", "spline", *LEVELS]), min_size=1, max_size=5),
    st.sampled_from(["drop", "fill", "mark", "mark"]),
    st.sampled_from(["firth", "ridge"]),
)
def test_a_new_rows_risk_depends_on_that_row_alone(tmp_path_factory, seed, kinds, gaps, name):
    rng, is_test = np.random.default_rng(seed), np.arange(300) % 3 == 0
    # Columns have no gaps, the same as others, or gaps in the test rows alone.
    patterns = rng.random((3, 300)) < [[0], [0.15], [0.1]]
    patterns[2] &= is_test
    frame = patients(rng, kinds, 300, lambda _: patterns[rng.choice([0, 1, 1, 2])])
    new = patients(rng, kinds, 12, lambda _: rng.random(12) < 0.2)
    named = {kind: list(frame.filter(like=kind)) for kind in ("spline", "codes", "ordinal")}
    options = {"categorical": named.pop("codes"), "gaps": gaps, "model": name, "bootstrap": 0}
    frame["y"] = rng.random(300) < 0.3
    model = imblab.fit(frame, "y", **options, **named)
    expected = risks(model, new)
    assert list(expected.isna()) == list(
        new.isna().any(axis=1) if gaps == "drop" else new.isna().all(axis=1)
    )
    own = frame.loc[model.stability.index]
    assert_allclose(
        risks(model, own), model.stability.risk.mask(own[new.columns].isna().all(axis=1))
    )

    backwards = imblab.fit(frame[frame.columns[::-1]], "y", **options, **named)
    assert_allclose(risks(backwards, new), expected, atol=1e-5)
    with_split = frame.assign(part=np.where(is_test, "test", "train"))
    split = imblab.fit(with_split, "y", split_column="part", **options, **named)
    assert risks(split, new).equals(expected)
    assert pd.concat([risks(model, new[row : row + 1]) for row in range(12)]).equals(expected)

    folder = tmp_path_factory.mktemp("model")
    # Drawing the report would take most of the time.
    object.__setattr__(model, "_report", None)
    model.write(folder)
    loaded = imblab.load(folder / "model.json")
    assert_allclose(risks(loaded, new[new.columns[::-1]]), expected, rtol=1e-12)
    new.assign(other=1).to_csv(folder / "new.csv", index=False)
    assert_allclose(risks(loaded, folder / "new.csv"), expected, rtol=1e-10)
    pd.testing.assert_frame_equal(loaded.coefficients, model.coefficients)
    assert (loaded.answer, loaded.warnings) == (model.answer, model.warnings)


@pytest.mark.parametrize("stored_by", ["this version", "version 1.2.0"])
def test_lacking_one_of_two_columns_with_the_same_gaps_gives_no_mark_and_a_note(stored_by):
    frame, new = (pd.read_csv(FILES / f"same_gaps{end}.csv") for end in ("", "_new"))
    model = imblab.fit(frame, "died", gaps="mark", bootstrap=0)
    if stored_by == "version 1.2.0":
        model = imblab.load(DATA / "model_format_1" / "same_gaps.json")
    beta = model.coefficients.set_index("term").coefficient
    by_hand = expit(beta.iloc[0] + new.fillna(frame.median()) @ beta[list(new)])
    with pytest.warns(UserWarning, match='"sodium" and "urea".*no such patient'):
        assert_allclose(model.predict(new), by_hand)


def test_format_2_gives_the_risks_that_it_gave():
    stored = pd.read_csv(DATA / "model_format_2" / "risks.csv")
    # That release was wrong to give a risk to a row without any predictor.
    expected = stored.risk.where(stored.drop(columns="risk").notna().any(axis=1))
    assert expected.isna().sum() == 1
    assert_allclose(risks(imblab.load(DATA / "model_format_2"), stored), expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["interactions", "formulas"])
def test_the_other_kinds_of_format_2_give_the_risks_that_they_gave(name):
    stored = pd.read_csv(DATA / "model_format_2" / "hospitals.csv")
    model = imblab.load(DATA / "model_format_2" / f"{name}.json")
    assert_allclose(risks(model, stored), stored[name], rtol=1e-12)


@pytest.mark.slow
def test_only_a_model_that_needs_format_2_is_written_in_it(tmp_path):
    for name, version in (("same_gaps", 2), ("cohort", 1)):
        imblab.fit(FILES / f"{name}.csv", "died", gaps="mark", bootstrap=0, out=tmp_path / name)
        assert json.loads((tmp_path / name / "model.json").read_text())["format_version"] == version


def test_all_rows_decide_the_final_model_whatever_the_split():
    frame = pd.read_csv(FILES / "gaps_in_test_rows.csv")
    frame["late"] = (frame.set == "test") * (frame.index % 7)
    split, whole = (
        imblab.fit(frame, "died", gaps="mark", bootstrap=0, **options).coefficients
        for options in ({"split_column": "set"}, {"exclude": ["set"]})
    )
    assert {"crp: missing", "late"} <= set(split.term)
    assert_same(split, whole)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"impute": False}, {"impute": True}, {"gaps": "mark"}, {}])
def test_the_flags_of_some_options_give_the_same_model(options, tmp_path):
    frame = cohort().assign(marker=lambda f: f.marker.mask(f.index % 5 < 3))
    frame.to_csv(tmp_path / "c.csv", index=False)
    flags = shlex.split(Options.given(outcome="died", **options).as_flags())
    command = ["fit", str(tmp_path / "c.csv"), *flags, "--bootstrap=0", f"--out={tmp_path}/m"]
    assert CliRunner().invoke(main, command).exit_code == 0
    expected = imblab.fit(frame, "died", bootstrap=0, **options).coefficients
    pd.testing.assert_frame_equal(imblab.load(tmp_path / "m").coefficients, expected)
