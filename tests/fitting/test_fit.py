"""What `fit` refuses, warns of and reports."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import (
    ROTTERDAM,
    assert_same,
    browser_page,
    cohort,
    compile_latex,
    every,
    left_to_workers,
    needs,
    only,
    run,
    warnings_of,
)
from scipy.special import expit

import imblab
from imblab.fitting.development import Development
from imblab.fitting.tables import odds_ratio
from imblab.model.written_equation import written_equation
from imblab.notices import Kind

FRAME = cohort()


def fit(frame=FRAME, **options):
    return imblab.fit(frame, "died", **{"bootstrap": 20} | options)


@pytest.mark.slow
@pytest.mark.parametrize("labels", [("A", "B"), (1, 2), ("F", "M")])
def test_an_event_is_never_guessed(labels):
    frame = FRAME.assign(died=FRAME.died.map(dict(enumerate(labels))))
    with pytest.raises(imblab.InputError, match="--event"):
        fit(frame)
    with pytest.raises(imblab.InputError, match="--event"):
        fit(frame, columns=imblab.audit(frame, "died", repeats=1, models=["slr"]).columns)
    assert_same(fit(frame, event=labels[1]).coefficients, fit().coefficients)


def test_all_wrong_options_are_named_at_once():
    with pytest.raises(imblab.InputError) as caught:
        fit(model="forest", bootstrap=-1, thresholds=[20], spline=["aeg"])
    assert len(str(caught.value).splitlines()) == 4


def test_separation_refuses_slr_and_warns_with_firth():
    frame = FRAME.assign(rare=FRAME.died * (FRAME.index < 30))
    with pytest.raises(imblab.InputError, match=r'(?s)"rare".*--model firth'):
        fit(frame, model="slr")
    model = fit(frame)
    assert only(Kind.SEPARATION, warnings_of(model)).columns == ("rare",)
    assert every(np.isfinite(model.coefficients[["lower", "upper"]].to_numpy()))


def test_resamples_that_fail_are_counted():
    rare = FRAME.index.isin([FRAME.died.idxmax(), *FRAME.index[FRAME.died == 0][:6]]) * 1
    model = fit(FRAME.assign(rare=rare), model="slr", bootstrap=60)
    figures = only(Kind.RESAMPLES_FAILED, warnings_of(model)).figures
    assert figures["resamples"] == 60
    # The one event with the flag is absent from 37% of the resamples.
    assert 10 < figures["failed"] < 35
    assert (
        f"We excluded {figures['failed']} resamples in which no model could be fitted"
        in model.methods
    )


def test_ridge_gives_no_intervals_and_a_collinear_term_no_odds_ratio():
    assert every(fit(model="ridge").coefficients[["se", "lower", "upper"]].isna().to_numpy())
    model = fit(FRAME.assign(twice=2 * FRAME.marker + 1))
    assert list(model.coefficients.odds_ratio.isna()) == [False] * 4 + [True]
    assert_same(model.coefficients[:4].round(6), fit().coefficients.round(6))


def test_noise_is_called_noise_and_looks_like_it_once_corrected():
    rng = np.random.default_rng(1)
    frame = (
        pd.DataFrame(rng.normal(size=(300, 15))).add_prefix("x").assign(died=rng.random(300) < 0.2)
    )
    model = fit(frame)
    auroc = model.validation.iloc[0]
    assert auroc.lower < 0.5 < 0.6 < auroc.apparent
    assert warnings_of(model)[0].kind in (Kind.NO_SIGNAL, Kind.COHORT_TOO_SMALL)


def test_the_baseline_counts_levels_and_the_gaps_of_rows_that_were_left_out():
    frame = FRAME.assign(marker=FRAME.marker.mask(FRAME.index % 10 == 0)).set_axis(
        FRAME.index[::-1]
    )
    model, used = fit(frame), frame.dropna()
    table = model.baseline.set_index(["predictor", "level", "outcome"])
    assert table.n["sex", "male", "event"] == len(used.query("sex == 'male' and died == 1"))
    assert table["median"]["marker", "", "no event"] == used.query("died == 0").marker.median()
    assert table.missing["marker", "", "event"] == frame.query("died == 1").marker.isna().sum()
    assert list(model.stability.index) == list(used.index)
    assert list(model.stability.risk) == pytest.approx(list(model.predict(used)))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "ridge", "gaps": "mark"},
        {"model": "slr", "spline": ["age"], "gaps": "fill"},
        {"bootstrap": 0, "split_column": "set", "gaps": "mark"},
    ],
)
def test_what_the_methods_say_was_done_was_done(options, monkeypatch):
    frame = FRAME.assign(marker=FRAME.marker.mask(FRAME.index % 11 == 0))
    fits, fit_to = [], Development.fit_to

    def watched(self, counts, *others):
        fits.append((counts, found := fit_to(self, counts, *others)))
        return found

    monkeypatch.setattr(Development, "fit_to", watched)
    model = fit(frame, **options)
    text, terms = model.methods, model.coefficients.set_index("term")
    used = frame.loc[model.stability.index]
    resamples = [one for one in fits if one[0].max() > 1]
    held_out = [counts == 0 for counts, _ in fits if counts.max() == 1 and not counts.all()]

    def said(pattern, otherwise=0):
        return float(found[1]) if (found := re.search(pattern, text)) else otherwise

    assert (said(r"in (\d+) patients"), said(r"with (\d+) events")) == (len(used), used.died.sum())
    assert said(r"excluded (\d+) patients with a missing predictor") == len(frame) - len(used)
    assert said(r"with (\d+) bootstrap resamples") == len(resamples)
    repeats, tested = said(r"(\d+) repeats of", otherwise=1), said(r"the test set of (\d+)")
    assert repeats * said(r"(\d+)-fold") + bool(tested) == len(held_out)
    assert repeats * len(used) + tested == np.sum(held_out)
    assert ("missing-indicator method" in text) == ("marker: missing" in terms.index)
    assert ("cubic splines" in text) == ("age (nonlinear)" in terms.index)
    assert ("choice of λ" in text) == (len({one.fit.penalty for _, one in resamples}) > 1)
    assert ("no confidence intervals" in text) == terms.lower.isna().all()
    is_wald = np.allclose(np.log(terms.upper / terms.odds_ratio), 1.959964 * terms.se)
    assert ("95% Wald confidence intervals" in text) == is_wald
    # Only maximum likelihood leaves residuals that are unrelated to each predictor.
    assert ("regression by maximum" in text) == (
        abs((used.died - model.stability.risk) @ used.age) < 0.01
    )
    if "knot placement, imputation" in text:
        counts, resampled = resamples[0]
        again = fit(used.loc[used.index.repeat(counts)], **options | {"bootstrap": 0})
        assert list(again.predict(used)) == pytest.approx(list(expit(resampled.logit)), abs=1e-6)


def test_a_risk_can_be_computed_by_hand_from_the_written_equation():
    model = imblab.fit(ROTTERDAM, "died", spline=["age", "nodes"], bootstrap=0)
    text = written_equation(model._equation).translate(str.maketrans("−×[]", "-*()"))
    _, logit, notes = text.replace("³", "**3").split("\n\n")
    patient = {"age": 81, "nodes": 4, "size": ">50"}
    for name, formula in re.findall(r"s\((\w+)\) = (.*)", notes):
        logit = logit.replace(f"s({name})", f"({formula})")
    logit = re.sub(r'if (\w+) is (".*")', r"* (\1 == \2)", logit).replace("\n", " ")
    by_hand = 1 / (1 + np.exp(-eval(logit.removeprefix("L = "), {}, patient)))
    assert model.predict(pd.DataFrame([patient])).item() == pytest.approx(by_hand, abs=1e-6)


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((1.5, 0.9, 2.512), "1.50 (0.900 to 2.51)"),
        ((1.0000234, 1.0000112, 1.0000356), "1.000023 (1.000011 to 1.000036)"),
        ((75.12, 1.42, 22_123), "75.1 (1.42 to 22100)"),
    ],
)
def test_an_odds_ratio_has_the_digits_that_it_needs(figures, shown):
    assert odds_ratio(*figures) == shown


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    frame = FRAME.rename(columns={"marker": "=<b>$m_1$ & 5%"}).replace(
        {"male": "<script>x</script>"}
    )
    frame.assign(died=FRAME.died.map({0: "A", 1: "B"})).to_csv(
        folder / "my cohort.csv", index=False
    )
    said = run(
        folder, "imblab", "audit", "my cohort.csv", "--outcome=died", "--spline=age", "--out=a"
    )
    command = shlex.split(said.splitlines()[-1].partition(": ")[2])
    return folder / "model", run(folder, *command)


@pytest.mark.slow
def test_the_audits_last_line_leads_to_a_report_in_the_readers_order(written):
    folder, said = written
    assert len(said.split()) < 250
    with browser_page(folder / "report.html") as page:
        order = [
            "estimates",
            "contents",
            "expected",
            "validation",
            "thresholds",
            "instability",
            "odds_ratios",
            "anova",
            "equation",
            "cohort",
            "baseline",
            "size",
            "methods",
        ]
        found = page.eval_on_selector_all("[id]", "all => all.map(one => one.id)")
        assert [name for name in found if name in order] == order
        assert page.locator("img").count() == 5
        assert "=<b>$m_1$ & 5%" in page.inner_text("#equation")
        assert "(event fraction)" in page.inner_text("#thresholds")
    assert "'=<b>" in (folder / "coefficients.csv").read_text()


@pytest.mark.slow
@needs("pdflatex")
def test_the_latex_compiles(written, tmp_path):
    tables = list(written[0].glob("*.tex"))
    assert len(tables) == 8
    for path in tables:
        assert "Overfull \\hbox" not in compile_latex(path, tmp_path)


@pytest.mark.slow
def test_workers_change_no_number(monkeypatch):
    alone, by_workers = fit(model="ridge"), left_to_workers(monkeypatch)
    shared = fit(model="ridge", jobs=2)
    assert sorted(by_workers) == sorted([*range(20), *range(10)]), "each resample and each fold"
    assert_same(shared.validation, alone.validation)
    assert_same(shared.stability, alone.stability)
