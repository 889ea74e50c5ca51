"""The case study and `evaluate`, against R."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, ROTTERDAM, cohort, in_r, run_script
from numpy.testing import assert_allclose

import imblab
from imblab.auditing.case_study import case_cohort
from imblab.study.config import load_study, read_config

UNCORRECTED = "model == 'slr' and correction == 'none'"


@pytest.fixture(scope="module")
def rotterdam():
    return imblab.audit(
        ROTTERDAM,
        "died",
        predictors=["age", "nodes", "size"],
        spline=["age", "nodes"],
        split_column="set",
    )


def test_rotterdams_coefficients_equal_rs(rotterdam):
    expected = [-0.831720, -0.031223, 0.048766, 0.451447, -1.207266, 0.514825, 0.895513]
    assert_allclose(rotterdam.coefficients.query(UNCORRECTED).coefficient, expected, atol=1e-4)
    assert '"age" has its knots at 38, 54, 73.' in rotterdam.notices
    assert '"nodes" has its knots at 0, 1, 9.' in rotterdam.notices


@pytest.mark.parametrize(
    ("metric", "estimate", "limits", "tolerance"),
    [
        ("auroc", 0.709072, (0.657982, 0.755368), 1e-4),
        ("calibration_intercept", 0.050896, (-0.15391, 0.25112), 1e-3),
        ("calibration_slope", 0.823376, (0.61477, 1.03909), 1e-3),
    ],
)
def test_rotterdams_intervals_equal_rs(rotterdam, metric, estimate, limits, tolerance):
    [row] = rotterdam.metrics.query(f"{UNCORRECTED} and metric == '{metric}'").itertuples()
    assert row.estimate == pytest.approx(estimate, abs=1e-4)
    assert (row.lower, row.upper) == pytest.approx(limits, abs=tolerance)


def test_rotterdams_classification_and_curves_equal_the_reference_values(rotterdam):
    metrics = rotterdam.metrics.query(UNCORRECTED)
    assert metrics.query("metric == 'brier'").estimate.item() == pytest.approx(0.178034, abs=1e-4)
    classes = metrics[metrics.metric.isin(["accuracy", "sensitivity", "specificity"])]
    assert_allclose(classes.threshold, [0.5] * 3 + [0.262626] * 3, atol=1e-6)
    assert_allclose(
        classes.estimate, [0.733929, 0.322581, 0.891358, 0.678571, 0.606452, 0.706173], atol=1e-4
    )
    decisions = rotterdam.decision_curve.query(f"{UNCORRECTED} and threshold in (0.1, 0.3, 0.5)")
    assert_allclose(decisions.net_benefit, [0.194643, 0.075255, 0.010714], atol=1e-4)
    assert_allclose(decisions.treat_all, [0.196429, -0.033163, -0.446429], atol=1e-4)
    curve = rotterdam.calibration_curve.query(
        f"{UNCORRECTED} and risk in (0.1, 0.2, 0.3, 0.5, 0.7)"
    )
    assert_allclose(curve.observed, [0.124218, 0.228170, 0.353885, 0.471929, 0.626898], atol=1e-3)


def predictions(seed, n):
    frame = cohort(seed, n)
    frame["risk"] = 1 / (1 + np.exp(1 - 1.4 * frame.marker))
    return frame


@pytest.mark.slow
@pytest.mark.parametrize(("n", "digits"), [(150, 9), (900, 2), (5000, 9)])
def test_evaluate_equals_r_on_another_cohort(tmp_path, n, digits):
    frame = predictions(4, n)
    frame["risk"] = frame.risk.round(digits).clip(0.01, 0.99)
    frame.to_csv(tmp_path / "c.csv")
    expected = in_r(
        "d <- read.csv(a[1]); y <- d$died; r <- d$risk; lp <- qlogis(r); library(MASS);"
        "roc <- pROC::roc(y, r, quiet = TRUE); u <- as.numeric(roc$auc);"
        "cat(u, plogis(qlogis(u) + c(-1, 1) * qnorm(.975) * sqrt(pROC::var(roc)) / u / (1 - u)), '');"
        "i <- glm(y ~ 1, offset = lp, family = binomial); s <- glm(y ~ lp, family = binomial);"
        "cat(coef(i), confint(i), coef(s)[2], confint(s)[2, ], '');"
        "l <- loess(y ~ r, surface = 'direct', statistics = if (length(y) > 999) 'none' else 'exact');"
        "cat(mean(abs(fitted(l) - r)), predict(l, c(.1, .3, .6)), '');"
        "cat(prop.test(sum(r[y == 1] > .5), sum(y), correct = FALSE)$conf.int, '');"
        "if (length(y) < 999) { p <- predict(l, c(.1, .3, .6), se = TRUE);"
        "cat(p$fit + qt(.975, p$df) * p$se.fit) }",
        tmp_path / "c.csv",
    )
    result = imblab.evaluate(frame.died, frame.risk)
    metrics = result.metrics.set_index("metric")[["estimate", "lower", "upper"]]
    curve = result.calibration_curve.query("risk in (0.1, 0.3, 0.6)")
    assert_allclose(metrics.loc["auroc"], expected[:3], atol=1e-8)
    assert_allclose(
        metrics.loc[["calibration_intercept", "calibration_slope"]].to_numpy().ravel(),
        expected[3:9],
        atol=1e-3,
    )
    assert_allclose([metrics.estimate["ici"], *curve.observed], expected[9:13], atol=1e-4)
    assert_allclose(metrics.loc["sensitivity"][1:], expected[13:15], atol=1e-8)
    assert_allclose(curve.upper[: len(expected[15:])], expected[15:], atol=1e-3)


@pytest.mark.slow
def test_the_paired_auroc_interval_is_delongs(tmp_path):
    frame = cohort(2, 900)
    result = imblab.audit(
        frame, "died", predictors=["age", "marker"], split_column="set", models=["slr"]
    )
    test = frame.query("set == 'test'")
    for name in ("none", "rus"):
        test[name] = (
            test[["age", "marker"]]
            @ result.coefficients.query(f"correction == '{name}'").coefficient.to_numpy()[1:]
        )
    test.to_csv(tmp_path / "c.csv")
    code = "d <- read.csv(a[1]); r <- function(x) pROC::roc(d$died, x, quiet = TRUE);"
    expected = in_r(code + "cat(pROC::roc.test(r(d$rus), r(d$none))$conf.int)", tmp_path / "c.csv")
    found = result.differences.query(
        "correction == 'rus' and metric == 'auroc' and not recalibrated"
    )
    assert_allclose(found[["lower", "upper"]].iloc[0], expected, atol=1e-8)


def test_evaluate_takes_extreme_risks_and_thresholds():
    y, risk = [0, 0, 1, 1, 0, 1], [0, 0.3, 0.3, 1, 1, 0]
    metrics = imblab.evaluate(y, risk, [0, 0.3, 1]).metrics
    # The rows whose risk is neither 0 nor 1 have one risk, and so no slope.
    assert list(metrics.metric[~np.isfinite(metrics.estimate)]) == ["calibration_slope"]
    by_name = metrics.groupby("metric").estimate.apply(list)
    assert by_name.sensitivity == pytest.approx([2 / 3, 1 / 3, 0])
    assert by_name.specificity == pytest.approx([1 / 3, 2 / 3, 1])
    assert by_name.net_benefit == pytest.approx([2 / 6, (1 - 3 / 7) / 6, 0])
    assert by_name.brier == pytest.approx([(0.09 + 0.49 + 2) / 6])
    assert by_name.log_loss == pytest.approx([-(2 * np.log(1e-10) + np.log(0.3 * 0.7)) / 6])


@pytest.mark.parametrize("risk", [[0.2] * 6, [0.1, 0.1, 0.1, 0.9, 0.9, 0.9], [0, 0, 0, 1, 1, 1]])
def test_degenerate_risks_give_no_slope_and_no_error(risk):
    metrics = imblab.evaluate([0, 0, 0, 1, 1, 1], risk).metrics.set_index("metric").estimate
    assert np.isnan(metrics.calibration_slope)
    assert metrics.auroc == (0.5 if risk[0] == risk[-1] else 1)
    assert metrics.ici == pytest.approx(0.3 if risk[0] == risk[-1] else risk[0])


@pytest.mark.parametrize(
    ("y", "risk", "message"),
    [
        ([0, 1], [0.5], "as many"),
        ([0, 2], [0.5, 0.5], "0 or 1"),
        ([0, 0], [0.5, 0.5], "both events"),
        ([0, 1], [0.5, 50], "from 0 to 1"),
        ([0, 1], [0.5, None], "missing"),
        ([0, 1], [[0.5, 0.5], [0.2, 0.8]], "one column"),
        (["a", "b"], [0.5, 0.5], "numbers"),
    ],
)
def test_evaluate_refuses_what_it_cannot_measure(y, risk, message):
    with pytest.raises(imblab.InputError, match=message):
        imblab.evaluate(y, risk)


@pytest.mark.slow
def test_the_iota_preset_on_a_synthetic_file_of_that_shape(tmp_path):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {"Age": rng.integers(10, 80, 1500), "lesdmax": rng.integers(10, 200, 1500)}
    )
    frame = frame.assign(papnr=rng.integers(0, 5, 1500), menoyn=(rng.random(1500) < 0.2) * 1)
    frame["outcome1"] = (
        rng.random(1500) < 1 / (1 + np.exp(4 - frame.lesdmax / 80 - frame.papnr / 2))
    ) * 1
    frame.to_csv(tmp_path / "iota.txt", sep="\t", index=False)
    config = read_config(ROOT / "config" / "iota.yaml") | {"outdir": tmp_path}
    config["case_study"]["file"] = tmp_path / "iota.txt"
    study = load_study(config)
    outputs = {"figure_1": "1.png", "figure_2": "2.png", "table_S2": "tables/table_S2.csv"}
    outputs["report"] = "case_study/report.html"
    run_script("analyse_cohort", study, {"file": "iota.txt"}, outputs)
    expected = in_r(
        "d <- subset(read.delim(a[1]), menoyn != 1 & Age >= 18 & Age < 60); set.seed(1333);"
        "i <- sample(nrow(d), round(.8 * nrow(d))); t <- d[i, ];"
        "s <- function(x, all) { k <- quantile(all, c(.1, .5, .9));"
        "splines::ns(x, knots = k[2], Boundary.knots = k[-2]) };"
        "m <- glm(outcome1 ~ s(Age, t$Age) + s(lesdmax, t$lesdmax) + factor(papnr), binomial, t);"
        "cat(nrow(d), mean((predict(m, d[-i, ], type = 'response') - d$outcome1[-i])^2))",
        tmp_path / "iota.txt",
    )
    metrics = pd.read_csv(tmp_path / "case_study" / "metrics.csv")
    brier = metrics.query(f"{UNCORRECTED} and metric == 'brier'").estimate.item()
    assert [case_cohort(study.case_study).data.rows, brier] == pytest.approx(expected, abs=1e-7)
    assert "the IOTA cohort" in (tmp_path / "tables" / "table_S2.md").read_text()
