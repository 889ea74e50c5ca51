"""`imblab plan`, against published sizes and a plain simulation."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import plain
import pytest
from click.testing import CliRunner
from helpers import DATA, ROTTERDAM, assert_same, browser_page, cohort, left_to_workers, needs
from scipy.special import expit
from sklearn.dummy import DummyClassifier

import imblab
from imblab.cli import main
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.signal import signal_of
from imblab.core.measures.sample_size import cox_snell, riley_sizes
from imblab.planning import population
from imblab.planning.figures import draw_learning_curves

QUICK = {"models": ["slr"], "corrections": ["none"]}


@pytest.fixture(scope="module")
def described():
    return imblab.plan(
        p=10, event_fraction=0.2, auroc=0.85, models=["slr", "firth"], corrections=["rus"]
    )


def plain_slopes(draw, n, replicates=1500):
    rng = np.random.default_rng(n)
    test_x, test_risk = draw(rng, 5000)
    slopes = []
    for x, risk in (draw(rng, n) for _ in range(replicates)):
        beta = plain.fit(x, rng.random(n) < risk)
        slopes.append(plain.fit((test_x @ beta[1:])[:, None], test_risk)[1])
    return np.array(slopes)


def assert_met(plan, draw):
    assert np.median(plain_slopes(draw, plan.n)) == pytest.approx(0.9, abs=0.015)
    assert (np.abs(plain_slopes(draw, plan.assured_n) - 1) <= 0.15).mean() == pytest.approx(
        0.8, abs=0.04
    )


def test_the_three_criteria_are_pmsampsizes():
    assert riley_sizes(0.288, 24, 0.174) == (623, 662, 221)
    # Carriero and colleagues' sizes, which pmsampsize gave them.
    assert [max(riley_sizes(cox_snell(0.85, 0.2), p, 0.2)) for p in (8, 16)] == [247, 493]


@pytest.mark.slow
def test_the_sizes_agree_with_samplesizedevs(described):
    assert described.formula_n == 309
    assert [described.n, described.assured_n] == pytest.approx([535, 701], rel=0.1)
    medians = described.curves.query(
        "n == 309 and model == 'slr' and correction == 'none'"
    ).set_index("metric")["median"]
    assert medians.calibration_slope == pytest.approx(0.83, abs=0.02)
    assert medians.mape == pytest.approx(0.051, abs=0.003)
    assert list(described.curves) == [
        "n",
        "model",
        "correction",
        "recalibrated",
        "metric",
        "median",
        "q25",
        "q75",
    ]


@pytest.mark.slow
def test_a_plain_simulation_meets_the_targets_of_a_described_design(described):
    from scipy.optimize import fsolve
    from scipy.stats import norm

    z = norm.ppf((np.arange(20_000) + 0.5) / 20_000)

    def misses(line):
        risk = expit(line[0] + line[1] * z)
        return risk.mean() - 0.2, risk @ np.cumsum(1 - risk) / risk.sum() / (1 - risk).sum() - 0.85

    intercept, spread = fsolve(misses, [-2, 1.5])

    def draw(rng, n):
        x = rng.normal(size=(n, 10))
        return x, expit(intercept + spread * x.sum(axis=1) / 10**0.5)

    assert_met(described, draw)


@pytest.mark.slow
def test_a_plain_simulation_meets_the_targets_of_a_design_like_rotterdam():
    frame = pd.read_csv(ROTTERDAM)
    x = pd.get_dummies(frame[["age", "nodes", "size"]], drop_first=True).to_numpy(float)
    beta = plain.fit(x, frame.died.to_numpy())

    def draw(rng, n):
        rows = x[rng.integers(len(x), size=n)]
        return rows, expit(beta[0] + rows @ beta[1:])

    plan = imblab.plan(frame, "died", **QUICK)
    assert_met(plan, draw)
    assert len(frame) in set(plan.curves.n)


@pytest.mark.slow
def test_an_overfitted_cohort_does_not_pass_for_a_strong_one():
    found = []
    for seed in range(30):
        noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(300, 20))).add_prefix("z")
        frame = pd.concat([cohort(seed + 99, 300).drop(columns="set"), noise], axis=1)
        found.append(population.from_cohort(read_cohort(frame, Options.given("died"))).auroc)
    large = population.from_cohort(read_cohort(cohort(n=50_000), Options.given("died"))).auroc
    assert np.mean(found) == pytest.approx(large, abs=0.02)


@pytest.mark.slow
def test_workers_change_no_number(monkeypatch):
    design = {"p": 3, "event_fraction": 0.3, "auroc": 0.8, "correlation": 0.3}
    one, by_workers = imblab.plan(**design, **QUICK), left_to_workers(monkeypatch)
    two = imblab.plan(**design, **QUICK, jobs=2)
    assert set(by_workers) == set(range(16))
    assert one.answer == two.answer
    assert_same(one.curves, two.curves)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"auroc": 0.5}, '"auroc" is 0.5'),
        ({"auroc": 1}, '"auroc" is 1'),
        ({"auroc": None}, "give either auroc"),
        ({"p": 0}, '"p" is 0'),
        ({"event_fraction": 20}, '"event_fraction" is 20'),
        ({"slope": 1}, '"slope" is 1'),
        ({"assurance": 80}, '"assurance" is 80'),
        ({"auroc": 0.505}, "cannot be reached with up to 500,000 rows"),
        ({"slope": 0.99999}, "cannot be reached"),
        ({"corelation": 0.2}, 'Did you mean "correlation"?'),
        ({"outcome": "died"}, "need a cohort"),
        ({"frame": ROTTERDAM, "outcome": "died"}, '"p" is not an option for a cohort'),
    ],
)
def test_an_impossible_design_names_its_cause(changes, message):
    with pytest.raises(imblab.InputError, match=re.escape(message)):
        imblab.plan(**{"p": 10, "event_fraction": 0.2, "auroc": 0.8} | changes)


def test_a_cohort_of_noise_is_refused():
    with pytest.raises(imblab.InputError, match="no better than noise"):
        imblab.plan(pd.DataFrame({"x": np.arange(400) % 3, "y": np.arange(400) // 3 % 4 == 0}), "y")


@pytest.mark.slow
@needs("chromium")
def test_the_audits_pointer_leads_to_a_report(tmp_path):
    import shlex

    frame = cohort(n=150).drop(columns="set").rename(columns={"age": "<b>age, y"})
    frame.to_csv(tmp_path / "my cohort.csv", index=False)
    answer = imblab.audit(
        tmp_path / "my cohort.csv", "died", spline=["<b>age, y"], repeats=1
    ).answer
    command = shlex.split(answer.partition("imblab ")[2].splitlines()[0])[:-1]
    done = CliRunner().invoke(
        main, [*command, str(tmp_path), "--models", "firth", "--corrections", "rus"]
    )
    assert "which is too few" in done.output
    assert list(pd.read_csv(tmp_path / "sizes.csv")["size"]) == ["n", "assured_n", "formula_n"]
    with browser_page(tmp_path / "report.html") as page:
        assert page.inner_text("#answer").startswith("You need about")
        assert "shrunk" in page.inner_text("#methods")
        assert '"<b>age, y" (spline)' in page.text_content("#notices")
        assert "<b>age, y" in page.inner_text("#columns")
        assert page.locator("img").count() == 2


@pytest.mark.parametrize(
    ("auroc", "event_fraction", "terms", "size"),
    [
        (0.85, 0.02, 8, 1797),
        (0.85, 0.02, 16, 3593),
        (0.75, 0.01, 12, 12_499),
        (0.65, 0.01, 20, 66_567),
        (0.6, 0.005, 10, 149_950),
    ],
)
def test_the_formula_equals_pmsampsize_to_the_patient(auroc, event_fraction, terms, size):
    assert max(riley_sizes(cox_snell(auroc, event_fraction), terms, event_fraction)) == size


@pytest.mark.slow
def test_the_audit_and_the_plan_give_one_figure_and_count_patients():
    def figures(frame, **options):
        plan = imblab.plan(frame, "died", **QUICK, **options)
        audit = imblab.audit(frame, "died", repeats=1, **QUICK, **options)
        assert audit.formula_n == plan.formula_n
        assert f"Riley et al. (2019) require {plan.formula_n}." in audit.answer
        assert "The cohort has 200," in plan.answer
        return plan.formula_n, plan.n

    pilot = pd.read_csv(DATA / "cohorts" / "pilot_one_row.csv")
    formula_n, n = figures(pilot)
    assert figures(DATA / "cohorts" / "pilot_visits.csv", group="patient") == pytest.approx(
        (formula_n, n), rel=0.08
    )
    # Those who died came more often, which must not count as more events.
    uneven = pilot.assign(patient=pilot.index).loc[pilot.index.repeat(1 + 5 * pilot.died)]
    assert figures(uneven, group="patient")[0] == pytest.approx(formula_n, rel=0.01)


def test_centres_are_not_counted_as_patients():
    frame = cohort(n=1500).assign(centre=np.arange(1500) % 30)
    grouped, alone = (
        signal_of(
            read_cohort(frame, Options.given("died", group=group, predictors=["age", "marker"]))
        )
        for group in ("centre", None)
    )
    assert (grouped.patients, grouped.formula_n) == (1500, pytest.approx(alone.formula_n, rel=0.03))


@pytest.mark.slow
def test_a_best_model_is_named_only_beyond_the_monte_carlo_error():
    twin = {
        "name": "twin",
        "use": "sklearn.linear_model.LogisticRegression",
        "arguments": {"C": 1e6},
    }
    design = {"p": 3, "event_fraction": 0.3, "auroc": 0.8, "corrections": ["none"]}
    assert "do not differ significantly" in imblab.plan(models=["slr", twin], **design).answer
    assert "SLR does best" in imblab.plan(models=[DummyClassifier(), "slr"], **design).answer


@pytest.mark.slow
def test_extreme_intercepts_do_not_flatten_the_figure(described):
    outcome = described._analysis
    wild = outcome.curves.assign(
        q25=outcome.curves.q25.mask(outcome.curves.metric == "calibration_intercept", -90)
    )
    low, high = (
        draw_learning_curves(replace(outcome, curves=wild), recalibrated=False).axes[1].get_ylim()
    )
    assert -3 < low < np.log(0.2 / 0.8) < 0 < high < 2
