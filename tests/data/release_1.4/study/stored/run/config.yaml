outdir: stored
scenarios: null
grid:
  event_fraction: 0.05
  n: 60
  p: 2
  auroc: 0.8
  test_n: 200
only: null
replicates: 16
max_replicates: 2000
keep_predictions: true
max_predictions_gb: 20
chunk_size: null
max_runtime: 1440
max_wait: 120
seed: 1
replicate_seeds: null
separated: keep
failed_correction: missing
protocol: null
corrections:
- none
- smote
models:
- slr
- name: shrunk
  use: mine.py:Shrunk
  grid:
    penalty:
    - 1
    - 100
recalibrations:
- slope
measures:
- use: mine.py:in_the_old
thresholds:
- youden
reference: null
tables: []
precision: null
cohorts: {}
case_study: false
