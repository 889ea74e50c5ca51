"""Each part of an interval's variance, against a closed form, and the intervals that are withheld."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cohort, every, warnings_of
from scipy import stats

import imblab
from imblab.auditing import cross_validation as folds
from imblab.auditing import verdict
from imblab.auditing.cross_validation import FoldValues, SamplingVariation, estimate
from imblab.auditing.split import Estimand, estimands
from imblab.core.comparison import Pipeline
from imblab.core.data.dataset import Dataset
from imblab.notices import Kind
from imblab.settings.arguments import checked_comparison
from imblab.validation.estimate import Estimate

COHORTS = DATA / "cohorts"
VALUES, NONE = np.random.default_rng(1).normal(size=50), np.zeros(50)
OVERLAPPING = (1 / 50 + 0.2 / 0.8) * VALUES.var(ddof=1)


def over(values=VALUES, by_fraction=NONE, test_variance=NONE, flat=NONE):
    return FoldValues(values, by_fraction, test_variance, flat)


def test_the_interval_allows_for_overlapping_training_parts():
    assert folds.estimate("brier", over(), SamplingVariation(0.01)).interval() == pytest.approx(
        stats.t.interval(0.95, 49, VALUES.mean(), np.sqrt(OVERLAPPING))
    )


def test_the_interval_adds_the_variance_of_the_event_fraction():
    found = folds.estimate("brier", over(by_fraction=NONE + 3), SamplingVariation(0.01))
    assert found.se**2 == pytest.approx(OVERLAPPING + 3**2 * 0.01)


def test_the_event_fractions_variance_is_between_groups_where_there_are_groups():
    y, group = np.arange(800) % 100 < np.repeat([5, 10, 20, 45] * 2, 100), np.arange(800) // 100
    found = SamplingVariation.of(Dataset(None, y, group=group))
    assert found.fraction_variance == pytest.approx(stats.sem([0.05, 0.1, 0.2, 0.45] * 2) ** 2)
    assert SamplingVariation.of(Dataset(None, y)).fraction_variance == pytest.approx(
        0.2 * 0.8 / 800
    )


def test_repeats_give_a_few_groups_or_events_no_more_degrees_of_freedom():
    assert folds.estimate("brier", over(), SamplingVariation(0.01, groups=5)).df == pytest.approx(4)
    assert folds.estimate(
        "brier", over(), SamplingVariation.of(Dataset(None, np.arange(400) < 25))
    ).df == pytest.approx(24)


def test_the_interval_adds_the_luck_of_a_corrections_own_draws():
    comparison = checked_comparison(
        "", models=["slr"], corrections=["none", "rus"], recalibrations=[]
    )[1]
    listed, luck = list(estimands(comparison)), 2 * np.random.default_rng(2).normal(size=50)
    corrected, values = Estimand(Pipeline("slr", "rus"), "brier"), np.zeros((50, len(listed), 4))
    values[:, :, 0] = VALUES[:, None]
    values[:, listed.index(corrected), 0] += luck
    values[:, listed.index(corrected), 2] = 0.5
    levels, gaps = folds.cross_validated(values, comparison, Dataset(None, np.arange(100) < 20))
    ours = VALUES + luck
    added = 0.75 * (ours.var() - 0.5 - VALUES.var())
    assert levels[corrected].se ** 2 == pytest.approx(0.27 * ours.var(ddof=1) + added)
    (gap,) = (found for pair, found in gaps.items() if pair.estimand == corrected)
    assert gap.se**2 == pytest.approx(0.27 * luck.var(ddof=1) + added)


@pytest.mark.parametrize("metric", ["calibration_slope", "calibration_intercept"])
def test_a_few_wild_folds_take_over_neither_the_estimate_nor_its_interval(metric):
    calm = folds.estimate(metric, over(), SamplingVariation(0))
    wild = folds.estimate(metric, over(np.r_[[1e9] * 3, VALUES[3:]]), SamplingVariation(0))
    assert wild.value == pytest.approx(calm.value, abs=0.2)
    assert calm.se < wild.se < 1.6 * calm.se
    many = folds.estimate(metric, over(np.r_[[1e9] * 10, VALUES[10:]]), SamplingVariation(0))
    assert (abs(many.value) < 1, np.isnan(many.se), many.reason) == (True, True, folds.ERRATIC)


def test_a_sensitivity_of_0_in_every_fold_has_wilsons_interval():
    frame = pd.DataFrame({"x": np.arange(400) % 7, "y": np.arange(400) < 25})
    table = imblab.audit(frame, "y", corrections=["none"], models=["slr"]).cross_validation
    [row] = table.query("metric == 'sensitivity' and threshold == 0.5").itertuples()
    limit = stats.binomtest(0, 25).proportion_ci(method="wilson").high
    assert (row.estimate, row.lower, row.upper) == pytest.approx((0, 0, limit))


def test_ridges_slope_gets_no_interval_where_a_weak_signal_leaves_it_nearly_constant():
    result = imblab.audit(
        COHORTS / "weak_signal.csv", "died", models=["ridge"], corrections=["rus"]
    )
    slopes = result.cross_validation.query("metric == 'calibration_slope' and not recalibrated")
    plain, undersampled = slopes.itertuples()
    # In new patients, the model of all rows has a slope of 1.25.
    assert -2 < plain.lower < 1 < plain.estimate < 1.5 < plain.upper < 4
    assert (np.isnan(undersampled.lower), undersampled.parts < 50) == (True, True)
    assert "no interval for RUS with Ridge, because the model is nearly constant" in " ".join(
        result.notices
    )


def test_one_centre_as_the_test_part_gives_no_interval_and_the_reason():
    settings = {"group": "hospital", "models": ["slr"], "corrections": ["rus"]}
    result = imblab.audit(COHORTS / "few_centres.csv", "died", **settings)
    assert every(result.metrics.lower.isna())
    assert every(result.calibration_curve.lower.isna())
    [warning] = warnings_of(result)
    assert (warning.kind, warning.figures) == (Kind.FEW_GROUPS, {"groups": 1})
    aurocs = result.cross_validation.query("metric == 'auroc'")
    assert every(aurocs.upper - aurocs.lower > 0.05)
    assert result.answer.startswith("Do not correct")

    given = imblab.audit(
        COHORTS / "few_centres.csv", "died", split_column="hospital", test=["H0", "H1"], **settings
    )
    assert every(given.differences.lower.isna())
    assert given.answer.startswith("These data cannot tell: the test set is too small")


def test_a_split_with_a_dozen_centres_has_the_t_interval_of_their_means():
    frame = cohort(n=4800, intercept=-1).assign(centre=np.arange(4800) % 48)
    result = imblab.audit(
        frame, "died", split_column="set", group="centre", models=["slr"], corrections=["none"]
    )
    test, beta = frame[frame.set == "test"], result.coefficients.coefficient.to_numpy()
    logit = beta[0] + np.c_[test.age, test.marker, test.sex == "male"] @ beta[1:]
    means = ((stats.logistic.cdf(logit) - test.died) ** 2).groupby(test.centre).mean()
    [brier] = result.metrics.query("metric == 'brier'").itertuples()
    assert (brier.upper - brier.lower) / 2 == pytest.approx(
        stats.t.ppf(0.975, 11) * means.sem(), rel=0.005
    )


def test_with_a_handful_of_events_the_aurocs_interval_is_students():
    risk, y = np.random.default_rng(1).random(60), np.arange(60) < 5
    wins = risk[y, None] > risk[~y]
    auroc, variance = wins.mean(), sum(stats.sem(wins.mean(axis)) ** 2 for axis in (0, 1))
    ends = stats.t.interval(0.95, 4, stats.logistic.ppf(auroc), variance**0.5 / auroc / (1 - auroc))
    found = imblab.evaluate(y, risk).metrics.set_index("metric").loc["auroc", ["lower", "upper"]]
    assert list(found) == pytest.approx(stats.logistic.cdf(ends))


@pytest.mark.slow
def test_the_refits_decide_whether_a_gain_on_a_given_split_counts(monkeypatch):
    """A lone tree is so unsteady that a correction can beat it clearly on one training set, by luck."""
    tree = {
        "name": "tree",
        "use": "sklearn.tree.DecisionTreeClassifier",
        "arguments": {"max_depth": 2},
    }
    settings = {
        "split_column": "set",
        "models": [tree],
        "corrections": ["rus", "ros"],
        "recalibrations": [],
    }
    frames = [
        cohort(seed, n=6000).assign(set=np.where(np.arange(6000) < 300, "train", "test"))
        for seed in range(8)
    ]

    def claims():
        return sum("did help" in imblab.audit(frame, "died", **settings).answer for frame in frames)

    with_refits = claims()
    monkeypatch.setattr(
        "imblab.auditing.analysis.with_training_variance", lambda gaps, **others: gaps
    )
    assert with_refits <= 1 < 3 <= claims()


def test_the_refits_add_the_variance_over_halves(monkeypatch):
    halves, found = (
        iter(VALUES[:10]),
        imblab.audit(cohort(), "died", split_column="set", models=["slr"])._analysis,
    )
    monkeypatch.setattr("imblab.auditing.split.Split.difference", lambda split, pair: next(halves))
    pair = next(iter(found.contrasts))
    arguments = found.cohort, found.cohort.is_test, found.split.comparison, verdict.Workers(1)
    widened = verdict.with_training_variance({pair: Estimate(0.1, 0.5)}, *arguments)[pair]
    assert widened.se**2 == pytest.approx(0.25 + pd.Series(VALUES[:10]).var())


@pytest.mark.parametrize(
    ("slopes", "has_interval"),
    [([0.9, 0.9, 0.85, 0.95, 1.6], True), ([0.9, 0.9, 0.85, 9, 30], False)],
)
def test_one_far_fold_of_five_does_not_make_a_slope_erratic(slopes, has_interval):
    folds = FoldValues(np.array(slopes), *np.zeros((3, 5)))
    found = estimate("calibration_slope", folds, SamplingVariation(0.0, fold_error=0.09))
    assert np.isfinite(found.se) == has_interval
