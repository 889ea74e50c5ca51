"""The summary leads with what decides, and its sentences agree with the figures beside them."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, in_r, kinds, only, warnings_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, logit
from sklearn.metrics import average_precision_score, roc_auc_score

import imblab
from imblab.notices import Kind

SUMMARIES = DATA / "summaries"
SERIES = pd.read_csv(SUMMARIES / "series.csv")
MODELS = [SUMMARIES / "poor.csv", SUMMARIES / "poorer.csv"]
POOR = expit(-6.5 + 0.04 * SERIES.age + 0.05 * SERIES.crp)


def headline(result):
    return result._answer.headline


def row(table, metric, **where):
    for name, value in ({"metric": metric} | where).items():
        table = table[table[name] == value]
    return table[["estimate", "lower", "upper"]].iloc[0].to_numpy(float)


def patients(rows=2000, seed=1, intercept=-1.5):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)).round(3), columns=list("abc"))
    risk = expit(intercept + frame @ np.array([1.0, 0.6, -0.5]))
    return frame.assign(
        risk=risk,
        died=(rng.random(rows) < risk) * 1,
        patient=np.arange(rows) // 2,
        hospital=[f"H{n // 2 % 5}" for n in range(rows)],
        sex=rng.choice(["f", "m"], rows),
    )


def equation(*beta):
    return pd.DataFrame({"term": ["Intercept", *"abc"], "coefficient": beta})


@pytest.fixture(scope="module")
def series():
    return imblab.evaluate(SERIES, outcome="died", model=MODELS, update="slope", thresholds=0.2)


def test_the_better_of_two_useless_models_is_called_worse_than_none(series):
    fraction = SERIES.died.mean()
    assert ((POOR - SERIES.died) ** 2).mean() > fraction * (1 - fraction)
    assert headline(series).startswith('"poor" and "poorer" do worse than no model')
    assert "a worse Brier score than the event fraction alone" in headline(series)
    assert "a lower net benefit than treating everyone at a threshold of 20%" in headline(series)
    assert "But even it does worse than no model" in series.answer


def test_the_threshold_tables_have_the_net_benefit_of_treating_all(series, tmp_path):
    everyone = SERIES.died.mean() - (1 - SERIES.died.mean()) / 4
    for table in (series.thresholds, series.updated_thresholds):
        assert list(table.treat_all) == pytest.approx([everyone] * len(table))
    series.write(tmp_path)
    lines = (tmp_path / "thresholds.md").read_text()
    assert "Treat all" in lines and f"{everyone:.4f}" in lines


def test_a_model_that_treats_too_many_is_worse_than_treating_nobody():
    frame = patients().assign(risk=lambda f: expit(logit(f.risk) + 3))
    said = headline(imblab.evaluate(frame, "risk", outcome="died", thresholds=[0.1, 0.6]))
    assert "a lower net benefit than treating nobody at a threshold of 60%." in said


def test_a_shortfall_within_chance_is_given_as_such():
    frame = patients(200).assign(risk=lambda f: expit(logit(f.died.mean()) + 0.2 * f.c))
    found = imblab.evaluate(frame, "risk", outcome="died", thresholds=0.9)
    excess = (frame.risk - frame.died) ** 2 - (frame.died.mean() - frame.died) ** 2
    is_significant = excess.mean() / excess.sem() > 1.97
    assert excess.mean() > 0
    assert ("worse than no model" in headline(found)) == is_significant
    assert ("not significantly worse" in found.answer) != is_significant


def test_a_series_with_half_diseased_gets_its_conclusion_its_advice_and_a_warning():
    found = imblab.evaluate(SERIES, outcome="died", model=MODELS[0])
    assert "too low on average" in headline(found) and "balanced" not in found.answer
    assert "--update intercept" in found.answer
    figures = only(Kind.BALANCED, warnings_of(found)).figures
    assert figures["event_fraction"] == pytest.approx(SERIES.died.mean())


def test_risks_near_a_half_are_a_warning_and_no_conclusion():
    frame = patients(intercept=-3).assign(risk=lambda f: expit(logit(f.risk) + 2.5))
    found = imblab.evaluate(frame, "risk", outcome="died")
    assert "much too high on average" in headline(found) and "balanced" not in found.answer
    assert Kind.RISKS_NEAR_A_HALF in kinds(warnings_of(found))


def test_an_interval_that_excludes_1_beside_no_detected_miscalibration_is_explained():
    frame = patients(3000)
    explained = 0
    for shift in np.arange(-0.2, 0.2, 0.01):
        found = imblab.evaluate(frame.died, expit(logit(frame.risk) + shift))
        _, lower, upper = row(found.metrics, "observed_expected")
        if not lower < 1 < upper and "on average" not in headline(found):
            assert "no miscalibration was detected" not in headline(found)
            assert "The 95% CI of the observed/expected ratio excludes 1" in headline(found)
            explained += 1
    assert explained


def test_a_new_slope_keeps_the_auroc_of_the_series(series):
    expected = roc_auc_score(SERIES.died, POOR)
    assert row(series.updated_metrics, "auroc", model="poor")[0] == pytest.approx(expected)
    before, after = (
        one.query("metric == 'auroc'") for one in (series.comparison, series.updated_comparison)
    )
    pd.testing.assert_frame_equal(after, before)
    assert '"poorer" was not updated' in series.answer
    assert 'We did not update "poorer"' in series.methods


@given(
    update=st.sampled_from([None, "intercept", "slope"]),
    more=st.sets(st.sampled_from(["group", "centre", "subgroups", "gaps"])),
)
def test_a_recalibration_changes_no_measure_of_ranks(update, more):
    frame = patients(400).drop(columns="risk")
    frame.loc[::7, "b"] = np.nan
    options = {"group": "patient", "centre": "hospital", "subgroups": ["sex"], "gaps": "multiple"}
    options = {key: options[key] for key in more} | ({"imputations": 2} if "gaps" in more else {})
    model = equation(-0.5, 2, 1, -0.3)
    found = imblab.evaluate(frame, outcome="died", model=model, update=update, **options)
    pairs = [(found.metrics, found.updated_metrics)]
    if update:
        pairs += [
            (found.centres, found.updated_centres),
            (found.subgroups, found.updated_subgroups),
        ]
    for before, after in (pair for pair in pairs if pair[0] is not None):
        ours, theirs = (
            one.query("metric in ('auroc', 'average_precision')")[["estimate", "lower", "upper"]]
            for one in (before, after)
        )
        assert len(ours)
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)


def test_a_negative_slope_reverses_the_ranks():
    frame = patients()
    found = imblab.evaluate(frame.died, 1 - frame.risk, update="slope")
    for metric, score in (("auroc", roc_auc_score), ("average_precision", average_precision_score)):
        assert row(found.updated_metrics, metric)[0] == pytest.approx(score(frame.died, frame.risk))


def test_reversed_ranks_keep_nearly_equal_risks_apart():
    frame = patients()
    risk = (1 - frame.risk).round(1).clip(0.1, 0.9) / 100
    risk = np.where(frame.died, np.nextafter(risk, 0), risk)
    found = imblab.evaluate(frame.died, risk, update="slope")
    before, after = (row(one, "auroc")[0] for one in (found.metrics, found.updated_metrics))
    assert after == pytest.approx(1 - before)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("update", "formula"), [("intercept", "died ~ offset(lp)"), ("slope", "died ~ lp")]
)
def test_an_updates_line_has_the_intervals_of_glm(update, formula):
    expected = in_r(
        f"d <- read.csv(a[1]); d$lp <- -6.5 + 0.04 * d$age + 0.05 * d$crp; m <- glm({formula}, binomial, d, "
        "epsilon = 1e-14); "
        "cat(t(cbind(coef(m), confint.default(m))))",
        SUMMARIES / "series.csv",
    )
    found = imblab.evaluate(SERIES, outcome="died", model=MODELS[0], update=update)
    assert list(found.update.term) == ["intercept", "slope"][: len(expected) // 3]
    np.testing.assert_allclose(found.update.iloc[:, -3:].to_numpy().ravel(), expected, rtol=1e-5)
    assert f"intercept {expected[0]:.2f} ({expected[1]:.2f} to {expected[2]:.2f})" in found.answer


def test_repeated_rows_do_not_narrow_an_updates_intervals():
    frame = patients().assign(patient=lambda f: f.index)
    once, thrice = (
        imblab.evaluate(one, "risk", outcome="died", update="slope", group="patient").update
        for one in (frame, pd.concat([frame] * 3))
    )
    np.testing.assert_allclose(thrice.upper - thrice.lower, once.upper - once.lower, rtol=0.05)


@pytest.mark.parametrize(("c", "reversed_terms"), [(0.5, ("c",)), (-0.2, None)])
def test_a_revision_that_reverses_a_sign_draws_a_warning(c, reversed_terms):
    model = equation(-1.5, 1, 0.6, c)
    found = imblab.evaluate(patients(), outcome="died", model=model, update="coefficients")
    warned = [one.columns for one in warnings_of(found) if one.kind is Kind.SIGN_REVERSED]
    assert warned == [reversed_terms] * bool(reversed_terms)
