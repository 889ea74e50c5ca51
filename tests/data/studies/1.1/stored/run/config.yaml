outdir: results
scenarios: null
grid:
  event_fraction: 0.2
  n: 100
  p: 2
  auroc: 0.8
  test_n: 500
only: null
replicates: 4
chunk_size: 2
max_runtime: 1440
seed: 1
replicate_seeds: null
separated: keep
failed_correction: missing
protocol: null
corrections:
- none
- rus
- smote
- class_weight
models:
- slr
- ridge
recalibrations:
- intercept
measures: []
thresholds: []
precision: null
case_study: false
