"""`imblab replay`: one replicate, computed again and shown in full."""

from dataclasses import replace

import pandas as pd
from tabulate import tabulate

from imblab.errors import InputError
from imblab.models.logistic import LinearFit
from imblab.simulation.replicate import Simulator
from imblab.study.config import Study
from imblab.study.scenarios import scenarios_from
from imblab.study.seeds import replicate_seeds


def replay(study: Study, number: int, replicate: int) -> str:
    study = replace(study, scenarios=scenarios_from(study.config | {"only": None}))
    scenario = next((s for s in study.scenarios if s.scenario == number), None)
    if scenario is None:
        numbers = f"{study.scenarios[0].scenario} to {study.scenarios[-1].scenario}"
        raise InputError(f"There is no scenario {number}. The scenarios run from {numbers}.")
    [seed] = replicate_seeds(study.seed_source, scenario, range(replicate, replicate + 1))
    arms, rows = Simulator(scenario, study.comparison).run(replicate, seed)
    lines = [
        f"Scenario {number} (event fraction {scenario.event_fraction:g}, n = {scenario.n}, "
        f"p = {scenario.p}), replicate {replicate}, seed {seed}"
    ]
    for arm in arms:
        counts = f"{arm.train_rows} rows, {arm.train_events} events" if arm.train_rows else "no set"
        lines += [
            "",
            f"{arm.correction.name}, {arm.model.name}: {counts}{', separated' * bool(arm.separated)}",
        ]
        if isinstance(arm.fit, LinearFit):
            if arm.fit.penalty is not None:
                lines.append(
                    f"  lambda {arm.fit.penalty:.6g}, cross-validated deviance {arm.fit.cv_deviance:.6f}"
                )
            coefficients = " ".join(f"{value:.6f}" for value in arm.fit.coefficients)
            lines.append(f"  intercept {arm.fit.intercept:.6f}, coefficients {coefficients}")
        elif arm.fit is not None and arm.fit.tuned:
            lines.append(f"  tuned {arm.fit.tuned}")
        lines += [f"  failed: {why}" for why in (arm.failure, *arm.line_failures.values()) if why]
    columns = [
        "correction",
        "model",
        "recalibration",
        "threshold",
        "status",
        *study.comparison.measures,
    ]
    table = pd.DataFrame(rows).reindex(columns=columns)
    return "\n".join([*lines, "", tabulate(table, columns, showindex=False, floatfmt=".6f")])
