"""No replicate drops out, and no fit warns, without a count and a reason."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, every, finished, replicates, summary_of

import imblab
from imblab.core.measures.monte_carlo import root_mean_square_with_error, sd_with_error
from imblab.store.inventory import take_inventory
from imblab.study.config import load_study
from imblab.study.summaries import caveats, findings
from imblab.study.summaries.estimates import all_estimates
from imblab.study.summaries.main_estimates import main_estimates
from imblab.study.tables import study_tables

SCENARIO = {"n": 120, "p": 4, "event_fraction": 0.2, "auroc": 0.7, "test_n": 4000}
CONFIG = {"grid": SCENARIO, "replicates": 20, "recalibrations": [], "case_study": False}
MINE = """
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression


def length(x, y):
    return np.linalg.norm(LogisticRegression(C=1e6).fit(x, y).coef_)


class Picky:
    \"\"\"It changes nothing, and fails on the sets that would give an overfitted model.\"\"\"

    def fit_resample(self, x, y):
        if length(x, y) > 0.8:
            raise ValueError("too hard")
        return x, y


class Noisy:
    def fit_resample(self, x, y):
        warnings.warn("mind this", RuntimeWarning)
        return x, y


class Stuck(LogisticRegression):
    \"\"\"It stops early, and gets further on balanced classes.\"\"\"

    def fit(self, x, y):
        warnings.warn("stopped", ConvergenceWarning)
        super().fit(x, y)
        self.coef_[0, 1 if y.mean() < 0.4 else 4 :] = 0
        return self


class Flat(LogisticRegression):
    def fit(self, x, y):
        super().fit(x, y)
        self.coef_ *= y.sum() % 3 == 0
        return self


def first_slope(coefficients):
    return coefficients[1]


def mismatch(y, risk, x, coefficients):
    return abs(risk - 1 / (1 + np.exp(-coefficients[0] - x @ coefficients[1:]))).max()
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return lambda name: {"name": name.lower(), "use": f"{tmp_path}/mine.py:{name}"}


def summaries(study):
    return {
        name: summary_of(study, name)
        for name in ("summary", "differences", "failures", "warnings", "separation")
    }


def table_of(study, **entry):
    asked = load_study(
        study.config | {"tables": [{"name": "main", "measure": "calibration_slope"} | entry]}
    )
    return study_tables(asked, **summaries(study))["main"], all_estimates(asked, summaries(study))


def test_slopes_that_do_not_exist_are_counted_wherever_the_others_are_summarised(tmp_path, mine):
    study = finished(tmp_path / "out", **CONFIG, models=[mine("Flat")], corrections=["none", "ros"])
    rows = replicates(study.outdir).query("threshold == 0.5")
    lacking = rows.calibration_slope.isna().groupby(rows.correction).sum().max()
    assert 5 < lacking < 20
    tables = summaries(study)
    own, _ = table_of(study, columns=["correction"])
    main = main_estimates(study, tables["summary"])
    texts = [
        own.caption,
        main.caption,
        study_tables(study, **tables)["calibration_slope"].caption,
        findings.headline(study, tables["summary"], tables["differences"])[-1],
        *caveats.about_the_replicates(study, tables),
    ]
    assert every(
        [f"{lacking} of 20 replicates" in text and "all risks are equal" in text for text in texts]
    )
    assert every([f"[{20 - lacking} of 20]" in str(table.rows) for table in (own, main)])


def test_a_method_that_fails_on_hard_sets_does_not_beat_its_twin(tmp_path, mine):
    config = CONFIG | {"replicates": 300, "models": ["slr"], "corrections": ["none", mine("Picky")]}
    study = finished(tmp_path / "out", **config, evaluation="exact")
    (_, own), (table, common) = (
        table_of(study, statistic="median", common=flag) for flag in (False, True)
    )
    assert own.estimate[1] > own.estimate[0] + 0.2
    assert common.estimate[0] == pytest.approx(common.estimate[1], rel=1e-6)
    assert list(common.replicates) == [own.replicates[1]] * 2
    assert "another pipeline had no value" in table.caption and "too hard" in table.caption
    tables = summaries(study)
    sentence = findings.headline(study, tables["summary"], tables["differences"])[-1]
    assert sentence.startswith("Nothing is stated about the calibration slope in 1 of 1 settings")


