"""A plan's tables."""

from imblab.measures.catalogue import MEASURES
from imblab.measures.expected import METRICS
from imblab.planning.sizes import ACCEPTABLE
from imblab.planning.study import Outcome
from imblab.study.layout import Series
from imblab.tables.printing import PrintedTable, number


def sizes_table(plan: Outcome) -> PrintedTable:
    aims = [
        f"A median calibration slope of {plan.slope:g}",
        f"{plan.assurance:.0%} of slopes between {ACCEPTABLE[0]} and {ACCEPTABLE[1]}",
        "Riley and colleagues' formula",
    ]
    rows = [
        [aim, f"{size.n:,}", f"{size.events:,}", number(size.n_se, 0).replace("NA", "")]
        for aim, size in zip(aims, plan.sizes.itertuples(), strict=True)
    ]
    columns = [("", name) for name in ("Aim", "Patients", "Events", "Monte Carlo error")]
    return PrintedTable("Sizes", "For logistic regression without a correction.", columns, rows)


def curves_table(plan: Outcome) -> PrintedTable:
    models, corrections = (
        {m.name: m for m in ms} for ms in (plan.comparison.models, plan.comparison.corrections)
    )
    rows = []
    for (n, model, correction, repair), cells in plan.curves.groupby(
        ["n", "model", "correction", "recalibration"], sort=False
    ):
        shown = [
            "{} ({}; {})".format(
                *(number(v, max(3, MEASURES[c.metric].digits)) for v in (c.median, c.q25, c.q75))
            )
            for c in cells.itertuples()
        ]
        label = Series(corrections[correction], repair).label()  # type: ignore[arg-type]
        rows.append([f"{n:,}", models[model].label, label, *shown, str(cells["replicates"].min())])
    names = [
        "Patients",
        "Model",
        "Correction",
        *(MEASURES[metric].label for metric in METRICS),
        "Replicates",
    ]
    return PrintedTable(
        "Learning curves", "Medians, with quartiles.", [("", name) for name in names], rows
    )
