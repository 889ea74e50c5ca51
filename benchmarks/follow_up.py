"""The follow-up study's speed on one thread: against caret's forest, and for each scenario.

./run python benchmarks/follow_up.py forest
./run python benchmarks/follow_up.py cost [SCENARIO ...]
"""

import sys
import tempfile
import time
from dataclasses import replace

import pandas as pd
from measuring import ROOT, measure
from threadpoolctl import threadpool_limits

from imblab.core import cost
from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Features, TrainingSet
from imblab.core.data.scenario import Scenario, draw
from imblab.core.data.stream import Stream
from imblab.study.config import load_study, read_config
from imblab.study.replicate import Simulator

STUDY = load_study(read_config(ROOT / "config" / "carriero2025.yaml"))


def seconds(scenario: Scenario, comparison: Comparison) -> float:
    start = time.process_time()
    Simulator(scenario, comparison).run(1)
    return time.process_time() - start


def forest() -> None:
    scenario, comparison, stream = STUDY.scenarios[4], STUDY.comparison, Stream(1)
    train, carets = TrainingSet(draw(scenario, scenario.n, stream), Features(), 1, stream), 0.0
    for correction in comparison.corrections:
        corrected, start = correction.apply(train), time.process_time()
        comparison.models[2].fit(corrected).predict(corrected.data.x)
        ours = time.process_time() - start
        with tempfile.NamedTemporaryFile() as file:
            pd.DataFrame(corrected.data.x).assign(y=corrected.data.y * 1).to_csv(
                file.name, index=False
            )
            theirs = float(
                measure("Rscript", ROOT / "benchmarks/caret_forest.R", file.name).output.split()[-1]
            )
        carets += theirs
        print(
            f"{correction.name}: caret {theirs:.1f} s, imblab {ours:.2f} s, {theirs / ours:.0f} times",
            flush=True,
        )
    whole = seconds(scenario, comparison)
    print(
        f"All 30 pipelines: {whole:.1f} s, 1/{carets / whole:.0f} of caret's five forests ({carets:.0f} s)"
    )


def costs() -> None:
    """One replicate. ROS, SMOTE and SMOTE-ENN give sets of about one size, so SMOTE's counts thrice."""
    none, rus, _, smote, _ = STUDY.comparison.corrections
    hours = 0.0
    for scenario in (
        s for s in STUDY.scenarios if str(s.scenario) in sys.argv[2:] or not sys.argv[2:]
    ):
        found = {}
        for model in STUDY.comparison.models:
            alone = replace(STUDY.comparison, models=(model,))
            small, large = (
                seconds(scenario, replace(alone, corrections=c)) for c in ((none, rus), (smote,))
            )
            found[model.name] = small + 3 * large, cost.replicate_seconds(scenario, alone)
        hours += sum(taken for taken, _ in found.values()) * STUDY.replicates / 3600
        shown = ", ".join(
            f"{name} {taken:.2f} ({planned:.2f})" for name, (taken, planned) in found.items()
        )
        print(f"Scenario {scenario.scenario}, seconds taken (planned): {shown}", flush=True)
    print(f"{STUDY.replicates} replicates of each: {hours:,.0f} CPU hours")


if __name__ == "__main__":
    with threadpool_limits(1):
        seconds(STUDY.scenarios[1], STUDY.comparison)
        {"forest": forest, "cost": costs}[sys.argv[1]]()