def test_a_learner_that_never_converges_gives_no_headline(tmp_path, mine):
    study = finished(
        tmp_path / "out",
        **CONFIG,
        models=[mine("Stuck")],
        corrections=["none", "ros", mine("Noisy")],
    )
    rows = replicates(study.outdir)
    assert rows.columns[-1] == "warning"
    assert set(zip(rows.correction, rows.warning, strict=True)) == {
        ("none", "ConvergenceWarning"),
        ("ros", "ConvergenceWarning"),
        ("noisy", "ConvergenceWarning; RuntimeWarning"),
    }
    tables = summaries(study)
    [gain] = tables["differences"].query("correction == 'ros' and metric == 'auroc'").itertuples()
    assert gain.difference > 5 * gain.difference_se
    headline = findings.headline(study, tables["summary"], tables["differences"])[0]
    assert (
        "improved" not in headline
        and "20 of 20 replicates a fit of stuck did not converge" in headline
    )
    assert caveats.about_the_replicates(study, tables) == [
        "stuck: 60 of 60 fits raised the warning ConvergenceWarning.",
        "stuck: 20 of 60 fits raised the warning RuntimeWarning.",
    ]


def test_warnings_outlast_a_new_scoring(tmp_path, mine):
    config = CONFIG | {
        "replicates": 3,
        "models": ["slr", mine("Stuck")],
        "corrections": [mine("Noisy")],
        "keep_predictions": True,
    }
    finished(tmp_path / "again", **config)
    more = config | {"recalibrations": ["prior"], "measures": [mine("first_slope")]}
    assert_same(
        *(replicates(finished(tmp_path / name, **more).outdir) for name in ("again", "fresh"))
    )


def test_a_measure_or_factor_with_a_new_columns_name_keeps_it(tmp_path):
    (tmp_path / "own.py").write_text(
        "def warning(y, risk):\n    return 7\n"
        "def draw(rng, n, p, event_fraction, sd):\n    return rng.normal(0, sd, (n, p)), "
        "rng.random(n) < event_fraction\n"
    )
    grid = {
        "n": 100,
        "p": 2,
        "event_fraction": 0.3,
        "test_n": 500,
        "design": f"{tmp_path}/own.py:draw",
        "sd": [1, 2],
    }
    study = finished(
        tmp_path / "out",
        **CONFIG | {"grid": grid, "replicates": 3},
        measures=[{"use": f"{tmp_path}/own.py:warning"}],
    )
    assert every(replicates(study.outdir).warning == 7) and "fit_warning" in replicates(
        study.outdir
    )
    assert set(summary_of(study, "summary").sd) == {1, 2}
    _, numbers = table_of(study, measure="warning", statistic="sd")
    assert every(numbers.estimate == 0)


def test_the_spread_of_slopes_is_that_of_the_replicates(tmp_path):
    grid = SCENARIO | {"auroc": 0.58}
    study = finished(
        tmp_path,
        **CONFIG | {"grid": grid, "replicates": 40},
        models=["slr"],
        corrections=["none", "rus"],
    )
    rows = replicates(study.outdir).query("threshold == 0.5")
    slopes = rows.pivot(index="replicate", columns="correction", values="calibration_slope")
    assert list(table_of(study, statistic="sd")[1].estimate) == pytest.approx(list(slopes.std()))
    logs = np.log(slopes.where(slopes > 0))
    for common, used in ((False, logs), (True, logs.dropna())):
        table, numbers = table_of(study, statistic="rmsd", common=common)
        assert list(numbers.estimate) == pytest.approx(list(np.sqrt((used**2).mean())))
        assert list(numbers.replicates) == list(used.count())
        assert "a slope of 0 or less has no logarithm" in table.caption
    intercepts = rows.groupby("correction").calibration_intercept.agg(
        lambda a: np.sqrt((a**2).mean())
    )
    summary = summary_of(study, "summary").query("metric == 'calibration_intercept'")
    assert list(summary.rmsd) == pytest.approx(list(intercepts))


def test_paired_differences_on_the_common_replicates_leave_out_what_a_third_pipeline_lacks(
    tmp_path, mine
):
    study = finished(
        tmp_path / "out", **CONFIG, models=["slr"], corrections=["none", "rus", mine("Picky")]
    )
    rows = replicates(study.outdir).query("threshold == 0.5")
    values = rows.pivot(index="replicate", columns="correction", values="sensitivity").dropna()
    _, numbers = table_of(study, measure="sensitivity", versus="uncorrected", common=True)
    assert numbers.estimate[0] == pytest.approx((values.rus - values.none).mean())
    assert list(numbers.replicates) == [len(values)] * 2 != [20, 20]


