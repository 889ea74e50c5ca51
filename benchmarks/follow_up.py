"""The follow-up study's speed on one thread: against caret's forest, and for each scenario.

./run python benchmarks/follow_up.py forest
./run python benchmarks/follow_up.py cost RESULTS
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import ROOT, measure
from threadpoolctl import threadpool_limits

from imblab.core.comparison import Comparison
from imblab.core.data.dataset import Features, TrainingSet
from imblab.core.data.scenario import Scenario, draw
from imblab.core.data.stream import Stream
from imblab.running.job_log import read_record
from imblab.running.resources import megabytes, minutes
from imblab.store.chunks import make_chunk
from imblab.study.config import load_study, read_config
from imblab.study.replicate import Simulator
from imblab.study.stopping import ReplicateCount, next_count

STUDY = load_study(read_config(ROOT / "config" / "carriero2025.yaml"))
AUTO = load_study(read_config(ROOT / "config" / "carriero2025_auto.yaml"))


def seconds(scenario: Scenario, comparison: Comparison) -> float:
    start = time.process_time()
    Simulator(scenario, comparison).run(1)
    return time.process_time() - start


def forest() -> None:
    scenario = STUDY.scenarios[4]
    comparison = STUDY.comparison
    stream = Stream(1)
    train = TrainingSet(draw(scenario, scenario.n, stream), Features(), 1, stream)
    carets = 0.0
    for correction in comparison.corrections:
        corrected = correction.apply(train)
        start = time.process_time()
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


def costs(results: Path) -> None:
    """From the logs of a finished run of the preset, with any number of replicates."""
    scenarios = {s.scenario: s for s in STUDY.scenarios}
    jobs = []
    for log in results.glob("logs/chunks/*/*/*.log"):
        record = read_record(log)
        count, fitting = record["fitted_replicates"], record["fitting_seconds"]
        whole, peak = record["cpu_seconds"], record["megabytes"]
        number = int(log.parts[-3][-2:])
        model = log.parts[-2]
        chunk = make_chunk(STUDY, scenarios[number], [model], 1, int(count))
        # The first use of compiled code takes about half a second.
        shares = whole / 60 / minutes(chunk), peak / megabytes(chunk), fitting / chunk.seconds
        jobs.append((number, model, count, max(fitting - 0.5, fitting / 10), *shares))
    names = ["scenario", "model", "count", "seconds", "of time", "of memory", "of the estimate"]
    table = pd.DataFrame(jobs, columns=names)
    print(
        "The largest shares that a job used:",
        table[table["seconds"] > 5][names[4:]].max(),
        sep="\n",
    )
    sums = table.groupby(names[:2])[["seconds", "count"]].sum()
    each = sums["seconds"] / sums["count"]
    print("Share of the time:", (each.groupby("model").sum() / each.sum()).round(2), sep="\n")
    each = each.groupby("scenario").sum()
    counts = pd.Series({number: expected_count(scenarios[number]) for number in each.index})
    print(pd.DataFrame({"seconds a replicate": each, "replicates with auto": counts}).round())
    print(
        f"CPU hours: {each.sum() * 2000 / 3600:,.0f} with 2,000, and {each @ counts / 3600:,.0f} with auto"
    )


def expected_count(scenario: Scenario) -> float:
    """The stopping rule, on normal AUROCs with the published quartiles.

    A scenario without any takes those of its twin with 8 predictors.
    """
    published = pd.read_csv(ROOT / "resources" / "carriero2025.csv").query("metric == 'auroc'")
    number = scenario.scenario - 9 * (scenario.scenario not in set(published["scenario"]))
    rows = published[published["scenario"] == number]
    rng = np.random.default_rng(1)
    counts = []
    for _ in range(20):
        values = {
            (row.model, row.correction, "none", None, "auroc"): rng.normal(
                0, (row.q75 - row.q25) / 1.349, 2000
            )
            for row in rows.itertuples()
        }
        count = ReplicateCount()
        while not count.reason:
            first = {key: some[: count.replicates] for key, some in values.items()}
            count = next_count(AUTO.config, AUTO.comparison, count.replicates, first)
        counts.append(count.replicates)
    return float(np.mean(counts))


if __name__ == "__main__":
    if sys.argv[1] == "cost":
        costs(Path(sys.argv[2]))
    else:
        with threadpool_limits(1):
            seconds(STUDY.scenarios[1], STUDY.comparison)
            forest()
