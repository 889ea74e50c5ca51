outdir: stored
scenarios: scenarios.csv
cohorts:
  gaps: { file: cohort.csv, outcome: died, gaps: mark }
replicates: 3
corrections: [none, smote, { name: half, use: ros, ratio: 0.5 }]
models: [slr, { name: centroids, use: "mine.py:Centroids" }]
measures: [ici]
thresholds: [0.3]
case_study: false