@pytest.mark.parametrize("statistic", [sd_with_error, root_mean_square_with_error])
@pytest.mark.parametrize("draw", ["normal", "laplace", "exponential"])
def test_the_error_of_a_spread_is_how_much_it_varies_between_studies(statistic, draw):
    studies = getattr(np.random.default_rng(1), draw)(size=(1500, 500))
    estimates, errors = np.transpose([statistic(values) for values in studies])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(estimates.std(), rel=0.07)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"measure": "auroc", "statistic": "rmsd"}, "no ideal value"),
        ({"statistic": "sd", "versus": "uncorrected"}, "not their sd"),
    ],
)
def test_a_spread_without_a_meaning_is_refused(entry, cause):
    with pytest.raises(imblab.InputError, match=cause):
        load_study({"tables": [{"name": "main", "measure": "calibration_slope"} | entry]})


@pytest.mark.parametrize("evaluation", ["test_set", "exact"])
def test_a_measure_gets_the_coefficients_that_give_the_risks(mine, evaluation):
    rows = imblab.simulate(
        **SCENARIO,
        replicates=2,
        models=["ridge", "lasso"],
        recalibrations=["intercept", "slope"],
        corrections=["none", "ros"],
        measures=[mine("mismatch"), mine("first_slope")],
        evaluation=evaluation,
    )
    assert every(rows.query("status == 'ok'").mismatch < 1e-9) and rows.first_slope.nunique() > 8


def test_a_model_without_coefficients_says_so(mine):
    forest = {"name": "random_forest", "arguments": {"n_estimators": 3}}
    rows = imblab.simulate(
        **SCENARIO,
        replicates=1,
        models=[forest],
        corrections=["none"],
        measures=[mine("first_slope")],
    )
    assert every(
        rows.first_slope.isna()
        & rows.auroc.notna()
        & rows.reason.str.contains("only a linear model")
    )


@pytest.mark.parametrize("key", ["models", "corrections", "recalibrations", "measures"])
def test_an_edit_of_a_file_that_a_method_depends_on_redoes_that_method_alone(tmp_path, mine, key):
    script = tmp_path / "fit.R"
    script.write_text("x <- 1")
    entry = {
        "models": mine("Flat"),
        "corrections": mine("Noisy"),
        "recalibrations": {"name": "prior"},
        "measures": mine("first_slope"),
    }[key]
    config = CONFIG | {
        "replicates": 2,
        "models": ["slr"],
        "corrections": ["none", "rus"],
        "measures": [],
    }
    study = finished(
        tmp_path / "out", **config | {key: [*config[key], entry | {"depends": [script]}]}
    )
    assert not take_inventory(study).missing
    script.write_text("x <- 2")
    [chunk] = take_inventory(study).missing
    if key in ("models", "corrections"):
        assert [one.name for one in getattr(chunk.comparison, key)] == [entry["name"]]
    assert chunk.only_scores == (key in ("recalibrations", "measures"))
    script.unlink()
    with pytest.raises(imblab.InputError, match=r"fit\.R, which cannot be read"):
        load_study(study.config)


def test_anything_goes_under_the_key_user_and_is_not_read():
    assert (
        load_study({"user": {"when": pd.Timestamp(0), 3: [None]}}).config == load_study({}).config
    )
    with pytest.raises(imblab.InputError, match='Keys of your own go under "user"'):
        load_study({"my_setting": 1})


@pytest.mark.parametrize(
    "more",
    ["np.arange(n) // 10", "np.arange(n) % 2", "['a'] * n", "np.full(n, 0.3), np.arange(n)", "{}"],
)
def test_a_design_that_returns_more_than_is_used_is_refused(tmp_path, more):
    (tmp_path / "own.py").write_text(
        "import numpy as np\ndef draw(rng, n, p, event_fraction):\n    return "
        f"rng.normal(size=(n, p)), rng.random(n) < 0.3, {more}\n"
    )
    with pytest.raises(imblab.InputError, match="such as cluster labels"):
        imblab.simulate(100, 2, 0.3, design=f"{tmp_path}/own.py:draw", replicates=1)
