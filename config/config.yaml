# The paper's study. README.md in this folder describes every key.

outdir: results
replicates: 2000
seed: 1

# "keep" separated training sets, as the paper's tables do, or "drop" them, as its text says.
separated: keep

corrections: [none, rus, ros, smote]
models: [slr, ridge]

# Run some scenarios only:
# only: [1, 4]

# Your own scenarios, in place of the paper's 24, from a sheet:
# scenarios: config/my_scenarios.csv
# or from a grid:
# grid:
#   event_fraction: [0.02, 0.1]
#   n: [500, 2000]
#   p: 8
#   auroc: 0.8
