"""The measures by name, with what tables and figures need to know of each."""

from typing import NamedTuple


class Measure(NamedTuple):
    label: str
    ideal: float | None = None
    digits: int = 2
    precision: float = 0.001
    """The Monte Carlo error to plan a study for, unless the config says otherwise."""
    needs_threshold: bool = False
    optional: bool = False
    """Computed only on request, because it needs a sort of the test set, or further fits."""
    bounded: bool = True


MEASURES = {
    "auroc": Measure("AUROC"),
    "calibration_intercept": Measure("Calibration intercept", 0, precision=0.01, bounded=False),
    "calibration_slope": Measure("Calibration slope", 1, precision=0.01, bounded=False),
    "accuracy": Measure("Accuracy", needs_threshold=True),
    "sensitivity": Measure("Sensitivity", needs_threshold=True),
    "specificity": Measure("Specificity", needs_threshold=True),
    "brier": Measure("Brier score", digits=4),
    "scaled_brier": Measure("Scaled Brier score", digits=3, bounded=False),
    "net_benefit": Measure("Net benefit", digits=4, needs_threshold=True),
    "log_loss": Measure("Log loss", digits=3, optional=True, bounded=False),
    "average_precision": Measure("Average precision", digits=3, optional=True),
    "ici": Measure("Integrated calibration index", 0, digits=3, optional=True),
    "mape": Measure("Mean absolute prediction error", 0, digits=3, optional=True),
    "leaked_auroc": Measure("Leaked AUROC", optional=True),
}
LEAKED = "leaked_auroc"
"""What cross-validation of the corrected set reports. It alone does not use the test rows."""
OPTIONAL = tuple(name for name, measure in MEASURES.items() if measure.optional)

OBSERVED_EXPECTED = "observed_expected"
"""The events over the sum of the risks. Only `imblab evaluate` reports it."""

CURVE = "calibration_curve"
"""Asked for like an optional measure, and stored as the observed proportions at these risks."""
CURVE_RISKS = tuple(step / 40 for step in range(41))
