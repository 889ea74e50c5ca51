outdir: results-own
case_study: false
replicates: 20
grid:
  design: docs/examples/study.py:skewed
  event_fraction: 0.1
  n: 500
  p: 4
  shift: [0.25, 0.5]
  test_n: 5000
corrections: [none, { use: smote, ratio: [0.5, 1] }]
models: [slr]
measures: [mcc, { name: top_tenth, use: docs/examples/study.py:top_tenth }]
