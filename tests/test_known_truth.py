"""Every pair of a command's options gives the right answer on cohorts whose truth is known.

docs/validation.md says which property holds for which method. The limits are multiples of standard errors,
wide enough that all checks together would fail by chance about once in a hundred seeds.
"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import kinds, warnings_of
from known_truth.cohorts import Cohort, differences, logistic_regression
from known_truth.options import (
    OPTIONS,
    REFUSED,
    accepted_pairs,
    imputing_beside_one_option,
    label_of,
    parameters_of,
    runs_of,
    with_needs,
)
from known_truth.running import Run
from scipy.special import logit

import imblab
from imblab.notices import Kind

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LARGE, SMALL = 8000, 1200
NOISY_COHORTS, NOISY_ROWS = 4, 500
Z = 1.96
LIMIT = 4
UNBIASED = ("drop", "multiple")
"""The other methods for missing values are biased by their nature, and the answer must say so."""
WITHOUT_EFFECT_ON_NUMBERS = ("out", "jobs", "progress")
"""These are slow, and so are used only in a run's first property."""


def each_run(*commands, only=lambda options: True, more=lambda command: []):
    cases = [
        pytest.param(command, options, seed, id=f"{command}:{label_of(options)}")
        for command in commands
        for seed, options in enumerate([*runs_of(command), *more(command)])
        if only(options)
    ]
    return lambda test: pytest.mark.slow(
        pytest.mark.parametrize(("command", "options", "seed"), cases)(test)
    )


@pytest.fixture
def run(command, options, tmp_path):
    return Run(command, options, tmp_path)


@pytest.fixture
def quick_run(run):
    return run.without(*WITHOUT_EFFECT_ON_NUMBERS)


def result_of(run, cohort):
    return run.result(cohort.observed, cohort.design)


def enough(rows, run):
    """An unpenalised model is refused unless the rare level has both outcomes, so it gets more rows."""
    is_cheap = run.options.get("gaps") != "multiple"
    return 5 * rows if run.options.get("model") == "slr" and is_cheap else rows


def usable(cohort, options):
    """The rows that the method analyses, with the values that were removed."""
    if options.get("gaps") != "drop":
        return cohort.full
    columns = ["bmi", "marker", "hb", "smoker", "stage", *["volume"] * cohort.design.has_centres]
    return cohort.full[cohort.observed[columns].notna().all(axis=1)]


def plain_contrasts(design, frame):
    beta, covariance = logistic_regression(design.terms(frame), frame["died"].to_numpy())
    changes = differences(design.terms(design.probes()))
    return changes @ beta, np.sqrt(np.einsum("ij,jk,ik->i", changes, covariance, changes))


def with_errors(rows):
    return rows["estimate"].to_numpy(), (rows["upper"] - rows["lower"]).to_numpy() / (2 * Z)


def performance(result):
    """The main table of performance in patients whom the model has not seen, for any command."""
    if isinstance(result, imblab.RiskModel):
        return result.expected
    if isinstance(result, imblab.Evaluation):
        return result.metrics
    table = result.metrics if result.cross_validation is None else result.cross_validation
    return table.query("correction == 'none' and not recalibrated and model == 'slr'")


def assert_not_said_to_fail(result):
    """The true model, or one that has its terms, is better than none, also within centres."""
    headline = result._answer.headline
    assert "worse than no model" not in headline and "fail" not in headline, headline
    assert Kind.RISKS_NEAR_A_HALF not in kinds(warnings_of(result))


@pytest.mark.parametrize("command", OPTIONS)
def test_each_option_in_a_commands_signature_is_covered(command):
    assert set(OPTIONS[command]) == parameters_of(command)


@pytest.mark.parametrize("command", OPTIONS)
def test_each_accepted_pair_of_options_is_in_some_run(command):
    runs = runs_of(command)
    pairs = accepted_pairs(command)
    assert len(pairs) > 150
    assert [p for p in pairs if not any(dict(p).items() <= run.items() for run in runs)] == []


@pytest.mark.parametrize(
    ("command", "options"),
    [(command, with_needs(pair)) for command, pairs in REFUSED.items() for pair in pairs],
    ids=lambda value: value if isinstance(value, str) else label_of(value),
)
def test_each_pair_that_is_left_out_is_refused(run):
    with pytest.raises(imblab.InputError):
        result_of(run, Cohort(run.design(300), 1))


