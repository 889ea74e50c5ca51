"""`imblab.fit` beside `rms::validate`, on one thread each and without start-up. It needs R's rms."""

import statistics
import sys

from measuring import measure

OURS = """
import time, pandas, imblab
def fit():
    return imblab.fit(cohort, "died", predictors=["age", "nodes", "size"], model="{model}")
cohort = pandas.read_csv("resources/rotterdam.csv")
fit()
start = time.process_time()
fit()
print(time.process_time() - start)
"""
THEIRS = """
suppressMessages(library(rms)); d <- read.csv("resources/rotterdam.csv")
run <- function(B) {
  set.seed(1); validate(lrm(died ~ age + nodes + size, d, x = TRUE, y = TRUE), B = B)
}
invisible(run(5)); cat(sum(system.time(run(200))[1:2]))
"""

if __name__ == "__main__":
    commands = {
        "rms::validate": ("Rscript", "-e", THEIRS),
        **{m: (sys.executable, "-c", OURS.format(model=m)) for m in ("slr", "firth", "ridge")},
    }
    turns = [
        {name: float(measure(*own).output) for name, own in commands.items()} for _ in range(5)
    ]
    seconds = {name: statistics.median(turn[name] for turn in turns) for name in commands}
    for name, own in seconds.items():
        print(f"{name}: {own:.2f} CPU s, {seconds['rms::validate'] / own:.1f} times as fast as rms")
