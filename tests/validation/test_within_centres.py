"""A model that only tells centres apart fails within them, and the summary says so first."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import imblab


def hospitals(effect, number=8, rows=400):
    """The marker's mean goes with a hospital's risk. `effect` is what it says of a hospital's patients."""
    rng = np.random.default_rng(1)
    level = np.linspace(-1, 1, number).repeat(rows)
    own = rng.normal(size=len(level))
    return pd.DataFrame(
        {
            "hospital": [f"H{n}" for n in np.arange(number).repeat(rows)],
            "marker": (2 * level + own).round(3),
            "died": (rng.random(len(level)) < expit(-1.5 + 1.5 * level + effect * own)) * 1,
        }
    ).assign(risk=lambda f: expit(-1.5 + 0.5 * f.marker))


def result_of(command, frame):
    if command == "fit":
        return imblab.fit(frame.drop(columns="risk"), "died", centre="hospital", bootstrap=0)
    return imblab.evaluate(frame, "risk", outcome="died", centre="hospital")


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_the_first_sentence_has_the_pooled_figures_of_a_model_that_fails_within_centres(command):
    found = result_of(command, hospitals(effect=0))
    pooled = found.pooled.set_index("metric").estimate
    assert pooled["auroc"] == pytest.approx(0.5, abs=0.04)
    first = found._answer.headline.split(". ")[0]
    assert "fail" in first
    assert f"a pooled AUROC of {pooled['auroc']:.2f}" in first
    assert f"a pooled calibration slope of {pooled['calibration_slope']:z.2f}" in first


@pytest.mark.parametrize("command", ["fit", "evaluate"])
def test_a_model_that_works_within_centres_is_not_said_to_fail(command):
    assert "fail" not in result_of(command, hospitals(effect=0.75))._answer.headline


def test_a_fit_always_leads_with_the_left_out_centres_too():
    found = result_of("fit", hospitals(effect=0.75))
    auroc = found.pooled.set_index("metric").estimate["auroc"]
    assert (
        f"In centres that were left out, it has a pooled AUROC of {auroc:.2f}"
        in found._answer.headline
    )
    assert "Left-out centres, pooled" in repr(found)