@each_run("fit", more=imputing_beside_one_option)
def test_the_true_effects_are_recovered_or_the_answer_says_that_they_are_biased(run, options, seed):
    is_unbiased = options.get("gaps") in UNBIASED
    cohort = Cohort(run.design(LARGE if is_unbiased else SMALL), seed)
    design = cohort.design
    model = result_of(run, cohort)
    if not is_unbiased:
        assert "biases the odds ratios" in model.answer
        return
    assert_not_said_to_fail(model)
    # The fit to the full data shares the cohort's luck, so only the imputation's error remains.
    expected, error = plain_contrasts(design, usable(cohort, options))
    excess = abs(run.contrasts(model, design) - expected) - 0.05 * abs(design.true_contrasts)
    assert {n: z for n, z in zip(design.contrasts, excess / error, strict=True) if z > LIMIT} == {}
    if options.get("model") != "ridge":
        rows = model.coefficients.set_index("term").loc[["age", "bmi"]]
        truth = [design.equation[term] for term in rows.index]
        assert list(abs(rows["coefficient"] - truth) < LIMIT * rows["se"]) == [True, True]
        assert model.coefficients.query("term.str.startswith('marker')")["se"].max() < 1


@each_run("evaluate", more=imputing_beside_one_option)
def test_the_true_model_is_calibrated_overall_and_in_each_stratum(run, options, seed):
    is_unbiased = options.get("gaps", "drop") in UNBIASED
    cohort = Cohort(run.design(LARGE if is_unbiased else SMALL), seed)
    found = result_of(run, cohort)
    if not is_unbiased:
        assert "can seem miscalibrated" in found.answer
        return
    full = usable(cohort, {"gaps": "drop"} | options)
    strata = [("all", found.metrics, full)]
    for table, level, column in (
        (found.subgroups, "level", "ward"),
        (found.centres, "centre", "centre"),
    ):
        if table is not None:
            strata += [
                (name, table[table[level] == name], rows) for name, rows in full.groupby(column)
            ]
    wrong = []
    assert_not_said_to_fail(found)
    for name, table, rows in strata:
        x = np.column_stack([np.ones(len(rows)), logit(rows["risk"])])
        expected = {
            "observed_expected": rows["died"].sum() / rows["risk"].sum(),
            "calibration_slope": logistic_regression(x, rows["died"].to_numpy())[0][1],
        }
        for metric, value in expected.items():
            [estimate], [error] = with_errors(
                table[(table["model"] == "true") & (table["metric"] == metric)]
            )
            wrong += [(name, metric, estimate, value)] * bool(abs(estimate - value) > 3 * error)
    assert wrong == []


@each_run("audit")
def test_an_audit_finds_the_uncorrected_regression_calibrated(run, seed):
    found = result_of(run, Cohort(run.design(3 * SMALL), seed))
    for metric, ideal in (("calibration_intercept", 0), ("calibration_slope", 1)):
        [estimate], [error] = with_errors(performance(found).query(f"metric == {metric!r}"))
        assert abs(estimate - ideal) < LIMIT * error


@each_run("evaluate")
def test_risks_that_say_nothing_are_worse_than_no_model_and_a_recalibration_keeps_their_ranks(
    quick_run, options, seed
):
    found = result_of(quick_run, Cohort(quick_run.design(2 * SMALL, is_noise=True), seed))
    assert "worse than no model" in found._answer.headline
    if options.get("update") != "coefficients":
        before, after = (
            one.query("metric == 'auroc'")["estimate"].iloc[0]
            for one in (found.metrics, found.updated_metrics)
        )
        # A negative slope, which noise gives half of the time, reverses them.
        assert abs(after - 0.5) == pytest.approx(abs(before - 0.5))


@each_run("fit", "audit", "evaluate")
def test_pure_noise_is_not_found_to_discriminate(quick_run, command, seed):
    design = quick_run.design(enough(NOISY_ROWS, quick_run), is_noise=True)
    scores = []
    for repeat in range(NOISY_COHORTS):
        found = result_of(quick_run, Cohort(design, 100 * seed + repeat))
        if command == "evaluate":
            tables = [found.metrics, found.updated_metrics]
        elif command == "audit":
            tables = [found.metrics if found.cross_validation is None else found.cross_validation]
        else:
            tables = [found.expected]
        estimates, errors = np.hstack(
            [with_errors(one.query("metric == 'auroc'")) for one in tables]
        )
        scores.append(
            np.divide(estimates - 0.5, errors, out=np.zeros(len(errors)), where=errors > 0)
        )
    assert np.sum(scores, axis=0).max() < LIMIT * NOISY_COHORTS**0.5


