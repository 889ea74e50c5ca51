"""`imblab replay`: one replicate, computed again and shown in full."""

from dataclasses import replace

import pandas as pd
from tabulate import tabulate

from imblab.core.train_and_test import PipelineResult
from imblab.errors import InputError, Stage
from imblab.study.columns import RULE, USED
from imblab.study.config import Study
from imblab.study.replicate import simulator_for
from imblab.study.scenarios import scenarios_from
from imblab.study.seeds import replicate_seeds


def replay(study: Study, number: int, replicate: int) -> str:
    study = replace(study, scenarios=scenarios_from(study.config | {"only": None}, study.cohorts))
    scenario = next((s for s in study.scenarios if s.scenario == number), None)
    if scenario is None:
        numbers = f"{study.scenarios[0].scenario} to {study.scenarios[-1].scenario}"
        raise InputError(f"There is no scenario {number}. The scenarios run from {numbers}.")
    [seed] = replicate_seeds(study.seed_source, scenario, range(replicate, replicate + 1))
    simulator = simulator_for(scenario, study.comparison)
    results = simulator.run(seed)
    lines = [
        f"{scenario.title} (event fraction {scenario.event_fraction:g}, n = {scenario.n}, "
        f"p = {scenario.p}), replicate {replicate}, seed {seed}"
    ]
    for result in results:
        model, correction, recalibration = result.pipeline
        if recalibration == "none":
            lines += ["", f"{correction}, {model}: {_counts(result)}"]
            lines += [f"  {line}" for line in (result.fit.describe() if result.fit else ())]
            lines += [f"  {result.remark}"] if result.remark else []
            lines += [f"  warning: {kind}" for kind in sorted(result.warnings)]
        # A recalibration of a model that failed would only repeat that failure.
        if result.failure and (
            recalibration == "none" or result.failure.stage is Stage.RECALIBRATION
        ):
            lines.append(f"  failed: {result.failure}")
    columns = [
        "correction",
        "model",
        "recalibration",
        "threshold",
        "status",
        *study.comparison.measures,
    ]
    table = pd.DataFrame(simulator.rows(replicate, seed, results))
    if study.comparison.threshold_rules:
        table["threshold"] = table["threshold"].fillna(table[USED])
        columns.append(RULE)
    table = table.reindex(columns=columns)
    return "\n".join([*lines, "", tabulate(table, columns, showindex=False, floatfmt=".6f")])


def _counts(result: PipelineResult) -> str:
    if not result.train_rows:
        return "no set"
    counts = f"{result.train_rows} rows, {result.train_events} events"
    return f"{counts}, separated" if result.separated else counts
