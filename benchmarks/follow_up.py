"""Our medians beside those of Carriero and colleagues, and what the chunks cost.

./run python benchmarks/follow_up.py OUTDIR
"""

import re
import sys
from pathlib import Path

import pandas as pd

from imblab.sources import RESOURCES

outdir, keys = Path(sys.argv[1]), ["scenario", "model", "correction", "metric"]
ours = pd.read_csv(outdir / "summary.csv").query("not recalibrated")
theirs = pd.read_csv(RESOURCES / "carriero2025.csv")[[*keys, "median"]]
both = ours.merge(theirs, on=keys, suffixes=("", "_theirs"))
both["cell"] = [f"{a:z.2f} / {b:z.2f}" for a, b in both[["median", "median_theirs"]].to_numpy()]
both = both[both.metric != "brier"]
print(
    both.pivot(
        index=["scenario", "metric", "model"], columns="correction", values="cell"
    ).to_string()
)

comparable = both.query(
    "model == 'slr' and correction != 'smote_enn' and event_fraction < 0.5 and n >= 247"
)
bounds = comparable.metric.map({"auroc": 0.01, "calibration_slope": 0.05})
bounds = bounds.fillna(0.1 + 0.03 * comparable.median_theirs.abs())
share = (comparable["median"] - comparable.median_theirs).abs() / bounds
print(f"\n{(share <= 1).sum()} of {len(share)} comparable medians are within their bounds.")
print(f"The farthest uses {share.max():.0%} of its bound.")

seconds: dict[str, float] = {}
for log in outdir.glob("logs/chunks/*/*/*.log"):
    used = sum(map(float, re.findall(r"in ([\d.]+) CPU seconds", log.read_text())))
    seconds[log.parent.name] = round(seconds.get(log.parent.name, 0) + used, 1)
print("CPU seconds:", seconds)