@each_run("fit", "audit", "evaluate", only=lambda options: options.keys() & {"gaps", "impute"})
def test_with_nothing_missing_the_method_for_missing_values_changes_nothing(
    quick_run, command, seed
):
    cohort = Cohort(quick_run.design(SMALL, missing="never"), seed)
    ours, plain = (
        result_of(one, cohort)
        for one in (quick_run, quick_run.without("gaps", "impute", "imputations"))
    )
    tables = {
        "fit": ["coefficients", "expected", "validation", "centres", "subgroups"],
        "audit": ["metrics", "differences", "coefficients"],
        "evaluate": ["metrics", "updated_metrics", "comparison", "centres", "subgroups"],
    }
    for name in tables[command]:
        if getattr(plain, name) is not None:
            numbers = (getattr(one, name).select_dtypes("number") for one in (ours, plain))
            np.testing.assert_allclose(*numbers, rtol=1e-9, err_msg=name)


def has_held_out_risks(options):
    """An intercept or a slope is validated within the imputed sets, which the outcomes helped to make."""
    return options.get("update") in (None, "coefficients") or options.get("gaps") != "multiple"


def held_out_risks(result):
    """Each row's risk from a model that was fitted without it, by each scheme that the command has."""
    if isinstance(result, imblab.RiskModel):
        return [result._report.analysis.cross_validation.repeats[0].logit]
    if isinstance(result, imblab.Evaluation):
        after = result._analysis.columns[0].after
        return [one.risk for one in after.imputations]
    return [one.risk for one in result._analysis.split.predictions.values()]


@each_run("fit", "audit", "evaluate", only=has_held_out_risks)
def test_a_held_out_patients_risk_does_not_depend_on_that_patients_outcome(
    quick_run, command, options, seed, monkeypatch
):
    if command == "evaluate" and options.get("gaps") == "multiple" and "update" not in options:
        quick_run = quick_run.without("risk", "event_fraction", "trained_fraction")
        quick_run.options["update"] = "coefficients"

    def by_position(data, stream, folds=5):
        return (np.arange(data.rows) if data.group is None else data.group) % folds

    for module in ("core.data.folds", "auditing.analysis"):
        monkeypatch.setattr(f"imblab.{module}.stratified_folds", by_position)
    cohort = Cohort(quick_run.design(SMALL), seed)
    frame = cohort.observed.copy()
    # The first patient is in the first fold and in any test set. Complete-case analysis must keep it.
    first = frame["patient"] == 0
    frame.loc[first] = cohort.full[first]
    if options.get("gaps") in ("fill", "mark", "regress", "multiple"):
        frame.loc[0, ["marker", "marker_si", "hb", "hct"]] = np.nan
    flipped = frame.assign(died=frame["died"] ^ (frame.index == 0))
    ours, other = (
        [risks[0] for risks in held_out_risks(quick_run.result(one, cohort.design))]
        for one in (frame, flipped)
    )
    np.testing.assert_allclose(ours, other, rtol=1e-12, equal_nan=False)


@each_run("fit", "audit", "evaluate")
def test_the_order_the_units_and_the_names_change_nothing(quick_run, command, options, seed):
    cohort = Cohort(quick_run.design(enough(2 * SMALL, quick_run)), seed)
    runs = quick_run, replace(quick_run, is_disguised=True)
    ours, other = (result_of(one, cohort) for one in runs)
    is_random = options.get("gaps") == "multiple" or options.get("model") == "ridge"
    # Regression imputation learns from a sample of 5,000 rows, which the order of the rows decides.
    is_random |= options.get("gaps") == "regress" and cohort.design.rows > 5000
    if command == "fit":
        error = plain_contrasts(cohort.design, usable(cohort, options))[1]
        change = runs[0].contrasts(ours, cohort.design) - runs[1].contrasts(other, cohort.design)
        assert (abs(change) / error).max() < (2 if is_random else 0.01)
    (estimates, errors), (others, _) = (
        with_errors(performance(one).query("metric in ('auroc', 'calibration_slope')"))
        for one in (ours, other)
    )
    # Other rows are in other folds.
    assert (abs(estimates - others) / errors).max() < (
        2 if is_random or command != "evaluate" else 0.01
    )
