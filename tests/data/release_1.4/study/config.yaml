outdir: stored
grid: {event_fraction: 0.05, n: 60, p: 2, auroc: 0.8, test_n: 200}
replicates: 16
corrections: [none, smote]
models:
  - slr
  - {name: shrunk, use: "mine.py:Shrunk", grid: {penalty: [1, 100]}}
recalibrations: [slope]
thresholds: [youden]
measures: [{use: "mine.py:in_the_old"}]
keep_predictions: true
case_study: false
